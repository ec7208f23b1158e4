"""Compares two sets of models, which may differ in layers and positions, in words and as a map."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from scipy.spatial import KDTree

from aemcore.core.errors import InputError
from aemcore.core.tables import Floats, Models, ModelSet
from aemcore.drawing.keys import ColourKey
from aemcore.drawing.label import SurveyLabel
from aemcore.drawing.map_sheet import Extent, MapSheet

PAIRING_DISTANCE = 50.0  # m: about a sounding's footprint at shallow depth
DEPTH_BANDS = (0.0, 10.0, 30.0, 100.0, 300.0, np.inf)  # m
TIE_BREAK = 1e-6  # m

NOTABLE_FACTOR = 1.25

SCALE_PERCENTILE = 98.0
SMALLEST_SCALE = 0.02  # in log10: 5 %, so that rounding does not look like a change


@dataclass(frozen=True)
class Band:
    """The difference within a range of depths."""

    top: float  # m
    bottom: float
    pairs: int
    mean: float  # of log10(second / first), each pair counting once
    rms: float


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelDifference:
    """Each model of the second set against the nearest of the first, above both standard DOIs."""

    first: Models  # the paired rows; one may serve in several pairs
    second: Models
    distance: Floats  # m
    mean: Floats  # of log10(second / first), in each pair
    rms: Floats
    bands: list[Band]


def compare_models(first: ModelSet, second: ModelSet) -> ModelDifference:
    """Both are cut at the boundaries of either, and each piece counts by its share of log depth.

    Resolution falls with depth as the layers thicken, so weighting by thickness would let the
    deepest and least known layers decide.
    """
    distance, nearest = KDTree(_places(first.models)).query(_places(second.models))
    paired = distance <= PAIRING_DISTANCE
    a, b = first.models.take(nearest[paired]), second.models.take(paired)
    tops_a, tops_b = first.model_tops[nearest[paired]], second.model_tops[paired]
    tops = np.sort(np.hstack([tops_a, tops_b, np.tile(DEPTH_BANDS[1:-1], (len(a), 1))]))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.log10(_at(b.resistivity, tops_b, tops) / _at(a.resistivity, tops_a, tops))
    limit = np.fmin(a.doi_standard, b.doi_standard)
    limit = np.where(np.isnan(limit), np.minimum(tops_a[:, -1], tops_b[:, -1]), limit)
    limit = limit.clip(0)[:, None]
    weight = np.diff(np.log1p(np.hstack([np.minimum(tops, limit), limit])))
    known = np.isfinite(ratio)
    ratio, weight = np.where(known, ratio, 0.0), np.where(known, weight, 0.0)
    mean, rms = _moments(ratio, weight)
    return ModelDifference(
        first=a,
        second=b,
        distance=distance[paired],
        mean=mean,
        rms=rms,
        bands=_bands(tops, ratio, weight),
    )


def _places(models: Models) -> Floats:
    """Positions, with a tiny third coordinate that pairs coincident soundings in their order."""
    order = np.lexsort((models.northing, models.easting))
    places = (models.easting + 1j * models.northing)[order]
    repeat = np.empty(len(models))
    repeat[order] = np.arange(len(models)) - np.searchsorted(places, places)
    return np.column_stack([models.easting, models.northing, TIE_BREAK * repeat])


def _at(resistivity: Floats, tops: Floats, depths: Floats) -> Floats:
    """Each model's resistivity just below each of its own ``depths``."""
    layer = np.zeros(depths.shape, dtype=np.int16)
    for top in tops.T[1:]:
        layer += depths >= top[:, None]
    return np.take_along_axis(resistivity, layer, axis=1)


