"""Build the seed index. Seeds wait on disk, by the share of the buckets that they fall in, until they are filed."""

import math
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, group_offsets
from svweave.dna import GRAPH_UNKNOWN
from svweave.errors import SvweaveError
from svweave.formats.array_folder import GrowingArray, save_array
from svweave.graph.topology import Walks, find_edge, node_length
from svweave.jit import kernel, routine, wide
from svweave.mapping.index.seeds import POSITION_BITS, POSITION_MASK, bucket_of, fingerprint
from svweave.mapping.index.sorting import shell_sort
from svweave.mapping.index.syncmers import SEED, find_syncmers
from svweave.mapping.index.text import Text, base_at, handle_span, mirror
from svweave.rolling import MULTIPLIER

# Buckets start at 32-bit offsets.
MAX_SEEDS = (1 << 32) - 1
# A small graph gets a bucket for each seed, and a large one for about five.
_DENSE_BITS = 22
_SHARE_BITS = 20
_CHUNK = 1 << 15
# Until the text's size is known, an entry has twice the forward position, plus one on the reverse strand.
_FOUND = np.dtype([("bucket", "u4"), ("entry", "i8")])


class _Part(NamedTuple):
    """One part of a graph, with what keeps most duplicates out."""

    text: Text
    offset: int  # of its bases in the whole
    k: int
    bucket_bits: int
    last_seen: Array  # by forward position: a few bits of the last k-mer taken there
    is_indexed: Array  # by node: whether the seeds wholly inside it have been taken
    ways: Array  # node × 2: hashes of the first and the latest way on from it


def seed_length(size: int) -> int:
    """Odd, and so long that a random k-mer is in the graph less than once in a hundred."""
    return min(31, max(15, math.ceil(math.log(200 * max(size, 1), 4)) | 1))


@kernel
def _new_stretches(part: _Part, walks: Walks) -> Walks:
    """No k-mer passes right through a long node, so a known way from one to the next has no new seed."""
    starts, steps, count = [0], np.empty(len(walks.steps), np.int32), 0
    for walk in range(len(walks.start) - 1):
        first, last, is_open = walks.start[walk], walks.start[walk + 1] - 1, False
        way = wide(walks.steps[first]) + 1
        for step in range(first + (first < last), last + 1):
            way = (way ^ way >> 29) * MULTIPLIER + walks.steps[step]
            if step < last and node_length(part.text.node_start, walks.steps[step]) < part.k - 1:
                continue
            known = part.ways[walks.steps[first] >> 1]
            is_new = way != known[0] and way != known[1]
            if is_new:
                known[wide(known[0] != 0)] = way
                for kept in range(first + is_open, step + 1):
                    steps[count], count = walks.steps[kept], count + 1
            if count > starts[-1] and (step == last or not is_new):
                starts.append(count)
            first, way, is_open = step, wide(walks.steps[step]) + 1, is_new
    return Walks(np.array(starts), steps[:count])


