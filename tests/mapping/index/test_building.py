import numpy as np
import pytest
from hypothesis import given
from numba import njit

from helpers import seed_index, seeds
from mapping.random_graphs import RandomGraph, syncmers
from svweave.arrays import pack_bytes
from svweave.dna import encode
from svweave.errors import SvweaveError
from svweave.graph.topology import Walks, make_topology, spell
from svweave.mapping.index import building
from svweave.mapping.index.seeds import hit_position, look_up
from svweave.mapping.index.text import make_text
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


@njit
def hits(text, index, found, number):
    look_up(index, found[number])
    return [hit_position(text, index, found[number], hit) for hit in range(found[number].count)]


@given(seeds)
def test_the_index_has_every_syncmer_of_a_path_once(seed):
    random = np.random.default_rng(seed)
    graph, steps = RandomGraph(random), [0]
    while len(steps) < 40 and graph.targets(steps[-1]):
        steps.append(random.choice(graph.targets(steps[-1])))
    walks = Walks.of([np.array(steps)])
    index = seed_index(graph.text, walks)
    positions = [position for handle in steps for position in range(*graph.spans[handle])]
    found = syncmers(encode(spell(graph.topology, walks.steps)), index.k)
    for number, middle in enumerate(found["middle"]):
        assert hits(graph.text, index, found, number).count(positions[middle]) == 1


def test_a_graph_with_more_seeds_than_buckets_can_address_is_refused(monkeypatch):
    no_edges, walks = np.zeros(0, int), Walks.of([np.array([0])])
    text = make_text(make_topology(*pack_bytes([random_bases(np.random.default_rng(1), 600)]), no_edges, no_edges))
    count = len(seed_index(text, walks).entries)
    monkeypatch.setattr(building, "MAX_SEEDS", count)
    assert len(seed_index(text, walks).entries) == count
    monkeypatch.setattr(building, "MAX_SEEDS", count - 1)
    with pytest.raises(SvweaveError, match=f"would have {count} seeds"):
        seed_index(text, walks)
