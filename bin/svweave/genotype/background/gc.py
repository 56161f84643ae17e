"""How depth follows a fragment's GC."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel, wide

NO_NEGATIVE_INDICES = True
GC_BINS = 25
# The fragment length for which the GC around a k-mer is measured; k-mers do not show the real one.
GC_BASES = 300
# A GC bin that expects fewer fragments takes its weight from its neighbours.
_MIN_GC_FRAGMENTS = 150
# By code. A comparison would be a branch that no processor foresees.
_IS_STRONG = np.isin(np.arange(256), (1, 2)).astype(np.int64)


@inline
def _bin_of(strong: int, bases: int) -> int:
    """In 32 bits, which vectors can divide. That is exact for any fragment's length."""
    return min(GC_BINS - 1, wide(np.int32(np.float32(np.int32(GC_BINS * strong)) / np.float32(bases))))


@kernel
def gc_bins(codes: Array, length: int) -> Array:
    """By base: the GC bin of a fragment of this length with its middle there."""
    half, size = length // 2, len(codes)
    bins, strong = np.empty(size, np.int64), np.zeros(size + 1, np.int32)
    for position in range(size):
        strong[position + 1] = strong[position] + _IS_STRONG[codes[position]]
    # Away from the ends the loop is one that LLVM vectorises.
    for first in range(size - 2 * half):
        bins[first + half] = _bin_of(strong[first + 2 * half + 1] - strong[first], 2 * half + 1)
    for low, high in ((0, min(half, size)), (max(size - half, half), size)):
        for position in range(low, high):
            first, last = max(position - half, 0), min(position + half + 1, size)
            bins[position] = _bin_of(strong[last] - strong[first], last - first)
    return bins


def learn_gc_weights(fragments: Array, expected: Array) -> Array:
    fragments, expected = (np.convolve(values, [0.25, 0.5, 0.25], "same") for values in (fragments, expected))
    known = np.flatnonzero(expected >= _MIN_GC_FRAGMENTS)
    weights = (
        np.interp(np.arange(GC_BINS), known, fragments[known] / expected[known]) if len(known) else np.ones(GC_BINS)
    )
    return np.maximum(weights, 0.05)
