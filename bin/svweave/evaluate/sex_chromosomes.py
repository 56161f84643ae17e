"""A male has one X and one Y, so there a truth of two haplotypes speaks for one."""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array
from svweave.formats.fasta import Genome
from svweave.formats.vcf.carried import Carried
from svweave.genotype.ploidy import bare_name

# A haplotype that covers less of a sex chromosome has only the pseudoautosomal part of it.
MIN_BORNE_SHARE = 0.3


def sex_chromosomes(reference: Genome) -> list[int]:
    """Beside a chromosome IX, X is the Roman ten."""
    names = list(map(bare_name, reference.names))
    return [number for number, name in enumerate(names) if name in ("X", "Y", "Z", "W") and "IX" not in names]


class Coverage:
    """Where a sample's assemblies show all of its copies."""

    def __init__(self, reference: Genome) -> None:
        self._reference, self._haplotypes = reference, 0
        self._is_covered = np.ones(len(reference), bool)
        # By sex chromosome: how many haplotypes cover each base, and how many have that chromosome
        self._covering = {
            each: np.zeros(np.ptp(reference.bounds(each)), np.uint8) for each in sex_chromosomes(reference)
        }
        self._bearers = dict.fromkeys(self._covering, 0)

    def add(self, is_covered: Array) -> None:
        """One haplotype's bases. Changes `is_covered`."""
        for contig, covering in self._covering.items():
            own = is_covered[slice(*self._reference.bounds(contig))]
            covering += own
            if own.sum() > MIN_BORNE_SHARE * np.count_nonzero(self._known(contig)):
                self._bearers[contig] += 1
            else:
                own[:] = True
        self._is_covered &= is_covered
        self._haplotypes += 1

    def _known(self, contig: int) -> Array:
        return np.asarray(np.frombuffer(self._reference.spell(*self._reference.bounds(contig)), np.uint8) != ord("N"))

    def is_confident(self) -> Array:
        """By base."""
        for contig, covering in self._covering.items():
            self._is_covered[slice(*self._reference.bounds(contig))] &= covering > 0
        return self._is_covered

    def copies_at(self, contig: int, position: int) -> int:
        if contig not in self._covering:
            return self._haplotypes
        covering = self._covering[contig]
        return max(
            1,
            self._bearers[contig],
            int(covering[min(position - self._reference.bounds(contig)[0], len(covering) - 1)]),
        )


def without_absent_copies(call: Carried, contigs: Sequence[int]) -> Carried:
    """dipcall writes a male's X as .|1 and his Y as 1|."""
    alleles = tuple(allele for allele in call.genotype.alleles if allele >= 0)
    return call._replace(genotype=call.genotype._replace(alleles=alleles)) if call.contig in contigs else call
