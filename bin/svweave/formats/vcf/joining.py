"""Read the VCFs of many samples side by side. They come from one graph, so they have the same records.

Refinement moves a record, by any distance and in some samples only. So the first file lists the records of a contig,
and every other file's lines are matched to that list: a block at a time where they agree, and else one by one.
"""

import contextlib
import heapq
import re
import resource
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain, dropwhile, groupby, islice, repeat
from pathlib import Path
from typing import Any, NamedTuple

import edlib

from svweave.errors import InputError
from svweave.formats.streams import Source, to_bytes, to_text
from svweave.formats.vcf.reader import VcfReader, VcfRecord

_SPARE_FILES = 64
# Records × files that are held at once.
BLOCK_CELLS = 1 << 18
_CHUNK_BYTES = 1 << 14
_MOVED = re.compile(r"(?:^|;)REFINED_FROM=(\d+),?(\d*)")
_END = re.compile(r"(?:^|;)END=(\d+)")
_POS, _ID, _ALT, _QUAL, _INFO, _SAMPLES = 1, 2, 4, 5, 7, 9
_ADVICE = "all must come from one graph, with the same options; after --discover, augment and genotype again"
# A line's columns, and then its number.
Row = list[Any]


class Joined(NamedTuple):
    """One record. All but the first field have an entry for each sample."""

    record: VcfRecord  # as most of the samples that moved it spell it, or else as given
    filters: Sequence[str]
    infos: Sequence[str]
    formats: Sequence[str]
    calls: Sequence[str]
    lines: Sequence[int]


def _given_position(position: str, info: str) -> str:
    moved = "REFINED_FROM" in info and _MOVED.search(info)
    return moved[1] if moved else position


def as_given(record: VcfRecord) -> tuple[str, str, str]:
    """What stays the same when a sample's reads move a record's breakpoints."""
    return record.contig, _given_position(str(record.position), record.info), record.id


def _as_given(row: Row) -> tuple[str, str, str]:
    return row[0], _given_position(row[_POS], row[_INFO]), row[_ID]


def _given_end(row: Row) -> str:
    moved, end = _MOVED.search(row[_INFO]), _END.search(row[_INFO])
    return moved[2] if moved else end[1] if end else ""


def _may_be_same(row: Row, other: Row) -> bool:
    is_moved = _MOVED.search(row[_INFO]) or _MOVED.search(other[_INFO])
    return row[:_QUAL] == other[:_QUAL] or (bool(is_moved) and row[_ALT].count(",") == other[_ALT].count(","))


def _unlikeness(row: Row, other: Row) -> tuple[bool, int, int]:
    """For records of one place without IDs to tell them apart."""
    alt, info = (edlib.align(to_bytes(row[at]), to_bytes(other[at]))["editDistance"] for at in (_ALT, _INFO))
    return _given_end(row) != _given_end(other), alt, info


def _columns(rows: list[Row]) -> list[Any]:
    return [list(column) for column in zip(*rows, strict=True)][_QUAL:]


def _is_record(line: tuple[int, str]) -> bool:
    return line[1].lstrip()[:1] not in ("", "#")


def _chunks_of_lines(source: Source) -> Iterator[list[str]]:
    with source:
        rest = b""
        while data := source.read(max(_CHUNK_BYTES, len(rest))):
            whole, line_break, rest = (rest + data).rpartition(b"\n")
            yield to_text(whole).split("\n") if line_break else []
        yield [to_text(rest)]


class _Contig:
    """The first file's records on one contig."""

    def __init__(self, path: Path, records: Iterator[VcfRecord]) -> None:
        self.path = path
        self.rows: list[Row] = [
            [each.contig, str(each.position), *each[3:-1], *each.samples, each.line] for each in records
        ]

    @cached_property
    def numbers(self) -> dict[tuple[str, str, str], list[int]]:
        numbers: dict[tuple[str, str, str], list[int]] = {}
        for number, row in enumerate(self.rows):
            numbers.setdefault(_as_given(row), []).append(number)
        return numbers


