"""Each haplotype's share of a site's copies, when that may be any fraction: as in a pool, or among mitochondria."""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import kernel

MAX_ROUNDS, TOLERANCE = 300, 2e-4
# The fractions at which a profile is taken. They lie closer where it is steep.
GRID = np.sin(np.linspace(0, np.pi / 2, 33)) ** 2
# Half of the chi-square for a 95% interval
INTERVAL_NATS = 1.92
_FINE = np.linspace(0, 1, 1001)


class Counts(NamedTuple):
    """Poisson observations, whose means are sums over the sample's copies."""

    counts: Array  # by observation
    rates: Array  # haplotype × observation, for one copy
    background: Array  # by observation
    totals: Array  # by haplotype: the counts that one copy gives in all

    def only(self, haplotypes: Array) -> "Counts":
        return self._replace(rates=self.rates[haplotypes], totals=self.totals[haplotypes])

    def with_depths(self, counts: Array, singles: Array, held: Array, stray: float) -> "Counts":
        """More observations: each has `singles` for a copy, and each haplotype has `held` copies of each."""
        return Counts(
            np.append(self.counts, counts),
            np.hstack([self.rates, held]),
            np.append(self.background, np.full(len(counts), stray)),
            self.totals + held @ singles,
        )


def at_depth(haplotypes: int, copies: int, worth: float) -> Counts:
    """Only that the copies are about so many, as surely as `worth` counts would say it."""
    return Counts(np.array([worth]), np.ones((haplotypes, 1)), np.zeros(1), np.full(haplotypes, worth / copies))


@kernel
def likeliest_copies(seen: Counts, start: Array) -> Array:
    """By haplotype, by expectation and maximisation. Those that nothing tells apart stay in their first proportion."""
    copies, weights = start.copy(), np.empty(len(seen.counts))
    for _ in range(MAX_ROUNDS):
        for place in range(len(weights)):
            weights[place] = seen.background[place] + 1e-300
        for haplotype in range(len(copies)):
            for place in range(len(weights)):
                weights[place] += copies[haplotype] * seen.rates[haplotype, place]
        for place in range(len(weights)):
            weights[place] = seen.counts[place] / weights[place]
        change = total = 0.0
        for haplotype in range(len(copies)):
            gain = 0.0
            for place in range(len(weights)):
                gain += weights[place] * seen.rates[haplotype, place]
            new = copies[haplotype] * gain / (seen.totals[haplotype] + 1e-300) + 1e-12
            change, total, copies[haplotype] = max(change, abs(new - copies[haplotype])), total + new, new
        if change < TOLERANCE * total:
            break
    return copies


@kernel
def profile(seen: Counts, copies: Array, is_carrier: Array) -> Array:
    """The log likelihood along `GRID` of the carriers' share, with the expected count held at that of `copies`."""
    rates, sums, totals = np.zeros((2, len(seen.counts))), np.zeros(2), np.zeros(2)
    for haplotype in range(len(copies)):
        side = int(is_carrier[haplotype])
        sums[side] += copies[haplotype]
        totals[side] += copies[haplotype] * seen.totals[haplotype]
        for place in range(len(seen.counts)):
            rates[side, place] += copies[haplotype] * seen.rates[haplotype, place]
    fits = np.zeros(len(GRID))
    for step in range(len(GRID)):
        others, carriers = (1 - GRID[step]) / sums[0], GRID[step] / sums[1]
        scale = (totals[0] + totals[1]) / (others * totals[0] + carriers * totals[1])
        for place in range(len(seen.counts)):
            mean = scale * (others * rates[0, place] + carriers * rates[1, place]) + seen.background[place]
            fits[step] += seen.counts[place] * math.log(mean + 1e-300)
    return fits


def interval(fits: Array, scale: float = 1.0) -> tuple[float, float]:
    """From a profile, for a site that this share of the copies have."""
    fine = np.interp(_FINE, GRID, fits)
    inside = _FINE[fine >= fine.max() - INTERVAL_NATS]
    return scale * float(inside[0]), scale * float(inside[-1])
