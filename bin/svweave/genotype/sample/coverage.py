"""How many fragments a stretch of reference yields: by its GC, by its contig, and with what spread.

All of it is learned from the sample's control blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import encode
from svweave.formats.fasta import Genome
from svweave.genotype.background.counts import learn_shape
from svweave.genotype.background.depth import MIN_DRIFT, Background
from svweave.genotype.background.gc import GC_BINS, gc_bins, learn_gc_weights
from svweave.genotype.background.trend import Trend, learn_trend, ordinary
from svweave.genotype.sample.uniqueness import specific_bases
from svweave.genotype.site.catalog import Catalog
from svweave.graph.depth_regions import CONTROLS_PER_CONTIG
from svweave.mapping.index.specificity import local_seeds
from svweave.mapping.index.target import Target


class Probe(NamedTuple):
    """A stretch's fragments and bases by GC bin. A fragment lies at its middle, and counts where that is unique."""

    fragments: Array
    bases: Array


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
        is_counted = specific_bases(codes, 0, len(codes), seeds, is_local, is_local)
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
