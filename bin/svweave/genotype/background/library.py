"""What a source of evidence knows of the sample's sequencing."""

from collections.abc import Mapping
from typing import NamedTuple

MIN_DEVIATION = 10.0


class Library(NamedTuple):
    rate: float  # distinct fragments that start at each base, for each copy of the genome
    mean: float  # of the fragment length; a single read is its own fragment
    deviation: float
    read_length: float
    mates: float  # reads for each fragment
    divergence: float  # the share of a read's bases that errors and small variants keep from matching the graph
    duplicates: float | None = None  # the share of fragments that repeat another's molecule
    contig_copies: Mapping[str, float] = {}  # each large contig's depth, in copies of the genome
    is_targeted: bool = False  # as an exome's, so that depth tells nothing of copies
    break_ends: int | None = None  # joins between contigs that its reads show, where those were sought

    def depth(self, copies: float) -> float:
        return self.rate * self.mates * self.read_length * copies
