"""Extension without gaps: a depth-first search over the graph's branches, 32 bases to a comparison."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, routine, wide, words
from svweave.jit.machine import STRIDE, lowest_bit
from svweave.mapping.align.scoring import CHEAPEST_GAP, CLIP, MISMATCH
from svweave.mapping.index.text import Text, base_at, differing_bases, handle_span

NO_NEGATIVE_INDICES = True
# Deleted bases cost at least 1 each and never more than clipping, which bounds an alignment's nodes.
MAX_STEPS = 2 * MAX_READ_LENGTH + 4 * CLIP
# The first descent gives up early; gapped alignment follows it anyway.
_GIVE_UP_DROP = 20
_MAX_VISITS = 4 * MAX_STEPS
_BRANCH = np.dtype([("handle", "i4"), ("consumed", "i4"), ("penalty", "i4"), ("depth", "i4")])


class Side(NamedTuple):
    """An alignment from an anchor to one end of the read. `steps` start with the anchor's handle."""

    steps: Array
    positions: Array  # by read base, only if it has gaps; -1 where inserted


class Gapless(NamedTuple):
    penalty: int
    length: int  # read bases aligned
    step_count: int
    end: int  # the position after the last of them
    exact: int  # bases that match from the anchor on, before any edge
    is_optimal: bool


class GaplessScratch(NamedTuple):
    branches: Array
    trail: Array


def make_side() -> Side:
    return Side(np.zeros(MAX_STEPS, np.int32), np.zeros(MAX_READ_LENGTH, np.int64))


def make_gapless_scratch() -> GaplessScratch:
    return GaplessScratch(np.zeros(MAX_STEPS, _BRANCH), np.zeros(MAX_STEPS, np.int32))


@routine
def extend_gapless(
    text: Text, query: Array, handle: int, position: int, scratch: GaplessScratch, side: Side
) -> Gapless:
    """Align `query` from `position` on.

    After one greedy descent, only branches that could beat every gapped alignment are tried.
    `query` must be a view with STRIDE readable bytes behind it.
    """
    length = len(query)
    best, best_length, best_depth, best_end = (length + CLIP if length else 0), 0, 0, position
    side.steps[0] = handle
    consumed = penalty = depth = waiting = visits = exact = 0
    limit = best
    end = handle_span(text, handle)[1]
    while True:
        is_improved = False
        while True:
            scratch.trail[depth] = handle
            visits += 1
            while position < end and consumed < length and penalty < limit:
                count = min(end - position, length - consumed, STRIDE)
                differences = differing_bases(text, position, query, consumed) & (1 << count) - 1
                run = lowest_bit(differences) if differences else count
                position, consumed = position + run, consumed + run
                exact = exact if depth | penalty else consumed
                total = penalty + (length - consumed + CLIP if consumed < length else 0)
                if run and total < best:
                    best, best_length, best_depth, best_end, is_improved = total, consumed, depth, position, True
                if differences:
                    position, consumed, penalty = position + 1, consumed + 1, penalty + MISMATCH
                    if consumed == length and penalty < best:
                        best, best_length, best_depth, best_end, is_improved = penalty, consumed, depth, position, True
                    if total > best + _GIVE_UP_DROP:
                        limit = min(limit, CHEAPEST_GAP)
            first, last = wide(text.edge_start[handle]), wide(text.edge_start[handle + 1])
            if consumed == length or penalty >= limit or first == last:
                break
            chosen = first
            if last - first > 1:
                while (
                    chosen < last - 1 and base_at(text, handle_span(text, text.edge_to[chosen])[0]) != query[consumed]
                ):
                    chosen += 1
                if penalty < CHEAPEST_GAP:
                    for edge in range(first, last):
                        if edge != chosen and waiting == len(scratch.branches):
                            visits = _MAX_VISITS
                        elif edge != chosen:
                            branch = scratch.branches[waiting]
                            branch.handle, branch.consumed = text.edge_to[edge], consumed
                            branch.penalty, branch.depth = penalty, depth + 1
                            waiting += 1
            handle, depth = wide(text.edge_to[chosen]), depth + 1
            position, end = handle_span(text, handle)
        if is_improved:
            for step in range(best_depth + 1):
                side.steps[step] = scratch.trail[step]
        # With two mismatches or more, a gap may be better and the gapped search has to run in any case.
        limit = min(best, CHEAPEST_GAP)
        while waiting and scratch.branches[waiting - 1].penalty >= limit:
            waiting -= 1
        if waiting == 0 or visits >= _MAX_VISITS:
            is_optimal = best <= CHEAPEST_GAP and visits < _MAX_VISITS
            return Gapless(best, best_length, best_depth + 1, best_end, exact, is_optimal)
        waiting -= 1
        branch = scratch.branches[waiting]
        handle, consumed = wide(branch.handle), wide(branch.consumed)
        penalty, depth = wide(branch.penalty), wide(branch.depth)
        position, end = handle_span(text, handle)


@inline
def place_gapless(text: Text, steps: Array, step: int, position: int, positions: Array, first: int, end: int) -> None:
    """Put the read's bases from `first` to `end` along the steps, from this one on. Writes a little beyond `end`."""
    while True:
        last = min(first + handle_span(text, steps[step])[1] - position, end)
        for base in range(first, last, words.WIDTH):
            words.store(positions, base, words.ramp(position + base - first, 1))
        if last == end:
            return
        first, step = last, step + 1
        position = handle_span(text, steps[step])[0]
