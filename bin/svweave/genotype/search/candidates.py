"""A site's growing set of candidate haplotypes, and the search among the listed ones."""

import numpy as np

from svweave.formats.alleles import Kind
from svweave.genotype.reads.model import Fitted, SiteModel, Weighing
from svweave.genotype.site.haplotypes import Haplotype
from svweave.genotype.site.likelihood import MAX_SITE_ALLELES, Candidate, listed
from svweave.genotype.site.spelling import spell

# Realignment per site, in fragments × haplotypes, after which no further combinations are tried.
MAX_WORK = 100_000
MAX_ROUNDS = 5
# About two mismatches.
PROMISING_NATS = 5.5
# An allele that was made from these very reads has to earn that back: less than one fragment can gain.
PROPOSED_NATS = 5.0
# What it costs a duplication to make more than one extra copy, and the numbers that are tried.
AMPLIFICATION_NATS = 4.0
EXTRA_COPIES = (2, 3, 4, 5, 6, 8, 11, 15)


class Search:
    def __init__(self, model: SiteModel, haplotypes: list[Haplotype]) -> None:
        self.model, self.site = model, model.site
        model.forget_alignments()
        self.weighing = Weighing(model, [self.fitted_as_listed(haplotype) for haplotype in haplotypes])

    def fitted_as_listed(self, haplotype: Haplotype, extra_copies: int = 1) -> Fitted:
        site, candidate = self.site, listed(self.site, haplotype)
        cost = sum(site.moved.get(alt, 0.0) for alt in haplotype)
        cost += PROPOSED_NATS * sum(alt in site.new for alt in haplotype)
        if extra_copies > 1:
            copied = sum(site.edits[alt].size for alt in haplotype if site.edits[alt].kind == Kind.DUP)
            candidate = Candidate(haplotype, candidate.change + (extra_copies - 1) * copied, extra_copies)
            cost += AMPLIFICATION_NATS
        return self.model.fitted(candidate, spell(site, haplotype, self.model.flank, extra_copies), cost)

    def add(self, new: list[Fitted]) -> None:
        self.weighing = Weighing(self.model, [*self.weighing.fitted, *new])

    def if_better(self, trial: Fitted) -> Weighing | None:
        """The weighing with one more candidate, if the best genotype then has it."""
        weighing = Weighing(self.model, [*self.weighing.fitted, trial])
        return weighing if len(self.weighing.fitted) in weighing.best_numbers else None

    def _best_haplotypes(self) -> list[Haplotype]:
        return [each.candidate.haplotype for each in self.weighing.best]

    def _promising(self) -> set[int]:
        """The alleles that beat the reference for some fragment that the best genotype fits badly."""
        candidates, edits = self.weighing.candidates, self.site.edits
        numbers = np.flatnonzero(self.weighing.would_help(PROMISING_NATS))
        alts = {alt for number in numbers for alt in self.site.svs(candidates[number].haplotype)}
        return {alt for alt in alts if edits[alt].kind != Kind.SMALL}

    def climb(self) -> None:
        """Change the best genotype's haplotypes by one allele at a time, for as long as that gives new candidates."""
        is_counted = self.weighing.is_counted()
        if not self.site.is_repeat:
            # Reads of a transposon's other copies can be most of them, and count for no candidate.
            self.model.stop_aligning(~is_counted)
        limit = min(MAX_WORK // max(int(is_counted.sum()), 1), MAX_SITE_ALLELES)
        for _ in range(MAX_ROUNDS):
            known, wanted = {each.haplotype for each in self.weighing.candidates}, self._promising()
            near = dict.fromkeys(
                other for haplotype in self._best_haplotypes() for other in self.site.neighbours(haplotype, wanted)
            )
            if not (new := [haplotype for haplotype in near if haplotype not in known][: max(limit - len(known), 0)]):
                return
            self.add([self.fitted_as_listed(haplotype) for haplotype in new])

    def amplify(self) -> None:
        """Where every haplotype has a duplication, see whether one has more copies still."""
        best = self._best_haplotypes()
        if all(any(self.site.edits[alt].kind == Kind.DUP for alt in haplotype) for haplotype in best):
            for extra_copies in EXTRA_COPIES:
                if not (better := self.if_better(self.fitted_as_listed(best[0], extra_copies))):
                    return
                self.weighing = better