def _moments(ratio: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Each row's weighted mean and RMS; NaN where it has no weight."""
    total = weight.sum(axis=1)
    total[total == 0] = np.nan
    return (weight * ratio).sum(axis=1) / total, np.sqrt((weight * ratio**2).sum(axis=1) / total)


def _bands(tops: Floats, ratio: Floats, weight: Floats) -> list[Band]:
    bands = []
    for top, bottom in pairwise(DEPTH_BANDS):
        inside = (tops >= top) & (tops < bottom)
        mean, rms = _moments(ratio, weight * inside)
        if pairs := int(np.isfinite(mean).sum()):
            overall = float(np.sqrt(np.nanmean(rms**2)))
            bands.append(Band(top, bottom, pairs, float(np.nanmean(mean)), overall))
    return bands


def describe_difference(
    first: ModelSet, second: ModelSet, difference: ModelDifference
) -> list[str]:
    """The lines of a summary in which the first is called A and the second B."""
    a, b = first.models, second.models
    lines = [
        f"models: {len(a):,} -> {len(b):,}",
        f"layers: {_layering(first)} -> {_layering(second)}",
        f"median RESDATA: {_medians(a.residual, b.residual)}",
        f"median standard DOI (m): {_medians(a.doi_standard, b.doi_standard)}",
    ]
    if not len(difference.distance):
        return [*lines, f"no model of B lies within {PAIRING_DISTANCE:g} m of one of A"]
    raised = difference.second.elevation - difference.first.elevation
    return [
        *lines,
        f"pairs: {len(difference.distance):,} models of B have one of A within "
        f"{PAIRING_DISTANCE:g} m (median {np.median(difference.distance):.1f} m)",
        f"elevation: {_change(raised[np.isfinite(raised)])}",
        *_boundary_lines(difference.first.thickness, difference.second.thickness),
        *_resistivity_lines(difference),
    ]


def _boundary_lines(first: Floats | None, second: Floats | None) -> list[str]:
    """From the pairs' own thicknesses, where both sides have as many."""
    if first is None or second is None or first.shape != second.shape:
        return []
    deeper = np.cumsum(second - first, axis=1)
    return [f"bottom of layer {n}: {_change(each)}" for n, each in enumerate(deeper.T, 1)]


def _resistivity_lines(difference: ModelDifference) -> list[str]:
    if not difference.bands:
        return ["resistivity: no pair has any above its DOI"]
    if np.nanmax(difference.rms) == 0:
        return ["resistivity: the same in every pair, above the DOI"]
    worst, second = int(np.nanargmax(difference.rms)), difference.second
    notable = int(np.sum(difference.rms > np.log10(NOTABLE_FACTOR)))
    return [
        f"resistivity: {notable:,} pairs differ by an RMS factor over {NOTABLE_FACTOR:g}",
        f"largest difference: a factor of {10 ** difference.rms[worst]:.3f} on line "
        f"{second.line[worst]} at {second.easting[worst]:.0f} E {second.northing[worst]:.0f} N",
        f"{'depth (m)':>12}{'pairs':>10}{'mean B / A':>13}{'RMS factor':>13}",
        *(
            f"{f'{band.top:g} to {band.bottom:g}'.replace('inf', 'DOI'):>12}{band.pairs:>10,}"
            f"{10**band.mean:>13.3f}{10**band.rms:>13.3f}"
            for band in difference.bands
        ),
    ]


def _layering(model_set: ModelSet) -> str:
    if model_set.has_free_boundaries:
        return f"{len(model_set.tops)} with free boundaries"
    return f"{len(model_set.tops)} to {model_set.tops[-1]:.4g} m"


def _medians(*sides: Floats) -> str:
    known = (values[np.isfinite(values)] for values in sides)
    return " -> ".join(f"{np.median(values):.4g}" if values.size else "unknown" for values in known)


def _change(by: Floats) -> str:
    if not by.size:
        return "unknown"
    if not by.any():
        return "the same"
    return f"B - A is {by.min():+.2f} to {by.max():+.2f} m (median {np.median(by):+.2f})"


def draw_difference_map(
    path: Path, difference: ModelDifference, second: Models, label: SurveyLabel, detail: str
) -> None:
    """Each pair's RMS difference, over the flight lines of the second set.

    The RMS shows a boundary that moved, which would cancel in a mean.
    """
    order = np.argsort(difference.rms, kind="stable")  # the largest differences on top
    rms, paired = difference.rms[order], difference.second
    known = rms[np.isfinite(rms)]
    limit = max(np.percentile(known, SCALE_PERCENTILE) if known.size else 0.0, SMALLEST_SCALE)
    key = ColourKey(colormaps["viridis_r"], Normalize(0, limit), "RMS of log10 (B / A)", "max")
    with MapSheet(label, Extent.around(second.easting, second.northing)) as sheet:
        sheet.show_tracks(second)
        if known.size:
            sheet.show_points(paired.easting[order], paired.northing[order], rms, key)
        else:
            sheet.show_message(f"No models within {PAIRING_DISTANCE:g} m of each other to compare.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            sheet.save_map(path, "Difference in resistivity above the DOI", detail)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Give --map another place."
            ) from None
