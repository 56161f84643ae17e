"""What every source of evidence hands on for a site. Nothing here changes once it is made."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, rows_as_bytes
from svweave.formats.alleles import Edit
from svweave.genotype.site.candidates import Candidate, CopyChange
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.prior import HaplotypePrior
from svweave.graph.sites import Proposal

# For a panel haplotype that is no candidate
UNKNOWN = -1


class Misfit(NamedTuple):
    """How badly even the best genotype accounts for the site's fragments."""

    unexplained: int = 0  # of the fragments over its worst point
    fragments: int = 0
    depth_nats: float = 0.0  # how much better a quite different depth would fit; negative if it fits worse
    hidden_share: float = 0.0  # of the haplotypes that no candidate is like: those that no fragment would give away


@dataclass(frozen=True)
class Evidence:
    """All that a genotype's probability follows from, but for its prior. The first candidate is the reference."""

    contig: int
    start: int
    end: int
    is_repeat: bool
    copies: Copies
    records: list[int]
    discovered: dict[int, Proposal]  # the last of those, which the catalog lacks
    candidates: list[Candidate]
    alleles: Array  # candidate × record
    sv_counts: Array  # by candidate
    is_alike: Array  # candidate × candidate
    copy_changes: list[list[CopyChange]]  # by candidate
    panel: Array  # each panel haplotype's candidate, or UNKNOWN
    panel_alleles: Array  # panel haplotype × record; negative where missing
    members: Array  # genotype × copy
    likelihood: Array  # by genotype, at most 1
    shares: Array  # of the copies, by candidate, if they need not be whole
    observed: float  # fragments
    misfit: Misfit
    unlisted: float = 0.0  # the probability that some reads are of a haplotype that no candidate is like
    own_share: float = 1.0  # that it is then the sample's here, and not some place that the graph lacks

    @cached_property
    def namesakes(self) -> Array:
        """By candidate: how many are reported as the same alleles."""
        keys = list(zip(rows_as_bytes(self.alleles), (each.is_unlisted for each in self.candidates), strict=True))
        return np.array(list(map(Counter(keys).get, keys)))

    def tempered_likelihood(self, nats: float) -> Array:
        """To set against outside knowledge: if no candidate is right, the reads' choice among them means little."""
        with np.errstate(divide="ignore"):
            flattened = (1 - np.log(self.likelihood) / nats) ** -nats
        return np.asarray((1 - self.unlisted) * self.likelihood + self.unlisted * flattened)


class AlleleSupport(NamedTuple):
    fragments: Array  # by allele
    reversed_fragments: Array
    discordant_fragments: Array  # that fit it best, and still only in part


class LocusNotes(NamedTuple):
    """What is written of a duplicated locus beyond a site."""

    start: int
    end: int
    long_records: set[int]  # whose genotypes only spell the haplotypes' copies
    nearest: tuple[int, ...]  # panel haplotypes
    # By segment
    positions: Array
    depths: Array  # in copies
    copies: Array  # of the best genotype


class Annotations(NamedTuple):
    """What goes into a call's other fields and filters."""

    support: list[AlleleSupport]  # by record
    expected: Array  # fragments, by candidate, for one copy
    # By a record's ALT allele: its share of the copies, and the profile of that along `fractions.GRID`
    fractions: dict[tuple[int, int], float]
    profiles: dict[tuple[int, int], Array]
    spans: dict[int, tuple[int, int]]  # of the records that are deletions or duplications
    moved: dict[int, Edit]  # ALT alleles whose breakpoints the reads have moved
    repeated: dict[int, int]  # records that list an earlier one's allele again
    breakpoints_disagree: bool = False
    locus: LocusNotes | None = None


class Case(NamedTuple):
    """A site or a locus, given how many copies the outer sites have left of it."""

    evidence: Evidence
    annotations: Annotations
    prior: HaplotypePrior | None = None  # a locus has its own; the panel model gives a site's

    def without(self, records: Collection[int]) -> "Case":
        """Another case speaks for these records."""
        evidence, annotations = self.evidence, self.annotations
        kept = [column for column, record in enumerate(evidence.records) if record not in records]
        alleles, in_panel = evidence.alleles[:, kept], evidence.panel_alleles[:, kept]
        return self._replace(
            evidence=replace(
                evidence, records=[evidence.records[each] for each in kept], alleles=alleles, panel_alleles=in_panel
            ),
            annotations=annotations._replace(support=[annotations.support[each] for each in kept]),
        )


class Reading(NamedTuple):
    """A case, before the whole sample has shown whether the catalog's symbolic ends are exact."""

    case: Case
    loose: Case | None = None  # by reads: the same if those ends may be off
    loose_share: Array | None = None  # by k-mers, for each genotype: the share of its likelihood in which they are
