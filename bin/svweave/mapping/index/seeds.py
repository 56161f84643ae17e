"""The seed index: each syncmer of the graph's haplotypes, once per graph position, in hashed buckets."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.jit import inline, wide, words
from svweave.jit.machine import lowest_bit
from svweave.mapping.index.text import Text, mirror

NO_NEGATIVE_INDICES = True
# An entry is a fingerprint of the k-mer above the position of its middle base, on the strand that spells it.
POSITION_BITS = 40
POSITION_MASK = (1 << POSITION_BITS) - 1
_FINGERPRINT_MASK = (1 << 63 - POSITION_BITS) - 1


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
    count = high - low
    while count > 0:
        # By arithmetic, since a branch here cannot be predicted.
        low, count = low + (count + 1 >> 1) * (entries[low + (count >> 1)] < value), count >> 1
    return low


@inline
def look_up(index: SeedIndex, seed: Row) -> None:
    """Set the seed's range of entries."""
    bucket = bucket_of(seed.key, index.bucket_bits)
    start, end = wide(index.bucket_start[bucket]), wide(index.bucket_start[bucket + 1])
    lowest = fingerprint(seed.key) << POSITION_BITS
    if end - start <= words.WIDTH:
        entries = words.load_first(index.entries, start, end - start)
        seed.first = start + lowest_bit(~words.below(entries, lowest))
        seed.count = start + lowest_bit(~words.below(entries, lowest | POSITION_MASK)) - seed.first
    else:
        seed.first = first_at_least(index.entries, start, end, lowest)
        seed.count = first_at_least(index.entries, seed.first, end, lowest | POSITION_MASK) - seed.first


@inline
def hit_position(text: Text, index: SeedIndex, seed: Row, number: int) -> int:
    """Where the seed's middle base lies, on the strand that the read runs along."""
    position = index.entries[seed.first + number] & POSITION_MASK
    return position + seed.is_flipped * (mirror(text, position) - position)
