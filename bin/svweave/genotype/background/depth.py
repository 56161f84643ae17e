"""The depth that one copy of any stretch is expected to have."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.background.gc import GC_BINS
from svweave.genotype.background.trend import Trend

# Depth drifts at least this much between regions, as a variance.
MIN_DRIFT = 0.03**2
USUAL_SHAPE = 30.0


class Background(NamedTuple):
    """A count's mean is rate × trend(position) × gc_weights[bin] for each copy, times a gamma-distributed factor.

    What is counted depends on the evidence: fragments that start at a base, or the reads with one k-mer.
    """

    rate: float
    gc_weights: Array = np.ones(GC_BINS)
    shape: float = USUAL_SHAPE  # of that gamma distribution, for a chunk or a k-mer
    drift: float = MIN_DRIFT  # the part of its variance that neighbouring chunks share
    trend: Trend = Trend()
    contig_copies: Mapping[int, float] = {}  # each large contig's depth, in copies of the genome
    is_targeted: bool = False  # most of the genome was not sequenced, so a lack of reads means nothing

    def rate_at(self, position: int) -> float:
        return self.rate * float(self.trend.at(position))
