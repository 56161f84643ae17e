"""Evidence from k-mer counts, after KAGE: no read is aligned."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from svweave.arrays import Array
from svweave.formats.reads.fastq import Reads
from svweave.genotype.background.library import MIN_DEVIATION, Library
from svweave.genotype.background.trend import Trend, learn_trend, ordinary
from svweave.genotype.kmers.groups import candidates
from svweave.genotype.kmers.index import KmerIndex
from svweave.genotype.kmers.model import Groups, group_weights, learn_depth
from svweave.genotype.site.candidates import allele_costs, as_listed
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.condensing import Scoring, condense, support_from_counts
from svweave.genotype.site.evidence import UNKNOWN, Case, Evidence, Misfit, Reading
from svweave.genotype.site.genotypes import Copies, score_genotypes
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import Site
from svweave.graph.depth_regions import LARGE_CONTIG_SHARE
from svweave.graph.footprints import stated_imprecision
from svweave.mapping.index.kmer_counting import KmerCounter
from svweave.mapping.index.kmer_table import K
from svweave.parallel import ordered_map

# The shares of imprecise records whose ends may be exact all the same.
_EXACT_SHARES = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.999])
# Genotypes that the counts tell apart by less than this factor are not called.
MIN_ODDS = 10.0
# Without a panel, this share of haplotypes is taken to have a length of a tandem repeat that is not listed.
UNSEEN_SHARE = 0.1
_MIN_CONTIG_CONTROLS, _BLOCK_CONTROLS = 50, 20


def _reweighted(case: Case, factors: Array) -> Case:
    likelihood = case.evidence.likelihood * factors
    likelihood /= likelihood.max()
    is_telling = likelihood[np.ptp(case.evidence.members, axis=1) == 0].min() <= 1 / MIN_ODDS
    return case._replace(
        evidence=replace(case.evidence, likelihood=likelihood, observed=case.evidence.observed * is_telling)
    )


def _unseen_length(site: Evidence) -> float:
    """That a haplotype has a length that the panel lacks: as often as one of the panel's is alone with its own."""
    known = site.panel[site.panel != UNKNOWN]
    alone = int(np.count_nonzero(site.is_alike[np.ix_(known, known)].sum(axis=1) == 1))
    share = (alone + 0.5) / (len(known) + 1) if len(known) else UNSEEN_SHARE
    return min(MODEL.max_unseen_length, 1 - (1 - share) ** len(site.copies))


