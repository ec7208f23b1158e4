"""Micro-levelling (after Minty 1991): finds the stripes that run along the flight lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy import fft
from scipy.spatial import KDTree

from aemcore.core.notices import Concern, notify
from aemcore.core.spread import known_median
from aemcore.core.tables import Floats, Integers, Located
from aemcore.gridding.grid import Grid
from aemcore.gridding.minimum_curvature import minimum_curvature, sample_grid
from aemcore.processing.series import running_mean, running_median

SAME_DIRECTION = np.radians(15.0)
FEWEST_LINES = 4
CELLS_PER_SPACING = 4
BUTTERWORTH_ORDER, COSINE_POWER = 8, 2
STRIPE_LENGTH = 24.0  # line spacings: what is shorter along a line is geology
# The field smoother than this many cut-offs is set aside: in the search for the heading error, and
# in that for the rest. A stiffer surface hides less of a stripe, but leaves more geology at edges.
HEADING_REGIONAL, FINAL_REGIONAL = 1.5, 1.0
SPACING_SAMPLES = 50  # places on each line at which its neighbour is sought
CLOSEST_LINES = 10.0  # m: lines nearer than this are one line flown twice


@dataclass(frozen=True, eq=False)
class LineGroup:
    """Parallel lines of one block."""

    lines: list[Integers]  # the rows of each
    bearing: float  # radians from grid north, below pi
    spacing: float  # m


def parallel_groups(survey: Located, lines: Sequence[Integers]) -> Iterator[LineGroup]:
    """Sort lines, given by their rows, by direction. Groups too small to level are warned of."""
    position = survey.northing + 1j * survey.easting  # so that an angle is a bearing
    # Squaring a chord gives a line and its reverse one angle, and long lines most weight.
    chords = np.array([(position[rows[-1]] - position[rows[0]]) ** 2 for rows in lines])
    waiting = np.ones(len(lines), dtype=bool)
    alike = np.abs(np.angle(chords[:, None] * chords.conj())) <= 2 * SAME_DIRECTION
    while waiting.any():
        members = alike[np.argmax(waiting * (alike @ waiting.astype(int)))] & waiting
        waiting &= ~members
        group = list(compress(lines, members))
        bearing = float(np.angle(chords[members].sum()) / 2 % np.pi)
        spacing = _spacing(position * np.exp(-1j * bearing), group)
        if np.isfinite(spacing):
            yield LineGroup(group, bearing, spacing)
        else:
            numbers = ", ".join(str(survey.line[rows[0]]) for rows in group)
            need = f"Magnetic micro-levelling needs {FEWEST_LINES} parallel lines side by side"
            notify(Concern.PRODUCTS, f"{need}, so it leaves out: {numbers}.")


def stripes(
    survey: Located, field: Floats, group: LineGroup, cutoff: float, limit: float
) -> Floats:
    """The levelling error in nT at each row; 0 outside the group.

    ``cutoff`` is a wavelength in line spacings, and ``limit`` the largest error in nT.
    """
    turned = (survey.northing + 1j * survey.easting) * np.exp(-1j * group.bearing)
    wavelength = cutoff * group.spacing
    first = _filtered_error(turned, field, group, wavelength, HEADING_REGIONAL)
    heading = _heading_error(turned.real, first, group)
    rest = _filtered_error(turned, field - heading, group, wavelength, FINAL_REGIONAL)
    return np.clip(heading + rest, -limit, limit)


def _heading_error(along: Floats, error: Floats, group: LineGroup) -> Floats:
    """The part of the error that goes with the direction of flight.

    All lines share it, so it is known on the outermost too, where a filter sees only one side.
    """
    forward = np.array([along[rows[-1]] > along[rows[0]] for rows in group.lines])
    heading = np.zeros(len(error))
    if min(forward.sum(), (~forward).sum()) >= FEWEST_LINES // 2:
        levels = np.array([np.median(error[rows]) for rows in group.lines])
        size = (np.median(levels[forward]) - np.median(levels[~forward])) / 2
        for rows, is_forward in zip(group.lines, forward, strict=True):
            heading[rows] = size if is_forward else -size
    return heading


def _filtered_error(
    turned: np.ndarray, field: Floats, group: LineGroup, wavelength: float, regional_cutoff: float
) -> Floats:
    """The corrugation of the gridded field, sampled back to the lines and smoothed along them."""
    rows, along, across = np.concatenate(group.lines), turned.real, turned.imag
    grid = Grid.around(along[rows], across[rows], group.spacing / CELLS_PER_SPACING, wavelength)
    points = (grid, along[rows], across[rows], field[rows])
    # The regional field would make a step at the block's edge, which the filter takes for a stripe.
    stiffness = (2 * np.pi * grid.cell_size / (regional_cutoff * wavelength)) ** 4
    regional = minimum_curvature(
        *points, wavelength, weight=CELLS_PER_SPACING * stiffness, fringe_tension=0.0
    )
    rest = field[rows] - sample_grid(grid, regional, along[rows], across[rows])
    surface = minimum_curvature(*points[:3], rest, group.spacing / 2, fringe_tension=0.0)
    error_grid = corrugation(np.nan_to_num(surface), grid.cell_size, wavelength)
    error = np.zeros(len(field))
    for line in group.lines:
        sampled = sample_grid(grid, error_grid, along[line], across[line])
        length = max(np.ptp(along[line]), group.spacing)
        window = 2 * int(len(line) * STRIPE_LENGTH * group.spacing / length / 2) + 1
        error[line] = running_mean(running_median(sampled, window), window // 2)
    return error


def corrugation(surface: Floats, cell_size: float, wavelength: float) -> Floats:
    """What passes a Butterworth high-pass and a directional cosine. Lines run along the rows."""
    shape = [fft.next_fast_len(size, real=True) for size in surface.shape]
    across = fft.fftfreq(shape[0], cell_size)[:, None]
    wavenumber = np.hypot(across, fft.rfftfreq(shape[1], cell_size))
    power = (wavenumber * wavelength) ** BUTTERWORTH_ORDER
    cosine = np.divide(np.abs(across), wavenumber, out=np.zeros_like(power), where=wavenumber > 0)
    gain = power / (1 + power) * cosine**COSINE_POWER
    filtered = fft.irfft2(gain * fft.rfft2(surface, shape), shape)
    return filtered[: surface.shape[0], : surface.shape[1]]


def _spacing(turned: np.ndarray, lines: list[Integers]) -> float:
    """The median distance to the next line, of positions given as along + i across."""
    if len(lines) < FEWEST_LINES:
        return np.nan
    tracks = [np.column_stack([turned[rows].real, turned[rows].imag]) for rows in lines]
    samples = np.vstack([track[:: len(track) // SPACING_SAMPLES + 1] for track in tracks])
    nearest = np.full(len(samples), np.inf)
    for track in tracks:
        closest = track[KDTree(track).query(samples)[1]]
        ahead, aside = np.abs(closest - samples).T
        beside = (aside > CLOSEST_LINES) & (ahead < aside)
        nearest[beside] = np.minimum(nearest, aside)[beside]
    return known_median(nearest)
