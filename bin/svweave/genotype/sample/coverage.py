"""How many fragments a stretch of reference yields: by its GC, by its contig, and with what spread.

All of it is learned from the sample's control blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import encode
from svweave.formats.fasta import GAP, Genome
from svweave.genotype.background.counts import learn_shape
from svweave.genotype.background.depth import MIN_DRIFT, Background
from svweave.genotype.background.gc import GC_BINS, gc_bins, learn_gc_weights
from svweave.genotype.background.trend import Trend, learn_trend, ordinary
from svweave.genotype.sample.uniqueness import SPECIFIC_SHARE, specific_bases
from svweave.genotype.site.catalog import Catalog
from svweave.graph.depth_regions import CONTROLS_PER_CONTIG, spread
from svweave.mapping.index.specificity import local_seeds, no_known_seeds
from svweave.mapping.index.target import Target

# Where subgenomes share most seeds, so many still tell them apart; or else ties give each its half.
LOCAL_SHARES = (SPECIFIC_SHARE, 0.3, 0.1, 0.0)
# The first of those is taken that leaves this share of so many control blocks to be counted.
MIN_COUNTED_SHARE, TRIED_BLOCKS = 0.3, 24
# Capture puts most of a block's fragments into a few parts of it. Whole genomes have hardly any such block.
BLOCK_PARTS, PEAK_PARTS, MIN_PEAK_FRAGMENTS, MIN_PEAKED_SHARE, MIN_PEAKED_BLOCKS = 16, 4, 20, 0.04, 3


class Probe(NamedTuple):
    """A stretch's fragments and bases by GC bin. A fragment lies at its middle, and counts where that is unique."""

    fragments: Array
    bases: Array


class Prober:
    def __init__(self, catalog: Catalog, target: Target, middles: Array, fragment_length: int, controls: Array) -> None:
        """`middles` are the sorted middles of the distinct fragments."""
        self._reference, self._target, self._middles, self._length = catalog.reference, target, middles, fragment_length
        self._revisited = catalog.revisited
        tried = controls[spread(len(controls), TRIED_BLOCKS)].tolist()
        least = MIN_COUNTED_SHARE * self._counted_bases(tried, 0.0)
        self._local_share = next(share for share in LOCAL_SHARES if self._counted_bases(tried, share) >= least)

    def _counted_bases(self, blocks: list[list[int]], local_share: float) -> int:
        return sum(int(self._probe(start, end, local_share).bases.sum()) for start, end in blocks)

    def is_targeted(self, controls: Array) -> bool:
        edges = np.linspace(controls[:, 0], controls[:, 1], BLOCK_PARTS + 1, axis=1)
        counts = np.sort(np.diff(np.searchsorted(self._middles, edges)))
        peaks, others = counts[:, -PEAK_PARTS:].sum(axis=1), counts[:, :-PEAK_PARTS].sum(axis=1)
        peaked = controls[(peaks >= MIN_PEAK_FRAGMENTS) & (peaks > 4 * others)].tolist()
        without_gaps = sum(GAP not in self._reference.spell(*block) for block in peaked)
        return bool(without_gaps >= max(MIN_PEAKED_BLOCKS, MIN_PEAKED_SHARE * len(controls)))

    def probe(self, start: int, end: int) -> Probe:
        return self._probe(start, end, self._local_share)

    def _probe(self, start: int, end: int, local_share: float) -> Probe:
        first, last = self._reference.bounds(self._reference.contig_at(start))
        low, high = max(first, start - self._length), min(last, end + self._length)
        codes = encode(self._reference.spell(low, high))
        seeds, is_local, _ = local_seeds(self._target, codes, low, high, no_known_seeds())
        is_counted = specific_bases(codes, 0, len(codes), seeds, is_local, is_local, local_share)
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


def learn_background(
    reference: Genome, prober: Prober, blocks: Array, further: Array, ploidies_at: Callable[[Array], Array]
) -> Background:
    """The `further` blocks show only their own contigs' depth."""
    order = np.argsort(np.append(blocks[:, 0], further[:, 0]), kind="stable")
    blocks, is_usual = np.concatenate([blocks, further])[order], order < len(blocks)
    halves = np.stack([blocks[:, 0], blocks.sum(axis=1) // 2, blocks[:, 1]], axis=1).tolist()
    probes = np.array(
        [[prober.probe(start, middle), prober.probe(middle, end)] for start, middle, end in halves], float
    )
    fragments, bases = probes[:, :, 0], probes[:, :, 1]  # block × half × GC bin
    ploidies, counts, weights, trend = ploidies_at(blocks[:, 0]), fragments.sum(axis=2), np.ones(GC_BINS), Trend()
    for _ in range(3):
        copies = ploidies * trend.at(blocks[:, 0]) * is_usual
        is_ordinary, rate = ordinary(counts.sum(axis=1), (bases @ weights).sum(axis=1) * copies)
        if not rate:
            return Background(0.0)
        expected = rate * (bases.sum(axis=1) * copies[:, None])[is_ordinary].sum(axis=0)
        weights = learn_gc_weights(fragments[is_ordinary].sum(axis=(0, 1)), expected)
        singles = rate * (bases @ weights)
        trend, found = learn_trend(reference.offsets, blocks[:, 0], counts.sum(axis=1), singles.sum(axis=1), ploidies)
    means = singles * (ploidies * trend.at(blocks[:, 0]) * is_usual)[:, None]
    shape = learn_shape(counts[means > 0], means[means > 0])
    excess, usual = (counts - means)[is_ordinary], means[is_ordinary]
    drift = float(excess.prod(axis=1).sum() / max(usual.prod(axis=1).sum(), 1e-9))
    scale = float((bases[is_ordinary] @ weights).sum() / bases[is_ordinary].sum())
    drift = max(MIN_DRIFT, min(drift, 1 / shape, 0.1))
    controls = np.bincount(np.searchsorted(reference.offsets, blocks[is_usual, 0], "right") - 1)
    contig_copies = {contig: found[contig] for contig in np.flatnonzero(controls >= CONTROLS_PER_CONTIG - 2).tolist()}
    return Background(rate * scale, weights / scale, shape, drift, trend, contig_copies)
