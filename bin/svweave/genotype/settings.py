"""What the user says about a sample and about how to genotype it."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.fasta import Genome
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.genotype.background.library import Library


class PloidyRegion(NamedTuple):
    contig: str
    start: int  # on the contig, from 0
    end: int
    ploidy: int


@dataclass(frozen=True)
class Settings:
    ploidy: int = 2
    contig_ploidy: dict[str, int] = field(default_factory=dict)
    depth: float | None = None  # overrides the estimate
    panel: bool = True
    refine: bool = False
    small_variants: bool = False
    regional_ploidy: tuple[PloidyRegion, ...] = ()  # where part of a contig differs from the rest
    discover: bool = False
    is_pool: bool = False  # of individuals, each of the ploidy above
    phase: bool = False
    pool_size: int | None = None  # its copies of the genome

    @property
    def used_ploidies(self) -> list[int]:
        return sorted(
            {self.ploidy, *self.contig_ploidy.values(), *(each.ploidy for each in self.regional_ploidy)} - {0}
        )

    def as_genotyped(self) -> "Settings":
        """A pool's haplotypes are sought as those of a sample with as many copies as any may have."""
        factor = MAX_PLOIDY // max(self.used_ploidies) if self.is_pool else 1
        return replace(
            self,
            ploidy=factor * self.ploidy,
            contig_ploidy={contig: factor * ploidy for contig, ploidy in self.contig_ploidy.items()},
            regional_ploidy=tuple(each._replace(ploidy=factor * each.ploidy) for each in self.regional_ploidy),
        )

    def ploidy_of(self, contig: str) -> int:
        return self.contig_ploidy.get(contig, self.ploidy)

    def ploidies(self, reference: Genome) -> list[int]:
        return [self.ploidy_of(name) for name in reference.names]

    def ploidies_at(self, reference: Genome, positions: Array) -> Array:
        """By global position."""
        pieces = np.searchsorted(reference.offsets[:-1], positions, "right") - 1
        ploidies = np.array(self.ploidies(reference))[pieces]
        if self.regional_ploidy:
            names = np.array(reference.names)
            on_contig = positions - reference.offsets[pieces] + np.array(reference.origins)[pieces]
            for contig, start, end, ploidy in self.regional_ploidy:
                ploidies = np.where(
                    (names == contig)[pieces] & (start <= on_contig) & (on_contig < end), ploidy, ploidies
                )
        return ploidies

    def with_depth(self, library: Library) -> Library:
        if self.depth is None or not library.rate:
            return library
        return library._replace(rate=library.rate * self.depth / library.depth(self.ploidy))
