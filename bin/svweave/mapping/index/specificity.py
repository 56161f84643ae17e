"""Tell which parts of a sequence the graph has in one region only."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import kernel
from svweave.jit.machine import prefetch
from svweave.mapping.index.projection import is_plain, project
from svweave.mapping.index.seeds import SeedIndex, bucket_of, hit_position, look_up
from svweave.mapping.index.syncmers import SEED, find_syncmers
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import handle_at

NO_NEGATIVE_INDICES = True
# Of a seed with more hits, as in a tandem repeat with many alleles, an even sample is checked.
_MAX_CHECKED_HITS = 24
_LOOK_AHEAD = 8
# A seed's middle base, in the sequence and on the reference. Inside a long allele, it is where that branches off.
HIT = np.dtype([("offset", "i8"), ("position", "i8"), ("strand", "i8"), ("is_plain", "?")])


@kernel
def local_seeds(target: Target, haplotype: Array, low: int, high: int) -> tuple[Array, Array, Array]:
    """Each seed's position on the haplotype; whether the graph has it only between `low` and `high`; and whether
    the reference has it there.
    """
    seeds = np.empty(len(haplotype) // 2 + 1, SEED)
    count = find_syncmers(haplotype, target.seeds.k, seeds)
    positions, is_local = np.empty(count, np.int64), np.empty(count, np.bool_)
    is_in_reference = np.zeros(count, np.bool_)
    for number in range(count):
        prefetch(
            target.seeds.bucket_start,
            bucket_of(seeds[min(number + 2 * _LOOK_AHEAD, count - 1)].key, target.seeds.bucket_bits),
        )
        bucket = bucket_of(seeds[min(number + _LOOK_AHEAD, count - 1)].key, target.seeds.bucket_bits)
        prefetch(target.seeds.entries, target.seeds.bucket_start[bucket])
        seed = seeds[number]
        look_up(target.seeds, seed)
        positions[number], is_local[number], hit = seed.middle, True, 0
        while is_local[number] and hit < seed.count:
            position = hit_position(target.text, target.seeds, seed, hit)
            handle = handle_at(target.text, position)
            is_local[number] = low <= project(target.text, target.places, handle, position) <= high
            is_in_reference[number] |= is_local[number] and target.places[handle >> 1].on_reference != 0
            hit += 1 + seed.count // _MAX_CHECKED_HITS
    return positions, is_local, is_in_reference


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
