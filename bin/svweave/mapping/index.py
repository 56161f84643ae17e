"""The seed index: each syncmer of the graph's haplotypes, once per graph position, in hashed buckets."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.jit import inline, wide
from svweave.mapping.text import Text, mirror

# An entry is a fingerprint of the k-mer above the position of its middle base, on the strand that spells it.
POSITION_BITS = 40
POSITION_MASK = (1 << POSITION_BITS) - 1
_FINGERPRINT_MASK = (1 << 63 - POSITION_BITS) - 1
_LINEAR_SEARCH = 8


class SeedIndex(NamedTuple):
    k: int
    bucket_bits: int
    bucket_start: Array
    entries: Array


@inline
def bucket_of(key: int, bucket_bits: int) -> int:
    return wide(key >> np.uint64(64 - bucket_bits))


@inline
def fingerprint(key: int) -> int:
    return wide(key >> np.uint64(8)) & _FINGERPRINT_MASK


@inline
def first_at_least(entries: Array, low: int, high: int, value: int) -> int:
    while high - low > _LINEAR_SEARCH:
        middle = (low + high) >> 1
        if entries[middle] < value:
            low = middle + 1
        else:
            high = middle
    while low < high and entries[low] < value:
        low += 1
    return low


@inline
def look_up(index: SeedIndex, seed: Row) -> None:
    """Set the seed's range of entries."""
    bucket = bucket_of(seed.key, index.bucket_bits)
    end, lowest = wide(index.bucket_start[bucket + 1]), fingerprint(seed.key) << POSITION_BITS
    seed.first = first_at_least(index.entries, wide(index.bucket_start[bucket]), end, lowest)
    seed.count = first_at_least(index.entries, seed.first, end, lowest | POSITION_MASK) - seed.first


@inline
def hit_position(text: Text, index: SeedIndex, seed: Row, number: int) -> int:
    """Where the seed's middle base lies, on the strand that the read runs along."""
    position = index.entries[seed.first + number] & POSITION_MASK
    return mirror(text, position) if seed.is_flipped else position
