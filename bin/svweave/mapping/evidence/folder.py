"""A mapping folder: each read's identity and MAPQ, and the evidence for genotyping."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.formats.array_folder import ArrayFolder, FolderKind, GrowingArray, save_array, seal
from svweave.formats.bed import Regions
from svweave.formats.reads.fastq import Reads
from svweave.formats.reads.qualities import POOR
from svweave.jit import kernel
from svweave.mapping.align.mate_rescue import MAX_FRAGMENT
from svweave.mapping.evidence.archive import ENTRY, Archived
from svweave.mapping.evidence.rows import BIN_BITS, READ_RESULT, SPAN
from svweave.mapping.evidence.signals import SIGNAL
from svweave.mapping.index.syncmers import scramble

NO_NEGATIVE_INDICES = True
MAPPING_FOLDER = FolderKind("mapping", version=4)
# One fragment at one site. Its bases lie in `fragments`, in the order of these rows; `key` is their hash.
EVIDENCE = np.dtype([("site", "i4"), ("lead", "i2"), ("first", "u2"), ("second", "u2"), ("key", "u4")])
# A batch's library is known by its median fragment length, in steps of this ratio. Single reads are library 0.
LIBRARY_STEP = 1.15
SINGLE_READS, UNKNOWN_PAIRS = 0, 1
# A read of this identity differs from the graph by errors and small variants alone.
WHOLE_IDENTITY = 0.95
_CHUNK_READS = 1 << 20


class MappedBatch(NamedTuple):
    reads: Array
    unexplained: Array
    fragment_lengths: Array
    spans: Array
    evidence: Array
    fragments: Array
    exact_leads: Array  # by row of the evidence
    gaf: Array
    mates: int
    checksum: int  # of the bases
    archived: Archived | None = None
    bam: Sequence[bytes] = ()  # BGZF blocks


@kernel
def set_keys(evidence: Array, fragments: Array) -> None:
    start = 0
    for number in range(len(evidence)):
        row, key = evidence[number], 0
        for code in fragments[start : start + row.first + row.second]:
            key = key * 7 + code
        row.key, start = scramble(key) >> np.uint64(32), start + row.first + row.second


@kernel
def collect_evidence(batch: Reads, recruits: Array) -> tuple[Array, Array]:
    evidence, size = np.zeros(len(recruits), EVIDENCE), 0
    for number in range(len(recruits)):
        row, first = evidence[number], recruits[number].fragment * batch.mates
        row.site, row.lead = recruits[number].site, recruits[number].lead
        row.first = batch.offsets[first + 1] - batch.offsets[first]
        row.second = batch.offsets[first + batch.mates] - batch.offsets[first + 1]
        size += row.first + row.second
    fragments, filled = np.empty(size, np.uint8), 0
    for number in range(len(recruits)):
        first = recruits[number].fragment * batch.mates
        for code in batch.codes[batch.offsets[first] : batch.offsets[first + batch.mates]]:
            fragments[filled], filled = code, filled + 1
    set_keys(evidence, fragments)
    filled = 0
    for number in range(len(recruits) if len(batch.is_poor) else 0):
        first = recruits[number].fragment * batch.mates
        for is_poor in batch.is_poor[batch.offsets[first] : batch.offsets[first + batch.mates]]:
            fragments[filled], filled = fragments[filled] + POOR * is_poor, filled + 1
    return evidence, fragments


class Tally(NamedTuple):
    batch: MappedBatch
    columns: dict[str, Any]
    lengths: dict[int, Array]  # by library
    totals: tuple[int, ...]


@kernel
def _tally(reads: Array, fragment_lengths: Array, spans: Array, probed: Regions) -> tuple[Array, Array, Array]:
    """Mapped reads, and bases and matches of those and of the whole ones; fragments by length; the probed spans."""
    sums, lengths, kept, count = np.zeros(5, np.int64), np.zeros(MAX_FRAGMENT + 1, np.int64), spans.copy(), 0
    for read in reads:
        if read.bin >= 0:
            is_whole = read.matches >= WHOLE_IDENTITY * read.span
            sums[0], sums[1], sums[2] = sums[0] + 1, sums[1] + read.span, sums[2] + read.matches
            sums[3], sums[4] = sums[3] + is_whole * read.span, sums[4] + is_whole * read.matches
    for length in fragment_lengths:
        lengths[max(length, 0)] += length > 0
    for number in range(len(spans)):
        middle = spans[number].start + spans[number].length // 2
        region = np.searchsorted(probed.start, middle, "right") - 1
        kept[count] = spans[number]
        count += spans[number].length > 0 and region >= 0 and middle < probed.end[region]
    return sums, lengths, kept[:count]


@kernel
def _add_coverage(coverage: Array, reads: Array) -> None:
    for read in reads:
        if read.bin >= 0:
            coverage[read.bin] += 1


class MappingWriter:
    """Whatever grows with the reads goes straight to disk."""

    def __init__(self, folder: Path, reference_length: int, probed: Regions, archives: bool = False) -> None:
        self._folder, self._probed = folder, probed
        kinds = {"reads": READ_RESULT, "evidence": EVIDENCE, "fragments": np.dtype(np.uint8)}
        kinds |= {"spans": SPAN, "evidence_library": np.dtype(np.uint8), "unexplained": np.dtype(np.uint16)}
        kinds["exact_leads"] = np.dtype(np.int16)
        if archives:
            kinds |= {
                "archive": ENTRY,
                "archive_library": np.dtype(np.uint8),
                "words": np.dtype(np.uint16),
                "signals": SIGNAL,
                "unplaced": np.dtype(np.uint8),
                "unplaced_lengths": np.dtype(np.uint16),
            }
        self._growing = {name: GrowingArray(folder / f"{name}.npy", dtype) for name, dtype in kinds.items()}
        self._coverage = np.zeros((reference_length >> BIN_BITS) + 1, np.int64)
        self._lengths: dict[int, Array] = {}  # by library
        names = ("reads", "mapped", "paired_reads", "span", "matches", "whole_span", "whole_matches", "reads_checksum")
        self.totals = dict.fromkeys(names, 0)

    def tally(self, batch: MappedBatch) -> Tally:
        """The part of the work that any thread may do."""
        sums, lengths, spans = _tally(batch.reads, batch.fragment_lengths, batch.spans, self._probed)
        library = SINGLE_READS if batch.mates == 1 else UNKNOWN_PAIRS
        if pairs := int(lengths.sum()):
            median = np.searchsorted(np.cumsum(lengths), [(pairs + 1) // 2, pairs // 2 + 1]).mean()
            library = max(UNKNOWN_PAIRS, round(math.log(median, LIBRARY_STEP)))
        spans["library"] = library
        columns = {
            **batch._asdict(),
            "spans": spans,
            "evidence_library": np.full(len(batch.evidence), library, np.uint8),
        }
        if batch.archived:
            entries = batch.archived.entries
            columns |= {"archive": entries, "archive_library": np.full(len(entries), library, np.uint8)}
            columns |= batch.archived._asdict()
        mapped, *bases = sums.tolist()
        totals = len(batch.reads), mapped, len(batch.reads) * (batch.mates - 1), *bases, batch.checksum
        return Tally(batch, columns, {library: lengths} if pairs else {}, totals)

    def add(self, tally: Tally) -> None:
        if tally.batch.archived:
            tally.columns["signals"]["word"] += self._growing["words"].length
        for name, array in self._growing.items():
            array.append(tally.columns[name])
        self._lengths |= {library: self._lengths.get(library, 0) + each for library, each in tally.lengths.items()}
        _add_coverage(self._coverage, tally.batch.reads)
        for name, count in zip(self.totals, tally.totals, strict=True):
            self.totals[name] += count

    def close(self) -> None:
        for array in self._growing.values():
            array.close()

    def finish(self, edge_counts: Array, locus_counts: Array, facts: dict[str, Any]) -> None:
        libraries = sorted(self._lengths)
        lengths = np.array([self._lengths[each] for each in libraries], np.int64).reshape(-1, MAX_FRAGMENT + 1)
        for name, values in (
            ("edge_counts", edge_counts),
            ("locus_counts", locus_counts),
            ("coverage", self._coverage),
            ("fragment_lengths", lengths.sum(axis=0)),
            ("libraries", np.array(libraries, np.int64)),
            ("library_lengths", lengths),
        ):
            save_array(self._folder, name, values)
        seal(self._folder, MAPPING_FOLDER, {**facts, **self.totals})


def read_results(folder: ArrayFolder, name: str = "reads") -> Iterator[Array]:
    """An array's rows in chunks of a fixed size, so that several mappings of the same reads run in step."""
    path = folder.verified_path(name)
    stored = np.load(path, mmap_mode="r")
    for first in range(0, len(stored), _CHUNK_READS):
        yield np.fromfile(path, stored.dtype, _CHUNK_READS, offset=stored.offset + first * stored.itemsize)


def fragment_offsets(evidence: Array) -> Array:
    return offsets_of(evidence["first"].astype(np.int64) + evidence["second"])
