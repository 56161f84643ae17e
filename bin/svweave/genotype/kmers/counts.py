"""Evidence from k-mer counts, after KAGE: no read is aligned."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from svweave.arrays import Array
from svweave.formats.fastq import Reads
from svweave.genotype.kmers.index import KmerIndex, candidates
from svweave.genotype.kmers.table import K, count_in_reads, make_table
from svweave.genotype.site.haplotypes import Site, SmallVariants
from svweave.genotype.site.library import MIN_DEVIATION, Library
from svweave.genotype.site.likelihood import AlleleSupport, SiteLikelihood, Weighed, condense
from svweave.graph.variants import Variants
from svweave.jit import kernel, wide
from svweave.parallel import ordered_map

# Sequencing errors make a k-mer that the sample lacks at this share of one copy's depth.
ERROR_DEPTH = 0.01
# The sample may have one or two more copies of a group somewhere that the graph does not know, or have lost it
# to a SNP.
EXTRA_COPY = 0.02
LOST = 0.03
# Counts vary more than Poisson's: a gamma distribution of this shape.
COUNT_SHAPE = 30.0
# Groups at one breakpoint share reads, so each is worth less than an observation of its own.
GROUP_WEIGHT = 0.7
MAX_COPIES = 16


def _copy_depth(counts: Array, ploidies: Array) -> float:
    """The Poisson mean for one copy, from the controls that were seen: a SNP removes a k-mer but makes none rarer."""
    ploidy = int(np.bincount(ploidies, minlength=3)[1:].argmax()) + 1
    seen = counts[(ploidies == ploidy) & (counts > 0)]
    if not len(seen):
        return 0.0
    mean = depth = float(seen[seen <= 3 * np.median(seen) + 3].mean())
    for _ in range(200):
        depth = mean * -math.expm1(-depth)
    return max(depth, len(seen) / np.count_nonzero(ploidies == ploidy)) / ploidy


@kernel
def _chance(count: float, mean: float) -> float:
    """Negative binomial."""
    ways = math.lgamma(count + COUNT_SHAPE) - math.lgamma(COUNT_SHAPE) - math.lgamma(count + 1)
    return math.exp(
        ways
        + count * math.log(mean / (mean + COUNT_SHAPE))
        + COUNT_SHAPE * math.log(COUNT_SHAPE / (mean + COUNT_SHAPE))
    )


@kernel
def pair_likelihoods(counts: Array, patterns: Array, depth: float, copies: int) -> Array:
    haplotypes = patterns.shape[1]
    likelihoods, chances, logs = np.zeros((haplotypes, haplotypes)), np.empty(MAX_COPIES + 3), np.empty(MAX_COPIES + 1)
    for group in range(len(counts)):
        most = min(2 * wide(patterns[group].max()), MAX_COPIES)
        for held in range(most + 3):
            chances[held] = _chance(counts[group], depth * (held + ERROR_DEPTH) + 1e-9)
        for held in range(most + 1):
            mixed = chances[held] + EXTRA_COPY * (chances[held + 1] + chances[held + 2]) / 2
            mixed += LOST * (chances[max(held - 1, 0)] + chances[0]) / 2
            # A count that no genotype explains is from a repeat, and says nothing.
            logs[held] = GROUP_WEIGHT * math.log(mixed + 1e-5)
        for one in range(haplotypes):
            for other in range(haplotypes):
                held = wide(patterns[group, one]) + (copies - 1) * wide(patterns[group, other])
                likelihoods[one, other] += logs[min(held, most)]
    return likelihoods


class KmerCounts:
    def __init__(
        self, index: KmerIndex, variants: Variants, ploidies: Sequence[int], batches: Iterable[Reads], threads: int
    ) -> None:
        self._index, self._variants = index, variants
        parts = (index.group_kmers.ravel(), index.marker_kmers, index.control_kmers)
        table, slots = make_table(np.concatenate(parts))
        by_slot = np.zeros(len(table.slots), np.uint32)

        def count(batch: Reads) -> tuple[int, int]:
            count_in_reads(table, batch.codes, batch.offsets, by_slot)
            return len(batch.offsets) - 1, len(batch.codes)

        reads, bases = np.array([(0, 0), *ordered_map(count, batches, threads)]).sum(axis=0).tolist()
        groups, self._markers, controls = np.split(
            by_slot[slots].astype(np.int64), np.cumsum([len(part) for part in parts[:2]])
        )
        self._groups = np.median(groups.reshape(index.group_kmers.shape), axis=1)
        length = max(bases / max(reads, 1), K)
        self._kmers_per_read = length - K + 1
        rate = _copy_depth(controls, np.array(ploidies)[index.control_contigs]) / self._kmers_per_read
        self.library = Library(rate, length, MIN_DEVIATION, length, 1.0, 0.0)

    def allele_counts(self) -> Array:
        counts = np.full(len(self._variants.support_start) - 1, -1)
        counts[self._index.marker_alleles] = self._markers
        return counts

    def likelihood(self, site: Site, small: SmallVariants, copies: int) -> SiteLikelihood:
        index, (panel, haplotypes) = self._index, candidates(site, small)
        counts = self._groups[index.group_start[site.number] : index.group_start[site.number + 1]]
        patterns = index.patterns[index.pattern_start[site.number] : index.pattern_start[site.number + 1]].reshape(
            -1, len(haplotypes)
        )
        depth = self.library.rate * self._kmers_per_read
        log_likelihood = pair_likelihoods(counts, patterns, depth, copies)
        if copies == 1:
            log_likelihood[~np.eye(len(haplotypes), dtype=bool)] = -np.inf
        support = []
        for alleles, record in zip(site.alleles(haplotypes).T, site.records, strict=True):
            holds = (patterns > 0) @ (alleles[:, None] == np.arange(len(site.variants.alts(record)) + 1))
            own = holds & (holds.sum(axis=1, keepdims=True) == 1)
            means = np.rint(counts @ own / np.maximum(own.sum(axis=0), 1)).astype(int)
            support.append(AlleleSupport(means, means // 2))
        observed = float(counts.max(initial=0))
        # Counts of whole groups say nothing about the local depth, so no genotype may fail for it.
        return condense(
            site,
            panel,
            Weighed(haplotypes, log_likelihood, observed, np.full(len(haplotypes), observed / copies), support),
            copies,
        )
