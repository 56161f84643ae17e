"""Find a BAM's records by place, without trusting its index.

A .bai has no checksum, and htslib answers a wrong bit in one by leaving reads out, or by crashing. So here an index is
only a list of offsets at which a record may start. The BAM itself says whether one does, and where that record lies.
"""

import gzip
import struct
import zlib
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from svweave.arrays import Array, concatenate, sorted_unique

# A contig's number and a position; reads without a place sort last.
Place = tuple[int, int]
_BEFORE_ALL, _UNPLACED = (-1, 0), 1 << 31
_BAI_DEPTH = 5
# The size, contig, position, name length, CIGAR operations, bases, and the mate's contig and position
_RECORD_START = struct.Struct("<IiiB3xH2xIii4x")
_MAX_RECORD_BYTES = 1 << 24
# A virtual offset is that of a compressed block, and in its low bits one within the block.
_BLOCK_SHIFT = 16
# So many offsets are tried before an index is used. Another file's would fail nearly all.
_SAMPLED_OFFSETS = 32


def _listed_offsets(data: bytes, contigs: int) -> Array:
    """The starts of all chunks and windows in a BAI or CSI. Raises ValueError or struct.error if it is malformed."""
    is_csi = data[:4] == b"CSI\1"
    if not is_csi and data[:4] != b"BAI\1":
        raise ValueError
    depth, extra = struct.unpack_from("<4xII", data, 4) if is_csi else (_BAI_DEPTH, 0)
    at = 16 + extra if is_csi else 4
    if struct.unpack_from("<I", data, at) != (contigs,) or depth > 10:
        raise ValueError
    # The bin beyond the real ones holds counts.
    bins, found, at = (8 ** (depth + 1) - 1) // 7, [], at + 4
    bin_header = struct.Struct("<I8xI" if is_csi else "<II")
    for _ in range(contigs):
        (count,), at = struct.unpack_from("<I", data, at), at + 4
        for _ in range(count):
            number, chunks = bin_header.unpack_from(data, at)
            if number < bins:
                found.append(np.frombuffer(data, "<i8", 2 * chunks, at + bin_header.size)[::2])
            at += bin_header.size + 16 * chunks
        if not is_csi:
            (windows,) = struct.unpack_from("<I", data, at)
            found.append(np.frombuffer(data, "<i8", windows, at + 4))
            at += 4 + 8 * windows
    # The count of reads without a place may follow.
    if len(data) - at not in (0, 8):
        raise ValueError
    return sorted_unique(concatenate(found, np.int64))


class BamIndex:
    def __init__(self, path: Path, contigs: int, offsets: Array) -> None:
        """The first of the `offsets` is that of the first record."""
        self._path, self._contigs, self._offsets = path, contigs, offsets
        self._places: dict[int, Place | None] = {0: _BEFORE_ALL}
        self._last_read: tuple[Any, Place] | None = None

    @classmethod
    def checked(cls, path: Path, index: Path, file: Any) -> "BamIndex | None":
        """None for an index that is damaged or another file's. `file` has been read up to its first record."""
        try:
            data = index.read_bytes()
            offsets = _listed_offsets(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data, file.nreferences)
        except (OSError, ValueError, EOFError, struct.error, zlib.error):
            return None
        found = cls(path, file.nreferences, np.append(file.tell(), offsets[offsets > file.tell()]))
        sampled = np.linspace(0, len(found._offsets) - 1, _SAMPLED_OFFSETS).astype(int)
        return found if all(map(found._place, sampled.tolist())) else None

    def _read_place(self, offset: int) -> Place | None:
        import pysam

        with suppress(OSError, ValueError, struct.error), pysam.BGZFile(str(self._path), "rb", None) as stream:
            stream.seek(offset)
            fields = _RECORD_START.unpack(stream.read(_RECORD_START.size))
            size, contig, position, name_bytes, operations, bases, mate_contig, mate_position = fields
            least = _RECORD_START.size - 4 + name_bytes + 4 * operations + (bases + 1) // 2 + bases
            name = stream.read(name_bytes)
            if (
                least <= size < _MAX_RECORD_BYTES
                and min(contig, mate_contig, position, mate_position) >= -1
                and max(contig, mate_contig) < self._contigs
                and name.find(b"\0") > 0
            ):
                return contig if contig >= 0 else _UNPLACED, position
        return None

    def _place(self, number: int) -> Place | None:
        """Of the record at one of the offsets; None where none starts there."""
        if number not in self._places:
            self._places[number] = self._read_place(int(self._offsets[number]))
        return self._places[number]

    def _sound(self, number: int) -> int:
        """This offset's number, or that of the last sound one before it."""
        while not self._place(number):
            number -= 1
        return number

    def _sound_place(self, number: int) -> Place:
        return self._place(self._sound(number)) or _BEFORE_ALL

    def starting_in(self, file: Any, contig: int, start: int, end: int) -> Iterator[Any]:
        following = bisect_left(range(len(self._offsets)), (contig, start), key=self._sound_place)
        offset, last, self._last_read = int(self._offsets[self._sound(following - 1)]), self._last_read, None
        if not (last and last[0] is file and last[1] < (contig, start) and file.tell() > offset):
            file.seek(offset)
        for record in file:
            number, position = record.reference_id, record.reference_start
            if number == contig and position < end:
                if position >= start:
                    yield record
            elif not 0 <= number < contig:
                self._last_read = file, (number if number >= 0 else _UNPLACED, position)
                return

    def shards(self, size: int) -> list[tuple[int, int | None]]:
        """From offset to offset, each of about so many bytes. They tile the file."""
        blocks = self._offsets >> _BLOCK_SHIFT
        numbers = np.searchsorted(blocks, np.arange(0, self._path.stat().st_size, size), "right") - 1
        starts = sorted({int(self._offsets[self._sound(max(number, 0))]) for number in [0, *numbers.tolist()]})
        return [*pairwise(starts), (starts[-1], None)]

    def in_shard(self, file: Any, shard: tuple[int, int | None]) -> Iterator[Any]:
        """Each shard has to end just where the next starts, which proves that every record is read once."""
        start, end = shard
        file.seek(start)
        for record in file:
            yield record
            if end is not None and file.tell() >= end:
                break
        if end is not None and (reached := file.tell()) != end:
            # The end of a block is also the start of the next.
            file.seek(end)
            stated = next(file, None), file.tell()
            file.seek(reached)
            if (next(file, None), file.tell()) != stated:
                raise OSError("no record starts where its index says; run samtools index again")
