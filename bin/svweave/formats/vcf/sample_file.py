"""Match one sample's lines to a cohort's records. All samples come from one graph, so they have the same records.

Refinement moves a record, by any distance and in some samples only. So the first file lists the records of a contig,
and every other file's lines are matched to that list: a block at a time where they agree, and else one by one.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, dropwhile, islice, repeat
from pathlib import Path
from typing import Any

import edlib

from svweave.errors import InputError
from svweave.formats.streams import Source, to_bytes, to_text
from svweave.formats.vcf.reader import VcfReader, VcfRecord

_CHUNK_BYTES = 1 << 14
_MOVED = re.compile(r"(?:^|;)REFINED_FROM=(\d+),?(\d*)")
_END = re.compile(r"(?:^|;)END=(\d+)")
POS, _ID, ALT, QUAL, INFO, _SAMPLES = 1, 2, 4, 5, 7, 9
_ADVICE = "all must come from one graph, with the same options; after --discover, augment and genotype again"
# A line's columns, and then its number.
Row = list[Any]


def _given_position(position: str, info: str) -> str:
    moved = "REFINED_FROM" in info and _MOVED.search(info)
    return moved[1] if moved else position


def as_given(record: VcfRecord) -> tuple[str, str, str]:
    """What stays the same when a sample's reads move a record's breakpoints."""
    return record.contig, _given_position(str(record.position), record.info), record.id


def given_row(row: Row) -> tuple[str, str, str]:
    return row[0], _given_position(row[POS], row[INFO]), row[_ID]


def has_moved(row: Row) -> bool:
    return "REFINED_FROM" in row[INFO] and bool(_MOVED.search(row[INFO]))


def _given_end(row: Row) -> str:
    moved, end = _MOVED.search(row[INFO]), _END.search(row[INFO])
    return moved[2] if moved else end[1] if end else ""


def _may_be_same(row: Row, other: Row) -> bool:
    is_moved = has_moved(row) or has_moved(other)
    return row[:QUAL] == other[:QUAL] or (is_moved and row[ALT].count(",") == other[ALT].count(","))


def _unlikeness(row: Row, other: Row) -> tuple[bool, int, int]:
    """For records of one place without IDs to tell them apart."""
    alt, info = (edlib.align(to_bytes(row[at]), to_bytes(other[at]))["editDistance"] for at in (ALT, INFO))
    return _given_end(row) != _given_end(other), alt, info


def columns_of(rows: list[Row]) -> list[Any]:
    return [list(column) for column in zip(*rows, strict=True)][QUAL:]


def _is_record(line: tuple[int, str]) -> bool:
    return line[1].lstrip()[:1] not in ("", "#")


def _chunks_of_lines(source: Source) -> Iterator[list[str]]:
    with source:
        rest = b""
        while data := source.read(max(_CHUNK_BYTES, len(rest))):
            whole, line_break, rest = (rest + data).rpartition(b"\n")
            yield to_text(whole).split("\n") if line_break else []
        yield [to_text(rest)]


class Contig:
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
            numbers.setdefault(given_row(row), []).append(number)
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
        if not (row[POS].isascii() and row[POS].isdigit() and len(row[POS]) < 20):
            raise InputError(self.path, f"POS {row[POS]!r} is not a position", number)
        row.append(number)
        return row

    def _place(self, row: Row, contig: Contig, start: int) -> int:
        """The number of the record that this line is."""
        same_records = contig.numbers.get(given_row(row), [])
        free = [number for number in same_records if number >= start and number not in self._ahead]
        if len(free) == 1 and contig.rows[free[0]][:QUAL] == row[:QUAL]:
            return free[0]
        if not (free := [number for number in free if _may_be_same(row, contig.rows[number])]):
            cause = f"{row[0]}:{row[POS]} is not a record that {contig.path} has here; {_ADVICE}"
            raise InputError(self.path, cause, row[-1])
        return free[0] if len(free) == 1 else min(free, key=lambda number: _unlikeness(row, contig.rows[number]))

    def _one_by_one(self, lines: list[tuple[int, str]], contig: Contig, wanted: range) -> list[Row]:
        missing = sum(number not in self._ahead for number in wanted)
        while missing:
            if not (lines := lines or list(islice(self._lines, missing))):
                raise InputError(self.path, f"has fewer records than {contig.path}; {_ADVICE}")
            for row in (self._row(*line) for line in filter(_is_record, lines)):
                number = self._place(row, contig, wanted.start)
                self._ahead[number], self.floor = row, int(row[POS])
                missing -= number < wanted.stop
            lines = []
        rows = [self._ahead.pop(number) for number in wanted]
        self.floor = min([self.floor, *(int(row[POS]) for row in self._ahead.values())])
        return rows

    def block(self, contig: Contig, wanted: range, starts: list[str]) -> tuple[list[Any], list[Row]]:
        """The columns of these records from QUAL on; and their rows, unless each line begins as `starts` expect."""
        lines = list(islice(self._lines, len(starts))) if not self._ahead else []
        if len(lines) == len(wanted):
            numbers, texts = zip(*lines, strict=True)
            rests, width = list(map(str.removeprefix, map(str.rstrip, texts), starts)), self._width - QUAL
            text = "\t".join(rests)
            if set(map(str.count, rests, repeat("\t"))) == {width - 1} and "REFINED_FROM" not in text:
                cells, self.floor = text.split("\t"), int(contig.rows[wanted[-1]][POS])
                return [*(cells[at::width] for at in range(width)), numbers], []
        rows = self._one_by_one(lines, contig, wanted)
        return columns_of(rows), rows

    def require_end(self, first: Path) -> None:
        if number := next((number for number, _ in filter(_is_record, self._lines)), None):
            raise InputError(first, f"has fewer records than {self.path}, which goes on at line {number}; {_ADVICE}")
