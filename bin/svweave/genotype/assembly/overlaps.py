"""The overlap graph of a site's corrected reads.

A node is a distinct sequence of one fixed width. Its successors are the nodes that overlap it exactly, without those
that a nearer successor leads to; so each sequence that the reads can spell is one chain of nodes.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel
from svweave.jit.machine import STRIDE, bit_count, differing_bytes
from svweave.rolling import long_slot, next_kmer

NO_NEGATIVE_INDICES = True
MIN_OVERLAP = 24
MAX_SUCCESSORS = 10
NOWHERE = -(1 << 30)
# A node lies in a flank if it differs from it by no more than this share; words of this length find the place.
_FLANK_DIFFERENCE, _FLANK_WORD = 0.1, 12


class Overlaps(NamedTuple):
    nodes: Array  # node × width
    successors: Array  # node × MAX_SUCCESSORS
    shifts: Array  # how much further each starts; 0 after the last
    places: Array  # where on the template a node lies, if wholly in a flank


class _Starts(NamedTuple):
    """A chained hash table of the nodes' first words."""

    head: Array
    following: Array
    words: Array


@inline
def _slot(starts: _Starts, word: int) -> int:
    return long_slot(word, len(starts.head))


@inline
def _are_equal(bases: Array, one: int, other: int, length: int) -> bool:
    for done in range(0, length, STRIDE):
        if differing_bytes(bases, one + done, bases, other + done) & (1 << min(STRIDE, length - done)) - 1:
            return False
    return True


@kernel
def _index_starts(nodes: Array) -> _Starts:
    slots = 256
    while slots < 4 * len(nodes):
        slots *= 2
    starts = _Starts(np.full(slots, -1, np.int64), np.empty(len(nodes), np.int64), np.zeros(len(nodes), np.int64))
    for node in range(len(nodes)):
        for base in range(MIN_OVERLAP):
            starts.words[node] = next_kmer(starts.words[node], nodes[node, base], MIN_OVERLAP)
        slot = _slot(starts, starts.words[node])
        starts.following[node], starts.head[slot] = starts.head[slot], node
    return starts


@kernel
def _link(bases: Array, width: int, starts: _Starts, usual_gaps: Array) -> tuple[Array, Array]:
    count = len(starts.words)
    successors, shifts = np.zeros((count, MAX_SUCCESSORS), np.int64), np.zeros((count, MAX_SUCCESSORS), np.int64)
    for node in range(count):
        word, found = starts.words[node], 0
        for shift in range(1, width - MIN_OVERLAP + 1):
            if found == MAX_SUCCESSORS or (found and shift > shifts[node, 0] + usual_gaps[node]):
                break
            word = next_kmer(word, bases[node * width + shift + MIN_OVERLAP - 1], MIN_OVERLAP)
            other = starts.head[_slot(starts, word)]
            while other >= 0 and found < MAX_SUCCESSORS:
                is_new = starts.words[other] == word and _are_equal(
                    bases, node * width + shift, other * width, width - shift
                )
                for earlier in range(found if is_new else 0):
                    added = shifts[node, earlier]
                    is_new &= not _are_equal(
                        bases, (successors[node, earlier] + 1) * width - added, (other + 1) * width - shift, added
                    )
                if is_new:
                    successors[node, found], shifts[node, found], found = other, shift, found + 1
                other = starts.following[other]
    return successors, shifts


@inline
def _only_place(words: _Starts, template: Array, size: int, node: Array, width: int) -> int:
    word, place = 0, NOWHERE
    for base in range(width):
        word = next_kmer(word, node[base], _FLANK_WORD)
        position = words.head[_slot(words, word)] if (base + 1) % _FLANK_WORD == 0 else -1
        while position >= 0:
            start = position - base
            if words.words[position] == word and start != place and 0 <= start <= size - width:
                mismatches = 0
                for done in range(0, width, STRIDE):
                    differences = differing_bytes(template, start + done, node, done)
                    mismatches += bit_count(differences & (1 << min(STRIDE, width - done)) - 1)
                if mismatches <= _FLANK_DIFFERENCE * width:
                    if place != NOWHERE:
                        return NOWHERE
                    place = start
            position = words.following[position]
    return place


@kernel
def place_in_flanks(nodes: Array, template: Array, core_start: int, core_end: int) -> Array:
    """A node that fits in two places, as in a repeat, has none."""
    width, slots = nodes.shape[1], 1024
    padded, own = np.zeros(len(template) + STRIDE, np.uint8), np.zeros(width + STRIDE, np.uint8)
    while slots < 4 * len(template):
        slots *= 2
    words = _Starts(np.full(slots, -1, np.int64), np.empty(len(template), np.int64), np.empty(len(template), np.int64))
    word, places = 0, np.full(len(nodes), NOWHERE, np.int64)
    for position in range(len(template)):
        padded[position] = template[position]
        words.words[position] = word = next_kmer(word, template[position], _FLANK_WORD)
        words.following[position], words.head[_slot(words, word)] = words.head[_slot(words, word)], position
    for node in range(len(nodes)):
        for base in range(width):
            own[base] = nodes[node, base]
        place = _only_place(words, padded, len(template), own, width)
        places[node] = NOWHERE if core_start - width < place < core_end else place
    return places


@kernel
def occur_in(nodes: Array, codes: Array) -> Array:
    starts, is_found, word = _index_starts(nodes), np.zeros(len(nodes), np.bool_), 0
    for position in range(len(codes) - nodes.shape[1] + MIN_OVERLAP):
        word, start = next_kmer(word, codes[position], MIN_OVERLAP), position + 1 - MIN_OVERLAP
        node = starts.head[_slot(starts, word)] if start >= 0 else -1
        while node >= 0:
            base = 0
            while not is_found[node] and nodes[node, base] == codes[start + base]:
                base += 1
                is_found[node] = base == nodes.shape[1]
            node = starts.following[node]
    return is_found


def find_overlaps(nodes: Array, places: Array, usual_gaps: Array) -> Overlaps:
    """Successors are sought up to each node's `usual_gaps` beyond the nearest."""
    bases = np.concatenate([nodes.ravel(), np.zeros(STRIDE, np.uint8)])
    return Overlaps(nodes, *_link(bases, nodes.shape[1], _index_starts(nodes), usual_gaps), places)
