import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from aemcore.config.inversion import Anisotropy
from aemcore.inversion.graph import link_soundings
from tests.support.surveys import flight_grid


def links(line, positions, spatial=True, max_link=1000.0, **more):
    graph = link_soundings(
        np.array(line), np.array(positions, dtype=float), spatial=spatial, max_link=max_link, **more
    )
    pairs = list(zip(graph.owners.tolist(), graph.neighbours.tolist(), strict=True))
    assert len(set(pairs)) == len(pairs)
    assert set(pairs) == {(j, i) for i, j in pairs}
    return {pair: d for pair, d in zip(pairs, graph.distances, strict=True) if pair[0] < pair[1]}


def test_lci_breaks_at_gaps_and_line_ends():
    positions = [(x, 0) for x in (0, 40, 80, 500, 540, 580)]
    assert set(links([1, 1, 1, 1, 1, 2], positions, spatial=False)) == {(0, 1), (1, 2), (3, 4)}


def test_a_wandering_line_is_a_chain():
    line, easting, northing = flight_grid(1, 50)
    assert set(links(line, np.column_stack([easting, northing]))) == {(i, i + 1) for i in range(49)}


def test_a_line_that_turns_back_is_linked_across_the_turn():
    positions = [(0, 0), (300, 0), (600, 0), (600, 200), (300, 210), (0, 200)]
    assert (0, 5) in links([1] * 6, positions)


def test_separate_blocks_stay_apart():
    positions = [(0, 0), (40, 0), (0, 200), (40, 200), (5000, 0), (5040, 0)]
    found = links([1, 1, 2, 2, 3, 3], positions)
    assert (0, 2) in found
    assert [pair for pair in found if pair[1] > 3] == [(4, 5)]


def test_anisotropy_shortens_links_along_the_strike():
    east = Anisotropy(strike=90, ratio=4)
    found = links([1, 2, 3], [(0, 0), (200, 0), (0, 200)], anisotropy=east)
    np.testing.assert_allclose([found[0, 1], found[0, 2]], [50, 200])


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=12))
def test_any_nearby_soundings_are_connected(points):
    """Few distinct positions make duplicates, straight lines and repeat lines common."""
    line, *position = np.array(sorted(points, key=lambda point: point[0])).T
    found = links(line, 1.8e6 + 50 * np.column_stack(position))
    first, second = np.array(list(found), dtype=int).reshape(-1, 2).T
    matrix = csr_array((np.ones(len(first)), (first, second)), shape=(len(line),) * 2)
    assert connected_components(matrix, directed=False)[0] == 1
