"""Which of a locus's known haplotypes are nearest to the sample's, by the k-mers of their small differences."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.site.fractions import at_depth, likeliest_copies

# A haplotype differs from its nearest in a few runs of linked markers, so its misfit is worth so many observations.
INDEPENDENT_RUNS = 12
# Neighbouring markers share reads, and counts vary more than Poisson's.
OVERDISPERSION = 2.0
# What a marker gets from errors, and from haplotypes that are only related to the states
STRAY_COPIES = 0.1


def pair_chances(
    copies_seen: Array, variances: Array, patterns: Array, weights: Array, copies: tuple[int, int]
) -> Array:
    """State × state, summing to 1. `patterns` is marker × state, and `variances` are of one copy's depth."""
    (first, second), patterns = copies, patterns.astype(float)
    usual = np.maximum((copies_seen + patterns @ weights * (first + second)) / 2, 0.5)
    scale = (OVERDISPERSION * usual * variances) ** -0.5
    scaled, seen = patterns * scale[:, None], copies_seen * scale
    gram, shared = scaled.T @ scaled, seen @ scaled
    squares = np.add.outer(
        first * (first * gram.diagonal() - 2 * shared), second * (second * gram.diagonal() - 2 * shared)
    )
    squares += 2 * first * second * gram + seen @ seen
    is_possible = np.ones(squares.shape, bool) if second else np.eye(len(squares), dtype=bool)
    least = squares[is_possible].min()
    # What even the nearest pair leaves unexplained is the measure for how much better it is than the others.
    temperature = 1 + max(least - len(seen) / OVERDISPERSION / 2, 0) / INDEPENDENT_RUNS
    chances = np.exp(np.minimum(least - squares, 0) / (2 * temperature)) * is_possible
    chances *= np.outer(weights, weights) if second else weights
    return np.asarray(chances / chances.sum())


def frequencies(copies_seen: Array, variances: Array, patterns: Array, weights: Array, copies: int) -> Array:
    """By state, for a polyploid. The panel's own `weights` count as one more copy."""
    held, singles = np.ascontiguousarray(patterns.T, float), 1 / variances
    seen = at_depth(len(weights), copies, 1.0).with_depths(copies_seen * singles, singles, held, STRAY_COPIES)
    found = likeliest_copies(seen, copies * weights) + weights
    return np.asarray(found / found.sum())


def novelty(patterns: Array, counts: Array, is_alike: Array) -> float:
    """How often a haplotype of the panel has other copies than the one that is nearest to it. By state."""
    known = np.flatnonzero(counts)
    own = patterns[:, known].astype(float)
    gram = own.T @ own
    distances = np.add.outer(gram.diagonal(), gram.diagonal()) - 2 * gram
    np.fill_diagonal(distances, np.where(counts[known] > 1, -1, np.inf))
    differs = ~is_alike[known, known[distances.argmin(axis=1)]]
    return float((differs.sum() + 1) / (counts.sum() + 2))
