"""Sort short arrays in place, without allocating."""

from svweave.arrays import Array
from svweave.jit import routine, words

NO_NEGATIVE_INDICES = True
MAX_RANKED = 512


@routine
def shell_sort(values: Array) -> None:
    gap = 1
    while gap < len(values) // 3:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, len(values)):
            value, hole = values[index], index
            while hole >= gap and values[hole - gap] > value:
                values[hole] = values[hole - gap]
                hole -= gap
            values[hole] = value
        gap //= 3


@routine
def rank_sort(values: Array) -> None:
    """Up to MAX_RANKED distinct values, within ±2⁶². Comparing all pairs is faster here than a mispredicted branch."""
    unsorted, ranks = words.on_stack(MAX_RANKED), words.on_stack(MAX_RANKED)
    for index in range(len(values)):
        unsorted[index] = values[index]
    for first in range(0, len(values), words.WIDTH):
        negated, lower = words.times(words.load(unsorted, first), -1), words.ramp(0, 0)
        for index in range(len(values)):
            lower = words.add(lower, words.right(words.add(negated, unsorted[index]), 63))
        words.store(ranks, first, lower)
    for index in range(len(values)):
        values[ranks[index]] = unsorted[index]
