"""A wide sheet of panels over one distance axis, with a colour bar and a locator map."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from aemcore.figures.keys import ColourKey, draw_colour_bar
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent
from aemcore.figures.section_panel import DOI_STYLE, Section, draw_section
from aemcore.figures.sheet import FAINT, MARGIN, TITLE_BLOCK, VERMILION, Box, Sheet, remove_content
from aemcore.figures.tracks import compass_ends, track_coordinates
from aemcore.tables import Floats, Located

SHEET_WIDTH = 12.0
PANEL_LEFT, PANEL_WIDTH, PANEL_BOTTOM = 0.85, 9.3, 0.75
PANEL_GAP = 0.28  # holds a panel's title
SIDE_LEFT, LOCATOR_SIZE = PANEL_LEFT + PANEL_WIDTH + 0.2, 1.45
TALLEST_COLOUR_BAR = 3.0
LOCATOR_POINTS = 8000  # more would not show
HEADROOM = 0.05  # of a section's height

DOI_LEGEND = Line2D([], [], label="Standard DOI;\nfaded below", **DOI_STYLE)  # type: ignore[arg-type]


class SectionSheet(Sheet):
    """``panels`` maps each title to a height in inches, from the top down.

    Call ``begin`` for each path, draw on ``self.panels`` in m along it, and ``save``.
    """

    def __init__(
        self,
        label: SurveyLabel,
        survey: Located,
        key: ColourKey,
        panels: Mapping[str, float],
        legend: Sequence[Artist] = (DOI_LEGEND,),
    ) -> None:
        self.key, self._survey, self._heights, self._legend = key, survey, panels, legend
        stack = sum(height + PANEL_GAP for height in panels.values())
        super().__init__(label, SHEET_WIDTH, PANEL_BOTTOM + stack + TITLE_BLOCK - 0.1)

    def lay_out(self) -> None:
        self.title_width = PANEL_LEFT + PANEL_WIDTH - MARGIN
        self.panels: dict[str, Axes] = {}
        bottom = PANEL_BOTTOM
        for title, height in reversed(list(self._heights.items())):
            panel = self.axes(Box(PANEL_LEFT, bottom, PANEL_WIDTH, height), autoscale_on=False)
            panel.set_title(title, pad=3, size=9)
            panel.grid(True)
            panel.yaxis.set_label_coords(-0.52 / PANEL_WIDTH, 0.5)
            panel.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
            if self.panels:
                panel.tick_params(labelbottom=False)
            else:
                panel.set_xlabel("Distance (m)")
            self.panels[title] = panel
            bottom += height + PANEL_GAP
        top = bottom - PANEL_GAP
        self._heading = self.text(PANEL_LEFT + PANEL_WIDTH, top + 0.05, ha="right", weight="bold")
        self._lay_out_side()

    def begin(self, easting: Floats, northing: Floats, start: float, stop: float) -> None:
        """Empty the panels for a new path, whose distance axis runs from ``start`` to ``stop``."""
        for panel in self.panels.values():
            remove_content(panel)
            panel.set_xlim(start, stop)
        self._path.set_data(easting, northing)
        both = Extent.around(np.r_[easting, self._whole[:2]], np.r_[northing, self._whole[2:]])
        square = both.resized(*[max(both.padded_size())] * 2)
        self._locator.set(xlim=square[:2], ylim=square[2:])
        self._heading.set_text(" → ".join(filter(None, compass_ends(easting, northing))))
        self._ends = (
            f"From E {easting[0]:.0f}, N {northing[0]:.0f} (the dot on the locator) "
            f"to E {easting[-1]:.0f}, N {northing[-1]:.0f} in {self.label.crs_text}."
        )

    def show_sections(self, sections: Mapping[str, Section], ceiling: float = -np.inf) -> str:
        """Draw sections in the named panels at one scale, and return a footer that states it."""
        bottom = min(section.floor for section in sections.values())
        top = max(ceiling, *(section.ground.max() for section in sections.values()))
        top += HEADROOM * (top - bottom)
        for title, section in sections.items():
            panel = self.panels[title]
            panel.set(ylim=(bottom, top), ylabel=section.level_label)
            draw_section(panel, section, self.key)
        exaggeration = (
            np.ptp(panel.get_xlim()) / PANEL_WIDTH * self._heights[title] / (top - bottom)
        )
        return f"{self._ends} Vertical exaggeration {float(f'{exaggeration:.2g}'):g}."

    def _lay_out_side(self) -> None:
        locator_bottom = self.height - MARGIN - LOCATOR_SIZE
        locator = self.axes(Box(SIDE_LEFT, locator_bottom, LOCATOR_SIZE, LOCATOR_SIZE))
        survey = self._survey.take(slice(None, None, len(self._survey) // LOCATOR_POINTS + 1))
        self._locator, self._whole = locator, Extent.around(survey.easting, survey.northing)
        locator.set(xticks=[], yticks=[])
        locator.spines[:].set_color(FAINT)
        locator.plot(*track_coordinates(survey), color=FAINT, linewidth=0.5)
        (self._path,) = locator.plot([], [], "o-", color=VERMILION, markevery=[0], markersize=3.5)

        bar_top = locator_bottom - 0.2
        legend_height = 0.3 * len(self._legend)
        height = min(TALLEST_COLOUR_BAR, bar_top - PANEL_BOTTOM - legend_height)
        draw_colour_bar(self.axes(Box(SIDE_LEFT, bar_top - height, 0.17, height)), self.key)
        corner = (SIDE_LEFT / self.width, (bar_top - height - 0.2) / self.height)
        self.figure.legend(
            handles=self._legend,
            loc="upper left",
            bbox_to_anchor=corner,
            borderaxespad=0,
            borderpad=0,
            handlelength=1.6,
        )
