"""The graph as the mapper walks it: the bases of both strands as one text, of which only the first half is stored.

The reverse strand is the forward one mirrored, so every extension runs rightwards, and positions rise
along the reference on either strand. A *position* here is an index into that text.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import GRAPH_UNKNOWN
from svweave.formats.packed_letters import PADDING, pack_letters
from svweave.graph.topology import Topology
from svweave.jit import inline, kernel, wide
from svweave.jit.machine import STRIDE, differing_nibbles, prefetch

NO_NEGATIVE_INDICES = True
_BIN_BITS = (5, 8)


class Text(NamedTuple):
    packed: Array
    size: int  # of one strand
    node_start: Array
    bin_bits: int
    node_in_bin: Array  # the node at the first forward position of each bin
    edge_start: Array
    edge_to: Array


def binned_text(packed: Array, node_start: Array, edge_start: Array, edge_to: Array) -> Text:
    """A bin is about as long as two nodes."""
    size = int(node_start[-1])
    bits = int(np.clip((size // max(len(node_start) - 1, 1)).bit_length(), *_BIN_BITS))
    node_in_bin = (np.searchsorted(node_start, np.arange(0, size, 1 << bits), "right") - 1).astype(np.int32)
    return Text(packed, size, node_start, bits, node_in_bin, edge_start, edge_to)


def make_text(topology: Topology) -> Text:
    return binned_text(pack_letters(topology.sequence), topology.node_start, topology.edge_start, topology.edge_to)


@kernel
def lone_node(packed: Array, size: int) -> Text:
    """A sequence as a graph of one node without edges, in one bin."""
    zeros = np.zeros(3, np.int32)
    return Text(packed, size, np.array([0, size]), wide(62), zeros, zeros, zeros)


@inline
def mirror(text: Text, position: int) -> int:
    """The same base on the other strand."""
    return 2 * text.size - 1 - position


@inline
def code_at(text: Text, forward: int) -> int:
    """Above 3 for any letter but A, C, G and T."""
    return wide(text.packed[forward + PADDING >> 1]) >> (~(forward + PADDING) & 1) * 4 & 15


@inline
def base_at(text: Text, position: int) -> int:
    code = code_at(text, min(position, mirror(text, position)))
    return code ^ 3 * (position >= text.size) if code < 4 else GRAPH_UNKNOWN


@inline
def differing_bases(text: Text, position: int, query: Array, index: int) -> int:
    """Bit i is set where the text and the query differ at offset i, as far as the strand goes."""
    is_reversed = wide(position >= text.size)
    first = min(position, mirror(text, position)) - is_reversed * (STRIDE - 1)
    return differing_nibbles(text.packed, first + PADDING, is_reversed, query, index)


@inline
def prefetch_around(text: Text, position: int) -> None:
    forward = min(position, mirror(text, position))
    prefetch(text.node_in_bin, forward >> text.bin_bits)
    for shift in (-64, 0, 64):
        prefetch(text.packed, (forward + PADDING >> 1) + shift)


@inline
def handle_span(text: Text, handle: int) -> tuple[int, int]:
    start, end = text.node_start[handle >> 1], text.node_start[(handle >> 1) + 1]
    shift = (handle & 1) * (2 * text.size - start - end)
    return start + shift, end + shift


@inline
def first_node_near(text: Text, position: int) -> int:
    return wide(text.node_in_bin[min(position, mirror(text, position)) >> text.bin_bits])


@inline
def handle_at(text: Text, position: int) -> int:
    forward, node = min(position, mirror(text, position)), first_node_near(text, position)
    while text.node_start[node + 1] <= forward:
        node += 1
    return 2 * node + (position >= text.size)
