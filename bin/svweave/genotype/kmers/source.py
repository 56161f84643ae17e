"""Evidence from k-mer counts, after KAGE: no read is aligned."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from svweave.arrays import Array
from svweave.formats.reads.fastq import Reads
from svweave.genotype.kmers.groups import candidates
from svweave.genotype.kmers.index import KmerIndex
from svweave.genotype.kmers.model import Groups, group_weights, learn_depth
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.genotypes import Copies, score_genotypes
from svweave.genotype.site.haplotypes import UNKNOWN, Site
from svweave.genotype.site.library import MIN_DEVIATION, Library
from svweave.genotype.site.likelihood import (
    Misfit,
    SiteLikelihood,
    Weighed,
    allele_costs,
    condense,
    listed,
    support_from_counts,
)
from svweave.genotype.site.trend import Trend, learn_trend, ordinary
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


def _unseen_chance(site: SiteLikelihood) -> float:
    """That a haplotype has a length that the panel lacks: as often as one of the panel's is alone with its own."""
    known = site.panel[site.panel != UNKNOWN]
    alone = int(np.count_nonzero(site.is_alike[np.ix_(known, known)].sum(axis=1) == 1))
    share = (alone + 0.5) / (len(known) + 1) if len(known) else UNSEEN_SHARE
    return min(0.5, 1 - (1 - share) ** len(site.copies))


class KmerSource:
    sees_new_sequence = True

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
        groups, self._markers, self._controls, self.locus_counts = np.split(
            counter.counts().astype(np.int64), np.cumsum([len(part) for part in parts[:-1]])
        )
        self._groups = np.median(groups.reshape(index.group_kmers.shape), axis=1)
        length = max(bases / max(reads, 1), K)
        self._kmers_per_read = length - K + 1
        ploidies = ploidies_at(index.control_positions)
        lengths = np.diff(catalog.reference.offsets)
        is_large = lengths >= LARGE_CONTIG_SHARE * len(catalog.reference)
        is_usual = is_large[index.control_contigs] | (2 * lengths[is_large].sum() < len(catalog.reference))
        self._depth = learn_depth(self._controls, ploidies * is_usual, index.control_gc_bins)
        self._trend, copies = self._learn_trend(ploidies, is_usual)
        has_many = np.bincount(index.control_contigs[is_usual], minlength=len(lengths)) >= _MIN_CONTIG_CONTROLS
        copies_by_name = {catalog.reference.names[contig]: copies[contig] for contig in copies if has_many[contig]}
        rate = self._depth.per_copy / self._kmers_per_read
        self.library = Library(rate, length, MIN_DEVIATION, length, 1.0, 0.0, contig_copies=copies_by_name)

    def _learn_trend(self, ploidies: Array, is_usual: Array) -> tuple[Trend, dict[int, float]]:
        """From blocks of controls, against the typical block, since SNPs take as many controls from each."""
        index, offsets = self._index, self.catalog.reference.offsets
        if not self._depth.per_copy or self._depth.is_patchy:
            return Trend(), {}
        places = np.arange(len(ploidies)) - np.searchsorted(index.control_contigs, index.control_contigs)
        firsts = np.flatnonzero((places % _BLOCK_CONTROLS == 0) | (np.diff(ploidies, prepend=-1) != 0))
        sizes, positions = np.diff(firsts, append=len(places)), index.control_positions
        blocks = np.repeat(np.arange(len(firsts)), sizes)
        # A control far above its neighbours has copies that the graph does not know.
        counts = np.minimum(self._controls, 3 * (np.bincount(blocks, self._controls) / sizes)[blocks] + 3)
        weights = self._depth.gc_weights[index.control_gc_bins] if len(index.control_gc_bins) else np.ones(len(blocks))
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
        counts, alleles = np.full(end - first, -1), self._index.marker_alleles
        is_own = (alleles >= first) & (alleles < end)
        counts[alleles[is_own] - first] = self._markers[is_own]
        return counts

    def likelihood(self, site: Site, copies: Copies) -> SiteLikelihood:
        index, (panel, haplotypes) = self._index, candidates(site)
        groups = slice(*index.group_start[site.number : site.number + 2])
        counts, looseness = self._groups[groups], index.group_looseness[groups]
        patterns = index.patterns[slice(*index.pattern_start[site.number : site.number + 2])].reshape(
            -1, len(haplotypes)
        )
        per_copy = self.library.rate * self._kmers_per_read * float(self._trend.at(site.start))
        depth = self._depth
        used = counts > 0 if depth.is_patchy else np.ones(len(counts), bool)

        lengths = np.array([site.end - site.start + site.change(haplotype) for haplotype in haplotypes])
        weights = group_weights(patterns, 1 + lengths / self._kmers_per_read)

        depths = per_copy * depth.gc_weights[index.group_gc_bins[groups]]
        own, looseness = Groups(counts[used], depths[used], patterns[used], weights[used]), looseness[used]

        def score(members: Array) -> Array:
            exact = own.log_likelihoods(members, copies, depth.shape, np.zeros_like(looseness))
            return np.logaddexp(exact, loosely(members)) if looseness.any() else exact

        loosely = partial(own.log_likelihoods, copies=copies, shape=depth.shape, looseness=looseness)
        found_haplotypes = [listed(site, haplotype) for haplotype in haplotypes]
        scored = score_genotypes(copies, score, allele_costs(site, found_haplotypes, copies))
        imprecise_share = np.exp(loosely(scored.members) - scored.log_likelihood) if looseness.any() else None
        # Counts of whole groups say nothing about the local depth, so no genotype may fail for it.
        observed = float(
            counts[np.ptp(patterns, axis=1) > 0].max(initial=0) if depth.is_patchy else counts.max(initial=0)
        )
        weighed = Weighed(
            found_haplotypes,
            scored,
            own.as_counts(sum(copies), per_copy),
            observed,
            np.full(len(haplotypes), observed / sum(copies)),
            support_from_counts(site, haplotypes, counts, patterns),
            # No count gives away a length of a tandem repeat that is not listed.
            Misfit(hidden_share=float(site.is_repeat), is_repeat=site.is_repeat),
            imprecise_share=imprecise_share,
        )
        found = condense(site, panel, weighed, copies)
        found.unlisted_chance = _unseen_chance(found) if site.is_repeat else 0.0
        return found

    def allow_for_unlisted(self, sites: list[SiteLikelihood]) -> None:
        """Learn how often ends that may be off are exact; apart for the records that say so and for the others."""
        imprecise: dict[bool, list[tuple[SiteLikelihood, Array]]] = {}
        for site in sites:
            if site.imprecise_share is not None:
                admits = any(stated_imprecision(self.catalog.variants, record) for record in site.records)
                imprecise.setdefault(admits, []).append((site, site.imprecise_share))
        for members in imprecise.values():
            loose = np.array([(site.likelihood * share).sum() / site.likelihood.sum() for site, share in members])
            fits = np.log(np.outer(_EXACT_SHARES, 1 - loose) + np.outer(1 - _EXACT_SHARES, loose)).sum(axis=1)
            exact = float(np.average(_EXACT_SHARES, weights=np.exp(fits - fits.max())))
            for site, share in members:
                site.likelihood *= exact * (1 - share) + (1 - exact) * share
                site.likelihood /= site.likelihood.max()
                if site.likelihood[np.ptp(site.members, axis=1) == 0].min() > 1 / MIN_ODDS:
                    site.observed = 0.0
