"""The likelihood of a locus's depths, given how many copies of each segment the sample has."""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, hash_weights
from svweave.genotype.background.counts import log_mean

# Segments of one profile share a bias that no number of reads averages out: a share of their depth, and of a copy.
BIAS_SHARE, BIAS_COPIES = 0.03, 0.07
# Errors follow Student's t. A small variant can spoil a short stretch, so degrees of freedom grow with its bases.
BASES_PER_FREEDOM, FREEDOM_BOUNDS = 400, (2, 20)
# A locus's own depth is about the genome's, but for an aneuploid contig or a plasmid.
LEVEL_DEVIATION, OTHER_LEVEL_CHANCE = 0.05, 0.05
_LEVELS = np.arange(-150, 300) * 0.02
# Levels that fit worse than the best by more nats are left out.
_LEVEL_NATS, _MAX_LEVELS = 10, 40
# The chance that the sample has gained or lost part of the locus in a way that no candidate has.
UNLISTED_CHANCE = 0.01


class Measured(NamedTuple):
    """Depths in copies, each with the variance of one copy's, and its bases."""

    depths: Array
    variances: Array
    bases: Array

    def log_density(self, copies: Array, levels: Array) -> Array:
        """Row × case × level, by Student's t. `copies` is row × case."""
        depths, variances, bases = (each[:, None, None] for each in self)
        copies, freedom = copies[:, :, None], np.clip(bases / BASES_PER_FREEDOM, *FREEDOM_BOUNDS)
        spread = (copies + 2 * BIAS_COPIES) * variances / levels + (BIAS_SHARE * copies) ** 2 + BIAS_COPIES**2
        misfit = (freedom + 1) * np.log1p((depths / levels - copies) ** 2 / (freedom * spread))
        return np.asarray(-(misfit + np.log(2 * math.pi * spread * levels**2)) / 2)

    def only(self, rows: Array) -> "Measured":
        return Measured(*(each[rows] for each in self))

    def pooled(self, groups: Array) -> "Measured":
        variances = 1 / np.bincount(groups, 1 / self.variances)
        depths = np.bincount(groups, self.depths / self.variances) * variances
        return Measured(depths, variances, np.bincount(groups, self.bases))


def _run_nats(gains: Array, is_fixed: Array) -> float:
    """The mean gain of a run of segments that records change, or of one from either end of the locus."""
    totals = np.append(0, np.cumsum(gains[~is_fixed]))
    inside = np.logaddexp.reduce(totals[1:] + np.logaddexp.accumulate(-totals[:-1])) - math.log(len(totals) ** 2 / 2)
    flanks = [own[np.cumsum(~fixed) == 0].sum() for own, fixed in ((gains, is_fixed), (gains[::-1], is_fixed[::-1]))]
    return float(log_mean(np.array([inside, *flanks])))


class Dosage:
    def __init__(self, segments: Measured, profiles: Array, is_fixed: Array, usual: Array) -> None:
        """By segment, in order. A fixed one has its `usual` copies whatever the haplotypes, and so shows the level."""
        self._segments, self._is_fixed = segments, is_fixed
        # Each flank is a witness of its own.
        sides = is_fixed * (1 + (np.cumsum(~is_fixed) > 0))
        _, firsts, groups = np.unique(3 * profiles + sides, return_index=True, return_inverse=True)
        pooled, fixed = segments.pooled(groups), is_fixed[firsts]
        self._profiles, self._firsts = pooled.only(~fixed), firsts[~fixed]
        weights = np.logaddexp(
            -((_LEVELS / LEVEL_DEVIATION) ** 2) / 2 - math.log(LEVEL_DEVIATION),
            -(_LEVELS**2) / 2 + math.log(OTHER_LEVEL_CHANCE),
        )
        fits = pooled.only(fixed).log_density(usual[firsts[fixed], None], np.exp(_LEVELS))
        weights += fits.sum(axis=(0, 1))
        kept = np.flatnonzero(weights > weights.max() - _LEVEL_NATS)
        kept = kept[np.argsort(-weights[kept], kind="stable")][:_MAX_LEVELS]
        self._levels, self._weights = np.exp(_LEVELS[kept]), weights[kept]

    def _by_level(self, totals: Array) -> Array:
        """Genotype × level, from genotype × profile."""
        tables = self._profiles.log_density(np.arange(totals.max() + 1)[None], self._levels)
        fits = np.tile(self._weights, (len(totals), 1))
        for table, own in zip(tables, totals.T, strict=True):
            fits += table[own]
        return fits

    def level(self, totals: Array | None = None) -> float:
        """The likeliest; by the flanks alone, or given each segment's copies."""
        return float(self._levels[0 if totals is None else self._by_level(totals[None, self._firsts]).argmax()])

    def log_likelihoods(self, held: Array, members: Array, copies: Array, background: Array) -> Array:
        """By genotype. `held` is haplotype × segment; a genotype has its `members`, each in so many `copies`."""
        held = held[:, self._firsts]
        totals = background[self._firsts] + sum(count * held[own] for count, own in zip(copies, members.T, strict=True))
        distinct, numbers = np.unique(totals @ hash_weights(totals.shape[1]), return_index=True, return_inverse=True)[
            1:
        ]
        return np.asarray(np.logaddexp.reduce(self._by_level(totals[distinct]), axis=1)[numbers])

    def unlisted_chance(self, totals: Array, is_shared: Array) -> float:
        """That a run of segments has one copy more or less than these totals, or a profile any other number.

        Only those that paralogs share make runs, since gene conversion moves the others.
        """
        level = np.array([self.level(totals)])
        cases = np.maximum(totals[is_shared, None] + [0, 1, -1], 0)
        usual, *others = self._segments.only(is_shared).log_density(cases, level)[:, :, 0].T
        nats = [_run_nats(other - usual, self._is_fixed[is_shared]) for other in others]
        copies = totals[self._firsts]
        fits = self._profiles.log_density(copies[:, None], level)[:, 0, 0]
        nats.append(float(log_mean(-np.log((2 * copies + 2) * level) - fits)))
        return 1 / (1 + math.exp(-min(50, float(log_mean(np.array(nats))) + math.log(UNLISTED_CHANCE))))
