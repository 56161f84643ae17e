"""A share of a sample's reads, already encoded, so that a task that maps it need not inflate the whole.

Every share also has each lane's first batch, from which fragment lengths are learned. The shares' mappings
together therefore equal that of the whole. The files pass between the tasks of one run, and are no lasting format.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import BinaryIO

import numpy as np

from svweave.arrays import offsets_of
from svweave.errors import InputError
from svweave.formats.reads.fastq import Reads
from svweave.formats.reads.qualities import POOR
from svweave.formats.streams import Source

MAGIC = b"\0svweave reads "
# Version 2 lacks the marks of poor bases, and version 3 any qualities. Both are read as they are.
_VERSION = b"4"
# Added to a batch's number of mates if its qualities follow
_HAS_QUALITIES = 4
_CHUNK = struct.Struct("<2q")
# The lane, the batch's number in it, mates, reads, bases, and bytes of names
_BATCH = struct.Struct("<6q")
_NO_READS = Reads(np.zeros(0, np.uint8), np.zeros(1, np.int64), 1, np.zeros(0, np.uint8), np.zeros(1, np.int64))


def write_chunks(lanes: Iterable[Iterable[Reads]], streams: Sequence[BinaryIO], keeps_qualities: bool = False) -> None:
    for number, stream in enumerate(streams, 1):
        stream.write(MAGIC + _VERSION + _CHUNK.pack(number, len(streams)))
    for lane, batches in enumerate(lanes):
        for number, batch in enumerate(batches):
            mates, qualities = (
                (batch.mates + _HAS_QUALITIES, batch.qualities) if keeps_qualities else (batch.mates, batch.codes[:0])
            )
            header = _BATCH.pack(lane, number, mates, len(batch.offsets) - 1, len(batch.codes), len(batch.names))
            codes = batch.codes + POOR * batch.is_poor if len(batch.is_poor) else batch.codes
            codes = np.append(codes, np.zeros(len(batch.codes) % 2, np.uint8))
            good = offsets_of(batch.good_lengths) if len(batch.good_lengths) else batch.offsets
            parts = batch.offsets, batch.name_offsets, good, batch.names, codes[::2] << 4 | codes[1::2], qualities
            for stream in [streams[number % len(streams)]] if number else streams:
                stream.write(b"".join([header, *(part.data for part in parts)]))


def _batches(source: Source) -> Iterator[tuple[int, int, Reads]]:
    while header := source.read(_BATCH.size):
        lane, number, mates, reads, bases, name_bytes = _BATCH.unpack(header)
        offsets, name_offsets, good = np.frombuffer(bytearray(source.read(24 * (reads + 1))), np.int64).reshape(3, -1)
        has_qualities, mates = divmod(mates, _HAS_QUALITIES)
        sizes = name_bytes, (bases + 1) // 2, bases * has_qualities
        names, packed, qualities = (np.frombuffer(bytearray(source.read(size)), np.uint8) for size in sizes)
        codes = np.stack([packed >> 4, packed & 15], axis=1).ravel()[:bases]
        yield (
            lane,
            number,
            Reads(codes % POOR, offsets, mates, names, name_offsets, np.diff(good), codes // POOR, qualities),
        )


def _in_their_places(batches: Iterable[tuple[int, int, Reads]]) -> Iterator[Reads]:
    expected = 0
    for _, number, batch in batches:
        yield from [*[_NO_READS] * (number - expected), batch]
        expected = number + 1


def read_chunk(source: Source, chunk: tuple[int, int]) -> Iterator[Iterator[Reads]]:
    """Each lane's batches, with empty ones in place of the other shares'."""
    own = _CHUNK.unpack(source.read(len(MAGIC + _VERSION) + _CHUNK.size)[-_CHUNK.size :])
    if own != chunk:
        raise InputError(source.path, f"is a share of a sample's reads; give it to map with --chunk {own[0]}/{own[1]}")
    return (_in_their_places(batches) for _, batches in groupby(_batches(source), lambda each: each[0]))
