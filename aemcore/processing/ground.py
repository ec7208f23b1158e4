"""Settles the ground's elevation from the sources that there are, and fills its gaps."""

import logging
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from aemcore.processing.ground_sources import (
    DELIVERED,
    GPS,
    disagreement,
    own_sources,
    voids,
    water_surface,
)
from aemcore.tables import Floats, Integers, Located, Soundings, Table

logger = logging.getLogger(__name__)

# Ground seldom changes by this step within this distance. A laser that lost its return does.
SUSPECT_STEP, NEIGHBOURHOOD = 10.0, 50.0  # m
LINES_NAMED = 5
LOWEST_POLDER = -7.0  # m: little dry land lies lower


@dataclass(frozen=True, kw_only=True, eq=False)
class Ground(Table):
    elevation: Floats  # m, one for each sounding


@dataclass(frozen=True, eq=False)
class Dem:
    name: str
    elevation: Floats  # m under each sounding
    comes_first: bool  # it replaces the delivered elevations, and does not just fill their gaps
    doubt: str | None = None  # why it may not hold heights in metres


def settle_elevations(table: Located, dem: Dem | None) -> Floats:
    """The surface in m under each sounding, with a warning wherever its sources disagree."""
    table = _without_voids(table)
    sources = _known_sources(table)
    name, known = DELIVERED, table.elevation
    if dem:
        sampled = _blank_voids(table, dem.name, dem.elevation)
        if dem.comes_first:
            name, known = dem.name, sampled
        elif (gaps := np.isnan(known)).any():
            known = np.where(gaps, sampled, known)
            filled = np.sum(gaps & ~np.isnan(known))
            logger.warning("%d soundings have no elevation, and take that of %s.", filled, dem.name)
        sources = {dem.name: sampled} | sources
    for witness in [each for each in (DELIVERED, GPS) if each in sources and each != name]:
        surface = water_surface(table, known, sources[witness])
        if (is_water := ~np.isnan(surface)).any():
            logger.warning(
                "At %d soundings %s lies up to %.0f m under a level surface, so it has the bed of "
                "a sea or lake. Their models hang from the water's surface, as %s gives it.",
                *(is_water.sum(), name, np.nanmax(surface - known), witness),
            )
            known = np.where(is_water, surface, known)
            sources[name] = np.where(is_water, np.nan, sources.get(name, known))
    _compare(table, sources, dem)
    return fill_elevations(table, known)


def check_dem(table: Located, dem: Dem) -> None:
    """Warn if a DEM disagrees with the best of the survey's own elevations."""
    sources = _known_sources(_without_voids(table))
    _compare(table, dict([(dem.name, dem.elevation), *sources.items()][:2]), dem)


def _known_sources(table: Located) -> dict[str, Floats]:
    return {name: each for name, each in own_sources(table).items() if not np.isnan(each).all()}


def _compare(table: Located, sources: dict[str, Floats], dem: Dem | None) -> None:
    """Each source against the next, which says all that there is to say once."""
    for pair in map(dict, pairwise(sources.items())):
        if problem := disagreement(table, pair):
            doubt = (
                f" As for {dem.name}: {dem.doubt}" if dem and dem.doubt and dem.name in pair else ""
            )
            logger.warning("Elevations disagree: %s%s", problem, doubt)
    if dem and len(sources) == 1:
        alone = "No other elevations are there to check %s. %s"
        if dem.doubt:
            logger.warning(alone, dem.name, dem.doubt)
        elif (low := np.sum(dem.elevation < LOWEST_POLDER)) > 0:
            doubt = (
                f"It is far below sea level at {low} soundings. If that is the sea's bed, their "
                "models hang too low: give the water's surface as data.columns.elevation."
            )
            logger.warning(alone, dem.name, doubt)


def _without_voids(table: Located) -> Located:
    blanked = {name: _blank_voids(table, name, each) for name, each in own_sources(table).items()}
    if isinstance(table, Soundings):
        gps = np.where(np.isnan(blanked[GPS]), np.nan, table.gps_elevation)
        table = replace(table, gps_elevation=gps)
    return replace(table, elevation=blanked[DELIVERED])


def _blank_voids(table: Located, name: str, ground: Floats) -> Floats:
    if (is_void := voids(table, ground)).any():
        logger.warning(
            "At %d soundings %s is a void, such as %.6g m, and counts as missing.",
            *(is_void.sum(), name, ground[is_void][0]),
        )
    return np.where(is_void, np.nan, ground)


def fill_elevations(soundings: Located, known: Floats) -> Floats:
    """``known`` with its gaps filled from the next best source, and a warning for each source.

    A source may be in another vertical datum, so it is levelled to what is already known.
    """
    elevation = known.copy()
    for name, source in own_sources(soundings).items():
        gaps, both = np.isnan(elevation) & ~np.isnan(source), ~np.isnan(elevation + source)
        if gaps.any():
            shift = float(np.median((elevation - source)[both])) if both.any() else 0.0
            elevation[gaps] = source[gaps] + shift
            how = f"levelled by {shift:+.1f} m to the known ones" if both.any() else "unlevelled"
            logger.warning(
                "%d soundings lack an elevation, and take %s, %s.", gaps.sum(), name, how
            )

    positions = np.column_stack([soundings.easting, soundings.northing])
    placed = np.isfinite(positions).all(axis=1)
    _warn_of_steps(soundings.line[placed], positions[placed], known[placed], elevation[placed])
    gaps, filled = np.isnan(elevation) & placed, ~np.isnan(elevation) & placed
    if not filled.any():
        logger.warning(
            "No elevation is known, so the ground is put at 0 m. Give `dem.final`, or an "
            "`elevation` or `gps_elevation` in `data.columns`."
        )
        return np.zeros(len(soundings))
    if gaps.any():
        elevation[gaps] = elevation[filled][cKDTree(positions[filled]).query(positions[gaps])[1]]
        logger.warning("%d soundings take the elevation of their nearest neighbour.", gaps.sum())
    return elevation


def _warn_of_steps(line: Integers, positions: Floats, known: Floats, elevation: Floats) -> None:
    """Name the lines on which a filled elevation contradicts a known one close by."""
    is_known = ~np.isnan(known)
    filled = np.flatnonzero(~is_known & ~np.isnan(elevation))
    if not (is_known.any() and len(filled)):
        return
    distance, nearest = cKDTree(positions[is_known]).query(positions[filled])
    step = np.abs(elevation[filled] - known[is_known][nearest])
    suspect = filled[(distance < NEIGHBOURHOOD) & (step > SUSPECT_STEP)]
    if len(suspect):
        lines, counts = np.unique(line[suspect], return_counts=True)
        worst = lines[np.argsort(-counts, kind="stable")[:LINES_NAMED]]
        logger.warning(
            "%d filled elevations differ by over %g m from a known one within %g m, most of them "
            "on these lines: %s. Check the altitude there, or give a `dem.final` that covers them.",
            *(len(suspect), SUSPECT_STEP, NEIGHBOURHOOD, ", ".join(map(str, worst))),
        )
