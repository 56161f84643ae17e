"""What the user says about a sample and about how to genotype it."""

from dataclasses import dataclass, field

import numpy as np

from svweave.arrays import Array
from svweave.formats.fasta import Genome
from svweave.genotype.site.library import Library


@dataclass(frozen=True)
class Settings:
    ploidy: int = 2
    contig_ploidy: dict[str, int] = field(default_factory=dict)
    depth: float | None = None  # overrides the estimate
    panel: bool = True
    refine: bool = False
    small_variants: bool = False

    def ploidy_of(self, contig: str) -> int:
        return self.contig_ploidy.get(contig, self.ploidy)

    def ploidies(self, reference: Genome) -> list[int]:
        return [self.ploidy_of(name) for name in reference.names]

    def ploidies_at(self, reference: Genome, positions: Array) -> Array:
        """By global position."""
        return np.array(self.ploidies(reference))[np.searchsorted(reference.offsets[:-1], positions, "right") - 1]

    def with_depth(self, library: Library) -> Library:
        if self.depth is None or not library.rate:
            return library
        return library._replace(rate=library.rate * self.depth / library.depth(self.ploidy))
