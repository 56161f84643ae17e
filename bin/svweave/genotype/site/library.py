"""What a source of evidence knows of the sample's sequencing."""

from typing import NamedTuple

MIN_DEVIATION = 10.0


class Library(NamedTuple):
    rate: float  # fragments that start at each base, for each copy of the genome
    mean: float  # of the fragment length; a single read is its own fragment
    deviation: float
    read_length: float
    mates: float  # reads for each fragment
    divergence: float  # the share of mapped reads' bases that do not match the graph

    def depth(self, copies: int) -> float:
        return self.rate * self.mates * self.read_length * copies