@kernel
def _seeds_along(part: _Part, walks: Walks, trim: int) -> Array:
    """The walks' syncmers, taking at most `trim` bases of a walk's end nodes."""
    text, k = part.text, part.k
    codes, positions = np.empty(_CHUNK, np.uint8), np.empty(_CHUNK, np.int64)
    seeds, found, count = np.empty(_CHUNK // 2 + 1, SEED), np.empty(_CHUNK, _FOUND), 0
    for walk in range(len(walks.start) - 1):
        first, last, filled = walks.start[walk], walks.start[walk + 1] - 1, 0
        for step in range(first, last + 1):
            (position, end), node = handle_span(text, walks.steps[step]), walks.steps[step] >> 1
            if step == first and step < last:
                position = max(position, end - trim)
            elif step == last and step > first:
                end = min(end, position + trim)
            skipped = position + k - 1 if part.is_indexed[node] and end - position > 2 * k else -1
            part.is_indexed[node] |= end - position == node_length(text.node_start, walks.steps[step])
            while position < end:
                codes[filled], positions[filled] = base_at(text, position), position
                if position == skipped:
                    codes[filled], position = GRAPH_UNKNOWN, end - k
                filled, position = filled + 1, position + 1
                if filled == _CHUNK or (step == last and position == end):
                    if count + len(seeds) > len(found):
                        found = np.concatenate((found, found))
                    count = _keep(part, seeds[: find_syncmers(codes[:filled], k, seeds)], positions, found, count)
                    overlap = min(filled, k - 1)
                    for kept in range(overlap):
                        codes[kept] = codes[filled - overlap + kept]
                        positions[kept] = positions[filled - overlap + kept]
                    filled = overlap
    return found[:count]


@routine
def _keep(part: _Part, seeds: Array, positions: Array, found: Array, count: int) -> int:
    for number in range(len(seeds)):
        seed, position = seeds[number], positions[seeds[number].middle]
        forward, mark = min(position, mirror(part.text, position)), fingerprint(seed.key) & 0xFFFF | 1
        if part.last_seen[forward] != mark:
            part.last_seen[forward], row = mark, found[count]
            place = 2 * (part.offset + forward) + ((position != forward) != (seed.is_flipped != 0))
            row.bucket, row.entry = (
                bucket_of(seed.key, part.bucket_bits),
                fingerprint(seed.key) << POSITION_BITS | place,
            )
            count += 1
    return count


@kernel
def _mark_edges(text: Text, walks: Walks, is_covered: Array) -> None:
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
        first, end = wide(text.edge_start[handle]), wide(text.edge_start[handle + 1])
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
def _file_in_buckets(found: Array, size: int, bucket_count: int) -> tuple[Array, Array]:
    """A counting sort by bucket; then each bucket is sorted and loses its duplicates."""
    bucket_start, entries = np.zeros(bucket_count + 1, np.int64), np.empty(len(found), np.int64)
    for number in range(len(found)):
        bucket_start[found[number].bucket & bucket_count - 1] += 1
    for bucket in range(bucket_count):
        bucket_start[bucket + 1] += bucket_start[bucket]
    for number in range(len(found)):
        bucket, entry = found[number].bucket & bucket_count - 1, found[number].entry
        forward = (entry & POSITION_MASK) >> 1
        bucket_start[bucket] -= 1
        entries[bucket_start[bucket]] = entry & ~POSITION_MASK | (2 * size - 1 - forward if entry & 1 else forward)
    kept = 0
    for bucket in range(bucket_count):
        start, end = bucket_start[bucket], bucket_start[bucket + 1]
        shell_sort(entries[start:end])
        bucket_start[bucket] = kept
        for number in range(start, end):
            if kept == bucket_start[bucket] or entries[number] != entries[kept - 1]:
                entries[kept] = entries[number]
                kept += 1
    return bucket_start[:-1], entries[:kept]


class SeedIndexBuilder:
    def __init__(self, folder: Path, size: int) -> None:
        """`size` is about that of the whole graph's text."""
        self._folder, self._k = folder, seed_length(size)
        self._bits = min(32, max(8, min(_DENSE_BITS, (size // 5).bit_length()), (size // 26).bit_length()))
        self._shares = [folder / f"{share}.seeds" for share in range(1 << max(0, self._bits - _SHARE_BITS))]

    def _put_aside(self, found: Array) -> None:
        shares = (found["bucket"] >> _SHARE_BITS).astype(np.uint16)
        found, starts = found.take(np.argsort(shares, kind="stable")), group_offsets(shares, len(self._shares))
        for path, start, end in zip(self._shares, starts, starts[1:], strict=False):
            with path.open("ab") as stream:
                stream.write(found[start:end].view(np.uint8).data)

    def add(self, text: Text, offset: int, haplotypes: list[Walks]) -> None:
        """Take the seeds of a part of the graph, whose bases start at `offset`."""
        is_covered, is_indexed = np.zeros(len(text.edge_to), bool), np.zeros(len(text.node_start) - 1, bool)
        ways = np.zeros((len(is_indexed), 2), np.int64)
        part = _Part(text, offset, self._k, self._bits, np.zeros(text.size, np.uint16), is_indexed, ways)
        for walks in (some for each in haplotypes for some in each.in_groups()):
            _mark_edges(text, walks, is_covered)
            self._put_aside(_seeds_along(part, _new_stretches(part, walks), text.size))
        lone_nodes = (2 * np.flatnonzero(~is_indexed)).astype(np.int32)
        self._put_aside(_seeds_along(part, Walks(np.arange(len(lone_nodes) + 1), lone_nodes), text.size))
        self._put_aside(_seeds_along(part, Walks(*_cover(text, is_covered, self._k)), self._k - 1))

    def finish(self, size: int) -> None:
        """Write the index's arrays."""
        with (
            closing(GrowingArray(self._folder / "index.bucket_start.npy", np.uint32)) as starts,
            closing(GrowingArray(self._folder / "index.entries.npy", np.int64)) as entries,
        ):
            for path in self._shares:
                own_starts, own = _file_in_buckets(np.fromfile(path, _FOUND), size, 1 << min(self._bits, _SHARE_BITS))
                path.unlink()
                starts.append(own_starts + entries.length)
                entries.append(own)
            starts.append(np.array([entries.length]))
        if entries.length > MAX_SEEDS:
            cause = f"the graph would have {entries.length:,} seeds; the limit is {MAX_SEEDS:,}"
            raise SvweaveError(f"{cause}. Build it by chromosome")
        save_array(self._folder, "index.k", np.array(self._k))
        save_array(self._folder, "index.bucket_bits", np.array(self._bits))
