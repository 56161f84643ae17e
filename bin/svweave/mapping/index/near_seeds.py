"""The part of the seed index that reads from given regions need, taken from the stored one a piece at a time."""

import numpy as np

from svweave.arrays import Array
from svweave.formats.array_folder import release
from svweave.formats.bed import Regions
from svweave.jit import kernel
from svweave.mapping.index.seeds import POSITION_BITS, POSITION_MASK, SeedIndex
from svweave.mapping.index.sorting import shell_sort
from svweave.mapping.index.target import Target

NO_NEGATIVE_INDICES = True
# The text is marked in bins of so many bits.
_BIN_BITS = 8
# A seed with more hits is too common for the mapper to follow up, so it keeps only those in the regions beyond these.
MAX_FAR_HITS = 256
_PIECE_BUCKETS = 1 << 20


def _near_bins(target: Target, regions: Regions) -> Array:
    text, size = target.text, 1 << _BIN_BITS
    firsts = np.arange(0, text.size, size)
    nodes = np.searchsorted(text.node_start, firsts, "right") - 1
    places = target.places[nodes]
    positions = places["position"] + (firsts - text.node_start[nodes]) * places["on_reference"]
    is_near = regions.covered_share(positions - size, positions + size) > 0
    return is_near | np.append(is_near[1:], False)


@kernel
def _copy_near(whole: SeedIndex, first: int, end: int, is_near: Array, size: int, near: SeedIndex) -> None:
    """Fill the buckets from `first` to `end` of the `near` index, each of which merges some of the whole one's."""
    shift, entries = whole.bucket_bits - near.bucket_bits, whole.entries
    for merged in range(first, end):
        kept = np.int64(near.bucket_start[merged])
        for bucket in range(merged << shift, merged + 1 << shift):
            number, last = np.int64(whole.bucket_start[bucket]), np.int64(whole.bucket_start[bucket + 1])
            while number < last:
                start, seed, is_wanted = kept, entries[number] >> POSITION_BITS, False
                while number < last and entries[number] >> POSITION_BITS == seed:
                    position = entries[number] & POSITION_MASK
                    is_here = is_near[min(position, 2 * size - 1 - position) >> _BIN_BITS]
                    near.entries[kept] = entries[number]
                    kept, number = kept + (is_here or kept - start < MAX_FAR_HITS), number + 1
                    is_wanted |= is_here
                kept = kept if is_wanted else start
        if shift:
            shell_sort(near.entries[near.bucket_start[merged] : kept])
        near.bucket_start[merged + 1] = kept


def near_seeds(target: Target, regions: Regions) -> SeedIndex:
    """Every seed that the graph has in the regions, with its hits elsewhere too."""
    whole, is_near = target.seeds, _near_bins(target, regions)
    release(target.places, target.text.node_start)
    bits = max(8, whole.bucket_bits + 1 - (len(is_near) // max(int(is_near.sum()), 1)).bit_length())
    bits = min(bits, whole.bucket_bits)
    # Pages that are never written cost nothing.
    near = SeedIndex(whole.k, bits, np.zeros((1 << bits) + 1, np.uint32), np.empty(len(whole.entries), np.int64))
    step = max(1, _PIECE_BUCKETS >> whole.bucket_bits - bits)
    for first in range(0, 1 << bits, step):
        _copy_near(whole, first, min(first + step, 1 << bits), is_near, target.text.size, near)
        release(whole.bucket_start, whole.entries)
    return near._replace(entries=near.entries[: near.bucket_start[-1]])
