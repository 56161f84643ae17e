"""Read the VCFs of any number of samples side by side, in little memory and with few files open.

Files are read a batch at a time. Every batch but the last waits on disk, and so do the calls of a record with so many
alleles that its PL would fill the memory.
"""

import heapq
import resource
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import accumulate, chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import groups_of
from svweave.errors import InputError
from svweave.formats.spool import Spool, Ticket
from svweave.formats.vcf.provenance import GRAPH_LINE, REFERENCE_LINE
from svweave.formats.vcf.reader import VcfRecord
from svweave.formats.vcf.sample_facts import used_panel
from svweave.formats.vcf.sample_file import (
    ALT,
    INFO,
    POS,
    QUAL,
    Contig,
    Row,
    SampleFile,
    columns_of,
    given_row,
    has_moved,
)

MAX_BATCH_FILES = 200
_SPARE_FILES = 32
_SHARED_LINES = ("##INFO=", "##FORMAT=", "##FILTER=", "##ALT=", GRAPH_LINE, REFERENCE_LINE)
# About so much text of a batch is held at once; and of one record's calls, which otherwise go to disk.
BLOCK_BYTES, RECORD_BYTES = 1 << 24, 1 << 19
# What Python needs for a sample's columns, beside their text
_BYTES_PER_CELL = 64


class Joined(NamedTuple):
    """One record. The sequences have an entry for each sample."""

    record: VcfRecord  # as most of the samples that moved it spell it, or else as given
    filters: Sequence[str]
    infos: Sequence[str]
    formats: Sequence[str]
    lines: Sequence[int]
    calls: Callable[[], Iterator[Sequence[str]]]  # all samples' in one piece, or in several if they are long


class _Part(NamedTuple):
    """One record in one batch of files."""

    moved: list[Row]  # the lines of the samples that moved it, up to INFO
    filters: Sequence[str]
    infos: Sequence[str]
    formats: Sequence[str]
    lines: Sequence[int]
    calls: Sequence[str] | Ticket
    floor: int  # no later record of the contig lies before this position


def _text_bytes(row: Row) -> int:
    """Of a sample's line. The first file's call may lack the PL that others have."""
    return _BYTES_PER_CELL + sum(map(len, row[:-1])) + 2 * (row[ALT].count(",") + 2) ** 2


