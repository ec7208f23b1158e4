"""Picks a horizon from layered models."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from aemcore.config.horizons import Horizon
from aemcore.tables import Codes, Floats, ModelSet, Table


class Status(IntEnum):
    """Whether a horizon has a value at a place, and else why not."""

    NO_MODEL = 0  # none is near, or it does not fit its data
    FOUND = 1
    ABSENT = 2  # the model has no such ground
    BELOW_DOI = 3

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ").replace("doi", "DOI")


@dataclass(frozen=True, kw_only=True, eq=False)
class Picks(Table):
    """A horizon at each model. What is absent or reaches below the DOI is NaN."""

    status: Codes  # of the depth; of the conductance where the horizon has no range
    depth: Floats  # m below the ground, of the top or the base
    thickness: Floats  # m
    conductance: Floats  # S


def pick_horizon(model_set: ModelSet, horizon: Horizon) -> Picks:
    models = model_set.models
    doi = np.nan_to_num(models.trusted_depth, nan=np.inf)
    shallowest, deepest = horizon.depths or (0.0, np.inf)
    top, base = _first_body(model_set, horizon, shallowest, deepest)
    depth = top if horizon.surface == "top" and horizon.has_range else base
    status = np.select(
        [
            models.flagged,
            np.isfinite(depth) & (depth <= doi),
            # Ground that is looked for beyond the DOI cannot be called absent.
            np.isfinite(top) | (np.isfinite(deepest) & (deepest > doi)),
        ],
        [Status.NO_MODEL, Status.FOUND, Status.BELOW_DOI],
        Status.ABSENT,
    )
    thickness = np.where(np.isfinite(base) & (base <= doi), base - top, np.nan)
    if horizon.depths:
        top, base = np.full(len(models), shallowest), np.full(len(models), deepest)
    within = np.diff(np.clip(_edges(model_set), top[:, None], np.minimum(base, 1e9)[:, None]))
    conductance = np.sum(within / models.resistivity, axis=1, where=within > 0)
    return Picks(
        status=status.astype(np.uint8),
        depth=np.where(status == Status.FOUND, depth, np.nan),
        thickness=thickness,
        conductance=np.where(np.isfinite(base) & (base <= doi), conductance, np.nan),
    )


def _edges(model_set: ModelSet) -> Floats:
    return np.pad(model_set.model_tops, ((0, 0), (0, 1)), constant_values=np.inf)


def _first_body(
    model_set: ModelSet, horizon: Horizon, shallowest: float, deepest: float
) -> tuple[Floats, Floats]:
    """The top and base of the first run of layers in the range, cut off at these depths."""
    resistivity = model_set.models.resistivity
    low, high = horizon.above or 0.0, horizon.below or np.inf
    inside = (resistivity > low) & (resistivity < high)
    edges = _edges(model_set)
    if not model_set.has_free_boundaries:
        edges[:, 1:-1] = _crossings(model_set, low, high)
    edges = np.clip(edges, shallowest, deepest)
    # Each layer in the range gets the edges of the nearest layers outside it.
    tops = np.maximum.accumulate(np.where(inside, shallowest, edges[:, 1:]), axis=1)
    bases = np.minimum.accumulate(np.where(inside, deepest, edges[:, :-1])[:, ::-1], axis=1)[
        :, ::-1
    ]
    counts = inside & (bases > tops) & (bases >= tops + horizon.min_thickness)
    first = np.arange(len(inside)), counts.argmax(axis=1)
    top, base = np.where(counts[first], [tops[first], bases[first]], np.nan)
    return top, base


def _crossings(model_set: ModelSet, low: float, high: float) -> Floats:
    """Where log resistivity, taken as straight between the layers' middles, meets the range.

    Fixed boundaries are none of the ground's, and would make a dipping horizon a staircase.
    """
    boundaries, thickness = model_set.tops[1:], model_set.thickness
    upper, lower = model_set.models.resistivity[:, :-1], model_set.models.resistivity[:, 1:]
    limit = np.where(np.maximum(upper, lower) >= high, high, low)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.log(limit / upper) / np.log(lower / upper)
    share = np.where((share >= 0) & (share <= 1), share, 0.5)
    above, below = thickness / 2, np.append(thickness[1:], thickness[-1:]) / 2
    return boundaries - above + share * (above + below)
