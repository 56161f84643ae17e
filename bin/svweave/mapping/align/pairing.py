"""Find which alignments of two mates make a fragment, and choose the best."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, routine, wide
from svweave.mapping.align.extend import MAX_ALIGNMENTS, Aligner, Read
from svweave.mapping.align.mate_rescue import UNREACHED, Reach, distance_to, explore, rescue
from svweave.mapping.align.scoring import MISMATCH, UNPAIRED
from svweave.mapping.index.projection import is_plain, project
from svweave.mapping.index.text import Text, mirror

NO_NEGATIVE_INDICES = True
# Mates this close along the reference may be joined by a deletion, and are worth a search.
SEARCH_DISTANCE = 30_000
# The best few alignments of each read look for their mate nearby.
MAX_RESCUES = 2
NOT_PAIRED = -1
UNMAPPED = -1


class FragmentModel(NamedTuple):
    mean: float
    deviation: float
    longest: int


class Choice(NamedTuple):
    first: int  # alignment numbers, or UNMAPPED
    second: int
    length: int  # of the fragment, or NOT_PAIRED
    penalty: int


def make_lengths() -> Array:
    """Fragment lengths, by alignment of the first mate and of the second."""
    return np.zeros((MAX_ALIGNMENTS, MAX_ALIGNMENTS), np.int64)


@inline
def outer_end(read: Read, number: int) -> tuple[int, int]:
    """The handle and position of an alignment's first base, which is an end of the fragment."""
    return wide(read.steps[number, 0]), read.positions[number, read.alignments[number].start]


@inline
def unmapped_penalty(read: Read) -> int:
    """A read without alignments is as good as clipped away."""
    return min(read.state[0].best, read.state[0].length)


@inline
def length_penalty(model: FragmentModel, length: int) -> int:
    """Mild for short fragments, since distances in a graph are those of its shortest walks."""
    deviations = (length - model.mean) / model.deviation
    return min(int(deviations * deviations / 2), MISMATCH if deviations < 0 else UNPAIRED - MISMATCH)


@routine
def _measure(
    text: Text,
    places: Array,
    model: FragmentModel,
    reads: tuple[Read, Read],
    done: tuple[int, int],
    lengths: Array,
    reach: Reach,
) -> None:
    """Fill in the fragment lengths of the alignments that came after the first `done` of each mate."""
    first, second = reads
    for one in range(first.state[0].count):
        handle, position = outer_end(first, one)
        projected, is_explored = project(text, places, handle, position), False
        for other in range(done[1] if one < done[0] else 0, second.state[0].count):
            mate_handle, mate_position = outer_end(second, other)
            clipped = first.alignments[one].start + second.alignments[other].start + 1
            distance = project(text, places, mate_handle, mate_position) - projected
            length = (-distance if handle & 1 else distance) + clipped
            is_facing = (
                (handle ^ mate_handle) & 1 and is_plain(text, places, handle) and is_plain(text, places, mate_handle)
            )
            if not (
                is_facing
                and length > 0
                and abs(length - model.mean) <= min(4 * model.deviation, model.longest - model.mean)
            ):
                length = UNREACHED
                are_best = (
                    first.alignments[one].penalty == first.state[0].best
                    and second.alignments[other].penalty == second.state[0].best
                )
                if abs(distance) < SEARCH_DISTANCE or (
                    are_best and min(first.state[0].count, second.state[0].count) == 1
                ):
                    if not is_explored:
                        explore(text, handle, position, model.longest, reach)
                        is_explored = True
                    length = distance_to(text, reach, mate_handle ^ 1, mirror(text, mate_position)) + clipped
            lengths[one, other] = length if 0 < length <= model.longest else NOT_PAIRED


@routine
def _rescue_mates(
    text: Text,
    model: FragmentModel,
    read: Read,
    mate: Read,
    counts: tuple[int, int],
    lengths: Array,
    reach: Reach,
    aligner: Aligner,
) -> None:
    """`lengths` has a row for each of the read's alignments."""
    rescues = 0
    for penalty in (read.state[0].best, read.state[0].best + 2 * MISMATCH):
        for number in range(counts[0]):
            own = read.alignments[number].penalty
            if rescues == MAX_RESCUES or own > penalty or (penalty > read.state[0].best and own == read.state[0].best):
                continue
            is_paired = False
            for other in range(counts[1]):
                is_paired |= lengths[number, other] != NOT_PAIRED
            if not is_paired:
                handle, position = outer_end(read, number)
                explore(text, handle, position, model.longest, reach)
                rescue(text, reach, model.longest, mate, aligner)
                rescues += 1


@inline
def _tie_rank(penalty: int, tie_break: int, one: int, other: int) -> int:
    return penalty << 16 | (one * MAX_ALIGNMENTS + other + 1) * (tie_break | 1) >> 8 & 0xFFFF


@routine
def choose_single(read: Read, tie_break: int, surcharge: int) -> int:
    """The best alignment. Each one's pair penalty becomes its own plus `surcharge`."""
    chosen, chosen_rank = UNMAPPED, 1 << 62
    for number in range(read.state[0].count):
        alignment = read.alignments[number]
        alignment.pair_penalty = alignment.penalty + surcharge
        rank = _tie_rank(alignment.penalty, tie_break, 0, number)
        if rank < chosen_rank:
            chosen, chosen_rank = number, rank
    return chosen


@inline
def pair_penalty(model: FragmentModel, reads: tuple[Read, Read], lengths: Array, one: int, other: int) -> int:
    return (
        reads[0].alignments[one].penalty
        + reads[1].alignments[other].penalty
        + length_penalty(model, lengths[one, other])
    )


@routine
def choose_pair(
    text: Text,
    places: Array,
    model: FragmentModel,
    reads: tuple[Read, Read],
    tie_break: int,
    lengths: Array,
    reach: Reach,
    aligner: Aligner,
) -> Choice:
    first, second = reads
    counts = first.state[0].count, second.state[0].count
    _measure(text, places, model, reads, (wide(0), wide(0)), lengths, reach)
    if counts != (1, 1) or lengths[0, 0] == NOT_PAIRED:
        _rescue_mates(text, model, first, second, counts, lengths, reach, aligner)
        _rescue_mates(text, model, second, first, (counts[1], counts[0]), lengths.T, reach, aligner)
        _measure(text, places, model, reads, counts, lengths, reach)

    one = choose_single(first, tie_break, unmapped_penalty(second) + UNPAIRED)
    other = choose_single(second, tie_break, unmapped_penalty(first) + UNPAIRED)
    choice = Choice(one, other, wide(NOT_PAIRED), unmapped_penalty(first) + unmapped_penalty(second) + UNPAIRED)
    chosen_rank = choice.penalty + 1 << 16
    for one in range(first.state[0].count):
        for other in range(second.state[0].count):
            if lengths[one, other] != NOT_PAIRED:
                penalty = pair_penalty(model, reads, lengths, one, other)
                first.alignments[one].pair_penalty = min(first.alignments[one].pair_penalty, penalty)
                second.alignments[other].pair_penalty = min(second.alignments[other].pair_penalty, penalty)
                rank = _tie_rank(penalty, tie_break, one, other)
                if rank < chosen_rank:
                    choice, chosen_rank = Choice(one, other, lengths[one, other], penalty), rank
    return choice
