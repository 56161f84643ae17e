"""A bidirected sequence graph as flat arrays.

A handle is a node on one strand: twice the node's number, plus one if reversed. Builders number the
nodes along the reference and turn them its way, so that neighbours in the graph are neighbours in memory.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, group_offsets, groups_of, offsets_of, owners, sorted_unique
from svweave.dna import COMPLEMENT_LETTER
from svweave.errors import SvweaveError
from svweave.jit import inline, kernel

# Handles are 32-bit; positions are 64-bit. A human pangenome has about a tenth of this.
MAX_NODES = 1 << 30
MAX_EDGES = (1 << 31) - 1
_GROUP_STEPS = 1 << 23


class Topology(NamedTuple):
    sequence: Array  # letters of all nodes
    node_start: Array
    edge_start: Array  # by handle; each edge is stored from both of its ends
    edge_to: Array

    @property
    def node_count(self) -> int:
        return len(self.node_start) - 1


class Walks(NamedTuple):
    start: Array
    steps: Array  # handles

    @classmethod
    def of(cls, walks: list[Array]) -> "Walks":
        return cls(offsets_of(map(len, walks)), concatenate(walks, np.int32))

    def walk(self, number: int) -> Array:
        return self.steps[self.start[number] : self.start[number + 1]]

    def each(self) -> list[Array]:
        return [self.walk(number) for number in range(len(self.start) - 1)]

    def in_groups(self) -> Iterator["Walks"]:
        """A few at a time, so that what is made for each step stays small."""
        for group in groups_of(np.diff(self.start), _GROUP_STEPS):
            start = self.start[group.start : group.stop + 1]
            yield Walks(start - start[0], self.steps[start[0] : start[-1]])


def _edge_keys(sources: Array, targets: Array) -> Array:
    return sources.astype(np.int64) << 32 | targets


def require_small_enough(nodes: int, edges: int) -> None:
    if nodes >= MAX_NODES:
        raise SvweaveError(f"the graph would have {nodes} nodes; the limit is {MAX_NODES}")
    if edges > MAX_EDGES:
        raise SvweaveError(f"the graph would have {edges // 2} edges; the limit is {MAX_EDGES // 2}")


def make_topology(sequence: Array, node_start: Array, sources: Array, targets: Array) -> Topology:
    """Edges may be given from either end, and more than once."""
    node_count = len(node_start) - 1
    keys = sorted_unique(np.concatenate([_edge_keys(sources, targets), _edge_keys(targets ^ 1, sources ^ 1)]))
    require_small_enough(node_count, len(keys))
    edge_start = group_offsets(keys >> 32, 2 * node_count).astype(np.int32)
    return Topology(sequence, node_start, edge_start, keys.astype(np.int32))


def with_edges(topology: Topology, sources: Array, targets: Array) -> tuple[Topology, Callable[[Array], Array]]:
    """With these further edges from its sorted `sources`; and what renumbers its own."""
    places = topology.edge_start[sources + 1]
    edge_start = topology.edge_start + group_offsets(sources, 2 * topology.node_count).astype(np.int32)
    grown = topology._replace(edge_start=edge_start, edge_to=np.insert(topology.edge_to, places, targets))
    return grown, lambda edges: edges + np.searchsorted(places, edges, "right").astype(edges.dtype)


def edges_along(walks: Walks) -> tuple[Array, Array]:
    """The distinct edges that the walks take."""
    keys = np.zeros(0, np.int64)
    for some in walks.in_groups():
        keys = sorted_unique(np.concatenate([keys, *(_edge_keys(walk[:-1], walk[1:]) for walk in some.each())]))
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def distinct_edges(topology: Topology) -> tuple[Array, Array]:
    """Each edge from one end only."""
    sources, targets = owners(topology.edge_start), topology.edge_to
    is_first = sources <= targets ^ 1
    return sources[is_first], targets[is_first]


@inline
def find_edge(edge_start: Array, edge_to: Array, source: int, target: int) -> int:
    for edge in range(edge_start[source], edge_start[source + 1]):
        if edge_to[edge] == target:
            return edge
    return -1


@kernel
def find_edges(topology: Topology, sources: Array, targets: Array) -> Array:
    edges = np.empty(len(sources), np.int64)
    for number in range(len(sources)):
        edges[number] = find_edge(topology.edge_start, topology.edge_to, sources[number], targets[number])
    return edges


@inline
def node_length(node_start: Array, handle: int) -> int:
    return node_start[(handle >> 1) + 1] - node_start[handle >> 1]


@inline
def letter_at(topology: Topology, handle: int, offset: int) -> int:
    if handle & 1:
        return COMPLEMENT_LETTER[topology.sequence[topology.node_start[(handle >> 1) + 1] - 1 - offset]]
    return topology.sequence[topology.node_start[handle >> 1] + offset]


@kernel
def spell(topology: Topology, steps: Array) -> Array:
    total = 0
    for handle in steps:
        total += node_length(topology.node_start, handle)
    letters = np.empty(total, np.uint8)
    filled = 0
    for handle in steps:
        for offset in range(node_length(topology.node_start, handle)):
            letters[filled] = letter_at(topology, handle, offset)
            filled += 1
    return letters
