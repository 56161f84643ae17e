"""How depth follows a fragment's GC."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import kernel

NO_NEGATIVE_INDICES = True
GC_BINS = 25
# The fragment length for which the GC around a k-mer is measured; k-mers do not show the real one.
GC_BASES = 300
# A GC bin that expects fewer fragments takes its weight from its neighbours.
_MIN_GC_FRAGMENTS = 150
# By code. A comparison would be a branch that no processor foresees.
_IS_STRONG = np.isin(np.arange(256), (1, 2)).astype(np.int64)


@kernel
def gc_bins(codes: Array, length: int) -> Array:
    """By base: the GC bin of a fragment of this length with its middle there."""
    bins, first, last, strong = np.empty(len(codes), np.int64), 0, 0, 0
    for position in range(len(codes)):
        while last < min(len(codes), position + length // 2 + 1):
            strong, last = strong + _IS_STRONG[codes[last]], last + 1
        while first < position - length // 2:
            strong, first = strong - _IS_STRONG[codes[first]], first + 1
        bins[position] = min(GC_BINS - 1, int(GC_BINS * strong / (last - first)))
    return bins


def learn_gc_weights(fragments: Array, expected: Array) -> Array:
    fragments, expected = (np.convolve(values, [0.25, 0.5, 0.25], "same") for values in (fragments, expected))
    known = np.flatnonzero(expected >= _MIN_GC_FRAGMENTS)
    weights = (
        np.interp(np.arange(GC_BINS), known, fragments[known] / expected[known]) if len(known) else np.ones(GC_BINS)
    )
    return np.maximum(weights, 0.05)
