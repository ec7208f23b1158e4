"""The look that the page's plots share."""

from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    CustomJSHover,
    CustomJSTicker,
    CustomJSTickFormatter,
    HoverTool,
    Range1d,
)
from bokeh.plotting import figure
from numpy.typing import NDArray

from aemcore.core.tables import Codes, Flags, Floats
from aemcore.processing.reasons import Reason

Plot = Any  # a Bokeh figure, whose own type hints refuse much that it accepts

INK, CULLED, CHOSEN, MISFIT = "#22303c", "#a9adb2", "#c2188f", "#d7301f"
MOMENT_COLOURS = {"LM": "#0072b2", "HM": "#d55e00"}
GATE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#7b4ea3")  # in turn, to tell neighbours apart
SIDE_COLOURS = {"left": "#7b4ea3", "right": "#009e73"}  # of the neighbouring lines
FONT_SIZE = "11px"
REASONS = {int(reason): reason.label for reason in Reason}
# Bokeh's own are evenly spaced in value on an axis of under two decades, so most lie at its top.
LOG_TICKS = """
    const [low, high] = [cb_data.start, cb_data.end].sort((a, b) => a - b)
    if (!(low > 0 && high > low && high < Infinity)) return []
    const decades = Math.log10(high / low)
    const ticks = []
    if (decades < 0.7) {
        const rough = (high - low) / 5
        const unit = 10 ** Math.floor(Math.log10(rough))
        const step = unit * [1, 2, 5, 10].find((digit) => digit * unit >= rough)
        for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(n * step)
        return ticks
    }
    const digits = decades < 1.5 ? [1, 2, 5] : decades < 2.5 ? [1, 3] : [1]
    const stride = Math.ceil(decades / 7)
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += stride) {
        ticks.push(...digits.map((digit) => digit * 10 ** power))
    }
    return ticks.filter((tick) => tick >= low && tick <= high)
"""
# Short at any zoom, as a label that outgrew its border would push the plot out of line.
SHORT_NUMBER = """
    if (tick >= 0.01 && tick < 1e5) return String(+tick.toPrecision(4))
    const [digits, power] = tick.toExponential(2).split("e")
    const raised = [...String(+power)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
    return `${+digits === 1 ? "" : `${+digits}·`}10${raised}`
"""

Columns = dict[str, NDArray[Any]]

USUAL, WILD = (2, 98), 20.0  # percentiles of each gate, and a factor beyond them
ROOM = 0.03  # of a logarithmic axis, at each end


def new_plot(name: str, y_label: str, **options: Any) -> Plot:
    """A plot that fills its cell of the page, and whose pointer is left to the page's script."""
    plot: Plot = figure(name=name, sizing_mode="stretch_both", tools=[], **options)
    plot.update(toolbar_location=None, min_border=4, outline_line_color="#c9ced4")
    plot.context_menu = None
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
    for name, axis, grid in (("x", plot.xaxis, plot.xgrid), ("y", plot.yaxis, plot.ygrid)):
        if options.get(f"{name}_axis_type") == "log":
            axis.ticker = grid.ticker = CustomJSTicker(major_code=LOG_TICKS)
            axis.formatter = CustomJSTickFormatter(code=SHORT_NUMBER)
    return plot


def new_source(*columns: str, **options: Any) -> ColumnDataSource:
    return ColumnDataSource({name: [] for name in columns}, **options)


def fill(plot: Plot, source: ColumnDataSource, columns: dict[str, Any]) -> None:
    """Send a plot new data, unless it has them. It paints once the page lets go of it."""

    def is_known(name: str) -> bool:
        old, new = np.asarray(source.data[name]), np.asarray(columns[name])
        return old.shape == new.shape and old.tobytes() == new.tobytes()

    if not all(map(is_known, columns)):
        plot.hold_render = True
        source.data = columns


def set_home(axis: Range1d, start: float, end: float, *, keep_zoom: bool = True) -> None:
    """Give an axis the limits that a double click returns to, and show them unless it is zoomed."""
    home = (axis.reset_start, axis.reset_end)
    if not keep_zoom or home in ((None, None), (axis.start, axis.end)):
        axis.update(start=start, end=end)
    axis.update(reset_start=start, reset_end=end)


def add_hover(
    plot: Plot, renderer: Any, text: str, labels: dict[int, str] = REASONS, **options: Any
) -> None:
    """In ``text``, ``@code{custom}`` gives the code's label. Bokeh shows columns as plain text."""
    named = {str(code): label for code, label in labels.items()}
    reason = CustomJSHover(args={"labels": named}, code="return labels[value]")
    hover = HoverTool(renderers=[renderer], tooltips=text, formatters={"@code": reason}, **options)
    if "limit" in hover.properties():  # newer Bokeh only
        hover.update(limit=1)
    plot.add_tools(hover)


def coloured_traces(seconds: Floats, values: Floats, colours: int) -> list[Columns]:
    """One trace a colour, which the gates of ``values`` (records, gates) take in turn."""
    return [_flattened(seconds, values[:, turn::colours]) for turn in range(colours)]


def culled_trace(seconds: Floats, values: Floats, cull: Codes, gates: NDArray[Any]) -> Columns:
    """The culled values with their reasons. Each run reaches to its neighbours, or a lone
    culled value would have no length to draw."""
    padded = np.pad(cull, [(1, 1), (0, 0)])
    code = np.where(cull != 0, cull, np.maximum(padded[:-2], padded[2:]))
    culled = np.where(code != 0, values, np.nan)
    return _flattened(seconds, culled, code=code, gate=np.broadcast_to(gates, cull.shape))


def span_of(values: Floats, otherwise: tuple[float, float]) -> tuple[float, float]:
    """The least and the greatest of the values that are known."""
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if len(known) else otherwise


def span_of_gates(heights: Floats, used: Flags) -> tuple[float, float]:
    """Limits that hold every value in use, and all others that are not next to a change of sign."""
    drawn = heights[:, np.isfinite(heights).any(axis=0)]
    usual = np.nanpercentile(drawn, USUAL, axis=0) if drawn.size else drawn
    low, high = span_of(usual, (1.0, 10.0))
    tame = (heights > low / WILD) & (heights < high * WILD)
    low, high = span_of(heights[used | tame], (low, high))
    room = max((high / low) ** ROOM, 1.1)
    return low / room, high * room


def _flattened(seconds: Floats, values: Floats, **others: NDArray[Any]) -> Columns:
    def gate_by_gate(table: NDArray[Any], gap: float) -> NDArray[Any]:
        return np.pad(table, [(0, 1), (0, 0)], constant_values=gap).T.ravel()

    y = gate_by_gate(values, np.nan)
    drawn = np.isfinite(y)
    drawn[1:] |= drawn[:-1].copy()  # one NaN ends a run
    others["x"] = np.broadcast_to(seconds[:, None].astype(np.float32), values.shape)
    return {"y": y[drawn]} | {name: gate_by_gate(each, 0)[drawn] for name, each in others.items()}
