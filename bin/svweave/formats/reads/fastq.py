"""FASTQ in batches: two files, one interleaved file, or single reads."""

import codecs
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.errors import InputError
from svweave.formats.reads import fastq_scan as scan
from svweave.formats.reads.qualities import copy_qualities, good_lengths, mark_poor
from svweave.formats.streams import Source, require_distinct
from svweave.parallel import ahead, ordered_map
from svweave.ragged import gather

BATCH_FRAGMENTS = 4096
_READ_BYTES = 1 << 18
# Encoding, and inflating BGZF, are a small part of the work on a read.
_THREADS_PER_HELPER = 6
# No record within the limit on read length comes near this.
_MAX_RECORD_BYTES = 1 << 20
_FAULTS = {
    scan.NO_HEADER: "expected a FASTQ header that starts with '@'",
    scan.NO_SEPARATOR: "expected '+' after the bases; each record must take four lines",
    scan.QUALITY_LENGTH: "the qualities and the bases differ in length; the file is damaged or truncated",
    scan.TOO_LONG: f"the read is longer than {scan.MAX_READ_LENGTH} bases; svweave maps short reads",
}


class Reads(NamedTuple):
    """Encoded reads. Where `mates` is 2, the reads of a pair follow one another."""

    codes: Array
    offsets: Array
    mates: int
    names: Array
    name_offsets: Array
    good_lengths: Array = np.zeros(0, np.int64)  # by read, without its poor tail; empty if there are no qualities
    is_poor: Array = np.zeros(0, np.uint8)  # by base; likewise
    qualities: Array = np.zeros(0, np.uint8)  # by base, as text; from FASTQ, only where they were asked for

    def without_poor_tails(self) -> "Reads":
        if not len(self.good_lengths) or self.good_lengths.sum() == len(self.codes):
            return self
        offsets = offsets_of(self.good_lengths)
        codes, is_poor = (gather(each, self.offsets[:-1], offsets) for each in (self.codes, self.is_poor))
        return self._replace(codes=codes, offsets=offsets, is_poor=is_poor)


class _Records(NamedTuple):
    path: Path
    text: Array
    rows: Array

    def name(self, number: int) -> str:
        row = self.rows[number]
        return self.text[row["name"] : row["name_end"]].tobytes().decode(errors="replace")

    def halves(self) -> list["_Records"]:
        return [self._replace(rows=self.rows[mate::2].copy()) for mate in (0, 1)]


class _Reader:
    def __init__(self, source: Source, threads: int) -> None:
        self.source = source
        has_mark = source.peek(3) == codecs.BOM_UTF8
        source.inflate_on(1 if has_mark else threads)
        source.read(3 * has_mark)
        self._rest, self._line, self._ended = np.zeros(0, np.uint8), 1, False
        self._expected_bytes = _READ_BYTES

    def take(self, wanted: int) -> _Records:
        """Fewer records than `wanted` come back only at the end of the file."""
        rows = np.empty(wanted, scan.RECORD)
        text, size = np.empty(max(self._expected_bytes, len(self._rest)) + 2, np.uint8), len(self._rest)
        text[:size] = self._rest
        while True:
            while not self._ended and size < len(text) - 2:
                more = self.source.read_into(text[size:-2].data)
                # Two newlines close a last record that lacks its own, even one of no bases.
                text[size + more : size + more + 2] = scan.NEWLINE
                self._ended, size = not more, size + (more or 2)
            count, used, line, fault = scan.scan_records(text[:size], self._line, rows)
            if fault:
                raise InputError(self.source.path, _FAULTS[fault], line)
            if count == wanted:
                self._expected_bytes = used + used // 32
                break
            if self._ended and used < size:
                raise InputError(self.source.path, "the last record is incomplete; the file is truncated", line)
            if self._ended:
                break
            if size - used > _MAX_RECORD_BYTES:
                raise InputError(self.source.path, "is not FASTQ: the line does not end", line)
            text = np.concatenate([text[:size], np.empty(size + 2, np.uint8)])
        self._rest, self._line = text[used:size], line
        return _Records(self.source.path, text, rows[:count])

    def batches(self, first: int, wanted: int) -> Iterator[_Records]:
        """The last is empty."""
        yield (records := self.take(first))
        while len(records.rows):
            yield (records := self.take(wanted))


