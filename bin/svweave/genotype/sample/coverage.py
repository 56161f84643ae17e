"""How many fragments a stretch of reference yields: by its GC, by its contig, and with what spread.

All of it is learned from the sample's control blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.dna import encode
from svweave.formats.fasta import Genome
from svweave.genotype.sample.uniqueness import SPECIFIC_SHARE, specific_bases
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.counts import learn_shape
from svweave.genotype.site.gc import GC_BINS, gc_bins, learn_gc_weights
from svweave.graph.depth_regions import CONTROLS_PER_CONTIG
from svweave.mapping.index.specificity import local_seeds
from svweave.mapping.index.target import Target

# A contig is taken to be aneuploid, or of another ploidy than was said, if its depth is off by this share.
_MIN_CONTIG_SHIFT = 0.2
# Depth drifts at least this much between regions, as a variance.
_MIN_DRIFT = 0.03**2


class Probe(NamedTuple):
    """A stretch's fragments and bases by GC bin. A fragment lies at its middle, and counts where that is unique."""

    fragments: Array
    bases: Array


class Coverage(NamedTuple):
    rate: float  # fragments at each base, for each copy
    gc_weights: Array
    shape: float  # of the gamma distribution of a chunk's depth
    drift: float  # the part of that distribution's variance that neighbouring chunks share
    contig_copies: dict[int, float]
    contig_factors: dict[int, float]  # where a contig's depth is not what its ploidy predicts

    @classmethod
    def even(cls, rate: float) -> "Coverage":
        return cls(rate, np.ones(GC_BINS), 30.0, _MIN_DRIFT, {}, {})

    def weight_of(self, codes: Array) -> float:
        """Of a sequence as a whole."""
        return float(self.gc_weights[gc_bins(codes, 2 * len(codes))[0]]) if len(codes) else 1.0

    def rate_on(self, contig: int) -> float:
        return self.rate * self.contig_factors.get(contig, 1.0)


class Prober:
    def __init__(self, catalog: Catalog, target: Target, middles: Array, fragment_length: int) -> None:
        """`middles` are the sorted middles of the distinct fragments."""
        self._reference, self._target, self._middles, self._length = catalog.reference, target, middles, fragment_length
        self._revisited = catalog.revisited

    def probe(self, start: int, end: int) -> Probe:
        first, last = self._reference.bounds(self._reference.contig_at(start))
        low, high = max(first, start - self._length), min(last, end + self._length)
        codes = encode(self._reference.spell(low, high))
        seeds, is_local, _ = local_seeds(self._target, codes, low, high)
        is_counted = specific_bases(codes, 0, len(codes), seeds, is_local, is_local, SPECIFIC_SHARE)
        is_counted[: max(start - low, self._length)] = is_counted[min(end, high - self._length) - low :] = False
        if len(self._revisited.start):
            places = np.arange(low, high)
            is_counted &= self._revisited.covered_share(places - self._length, places + self._length) == 0
        bins = gc_bins(codes, self._length)
        middles = self._middles[slice(*np.searchsorted(self._middles, [start, end]))] - low
        return Probe(
            np.bincount(bins[middles[is_counted[middles]]], minlength=GC_BINS),
            np.bincount(bins[is_counted], minlength=GC_BINS),
        )


def _ordinary(counts: Array, exposures: Array) -> tuple[Array, float]:
    """Which blocks have about the usual depth, and their rate. Blocks without reads may not be sequenced at all."""
    is_ordinary = (counts > 0) & (exposures > 0)
    if not is_ordinary.any():
        return is_ordinary, 0.0
    rate = float(np.median(counts[is_ordinary] / exposures[is_ordinary]))
    for _ in range(3):
        means = rate * exposures
        is_near = (np.abs(counts - means) <= 0.4 * means + 3 * np.sqrt(means)) & (exposures > 0)
        if counts[is_near].any():
            is_ordinary, rate = is_near, float(counts[is_near].sum() / exposures[is_near].sum())
    return is_ordinary, rate


def learn_coverage(reference: Genome, prober: Prober, blocks: Array, ploidies_at: Callable[[Array], Array]) -> Coverage:
    halves = np.stack([blocks[:, 0], blocks.sum(axis=1) // 2, blocks[:, 1]], axis=1).tolist()
    probes = np.array(
        [[prober.probe(start, middle), prober.probe(middle, end)] for start, middle, end in halves], float
    )
    fragments, bases = probes[:, :, 0], probes[:, :, 1]  # block × half × GC bin
    ploidies, contigs = ploidies_at(blocks[:, 0]), np.searchsorted(reference.offsets, blocks[:, 0], "right") - 1
    counts, weights, factors = fragments.sum(axis=2), np.ones(GC_BINS), np.ones(len(blocks))
    contig_copies, contig_factors, starts = {}, {}, offsets_of(np.bincount(contigs))
    for _ in range(3):
        copies = ploidies * factors
        is_ordinary, rate = _ordinary(counts.sum(axis=1), (bases @ weights).sum(axis=1) * copies)
        if not rate:
            return Coverage.even(0.0)
        expected = rate * (bases.sum(axis=1) * copies[:, None])[is_ordinary].sum(axis=0)
        weights = learn_gc_weights(fragments[is_ordinary].sum(axis=(0, 1)), expected)
        singles = rate * (bases @ weights)
        for contig in np.flatnonzero(np.diff(starts) >= CONTROLS_PER_CONTIG - 2).tolist():
            own = slice(starts[contig], starts[contig + 1])
            seen, single, ploidy = counts[own].sum(axis=1), singles[own].sum(axis=1), np.median(ploidies[own])
            is_sequenced = 2 * np.count_nonzero(seen) >= np.count_nonzero(single >= 3)
            contig_copies[contig] = found = _ordinary(seen, single)[1] if is_sequenced else 0.0
            noise = 4 / np.sqrt(ploidy * single.sum() + 1) + 0.3 / np.sqrt(len(seen))
            is_off = found and ploidy and abs(found / ploidy - 1) > max(_MIN_CONTIG_SHIFT, noise)
            factors[own] = contig_factors[contig] = found / ploidy if is_off else 1.0
    means = singles * (ploidies * factors)[:, None]
    shape = learn_shape(counts[means > 0], means[means > 0])
    excess, usual = (counts - means)[is_ordinary], means[is_ordinary]
    drift = float(excess.prod(axis=1).sum() / max(usual.prod(axis=1).sum(), 1e-9))
    scale = float((bases[is_ordinary] @ weights).sum() / bases[is_ordinary].sum())
    drift = max(_MIN_DRIFT, min(drift, 1 / shape, 0.1))
    return Coverage(rate * scale, weights / scale, shape, drift, contig_copies, contig_factors)
