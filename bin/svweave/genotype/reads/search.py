"""A site's fragments against a growing set of candidate haplotypes, and the search among the listed ones."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import MIN_SV, Kind
from svweave.genotype.reads import fit
from svweave.genotype.reads.cleaning import Fragments
from svweave.genotype.reads.depth import SiteDepth
from svweave.genotype.reads.sample import Sample
from svweave.genotype.site.gc import gc_bins
from svweave.genotype.site.haplotypes import Haplotype, Site
from svweave.genotype.site.likelihood import (
    MAX_SITE_ALLELES,
    Candidate,
    Copies,
    CopyChange,
    both,
    copy_changes,
    listed,
    ranking,
)
from svweave.genotype.site.spelling import Spelled, spell
from svweave.mapping.extend import NO_LIMIT
from svweave.mapping.realign import Realigner
from svweave.mapping.scoring import MISMATCH
from svweave.mapping.specificity import local_seeds

# Realignment per site, in fragments × haplotypes, after which no further combinations are tried.
MAX_WORK = 100_000
MAX_ROUNDS = 5
# About two mismatches.
PROMISING_NATS = 5.5
# A fragment is unexplained if it fits this much worse than the sample's do: about as a pair that is torn apart.
UNEXPLAINED_NATS = 7.0
# What a fragment's length costs on average.
LENGTH_NATS = 0.5
# Beside the depth's own spread, the model misjudges how many fragments a site gets by about 10%.
EXPOSURE_VARIANCE = 0.01
# An allele that was made from these very reads has to earn that back: less than one fragment can gain.
PROPOSED_NATS = 5.0
# Where no fragment tells them apart, what was assembled comes before what was inferred.
INFERRED_NATS = 0.5
# What it costs a duplication to make more than one extra copy, and the numbers that are tried.
AMPLIFICATION_NATS = 4.0
EXTRA_COPIES = (2, 3, 4, 5, 6, 8, 11, 15)


class Tried(NamedTuple):
    candidate: Candidate
    spelled: Spelled
    fit: fit.Fit
    exposure: float
    cost: float  # in nats, for not being as listed; paid once even if both haplotypes are this one


class Search:
    def __init__(
        self, sample: Sample, site: Site, fragments: Fragments, copies: Copies, depth: SiteDepth | None
    ) -> None:
        self.sample, self.site, self.fragments, self.copies, self.depth = sample, site, fragments, copies, depth
        self.flank, library = sample.lengths.longest, sample.library
        self.rate = sample.coverage.rate_on(site.contig) * fragments.share
        self.shape = 1 / (1 / sample.coverage.shape + EXPOSURE_VARIANCE)
        self.usual_nats = (
            LENGTH_NATS + fit.NATS_PER_PENALTY * MISMATCH * library.divergence * library.read_length * library.mates
        )
        self._realigner = Realigner(fragments.codes, fragments.offsets)
        self.tried: list[Tried] = []
        self._limits = np.full(len(fragments.offsets) - 1, NO_LIMIT)

    def fitted(self, candidate: Candidate, spelled: Spelled, cost: float) -> Tried:
        sample, site, fragments, lengths = self.sample, self.site, self.fragments, self.sample.lengths
        is_specific = spelled.codes < 4
        if spelled.core_end - spelled.core_start > lengths.typical[0] - 2 * fit.ANCHOR_BASES:
            low, high = max(0, spelled.core_start - fit.SPECIFIC_RADIUS), spelled.core_end + fit.SPECIFIC_RADIUS
            seeds, is_local, is_in_reference = local_seeds(
                sample.target, spelled.codes[low:high], site.start - self.flank, site.end + self.flank
            )
            is_seen = is_local if sample.sees_new_sequence else is_in_reference
            share = fit.SPECIFIC_SHARE_IN_REPEAT if site.is_repeat else fit.SPECIFIC_SHARE
            is_specific = fit.specific_bases(spelled.codes, *spelled[2:], seeds + low, is_local, is_seen, share)
        placements, site_bases = (
            self._realigner.place(spelled.codes, self._limits),
            fit.site_bases_before(spelled.in_site),
        )
        fit.lower_limits(self._limits, placements)
        weights = sample.coverage.gc_weights[gc_bins(spelled.codes, int(lengths.typical[1]))]
        fits = fit.fit_fragments(site_bases, is_specific, placements, fragments.offsets, fragments.library, lengths)
        if not site.is_repeat:
            # Deep inside an insertion, every read repeats the same wrong bases. They must not outweigh its junctions.
            margin = site.end - site.start
            is_inside = (fits.start >= spelled.core_start + margin) & (fits.end <= spelled.core_end - margin)
            np.maximum(fits.log_likelihood, -self.usual_nats, out=fits.log_likelihood, where=is_inside & ~fits.is_torn)
        exposure = fit.exposure(site_bases, is_specific, weights, lengths.typical, int(sample.library.read_length))
        return Tried(candidate, spelled, fits, exposure, cost)

    def fitted_as_listed(self, haplotype: Haplotype, extra_copies: int = 1) -> Tried:
        site, candidate = self.site, listed(self.site, haplotype)
        cost = sum(site.moved.get(alt, 0.0) for alt in haplotype)
        cost += sum(PROPOSED_NATS + INFERRED_NATS * site.new[alt].is_inferred for alt in haplotype if alt in site.new)
        if extra_copies > 1:
            copied = sum(site.edits[alt].size for alt in haplotype if site.edits[alt].kind == Kind.DUP)
            candidate = Candidate(haplotype, candidate.change + (extra_copies - 1) * copied, extra_copies)
            cost += AMPLIFICATION_NATS
        return self.fitted(candidate, spell(site, haplotype, self.flank, extra_copies), cost)

    def column(self, name: str) -> Array:
        """A field of the fits, as candidate × fragment."""
        return np.array([getattr(each.fit, name) for each in self.tried])

    def at_best(self, name: str) -> Array:
        """By fragment, on whichever haplotype of the best genotype it fits better."""
        rows = np.array([getattr(self.tried[number].fit, name) for number in self.best])
        return rows[self.relative[self.best].argmax(axis=0), np.arange(len(self.background))]

    @property
    def candidates(self) -> list[Candidate]:
        return [each.candidate for each in self.tried]

    def copy_changes(self, number: int) -> list[CopyChange]:
        return copy_changes(self.site, self.tried[number].candidate)

    def weigh(self, tried: list[Tried]) -> None:
        """Make these the candidates."""
        self.tried = tried
        self.relative, self.background = fit.weigh_fragments(
            self.column("log_likelihood"), self.column("counts"), self.fragments.lead
        )
        self.expected = self.rate * np.array([each.exposure for each in tried])
        self.log_likelihood, self.observed = fit.genotype_likelihoods(
            self.relative, self.background, self.expected, both(self.copies), self.shape
        )
        if self.depth:
            self.log_likelihood += self.depth.log_likelihoods(
                [self.copy_changes(number) for number in range(len(tried))]
            )
        self.is_swapped = np.less(self.log_likelihood, self.log_likelihood.T)
        self.log_likelihood = np.maximum(self.log_likelihood, self.log_likelihood.T)
        costs = np.array([each.cost for each in tried])
        self.log_likelihood -= np.add.outer(costs, costs) - np.diag(costs)
        self.scores = ranking(self.site, self.candidates, self.log_likelihood, self.copies)
        pair = divmod(int(self.scores.argmax()), len(tried))
        self.best = list(dict.fromkeys(pair[::-1] if self.is_swapped[pair] else pair))

    def restart(self) -> None:
        self.tried, self._limits[:] = [], NO_LIMIT

    def add(self, haplotypes: list[Haplotype]) -> None:
        self.weigh([*self.tried, *map(self.fitted_as_listed, haplotypes)])

    def improves(self, trial: Tried) -> bool:
        """Add it if the best genotype then has it."""
        before = self.tried
        self.weigh([*before, trial])
        if len(before) not in self.best:
            self.weigh(before)
        return len(self.tried) > len(before)

    def belongs_here(self) -> Array:
        return self.relative.any(axis=0) & (self.fragments.lead > MISMATCH)

    def broken(self) -> Array:
        """By fragment: whether it belongs here and the best genotype leaves it torn or with a gap."""
        return (self.at_best("is_torn") | self.at_best("is_gapped")) & self.belongs_here()

    def misfit_nats(self) -> Array:
        """By fragment: how much worse than usual the best genotype fits it. 0 for one that may not belong here."""
        return np.maximum(-self.at_best("log_likelihood") - self.usual_nats, 0) * self.belongs_here()

    def _promising(self) -> set[int]:
        """The alleles that beat the reference for some fragment that the best genotype fits badly."""
        fits = self.column("log_likelihood")
        is_open = (fits > fits[0] + 1) & (fits > fits[self.best].max(axis=0) - PROMISING_NATS) & (self.background < 1)
        is_open &= fits[self.best].max(axis=0) < -PROMISING_NATS
        alts = {
            alt
            for number in np.flatnonzero(is_open.any(axis=1))
            for alt in self.site.svs(self.tried[number].candidate.haplotype)
        }
        edits = self.site.edits
        return {alt for alt in alts if edits[alt].kind != Kind.SMALL and abs(edits[alt].size) >= MIN_SV // 2}

    def climb(self) -> None:
        """Change the best genotype's haplotypes by one allele at a time, for as long as that gives new candidates."""
        is_counted = self.relative.any(axis=0)
        if not self.site.is_repeat:
            # Reads of a transposon's other copies can be most of them, and count for no candidate.
            self._limits[np.repeat(~is_counted, 2)] = -1
        limit = min(MAX_WORK // max(int(is_counted.sum()), 1), MAX_SITE_ALLELES)
        for _ in range(MAX_ROUNDS):
            known, wanted = {each.haplotype for each in self.candidates}, self._promising()
            best = [self.tried[number].candidate.haplotype for number in self.best]
            near = dict.fromkeys(other for haplotype in best for other in self.site.neighbours(haplotype, wanted))
            if not (new := [haplotype for haplotype in near if haplotype not in known][: max(limit - len(known), 0)]):
                return
            self.add(new)

    def amplify(self) -> None:
        """Where every haplotype has a duplication, see whether one has more copies still."""
        best = [self.tried[number].candidate.haplotype for number in self.best]
        if all(any(self.site.edits[alt].kind == Kind.DUP for alt in haplotype) for haplotype in best):
            for extra_copies in EXTRA_COPIES:
                if not self.improves(self.fitted_as_listed(best[0], extra_copies)):
                    return
