"""The likelihood of one site's fragments under any candidate haplotypes. Which to try is the search's matter."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.reads import fit
from svweave.genotype.reads.interior_depth import InteriorDepth
from svweave.genotype.sample.cleaning import Fragments
from svweave.genotype.sample.profile import Sample
from svweave.genotype.sample.uniqueness import haplotype_anchors
from svweave.genotype.site.candidates import Candidate, CopyChange, allele_costs, copy_changes, ranking
from svweave.genotype.site.fractions import Counts, at_depth
from svweave.genotype.site.genotypes import Copies, score_genotypes, strongest_first
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import Site, Span
from svweave.genotype.site.spelling import Spelled
from svweave.mapping.align.extend import NO_LIMIT
from svweave.mapping.align.scoring import MISMATCH
from svweave.mapping.align.to_haplotypes import Realigner
from svweave.mapping.index.specificity import no_known_seeds

# What a fragment's length costs on average.
LENGTH_NATS = 0.5


class Fitted(NamedTuple):
    """A candidate, with the site's fragments realigned to it."""

    candidate: Candidate
    spelled: Spelled
    fits: Array  # by fragment
    exposure: float
    cost: float  # in nats, for not being as listed; paid once even if several haplotypes are this one


class SiteModel:
    def __init__(
        self, sample: Sample, span: Span, fragments: Fragments, copies: Copies, depth: InteriorDepth | None
    ) -> None:
        self.sample, self._span, self.fragments, self.copies, self.depth = sample, span, fragments, copies, depth
        self.flank, library = sample.lengths.longest, sample.library
        self.rate = sample.background.rate_at(span[0]) * fragments.share
        self.shape = 1 / (1 / sample.background.shape + MODEL.exposure_variance)
        self.usual_nats = (
            LENGTH_NATS + fit.NATS_PER_PENALTY * MISMATCH * library.divergence * library.read_length * library.mates
        )
        self._seeds = no_known_seeds()
        self._limits = np.full(len(fragments.offsets) - 1, NO_LIMIT)
        self._reads = fit.SiteReads(
            offsets=fragments.offsets,
            libraries=fragments.library,
            limits=self._limits,
            max_nats=MODEL.max_fragment_nats,
            lengths=sample.lengths,
            read_length=int(library.read_length),
            gc_weights=sample.background.gc_weights,
        )
        self._realigner = Realigner(fragments.codes, fragments.offsets, self._limits)

    def forget_alignments(self) -> None:
        self._limits[:] = NO_LIMIT

    def stop_aligning(self, is_left_out: Array) -> None:
        """These fragments are taken to fit no further haplotype."""
        self._limits[np.repeat(is_left_out, 2)] = -1

    def _anchors(self, spelled: Spelled, is_in_graph: bool) -> Array:
        sample, (start, end) = self.sample, self._span
        if spelled.core_end - spelled.core_start <= sample.lengths.typical[0] - 2 * fit.ANCHOR_BASES:
            return (spelled.codes < 4).astype(np.int32)
        sees_new = sample.sees_new_sequence and is_in_graph
        return haplotype_anchors(sample.target, spelled, start - self.flank, end + self.flank, self._seeds, sees_new)

    def fitted(self, candidate: Candidate, spelled: Spelled, cost: float, is_in_graph: bool) -> Fitted:
        """The mapper cannot have handed over the fragments inside an allele that the graph lacks."""
        anchors, placements = self._anchors(spelled, is_in_graph), self._realigner.place(spelled.codes)
        fits, exposure = fit.fit_haplotype(spelled.codes, spelled.in_site, anchors, placements, self._reads)
        return Fitted(candidate, spelled, fits, exposure, cost)


