"""Reads that were taken from alignments, and their way into batches."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import pack_bytes
from svweave.dna import READ_UNKNOWN, as_array, encode
from svweave.formats.reads.fastq import BATCH_FRAGMENTS, Reads
from svweave.formats.reads.qualities import PHRED_OFFSET, SURE_QUALITY, good_lengths
from svweave.formats.streams import to_bytes

# Over all libraries; beyond it, the fullest batch goes out early.
MAX_PENDING_FRAGMENTS = 16 * BATCH_FRAGMENTS
# Fewer fragments than this would not show their library's lengths, and wait for more.
MIN_BATCH_FRAGMENTS = BATCH_FRAGMENTS // 8
# Bases and qualities, as they were sequenced
Read = tuple[bytes, str]
# The library, the name, and one read or two
Fragment = tuple[str, str, Read] | tuple[str, str, Read, Read]


class Lone(NamedTuple):
    """A read whose mate has not come yet."""

    key: Hashable
    library: str
    name: str
    is_second: bool
    read: Read
    mate_place: tuple[int, int] | None  # where that is worth fetching


class Shard(NamedTuple):
    """What one stretch of a file gave."""

    batches: list[Reads]
    few: list[Fragment]
    lone: list[Lone]


def batch_of(fragments: list[Fragment]) -> Reads:
    bases, qualities = zip(*(read for fragment in fragments for read in fragment[2:]), strict=True)
    letters, offsets = pack_bytes(bases)
    text = as_array("".join(qualities).encode("latin-1", "replace"))
    good, is_poor = (
        good_lengths(text, offsets[:-1], np.diff(offsets)),
        (text < PHRED_OFFSET + SURE_QUALITY).view(np.uint8),
    )
    mates = len(fragments[0]) - 2
    names = [name for fragment in fragments for name in (to_bytes(fragment[1]),) * mates]
    return Reads(np.minimum(encode(letters), READ_UNKNOWN), offsets, mates, *pack_bytes(names), good, is_poor, text)


class Batcher:
    """A batch holds the pairs of one library, or its single reads, since fragment lengths are learned from batches."""

    def __init__(self) -> None:
        self._pending: dict[tuple[str, int], list[Fragment]] = {}
        self._count = 0

    def add(self, fragments: Iterable[Fragment]) -> Iterator[Reads]:
        pending = self._pending
        for fragment in fragments:
            key = fragment[0], len(fragment)
            pending.setdefault(key, []).append(fragment)
            self._count += 1
            if self._count == MAX_PENDING_FRAGMENTS:
                key = max(pending, key=lambda each: len(pending[each]))
            elif len(pending[key]) < BATCH_FRAGMENTS:
                continue
            self._count -= len(pending[key])
            yield batch_of(pending.pop(key))

    def rest(self) -> list[list[Fragment]]:
        return sorted(self._pending.values(), key=len, reverse=True)


def in_batches(fragments: Iterable[Fragment]) -> Iterator[Reads]:
    batcher = Batcher()
    yield from batcher.add(fragments)
    yield from map(batch_of, batcher.rest())


def as_shard(fragments: Iterable[Fragment], lone: Iterable[Lone]) -> Shard:
    """`lone` is looked at once the fragments have ended."""
    batcher = Batcher()
    batches, rest = list(batcher.add(fragments)), batcher.rest()
    batches += [batch_of(own) for own in rest if len(own) >= MIN_BATCH_FRAGMENTS]
    return Shard(batches, [each for own in rest if len(own) < MIN_BATCH_FRAGMENTS for each in own], list(lone))


def paired(reads: Iterable[Lone], waiting: dict[Hashable, Lone], keeps_strangers: bool = True) -> Iterator[Fragment]:
    """Each read meets its mate in `waiting`, or waits there itself."""
    for read in reads:
        mate = waiting.get(read.key)
        if mate and mate.is_second != read.is_second:
            first, second = (waiting.pop(read.key), read)[:: 1 if read.is_second else -1]
            yield read.library, read.name, first.read, second.read
        elif keeps_strangers:
            waiting[read.key] = read
            yield from [(mate.library, mate.name, mate.read)] if mate else []
