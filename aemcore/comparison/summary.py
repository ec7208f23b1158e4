"""Puts the difference between two sets of models into words."""

import numpy as np

from aemcore.comparison.models import PAIRING_DISTANCE, ModelDifference
from aemcore.tables import Floats, ModelSet

NOTABLE_FACTOR = 1.25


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
