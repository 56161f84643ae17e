"""The seed index: each syncmer of the graph's haplotypes, once per graph position, in hashed buckets."""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.errors import SvweaveError
from svweave.graph.topology import Walks, find_edge, node_length
from svweave.jit import inline, kernel, routine, wide
from svweave.mapping.syncmers import SEED, find_syncmers
from svweave.mapping.text import Text, handle_span, mirror

# An entry is a fingerprint of the k-mer above the position of its middle base, on the strand that spells it.
POSITION_BITS = 40
POSITION_MASK = (1 << POSITION_BITS) - 1
_FINGERPRINT_MASK = (1 << 63 - POSITION_BITS) - 1
# Buckets start at 32-bit offsets.
MAX_SEEDS = (1 << 32) - 1
_CHUNK = 1 << 15
_LINEAR_SEARCH = 8


class SeedIndex(NamedTuple):
    k: int
    bucket_bits: int
    bucket_start: Array
    entries: Array


class _Found(NamedTuple):
    """Entries as they are found, with what keeps most duplicates out."""

    buckets: Array
    entries: Array
    last_seen: Array  # by forward position: a few bits of the last k-mer taken there


def seed_length(size: int) -> int:
    """Odd, and so long that a random k-mer is in the graph less than once in a hundred."""
    return min(31, max(15, math.ceil(math.log(200 * max(size, 1), 4)) | 1))


@inline
def bucket_of(key: int, bucket_bits: int) -> int:
    return wide(key >> np.uint64(64 - bucket_bits))


@inline
def _fingerprint(key: int) -> int:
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
    end, lowest = wide(index.bucket_start[bucket + 1]), _fingerprint(seed.key) << POSITION_BITS
    seed.first = first_at_least(index.entries, wide(index.bucket_start[bucket]), end, lowest)
    seed.count = first_at_least(index.entries, seed.first, end, lowest | POSITION_MASK) - seed.first


@inline
def hit_position(text: Text, index: SeedIndex, seed: Row, number: int) -> int:
    """Where the seed's middle base lies, on the strand that the read runs along."""
    position = index.entries[seed.first + number] & POSITION_MASK
    return mirror(text, position) if seed.is_flipped else position


