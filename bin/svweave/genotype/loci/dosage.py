"""The likelihood of a locus's depths, given how many copies of each segment the sample has."""

import math

import numpy as np

from svweave.arrays import Array

# Segments of one profile share a bias that no number of reads averages out: a share of their depth, and a part of a
# copy, for the k-mers that paralogs exchange.
BIAS_SHARE, BIAS_COPIES = 0.03, 0.07
# Degrees of freedom of a profile's error, and of one segment's
PROFILE_FREEDOM, SEGMENT_FREEDOM = 20, 4
# A locus's own depth is about the genome's, but for an aneuploid contig or a plasmid.
LEVEL_DEVIATION, OTHER_LEVEL_CHANCE = 0.05, 0.05
_LEVELS = np.arange(-150, 300) * 0.02
_KEPT_LEVELS = 13
# The chance that the sample has gained or lost part of the locus in a way that no candidate has.
UNLISTED_CHANCE = 0.02


def _log_density(seen: Array, copies: Array, variances: Array, freedom: int) -> Array:
    """Student's t. `variances` are those of one copy's depth."""
    spread = (copies + 2 * BIAS_COPIES) * variances + (BIAS_SHARE * copies) ** 2 + BIAS_COPIES**2
    misfit = (freedom + 1) * np.log1p((seen - copies) ** 2 / (freedom * spread))
    return np.asarray(-(misfit + np.log(2 * math.pi * spread)) / 2)


def _log_sum_of_runs(gains: Array) -> float:
    """Of exp(sum) over all runs of neighbours."""
    totals = np.append(0, np.cumsum(gains))
    return float(np.logaddexp.reduce(totals[1:] + np.logaddexp.accumulate(-totals[:-1])))


class Dosage:
    def __init__(self, seen: Array, variances: Array, profiles: Array, is_fixed: Array, usual: Array) -> None:
        """By segment. A fixed one has its `usual` copies whatever the haplotypes, and so shows the level."""
        self._seen, self._variances, self._is_fixed = seen, variances, is_fixed
        numbers, firsts, profiles = np.unique(profiles, return_index=True, return_inverse=True)
        middles = np.array([np.median(seen[profiles == number]) for number in range(len(numbers))])[profiles]
        reach = 3 * np.sqrt((middles + 1) * variances)
        self._spreads = 1 / np.bincount(profiles, 1 / variances)
        self._means = np.bincount(profiles, np.clip(seen, middles - reach, middles + reach) / variances) * self._spreads
        fixed, self._varied = np.flatnonzero(is_fixed[firsts]), np.flatnonzero(~is_fixed[firsts])
        self._firsts = firsts[self._varied]
        weights = np.logaddexp(
            -((_LEVELS / LEVEL_DEVIATION) ** 2) / 2 - math.log(LEVEL_DEVIATION),
            -(_LEVELS**2) / 2 + math.log(OTHER_LEVEL_CHANCE),
        )
        weights += self._fits(fixed, usual[firsts[fixed]][:, None], np.exp(_LEVELS)).sum(axis=(0, 1))
        kept = np.argsort(-weights, kind="stable")[:_KEPT_LEVELS]
        # Where the depth is low, the level is known less well than the steps between these.
        kept = np.clip(
            kept[0] + (kept - kept[0]) * (1 + (weights[kept[-1]] > weights[kept[0]] - 3)), 0, len(_LEVELS) - 1
        )
        self._levels, self._weights = np.exp(_LEVELS[kept]), weights[kept]

    @property
    def level(self) -> float:
        return float(self._levels[0])

    def _fits(self, profiles: Array, copies: Array, levels: Array) -> Array:
        """Profile × case × level."""
        means, spreads = self._means[profiles, None, None] / levels, self._spreads[profiles, None, None] / levels
        return _log_density(means, copies[:, :, None], spreads, PROFILE_FREEDOM) - np.log(levels)

    def log_likelihoods(self, held: Array, members: Array, copies: Array, background: Array) -> Array:
        """By genotype. `held` is haplotype × segment; a genotype has its `members`, each in so many `copies`."""
        held = held[:, self._firsts]
        totals = background[self._firsts] + sum(count * held[own] for count, own in zip(copies, members.T, strict=True))
        tables = self._fits(self._varied, np.arange(totals.max(initial=0) + 1)[None], self._levels)
        fits = np.tile(self._weights, (len(members), 1))
        for table, own in zip(tables, totals.T, strict=True):
            fits += table[own]
        return np.asarray(np.logaddexp.reduce(fits, axis=1))

    def unlisted_chance(self, totals: Array) -> float:
        """That a run of segments has one copy more or less than these totals, or a profile any other number."""
        seen, variances, own = (each[~self._is_fixed] for each in (self._seen / self.level, self._variances, totals))
        if not len(seen):
            return 0.0
        fits = [
            _log_density(seen, np.maximum(own + step, 0), variances / self.level, SEGMENT_FREEDOM)
            for step in (0, 1, -1)
        ]
        runs = np.logaddexp(
            _log_sum_of_runs(fits[1] - fits[0]), _log_sum_of_runs(np.where(own > 0, fits[2] - fits[0], -50))
        )
        copies = totals[self._firsts]
        by_profile = self._fits(self._varied, copies[:, None], self._levels) + np.log(self._levels)
        others = -np.log(2 * copies + 2) - by_profile[:, 0].max(axis=1)
        nats = np.logaddexp(
            runs - math.log(len(seen) * (len(seen) + 1)), np.logaddexp.reduce(others) - math.log(len(others))
        )
        return float(1 / (1 + math.exp(-min(50, nats + math.log(UNLISTED_CHANCE / 2)))))
