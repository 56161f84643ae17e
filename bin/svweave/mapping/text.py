"""The graph as the mapper walks it: the bases of both strands in one array.

The reverse strand is the forward one mirrored, so every extension runs rightwards, and positions rise
along the reference on either strand. A *position* here is an index into `bases`.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import COMPLEMENT_CODE, GRAPH_UNKNOWN, encode
from svweave.graph.topology import Topology
from svweave.jit import inline, wide
from svweave.jit.machine import STRIDE

NODE_BIN_BITS = 5


class Text(NamedTuple):
    bases: Array
    size: int  # of one strand
    node_start: Array
    node_in_bin: Array  # the node at every 32nd forward position
    edge_start: Array
    edge_to: Array


def make_text(topology: Topology) -> Text:
    forward = encode(topology.sequence)
    bases = np.concatenate([forward, COMPLEMENT_CODE[forward[::-1]], np.full(STRIDE, GRAPH_UNKNOWN, np.uint8)])
    bins = np.arange(0, len(forward), 1 << NODE_BIN_BITS)
    node_in_bin = (np.searchsorted(topology.node_start, bins, "right") - 1).astype(np.int32)
    return Text(bases, len(forward), topology.node_start, node_in_bin, topology.edge_start, topology.edge_to)


@inline
def mirror(text: Text, position: int) -> int:
    """The same base on the other strand."""
    return 2 * text.size - 1 - position


@inline
def handle_span(text: Text, handle: int) -> tuple[int, int]:
    start, end = text.node_start[handle >> 1], text.node_start[(handle >> 1) + 1]
    if handle & 1:
        return 2 * text.size - end, 2 * text.size - start
    return start, end


@inline
def handle_at(text: Text, position: int) -> int:
    forward = min(position, mirror(text, position))
    node = wide(text.node_in_bin[forward >> NODE_BIN_BITS])
    while text.node_start[node + 1] <= forward:
        node += 1
    return 2 * node + (position >= text.size)
