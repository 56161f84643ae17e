"""95% intervals from resampling blocks of the genome, since reads and calls near one SV are right or wrong together."""

from functools import lru_cache

import numpy as np

from svweave.arrays import Array

BLOCKS = 200
RESAMPLES = 2000
# `mean`, `low` and `high`
Estimate = dict[str, float]


@lru_cache(maxsize=4)
def block_weights(count: int) -> Array:
    """How often each block counts: once in the first row, and as it was drawn in the others.

    All samples get the same draws, since relatives share their SVs and so their errors.
    """
    picks = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    return np.array([np.ones(count, np.int64), *(np.bincount(row, minlength=count) for row in picks)])


def mean_estimate(by_sample: list[Array]) -> Estimate:
    """Each sample has a value for each row of the weights."""
    mean, *resampled = np.mean(by_sample, axis=0).tolist()
    low, high = np.percentile(resampled, [2.5, 97.5]).tolist()
    return {"mean": mean, "low": low, "high": high}
