"""The look that the page's plots share."""

from typing import Any

from bokeh.models import CustomJSHover, HoverTool
from bokeh.plotting import figure

from aemcore.processing.reasons import Reason

Plot = Any  # a Bokeh figure, whose own type hints refuse much that it accepts

INK, CULLED, CHOSEN, MISFIT = "#22303c", "#a9adb2", "#c2188f", "#d7301f"
MOMENT_COLOURS = {"LM": "#0072b2", "HM": "#d55e00"}
FONT_SIZE = "11px"


def new_plot(name: str, y_label: str, **options: Any) -> Plot:
    """A plot that fills its cell of the page, and has no tools yet."""
    plot: Plot = figure(name=name, sizing_mode="stretch_both", **options)
    plot.update(toolbar_location=None, tools=[], min_border=4, outline_line_color="#c9ced4")
    plot.yaxis.axis_label = y_label
    plot.grid.grid_line_color = "#eef0f2"
    for axis in plot.axis:
        axis.update(
            axis_label_text_font_size=FONT_SIZE,
            axis_label_text_font_style="normal",
            axis_label_standoff=2,
            major_label_text_font_size=FONT_SIZE,
            axis_line_color=None,
            minor_tick_line_color=None,
            major_tick_in=0,
            major_tick_out=3,
        )
    return plot


def add_hover(plot: Plot, renderer: Any, text: str, **options: Any) -> None:
    """In ``text``, ``@code{custom}`` gives a cull's reason. Bokeh shows columns as plain text."""
    labels = {str(int(reason)): reason.label for reason in Reason}
    reason = CustomJSHover(args={"labels": labels}, code="return labels[value]")
    hover = HoverTool(renderers=[renderer], tooltips=text, formatters={"@code": reason}, **options)
    if "limit" in hover.properties():  # newer Bokeh only
        hover.update(limit=1)
    plot.add_tools(hover)
