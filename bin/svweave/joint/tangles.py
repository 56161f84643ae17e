"""Two learned states may each be one founder up to some place, and the other from there on.

Expectation and maximisation does not get out of that. It shows as most of their copies changing over at one place.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from svweave.arrays import Array

# A sample's pair of states is relied on where it has this probability, and stays the same for so many blocks each way.
SURE, STEADY_BLOCKS = 0.9, 6
# So many more copies have to change over than to stay.
MIN_CHANGED = 3


def _nearest_sure(pairs: Array, probabilities: Array) -> tuple[Array, Array]:
    """Sample × boundary between blocks: the last block before it that is relied on, and the first after it."""
    blocks = np.arange(pairs.shape[1])
    changes = np.cumsum(np.pad((pairs[:, 1:] != pairs[:, :-1]).any(axis=2), ((0, 0), (1, 0))), axis=1)
    low, high = (np.clip(blocks + step, 0, blocks[-1]) for step in (-STEADY_BLOCKS, STEADY_BLOCKS))
    is_sure = (probabilities >= SURE) & (changes[:, low] == changes[:, high])
    before = np.maximum.accumulate(np.where(is_sure, blocks, -1), axis=1)
    after = np.minimum.accumulate(np.where(is_sure, blocks, len(blocks))[:, ::-1], axis=1)[:, ::-1]
    return before[:, :-1], after[:, 1:]


def _tangles(excess: Array, before: Array, after: Array) -> Iterator[int]:
    """The blocks from which on two states change places. `excess` is the first's copies over the second's."""
    excess = np.pad(excess, ((0, 0), (0, 1)))  # for a sample that has no sure block on one side
    changed = -np.clip(np.take_along_axis(excess, before, 1) * np.take_along_axis(excess, after, 1), -2, 2)
    while (totals := changed.sum(axis=0)).max(initial=0) >= MIN_CHANGED:
        first = int(totals.argmax())
        boundary = first + int(np.argmax(np.append(totals[first:], 0) < totals[first])) // 2
        changed[before == before[:, [boundary]]] *= -1
        yield boundary + 1


def untangled(pairs: Array, probabilities: Array, learned: Array) -> Array:
    """Block × learned state: which state has been learned in its place there. `pairs` is sample × block × 2."""
    copies = np.stack([(pairs == state).sum(axis=2, dtype=np.int8) for state in learned.tolist()])
    sources, sure = np.tile(np.arange(len(learned)), (pairs.shape[1], 1)), _nearest_sure(pairs, probabilities)
    for one, other in combinations(range(len(learned)), 2):
        for block in _tangles(copies[one] - copies[other], *sure):
            copies[[one, other], :, block:] = copies[[other, one], :, block:]
            sources[block:, [one, other]] = sources[block:, [other, one]]
    return sources
