"""A study's pictures of the ground: one line under each setting and start, and a map."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D

from aemcore.figures.keys import ColourKey
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.figures.section_panel import DOI_STYLE, Section
from aemcore.figures.section_sheet import SectionSheet
from aemcore.figures.tracks import distance_along, runs_backwards, usual_spacing
from aemcore.study.starts import StartComparison
from aemcore.tables import Models, ModelSet

LOWEST_PANEL, LOWEST_STACK = 1.15, 3.6  # inches; the stack must hold the locator and colour bar
LARGEST_FACTOR = 10.0  # the end of the ratio's colour scale
# The palette's darkest ends would hide the DOI.
RATIO_COLOURS = ListedColormap(colormaps["PuOr_r"](np.linspace(0.17, 0.83, 255)))
RATIO_KEY = ColourKey(
    RATIO_COLOURS, LogNorm(1 / LARGEST_FACTOR, LARGEST_FACTOR), "Ratio of resistivities"
)
SHARE_KEY = ColourKey(colormaps["cividis_r"], Normalize(0, 50), "Layers that disagree (%)", "max")


class StudyLine:
    """Draws one flight line of ``models``, as other inversions of the same soundings see it."""

    def __init__(self, label: SurveyLabel, models: Models, number: int) -> None:
        self._label, self._models, self._number = label, models, number
        line = models.take(models.line == number)
        self._order = slice(None, None, -1 if runs_backwards(line.easting, line.northing) else 1)
        self._path = line.easting[self._order], line.northing[self._order]
        self._distance, self._spacing = distance_along(*self._path), usual_spacing(models)

    def draw_settings(self, by_title: Mapping[str, ModelSet], key: ColourKey, path: Path) -> None:
        sections = {title: self._section(model_set) for title, model_set in by_title.items()}
        with SectionSheet(self._label, self._models, key, _heights(sections)) as sheet:
            self._begin(sheet)
            footer = sheet.show_sections(sections)
            sheet.save(path, f"Line {self._number} under each setting", footer=footer)

    def draw_starts(self, comparison: StartComparison, key: ColourKey, path: Path) -> None:
        sections = {
            "From the conductive start": self._section(comparison.conductive),
            "From the resistive start": self._section(comparison.resistive),
        }
        self._draw_unfaded(sections, comparison, key, path, "from two start models")

    def draw_start_ratio(self, comparison: StartComparison, path: Path) -> None:
        reference = comparison.reference
        ratios = replace(reference, models=replace(reference.models, resistivity=comparison.ratio))
        sections = {"Resistive start over conductive start": self._section(ratios)}
        self._draw_unfaded(sections, comparison, RATIO_KEY, path, "where the start models matter")

    def _draw_unfaded(
        self,
        sections: Mapping[str, Section],
        comparison: StartComparison,
        key: ColourKey,
        path: Path,
        title: str,
    ) -> None:
        """What lies below the DOI is the point here, so it is shown in full."""
        reference = self._section(comparison.reference)
        unknown = np.full(len(self._distance), np.nan)
        legend = [Line2D([], [], label="Standard DOI", **DOI_STYLE)]  # type: ignore[arg-type]
        with SectionSheet(self._label, self._models, key, _heights(sections), legend) as sheet:
            self._begin(sheet)
            footer = sheet.show_sections({t: replace(s, doi=unknown) for t, s in sections.items()})
            for panel in sheet.panels.values():
                panel.plot(*reference.stroke(reference.ground - reference.doi), **DOI_STYLE)  # type: ignore[arg-type]
            sheet.save(path, f"Line {self._number}: {title}", footer=footer)

    def _begin(self, sheet: SectionSheet) -> None:
        sheet.begin(*self._path, -self._spacing / 2, self._distance[-1] + self._spacing / 2)

    def _section(self, model_set: ModelSet) -> Section:
        rows = np.flatnonzero(model_set.models.line == self._number)[self._order]
        return Section.of_models(model_set, rows, self._distance, self._spacing)


def draw_start_map(label: SurveyLabel, comparison: StartComparison, path: Path) -> None:
    models = comparison.reference.models
    with MapSheet(label, Extent.around(models.easting, models.northing)) as sheet:
        sheet.show_points(
            models.easting, models.northing, 100 * comparison.share_above_doi(), SHARE_KEY
        )
        sheet.save_map(path, "The start model's effect above the standard DOI")


def _heights(sections: Mapping[str, Section]) -> dict[str, float]:
    return dict.fromkeys(sections, max(LOWEST_PANEL, LOWEST_STACK / len(sections)))