@kernel
def _sow(text: Text, walks: Walks, trim: int, index: SeedIndex, found: _Found, count: int) -> int:
    """Add the walks' syncmers, taking at most `trim` bases of a walk's end nodes. Counts on once `found` is full."""
    codes, positions = np.empty(_CHUNK, np.uint8), np.empty(_CHUNK, np.int64)
    seeds = np.empty(_CHUNK // 2 + 1, SEED)
    for walk in range(len(walks.start) - 1):
        first, last, filled = walks.start[walk], walks.start[walk + 1] - 1, 0
        for step in range(first, last + 1):
            start, end = handle_span(text, walks.steps[step])
            if step == first and step < last:
                start = max(start, end - trim)
            elif step == last and step > first:
                end = min(end, start + trim)
            for position in range(start, end):
                codes[filled], positions[filled] = text.bases[position], position
                filled += 1
                if filled == _CHUNK or (step == last and position == end - 1):
                    seed_count = find_syncmers(codes[:filled], index.k, seeds)
                    count = _keep(text, index.bucket_bits, seeds[:seed_count], positions, found, count)
                    overlap = min(filled, index.k - 1)
                    for kept in range(overlap):
                        codes[kept], positions[kept] = (
                            codes[filled - overlap + kept],
                            positions[filled - overlap + kept],
                        )
                    filled = overlap
    return count


@routine
def _keep(text: Text, bucket_bits: int, seeds: Array, positions: Array, found: _Found, count: int) -> int:
    for number in range(len(seeds)):
        seed = seeds[number]
        position = mirror(text, positions[seed.middle]) if seed.is_flipped else positions[seed.middle]
        forward, mark = min(position, mirror(text, position)), _fingerprint(seed.key) & 0xFFFF | 1
        if found.last_seen[forward] != mark:
            found.last_seen[forward] = mark
            if count < len(found.entries):
                found.buckets[count] = bucket_of(seed.key, bucket_bits)
                found.entries[count] = _fingerprint(seed.key) << POSITION_BITS | position
            count += 1
    return count


@kernel
def mark_edges(text: Text, walks: Walks, is_covered: Array) -> None:
    for walk in range(len(walks.start) - 1):
        for step in range(walks.start[walk], walks.start[walk + 1] - 1):
            _mark(text, walks.steps[step], walks.steps[step + 1], is_covered)


@routine
def _mark(text: Text, source: int, target: int, is_covered: Array) -> None:
    edge = find_edge(text.edge_start, text.edge_to, source, target)
    if edge >= 0 and not is_covered[edge]:
        is_covered[edge] = is_covered[find_edge(text.edge_start, text.edge_to, target ^ 1, source ^ 1)] = True


@routine
def _go_on(text: Text, is_covered: Array, handle: int, bases: int, steps: Array, count: int) -> int:
    """Append `handle` and a way on from it, over edges of known haplotypes where there are any."""
    while True:
        steps[count] = handle
        count += 1
        bases -= node_length(text.node_start, handle)
        first, end = text.edge_start[handle], text.edge_start[handle + 1]
        if bases <= 0 or first == end:
            return count
        handle = text.edge_to[first]
        for edge in range(first, end):
            if is_covered[edge]:
                handle = text.edge_to[edge]
                break


@kernel
def _cover(text: Text, is_covered: Array, k: int) -> tuple[Array, Array]:
    """Short walks over every edge that no haplotype takes."""
    starts, steps = [0], [np.int32(0) for _ in range(0)]
    behind, ahead = np.empty(k, np.int32), np.empty(k, np.int32)
    for source in range(len(text.edge_start) - 1):
        for edge in range(text.edge_start[source], text.edge_start[source + 1]):
            target = wide(text.edge_to[edge])
            if not is_covered[edge] and source <= target ^ 1:
                for step in range(_go_on(text, is_covered, source ^ 1, k - 1, behind, 0) - 1, -1, -1):
                    steps.append(np.int32(behind[step] ^ 1))
                for step in range(_go_on(text, is_covered, target, k - 1, ahead, 0)):
                    steps.append(ahead[step])
                starts.append(len(steps))
    return np.array(starts), np.array(steps)


@kernel
def _file_in_buckets(buckets: Array, unsorted: Array, bucket_start: Array) -> Array:
    """A counting sort by bucket; then each bucket is sorted and loses its duplicates."""
    for bucket in buckets:
        bucket_start[bucket] += 1
    for bucket in range(1, len(bucket_start)):
        bucket_start[bucket] += bucket_start[bucket - 1]
    entries = np.empty(len(unsorted), np.int64)
    for number in range(len(unsorted)):
        bucket_start[buckets[number]] -= 1
        entries[bucket_start[buckets[number]]] = unsorted[number]
    kept = 0
    for bucket in range(len(bucket_start) - 1):
        start, end = wide(bucket_start[bucket]), wide(bucket_start[bucket + 1])
        shell_sort(entries[start:end])
        bucket_start[bucket] = kept
        for number in range(start, end):
            if kept == bucket_start[bucket] or entries[number] != entries[kept - 1]:
                entries[kept] = entries[number]
                kept += 1
    bucket_start[-1] = kept
    return entries[:kept]


@routine
def shell_sort(values: Array) -> None:
    """In place and without allocating, for the short arrays that buckets and hit lists are."""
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


def build_index(text: Text, haplotypes: list[Walks]) -> SeedIndex:
    k = seed_length(text.size)
    bucket_bits = min(32, max(8, (text.size // 5).bit_length()))
    index = SeedIndex(k, bucket_bits, np.zeros((1 << bucket_bits) + 1, np.uint32), np.zeros(0, np.int64))
    is_covered, is_visited = np.zeros(len(text.edge_to), bool), np.zeros(len(text.node_start) - 1, bool)
    for walks in haplotypes:
        mark_edges(text, walks, is_covered)
        is_visited[walks.steps >> 1] = True
    lone_nodes = (2 * np.flatnonzero(~is_visited)).astype(np.int32)
    sources = [(walks, text.size) for walks in [*haplotypes, Walks(np.arange(len(lone_nodes) + 1), lone_nodes)]]
    sources.append((Walks(*_cover(text, is_covered, k)), k - 1))

    # Untouched pages cost nothing, so the first guess is generous; a graph that outgrows it is sown again.
    capacity, count = 0, 2 * text.size
    while count > capacity:
        capacity, count = count, 0
        found = _Found(np.empty(capacity, np.uint32), np.empty(capacity, np.int64), np.zeros(text.size, np.uint16))
        for walks, trim in sources:
            count = _sow(text, walks, trim, index, found, count)
    if count > MAX_SEEDS:
        raise SvweaveError(f"the graph would have {count:,} seeds; the limit is {MAX_SEEDS:,}. Build it by chromosome")
    return index._replace(entries=_file_in_buckets(found.buckets[:count], found.entries[:count], index.bucket_start))
