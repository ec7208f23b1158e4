"""The report's chapter on horizons, with its maps."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from aemcore.config.horizons import Horizon
from aemcore.deliverables.horizon_files import horizon_file, quantities
from aemcore.figures.borehole_marks import mark_on_map
from aemcore.figures.borehole_marks import title_of as borehole_title
from aemcore.figures.horizon_maps import draw_horizon_map, title_of
from aemcore.figures.label import SurveyLabel
from aemcore.figures.map_sheet import Extent, MapSheet
from aemcore.formats.gis.value_tiff import read_value_tiff
from aemcore.geology.boreholes import Borehole
from aemcore.geology.comparison import match
from aemcore.geology.horizons import Status, pick_horizon
from aemcore.report.document import Block, Chapter, Figure, Paragraph, Table, number_cell
from aemcore.tables import ModelSet

METHOD = (
    "A horizon is picked from each model by its resistivity alone: its name is an interpretation. "
    "It is absent where the model has no such ground, which says nothing of the ground under the "
    "DOI. It is below the DOI where the model puts it deeper than the data can show. Both are "
    "blank in the grids, and each horizon's status grid tells them apart."
)


def draw_horizon_maps(
    label: SurveyLabel,
    horizons: Sequence[Horizon],
    model_sets: Mapping[str, ModelSet],
    grids: Path,
    statuses: Path,
    boreholes: Sequence[Borehole],
    path_of: Callable[[str], Path],
) -> None:
    """Save a map of each grid in ``grids``, which like ``statuses`` holds a `horizons/`."""
    for horizon in horizons:
        models = model_sets[str(horizon.model)].models
        grid, status = read_value_tiff(statuses / horizon_file(horizon, "status.tif"))
        with MapSheet(label, extent := Extent(*grid.extent)) as sheet:
            mark_on_map(sheet.frame, boreholes)
            for name in quantities(horizon):
                if (file := grids / horizon_file(horizon, f"{name}.tif")).exists():
                    rasters = read_value_tiff(file)[1], status
                    path = path_of(horizon_file(horizon, f"{name}.png"))
                    draw_horizon_map(sheet, horizon, name, rasters, extent, models, path)


def horizon_chapter(
    horizons: Sequence[Horizon],
    model_sets: Mapping[str, ModelSet],
    boreholes: Sequence[Borehole],
    max_distance: float,
) -> Chapter:
    chapters, findings = [], []
    for horizon in horizons:
        own = model_sets[str(horizon.model)]
        findings.append(_finding(horizon, own))
        blocks: list[Block] = [Paragraph(findings[-1]), _table(horizon, model_sets)]
        blocks += _drilled(horizon, own, boreholes, max_distance)
        for name in quantities(horizon):
            caption = f"{title_of(horizon, name)}, from the {own.kind} model."
            blocks.append(Figure(horizon_file(horizon, f"{name}.png"), caption))
        chapters.append(Chapter(horizon.name, blocks))
    finding = " ".join(findings)
    return Chapter("Horizons", [Paragraph(METHOD)], chapters, place="results", finding=finding)


def _finding(horizon: Horizon, model_set: ModelSet) -> str:
    picks = pick_horizon(model_set, horizon)
    values = (picks.depth if horizon.has_range else picks.conductance)[picks.status == Status.FOUND]
    text = (
        f"The horizon {horizon.name} ({horizon.rule}) is found in {len(values):,} of "
        f"{len(picks):,} {model_set.kind} models"
    )
    if not len(values):
        return f"{text}."
    low, high = np.percentile(values, [10, 90])
    if not horizon.has_range:
        return f"{text}, four in five of them with a conductance of {low:.3g} to {high:.3g} S."
    return (
        f"{text}, four in five of them with its {horizon.surface} {low:.0f} to {high:.0f} m down."
    )


def _table(horizon: Horizon, model_sets: Mapping[str, ModelSet]) -> Table:
    order = (Status.FOUND, Status.ABSENT, Status.BELOW_DOI, Status.NO_MODEL)
    names = [name for name in quantities(horizon) if name != "elevation"]
    rows = []
    for kind, model_set in model_sets.items():
        picks = pick_horizon(model_set, horizon)
        known = (values[np.isfinite(values)] for values in map(picks.columns().__getitem__, names))
        medians = (number_cell(np.median(values) if len(values) else np.nan, 1) for values in known)
        rows.append(
            [kind, *(number_cell(np.sum(picks.status == each)) for each in order), *medians]
        )
    header = ["Model", "Found", "Absent", "Below the DOI", "Not fitted"]
    header += [f"{name.capitalize()} ({'S' if name == 'conductance' else 'm'})" for name in names]
    return Table(f"{horizon.name}: the number of models, and medians.", header, rows)


def _drilled(
    horizon: Horizon, model_set: ModelSet, boreholes: Sequence[Borehole], max_distance: float
) -> list[Table]:
    """The horizon at each borehole that drilled a lithology of its name."""
    rows = []
    for hole in boreholes if horizon.has_range and not horizon.depths else ():
        drilled = hole.contact(horizon.name, horizon.surface)
        if np.isfinite(drilled) and (each := match(hole, model_set, max_distance)).is_near:
            pick = pick_horizon(each.model_set, horizon)
            depths = (number_cell(depth, 1) for depth in (drilled, pick.depth[0]))
            status = Status(pick.status[0]).text
            rows.append([borehole_title(hole), number_cell(each.distance), *depths, status])
    header = ["Borehole", "Distance (m)", "Drilled (m)", "Horizon (m)", "Status"]
    caption = f"The {horizon.surface} of the first {horizon.name} drilled, and the nearest model's."
    return [Table(caption, header, rows)] if rows else []
