"""Evidence from aligned reads: each site's fragments are realigned to a bounded search over its haplotypes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.formats.alleles import MIN_SV, Kind
from svweave.genotype import fit
from svweave.genotype.evidence import Evidence, Fragments, Library
from svweave.genotype.haplotypes import Haplotype, Site, SmallVariants, Spelled
from svweave.genotype.likelihood import (
    MAX_SITE_ALLELES,
    AlleleSupport,
    SiteLikelihood,
    Weighed,
    alike,
    condense,
    first_candidates,
    ranking,
)
from svweave.genotype.polish import patches, stands_for
from svweave.genotype.recurrence import discount_shared_mismatches
from svweave.genotype.refine import refine_site
from svweave.graph.variants import Variants
from svweave.mapping.batch import Target
from svweave.mapping.realign import Placements, Realigner
from svweave.mapping.scoring import MISMATCH
from svweave.mapping.specificity import local_seeds

# Realignment per site, in fragments × haplotypes, after which no further combinations are tried.
MAX_WORK = 100_000
MAX_ROUNDS = 5
# About two mismatches.
PROMISING_NATS = 5.5
POLISH_ROUNDS = 3
# More than one fragment can gain, so that a patch needs a second read to bear it out.
PATCH_NATS = 10.0
# Likelihoods are tempered by how far the mean fit of a site's fragments is beyond the usual.
USUAL_MISFIT_NATS = 1.0
MISFIT_NATS_PER_DEGREE = 3.0
MAX_MISFIT_NATS = 40
# So many more fragments than expected mean reads from a copy that the graph lacks. There, and where the breakpoints
# disagree, likelihood ratios grow only as a logarithm beyond this, so that a panel can outweigh them.
FOREIGN_FACTOR = 1.3
DOUBTFUL_NATS = 2.0
# A fragment supports an allele when it fits this many times better than any other.
SUPPORT_ODDS = 8.0
# Two breakpoints disagree when each prefers its own genotype to the other's by this much.
DISAGREEMENT_NATS = 5.0


@dataclass
class Realignment:
    evidence: Evidence
    library: Library
    variants: Variants
    target: Target
    refines: bool
    # Reads pulled from a BAM lack those that lie wholly in sequence that the reference does not have.
    is_pulled: bool
    # Where the graph has the sample's SNPs, they tell haplotypes apart and count in full.
    lacks_snps: bool

    def allele_counts(self) -> Array:
        starts = self.variants.support_start
        counts = np.diff(offsets_of(self.evidence.summed("edge_counts")[self.variants.support_edges])[starts])
        # In a VCF's graph only unusable alleles, such as *, lack edges; the others are still told apart.
        return counts if len(self.variants.text) else np.where(np.diff(starts) == 0, -1, counts)

    def likelihood(self, site: Site, small: SmallVariants, copies: int) -> SiteLikelihood:
        fragments = self.evidence.fragments(site.number, self.library)
        if self.refines:
            refine_site(site, fragments)
        panel, search = site.panel_haplotypes(small), _Search(self, site, fragments, copies)
        search.add(first_candidates(site, panel))
        search.climb()
        search.polish()
        return condense(site, panel, search.result(), copies)


class _Candidate(NamedTuple):
    haplotype: Haplotype  # what it is reported as
    parent: Haplotype  # what it was spelled from
    patch_count: int
    change: int  # in length, by the patches
    spelled: Spelled
    placements: Placements
    fit: fit.Fit


class _Search:
    def __init__(self, source: Realignment, site: Site, fragments: Fragments, copies: int) -> None:
        self.source, self.library, self.site, self.fragments, self.copies = (
            source,
            source.library,
            site,
            fragments,
            copies,
        )
        self.flank = int(self.library.mean + fit.LONGEST_DEVIATIONS * self.library.deviation + self.library.read_length)
        self.realigner = Realigner(fragments.codes, fragments.offsets)
        self.is_wanted = np.ones(len(fragments.offsets) - 1, bool)
        self.candidates: list[_Candidate] = []

    def _fit(self, spelled: Spelled) -> tuple[Spelled, Placements, fit.Fit]:
        is_specific = np.ones(len(spelled.codes), bool)
        if spelled.core_end - spelled.core_start > self.library.mean - 2 * fit.ANCHOR_BASES:
            seeds = local_seeds(
                self.source.target, spelled.codes, self.site.start - self.flank, self.site.end + self.flank
            )
            is_specific = fit.specific_bases(spelled, *seeds)
        if self.source.is_pulled:
            is_specific &= ~spelled.in_allele
        placements = self.realigner.place(spelled.codes, self.is_wanted)
        if self.source.lacks_snps:
            discount_shared_mismatches(spelled.codes, self.fragments.codes, self.fragments.offsets, placements)
        return (
            spelled,
            placements,
            fit.fit_fragments(spelled, is_specific, placements, self.fragments.offsets, self.library),
        )

    def _column(self, name: str) -> Array:
        return np.array([getattr(each.fit, name) for each in self.candidates])

    @property
    def haplotypes(self) -> list[Haplotype]:
        return [each.haplotype for each in self.candidates]

    def _evaluate(self) -> None:
        self.relative, self.background = fit.weigh_fragments(
            self._column("log_likelihood"), self._column("counts"), self.fragments.lead
        )
        self.expected = self._column("exposure") * self.library.rate * self.fragments.share
        self.log_likelihood, self.observed = fit.genotype_likelihoods(
            self.relative, self.background, self.expected, self.copies
        )
        costs = PATCH_NATS * np.array([each.patch_count for each in self.candidates])
        self.log_likelihood -= np.add.outer(costs, costs) - np.diag(costs)
        scores = ranking(self.site, self.haplotypes, self.log_likelihood, self.copies)
        self.best = list(dict.fromkeys(divmod(int(scores.argmax()), len(scores))))

    def add(self, haplotypes: list[Haplotype]) -> None:
        self.candidates += [
            _Candidate(each, each, 0, 0, *self._fit(self.site.spell(each, self.flank))) for each in haplotypes
        ]
        self._evaluate()

    def _promising(self) -> set[int]:
        """The alleles that beat the reference for some fragment that the best genotype fits badly."""
        fits = self._column("log_likelihood")
        is_open = (fits > fits[0] + 1) & (fits > fits[self.best].max(axis=0) - PROMISING_NATS) & (self.background < 1)
        is_open &= fits[self.best].max(axis=0) < -PROMISING_NATS
        alts = {
            alt
            for number in np.flatnonzero(is_open.any(axis=1))
            for alt in self.site.svs(self.candidates[number].haplotype)
        }
        return {
            alt
            for alt in alts
            if self.site.edits[alt].kind != Kind.SMALL and abs(self.site.edits[alt].size) >= MIN_SV // 2
        }

    def climb(self) -> None:
        """Change the best genotype's haplotypes by one allele at a time, for as long as that gives new candidates."""
        self.is_wanted = np.repeat(self.relative.any(axis=0), 2)
        limit = min(MAX_WORK // max(int(self.is_wanted.sum()) // 2, 1), MAX_SITE_ALLELES)
        for _ in range(MAX_ROUNDS):
            known, wanted = set(self.haplotypes), self._promising()
            near = (
                other
                for number in self.best
                for other in self.site.neighbours(self.candidates[number].haplotype, wanted)
            )
            new = [haplotype for haplotype in dict.fromkeys(near) if haplotype not in known][
                : max(limit - len(known), 0)
            ]
            if not new:
                return
            self.add(new)

    def polish(self) -> None:
        known, tried = self.haplotypes, set()
        for _ in range(POLISH_ROUNDS):
            count, best_fit = len(self.candidates), self.relative[self.best].max(axis=0)
            for number in [number for number in self.best if number not in tried]:
                tried.add(number)
                base, is_own = self.candidates[number], (self.relative[number] >= best_fit) & (self.background < 1)
                for patch in patches(base.spelled, base.placements, self.fragments, is_own):
                    change = base.change + patch.change
                    label = stands_for(self.site, base.parent, change, known)
                    self.candidates.append(
                        _Candidate(label, base.parent, base.patch_count + 1, change, *self._fit(patch.spelled))
                    )
            if len(self.candidates) == count:
                return
            self._evaluate()

    def _at_best(self, name: str) -> Array:
        return self._column(name)[self.relative.argmax(axis=0), np.arange(len(self.background))]

    def _support(self, alleles: Array, allele_count: int, is_reversed: Array) -> AlleleSupport:
        by_allele = np.zeros((allele_count, len(self.background)))
        for haplotype, allele in enumerate(alleles.tolist()):
            np.maximum(by_allele[allele], self.relative[haplotype], out=by_allele[allele])
        supports = by_allele > SUPPORT_ODDS * np.maximum(np.sort(by_allele, axis=0)[-2], self.background)
        return AlleleSupport(supports.sum(axis=1), (supports & is_reversed).sum(axis=1))

    def _breakpoints_disagree(self) -> bool:
        """Each end is genotyped from the fragments over it; every haplotype yields equally many of those."""
        ends, even = self._at_best("ends"), np.zeros(len(self.candidates))
        left, right = (
            fit.genotype_likelihoods(
                self.relative.compress(ends & end, axis=1), self.background.compress(ends & end), even, self.copies
            )[0]
            for end in (1, 2)
        )
        if left.max() + right.max() - (left + right).max() < DISAGREEMENT_NATS:
            return False
        pairs = [
            self.haplotypes[number] for side in (left, right) for number in np.unravel_index(side.argmax(), side.shape)
        ]
        is_alike = alike(self.site, pairs)
        return not ((is_alike[0, 2] and is_alike[1, 3]) or (is_alike[0, 3] and is_alike[1, 2]))

    def _temperature(self) -> float:
        """Where even the best genotype fits badly, the sample has what no candidate has, and the reads say less."""
        own = self.relative[self.best].max(axis=0)
        weights = own / (own + self.background)
        library, fits = self.library, self._column("log_likelihood")[self.best].max(axis=0)
        usual = (
            USUAL_MISFIT_NATS
            + fit.NATS_PER_PENALTY * MISMATCH * library.divergence * library.read_length * library.mates
        )
        misfit = np.minimum(-fits - usual, MAX_MISFIT_NATS) @ weights / max(weights.sum(), 1)
        return 1 + max(0.0, misfit) / MISFIT_NATS_PER_DEGREE

    def _has_foreign_reads(self) -> bool:
        expected = self.expected[self.best].mean() * self.copies
        return bool(self.observed > FOREIGN_FACTOR * expected + 3 * np.sqrt(expected + 1))

    def result(self) -> Weighed:
        """A haplotype is as likely as the best of its patched forms."""
        haplotypes, is_reversed = self.haplotypes, self._at_best("is_reversed")
        records = zip(self.site.alleles(haplotypes).T, self.site.records, strict=True)
        support = [
            self._support(alleles, len(self.site.variants.alts(record)) + 1, is_reversed) for alleles, record in records
        ]
        distinct = list(dict.fromkeys(haplotypes))
        table, disagree = (
            (self.log_likelihood - self.log_likelihood.max()) / self._temperature(),
            self._breakpoints_disagree(),
        )
        if disagree or self._has_foreign_reads():
            table = -DOUBTFUL_NATS * np.log1p(-table / DOUBTFUL_NATS)
        for number in range(len(distinct), len(haplotypes)):
            own = distinct.index(haplotypes[number])
            table[own] = np.maximum(table[own], table[number])
            table[:, own] = np.maximum(table[:, own], table[:, number])
        count = len(distinct)
        return Weighed(distinct, table[:count, :count], self.observed, self.expected[:count], support, disagree)
