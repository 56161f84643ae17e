"""Open syncmers: the k-mers whose middle (k − 4)-mer hashes below the other four, about one in five.

The choice depends on the k-mer alone, so a read and any walk that spells it agree.
"""

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, routine, words
from svweave.jit.machine import lowest_bit
from svweave.rolling import SPAN, before_start, roll, whole_kmers

NO_NEGATIVE_INDICES = True
# `key` is the hash of the canonical k-mer; `middle` the position of its middle base.
SEED = np.dtype([("key", "u8"), ("middle", "i4"), ("is_flipped", "i4"), ("first", "i8"), ("count", "i8")])
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SCRAMBLE = np.uint64(0xD6E8FEB86659FD93)


@inline
def scramble(value: int) -> int:
    mixed = np.uint64(value) * _GOLDEN
    return (mixed ^ (mixed >> np.uint64(32))) * _SCRAMBLE  # type: ignore[return-value]


@routine
def find_syncmers(codes: Array, k: int, seeds: Array) -> int:
    """Fill `seeds`, which needs room for one in two positions. `k` is odd and below 32."""
    forward, reverse = words.on_stack(SPAN), words.on_stack(SPAN)
    rolled, hashes, unknown_before, count = before_start(), words.ramp(0, 0), -1, 0
    for start in range(0, len(codes), SPAN):
        is_lowest = is_unknown = 0
        for offset in range(0, min(SPAN, len(codes) - start), words.WIDTH):
            rolled, before = roll(rolled, codes, start + offset, k), hashes
            words.store(forward, offset, rolled.forward)
            words.store(reverse, offset, rolled.reverse)
            inner = words.least(words.both(rolled.forward, (1 << 2 * (k - 4)) - 1), words.right(rolled.reverse, 8))
            hashes = words.times(words.add(inner, 1), _GOLDEN)
            older = words.least(words.shift(before, hashes, 4), words.shift(before, hashes, 3))
            others = words.least(older, words.least(words.shift(before, hashes, 1), hashes))
            is_lowest |= words.below(words.shift(before, hashes, 2), others) << offset
            is_unknown |= rolled.is_unknown << offset
        chosen, unknown_before = is_lowest & whole_kmers(unknown_before, is_unknown, k), is_unknown
        while chosen:
            offset, chosen, seed = lowest_bit(chosen), chosen & chosen - 1, seeds[count]
            seed.key, seed.middle = scramble(min(forward[offset], reverse[offset])), start + offset - k // 2
            seed.is_flipped, count = reverse[offset] < forward[offset], count + 1
    return count