class Likelihoods:
    """The genotypes of a fixed list of candidates, of which the first is the reference."""

    def __init__(self, model: SiteModel, site: Site, fitted: list[Fitted]) -> None:
        self.model, self.site, self.fitted = model, site, fitted
        self.candidates = [each.candidate for each in fitted]
        # Candidate × fragment. numpy is slow to stack structured arrays.
        self.fits = np.frombuffer(bytearray().join(each.fits.tobytes() for each in fitted), fit.FIT).reshape(
            len(fitted), -1
        )
        self._relative, self._background, self.is_counted = fit.weigh_fragments(
            self.fits,
            model.fragments.lead,
            MODEL.max_fragment_nats,
            MODEL.tolerated_misfit_nats,
            MODEL.misfit_share,
        )
        self.expected = model.rate * np.array([each.exposure for each in fitted])
        self.observed = fit.fragments_here(self._relative, self._background, sum(model.copies))
        self._changes = [self.copy_changes(each) for each in range(len(fitted))] if model.depth else []
        self._costs = np.array([each.cost for each in fitted])
        self._counted = self._relative.compress(self.is_counted, axis=1), self._background[self.is_counted]
        costs = allele_costs(site, self.candidates, model.copies)
        self.genotypes = score_genotypes(model.copies, self._score, costs)
        members, log_likelihood = self.genotypes
        if model.depth:
            depth = model.depth.log_likelihoods(self._changes, members)
            elsewhere = (log_likelihood - depth)[depth != depth[0]].max(initial=-np.inf) - MODEL.inserted_copy_nats
            log_likelihood[0] = np.logaddexp(log_likelihood[0], elsewhere + depth[0])
        self._scores = ranking(self.genotypes, costs)
        self.best_members: list[int] = members[self._scores.argmax()].tolist()
        # The numbers of the best genotype's distinct haplotypes
        self.best_numbers = list(dict.fromkeys(self.best_members))
        self.best = [fitted[number] for number in self.best_numbers]

    def _score(self, members: Array) -> Array:
        model, copies = self.model, np.array(self.model.copies)
        scores = fit.genotype_likelihoods(members, copies, *self._counted, self.expected, self.observed, model.shape)
        if self._costs.any():
            ordered = np.sort(members, axis=1)
            scores -= (self._costs[ordered] * (np.diff(ordered, axis=1, prepend=-1) > 0)).sum(axis=1)
        return scores + model.depth.log_likelihoods(self._changes, members) if model.depth else scores

    def counts(self) -> Counts:
        """For the candidates' shares. The genome's depth weighs as little as one fragment."""
        usual, (relative, background) = at_depth(len(self.fitted), sum(self.model.copies), 1.0), self._counted
        counts = Counts(
            np.ones(len(background) + 1),
            np.concatenate([relative, usual.rates], axis=1),
            np.concatenate([background, usual.background]),
            self.expected + usual.totals,
        )
        return self.model.depth.added_to(counts, self._changes) if self.model.depth else counts

    def strongest(self, most: int) -> list[Fitted]:
        """The best genotype's haplotypes, and then the others by their own best genotypes."""
        others = strongest_first(self.genotypes.members, self._scores, len(self.fitted)).tolist()
        return [self.fitted[number] for number in dict.fromkeys([*self.best_numbers, *others])][:most]

    def copy_changes(self, number: int) -> list[CopyChange]:
        return copy_changes(self.site, self.candidates[number])

    @cached_property
    def sources(self) -> Array:
        """By fragment: the haplotype of `best` that it fits best."""
        return np.asarray(self._relative.take(self.best_numbers, axis=0).argmax(axis=0))

    @cached_property
    def at_best(self) -> Array:
        """Each fragment's fit to its source."""
        count = len(self._background)
        return self.fits.take(np.array(self.best_numbers)[self.sources] * count + np.arange(count))

    @cached_property
    def belongs_here(self) -> Array:
        return self.is_counted & (self.model.fragments.lead > MISMATCH)

    def is_discordant(self) -> Array:
        """By fragment: whether it belongs here and the best genotype leaves it unpaired, soft-clipped or gapped."""
        return np.asarray((self.at_best["is_discordant"] | self.at_best["is_gapped"]) & self.belongs_here)

    @cached_property
    def misfit_nats(self) -> Array:
        """By fragment: how much worse than usual the best genotype fits it. 0 for one that may not belong here."""
        return np.maximum(-self.at_best["log_likelihood"] - self.model.usual_nats, 0) * self.belongs_here

    def would_help(self, nats: float) -> list[int]:
        """The candidates that beat the reference for a fragment that the best genotype fits worse than this."""
        fits, best = self.fits["log_likelihood"], self.at_best["log_likelihood"]
        if not (is_open := (self._background < 1) & (best < -nats)).any():
            return []
        return list(np.flatnonzero(((fits > fits[0] + 1) & (fits > best - nats) & is_open).any(axis=1)))

    def supported(self, candidate_alleles: Array, odds: float) -> Array:
        """By fragment: the allele that it fits so many times better than any other, or -1."""
        return fit.supported_alleles(self._relative, self._background, candidate_alleles.copy(), odds)

    def log_likelihood_of(self, is_chosen: Array) -> Array:
        """Of fragments over one point, of which every haplotype yields equally many."""
        relative, background = self._relative.compress(is_chosen, axis=1), self._background[is_chosen]
        members, copies, expected = self.genotypes.members, np.array(self.model.copies), np.zeros(len(self.fitted))
        return fit.genotype_likelihoods(members, copies, relative, background, expected, 0.0, self.model.shape)
