"""Reads from SAM, BAM and CRAM: all of them, or those near given regions together with their mates."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from svweave.arrays import pack_bytes
from svweave.dna import READ_UNKNOWN, as_array, encode, reverse_complement
from svweave.errors import InputError
from svweave.formats.reads.aligned_reference import AlignedReference
from svweave.formats.reads.fastq import BATCH_FRAGMENTS, Reads
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.formats.reads.qualities import good_lengths
from svweave.formats.reads.sam_header import ReadGroups, graph_contigs
from svweave.formats.streams import to_bytes

PAIRED, PROPER, UNMAPPED, REVERSED, SECOND = 0x1, 0x2, 0x4, 0x10, 0x80
# Secondary, failed, duplicate and supplementary records
SKIPPED = 0x100 | 0x200 | 0x400 | 0x800
# Reading on through a gap up to this long costs less than a seek, which goes back to an index bin or a container.
_READ_THROUGH = {"BAM": 6_000, "CRAM": 30_000}
# Most mates of a region's reads lie this near it, and are picked up on the way.
_MATE_MARGIN = 700
# A fetch holds the reads in its margins until it ends, so it is ended after about this many bases.
_MAX_FETCH = 500_000
# In a pile-up deeper than this, further reads are passed over until the depth falls again.
MAX_DEPTH = 1000
# Over all libraries; beyond it, the fullest batch goes out early.
MAX_PENDING_FRAGMENTS = 16 * BATCH_FRAGMENTS
_NOWHERE = 1 << 62
Region = tuple[str, int, int]
Span = tuple[int, int]
# Bases and qualities, as they were sequenced
Read = tuple[bytes, str]
# The library, the name, and one read or two
Fragment = tuple[str, str, Read] | tuple[str, str, Read, Read]
# A record with its library, and with the key under which it meets its mate
Tagged = tuple[Any, str, Hashable]
Waiting = dict[Hashable, Tagged]


@contextmanager
def decoding(path: Path, kind: str, lacking: Callable[[], str] = str) -> Iterator[None]:
    """Turn htslib's failures into a message. `lacking` may name a likelier cause than damage."""
    try:
        yield
    except (OSError, ValueError) as error:
        if kind == "CRAM" and (cause := lacking()):
            raise InputError(path, f"the CRAM is damaged or needs another reference: {cause}") from error
        raise InputError(path, f"the {kind} is damaged or truncated ({error})") from error


def _group_of(record: Any) -> str:
    try:
        return str(record.get_tag("RG"))
    except KeyError:
        return ""


