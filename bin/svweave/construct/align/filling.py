"""Turn a chain into an alignment: further anchors in its long gaps, then the bases between all anchors."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.construct.align.anchors import LOCAL_STEP, local_anchors
from svweave.construct.align.between import MISMATCH, Blocks, add_block, align_ends, gap_cost, table_width
from svweave.construct.align.chaining import Costs, best_links, link_score
from svweave.jit import inline, kernel

# A gap with more bases than this on both sides gets anchors of its own.
MAX_PLAIN_GAP = 100
# The most cells in one table. That bounds the work in a satellite: of a larger gap only the corners are aligned.
MAX_CELLS = 1 << 20
CORNER = 200
# Anchors between two such shifts may lie in a tandem repeat, off the best way through it.
MIN_DOUBTED_SHIFT, MAX_DOUBTED_BASES = 30, 500
# An alignment is cut where its score falls by so much, up to where it has risen again by so much.
MAX_DROP, MIN_RISE = 200, 30


class Scoring(NamedTuple):
    match: int
    local_k: int


@kernel
def _local_chain(query: Array, target: Array, k: int, reaches_end: bool) -> tuple[Array, Array]:
    """The best chain from the start of both; to their ends, or as far as it gains."""
    ones, others = local_anchors(query, target, k)
    costs, starting = Costs(k + LOCAL_STEP, 10, 2 if reaches_end else 10, 1 << 40), np.empty(len(ones), np.int64)
    for number in range(len(ones)):
        starting[number] = link_score(costs, ones[number], others[number])
    scores, before = best_links(ones, others, np.zeros(len(ones), np.int64), starting, costs)
    last, best = -1, link_score(costs, len(query), len(target)) if reaches_end else 0
    for number in range(len(ones)):
        rest = link_score(costs, len(query) - ones[number], len(target) - others[number]) if reaches_end else 0
        if scores[number] + rest > best:
            last, best = number, scores[number] + rest
    chain = [0 for _ in range(0)]
    while last >= 0:
        chain.append(last)
        last = before[last]
    chosen = np.array(chain)[::-1]
    return ones[chosen], others[chosen]


def extension(query: Array, target: Array, scoring: Scoring) -> tuple[Array, Array]:
    """Anchors from the start of both as far as they are alike, and a last one a little beyond."""
    ones, others = _local_chain(query, target, scoring.local_k, False)
    one, other = (ones[-1], others[-1]) if len(ones) else (0, 0)
    further = min(CORNER, len(query) - one, len(target) - other)
    return np.append(ones, one + further), np.append(others, other + further)


@inline
def _cells(query_length: int, target_length: int) -> int:
    return query_length * table_width(query_length, target_length)


@kernel
def _without_doubted(ones: Array, others: Array) -> tuple[Array, Array]:
    is_kept, first, latest = np.ones(len(ones), np.bool_), -1, -1
    for number in range(len(ones) - 1):
        if abs(ones[number + 1] - ones[number] - others[number + 1] + others[number]) >= MIN_DOUBTED_SHIFT:
            if (
                first >= 0
                and ones[number] - ones[latest + 1] <= MAX_DOUBTED_BASES
                and _cells(ones[number + 1] - ones[first], others[number + 1] - others[first]) <= MAX_CELLS
            ):
                is_kept[first + 1 : number + 1] = False
            else:
                first = number
            latest = number
    return ones[is_kept], others[is_kept]


@inline
def _is_gapless(query: Array, target: Array, one: int, other: int, length: int) -> bool:
    """So few mismatches that no pair of gaps would do better."""
    mismatches = 0
    for offset in range(length):
        mismatches += query[one + offset] != target[other + offset]
    return mismatches <= 3 + length // 50


@kernel
def _with_local_anchors(query: Array, target: Array, ones: Array, others: Array, k: int) -> tuple[Array, Array]:
    found = [(ones[0], others[0])]
    for number in range(1, len(ones)):
        one, other = ones[number - 1], others[number - 1]
        length, span = ones[number] - one, others[number] - other
        if min(length, span) > MAX_PLAIN_GAP and not (length == span and _is_gapless(query, target, one, other, span)):
            own, theirs = _local_chain(query[one : one + length], target[other : other + span], k, True)
            for index in range(len(own)):
                found.append((one + own[index], other + theirs[index]))
        found.append((ones[number], others[number]))
    both = np.array(found)
    return both[:, 0].copy(), both[:, 1].copy()


@kernel
def _add_table(blocks: Blocks, query: Array, target: Array, box: tuple[int, int, int, int], match: int) -> None:
    one, one_end, other, other_end = box
    found = align_ends(query[one:one_end], target[other:other_end], match)
    for number in range(len(found) - 1, -1, -1):
        add_block(blocks, one + found[number, 0], other + found[number, 1], found[number, 2])


@kernel
def _fill(query: Array, target: Array, ones: Array, others: Array, match: int) -> Array:
    blocks = Blocks(np.empty((1024, 3), np.int64), np.zeros(1, np.int64))
    for number in range(1, len(ones)):
        one, one_end, other, other_end = ones[number - 1], ones[number], others[number - 1], others[number]
        shorter = min(one_end - one, other_end - other)
        if len(blocks.rows) < blocks.filled[0] + shorter + 4:
            rows = np.empty((2 * blocks.filled[0] + shorter + 4, 3), np.int64)
            rows[: blocks.filled[0]] = blocks.rows[: blocks.filled[0]]
            blocks = Blocks(rows, blocks.filled)
        if one_end - one == other_end - other and _is_gapless(query, target, one, other, shorter):
            add_block(blocks, one, other, shorter)
            continue
        head = tail = 0
        while tail < shorter and query[one_end - 1 - tail] == target[other_end - 1 - tail]:
            tail += 1
        while head < shorter - tail and query[one + head] == target[other + head]:
            head += 1
        add_block(blocks, one, other, head)
        one, one_end, other, other_end = one + head, one_end - tail, other + head, other_end - tail
        if _cells(one_end - one, other_end - other) > MAX_CELLS:
            size = min(CORNER, (shorter - head - tail) // 2)
            _add_table(blocks, query, target, (one, one + size, other, other + size), match)
            _add_table(blocks, query, target, (one_end - size, one_end, other_end - size, other_end), match)
        elif head + tail < shorter:
            _add_table(blocks, query, target, (one, one_end, other, other_end), match)
        add_block(blocks, one_end, other_end, tail)
    return blocks.rows[: blocks.filled[0]]


@kernel
def _left_align(query: Array, target: Array, rows: Array) -> None:
    for number in range(1, len(rows)):
        last, row = rows[number - 1], rows[number]
        if last[0] + last[2] == row[0] or last[1] + last[2] == row[1]:
            while last[2] > 1 and query[row[0] - 1] == target[row[1] - 1]:
                last[2], row[0], row[1], row[2] = last[2] - 1, row[0] - 1, row[1] - 1, row[2] + 1


@kernel
def _alike_stretches(query: Array, target: Array, rows: Array, match: int) -> Array:
    """Rows of a start and an end on the target. A long gap counts as a short one: it may be an SV."""
    found, is_open = [(0, 0) for _ in range(0)], False
    score = peak = trough = 0
    start = peak_end = trough_end = rows[0, 1]
    for number in range(len(rows)):
        one, other, length = rows[number, 0], rows[number, 1], rows[number, 2]
        if number:
            inserted, deleted = (
                one - rows[number - 1, 0] - rows[number - 1, 2],
                other - rows[number - 1, 1] - rows[number - 1, 2],
            )
            score -= min(gap_cost(abs(inserted - deleted)), MIN_RISE) + 2 * min(inserted, deleted)
            if score <= trough:
                trough, trough_end = score, other
        for offset in range(length):
            score += match if query[one + offset] == target[other + offset] else -MISMATCH
            if score <= trough:
                trough, trough_end = score, other + offset + 1
            elif is_open and score > peak:
                peak, trough, peak_end = score, score, other + offset + 1
            elif score - trough >= MIN_RISE and (not is_open or peak - trough > MAX_DROP):
                if is_open:
                    found.append((start, peak_end))
                start, is_open, peak, trough, peak_end = trough_end, True, score, score, other + offset + 1
    if is_open:
        found.append((start, peak_end))
    stretches = np.empty((len(found), 2), np.int64)
    for number in range(len(found)):
        stretches[number, 0], stretches[number, 1] = found[number]
    return stretches


def fill_chain(query: Array, target: Array, ones: Array, others: Array, scoring: Scoring) -> tuple[Array, Array]:
    """The blocks from the first anchor up to the last, and the stretches of the target over which they are sound."""
    ones, others = _with_local_anchors(query, target, *_without_doubted(ones, others), scoring.local_k)
    rows = _fill(query, target, *_without_doubted(ones, others), scoring.match)
    if not len(rows):
        return rows, rows[:, :2]
    _left_align(query, target, rows)
    return rows, _alike_stretches(query, target, rows, scoring.match)
