"""The report's chapter on horizons, with its maps."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from aemcore.config.maps import Horizon
from aemcore.core.products import Product
from aemcore.core.spread import percentiles
from aemcore.core.tables import ModelSet
from aemcore.drawing.colours import INK, spread_key
from aemcore.drawing.document import Block, Chapter, Figure, Paragraph, Tabular
from aemcore.drawing.map_sheet import Extent, MapSheet
from aemcore.gridding.grid import Grid
from aemcore.gridding.slices import Raster
from aemcore.products.boreholes.comparison import match
from aemcore.products.boreholes.marks import title_of as borehole_title
from aemcore.products.horizons.picking import (
    GRIDS,
    QUANTITIES,
    Status,
    horizon_parts,
    pick_horizon,
    quantities,
)
from aemcore.products.subject import Subject
from aemcore.products.writers.gis import read_value_tiff

MAP = Product("horizons/{name}_{quantity}.png", "The map of a horizon's grid.")
BLANKS = {"Absent": "#f0c4d8", "Reaches below the DOI": "#9a9ea5"}

METHOD = (
    "A horizon is picked from each model by its resistivity alone: its name is an interpretation. "
    "It is absent where the model has no such ground, which says nothing of the ground under the "
    "DOI. It is below the DOI where the model puts it deeper than the data can show. Both are "
    "blank in the grids, and each horizon's status grid tells them apart."
)


def title_of(horizon: Horizon, quantity: str) -> str:
    if quantity == "conductance" and horizon.depths:
        return f"{horizon.name}: conductance from {horizon.depths[0]:g} to {horizon.depths[1]:g} m"
    side = f" of its {horizon.surface}" if quantity in ("depth", "elevation") else ""
    return f"{horizon.name}: {quantity}{side}"


def _show_grid(
    sheet: MapSheet, horizon: Horizon, quantity: str, grid: Grid, values: Raster, status: Raster
) -> None:
    extent = Extent(*grid.extent)
    is_blank = np.isnan(values) & np.isfinite(status)
    # The conductance between two depths is there whether the horizon is or not.
    is_absent = (status == Status.ABSENT) & (quantity != "conductance" or not horizon.depths)
    reasons = np.where(is_blank, ~is_absent, np.nan)
    if np.isfinite(values).any():
        unit, _, palette = QUANTITIES[quantity]
        key = spread_key(values.astype(float), f"{quantity.capitalize()} ({unit})", palette)
        sheet.show_raster(values, extent, key)
    colours = ListedColormap(list(BLANKS.values()))
    sheet.frame.imshow(reasons, colours, vmin=0, vmax=1, extent=extent, aspect="auto", zorder=1)
    for image in sheet.frame.images:  # blending would leave a white seam along the blanks
        if image.get_zorder() == 1:
            image.set_interpolation("nearest")
    sheet.show_legend([Patch(color=colour, label=name) for name, colour in BLANKS.items()])


def draw_horizon_maps(subject: Subject, horizon: Horizon, grids: Path, statuses: Path) -> None:
    """Save a map of each of its grids in ``grids``, which like ``statuses`` holds a `horizons/`."""
    parts, survey = horizon_parts(horizon), _own_models(subject, horizon).models
    grid, status = read_value_tiff(statuses / GRIDS["status"].name(**parts))
    with subject.map_sheet(grid) as sheet:
        for name in quantities(horizon):
            if (file := grids / GRIDS[name].name(**parts)).exists():
                _show_grid(sheet, horizon, name, *read_value_tiff(file), status)
                sheet.show_tracks(survey, INK, 0.22)
                path = subject.deliver(MAP, name=horizon.name, quantity=name).path
                detail = f"{horizon.model} model  ·  {horizon.rule}"
                sheet.save_map(path, title_of(horizon, name), detail)


def _own_models(subject: Subject, horizon: Horizon) -> ModelSet:
    return next(one for one in subject.model_sets if one.kind == horizon.model)


def horizon_chapter(subject: Subject, horizons: Sequence[Horizon]) -> Chapter:
    chapters, findings = [], []
    for horizon in horizons:
        own = _own_models(subject, horizon)
        findings.append(_finding(horizon, own))
        blocks: list[Block] = [Paragraph(findings[-1]), _table(horizon, subject.model_sets)]
        blocks += _drilled(horizon, own, subject)
        for name in quantities(horizon):
            caption = f"{title_of(horizon, name)}, from the {own.kind} model."
            blocks.append(Figure(MAP.name(name=horizon.name, quantity=name), caption))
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


def _table(horizon: Horizon, model_sets: Sequence[ModelSet]) -> Tabular:
    order = (Status.FOUND, Status.ABSENT, Status.BELOW_DOI, Status.NO_MODEL)
    names = [name for name in quantities(horizon) if name != "elevation"]
    rows = []
    for model_set in model_sets:
        picks = pick_horizon(model_set, horizon)
        counts = (np.sum(picks.status == each) for each in order)
        medians = (percentiles(getattr(picks, name), [50])[0] for name in names)
        rows.append([model_set.kind, *counts, *medians])
    formats = dict.fromkeys(["Model", "Found", "Absent", "Below the DOI", "Not fitted"], ",.0f")
    formats |= {f"{name.capitalize()} ({QUANTITIES[name][0]})": ",.1f" for name in names}
    return Tabular.of(f"{horizon.name}: the number of models, and medians.", formats, rows)


def _drilled(horizon: Horizon, model_set: ModelSet, subject: Subject) -> list[Tabular]:
    """The horizon at each borehole that drilled a lithology of its name."""
    rows, reach = [], subject.max_distance
    for hole in subject.boreholes if horizon.has_range and not horizon.depths else ():
        drilled = hole.contact(horizon.name, horizon.surface)
        if np.isfinite(drilled) and (each := match(hole, model_set, reach)).is_near:
            pick = pick_horizon(each.model_set, horizon)
            status = Status(pick.status[0]).text
            rows.append([borehole_title(hole), each.distance, drilled, pick.depth[0], status])
    formats = {"Borehole": "", "Distance (m)": ",.0f", "Drilled (m)": ".1f", "Horizon (m)": ".1f"}
    caption = f"The {horizon.surface} of the first {horizon.name} drilled, and the nearest model's."
    return [Tabular.of(caption, formats | {"Status": ""}, rows)] if rows else []
