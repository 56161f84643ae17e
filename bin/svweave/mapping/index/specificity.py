"""Tell which parts of a sequence the graph has in one region only."""

import numpy as np

from svweave.arrays import Array, Row
from svweave.jit import inline, kernel, routine, wide
from svweave.jit.machine import prefetch
from svweave.mapping.index.projection import is_plain, project
from svweave.mapping.index.seeds import SeedIndex, bucket_of, hit_position, look_up
from svweave.mapping.index.syncmers import SEED, find_syncmers
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import handle_at

NO_NEGATIVE_INDICES = True
# Of a seed with more hits, as in a tandem repeat with many alleles, an even sample is checked.
_MAX_CHECKED_HITS = 24
# A known seed is kept as its key, with these in place of the lowest bits.
_LOCAL, _IN_REFERENCE, _FLAGS = 1, 2, 3
_KNOWN_SLOTS, _NO_KEY = 1 << 11, -1
# A seed's middle base, in the sequence and on the reference. Inside a long allele, it is where that branches off.
HIT = np.dtype([("offset", "i8"), ("position", "i8"), ("strand", "i8"), ("is_plain", "?")])


@routine
def _locality(target: Target, seed: Row, low: int, high: int) -> int:
    found = _LOCAL
    for hit in range(0, seed.count, 1 + seed.count // _MAX_CHECKED_HITS):
        position = hit_position(target.text, target.seeds, seed, hit)
        handle = handle_at(target.text, position)
        if not low <= project(target.text, target.places, handle, position) <= high:
            return found & ~_LOCAL
        found |= _IN_REFERENCE * (target.places[handle >> 1].on_reference != 0)
    return found


@inline
def _slot_of(seed: Row) -> int:
    return wide(seed.key) >> 40 & _KNOWN_SLOTS - 1


@inline
def _is_known(known: Array, seed: Row) -> bool:
    return bool(known[_slot_of(seed)] | _FLAGS == wide(seed.key) | _FLAGS)


def no_known_seeds() -> Array:
    return np.full(_KNOWN_SLOTS, _NO_KEY)


@kernel
def local_seeds(target: Target, haplotype: Array, low: int, high: int, known: Array) -> tuple[Array, Array, Array]:
    """Each seed's position on the haplotype; whether the graph has it only between `low` and `high`; and whether
    the reference has it there. The answers are kept in `known`, for other haplotypes within the same bounds.
    """
    seeds, index = np.empty(len(haplotype) // 2 + 1, SEED), target.seeds
    count = find_syncmers(haplotype, index.k, seeds)
    positions, flags = np.empty(count, np.int64), np.empty((2, count), np.bool_)
    # Each pass fetches what the next one reads, so that the waits for memory overlap.
    for seed in seeds[:count]:
        prefetch(index.bucket_start, bucket_of(seed.key, index.bucket_bits))
    for seed in seeds[:count]:
        prefetch(index.entries, index.bucket_start[bucket_of(seed.key, index.bucket_bits)])
    for number, seed in enumerate(seeds[:count]):
        if not _is_known(known, seed):
            look_up(index, seed)
            known[_slot_of(seed)] = wide(seed.key) & ~_FLAGS | _locality(target, seed, low, high)
        found = known[_slot_of(seed)]
        positions[number], flags[0, number], flags[1, number] = seed.middle, found & _LOCAL, found & _IN_REFERENCE
    return positions, flags[0], flags[1]


@kernel
def seed_places(target: Target, codes: Array, low: int, high: int) -> Array:
    """For each seed that the graph has just once outside `low` to `high`, its reference position there; else -1."""
    seeds = np.empty(len(codes) // 2 + 1, SEED)
    places = np.full(find_syncmers(codes, target.seeds.k, seeds), -1, np.int64)
    for number in range(len(places)):
        seed, outside = seeds[number], 0
        look_up(target.seeds, seed)
        for hit in range(min(seed.count, _MAX_CHECKED_HITS)):
            position = hit_position(target.text, target.seeds, seed, hit)
            place = project(target.text, target.places, handle_at(target.text, position), position)
            if not low <= place < high:
                places[number], outside = place if outside == 0 else -1, outside + 1
    return places


@kernel
def unique_seeds(index: SeedIndex, codes: Array) -> Array:
    """The positions of the seeds that the graph has at most once."""
    seeds = np.empty(len(codes) // 2 + 1, SEED)
    positions, count = np.empty(len(seeds), np.int64), 0
    for number in range(find_syncmers(codes, index.k, seeds)):
        look_up(index, seeds[number])
        positions[count] = seeds[number].middle
        count += seeds[number].count <= 1
    return positions[:count]


@kernel
def seed_hits(target: Target, codes: Array, most: int) -> tuple[Array, int]:
    """The hits of the seeds that have at most so many; and how many seeds there are."""
    seeds = np.empty(len(codes) // 2 + 1, SEED)
    seed_count = find_syncmers(codes, target.seeds.k, seeds)
    hits, count = np.empty(seed_count * most, HIT), 0
    for number in range(seed_count):
        seed = seeds[number]
        look_up(target.seeds, seed)
        for hit in range(seed.count if seed.count <= most else 0):
            position, row = hit_position(target.text, target.seeds, seed, hit), hits[count]
            handle, count = handle_at(target.text, position), count + 1
            row.offset, row.position = seed.middle, project(target.text, target.places, handle, position)
            row.strand, row.is_plain = 1 - 2 * (handle & 1), is_plain(target.text, target.places, handle)
    return hits[:count], seed_count
