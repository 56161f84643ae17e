import numpy as np
import pytest
from hypothesis import given
from numba import njit

from helpers import seeds
from mapping.random_graphs import RandomGraph
from svweave.mapping.align.mate_rescue import distance_to, explore, make_reach

pytestmark = pytest.mark.kernels


@njit
def distances(text, reach, handle, position, starts):
    explore(text, handle, position, 60, reach)
    return [distance_to(text, reach, other, starts[other]) for other in range(len(starts))]


@given(seeds)
def test_reach_gives_shortest_distances(seed):
    graph = RandomGraph(np.random.default_rng(seed))
    expected, frontier = {}, {0}
    for distance in range(60):
        expected = dict.fromkeys(frontier, distance) | expected
        frontier = {other for position in frontier for other in graph.following[position]}
    starts = np.array([start for start, _ in graph.spans])
    found = distances(graph.text, make_reach(), 0, 0, starts)
    assert [distance if distance < 60 else None for distance in found] == [expected.get(start) for start in starts]
