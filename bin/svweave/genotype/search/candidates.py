"""A site's growing set of candidate haplotypes, and the search among the listed ones."""

import numpy as np

from svweave.formats.alleles import Kind
from svweave.genotype.reads.model import Fitted, Likelihoods, SiteModel
from svweave.genotype.site.candidates import Candidate, as_listed
from svweave.genotype.site.haplotypes import Haplotype, neighbours, own_alleles
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import MAX_SITE_ALLELES, Site
from svweave.genotype.site.spelling import spell

# Realignment per site, in fragments × haplotypes, after which no further combinations are tried.
MAX_WORK = 100_000
MAX_ROUNDS = 5
# About two mismatches.
PROMISING_NATS = 5.5
# No prior makes up for more than this.
RIVAL_NATS, MAX_RIVALS = 20, 2
# The numbers of extra copies that a duplication is tried with
EXTRA_COPIES = (2, 3, 4, 5, 6, 8, 11, 15)


def fit_listed(model: SiteModel, site: Site, haplotype: Haplotype, extra_copies: int = 1) -> Fitted:
    candidate = as_listed(site, haplotype)
    alleles = [site.alleles[alt] for alt in own_alleles(site, haplotype)]
    discovered = sum(bool(allele.proposal) for allele in alleles)
    moved = (allele for allele in alleles if allele.is_moved)
    cost = sum(MODEL.imprecise_move_nats if allele.imprecision else MODEL.precise_move_nats for allele in moved)
    cost += MODEL.proposed_nats * discovered
    if extra_copies > 1:
        copied = sum(allele.edit.size for allele in alleles if allele.edit.kind == Kind.DUP)
        candidate = Candidate(haplotype, candidate.change + (extra_copies - 1) * copied, extra_copies)
        cost += MODEL.amplification_nats
    return model.fitted(candidate, spell(site, haplotype, model.flank, extra_copies), cost, not discovered)


class Search:
    def __init__(self, model: SiteModel, site: Site, haplotypes: list[Haplotype]) -> None:
        self.model = model
        model.forget_alignments()
        self.likelihoods = Likelihoods(model, site, [fit_listed(model, site, haplotype) for haplotype in haplotypes])

    @property
    def site(self) -> Site:
        return self.likelihoods.site

    def add(self, site: Site, new: list[Fitted]) -> None:
        """`site` has any alleles that the new candidates need."""
        self.likelihoods = Likelihoods(self.model, site, [*self.likelihoods.fitted, *new])

    def if_better(self, site: Site, haplotype: Haplotype, extra_copies: int = 1) -> Likelihoods | None:
        """The likelihoods with one more candidate, if the best genotype then has it."""
        known = self.likelihoods.fitted
        found = Likelihoods(self.model, site, [*known, fit_listed(self.model, site, haplotype, extra_copies)])
        return found if len(known) in found.best_numbers else None

    def _best_haplotypes(self) -> list[Haplotype]:
        return [each.candidate.haplotype for each in self.likelihoods.best]

    def _promising(self) -> set[int]:
        """The alleles that beat the reference for some fragment that the best genotype fits badly."""
        candidates, edits = self.likelihoods.candidates, self.site.edits
        numbers = self.likelihoods.would_help(PROMISING_NATS)
        alts = {alt for number in numbers for alt in own_alleles(self.site, candidates[number].haplotype)}
        return {alt for alt in alts if edits[alt].kind != Kind.SMALL}

    def _rivals(self) -> list[Haplotype]:
        """Panel haplotypes that a prior may prefer to the best. Their SNPs may be all that keeps their SVs close."""
        site, (members, fits) = self.site, self.likelihoods.genotypes
        if site.is_repeat or fits.max() - fits.min() < RIVAL_NATS:
            return []
        called = [own_alleles(site, each) for each in self._best_haplotypes()]
        is_close = fits > fits.max() - RIVAL_NATS
        numbers = dict.fromkeys(members[is_close][np.argsort(-fits[is_close], kind="stable")].ravel().tolist())
        haplotypes = (self.likelihoods.candidates[number].haplotype for number in numbers)
        rivals = [
            each for each in haplotypes if (own := own_alleles(site, each)) not in called and 0 < len(own) < len(each)
        ]
        return rivals[:MAX_RIVALS]

    def climb(self) -> None:
        """Change the best genotype's haplotypes by one allele at a time, for as long as that gives new candidates."""
        is_counted = self.likelihoods.is_counted
        if not self.site.is_repeat:
            # Reads of a transposon's other copies can be most of them, and count for no candidate.
            self.model.stop_aligning(~is_counted)
        limit = min(MAX_WORK // max(int(is_counted.sum()), 1), MAX_SITE_ALLELES)
        for _ in range(MAX_ROUNDS):
            known, wanted = {each.haplotype for each in self.likelihoods.candidates}, self._promising()
            near = dict.fromkeys(
                other for haplotype in self._best_haplotypes() for other in neighbours(self.site, haplotype, wanted)
            )
            near |= dict.fromkeys(other for rival in self._rivals() for other in neighbours(self.site, rival, set()))
            if not (new := [haplotype for haplotype in near if haplotype not in known][: max(limit - len(known), 0)]):
                return
            self.add(self.site, [fit_listed(self.model, self.site, haplotype) for haplotype in new])

    def amplify(self) -> None:
        """Where every haplotype has a duplication, see whether one has more copies still.

        If so, all numbers are tried, since the reads show only the sum of the haplotypes' copies.
        """
        best, (fewest, *others) = self._best_haplotypes(), EXTRA_COPIES
        is_duplicated = all(any(self.site.edits[alt].kind == Kind.DUP for alt in haplotype) for haplotype in best)
        if is_duplicated and (better := self.if_better(self.site, best[0], fewest)):
            self.likelihoods = better
            self.add(self.site, [fit_listed(self.model, self.site, best[0], extra_copies) for extra_copies in others])
