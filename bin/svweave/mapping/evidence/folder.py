"""A mapping folder: each read's identity and MAPQ, and the evidence for genotyping."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.formats.array_folder import ArrayFolder, FolderKind, GrowingArray, save_array, seal
from svweave.formats.bed import Regions
from svweave.formats.reads.fastq import Reads
from svweave.jit import kernel
from svweave.mapping.align.mate_rescue import MAX_FRAGMENT
from svweave.mapping.evidence.archive import ENTRY, Archived
from svweave.mapping.evidence.rows import BIN_BITS, READ_RESULT, SPAN
from svweave.mapping.evidence.signals import SIGNAL
from svweave.mapping.index.syncmers import scramble

MAPPING_FOLDER = FolderKind("mapping", version=3)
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
    gaf: Array
    mates: int
    checksum: int  # of the bases
    archived: Archived | None = None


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
    return evidence, fragments


class MappingWriter:
    """Whatever grows with the reads goes straight to disk."""

    def __init__(self, folder: Path, reference_length: int, probed: Regions, archives: bool = False) -> None:
        self._folder, self._probed = folder, probed
        kinds = {"reads": READ_RESULT, "evidence": EVIDENCE, "fragments": np.dtype(np.uint8)}
        kinds |= {"spans": SPAN, "evidence_library": np.dtype(np.uint8), "unexplained": np.dtype(np.uint16)}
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

    def add(self, batch: MappedBatch) -> None:
        lengths = batch.fragment_lengths[batch.fragment_lengths > 0]
        library = SINGLE_READS if batch.mates == 1 else UNKNOWN_PAIRS
        if len(lengths):
            library = max(UNKNOWN_PAIRS, round(math.log(np.median(lengths), LIBRARY_STEP)))
            self._lengths[library] = self._lengths.get(library, 0) + np.bincount(lengths, minlength=MAX_FRAGMENT + 1)
        middles = batch.spans["start"] + batch.spans["length"] // 2
        spans = batch.spans[(batch.spans["length"] > 0) & (self._probed.covered_share(middles, middles) > 0)]
        spans["library"] = library
        columns = {**batch._asdict(), "spans": spans, "evidence_library": np.full(len(batch.evidence), library)}
        if batch.archived:
            entries = batch.archived.entries
            batch.archived.signals["word"] += self._growing["words"].length
            columns |= {"archive": entries, "archive_library": np.full(len(entries), library)}
            columns |= batch.archived._asdict()
        for name, array in self._growing.items():
            array.append(columns[name])
        mapped = batch.reads[batch.reads["bin"] >= 0]
        whole = mapped[mapped["matches"] >= WHOLE_IDENTITY * mapped["span"]]
        np.add.at(self._coverage, mapped["bin"].astype(np.int64), 1)
        added = (
            len(batch.reads),
            len(mapped),
            len(batch.reads) * (batch.mates - 1),
            mapped["span"].sum(),
            mapped["matches"].sum(),
            whole["span"].sum(),
            whole["matches"].sum(),
            batch.checksum,
        )
        for name, count in zip(self.totals, added, strict=True):
            self.totals[name] += int(count)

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
