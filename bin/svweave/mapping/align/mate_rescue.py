"""What lies within a fragment's length downstream of a read, and finding a lost mate there."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, routine
from svweave.mapping.align.candidates import RELEVANT_MARGIN
from svweave.mapping.align.extend import NO_LIMIT, Aligner, Read, align_at, is_explained, strand
from svweave.mapping.index.text import Text, code_at, handle_span, mirror
from svweave.rolling import next_kmer, short_slot

NO_NEGATIVE_INDICES = True
MAX_FRAGMENT = 4000
UNREACHED = 1 << 30
# Short enough to survive 15% divergence, and still rare within one fragment.
RESCUE_K = 9
# A word on its own is chance; this many on one diagonal are not.
MIN_RESCUE_VOTES = 3
RESCUE_TRIES = 2
_MAX_VISITS = 4096
_SLOTS = 4 * _MAX_VISITS
_WORD_SLOTS = 4096
_BASE_BITS = 10
_DIAGONAL_BITS = 4
_VISIT = np.dtype([("handle", "i8"), ("distance", "i8"), ("parent", "i8"), ("slot", "i8"), ("word", "i8")])
_VOTE = np.dtype([("count", "i8"), ("base", "i8"), ("position", "i8")])


class Reach(NamedTuple):
    """Handles by their least distance from a start: that of their first base, so negative for the first handle."""

    visits: Array
    slots: Array  # a hash table from handle to visit, or -1
    frontier: Array
    visit_count: Array
    word_base: Array  # a hash table of the mate's words, each above the base where it ends; or -1
    words: Array
    votes: Array


def make_reach() -> Reach:
    return Reach(
        np.zeros(_MAX_VISITS, _VISIT),
        np.full(_SLOTS, -1, np.int16),
        np.zeros(_MAX_VISITS, np.int64),
        np.zeros(1, np.int64),
        np.full(_WORD_SLOTS, -1, np.int32),
        np.zeros(MAX_READ_LENGTH, np.int64),
        np.zeros((MAX_FRAGMENT + MAX_READ_LENGTH >> _DIAGONAL_BITS) + 2, _VOTE),
    )


@inline
def _slot_of(reach: Reach, handle: int) -> int:
    slot = handle & _SLOTS - 1
    while reach.slots[slot] >= 0 and reach.visits[reach.slots[slot]].handle != handle:
        slot = slot + 1 & _SLOTS - 1
    return slot


@routine
def explore(text: Text, handle: int, position: int, longest: int, reach: Reach) -> None:
    """Dijkstra's search from `position`, as far as `longest` bases."""
    visits, frontier = reach.visits, reach.frontier
    for number in range(reach.visit_count[0]):
        reach.slots[visits[number].slot] = -1
    first = visits[0]
    first.handle, first.distance, first.parent = handle, handle_span(text, handle)[0] - position, -1
    first.slot = _slot_of(reach, handle)
    reach.slots[first.slot] = frontier[0] = 0
    count = waiting = 1
    while waiting:
        # The frontier holds the distance of each node's end, above its visit; it is a handful long.
        nearest = 0
        for entry in range(1, waiting):
            if frontier[entry] < frontier[nearest]:
                nearest = entry
        parent = frontier[nearest] % _MAX_VISITS
        waiting -= 1
        frontier[nearest] = frontier[waiting]
        start, end = handle_span(text, visits[parent].handle)
        distance = visits[parent].distance + end - start
        if distance >= longest:
            break
        for edge in range(text.edge_start[visits[parent].handle], text.edge_start[visits[parent].handle + 1]):
            slot = _slot_of(reach, text.edge_to[edge])
            if reach.slots[slot] < 0 and count < _MAX_VISITS:
                visit = visits[count]
                visit.handle, visit.distance, visit.parent, visit.slot = text.edge_to[edge], distance, parent, slot
                start, end = handle_span(text, visit.handle)
                reach.slots[slot], frontier[waiting] = count, (distance + end - start) * _MAX_VISITS + count
                count, waiting = count + 1, waiting + 1
    reach.visit_count[0] = count


@inline
def distance_to(text: Text, reach: Reach, handle: int, position: int) -> int:
    visit = reach.slots[_slot_of(reach, handle)]
    return reach.visits[visit].distance + position - handle_span(text, handle)[0] if visit >= 0 else UNREACHED


@inline
def _roll(word: int, code: int) -> int:
    return next_kmer(word, code, RESCUE_K)


@inline
def _word_slot(word: int) -> int:
    return short_slot(word, _WORD_SLOTS, 16)


@routine
def rescue(text: Text, reach: Reach, longest: int, mate: Read, aligner: Aligner) -> None:
    """Align the mate where its short words line up in the explored region."""
    query, votes, word = strand(mate, 1), reach.votes[: (longest + MAX_READ_LENGTH >> _DIAGONAL_BITS) + 1], 0
    for base in range(len(query)):
        reach.words[base] = word = _roll(word, query[base])
        if base >= RESCUE_K - 1:
            reach.word_base[_word_slot(word)] = word << _BASE_BITS | base
    for number in range(len(votes)):
        votes[number].count = 0
    for number in range(reach.visit_count[0]):
        visit = reach.visits[number]
        start, end = handle_span(text, visit.handle)
        word = reach.visits[visit.parent].word if visit.parent >= 0 else 0
        first, is_reversed = start + max(0, -visit.distance), visit.handle & 1
        place = min(first, mirror(text, first))
        for position in range(first, min(end, start + longest - visit.distance)):
            word, place = _roll(word, code_at(text, place) ^ 3 * is_reversed), place + 1 - 2 * is_reversed
            if reach.word_base[_word_slot(word)] >> _BASE_BITS == word:
                base = reach.word_base[_word_slot(word)] & (1 << _BASE_BITS) - 1
                vote = votes[visit.distance + position - start - base + MAX_READ_LENGTH >> _DIAGONAL_BITS]
                vote.count += 1
                # A word that follows others on its diagonal is a safer anchor than the first.
                if vote.count <= 2 * MIN_RESCUE_VOTES:
                    vote.base, vote.position = len(query) - 1 - base, mirror(text, position)
        visit.word = word
    for base in range(len(query)):
        reach.word_base[_word_slot(reach.words[base])] = -1

    for _ in range(RESCUE_TRIES):
        ranked = 0
        for number in range(len(votes)):
            ranked = max(ranked, votes[number].count * len(votes) + len(votes) - 1 - number)
        top = votes[len(votes) - 1 - ranked % len(votes)]
        if top.count < MIN_RESCUE_VOTES:
            return
        top.count = 0
        limit = min(NO_LIMIT, mate.state[0].best + RELEVANT_MARGIN)
        if is_explained(mate, top.base, top.position) or align_at(text, mate, top.base, top.position, limit, aligner):
            return
