"""Reads from BAM and CRAM: all of them, or those near given regions together with their mates."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from svweave.arrays import pack_bytes
from svweave.dna import READ_UNKNOWN, encode, reverse_complement
from svweave.errors import InputError, some_of
from svweave.formats.fasta import Genome, write_fasta
from svweave.formats.fastq import BATCH_FRAGMENTS, Reads
from svweave.formats.fastq_scan import MAX_READ_LENGTH
from svweave.formats.streams import Source, to_bytes

PAIRED, PROPER, UNMAPPED, REVERSED, SECOND = 0x1, 0x2, 0x4, 0x10, 0x80
# Secondary, failed, duplicate and supplementary records
SKIPPED = 0x100 | 0x200 | 0x400 | 0x800
# Distant mates this close to each other are fetched in one go; an index cannot seek more finely anyway.
_FETCH_GAP = 16_000
# In a pile-up deeper than this, further reads are passed over until the depth falls again.
MAX_DEPTH = 1000
Region = tuple[str, int, int]
Fragment = tuple[str, bytes] | tuple[str, bytes, bytes]


def alignment_format(path: Path) -> str:
    """BAM, CRAM, or the empty string. A pipe cannot be looked into, and is taken for FASTQ."""
    if not path.is_file():
        return ""
    with Source(path) as source:
        return {b"BAM\x01": "BAM", b"CRAM": "CRAM"}.get(source.peek(4), "")


class AlignedReads:
    def __init__(self, path: Path, file: Any) -> None:
        self.path, self._file = path, file

    def require_reference(self, reference: Genome, needs_index: bool) -> None:
        lengths = dict(zip(self._file.references, self._file.lengths, strict=True))
        if not set(lengths) & set(reference.names):
            names = f"it has {some_of(list(lengths)) or 'none'}; the reference has {some_of(reference.names)}"
            raise InputError(self.path, f"no contig is in the reference: {names}")
        for name, length in reference.extents.items():
            if name in lengths and (lengths[name] < length if any(reference.origins) else lengths[name] != length):
                raise InputError(
                    self.path,
                    (
                        f"aligned to another reference: {name} has {lengths[name]} bases here and {length} in "
                        "the reference"
                    ),
                )
        if needs_index and not self._file.has_index():
            raise InputError(
                self.path, "has no index; sort it and run samtools index, or map all its reads with --reads"
            )

    def _bases(self, record: Any) -> bytes:
        bases = (record.query_sequence or "").encode()
        if len(bases) > MAX_READ_LENGTH:
            raise InputError(
                self.path, f"read {record.query_name} is longer than {MAX_READ_LENGTH} bases; svweave maps short reads"
            )
        return reverse_complement(bases) if record.flag & REVERSED else bases

    def _pair_up(self, records: Iterable[Any], waiting: dict[str, Any]) -> Iterator[Fragment]:
        for record in records:
            if not record.flag & PAIRED:
                yield record.query_name, self._bases(record)
            elif (mate := waiting.pop(record.query_name, None)) is None or not (mate.flag ^ record.flag) & SECOND:
                waiting[record.query_name] = record
            else:
                first, second = (mate, record) if record.flag & SECOND else (record, mate)
                yield record.query_name, self._bases(first), self._bases(second)

    def _orphans(self, waiting: dict[str, Any]) -> Iterator[Fragment]:
        return ((name, self._bases(record)) for name, record in waiting.items())

    def everything(self) -> Iterator[Fragment]:
        waiting: dict[str, Any] = {}
        yield from self._pair_up(
            (record for record in self._file.fetch(until_eof=True) if not record.flag & SKIPPED), waiting
        )
        yield from self._orphans(waiting)

    def _fetch(self, regions: Iterable[Region], outskirts: int = 0) -> Iterator[Any]:
        """Each record once, for sorted regions that do not overlap."""
        reached = "", 0
        for contig, start, end in regions:
            if self._file.get_tid(contig) >= 0:
                # At a contig's end a region was cut short, and has no outskirts.
                low = start + outskirts * (start > 0)
                high = end - outskirts * (end < self._file.get_reference_length(contig))
                for record in self._file.fetch(contig, max(start, 0), end):
                    flag, position = record.flag, record.reference_start
                    if flag & SKIPPED or (contig == reached[0] and position < reached[1]):
                        continue
                    if outskirts and flag & PROPER and record.template_length:
                        first = min(position, record.next_reference_start)
                        if first >= high or first + abs(record.template_length) <= low:
                            continue
                    yield record
            reached = contig, end

    def near(self, regions: Iterable[Region], outskirts: int) -> Iterator[Fragment]:
        """Proper pairs that reach no further than `outskirts` into a region are left out.

        A read that lies in a repeat and has its mate far away is of no use, so that mate is not fetched.
        """
        waiting: dict[str, Any] = {}
        yield from self._pair_up(_capped(self._fetch(regions, outskirts)), waiting)
        places = sorted(
            (record.next_reference_id, record.next_reference_start)
            for record in waiting.values()
            if record.mapping_quality and record.next_reference_id >= 0
        )
        distant: list[Region] = []
        for number, position in places:
            contig = self._file.get_reference_name(number)
            start = (
                distant.pop()[1]
                if distant and distant[-1][0] == contig and position < distant[-1][2] + _FETCH_GAP
                else position
            )
            distant.append((contig, start, position + 1))
        yield from self._pair_up((record for record in self._fetch(distant) if record.query_name in waiting), waiting)
        yield from self._orphans(waiting)

    def depth(self, region: Region) -> float:
        bases = (
            record.query_length
            for record in self._fetch([region])
            if record.reference_start >= region[1] and not record.flag & UNMAPPED
        )
        return sum(bases) / (region[2] - region[1])


def _capped(records: Iterator[Any]) -> Iterator[Any]:
    stretch, count = None, 0
    for record in records:
        here = record.reference_id, record.reference_start >> 7
        stretch, count = here, count + 1 if here == stretch else 1
        if count <= MAX_DEPTH:
            yield record


@contextmanager
def open_aligned(path: Path, reference: Genome) -> Iterator[AlignedReads]:
    """A CRAM is decoded with `reference` alone."""
    import pysam

    kind = alignment_format(path)
    if not kind:
        raise InputError(path, "is neither BAM nor CRAM")
    pysam.set_verbosity(0)
    with ExitStack() as stack:
        options = {}
        if kind == "CRAM":
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="svweave-"))
            # Without these, htslib asks a server for any contig that the reference lacks.
            os.environ["REF_PATH"] = os.environ["REF_CACHE"] = f"{folder}/%s"
            options["reference_filename"] = f"{folder}/reference.fa"
            write_fasta(Path(options["reference_filename"]), reference.contigs())
        try:
            with pysam.AlignmentFile(str(path.absolute()), check_sq=False, **options) as file:  # type: ignore[arg-type]
                reads = AlignedReads(path, file)
                if kind == "CRAM" and file.references:
                    reads.require_reference(reference, needs_index=False)
                yield reads
        except (OSError, ValueError) as error:
            suspicion = "damaged, or needs another reference" if kind == "CRAM" else "damaged or truncated"
            raise InputError(path, f"the {kind} is {suspicion} ({error})") from error


def _batch(fragments: list[Fragment]) -> Reads:
    letters, offsets = pack_bytes([bases for fragment in fragments for bases in fragment[1:]])
    names = pack_bytes([to_bytes(fragment[0]) for fragment in fragments for _ in fragment[1:]])
    return Reads(np.minimum(encode(letters), READ_UNKNOWN), offsets, len(fragments[0]) - 1, *names)


def in_batches(fragments: Iterator[Fragment]) -> Iterator[Reads]:
    """Pairs and single reads go into batches of their own."""
    while taken := list(islice(fragments, BATCH_FRAGMENTS)):
        for size in (3, 2):
            if alike := [fragment for fragment in taken if len(fragment) == size]:
                yield _batch(alike)