class AlignedReads:
    def __init__(self, path: Path, kind: str, file: Any, groups: ReadGroups, reference: AlignedReference) -> None:
        self.path, self._kind, self._file, self._groups, self._reference = path, kind, file, groups, reference
        self._lengths: list[int] = list(file.lengths)
        self._numbers: dict[str, int] = {name: number for number, name in enumerate(file.references)}

    @property
    def contig_lengths(self) -> dict[str, int]:
        """The file's contigs, under the graph's names where `fetch_by` has matched them."""
        return {name: self._lengths[number] for name, number in self._numbers.items()}

    def fetch_by(self, extents: Mapping[str, int], fits: Callable[[int, int], bool]) -> None:
        """Make ready for regions of the graph's contigs. `fits` compares a contig's extent with its length here."""
        if self._kind == "SAM" or not self.path.is_file():
            what = "is SAM" if self._kind == "SAM" else "is a pipe"
            raise InputError(
                self.path, f"{what}, which has no index; give an indexed BAM, or map all its reads with --reads"
            )
        names = {theirs: ours for ours, theirs in graph_contigs(self.path, self.contig_lengths, extents, fits).items()}
        self._numbers = {names.get(name, name): number for name, number in self._numbers.items()}
        if not self._file.has_index():
            raise InputError(
                self.path, "has no index; sort it and run samtools index, or map all its reads with --reads"
            )

    def _tagged(self, records: Iterable[Any]) -> Iterator[Tagged]:
        """The sample's own primary records. Read groups that were merged may use the same names."""
        groups, libraries = self._groups, self._groups.libraries
        if not groups.are_several:
            return ((record, "", record.query_name) for record in records if not record.flag & SKIPPED)
        grouped = ((record, _group_of(record)) for record in records if not record.flag & SKIPPED)
        return (
            (record, library, (group, record.query_name))
            for record, group in grouped
            if (library := libraries.get(group) or groups.library_of_unlisted(group))
        )

    def _read(self, record: Any) -> Read:
        text = record.query_sequence or ""
        if len(text) > MAX_READ_LENGTH:
            raise InputError(
                self.path, f"read {record.query_name} is longer than {MAX_READ_LENGTH} bases; svweave maps short reads"
            )
        bases = self._reference.spelled_out(self.path, record) if "=" in text else text.encode()
        qualities = record.query_qualities_str or "~" * len(text)
        return (reverse_complement(bases), qualities[::-1]) if record.flag & REVERSED else (bases, qualities)

    def _alone(self, records: Iterable[Tagged]) -> Iterator[Fragment]:
        return ((library, record.query_name, self._read(record)) for record, library, _ in records)

    def _pair_up(self, records: Iterable[Tagged], waiting: Waiting) -> Iterator[Fragment]:
        read = self._read
        for tagged in records:
            record, library, key = tagged
            flag = record.flag
            if not flag & PAIRED:
                yield library, record.query_name, read(record)
            elif (mate := waiting.pop(key, None)) is None:
                waiting[key] = tagged
            elif (mate[0].flag ^ flag) & SECOND:
                first, second = (mate[0], record) if flag & SECOND else (record, mate[0])
                yield library, record.query_name, read(first), read(second)
            else:  # a namesake
                waiting[key] = tagged
                yield from self._alone([mate])

    def _complete(self, records: Iterable[Any], waiting: Waiting) -> Iterator[Fragment]:
        """The pairs that these records close."""
        mates = (
            tagged
            for tagged in self._tagged(records)
            if tagged[2] in waiting and (waiting[tagged[2]][0].flag ^ tagged[0].flag) & SECOND
        )
        return self._pair_up(mates, waiting)

    def _in_file_order(self) -> Iterator[Any]:
        count = 0
        try:
            for count, record in enumerate(self._file.fetch(until_eof=True), 1):  # noqa: B007
                yield record
        except OSError as error:
            raise OSError(f"{error}, at record {count + 1}") from error

    def everything(self) -> Iterator[Fragment]:
        waiting: Waiting = {}
        with decoding(self.path, self._kind, self._reference.lacking):
            yield from self._pair_up(self._tagged(self._in_file_order()), waiting)
            yield from self._alone(waiting.values())

    def _fetches(self, places: Iterable[tuple[int, int, int]]) -> Iterator[tuple[int, list[Span]]]:
        """Sorted spans that do not overlap, in groups that are read in one go. Two groups' margins never meet."""
        last, spans = -1, list[Span]()
        for contig, start, end in places:
            if spans:
                gap = (
                    _READ_THROUGH[self._kind]
                    if start - spans[0][0] < _MAX_FETCH
                    else 2 * _MATE_MARGIN + MAX_READ_LENGTH
                )
                if contig != last or not 0 <= start - spans[-1][1] <= gap:
                    yield last, spans
                    spans = []
            last = contig
            spans.append((max(start, 0), end))
        if spans:
            yield last, spans

    def _overlapping(self, contig: int, spans: list[Span], beside: list[Any], outskirts: int) -> Iterator[Any]:
        """The records on these spans. Those in their margins are added to `beside`."""
        length, following = self._lengths[contig], chain(spans, [(_NOWHERE, _NOWHERE)])
        start = end = low = high = passed = -_NOWHERE
        stretch = count = 0
        for record in self._file.fetch(
            tid=contig, start=max(spans[0][0] - _MATE_MARGIN, 0), stop=spans[-1][1] + _MATE_MARGIN
        ):
            position = record.reference_start
            while position >= end:
                passed, (start, end) = end, next(following)
                # At a contig's end a region was cut short, and has no outskirts.
                low, high = start + outskirts * (start > 0), end - outskirts * (end < length)
            if position < start:
                is_near = position >= start - _MATE_MARGIN
                if not (is_near and (record.reference_end or 0) > start):
                    if is_near or position < passed + _MATE_MARGIN:
                        beside.append(record)
                    continue
            if outskirts and record.flag & PROPER and record.template_length:
                first = min(position, record.next_reference_start)
                if first >= high or first + abs(record.template_length) <= low:
                    continue
            stretch, count = position >> 7, count + 1 if position >> 7 == stretch else 1
            if count <= MAX_DEPTH:
                yield record

    def _at_mates(self, waiting: Waiting) -> Iterator[Any]:
        """A read that lies in a repeat and has its mate far away is of no use, so that mate is not fetched."""
        places = {
            (record.next_reference_id, record.next_reference_start)
            for record, _, _ in waiting.values()
            if record.mapping_quality and record.next_reference_id >= 0 and record.next_reference_start >= 0
        }
        for contig, spans in self._fetches((contig, start, start + 1) for contig, start in sorted(places)):
            starts = {start for start, _ in spans}
            records = self._file.fetch(tid=contig, start=spans[0][0], stop=spans[-1][1])
            yield from (record for record in records if record.reference_start in starts)

    def near(self, regions: Iterable[Region], outskirts: int) -> Iterator[Fragment]:
        """For sorted regions that do not overlap.

        Proper pairs that reach no further than `outskirts` into a region are left out.
        """
        waiting: Waiting = {}
        places = ((self._numbers[name], start, end) for name, start, end in regions if name in self._numbers)
        with decoding(self.path, self._kind, self._reference.lacking):
            for contig, spans in self._fetches(places):
                beside: list[Any] = []
                yield from self._pair_up(self._tagged(self._overlapping(contig, spans, beside, outskirts)), waiting)
                yield from self._complete(beside, waiting)
            yield from self._complete(self._at_mates(waiting), waiting)
            yield from self._alone(waiting.values())


def _batch(fragments: list[Fragment]) -> Reads:
    bases, qualities = zip(*(read for fragment in fragments for read in fragment[2:]), strict=True)
    letters, offsets = pack_bytes(bases)
    good = good_lengths(as_array("".join(qualities).encode("latin-1", "replace")), offsets[:-1], np.diff(offsets))
    mates = len(fragments[0]) - 2
    names = [name for fragment in fragments for name in (to_bytes(fragment[1]),) * mates]
    return Reads(np.minimum(encode(letters), READ_UNKNOWN), offsets, mates, *pack_bytes(names), good)


def in_batches(fragments: Iterable[Fragment]) -> Iterator[Reads]:
    """A batch holds the pairs of one library, or its single reads, since fragment lengths are learned from batches."""
    pending: dict[tuple[str, int], list[Fragment]] = {}
    count = 0
    for fragment in fragments:
        key = fragment[0], len(fragment)
        pending.setdefault(key, []).append(fragment)
        count += 1
        if count == MAX_PENDING_FRAGMENTS:
            key = max(pending, key=lambda each: len(pending[each]))
        elif len(pending[key]) < BATCH_FRAGMENTS:
            continue
        count -= len(pending[key])
        yield _batch(pending.pop(key))
    yield from map(_batch, sorted(pending.values(), key=len, reverse=True))
