"""Align the bases between two anchors from end to end, with minimap2's two-part gap costs."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel

MISMATCH = 4
# A gap costs the lesser of these: to open it, and for each base.
SHORT_OPEN, SHORT_EXTEND, LONG_OPEN, LONG_EXTEND = 6, 2, 26, 1
# The table reaches beyond the diagonals of its two corners by an eighth of the shorter side, within these bounds.
MIN_BAND, MAX_BAND = 12, 100
_LOWEST = -(1 << 29)


class Blocks(NamedTuple):
    """Gapless stretches as rows of query position, target position and length; and how many there are."""

    rows: Array
    filled: Array


@inline
def add_block(blocks: Blocks, query: int, target: int, length: int) -> None:
    rows, last = blocks.rows, blocks.filled[0] - 1
    if last >= 0 and rows[last, 0] + rows[last, 2] == query and rows[last, 1] + rows[last, 2] == target:
        rows[last, 2] += length
    elif length > 0:
        rows[last + 1, 0], rows[last + 1, 1], rows[last + 1, 2] = query, target, length
        blocks.filled[0] += 1


@inline
def gap_cost(length: int) -> int:
    return min(SHORT_OPEN + SHORT_EXTEND * length, LONG_OPEN + LONG_EXTEND * length) if length else 0


@inline
def _band(query_length: int, target_length: int) -> int:
    return min(max(min(query_length, target_length) // 8, MIN_BAND), MAX_BAND)


@inline
def table_width(query_length: int, target_length: int) -> int:
    return min(target_length, abs(target_length - query_length) + 2 * _band(query_length, target_length)) + 1


@kernel
def align_ends(query: Array, target: Array, match: int) -> Array:
    """The blocks, last first. Among equals, gaps lie leftmost."""
    rows, columns, width = len(query), len(target), table_width(len(query), len(target))
    lowest = min(0, columns - rows) - _band(rows, columns)
    # By cell: which of five states is best, and a bit for each of the four gaps that goes on from its neighbour
    trace = np.empty((rows + 1, width), np.uint8)
    best, short_up, long_up = np.full((3, columns + 2), _LOWEST, np.int32)
    for column in range(width):
        best[column] = -gap_cost(column)
    for row in range(1, rows + 1):
        first = min(max(0, row + lowest), columns + 1 - width)
        diagonal, left, short_left, long_left = best[max(first - 1, 0)], _LOWEST, _LOWEST, _LOWEST
        if first == 0:
            best[0] = left = -gap_cost(row)
        else:
            best[first - 1] = _LOWEST
        code = query[row - 1] if query[row - 1] < 4 else 255
        for column in range(max(first, 1), first + width):
            above, score, state = best[column], diagonal + (match if target[column - 1] == code else -MISMATCH), 0
            flags = (short_up[column] > above - SHORT_OPEN) << 3 | (long_up[column] > above - LONG_OPEN) << 4
            flags |= (short_left > left - SHORT_OPEN) << 5 | (long_left > left - LONG_OPEN) << 6
            one = short_up[column] = max(short_up[column], above - SHORT_OPEN) - SHORT_EXTEND
            other = long_up[column] = max(long_up[column], above - LONG_OPEN) - LONG_EXTEND
            short_left = max(short_left, left - SHORT_OPEN) - SHORT_EXTEND
            long_left = max(long_left, left - LONG_OPEN) - LONG_EXTEND
            state, score = 1 if one > score else state, max(score, one)
            state, score = 2 if other > score else state, max(score, other)
            state, score = 3 if short_left > score else state, max(score, short_left)
            state, score = 4 if long_left > score else state, max(score, long_left)
            trace[row, column - first], best[column], left, diagonal = flags | state, score, score, above
    found, count, row, column, state = np.empty((min(rows, columns) + 1, 3), np.int64), 0, rows, columns, 0
    while row > 0 and column > 0:
        cell = trace[row, column - min(max(0, row + lowest), columns + 1 - width)]
        state = state if state else cell & 7
        if state == 0:
            if count == 0 or found[count - 1, 0] != row or found[count - 1, 1] != column:
                found[count, 2], count = 0, count + 1
            found[count - 1, 0], found[count - 1, 1] = row - 1, column - 1
            found[count - 1, 2] += 1
        row, column = row - (state <= 2), column - (state == 0 or state > 2)
        state = state if state and cell >> state + 2 & 1 else 0
    return found[:count]
