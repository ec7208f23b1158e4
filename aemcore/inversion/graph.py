"""Which soundings constrain each other. LCI and SCI differ in nothing else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, QhullError, cKDTree

from aemcore.config.inversion import Anisotropy, Common
from aemcore.core.tables import Flags, Floats, Integers, Located

SECTION_GAP = 300.0  # m; LCI starts a new section after a longer gap
# Two soundings of one line are already tied through those between them. They get a link of their
# own only where the line has turned back, so that the way along it is this much longer.
DETOUR = 1.5


@dataclass(frozen=True)
class Graph:
    """Each sounding's links: sounding i has entries offsets[i]:offsets[i + 1], so each is twice."""

    offsets: Integers
    neighbours: Integers
    distances: Floats  # m, stretched where the constraints are anisotropic
    along_line: Flags  # the neighbour is the previous or the next sounding of the same line

    @property
    def owners(self) -> Integers:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    @cached_property
    def matrix(self) -> csr_array:
        """(soundings, soundings): 1 where two are linked."""
        count = len(self.offsets) - 1
        entries = (np.ones(len(self.neighbours)), self.neighbours, self.offsets)
        return csr_array(entries, (count, count))

    def among(self, rows: Integers) -> "Graph":
        """The links between these soundings, which are in ascending order."""
        kept = np.isin(self.owners, rows) & np.isin(self.neighbours, rows)
        offsets = np.searchsorted(self.owners[kept], np.append(rows, len(self.offsets)))
        neighbours = np.searchsorted(rows, self.neighbours[kept])
        return Graph(offsets, neighbours, self.distances[kept], self.along_line[kept])

    def stds(self, factor: float, settings: Common) -> Floats:
        """Of each link, for a lateral factor that holds at the reference distance."""
        loosening = np.maximum(self.distances / settings.reference_distance, 1) ** settings.power
        return np.log1p((factor - 1) * loosening)


def unlinked(count: int) -> Graph:
    """The graph of soundings that are each inverted by itself."""
    none = np.empty(0, dtype=np.int64)
    return Graph(np.zeros(count + 1, dtype=np.int64), none, np.empty(0), none > 0)


def graph_of(
    places: Located, settings: Common, rows: slice | Integers = slice(None), *, spatial: bool = True
) -> Graph:
    """That of the final inversion among some ``rows`` or, if not ``spatial``, of the QC rounds."""
    return link_soundings(
        places.line[rows],
        np.column_stack([places.easting[rows], places.northing[rows]]),
        spatial=spatial and settings.across_lines,
        max_link=settings.max_link,
        anisotropy=settings.anisotropy,
    )


def link_soundings(
    line: Integers,
    positions: Floats,
    *,
    spatial: bool,
    max_link: float,
    anisotropy: Anisotropy | None = None,
) -> Graph:
    """Link consecutive soundings of a line and, if ``spatial``, Delaunay neighbours too.

    ``positions`` is (soundings, 2) in m, in flight order within each line.
    """
    positions = positions - positions.mean(axis=0)  # Qhull loses digits far from the origin
    stretched = _stretch(positions, anisotropy)
    steps = np.hypot(*np.diff(positions, axis=0).T)
    longest_step = max_link if spatial else min(max_link, SECTION_GAP)
    before = np.flatnonzero((np.diff(line) == 0) & (steps <= longest_step))
    pairs = np.column_stack([before, before + 1])
    if spatial:
        across = _natural_neighbours(stretched)
        first, second = across.T
        length = np.hypot(*(positions[first] - positions[second]).T)
        flown = np.concatenate([[0.0], np.cumsum(steps)])
        tied = (line[first] == line[second]) & (flown[second] - flown[first] <= DETOUR * length)
        pairs = np.vstack([pairs, across[(length <= max_link) & ~tied]])

    owners, neighbours = np.concatenate([pairs, pairs[:, ::-1]]).T
    order = np.lexsort((neighbours, owners))
    return Graph(
        offsets=np.searchsorted(owners[order], np.arange(len(line) + 1)),
        neighbours=neighbours[order],
        distances=np.hypot(*(stretched[owners] - stretched[neighbours]).T)[order],
        along_line=np.tile(np.arange(len(pairs)) < len(before), 2)[order],
    )


def _stretch(positions: Floats, anisotropy: Anisotropy | None) -> Floats:
    """Coordinates in which the geology is isotropic: distances along the strike shrink."""
    if anisotropy is None:
        return positions
    sine, cosine = np.sin(np.radians(anisotropy.strike)), np.cos(np.radians(anisotropy.strike))
    easting, northing = positions.T
    along, across = easting * sine + northing * cosine, easting * cosine - northing * sine
    return np.column_stack([along / anisotropy.ratio, across])


def _natural_neighbours(positions: Floats) -> Integers:
    """The edges of the Delaunay triangulation, each once with the lower index first."""
    try:
        mesh = Delaunay(positions)
        corners = mesh.simplices
        edges = np.vstack([corners[:, [0, 1]], corners[:, [1, 2]], corners[:, [2, 0]]])
        edges = edges[(edges < len(positions)).all(axis=1)]  # Qhull's own point at infinity
    except QhullError:  # fewer than three positions, or all on one straight line
        order = np.argsort(positions[:, np.ptp(positions, axis=0).argmax()], kind="stable")
        edges = np.column_stack([order[:-1], order[1:]])
    # A sounding that repeats a position is left out of the mesh: tie it to its twin.
    meshed = np.unique(edges)
    left_out = np.setdiff1d(np.arange(len(positions)), meshed)
    if len(meshed) and len(left_out):
        twins = meshed[cKDTree(positions[meshed]).query(positions[left_out])[1]]
        edges = np.vstack([edges, np.column_stack([left_out, twins])])
    # As one number each, they are sorted many times faster than as rows.
    keys = np.sort(np.sort(edges, axis=1).astype(np.int64) @ [len(positions), 1])
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(positions)))
