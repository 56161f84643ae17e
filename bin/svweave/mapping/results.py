"""A mapping folder: each read's identity and MAPQ, and the evidence for genotyping."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.formats.array_folder import ArrayFolder, FolderKind, GrowingArray, save_array, seal
from svweave.formats.fastq import Reads
from svweave.jit import kernel
from svweave.mapping.batch import BIN_BITS, READ_RESULT
from svweave.mapping.reach import MAX_FRAGMENT
from svweave.mapping.syncmers import scramble

MAPPING_FOLDER = FolderKind("mapping", version=1)
# One fragment at one site. Its bases lie in `fragments`, in the order of these rows; `key` is their hash.
EVIDENCE = np.dtype([("site", "i4"), ("lead", "i2"), ("first", "u2"), ("second", "u2"), ("key", "u4")])
_CHUNK_READS = 1 << 20


class MappedBatch(NamedTuple):
    reads: Array
    fragment_lengths: Array
    evidence: Array
    fragments: Array
    gaf: Array
    mates: int
    checksum: int  # of the bases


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
        first, key = recruits[number].fragment * batch.mates, 0
        for code in batch.codes[batch.offsets[first] : batch.offsets[first + batch.mates]]:
            fragments[filled], filled, key = code, filled + 1, key * 7 + code
        evidence[number].key = scramble(key) >> np.uint64(32)
    return evidence, fragments


class MappingWriter:
    """Whatever grows with the reads goes straight to disk."""

    def __init__(self, folder: Path, reference_length: int) -> None:
        self._folder = folder
        kinds = {"reads": READ_RESULT, "evidence": EVIDENCE, "fragments": np.dtype(np.uint8)}
        self._growing = {name: GrowingArray(folder / f"{name}.npy", dtype) for name, dtype in kinds.items()}
        self._coverage = np.zeros((reference_length >> BIN_BITS) + 1, np.int64)
        self._lengths = np.zeros(MAX_FRAGMENT + 1, np.int64)
        self.totals = dict.fromkeys(("reads", "mapped", "paired_reads", "span", "matches", "reads_checksum"), 0)

    def add(self, batch: MappedBatch) -> None:
        for name, array in self._growing.items():
            array.append(getattr(batch, name))
        mapped = batch.reads[batch.reads["bin"] >= 0]
        np.add.at(self._coverage, mapped["bin"].astype(np.int64), 1)
        self._lengths += np.bincount(batch.fragment_lengths, minlength=len(self._lengths))
        added = (
            len(batch.reads),
            len(mapped),
            len(batch.reads) * (batch.mates - 1),
            mapped["span"].sum(),
            mapped["matches"].sum(),
            batch.checksum,
        )
        for name, count in zip(self.totals, added, strict=True):
            self.totals[name] += int(count)

    def close(self) -> None:
        for array in self._growing.values():
            array.close()

    def finish(self, edge_counts: Array, facts: dict[str, Any]) -> None:
        self._lengths[0] = 0
        for name, values in (
            ("edge_counts", edge_counts),
            ("coverage", self._coverage),
            ("fragment_lengths", self._lengths),
        ):
            save_array(self._folder, name, values)
        seal(self._folder, MAPPING_FOLDER, {**facts, **self.totals})


def read_results(folder: ArrayFolder) -> Iterator[Array]:
    """Per-read results in chunks of a fixed size, so that several mappings of the same reads run in step."""
    path = folder.verified_path("reads")
    offset = np.load(path, mmap_mode="r").offset
    for first in range(0, folder.facts["reads"], _CHUNK_READS):
        yield np.fromfile(path, READ_RESULT, _CHUNK_READS, offset=offset + first * READ_RESULT.itemsize)


def fragment_offsets(evidence: Array) -> Array:
    return offsets_of(evidence["first"].astype(np.int64) + evidence["second"])
