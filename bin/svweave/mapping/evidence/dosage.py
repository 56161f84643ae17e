"""Count the k-mers of a graph's duplicated loci, in the reads that map where the reference has any of them."""

import numpy as np

from svweave.arrays import Array, ranges
from svweave.formats.reads.fastq import Reads
from svweave.graph.loci import Loci
from svweave.mapping.evidence.rows import BIN_BITS
from svweave.mapping.index.kmer_table import count_in_reads, make_table


class LocusCounter:
    def __init__(self, loci: Loci, reference_length: int) -> None:
        self._table, self._slots = make_table(loci.kmers)
        self._by_slot = np.zeros(len(self._table.slots), np.uint32)
        # By bin. The last stands for unmapped reads, which may be of a copy that the graph lacks.
        self._is_wanted, last = np.zeros((reference_length >> BIN_BITS) + 2, bool), reference_length >> BIN_BITS
        first, end = (
            np.maximum((loci.region_start >> BIN_BITS) - 1, 0),
            np.minimum((loci.region_end >> BIN_BITS) + 1, last),
        )
        self._is_wanted[ranges(first, end + 1 - first)] = self._is_wanted[-1] = True

    def add(self, batch: Reads, bins: Array) -> None:
        count_in_reads(self._table, batch.codes, batch.offsets, np.flatnonzero(self._is_wanted[bins]), self._by_slot)

    def counts(self) -> Array:
        return np.asarray(self._by_slot[self._slots])
