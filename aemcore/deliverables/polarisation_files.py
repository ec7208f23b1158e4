"""The chargeability's own files: a table of the polarisable models, and grids of its mean."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from aemcore.config.identity import Identity
from aemcore.config.maps import Maps
from aemcore.deliverables.names import slice_stem, survey_stem
from aemcore.deliverables.rasters import write_value_tiff
from aemcore.formats.store.summaries import write_rows
from aemcore.gridding.interpolation import cover, krige_slices
from aemcore.gridding.mean_resistivity import interval_means
from aemcore.gridding.slices import Slice, intervals_between
from aemcore.gridding.surfaces import curve_slices
from aemcore.polarisation.models import Polarisations
from aemcore.processing.reasons import Reason
from aemcore.tables import ModelSet, Soundings

FOLDER = "polarisation"
MILLI = 1000.0  # chargeability is delivered in mV/V, and phase in mrad


def as_chargeability(model_set: ModelSet, found: Polarisations) -> ModelSet:
    """The models with mV/V for resistivity and its DOI for theirs. Plain ones have NaN."""
    models = model_set.models
    values, doi = np.full_like(models.resistivity, np.nan), np.zeros(len(models))
    values[models.polarised], doi[models.polarised] = MILLI * found.chargeability, found.doi
    return replace(model_set, models=replace(models, resistivity=values, doi_standard=doi))


def write_polarised_models(
    model_set: ModelSet,
    found: Polarisations,
    soundings: Soundings,
    survey: Identity,
    path_of: Callable[[str], Path],
) -> None:
    """One row for each layer of each polarisable model."""
    models = model_set.models.take(np.isin(model_set.models.record - 1, found.row))
    is_steep = (soundings.cull[found.row] == Reason.IP_STEEP).any(axis=1)
    by_model = {
        "LINE_NO": models.line,
        "RECORD": models.record,
        "FID": models.fid.round(3),
        "UTMX": models.easting.round(2),
        "UTMY": models.northing.round(2),
        "ELEVATION": models.elevation.round(2),
        "DECAY": np.where(is_steep, "steepened", "negative"),
        "RESDATA": models.residual.round(3),
        "FLAGGED": models.flagged.astype(int),
        "DOI_IP": found.doi.round(2),
        "EXPONENT": found.exponent.round(4),
    }
    by_layer = {
        "LAYER": np.arange(len(model_set.tops)) + 1,
        "DEP_TOP": model_set.tops,
        "Resistivity": models.resistivity,
        "CHARGEABILITY": MILLI * found.chargeability,
        "TIME_CONSTANT": found.time_constant,
        "PHASE": MILLI * found.phase,
        "PHASE_STD": found.phase_std,
    }
    layers = np.stack(np.broadcast_arrays(*by_layer.values()), axis=-1)
    rows = (
        [*model, *(f"{value:.6g}" for value in layer)]
        for *model, own in zip(*by_model.values(), layers, strict=True)
        for layer in own
    )
    path = path_of(f"{FOLDER}/{survey_stem(survey)}_{model_set.kind}.csv")
    write_rows(path, [*by_model, *by_layer], rows)


def grid_chargeability(
    chargeability: ModelSet, maps: Maps, crs: str, path_of: Callable[[str], Path]
) -> Iterator[Slice]:
    """Write and yield the slices that any model sees, on the grid of the resistivity maps."""
    models, intervals = chargeability.models, intervals_between(maps.depths, maps.elevations)
    fitted = ~models.flagged
    means = interval_means(chargeability, intervals, "vertical")[fitted]
    seen = np.flatnonzero(np.isfinite(means).any(axis=0))
    if not len(seen):
        return
    coverage = cover(models.easting, models.northing, maps.cell_size, maps.search_radius)
    grid = krige_slices if maps.gridding == "kriging" else curve_slices
    for one in grid(coverage.only(fitted), [intervals[index] for index in seen], means[:, seen]):
        name = f"{FOLDER}/{chargeability.kind}/{slice_name(one)}.tif"
        write_value_tiff(path_of(name), one.grid, one.resistivity, crs)
        yield one


def slice_name(one: Slice) -> str:
    return f"chargeability_{one.interval.datum}_{slice_stem(one.interval)}"
