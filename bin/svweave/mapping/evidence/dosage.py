"""Count the k-mers of a graph's duplicated loci, in the reads that map where the reference has any of them."""

import numpy as np

from svweave.arrays import Array, ranges
from svweave.formats.reads.fastq import Reads
from svweave.graph.loci import Loci
from svweave.mapping.evidence.rows import BIN_BITS
from svweave.mapping.index.kmer_counting import KmerCounter


class LocusCounter:
    def __init__(self, loci: Loci, reference_length: int) -> None:
        self._counter = KmerCounter(loci.kmers)
        # By bin. The last stands for unmapped reads, which may be of a copy that the graph lacks.
        self._is_wanted, last = np.zeros((reference_length >> BIN_BITS) + 2, bool), reference_length >> BIN_BITS
        first, end = (
            np.maximum((loci.region_start >> BIN_BITS) - 1, 0),
            np.minimum((loci.region_end >> BIN_BITS) + 1, last),
        )
        self._is_wanted[ranges(first, end + 1 - first)] = self._is_wanted[-1] = True

    def add(self, batch: Reads, bins: Array) -> None:
        self._counter.add(batch.codes, batch.offsets, np.flatnonzero(self._is_wanted[bins]))

    def counts(self) -> Array:
        return self._counter.counts()
