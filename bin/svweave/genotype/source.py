"""What a kind of evidence has to provide. Priors, calls and output are shared."""

from typing import Protocol

from svweave.arrays import Array
from svweave.genotype.background.library import Library
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.evidence import Case, Reading
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.site import Site


class Source(Protocol):
    @property
    def library(self) -> Library: ...

    @property
    def catalog(self) -> Catalog:
        """The graph's, with the sites that discovery has added."""

    @property
    def locus_counts(self) -> Array:
        """Of the k-mers of the catalog's loci, if it has any."""

    @property
    def sees_new_sequence(self) -> bool:
        """Reads pulled from a BAM lack those that lie wholly in sequence that the reference lacks."""

    @property
    def realigns(self) -> bool:
        """Whether it can judge any candidates. K-mers are indexed for those of whole sites."""

    def reading(self, site: Site, copies: Copies) -> Reading: ...

    def settled(self, readings: list[Reading]) -> list[Case]:
        """Learn from all of a sample's sites whether symbolic ends are exact, and how often no candidate is right."""

    def allele_counts(self, records: range) -> Array:
        """Reads on each allele of these records' small variants, REF first; -1 where none could tell."""
