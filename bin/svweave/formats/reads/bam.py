"""Reads from SAM, BAM and CRAM: all of them, or those near given regions together with their mates."""

import logging
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, cast

import numpy as np

from svweave.arrays import groups_of
from svweave.dna import reverse_complement
from svweave.errors import InputError
from svweave.formats.locations import index_places
from svweave.formats.reads.aligned_reference import AlignedReference
from svweave.formats.reads.bam_index import BamIndex
from svweave.formats.reads.cram_index import CramIndex
from svweave.formats.reads.fastq import Reads
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.formats.reads.fragments import Batcher, Fragment, Lone, Read, Shard, as_shard, batch_of, in_batches, paired
from svweave.formats.reads.qualities import UNKNOWN_QUALITY
from svweave.formats.reads.sam_header import ReadGroups, graph_contigs
from svweave.progress import tracked
from svweave.workers import forked_stream

log = logging.getLogger(__name__)
PAIRED, PROPER, UNMAPPED, REVERSED, SECOND = 0x1, 0x2, 0x4, 0x10, 0x80
# Secondary, failed, duplicate and supplementary records
SKIPPED = 0x100 | 0x200 | 0x400 | 0x800
# Reading on through a gap up to this long costs less than a seek, which goes back to an index bin or a container.
_READ_THROUGH = {"BAM": 6_000, "CRAM": 30_000}
# Most mates of a region's reads lie this near it, and are picked up on the way.
_MATE_MARGIN = 700
# A fetch holds the reads in its margins until it ends, so it is ended after about this many bases.
_MAX_FETCH = 200_000
# In a pile-up deeper than this, further reads are passed over until the depth falls again.
MAX_DEPTH = 1000
# A process decodes about so many bytes of a whole file at a time, or the regions on so many bases, or so many mates.
_SHARD_BYTES, _SHARD_BASES, _SHARD_MATES = 1 << 22, 200_000, 1_000
_NOWHERE = 1 << 62
Region = tuple[str, int, int]
Span = tuple[int, int]
Fetch = tuple[int, list[Span]]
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
    def __init__(
        self,
        path: Path,
        kind: str,
        file: Any,
        groups: ReadGroups,
        reference: AlignedReference,
        link: Path,
        reopen: Callable[[], Any],
    ) -> None:
        """`link` is the name under which htslib opens the file, and finds no index that has not been checked."""
        self._link, self._index = link, cast(BamIndex | CramIndex, None)
        self.path, self._kind, self._file, self._groups, self._reference = path, kind, file, groups, reference
        self._reopen, self._process = reopen, os.getpid()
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
        if not (given := self._given_index()):
            raise InputError(
                self.path, "has no index; sort it and run samtools index, or map all its reads with --reads"
            )
        if not self._loads(given):
            self._warn_of(given, "the file is indexed anew, for this command alone")
            if not self._loads(self._new_index()):
                raise InputError(self.path, "cannot be indexed; map all its reads with --reads")

    def _given_index(self) -> Path | None:
        return next((Path(place) for place in index_places(str(self.path)) if Path(place).is_file()), None)

    def _loads(self, index: Path) -> bool:
        if found := (BamIndex if self._kind == "BAM" else CramIndex).checked(self._link, index, self._file):
            with decoding(self.path, self._kind):
                self._index, self._file = found, self._reopen()
        return bool(found)

    def _warn_of(self, index: Path, consequence: str) -> None:
        log.warning("%s is damaged or another file's, so %s; run samtools index again", index, consequence)

    def _new_index(self) -> Path:
        import pysam

        index = self._link.with_name("new.index")
        try:
            pysam.index(*["-c"] * (self._kind == "BAM"), "-o", str(index), str(self._link))
        except pysam.SamtoolsError as error:
            raise InputError(self.path, "is damaged or not sorted, and its index is not its own") from error
        return index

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
        qualities = record.query_qualities_str or chr(UNKNOWN_QUALITY) * len(text)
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

    def _lone(self, records: Iterable[Tagged]) -> Iterator[Lone]:
        """A read that lies in a repeat and has its mate far away is of no use, so that mate is not to be fetched."""
        for record, library, key in records:
            place = record.next_reference_id, record.next_reference_start
            is_wanted = record.mapping_quality and min(place) >= 0
            yield Lone(
                key,
                library,
                record.query_name,
                bool(record.flag & SECOND),
                self._read(record),
                place if is_wanted else None,
            )

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        """A forked process needs a handle of its own. It keeps the first, whose closing would move the parent's."""
        with decoding(self.path, self._kind, self._reference.lacking):
            if self._process != os.getpid():
                self._inherited, self._file, self._process = self._file, self._reopen(), os.getpid()
                self._reference.after_fork()
            yield

    def _joined(self, shards: Iterable[Shard], threads: int, fetches_mates: bool) -> Iterator[Reads]:
        batcher, waiting = Batcher(), dict[Hashable, Lone]()
        for shard in shards:
            yield from shard.batches
            yield from batcher.add(chain(shard.few, paired(shard.lone, waiting)))
        if fetches_mates:
            places = sorted({each.mate_place for each in waiting.values() if each.mate_place})
            groups = [places[first : first + _SHARD_MATES] for first in range(0, len(places), _SHARD_MATES)]
            for mates in forked_stream(partial(self._mates_at, waiting=set(waiting)), groups, threads):
                yield from batcher.add(paired(mates, waiting, keeps_strangers=False))
        yield from batcher.add((each.library, each.name, each.read) for each in waiting.values())
        yield from map(batch_of, batcher.rest())

    def _of_shard(self, shard: Any) -> Shard:
        waiting: Waiting = {}
        with self._decoding():
            fragments = self._pair_up(self._tagged(self._index.in_shard(self._file, shard)), waiting)
            return as_shard(fragments, self._lone(waiting.values()))

    def _in_one_pass(self) -> Iterator[Fragment]:
        waiting: Waiting = {}
        with self._decoding():
            yield from self._pair_up(self._tagged(self._in_file_order()), waiting)
            yield from self._alone(waiting.values())

    def everything(self, threads: int = 1) -> Iterator[Reads]:
        """A large file with its own index is decoded by several processes."""
        is_large = self._kind != "SAM" and self.path.is_file() and self.path.stat().st_size >= 4 * _SHARD_BYTES
        if is_large and (given := self._given_index()):
            if self._loads(given):
                shards = forked_stream(self._of_shard, self._index.shards(_SHARD_BYTES), threads)
                return self._joined(shards, threads, False)
            self._warn_of(given, "only one core decodes the reads")
        return in_batches(self._in_one_pass())

    def _fetches(self, places: Iterable[tuple[int, int, int]]) -> Iterator[Fetch]:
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
        fetched = max(spans[0][0] - _MATE_MARGIN, 0), spans[-1][1] + _MATE_MARGIN
        for record in self._index.starting_in(self._file, contig, *fetched):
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

    def _mates_at(self, places: list[tuple[int, int]], waiting: set[Hashable]) -> list[Lone]:
        found: list[Lone] = []
        with self._decoding():
            for contig, spans in self._fetches((contig, start, start + 1) for contig, start in places):
                starts = {start for start, _ in spans}
                records = self._index.starting_in(self._file, contig, spans[0][0], spans[-1][1])
                there = self._tagged(record for record in records if record.reference_start in starts)
                found += self._lone(tagged for tagged in there if tagged[2] in waiting)
        return found

    def _on_spans(self, fetches: list[Fetch], outskirts: int) -> Shard:
        waiting: Waiting = {}

        def fragments() -> Iterator[Fragment]:
            for contig, spans in fetches:
                beside: list[Any] = []
                yield from self._pair_up(self._tagged(self._overlapping(contig, spans, beside, outskirts)), waiting)
                yield from self._complete(beside, waiting)

        with self._decoding():
            return as_shard(fragments(), self._lone(waiting.values()))

    def near(self, regions: Iterable[Region], outskirts: int, threads: int = 1) -> Iterator[Reads]:
        """For sorted regions that do not overlap.

        Proper pairs that reach no further than `outskirts` into a region are left out.
        """
        places = ((self._numbers[name], start, end) for name, start, end in regions if name in self._numbers)
        fetches = list(self._fetches(places))
        bases = np.array([sum(end - start for start, end in spans) for _, spans in fetches], np.int64)
        groups = [fetches[own.start : own.stop] for own in groups_of(bases, _SHARD_BASES)]
        shards = forked_stream(partial(self._on_spans, outskirts=outskirts), groups, threads)
        return self._joined(tracked(shards, "regions", len(groups)), threads, True)
