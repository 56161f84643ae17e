"""The GBWT of Sirén et al. (2020): for each node, where the paths through it go next.

The kernels check every value that they read, since it may come from a damaged file.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel, routine, wide

DAMAGED = -1
_MAX_VALUE = 1 << 31


class Records(NamedTuple):
    """Record 0 starts the paths. Record r above that is a strand of node (r - 1) // 2, reversed if r is even."""

    start: Array
    data: Array
    offset: int  # a record's own number for a node is larger by this


class Runs(NamedTuple):
    """Visits of a record that go on together."""

    first: Array  # by record
    visit: Array  # the run's first
    record: Array  # that it leads to
    next_visit: Array  # there


@inline
def _byte_code(records: Records, at: int, end: int) -> tuple[int, int]:
    """The value and where it ends; past `end` if it does not fit."""
    value = shift = 0
    while at < end and shift < 35:
        value, at = value | (wide(records.data[at]) & 127) << shift, at + 1
        if records.data[at - 1] < 128:
            return (value, at) if value < _MAX_VALUE else (0, end + 1)
        shift += 7
    return 0, end + 1


@routine
def _header(records: Records, number: int, targets: Array, ranks: Array) -> tuple[int, int]:
    """Fills in the edges, as far as there is room. Returns their number, and where the runs start."""
    end, node = records.start[number + 1], 0
    count, at = _byte_code(records, records.start[number], end)
    for edge in range(count):
        step, at = _byte_code(records, at, end)
        rank, at = _byte_code(records, at, end)
        node += step
        target = node - records.offset if node else 0
        if at > end or (node and not 0 < target < len(records.start) - 1):
            return DAMAGED, at
        if edge < len(targets):
            targets[edge], ranks[edge] = target, rank
    return (count, at) if at <= end else (DAMAGED, at)


@kernel
def edges_of(records: Records, numbers: Array) -> tuple[Array, int]:
    """Edge × (record, record), without the paths' starts and ends; and the first damaged record, or -1."""
    total, nothing = 0, np.zeros(0, np.int64)
    for number in numbers:
        count = _header(records, number, nothing, nothing)[0]
        if count == DAMAGED:
            return np.zeros((0, 2), np.int64), number
        total += count
    edges, targets, ranks = np.empty((total, 2), np.int64), np.empty(total, np.int64), np.empty(total, np.int64)
    filled = 0
    for number in numbers:
        for edge in range(_header(records, number, targets, ranks)[0]):
            edges[filled, 0], edges[filled, 1] = number, targets[edge]
            filled += targets[edge] > 0
    return edges[:filled], -1


@kernel
def runs_of(records: Records, numbers: Array) -> tuple[Runs, int]:
    """Of these records, each closed by a run that leads nowhere; and the first damaged record, or -1."""
    room, nothing = len(numbers), np.zeros(0, np.int64)
    most = 0
    for number in numbers:
        count, at = _header(records, number, nothing, nothing)
        room, most = room + max(0, records.start[number + 1] - at), max(most, count)
    runs = Runs(
        np.zeros(len(numbers) + 1, np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
    )
    targets, ranks, filled = np.empty(most, np.int64), np.empty(most, np.int64), 0
    for place in range(len(numbers)):
        end, visit = records.start[numbers[place] + 1], 0
        count, at = _header(records, numbers[place], targets, ranks)
        while count > 0 and at < end:
            if count < 255:
                length, edge = divmod(wide(records.data[at]), count)
                more, at = _byte_code(records, at + 1, end) if length + 1 >= 256 // count else (0, at + 1)
            else:
                edge, at = _byte_code(records, at, end)
                length = 0
                more, at = _byte_code(records, at, end)
            if edge >= count or at > end or visit + length + more >= _MAX_VALUE - 1:
                return runs, numbers[place]
            runs.visit[filled], runs.record[filled], runs.next_visit[filled] = visit, targets[edge], ranks[edge]
            filled, visit = filled + 1, visit + length + more + 1
            ranks[edge] += length + more + 1
        if count == DAMAGED:
            return runs, numbers[place]
        runs.visit[filled], runs.record[filled] = visit, DAMAGED
        runs.first[place + 1] = filled = filled + 1
    return runs, -1


@inline
def _onward(runs: Runs, place: int, visit: int) -> tuple[int, int]:
    low, high = runs.first[place], runs.first[place + 1] - 1
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if runs.visit[middle] <= visit else (low, middle - 1)
    return wide(runs.record[low]), runs.next_visit[low] + visit - runs.visit[low]


@kernel
def first_visits(starts: Runs, paths: int) -> Array:
    """Path × (record, visit), from the runs of record 0. Each path is stored in both directions."""
    visits = np.empty((paths, 2), np.int64)
    for path in range(paths):
        visits[path, 0], visits[path, 1] = _onward(starts, 0, 2 * path)
    return visits


@kernel
def follow(runs: Runs, place_of: Array, record: int, visit: int, most: int) -> Array:
    """The places of a path's records. Empty if it leaves those that have one, or takes more than so many steps."""
    steps, count = np.empty(1 << 10, np.int32), 0
    while record:
        if record == DAMAGED or place_of[record] < 0 or count == most:
            return steps[:0]
        if count == len(steps):
            steps = np.concatenate((steps, steps))
        steps[count], count = place_of[record], count + 1
        record, visit = _onward(runs, wide(place_of[record]), visit)
    return steps[:count].copy()
