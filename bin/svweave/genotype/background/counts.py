"""Counts that vary more than Poisson's."""

import math

import numpy as np

from svweave.arrays import Array
from svweave.genotype.background.depth import USUAL_SHAPE
from svweave.jit import inline, kernel

# Below a shape of 1 most stretches have no reads, as in a targeted library.
_SHAPES = np.geomspace(0.05, 300, 40)
_SHAPE_SPREAD = 1.5
# The share of stretches whose depth has nothing to do with the catalog: repeats, and SVs that it lacks.
OUTLIERS = 0.02


def log_mean(logs: Array, axis: int = 0) -> Array:
    return np.asarray(np.logaddexp.reduce(logs, axis=axis) - np.log(max(logs.shape[axis], 1)))


@inline
def log_chance(count: float, mean: float, shape: float) -> float:
    """Negative binomial: a Poisson count whose mean follows a gamma distribution of this shape."""
    ways = math.lgamma(count + shape) - math.lgamma(shape) - math.lgamma(count + 1)
    return ways + count * math.log(mean / (mean + shape) + 1e-300) + shape * math.log(shape / (mean + shape))


@kernel
def robust_log_chances(counts: Array, means: Array, usual: Array, shape: float) -> Array:
    """Case × stretch, as `means` is. An outlier's count is spread widely about its stretch's `usual` one."""
    chances = np.empty(means.shape)
    for stretch in range(len(counts)):
        outlier = OUTLIERS * math.exp(log_chance(counts[stretch], usual[stretch] + 1e-9, 1.0))
        for case in range(len(means)):
            chance = math.exp(log_chance(counts[stretch], means[case, stretch] + 1e-9, shape))
            chances[case, stretch] = math.log((1 - OUTLIERS) * chance + outlier + 1e-300)
    return chances


def learn_shape(counts: Array, means: Array) -> float:
    """The most probable shape; with few counts, one near the usual."""
    fits = [robust_log_chances(counts, means[None], means, shape).sum() for shape in _SHAPES]
    return float(_SHAPES[np.argmax(fits - (np.log(_SHAPES / USUAL_SHAPE) / _SHAPE_SPREAD) ** 2 / 2)])
