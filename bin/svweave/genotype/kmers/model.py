"""The likelihood of a site's k-mer counts."""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.site.counts import learn_shape, log_chance
from svweave.genotype.site.fractions import Counts, at_depth
from svweave.genotype.site.gc import GC_BINS, learn_gc_weights
from svweave.genotype.site.genotypes import Copies
from svweave.jit import kernel, wide

# Sequencing errors make a k-mer that the sample lacks at this share of one copy's depth.
ERROR_DEPTH = 0.01
# The sample may have one or two more copies of a group somewhere that the graph does not know, or have lost it
# to a SNP.
EXTRA_COPY = 0.02
LOST = 0.03
# Groups at one breakpoint share reads, so each is worth less than an observation of its own. In a tandem repeat many
# do, and those within one read's reach are worth no more than one.
GROUP_WEIGHT = 0.7

MAX_COPIES = 8  # for each haplotype
_GAP_CONTROLS = 30
_SHAPE_CONTROLS = 2_000


class KmerDepth(NamedTuple):
    per_copy: float
    gc_weights: Array
    shape: float
    is_patchy: bool = False  # most of the genome was not sequenced, so a k-mer's absence means nothing


def learn_depth(counts: Array, ploidies: Array, gc_bins: Array) -> KmerDepth:
    """From the controls that were seen: a SNP removes a k-mer but makes none rarer."""
    ploidy = int(np.bincount(ploidies, minlength=3)[1:].argmax()) + 1
    is_seen = (ploidies == ploidy) & (counts > 0)
    if not is_seen.any():
        return KmerDepth(0.0, np.ones(GC_BINS), 1.0)
    share = np.count_nonzero(is_seen) / np.count_nonzero(ploidies == ploidy)
    is_seen &= counts <= 3 * np.median(counts[is_seen]) + 3
    seen, weights = counts[is_seen].astype(float), np.ones(GC_BINS)
    mean = depth = float(seen.mean())
    for _ in range(200):
        depth = mean * -math.expm1(-depth)
    # Where many controls go unseen by chance, those that were seen show no GC, and PCR copies look like depth.
    if depth < 0.99 * mean:
        own = np.minimum(counts[ploidies == ploidy], seen.max()).astype(float)
        own = own[:: len(own) // _SHAPE_CONTROLS + 1].copy()
        return KmerDepth(depth / ploidy, weights, min(30.0, learn_shape(own, np.full(len(own), share * mean))))
    means = np.full(len(seen), mean)
    if len(gc_bins):
        bins = gc_bins[is_seen]
        weights = learn_gc_weights(np.bincount(bins, seen, GC_BINS) / 10, np.bincount(bins, means, GC_BINS) / 10)
        means *= weights[bins]
    # SNPs take single controls; a gap between targets takes long runs of them.
    is_patchy = bool(np.mean(np.convolve(counts[ploidies == ploidy], np.ones(_GAP_CONTROLS), "same") == 0) > 0.5)
    step = len(seen) // _SHAPE_CONTROLS + 1
    return KmerDepth(depth / ploidy, weights, learn_shape(seen[::step].copy(), means[::step].copy()), is_patchy)


@kernel
def genotype_likelihoods(
    members: Array,
    copies: Array,
    counts: Array,
    depths: Array,
    shape: float,
    patterns: Array,
    looseness: Array,
    weights: Array,
) -> Array:
    """`depths` are one copy's, by group.

    With the chance `looseness`, a group is as the reference has it, whatever the alleles; that is haplotype 0.
    """
    likelihoods, total, limit = np.zeros(len(members)), 0, MAX_COPIES * max(len(copies), 2)
    for count in copies:
        total += count
    chances, mixed, logs = np.empty(limit + 3), np.empty(limit + 1), np.empty(limit + 1)
    for group in range(len(counts)):
        most = min(total * wide(patterns[group].max()), limit)
        usual = min(total * wide(patterns[group, 0]), most)
        for held in range(most + 3):
            chances[held] = math.exp(log_chance(counts[group], depths[group] * (held + ERROR_DEPTH) + 1e-9, shape))
        for held in range(most + 1):
            # A count that no genotype explains is from a repeat, and says nothing.
            mixed[held] = chances[held] + EXTRA_COPY * (chances[held + 1] + chances[held + 2]) / 2 + 1e-5
            mixed[held] += LOST * (chances[max(held - 1, 0)] + chances[0]) / 2
        for held in range(most + 1):
            as_reference = looseness[group]
            logs[held] = weights[group] * math.log((1 - as_reference) * mixed[held] + as_reference * mixed[usual])
        for row in range(len(members)):
            held = 0
            for copy in range(len(copies)):
                held += copies[copy] * wide(patterns[group, members[row, copy]])
            likelihoods[row] += logs[min(held, most)]
    return likelihoods


def group_weights(patterns: Array, read_lengths: Array) -> Array:
    """For haplotypes that are so many reads long. Groups that some of them lack are worth more than mere numbers."""
    weights, is_varied = np.full(len(patterns), GROUP_WEIGHT), np.ptp(patterns, axis=1) > 0
    for own in (is_varied & patterns.all(axis=1), is_varied & ~patterns.all(axis=1)):
        weights[own] = min(GROUP_WEIGHT, read_lengths.sum() / patterns[own].sum().clip(1))
    return weights


class Groups(NamedTuple):
    """A site's groups of k-mers."""

    counts: Array
    depths: Array  # of one copy
    patterns: Array  # group × haplotype
    weights: Array

    def log_likelihoods(self, members: Array, copies: Copies, shape: float, looseness: Array) -> Array:
        rest = self.counts, self.depths, shape, self.patterns, looseness, self.weights
        return genotype_likelihoods(members, np.array(copies), *rest)

    def as_counts(self, copies: int, per_copy: float) -> Counts:
        """An allele may have no k-mers of its own, so the genome's depth weighs as much as one group."""
        usual = at_depth(self.patterns.shape[1], copies, GROUP_WEIGHT * copies * per_copy + 1e-9)
        return usual.with_depths(self.weights * self.counts, self.weights * self.depths, self.patterns.T, ERROR_DEPTH)