class SampleFile(VcfReader):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._width = _SAMPLES + len(self.samples)
        self._ahead: dict[int, Row] = {}  # lines that were read before their turn, by their record's number
        self.floor = 0  # no record that is still to come lies before this position

    def read_in_chunks(self) -> None:
        """For ordinary text files, where a step of Python for each line costs more than reading it."""
        if not self.path.is_file():
            return
        with Source(self.path) as source:
            start = source.peek(100)
        if start.startswith(b"##") and b"\r" not in start:
            lines = enumerate(chain.from_iterable(_chunks_of_lines(Source(self.path))), 1)
            self._lines = dropwhile(lambda line: not _is_record(line), lines)

    def _row(self, number: int, line: str) -> Row:
        row: Row = line.rstrip().split("\t")
        if len(row) != self._width:
            raise InputError(self.path, f"expected {self._width} tab-separated columns, found {len(row)}", number)
        if not (row[_POS].isascii() and row[_POS].isdigit() and len(row[_POS]) < 20):
            raise InputError(self.path, f"POS {row[_POS]!r} is not a position", number)
        row.append(number)
        return row

    def _place(self, row: Row, contig: _Contig, start: int) -> int:
        """The number of the record that this line is."""
        same_records = contig.numbers.get(_as_given(row), [])
        free = [number for number in same_records if number >= start and number not in self._ahead]
        if len(free) == 1 and contig.rows[free[0]][:_QUAL] == row[:_QUAL]:
            return free[0]
        if not (free := [number for number in free if _may_be_same(row, contig.rows[number])]):
            cause = f"{row[0]}:{row[_POS]} is not a record that {contig.path} has here; {_ADVICE}"
            raise InputError(self.path, cause, row[-1])
        return free[0] if len(free) == 1 else min(free, key=lambda number: _unlikeness(row, contig.rows[number]))

    def _one_by_one(self, lines: list[tuple[int, str]], contig: _Contig, wanted: range) -> list[Row]:
        missing = sum(number not in self._ahead for number in wanted)
        while missing:
            if not (lines := lines or list(islice(self._lines, missing))):
                raise InputError(self.path, f"has fewer records than {contig.path}; {_ADVICE}")
            for row in (self._row(*line) for line in filter(_is_record, lines)):
                number = self._place(row, contig, wanted.start)
                self._ahead[number], self.floor = row, int(row[_POS])
                missing -= number < wanted.stop
            lines = []
        rows = [self._ahead.pop(number) for number in wanted]
        self.floor = min([self.floor, *(int(row[_POS]) for row in self._ahead.values())])
        return rows

    def block(self, contig: _Contig, wanted: range, starts: list[str]) -> tuple[list[Any], list[Row]]:
        """The columns of these records from QUAL on; and their rows, unless each line begins as `starts` expect."""
        lines = list(islice(self._lines, len(starts))) if not self._ahead else []
        if len(lines) == len(wanted):
            numbers, texts = zip(*lines, strict=True)
            rests, width = list(map(str.removeprefix, map(str.rstrip, texts), starts)), self._width - _QUAL
            text = "\t".join(rests)
            if set(map(str.count, rests, repeat("\t"))) == {width - 1} and "REFINED_FROM" not in text:
                cells, self.floor = text.split("\t"), int(contig.rows[wanted[-1]][_POS])
                return [*(cells[at::width] for at in range(width)), numbers], []
        rows = self._one_by_one(lines, contig, wanted)
        return _columns(rows), rows

    def require_end(self, first: Path) -> None:
        if number := next((number for number, _ in filter(_is_record, self._lines)), None):
            raise InputError(first, f"has fewer records than {self.path}, which goes on at line {number}; {_ADVICE}")


def open_all(paths: Sequence[Path]) -> list[SampleFile]:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < len(paths) + _SPARE_FILES:
        with contextlib.suppress(ValueError):  # past the hard limit, opening a file says so
            resource.setrlimit(resource.RLIMIT_NOFILE, (len(paths) + _SPARE_FILES, hard))
    files, seen = [SampleFile(path) for path in paths], dict[str, Path]()
    for file in files:
        if not file.samples:
            raise InputError(file.path, "has no sample column")
        for sample in file.samples:
            if sample in seen:
                raise InputError(file.path, f"sample {sample} is in {seen[sample]} too")
            seen[sample] = file.path
    return files


def _spelling(rows: Sequence[Row]) -> VcfRecord:
    moved = [row for row in rows if "REFINED_FROM" in row[_INFO] and _MOVED.search(row[_INFO])]
    counts = Counter(tuple(row[:_QUAL]) for row in moved)
    row = max(moved, key=lambda row: counts[tuple(row[:_QUAL])], default=rows[0])
    return VcfRecord(row[-1], row[0], int(row[_POS]), *row[_ID:_SAMPLES], [])  # type: ignore[call-arg]


def _block(contig: _Contig, others: Sequence[SampleFile], wanted: range) -> Iterator[Joined]:
    own = contig.rows[wanted.start : wanted.stop]
    first, is_moved = _columns(own), any(_MOVED.search(row[_INFO]) for row in own)
    starts = [] if is_moved else ["\t".join([*row[:_QUAL], ""]) for row in own]
    samples, spellings = [], list[list[Row]]()
    for columns, rows in chain([(first, own)], (file.block(contig, wanted, starts) for file in others)):
        _, filters, infos, formats, *calls, lines = columns
        # Equal texts become one object, which is hashed once and stays in the processor's cache.
        shared = [
            usual if usual == each else each for each, usual in zip((filters, infos, formats), first[1:], strict=False)
        ]
        samples += [(*shared, each, lines) for each in calls]
        spellings += [rows] if rows else []
    by_record = (zip(*field, strict=True) for field in zip(*samples, strict=True))
    return map(Joined, map(_spelling, zip(*spellings, strict=True)), *by_record)


def side_by_side(files: Sequence[SampleFile]) -> Iterator[Joined]:
    """Sorted by the position that each record is spelled with."""
    first, *others = files
    for file in others:
        file.read_in_chunks()
    size = max(1, BLOCK_CELLS // len(files))
    for _, records in groupby(first, lambda record: record.contig):
        contig, waiting = _Contig(first.path, records), list[tuple[int, int, str, int, Joined]]()
        floors = list(accumulate((int(row[_POS]) for row in reversed(contig.rows)), min))[::-1]
        for start in range(0, len(contig.rows), size):
            wanted = range(start, min(start + size, len(contig.rows)))
            for number, joined in zip(wanted, _block(contig, others, wanted), strict=True):
                _, given, name = _as_given(contig.rows[number])
                heapq.heappush(waiting, (joined.record.position, int(given), name, number, joined))
            floor = min([*floors[wanted.stop : wanted.stop + 1], *(file.floor for file in others)], default=0)
            while waiting and (waiting[0][0] < floor or wanted.stop == len(contig.rows)):
                yield heapq.heappop(waiting)[-1]
    for file in others:
        file.require_end(first.path)
