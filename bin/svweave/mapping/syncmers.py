"""Open syncmers: the k-mers whose middle (k − 4)-mer hashes below the other four, about one in five.

The choice depends on the k-mer alone, so a read and any walk that spells it agree.
"""

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, routine, wide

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
    """Fill `seeds`, which needs room for one in two positions and one more. `k` is odd and below 32."""
    kmer_mask, inner_mask, top = (1 << 2 * k) - 1, (1 << 2 * (k - 4)) - 1, 2 * (k - 1)
    forward = reverse = count = 0
    first_whole = k - 1
    oldest = older = middle = newer = np.uint64(0)
    for position in range(len(codes)):
        code = wide(codes[position])
        if code > 3:
            first_whole = position + k
        forward = (forward << 2 | code & 3) & kmer_mask
        reverse = reverse >> 2 | (~code & 3) << top
        newest = np.uint64(min(forward & inner_mask, reverse >> 8) + 1) * _GOLDEN
        # Written always and kept sometimes: a branch here would be mispredicted once per seed.
        seed = seeds[count]
        seed.key, seed.middle, seed.is_flipped = min(forward, reverse), position - k // 2, reverse < forward
        count += wide((middle < min(min(oldest, older), min(newer, newest))) & (position >= first_whole))
        oldest, older, middle, newer = older, middle, newer, newest
    for number in range(count):
        seeds[number].key = scramble(seeds[number].key)
    return count
