"""A bounded search for the haplotypes that a site's fragments fit best."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import MIN_SV, Kind
from svweave.genotype.reads import fit
from svweave.genotype.reads.evidence import Fragments
from svweave.genotype.reads.polish import patches, stands_for
from svweave.genotype.reads.recurrence import discount_shared_mismatches
from svweave.genotype.site.haplotypes import Haplotype, Site, Spelled
from svweave.genotype.site.library import Library
from svweave.genotype.site.likelihood import (
    MAX_SITE_ALLELES,
    ranking,
)
from svweave.mapping.batch import Target
from svweave.mapping.realign import Placements, Realigner
from svweave.mapping.specificity import local_seeds

# Realignment per site, in fragments × haplotypes, after which no further combinations are tried.
MAX_WORK = 100_000
MAX_ROUNDS = 5
# About two mismatches.
PROMISING_NATS = 5.5
POLISH_ROUNDS = 3
# More than one fragment can gain, so that a patch needs a second read to bear it out.
PATCH_NATS = 10.0


class Setting(NamedTuple):
    """What is the same for all of a sample's sites."""

    library: Library
    target: Target
    sees_inside_insertions: bool
    # Where the graph has the sample's SNPs, they tell haplotypes apart and count in full.
    shares_mismatches: bool


class _Candidate(NamedTuple):
    haplotype: Haplotype  # what it is reported as
    parent: Haplotype  # what it was spelled from
    patch_count: int
    change: int  # in length, by the patches
    spelled: Spelled
    placements: Placements
    fit: fit.Fit


class Search:
    def __init__(self, setting: Setting, site: Site, fragments: Fragments, copies: int) -> None:
        self.setting, self.library = setting, setting.library
        self.site, self.fragments, self.copies = site, fragments, copies
        self.flank = int(self.library.mean + fit.LONGEST_DEVIATIONS * self.library.deviation + self.library.read_length)
        self.realigner = Realigner(fragments.codes, fragments.offsets)
        self.is_wanted = np.ones(len(fragments.offsets) - 1, bool)
        self.candidates: list[_Candidate] = []

    def _fit(self, spelled: Spelled) -> tuple[Spelled, Placements, fit.Fit]:
        is_specific = np.ones(len(spelled.codes), bool)
        if spelled.core_end - spelled.core_start > self.library.mean - 2 * fit.ANCHOR_BASES:
            seeds = local_seeds(
                self.setting.target, spelled.codes, self.site.start - self.flank, self.site.end + self.flank
            )
            is_specific = fit.specific_bases(spelled, *seeds)
        if not self.setting.sees_inside_insertions:
            is_specific &= ~spelled.in_allele
        placements = self.realigner.place(spelled.codes, self.is_wanted)
        if self.setting.shares_mismatches:
            discount_shared_mismatches(spelled.codes, self.fragments.codes, self.fragments.offsets, placements)
        return (
            spelled,
            placements,
            fit.fit_fragments(spelled, is_specific, placements, self.fragments.offsets, self.library),
        )

    def column(self, name: str) -> Array:
        return np.array([getattr(each.fit, name) for each in self.candidates])

    @property
    def haplotypes(self) -> list[Haplotype]:
        return [each.haplotype for each in self.candidates]

    def _evaluate(self) -> None:
        self.relative, self.background = fit.weigh_fragments(
            self.column("log_likelihood"), self.column("counts"), self.fragments.lead
        )
        self.expected = self.column("exposure") * self.library.rate * self.fragments.share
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
        fits = self.column("log_likelihood")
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

    def at_best(self, name: str) -> Array:
        return self.column(name)[self.relative.argmax(axis=0), np.arange(len(self.background))]
