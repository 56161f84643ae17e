"""The likelihood of one site's fragments under any candidate haplotypes. Which to try is the search's matter."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.background.gc import gc_bins
from svweave.genotype.reads import fit
from svweave.genotype.reads.interior_depth import InteriorDepth
from svweave.genotype.sample import uniqueness
from svweave.genotype.sample.cleaning import Fragments
from svweave.genotype.sample.profile import Sample
from svweave.genotype.site.candidates import Candidate, CopyChange, allele_costs, copy_changes, ranking
from svweave.genotype.site.fractions import Counts, at_depth
from svweave.genotype.site.genotypes import Copies, score_genotypes, strongest_first
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import Site, Span
from svweave.genotype.site.spelling import JUNCTION, Spelled
from svweave.mapping.align.extend import NO_LIMIT
from svweave.mapping.align.scoring import MISMATCH
from svweave.mapping.align.to_haplotypes import Realigner
from svweave.mapping.index.specificity import local_seeds

# What a fragment's length costs on average.
LENGTH_NATS = 0.5


class Fitted(NamedTuple):
    """A candidate, with the site's fragments realigned to it."""

    candidate: Candidate
    spelled: Spelled
    fit: fit.Fit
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
        self._realigner = Realigner(fragments.codes, fragments.offsets)
        self._seeds: dict[bytes, tuple[Array, Array, Array]] = {}
        # By read: the penalty beyond which its alignment is given up, since an earlier haplotype fits far better
        self._limits = np.full(len(fragments.offsets) - 1, NO_LIMIT)

    def forget_alignments(self) -> None:
        self._limits[:] = NO_LIMIT

    def stop_aligning(self, is_left_out: Array) -> None:
        """These fragments are taken to fit no further haplotype."""
        self._limits[np.repeat(is_left_out, 2)] = -1

    def _anchors(self, spelled: Spelled, is_in_graph: bool) -> Array:
        sample, (start, end) = self.sample, self._span
        if spelled.core_end - spelled.core_start <= sample.lengths.typical[0] - 2 * fit.ANCHOR_BASES:
            return (spelled.codes < 4).astype(np.int32)
        low = max(0, spelled.core_start - uniqueness.SPECIFIC_RADIUS)
        codes = spelled.codes[low : spelled.core_end + uniqueness.SPECIFIC_RADIUS]
        # Many of the panel's haplotypes differ only further out.
        if (key := codes.tobytes()) not in self._seeds:
            self._seeds[key] = local_seeds(sample.target, codes, start - self.flank, end + self.flank)
        seeds, is_local, is_in_reference = self._seeds[key]
        is_seen = is_local if sample.sees_new_sequence and is_in_graph else is_in_reference
        is_specific = uniqueness.specific_bases(
            spelled.codes, *spelled[2:], seeds + low, is_local, is_seen, uniqueness.SPECIFIC_SHARE
        )
        junctions = np.flatnonzero(spelled.in_site == JUNCTION)
        return uniqueness.anchors(
            is_specific, junctions, seeds[is_seen & ~is_in_reference] + low, sample.target.seeds.k
        )

    def fitted(self, candidate: Candidate, spelled: Spelled, cost: float, is_in_graph: bool) -> Fitted:
        """The mapper cannot have handed over the fragments inside an allele that the graph lacks."""
        sample, fragments, lengths = self.sample, self.fragments, self.sample.lengths
        anchors, site_bases = self._anchors(spelled, is_in_graph), fit.site_bases_before(spelled.in_site)
        placements = self._realigner.place(spelled.codes, self._limits)
        fit.lower_limits(self._limits, placements, MODEL.max_fragment_nats)
        weights = sample.background.gc_weights[gc_bins(spelled.codes, int(lengths.typical[1]))]
        fits = fit.fit_fragments(site_bases, anchors, placements, fragments.offsets, fragments.library, lengths)
        exposure = fit.exposure(site_bases, anchors, weights, lengths.typical, int(sample.library.read_length))
        return Fitted(candidate, spelled, fits, exposure, cost)