class KmerSource:
    sees_new_sequence, realigns = True, False

    def __init__(
        self,
        index: KmerIndex,
        catalog: Catalog,
        ploidies_at: Callable[[Array], Array],
        batches: Iterable[Reads],
        threads: int,
    ) -> None:
        locus_kmers = catalog.loci.kmers if catalog.loci else np.zeros(0, np.int64)
        self._index, self.catalog = index, catalog
        parts = (index.group_kmers.ravel(), index.marker_kmers, index.control_kmers, locus_kmers)
        counter = KmerCounter(np.concatenate(parts))

        def count(batch: Reads) -> tuple[int, int]:
            counter.add(batch.codes, batch.offsets, np.arange(len(batch.offsets) - 1))
            return len(batch.offsets) - 1, len(batch.codes)

        reads, bases = np.array([(0, 0), *ordered_map(count, batches, threads)]).sum(axis=0).tolist()
        groups, markers, self._controls, self.locus_counts = np.split(
            counter.counts().astype(np.int64), np.cumsum([len(part) for part in parts[:-1]])
        )
        self._allele_counts = np.full(catalog.variants.first_allele(catalog.variants.record_count), -1, np.int32)
        self._allele_counts[index.marker_alleles] = markers
        self._groups = np.median(groups.reshape(index.group_kmers.shape), axis=1)
        length = max(bases / max(reads, 1), K)
        self._kmers_per_read = length - K + 1
        ploidies = ploidies_at(index.control_positions)
        lengths = np.diff(catalog.reference.offsets)
        is_large = lengths >= LARGE_CONTIG_SHARE * len(catalog.reference)
        is_usual = is_large[index.control_contigs] | (2 * lengths[is_large].sum() < len(catalog.reference))
        self.background = learn_depth(self._controls, ploidies * is_usual, index.control_gc_bins)
        trend, copies = self._learn_trend(ploidies, is_usual)
        self.background = self.background._replace(trend=trend)
        has_many = np.bincount(index.control_contigs[is_usual], minlength=len(lengths)) >= _MIN_CONTIG_CONTROLS
        copies_by_name = {catalog.reference.names[contig]: copies[contig] for contig in copies if has_many[contig]}
        rate = self.background.rate / self._kmers_per_read
        self.library = Library(
            rate, length, MIN_DEVIATION, length, 1.0, 0.0, None, copies_by_name, self.background.is_targeted
        )

    def _learn_trend(self, ploidies: Array, is_usual: Array) -> tuple[Trend, dict[int, float]]:
        """From blocks of controls, against the typical block, since SNPs take as many controls from each."""
        index, offsets = self._index, self.catalog.reference.offsets
        if not self.background.rate or self.background.is_targeted:
            return Trend(), {}
        places = np.arange(len(ploidies)) - np.searchsorted(index.control_contigs, index.control_contigs)
        firsts = np.flatnonzero((places % _BLOCK_CONTROLS == 0) | (np.diff(ploidies, prepend=-1) != 0))
        sizes, positions = np.diff(firsts, append=len(places)), index.control_positions
        blocks = np.repeat(np.arange(len(firsts)), sizes)
        # A control far above its neighbours has copies that the graph does not know.
        counts = np.minimum(self._controls, 3 * (np.bincount(blocks, self._controls) / sizes)[blocks] + 3)
        weights = (
            self.background.gc_weights[index.control_gc_bins] if len(index.control_gc_bins) else np.ones(len(blocks))
        )
        # Controls within a read's reach count its k-mers again.
        spans = positions[firsts + sizes - 1] - positions[firsts]
        worth = np.where(spans > 0, np.minimum(1, (1 + spans / self._kmers_per_read) / sizes), 1)
        seen, singles = (worth * np.bincount(blocks, each) for each in (counts, weights))
        rate = ordinary(seen, singles * (ploidies * is_usual)[firsts])[1]
        return (
            learn_trend(offsets, positions[firsts], seen, rate * singles, ploidies[firsts]) if rate else (Trend(), {})
        )

    def allele_counts(self, records: range) -> Array:
        first, end = self.catalog.variants.first_allele(np.array([records.start, records.stop]))
        return self._allele_counts[first:end]

    def reading(self, site: Site, copies: Copies) -> Reading:
        index, background = self._index, self.background
        site, panel, haplotypes = candidates(site)
        rows = slice(*index.group_start[site.number : site.number + 2])
        counts = self._groups[rows]
        patterns = index.patterns[slice(*index.pattern_start[site.number : site.number + 2])]
        patterns = patterns.reshape(-1, len(haplotypes))
        listed = [as_listed(site, haplotype) for haplotype in haplotypes]
        lengths = np.array([site.end - site.start + each.change for each in listed])
        weights = group_weights(patterns, 1 + lengths / self._kmers_per_read)
        per_copy = self.library.rate * self._kmers_per_read * float(background.trend.at(site.start))
        depths = per_copy * background.gc_weights[index.group_gc_bins[rows]]
        is_used = counts > 0 if background.is_targeted else np.ones(len(counts), bool)
        groups = Groups(counts[is_used], depths[is_used], patterns[is_used], weights[is_used])
        looseness = index.group_looseness[rows][is_used]
        loosely = partial(groups.log_likelihoods, copies=copies, shape=background.shape, looseness=looseness)

        def score(members: Array) -> Array:
            exact = groups.log_likelihoods(members, copies, background.shape, np.zeros_like(looseness))
            return np.logaddexp(exact, loosely(members)) if looseness.any() else exact

        scored = score_genotypes(copies, score, allele_costs(site, listed, copies))
        # Counts of whole groups say nothing about the local depth, so no genotype may fail for it.
        observed = float((counts[np.ptp(patterns, axis=1) > 0] if background.is_targeted else counts).max(initial=0))
        scoring = Scoring(
            candidates=listed,
            genotypes=scored,
            counts=groups.as_counts(sum(copies), per_copy),
            observed=observed,
            expected=np.full(len(haplotypes), observed / sum(copies)),
            support=support_from_counts(site, haplotypes, counts, patterns),
            is_repeat=site.is_repeat,
            # No count gives away a length of a tandem repeat that is not listed.
            misfit=Misfit(hidden_share=float(site.is_repeat)),
        )
        case, kept = condense(site, panel, scoring, copies)
        if site.is_repeat:
            case = case._replace(evidence=replace(case.evidence, unlisted=_unseen_length(case.evidence)))
        if not looseness.any():
            return Reading(case)
        return Reading(case, loose_share=np.exp(loosely(scored.members) - scored.log_likelihood)[kept])

    def settled(self, readings: list[Reading]) -> list[Case]:
        """Learn how often ends that may be off are exact; apart for the records that say so and for the others."""
        cases = [reading.case for reading in readings]
        by_admission: dict[bool, dict[int, Array]] = {}
        for number, (case, _, loose_share) in enumerate(readings):
            if loose_share is not None:
                admits = any(stated_imprecision(self.catalog.variants, record) for record in case.evidence.records)
                by_admission.setdefault(admits, {})[number] = loose_share
        for shares in by_admission.values():
            loose = np.array(
                [np.average(own, weights=cases[number].evidence.likelihood) for number, own in shares.items()]
            )
            fits = np.log(np.outer(_EXACT_SHARES, 1 - loose) + np.outer(1 - _EXACT_SHARES, loose)).sum(axis=1)
            exact = float(np.average(_EXACT_SHARES, weights=np.exp(fits - fits.max())))
            for number, share in shares.items():
                cases[number] = _reweighted(cases[number], exact * (1 - share) + (1 - exact) * share)
        return cases