def check_lanes(lanes: Sequence[Sequence[Path]]) -> None:
    require_distinct((path for lane in lanes for path in lane), "each mate and each lane needs its own file")


def read_batches(
    lane: Sequence[Source],
    advance: Callable[[int], object] = lambda _: None,
    fragments: int = BATCH_FRAGMENTS,
    threads: int = 1,
    keeps_qualities: bool = False,
) -> Iterator[Reads]:
    """`advance` is told of the compressed bytes as they are read. With `threads`, each file has one of its own."""
    helpers, done, wanted = -(-threads // _THREADS_PER_HELPER), 0, fragments * (3 - len(lane))
    with ExitStack() as stack:
        files = [
            _Reader(source, helpers).batches(max(wanted, 4) if len(lane) == 1 else wanted, wanted) for source in lane
        ]
        if threads > 1:
            files = [stack.enter_context(closing(ahead(each))) for each in files]
        encode = partial(_encode, keeps_qualities=keeps_qualities)
        for batch in ordered_map(encode, _two_files(files) if len(files) == 2 else _one_file(files[0]), helpers):
            yield batch
            position = sum(source.position() for source in lane)
            advance(position - done)
            done = position
    for source in lane:
        source.warn_of_missing_mark()


def _two_files(files: Sequence[Iterator[_Records]]) -> Iterator[list[_Records]]:
    return (list(mates) for mates in zip(*files, strict=False) if any(len(each.rows) for each in mates))


def _one_file(file: Iterator[_Records]) -> Iterator[list[_Records]]:
    first = next(file)
    # SRA numbers single reads NAME.1, NAME.2, NAME.3, so a first pair alone proves nothing.
    opening = first._replace(rows=first.rows[: min(4, len(first.rows) // 2 * 2)])
    is_interleaved = len(opening.rows) > 0 and _first_stranger(*opening.halves()) < 0
    return (each.halves() if is_interleaved else [each] for each in chain([first], file) if len(each.rows))


def _first_stranger(first: _Records, second: _Records) -> int:
    pairs = min(len(first.rows), len(second.rows))
    return scan.first_stranger(first.text, first.rows[:pairs], second.text, second.rows[:pairs])


def _require_in_step(first: _Records, second: _Records) -> None:
    pair = _first_stranger(first, second)
    if pair >= 0:
        mate = f"{first.name(pair)} ({first.path}, line {first.rows[pair]['line']})"
        cause = f"mates are out of step: {second.name(pair)} is not the mate of {mate}"
        raise InputError(second.path, cause, int(second.rows[pair]["line"]))
    short, long = sorted((first, second), key=lambda records: len(records.rows))
    if (pair := len(short.rows)) < len(long.rows):
        orphan = f"{long.name(pair)} ({long.path}, line {long.rows[pair]['line']})"
        raise InputError(short.path, f"ends before the mate of {orphan}; the file is truncated")


def _encode(mates: list[_Records], keeps_qualities: bool) -> Reads:
    if len(mates) == 2:
        _require_in_step(*mates)
    offsets = offsets_of(np.stack([mate.rows["length"] for mate in mates], axis=1).ravel())
    name_lengths = [mate.rows["name_end"] - mate.rows["name"] for mate in mates]
    name_offsets = offsets_of(np.stack(name_lengths, axis=1).ravel())
    codes, names = np.empty(offsets[-1], np.uint8), np.empty(name_offsets[-1], np.uint8)
    is_poor, good, kept = np.empty_like(codes), [], np.empty(len(codes) * keeps_qualities, np.uint8)
    for number, mate in enumerate(mates):
        places = offsets[number :: len(mates)].copy()
        if (stray := scan.copy_reads(mate.text, mate.rows, codes, places)) >= 0:
            raise InputError(mate.path, "the read has a character that is no DNA base", mate.rows[stray]["line"] + 1)
        scan.copy_names(mate.text, mate.rows, names, name_offsets[number :: len(mates)].copy())
        qualities = mate.text, mate.rows["qualities"].copy(), mate.rows["length"].copy()
        good.append(good_lengths(*qualities))
        mark_poor(*qualities, is_poor, places)
        if keeps_qualities:
            copy_qualities(*qualities, kept, places)
    return Reads(codes, offsets, len(mates), names, name_offsets, np.stack(good, axis=1).ravel(), is_poor, kept)
