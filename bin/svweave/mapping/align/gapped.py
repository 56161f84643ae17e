"""Extension with affine gaps across nodes.

Each graph base adds a column of penalties, one for each number of read bases consumed, computed 16 at
a time. Only blocks that can still beat the best finished alignment, and lie within MAX_DROP of their
own walk's best, are carried on. Where walks meet, their columns merge; a cycle is simply unrolled.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, lanes, routine, wide
from svweave.jit.lanes import INFINITE, WIDTH
from svweave.jit.machine import highest_bit, lowest_bit
from svweave.mapping.align.gapless import Side
from svweave.mapping.align.scoring import CHEAPEST_GAP, CLIP, DELETED_BASE, GAP_OPEN, INSERTED_BASE, MAX_DROP, MISMATCH
from svweave.mapping.index.text import Text, base_at, handle_span

NO_NEGATIVE_INDICES = True
# The search stops with its best so far at these limits, which only tangles of short cycles reach.
_MAX_COLUMNS = 1 << 14
_MAX_CELLS = 1 << 22
_MAX_PENDING = 1 << 10
_MAX_BLOCKS = MAX_READ_LENGTH // WIDTH + 1
# A block holds its 16 best penalties, then the 16 that end in a deletion.
_BLOCK = 2 * WIDTH
_NONE = -1
_COLUMN = np.dtype(
    [
        ("position", "i8"),
        ("cells", "i8"),  # where block 0 would lie
        ("previous", "i4"),
        ("other", "i4"),  # a merged column has two parents and no base of its own
        ("entered", "i4"),  # the handle, where this is its first base
        ("best_total", "i4"),  # of the alignments that end on the way here
        ("low", "i2"),  # the blocks that are alive
        ("high", "i2"),
        ("stored_low", "i2"),
        ("stored_high", "i2"),
    ]
)
_PENDING = np.dtype([("start", "i8"), ("handle", "i4"), ("column", "i4")])


class GappedScratch(NamedTuple):
    columns: Array
    cells: Array
    tail: Array  # by read bases consumed: the cost of stopping there
    pending: Array


def make_gapped_scratch() -> GappedScratch:
    tail = np.zeros(_MAX_BLOCKS * WIDTH, np.uint16)
    return GappedScratch(
        np.zeros(_MAX_COLUMNS, _COLUMN), np.zeros(_MAX_CELLS, np.uint16), tail, np.zeros(_MAX_PENDING, _PENDING)
    )


@inline
def _cell(cells: Array, column: Row, consumed: int, plane: int) -> int:
    block = consumed // WIDTH
    if block < column.stored_low or block >= column.stored_high:
        return INFINITE
    return wide(cells[column.cells + block * _BLOCK + plane + consumed % WIDTH])


@inline
def _open_column(length: int, bound: int, scratch: GappedScratch) -> None:
    """Column 0: the anchor, followed by nothing or by an insertion."""
    for consumed in range((length // WIDTH + 1) * WIDTH):
        scratch.tail[consumed] = length - consumed + CLIP if consumed < length else INFINITE
    scratch.tail[length] = 0
    longest = max(0, min(length, (bound - GAP_OPEN) // INSERTED_BASE, MAX_DROP))
    column = scratch.columns[0]
    column.cells, column.previous, column.other, column.entered = 0, _NONE, _NONE, _NONE
    column.low = column.stored_low = 0
    column.high = column.stored_high = min(longest + 1, length) // WIDTH + 1
    column.best_total = length + CLIP
    for block in range(column.high):
        first = GAP_OPEN + INSERTED_BASE * (block * WIDTH - 1)
        lanes.store(scratch.cells, block * _BLOCK, lanes.add(lanes.fill(first), lanes.ramp(INSERTED_BASE)))
        lanes.store(scratch.cells, block * _BLOCK + WIDTH, lanes.fill(INFINITE))
    scratch.cells[0] = 0


@inline
def _advance(query: Array, base: int, bound: int, before: Row, column: Row, used: int, scratch: GappedScratch) -> int:
    """Fill `column` from the one before it. Returns the best total of the alignments that end in it."""
    cells, infinite = scratch.cells, lanes.fill(INFINITE)
    source, low, high = before.cells, wide(before.low), wide(before.high)
    target, last_block = used - low * _BLOCK, len(query) // WIDTH
    penalty_limit, total_limit = lanes.fill(bound), lanes.fill(before.best_total + MAX_DROP + 1)
    above, carried, totals = infinite, infinite, infinite
    first_alive, last_alive, block = INFINITE, _NONE, low
    while True:
        previous, deleting = infinite, infinite
        if block < high:
            previous = lanes.load(cells, source + block * _BLOCK)
            deleting = lanes.add(lanes.load(cells, source + block * _BLOCK + WIDTH), lanes.fill(DELETED_BASE))
            deleting = lanes.least(deleting, lanes.add(previous, lanes.fill(CHEAPEST_GAP)))
        substitution = lanes.mismatch_costs(query, block * WIDTH - 1, base, lanes.fill(MISMATCH))
        penalties = lanes.least(deleting, lanes.add(lanes.shift(above, previous, 1), substitution))
        # Insertions run down the column: a running minimum in four doubling steps.
        run = lanes.least(penalties, lanes.add(lanes.shift(infinite, penalties, 1), lanes.fill(INSERTED_BASE)))
        run = lanes.least(run, lanes.add(lanes.shift(infinite, run, 2), lanes.fill(2 * INSERTED_BASE)))
        run = lanes.least(run, lanes.add(lanes.shift(infinite, run, 4), lanes.fill(4 * INSERTED_BASE)))
        run = lanes.least(run, lanes.add(lanes.shift(infinite, run, 8), lanes.fill(8 * INSERTED_BASE)))
        run = lanes.least(run, lanes.add(carried, lanes.ramp(INSERTED_BASE)))
        penalties = lanes.least(penalties, lanes.add(run, lanes.fill(GAP_OPEN)))
        lanes.store(cells, target + block * _BLOCK, penalties)
        lanes.store(cells, target + block * _BLOCK + WIDTH, deleting)
        ending = lanes.add(penalties, lanes.load(scratch.tail, block * WIDTH))
        totals = lanes.least(totals, ending)
        alive = lanes.below(penalties, penalty_limit) & lanes.below(ending, total_limit)
        if alive:
            first_alive, last_alive = min(first_alive, block), block * WIDTH + highest_bit(alive)
        above, carried, block = previous, lanes.spread_top(run), block + 1
        if block > last_block or (block >= high and last_alive != block * WIDTH - 1):
            break
    column.cells, column.stored_low, column.stored_high = target, low, block
    column.low, column.high = 0, 0
    if last_alive != _NONE:
        column.low, column.high = first_alive, min(last_alive + 1, len(query)) // WIDTH + 1
    return lanes.smallest(totals)


@inline
def _merge(first: int, second: int, column: Row, used: int, scratch: GappedScratch) -> None:
    one, other, cells = scratch.columns[first], scratch.columns[second], scratch.cells
    column.previous, column.other, column.entered = first, second, _NONE
    column.low = column.stored_low = min(one.low, other.low)
    column.high = column.stored_high = max(one.high, other.high)
    column.best_total = min(one.best_total, other.best_total)
    column.cells = used - column.low * _BLOCK
    for offset in range(column.low * _BLOCK, column.high * _BLOCK, WIDTH):
        merged = lanes.fill(INFINITE)
        if one.low * _BLOCK <= offset < one.high * _BLOCK:
            merged = lanes.load(cells, one.cells + offset)
        if other.low * _BLOCK <= offset < other.high * _BLOCK:
            merged = lanes.least(merged, lanes.load(cells, other.cells + offset))
        lanes.store(cells, column.cells + offset, merged)


@inline
def _is_full(column_count: int, used: int) -> bool:
    return column_count == _MAX_COLUMNS or used + _MAX_BLOCKS * _BLOCK > _MAX_CELLS


@routine
def fill_gapped(
    text: Text, query: Array, handle: int, position: int, bound: int, scratch: GappedScratch
) -> tuple[int, int]:
    """The best penalty below `bound` and the column where it ends, or `bound` and -1.

    `query` must be a view with one readable byte before it and STRIDE behind it.
    """
    columns, pending = scratch.columns, scratch.pending
    _open_column(len(query), bound, scratch)
    best_column, current, column_count, waiting = _NONE, 0, 1, 0
    used, entered = wide(columns[0].high * _BLOCK), _NONE
    end = handle_span(text, handle)[1]
    while True:
        while position < end and columns[current].high:
            if _is_full(column_count, used):
                return bound, best_column
            before, column = columns[current], columns[column_count]
            total = _advance(query, base_at(text, position), bound, before, column, used, scratch)
            column.position, column.previous, column.other, column.entered = position, current, _NONE, entered
            column.best_total = min(before.best_total, total)
            if total < bound:
                bound, best_column = total, column_count
            used = column.cells + column.stored_high * _BLOCK
            current, column_count, position, entered = column_count, column_count + 1, position + 1, _NONE
        for edge in range(text.edge_start[handle], text.edge_start[handle + 1] if columns[current].high else 0):
            slot = 0
            while slot < waiting and pending[slot].handle != text.edge_to[edge]:
                slot += 1
            if slot == _MAX_PENDING or _is_full(column_count, used):
                return bound, best_column
            if slot < waiting:
                _merge(pending[slot].column, current, columns[column_count], used, scratch)
                used = columns[column_count].cells + columns[column_count].high * _BLOCK
                pending[slot].column, column_count = column_count, column_count + 1
            else:
                pending[slot].handle, pending[slot].column = text.edge_to[edge], current
                pending[slot].start = handle_span(text, text.edge_to[edge])[0]
                waiting += 1
        if waiting == 0:
            return bound, best_column
        # Positions rise along the graph, so the lowest node has all its inputs unless it is in a cycle.
        lowest = 0
        for slot in range(1, waiting):
            if pending[slot].start < pending[lowest].start:
                lowest = slot
        handle, current = wide(pending[lowest].handle), wide(pending[lowest].column)
        waiting -= 1
        pending[lowest] = pending[waiting]
        (position, end), entered = handle_span(text, handle), handle


@inline
def _insertion_start(cells: Array, column: Row, end: int, value: int) -> int:
    start = end - 1
    while start > 0 and _cell(cells, column, start, 0) + GAP_OPEN + INSERTED_BASE * (end - start) != value:
        start -= 1
    return start


@routine
def trace_back(
    text: Text, query: Array, last: int, penalty: int, scratch: GappedScratch, side: Side
) -> tuple[int, int, int, int]:
    """Write the alignment that ends in column `last`.

    Returns the read bases aligned, steps, matches and deleted bases.
    """
    columns, cells = scratch.columns, scratch.cells
    column, consumed = columns[last], 0
    for block in range(column.stored_low, column.stored_high):
        ending = lanes.add(lanes.load(cells, column.cells + block * _BLOCK), lanes.load(scratch.tail, block * WIDTH))
        reaching = lanes.below(ending, lanes.fill(penalty + 1))
        if reaching:
            consumed = block * WIDTH + lowest_bit(reaching)
    length, matches, deleted, step_count, plane, current = consumed, 0, 0, 1, 0, last
    while columns[current].previous != _NONE:
        here = columns[current]
        value, before = _cell(cells, here, consumed, plane), columns[here.previous]
        if here.other != _NONE:
            current = here.previous if _cell(cells, before, consumed, plane) == value else here.other
            continue
        is_match = query[max(consumed - 1, 0)] == base_at(text, here.position)
        if plane == 0 and _cell(cells, before, consumed - 1, plane) + MISMATCH * (not is_match) == value:
            consumed, matches = consumed - 1, matches + is_match
            side.positions[consumed] = here.position
        elif _cell(cells, here, consumed, WIDTH) == value:
            deleted += 1
            plane = 0 if _cell(cells, before, consumed, 0) + CHEAPEST_GAP == value else WIDTH
        else:
            opened = _insertion_start(cells, here, consumed, value)
            side.positions[opened:consumed] = _NONE
            consumed = opened
            continue
        if here.entered != _NONE:
            side.steps[step_count] = here.entered
            step_count += 1
        current = here.previous
    side.positions[:consumed] = _NONE
    for step in range(1, (step_count + 1) // 2):
        side.steps[step], side.steps[step_count - step] = side.steps[step_count - step], side.steps[step]
    return length, step_count, matches, deleted