class JoinedFiles:
    """Iterating gives the records once, sorted by the position that each is spelled with."""

    def __init__(self, paths: Sequence[Path], scratch: Path) -> None:
        self.path_of: dict[str, Path] = {}  # by sample, in order
        self.header: dict[str, None] = {}  # all files' declarations and checksums, each once
        self.used_panel: dict[Path, bool | None] = {}
        self._stack = ExitStack()
        self._spool = self._stack.enter_context(closing(Spool(scratch / "batches")))
        self._long_calls = self._stack.enter_context(closing(Spool(scratch / "calls")))
        self._paths = paths

    def close(self) -> None:
        self._stack.close()

    def _open(self, path: Path) -> SampleFile:
        file = SampleFile(path)
        if not file.samples:
            raise InputError(path, "has no sample column")
        for sample in file.samples:
            if sample in self.path_of:
                raise InputError(path, f"sample {sample} is in {self.path_of[sample]} too")
            self.path_of[sample] = path
        self.header |= dict.fromkeys(line for line in file.header if line.startswith(_SHARED_LINES))
        self.used_panel[path] = used_panel(file.header)
        if path != self._paths[0]:
            file.read_in_chunks()
        return file

    def open(self) -> SampleFile:
        """Learns all samples and header lines. Returns the first file, for its contigs."""
        first, paths = self._open(self._paths[0]), self._paths[1:]
        limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        size = MAX_BATCH_FILES if limit == resource.RLIM_INFINITY else min(MAX_BATCH_FILES, limit - _SPARE_FILES)
        size = max(size, 1)
        *early, last = [paths[start : start + size] for start in range(0, len(paths), size)] or [[]]
        contigs = (Contig(first.path, records) for _, records in groupby(first, lambda record: record.contig))
        self._contigs = self._spool.put_all(contigs) if early else lambda: contigs
        self._early = [
            self._spool.put_all(self._whole_batch(first.path, batch, is_first=not number))
            for number, batch in enumerate(early)
        ]
        self._first, self._last = first.path, list(map(self._open, last))
        return first

    def _whole_batch(self, first: Path, paths: Sequence[Path], is_first: bool) -> Iterator[_Part]:
        files = list(map(self._open, paths))
        for contig in self._contigs():
            yield from self._parts(contig, files, is_first)
        for file in files:
            file.require_end(first)

    def _parts(self, contig: Contig, files: Sequence[SampleFile], with_first: bool) -> Iterator[_Part]:
        floors = list(accumulate((int(row[POS]) for row in reversed(contig.rows)), min))[::-1]
        sizes = np.array(list(map(_text_bytes, contig.rows))) * (len(files) + 1)
        for wanted in groups_of(sizes, BLOCK_BYTES):
            own = contig.rows[wanted.start : wanted.stop]
            first = columns_of(own)
            starts = [] if any(map(has_moved, own)) else ["\t".join([*row[:QUAL], ""]) for row in own]
            samples, moved = [], [list[Row]() for _ in wanted]
            blocks = (file.block(contig, wanted, starts) for file in files)
            for columns, rows in chain([(first, own)] * with_first, blocks):
                _, filters, infos, formats, *calls, lines = columns
                # Equal texts become one object, which is hashed once and stays in the processor's cache.
                texts = zip((filters, infos, formats), first[1:], strict=False)
                shared = [usual if usual == each else each for each, usual in texts]
                samples += [(*shared, lines, each) for each in calls]
                for spellings, row in zip(moved, rows, strict=False):
                    spellings += [row[: INFO + 1]] * has_moved(row)
            by_record = (zip(*field, strict=True) for field in zip(*samples, strict=True))
            following = min([*floors[wanted.stop : wanted.stop + 1], *(file.floor for file in files)], default=0)
            lowest = [min(int(row[POS]) for row in [given, *rows]) for given, rows in zip(own, moved, strict=True)]
            later = list(accumulate([following, *lowest[:0:-1]], min))[::-1]
            for spellings, floor, (filters, infos, formats, lines, calls) in zip(
                moved, later, zip(*by_record, strict=True), strict=True
            ):
                kept = self._long_calls.put(calls) if sum(map(len, calls)) > RECORD_BYTES else calls
                yield _Part(spellings, filters, infos, formats, lines, kept, floor)

    def _joined(self, given: Row, parts: Sequence[_Part]) -> Joined:
        moved = [row for part in parts for row in part.moved]
        counts = Counter(tuple(row[:QUAL]) for row in moved)
        row = max(moved, key=lambda row: counts[tuple(row[:QUAL])], default=given)
        record = VcfRecord(given[-1], row[0], int(row[POS]), *row[POS + 1 : INFO + 1], "", [])  # type: ignore[call-arg]

        def of_all(name: str) -> list[Any]:
            return list(chain.from_iterable(getattr(part, name) for part in parts))

        def calls() -> Iterator[Sequence[str]]:
            if not any(isinstance(part.calls, Ticket) for part in parts):
                return iter([of_all("calls")])
            pieces = (part.calls for part in parts)
            return (self._long_calls.get(piece) if isinstance(piece, Ticket) else piece for piece in pieces)

        return Joined(record, of_all("filters"), of_all("infos"), of_all("formats"), of_all("lines"), calls)

    def __iter__(self) -> Iterator[Joined]:
        early = [batch() for batch in self._early]
        for contig in self._contigs():
            waiting: list[tuple[int, int, str, int, Joined]] = []
            for number, last in enumerate(self._parts(contig, self._last, not early)):
                parts = [*map(next, early), last]
                joined, (_, given, name) = self._joined(contig.rows[number], parts), given_row(contig.rows[number])
                heapq.heappush(waiting, (joined.record.position, int(given), name, number, joined))
                floor = min(part.floor for part in parts)
                while waiting and (waiting[0][0] < floor or number == len(contig.rows) - 1):
                    yield heapq.heappop(waiting)[-1]
        for file in self._last:
            file.require_end(self._first)
