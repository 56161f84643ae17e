"""Each library's fragment lengths, as the sample shows them."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.background.library import MIN_DEVIATION
from svweave.mapping.align.mate_rescue import MAX_FRAGMENT

# Batches whose medians differ by less than this share are of one library.
_SAME_LIBRARY = 0.1
# A library with few pairs leans on so many pairs' worth of the sample's pooled lengths.
_POOLED_PAIRS = 5
_LIBRARY_NUMBERS = 256
_TYPICAL = np.array([1, 3, 5]) / 6


class Lengths(NamedTuple):
    log_chances: Array  # library × length, relative to each one's likeliest
    chances: Array
    row_of: Array  # by the mapper's library number
    typical: Array  # a few lengths that stand for all fragments equally
    longest: int


def quantiles(histogram: Array, shares: Array) -> Array:
    return np.searchsorted(np.cumsum(histogram), shares * histogram.sum())


def _smoothed(histogram: Array) -> Array:
    """A kernel density, with wide tails so that no length is impossible."""
    lower, upper = quantiles(histogram, np.array([0.25, 0.75]))
    spread = max(MIN_DEVIATION, (upper - lower) / 1.349)
    width = max(MIN_DEVIATION / 2, min(spread, 100) * histogram.sum() ** -0.2)
    steps = np.arange(-int(20 * width), int(20 * width) + 1) / width
    density = np.convolve(histogram, np.exp(-(steps**2) / 2) + 0.002 * np.exp(-np.abs(steps) / 2))
    density = density[len(steps) // 2 :][: len(histogram)]
    return np.asarray(density / density.sum())


def learn_lengths(histograms: dict[int, Array], read_length: int, paired_share: float) -> Lengths:
    """`histograms` are by library number. A single read counts as a fragment of its own length."""
    pooled = sum(histograms.values(), np.zeros(MAX_FRAGMENT + 1))
    row_of, merged, last_median = np.zeros(_LIBRARY_NUMBERS, np.int64), [], 0
    for number in sorted(histograms):
        median = int(quantiles(histograms[number], np.array(0.5)))
        if median > (1 + _SAME_LIBRARY) * last_median:
            merged.append(np.zeros(MAX_FRAGMENT + 1))
        merged[-1] += histograms[number]
        row_of[number], last_median = len(merged), median
    overall = _smoothed(pooled) if pooled.any() else np.ones(MAX_FRAGMENT + 1)
    densities = np.array([overall, *(_smoothed(each) * each.sum() + _POOLED_PAIRS * overall for each in merged)])
    mixture = paired_share * pooled / max(pooled.sum(), 1)
    mixture[read_length] += 1 - mixture.sum()
    chances = densities / densities.max(axis=1, keepdims=True)
    return Lengths(
        np.log(chances + 1e-12),
        chances,
        row_of,
        quantiles(mixture, _TYPICAL),
        int(quantiles(mixture, np.array(0.998))) + read_length,
    )
