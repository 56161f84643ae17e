"""Duplicates and wrong parents, from the fingerprints of samples on one graph."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.fingerprints import Fingerprint

# From so many samples on, their own frequencies say what unrelated ones are like.
MIN_COHORT = 10
# Distances are shares of that between unrelated samples, so siblings have about 0.5. Two runs of one sample are apart
# by no more than a multiple of their uncertainty and a little, and are never taken for such beyond the last.
NOISE_FACTOR, SLACK, MAX_DISTANCE = 1.0, 0.02, 0.25
# A duplicate is likely only if a pair this far apart would not have passed for one, on so many markers' worth.
CLOSE_RELATIVES, MIN_SPREAD, LIKELY_SPREAD = 0.15, 2.0, 20.0
_ROWS_AT_ONCE = 256
# A genotype is sure under this variance. A parent is wrong above this share of a stranger's conflicts.
SURE_VARIANCE, WRONG_SHARE, MIN_CONFLICTS = 0.01, 0.15, 10


class Duplicate(NamedTuple):
    other: int
    distance: float
    is_likely: bool


class Fingerprints:
    def __init__(self, prints: Sequence[Fingerprint]) -> None:
        self._means, self._variances = (np.array([each[column] for each in prints]) for column in (0, 1))
        self._is_known = ~np.isnan(self._means)
        self._frequencies, counts = prints[0].frequencies, self._is_known.sum(axis=0)
        self._centres = np.where(
            counts >= MIN_COHORT, np.nansum(self._means, axis=0) / np.maximum(counts, 1), self._frequencies
        ).astype(np.float32)

    def _pairs(self) -> Iterator[tuple[int, Array, Array, Array]]:
        """Each sample against all: the distance, what their uncertainty accounts for, and what strangers would have."""
        known = self._is_known.astype(np.float32)
        centred, variances = np.nan_to_num(self._means - self._centres), np.nan_to_num(self._variances)
        squares = centred**2
        for first in range(0, len(known), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            spread, noise = (each[rows] @ known.T + known[rows] @ each.T for each in (squares, variances))
            distance = spread - 2 * centred[rows] @ centred.T
            yield from zip(range(first, len(known)), distance, noise, spread, strict=False)

    def duplicates(self) -> list[Duplicate | None]:
        """By sample: the nearest other that may be the same."""
        found: list[Duplicate | None] = []
        for sample, distance, noise, spread in self._pairs():
            distances, limits = (each / np.maximum(spread, MIN_SPREAD) for each in (distance, NOISE_FACTOR * noise))
            is_same = (spread > MIN_SPREAD) & (distances < np.minimum(limits + SLACK, MAX_DISTANCE))
            is_same[sample] = False
            other = int(np.where(is_same, distances, np.inf).argmin())
            is_likely = limits[other] + SLACK < CLOSE_RELATIVES and spread[other] > LIKELY_SPREAD
            duplicate = Duplicate(other, max(0.0, round(float(distances[other]), 3)), bool(is_likely))
            found.append(duplicate if is_same[other] else None)
        return found

    def _sure(self, sample: int) -> tuple[Array, Array]:
        """The markers at which it surely has only the reference allele, and those with only the ALT."""
        is_sure = self._variances[sample] < SURE_VARIANCE
        return is_sure & (self._means[sample] < 0.1), is_sure & (self._means[sample] > 0.9)

    def is_no_parent(self, child: int, parent: int, parent_ploidy: int) -> bool | None:
        """For a child with a copy from each parent. None where too few genotypes are sure."""
        (lacks, has), (parent_lacks, parent_has) = self._sure(child), self._sure(parent)
        is_sure = self._variances[parent] < SURE_VARIANCE
        by_chance = (self._frequencies**parent_ploidy) @ (lacks & is_sure)
        by_chance += ((1 - self._frequencies) ** parent_ploidy) @ (has & is_sure)
        conflicts = np.count_nonzero((lacks & parent_has) | (has & parent_lacks))
        return None if by_chance < 3 * MIN_CONFLICTS else bool(conflicts > max(MIN_CONFLICTS, WRONG_SHARE * by_chance))

    def are_no_parents(self, child: int, father: int, mother: int) -> bool | None:
        """By the markers at which the child has an allele that both lack."""
        (lacks, has), is_sure = self._sure(child), self._variances[child] < SURE_VARIANCE
        both_lack, both_have = (
            one & other & is_sure for one, other in zip(self._sure(father), self._sure(mother), strict=True)
        )
        by_chance = self._frequencies @ both_lack + (1 - self._frequencies) @ both_have
        conflicts = np.count_nonzero((both_lack & ~lacks) | (both_have & ~has))
        return None if by_chance < 3 * MIN_CONFLICTS else bool(conflicts > max(MIN_CONFLICTS, WRONG_SHARE * by_chance))
