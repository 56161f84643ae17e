"""Evidence from k-mer counts, after KAGE: no read is aligned."""

from collections.abc import Callable, Iterable

import numpy as np

from svweave.arrays import Array
from svweave.formats.reads.fastq import Reads
from svweave.genotype.kmers.groups import candidates
from svweave.genotype.kmers.index import KmerIndex
from svweave.genotype.kmers.model import learn_depth, site_likelihoods
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.haplotypes import Site
from svweave.genotype.site.library import MIN_DEVIATION, Library
from svweave.genotype.site.likelihood import Copies, SiteLikelihood, Weighed, condense, listed, support_from_counts
from svweave.graph.footprints import stated_imprecision
from svweave.mapping.index.kmer_table import K, count_in_reads, make_table
from svweave.parallel import ordered_map

# The shares of imprecise records whose ends may be exact all the same.
_EXACT_SHARES = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.999])
# Genotypes that the counts tell apart by less than this factor are not called.
MIN_ODDS = 5.0
_MIN_CONTIG_CONTROLS = 50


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
        table, slots = make_table(np.concatenate(parts))
        by_slot = np.zeros(len(table.slots), np.uint32)

        def count(batch: Reads) -> tuple[int, int]:
            count_in_reads(table, batch.codes, batch.offsets, np.arange(len(batch.offsets) - 1), by_slot)
            return len(batch.offsets) - 1, len(batch.codes)

        reads, bases = np.array([(0, 0), *ordered_map(count, batches, threads)]).sum(axis=0).tolist()
        groups, self._markers, self._controls, self.locus_counts = np.split(
            by_slot[slots].astype(np.int64), np.cumsum([len(part) for part in parts[:-1]])
        )
        self._groups = np.median(groups.reshape(index.group_kmers.shape), axis=1)
        length = max(bases / max(reads, 1), K)
        self._kmers_per_read = length - K + 1
        ploidies = ploidies_at(index.control_positions)
        self._depth = learn_depth(self._controls, ploidies, index.control_gc_bins)
        rate = self._depth.per_copy / self._kmers_per_read
        self.library = Library(
            rate, length, MIN_DEVIATION, length, 1.0, 0.0, contig_copies=self._contig_copies(ploidies)
        )

    def _contig_copies(self, ploidies: Array) -> dict[str, float]:
        contigs, counts = self._index.control_contigs, np.minimum(self._controls, 10 * self._depth.per_copy + 5)
        large = np.flatnonzero(np.bincount(contigs) >= _MIN_CONTIG_CONTROLS)
        means = np.bincount(contigs, counts)[large] / np.bincount(contigs)[large]
        by_control = np.isin(contigs, large) & (ploidies > 0)
        # Against the typical contig, since SNPs take as many controls from each.
        singles = means[np.searchsorted(large, contigs[by_control])] / ploidies[by_control]
        if not singles.any() or not np.median(singles):
            return {}
        names = self.catalog.reference.names
        return {names[contig]: float(mean / np.median(singles)) for contig, mean in zip(large, means, strict=True)}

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
        depth = self._depth._replace(per_copy=self.library.rate * self._kmers_per_read)

        used = counts > 0 if depth.is_patchy else np.ones(len(counts), bool)

        def table(chances: Array) -> Array:
            return site_likelihoods(
                counts[used], index.group_gc_bins[groups][used], depth, patterns[used], chances[used], copies
            )

        log_likelihood, imprecise_share = table(np.zeros_like(looseness)), None
        if looseness.any():
            loose = table(looseness)
            log_likelihood = np.logaddexp(log_likelihood, loose)
            imprecise_share = np.exp(loose - np.where(np.isfinite(loose), log_likelihood, 0))
        # Counts of whole groups say nothing about the local depth, so no genotype may fail for it.
        observed = float(
            counts[np.ptp(patterns, axis=1) > 0].max(initial=0) if depth.is_patchy else counts.max(initial=0)
        )
        weighed = Weighed(
            [listed(site, haplotype) for haplotype in haplotypes],
            np.maximum(log_likelihood, log_likelihood.T),
            observed,
            np.full(len(haplotypes), observed / sum(copies)),
            support_from_counts(site, haplotypes, counts, patterns),
            np.less(log_likelihood, log_likelihood.T),
            imprecise_share=imprecise_share,
        )
        return condense(site, panel, weighed, copies)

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
                if np.diag(site.likelihood).min() > 1 / MIN_ODDS:
                    site.observed = 0.0