class Likelihoods:
    """The genotypes of a fixed list of candidates, of which the first is the reference."""

    def __init__(self, model: SiteModel, site: Site, fitted: list[Fitted]) -> None:
        self.model, self.site, self.fitted = model, site, fitted
        self.candidates = [each.candidate for each in fitted]
        self._relative, self._background = fit.weigh_fragments(
            self.column("log_likelihood"),
            self.column("counts"),
            model.fragments.lead,
            MODEL.max_fragment_nats,
            MODEL.tolerated_misfit_nats,
            MODEL.misfit_share,
        )
        self.expected = model.rate * np.array([each.exposure for each in fitted])
        self.observed = fit.fragments_here(self._relative, self._background, sum(model.copies))
        self._changes = [self.copy_changes(each) for each in range(len(fitted))] if model.depth else []
        self._costs, is_counted = np.array([each.cost for each in fitted]), self.is_counted()
        self._counted = self._relative.compress(is_counted, axis=1), self._background[is_counted]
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
            np.append(np.ones(len(background)), usual.counts),
            np.hstack([relative, usual.rates]),
            np.append(background, usual.background),
            self.expected + usual.totals,
        )
        return self.model.depth.added_to(counts, self._changes) if self.model.depth else counts

    def strongest(self, most: int) -> list[Fitted]:
        """The best genotype's haplotypes, and then the others by their own best genotypes."""
        others = strongest_first(self.genotypes.members, self._scores, len(self.fitted)).tolist()
        return [self.fitted[number] for number in dict.fromkeys([*self.best_numbers, *others])][:most]

    def copy_changes(self, number: int) -> list[CopyChange]:
        return copy_changes(self.site, self.candidates[number])

    def column(self, name: str) -> Array:
        """A field of the fits, as candidate × fragment."""
        return np.array([getattr(each.fit, name) for each in self.fitted])

    @cached_property
    def sources(self) -> Array:
        """By fragment: the haplotype of `best` that it fits best."""
        return np.asarray(self._relative[self.best_numbers].argmax(axis=0))

    def at_best(self, name: str) -> Array:
        """A field of the fits, for each fragment on its source."""
        rows = np.array([getattr(each.fit, name) for each in self.best])
        return rows[self.sources, np.arange(len(self._background))] if len(rows) > 1 else rows[0]

    def is_counted(self) -> Array:
        """By fragment: whether it counts for any candidate."""
        return np.asarray(self._relative.any(axis=0))

    def belongs_here(self) -> Array:
        return self.is_counted() & (self.model.fragments.lead > MISMATCH)

    def is_discordant(self) -> Array:
        """By fragment: whether it belongs here and the best genotype leaves it unpaired, soft-clipped or gapped."""
        return (self.at_best("is_discordant") | self.at_best("is_gapped")) & self.belongs_here()

    def misfit_nats(self) -> Array:
        """By fragment: how much worse than usual the best genotype fits it. 0 for one that may not belong here."""
        return np.maximum(-self.at_best("log_likelihood") - self.model.usual_nats, 0) * self.belongs_here()

    def would_help(self, nats: float) -> Array:
        """By candidate: whether it beats the reference for a fragment that the best genotype fits worse than this."""
        fits = self.column("log_likelihood")
        best = fits[self.best_numbers].max(axis=0)
        is_open = (fits > fits[0] + 1) & (fits > best - nats) & (self._background < 1) & (best < -nats)
        return np.asarray(is_open.any(axis=1))

    def supports(self, alleles: Array, allele_count: int, odds: float) -> Array:
        """Allele × fragment: whether it fits so many times better than any other. `alleles` are the candidates'."""
        by_allele = np.zeros((allele_count, len(self._background)))
        for allele in range(allele_count):
            self._relative[alleles == allele].max(axis=0, initial=0, out=by_allele[allele])
        return np.asarray(by_allele > odds * np.maximum(np.sort(by_allele, axis=0)[-2], self._background))

    def log_likelihood_of(self, is_chosen: Array) -> Array:
        """Of fragments over one point, of which every haplotype yields equally many."""
        relative, background = self._relative.compress(is_chosen, axis=1), self._background[is_chosen]
        members, copies, expected = self.genotypes.members, np.array(self.model.copies), np.zeros(len(self.fitted))
        return fit.genotype_likelihoods(members, copies, relative, background, expected, 0.0, self.model.shape)
