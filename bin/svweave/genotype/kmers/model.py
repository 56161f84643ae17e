"""The likelihood of a site's k-mer counts."""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.background.counts import learn_shape, log_chance
from svweave.genotype.background.depth import Background
from svweave.genotype.background.gc import GC_BINS, learn_gc_weights
from svweave.genotype.site.fractions import Counts, at_depth
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.parameters import MODEL
from svweave.jit import kernel, wide

MAX_COPIES = 8  # for each haplotype
_GAP_CONTROLS = 30
_SHAPE_CONTROLS = 2_000


def learn_depth(counts: Array, ploidies: Array, gc_bins: Array) -> Background:
    """From the controls that were seen: a SNP removes a k-mer but makes none rarer."""
    ploidy = int(np.bincount(ploidies, minlength=3)[1:].argmax()) + 1
    is_seen = (ploidies == ploidy) & (counts > 0)
    if not is_seen.any():
        return Background(0.0, shape=1.0)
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
        return Background(depth / ploidy, weights, min(30.0, learn_shape(own, np.full(len(own), share * mean))))
    means = np.full(len(seen), mean)
    if len(gc_bins):
        bins = gc_bins[is_seen]
        weights = learn_gc_weights(np.bincount(bins, seen, GC_BINS) / 10, np.bincount(bins, means, GC_BINS) / 10)
        means *= weights[bins]
    # SNPs take single controls; a gap between targets takes long runs of them.
    is_targeted = bool(np.mean(np.convolve(counts[ploidies == ploidy], np.ones(_GAP_CONTROLS), "same") == 0) > 0.5)
    step = len(seen) // _SHAPE_CONTROLS + 1
    return Background(
        depth / ploidy, weights, learn_shape(seen[::step].copy(), means[::step].copy()), is_targeted=is_targeted
    )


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
    error_depth: float,
    extra_copy: float,
    lost: float,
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
            chances[held] = math.exp(log_chance(counts[group], depths[group] * (held + error_depth) + 1e-9, shape))
        for held in range(most + 1):
            # A count that no genotype explains is from a repeat, and says nothing.
            mixed[held] = chances[held] + extra_copy * (chances[held + 1] + chances[held + 2]) / 2 + 1e-5
            mixed[held] += lost * (chances[max(held - 1, 0)] + chances[0]) / 2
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
    weights, is_varied = np.full(len(patterns), MODEL.group_weight), np.ptp(patterns, axis=1) > 0
    for own in (
        (is_varied & patterns.all(axis=1), is_varied & ~patterns.all(axis=1)) if MODEL.shares_group_weights else ()
    ):
        weights[own] = min(MODEL.group_weight, read_lengths.sum() / patterns[own].sum().clip(1))
    return weights


class Groups(NamedTuple):
    """A site's groups of k-mers."""

    counts: Array
    depths: Array  # of one copy
    patterns: Array  # group × haplotype
    weights: Array

    def log_likelihoods(self, members: Array, copies: Copies, shape: float, looseness: Array) -> Array:
        rest = self.counts, self.depths, shape, self.patterns, looseness, self.weights
        return genotype_likelihoods(
            members, np.array(copies), *rest, MODEL.kmer_error_depth, MODEL.kmer_extra_copy, MODEL.kmer_lost
        )

    def as_counts(self, copies: int, per_copy: float) -> Counts:
        """An allele may have no k-mers of its own, so the genome's depth weighs as much as one group."""
        usual = at_depth(self.patterns.shape[1], copies, MODEL.group_weight * copies * per_copy + 1e-9)
        return usual.with_depths(
            self.weights * self.counts, self.weights * self.depths, self.patterns.T, MODEL.kmer_error_depth
        )
