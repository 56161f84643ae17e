"""From one anchored base to a whole alignment: without gaps where that is provably best, with them otherwise."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import READ_UNKNOWN
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, routine, view, wide, words
from svweave.jit.machine import STRIDE
from svweave.mapping.align.gapless import (
    MAX_STEPS,
    GaplessScratch,
    Side,
    extend_gapless,
    make_gapless_scratch,
    make_side,
    place_gapless,
)
from svweave.mapping.align.gapped import GappedScratch, fill_gapped, make_gapped_scratch, trace_back
from svweave.mapping.align.scoring import CHEAPEST_GAP, CLIP, MIN_SCORE, MISMATCH
from svweave.mapping.index.text import Text, base_at, handle_at, mirror

NO_NEGATIVE_INDICES = True
MAX_ALIGNMENTS = 24
NO_LIMIT = 1 << 14
# Where a few points do not matter, a side with up to five mismatches and no clipping is not tried with gaps.
UNGAPPED_PENALTY = 5 * MISMATCH
ALIGNMENT = np.dtype(
    [
        ("penalty", "i8"),
        ("score", "i8"),
        ("start", "i8"),  # the aligned part of the read
        ("end", "i8"),
        ("matches", "i8"),
        ("deleted", "i8"),
        ("step_count", "i8"),
        ("anchor_node", "i8"),
        ("pair_penalty", "i8"),  # of the best pair that it is part of
    ]
)


class Read(NamedTuple):
    """A read and its alignments so far."""

    strands: Array  # 2 × bases: as sequenced, and reverse-complemented, with padding at both ends
    alignments: Array
    positions: Array  # alignment × read base; -1 where inserted or clipped
    steps: Array  # alignment × step
    state: Array  # one row of STATE


# `margin`: how much worse than the best alignment any place that was not tried must be.
STATE = np.dtype([("length", "i8"), ("count", "i8"), ("best", "i8"), ("margin", "i8")])


class Aligner(NamedTuple):
    gapless: GaplessScratch
    gapped: GappedScratch
    side: Side
    prefers_ungapped: bool


class _Extension(NamedTuple):
    penalty: int
    length: int  # read bases aligned
    step_count: int
    matches: int
    deleted: int
    end: int  # the position after a gapless one; else -1


def make_read() -> Read:
    return Read(
        np.full((2, MAX_READ_LENGTH + 2 * STRIDE), READ_UNKNOWN, np.uint8),
        np.zeros(MAX_ALIGNMENTS, ALIGNMENT),
        np.zeros((MAX_ALIGNMENTS, MAX_READ_LENGTH + words.WIDTH), np.int64),
        np.zeros((MAX_ALIGNMENTS, 2 * MAX_STEPS), np.int32),
        np.zeros(1, STATE),
    )


def make_aligner(prefers_ungapped: bool = False) -> Aligner:
    return Aligner(make_gapless_scratch(), make_gapped_scratch(), make_side(), prefers_ungapped)


@view
def strand(read: Read, is_reversed: int) -> Array:
    return read.strands[is_reversed][STRIDE : STRIDE + read.state[0].length]


@routine
def load_read(read: Read, codes: Array) -> None:
    state = read.state[0]
    state.length, state.count, state.best, state.margin = len(codes), 0, NO_LIMIT, NO_LIMIT
    forward, reverse, last = strand(read, 0), strand(read, 1), len(codes) - 1
    for index in range(len(codes)):
        forward[index] = codes[index]
    for index in range(len(codes)):
        code = codes[last - index]
        reverse[index] = code ^ 3 if code < READ_UNKNOWN else code


@inline
def is_explained(read: Read, base: int, position: int) -> bool:
    """Whether some alignment already puts this read base there."""
    for number in range(read.state[0].count):  # noqa: SIM110
        if read.positions[number, base] == position:
            return True
    return False


@routine
def _extend_side(
    text: Text, query: Array, handle: int, position: int, limit: int, prefers_ungapped: bool, aligner: Aligner
) -> _Extension:
    side, scratch = aligner.side, aligner.gapped
    penalty, length, step_count, end, exact, is_optimal = extend_gapless(
        text, query, handle, position, aligner.gapless, side
    )
    bound = min(penalty, limit + 1)
    is_optimal |= prefers_ungapped and length == len(query) and penalty <= UNGAPPED_PENALTY
    if not is_optimal and bound > 0 and (bound > CHEAPEST_GAP or penalty <= CHEAPEST_GAP):
        # A gap among the first matches could as well follow them.
        gapped, column = fill_gapped(text, query[exact:], handle, position + exact, bound, scratch)
        if column >= 0:
            for base in range(exact):
                side.positions[base] = position + base
            rest = Side(side.steps, side.positions[exact:])
            length, step_count, matches, deleted = trace_back(text, query[exact:], column, gapped, scratch, rest)
            return _Extension(gapped, exact + length, step_count, exact + matches, deleted, wide(-1))
    clipping = len(query) - length + CLIP if length < len(query) else 0
    return _Extension(penalty, length, step_count, length - (penalty - clipping) // MISMATCH, wide(0), end)


@routine
def align_at(text: Text, read: Read, base: int, position: int, limit: int, aligner: Aligner) -> bool:
    """Add the best alignment that matches this read base to `position`, unless its penalty is above `limit`."""
    state, side = read.state[0], aligner.side
    if state.count == MAX_ALIGNMENTS or strand(read, 0)[base] != base_at(text, position):
        return False
    found, positions, steps = read.alignments[state.count], read.positions[state.count], read.steps[state.count]
    # No alignment with a gap can overtake one that is better than the cheapest gap.
    handle, prefers_ungapped = handle_at(text, position), aligner.prefers_ungapped or state.best < CHEAPEST_GAP

    query = strand(read, 1)[state.length - base :]
    penalty, length, step_count, matches, deleted, end = _extend_side(
        text, query, handle ^ 1, mirror(text, position) + 1, limit, prefers_ungapped, aligner
    )
    if penalty > limit:
        return False
    found.penalty, found.start, found.matches, found.deleted = penalty, base - length, matches + 1, deleted
    for step in range(step_count):
        steps[step] = side.steps[step_count - 1 - step] ^ 1
    anchor_step = step_count - 1
    if end >= 0:
        place_gapless(text, steps, 0, mirror(text, end - 1), positions, found.start, base)
    else:
        for index in range(length):
            other_strand = side.positions[index]
            positions[base - 1 - index] = mirror(text, other_strand) if other_strand >= 0 else -1
    positions[base] = position

    query = strand(read, 0)[base + 1 :]
    penalty, length, step_count, matches, deleted, end = _extend_side(
        text, query, handle, position + 1, limit - penalty, prefers_ungapped, aligner
    )
    found.penalty, found.end = found.penalty + penalty, base + 1 + length
    found.score = state.length - found.penalty + CLIP * (wide(found.start > 0) + (found.end < state.length))
    if found.penalty > limit or found.score < min(MIN_SCORE, state.length * 3 // 4):
        return False
    found.matches, found.deleted = found.matches + matches, found.deleted + deleted
    found.step_count, found.anchor_node = anchor_step + step_count, handle >> 1
    for step in range(step_count):
        steps[anchor_step + step] = side.steps[step]
    if end >= 0:
        place_gapless(text, steps, anchor_step, position + 1, positions, base + 1, found.end)
    else:
        for index in range(length):
            positions[base + 1 + index] = side.positions[index]
    positions[: found.start] = -1
    positions[found.end : state.length] = -1
    state.count, state.best = state.count + 1, min(state.best, found.penalty)
    return True
