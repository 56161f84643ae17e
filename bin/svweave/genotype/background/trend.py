"""How depth differs from what the ploidy predicts: from contig to contig, and slowly along each."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, group_offsets

# A contig is taken to be aneuploid, or of another ploidy than was said, if its depth is off by this share.
MIN_CONTIG_SHIFT = 0.2
# A gradient, as from a bacterium's origin, is drawn through so many parts of a contig, each of so many blocks.
MAX_PARTS, MIN_PART_BLOCKS = 8, 8
# The parts have to differ by so many times the variance that their blocks would give them.
MIN_VARIANCE_RATIO = 4.0


class Trend(NamedTuple):
    """Factors of the depth at global positions, with straight lines between them."""

    positions: Array = np.zeros(1)
    factors: Array = np.ones(1)

    def at(self, positions: Array | int) -> Array:
        return np.asarray(np.interp(positions, self.positions, self.factors))


def ordinary(counts: Array, exposures: Array) -> tuple[Array, float]:
    """Which blocks have about the usual depth, and their rate. Blocks without reads may not be sequenced at all."""
    is_ordinary = (counts > 0) & (exposures > 0)
    if not is_ordinary.any():
        return is_ordinary, 0.0
    rate = float(np.median(counts[is_ordinary] / exposures[is_ordinary]))
    for _ in range(3):
        means = rate * exposures
        is_near = (np.abs(counts - means) <= 0.4 * means + 3 * np.sqrt(means)) & (exposures > 0)
        if counts[is_near].any():
            is_ordinary, rate = is_near, float(counts[is_near].sum() / exposures[is_near].sum())
    return is_ordinary, rate


def _gradient(positions: Array, counts: Array, means: Array) -> Trend | None:
    if (count := min(MAX_PARTS, int(np.count_nonzero(means)) // MIN_PART_BLOCKS)) < 3:
        return None
    parts = np.array_split(np.flatnonzero(means), count)
    kept, factors = zip(*(ordinary(counts[part], means[part]) for part in parts), strict=True)
    if not all(factors):
        return None
    ratios = [counts[part][own] / means[part][own] for part, own in zip(parts, kept, strict=True)]
    by_chance = np.mean([own.var() / max(len(own) - 1, 1) for own in ratios])
    if np.var(factors, ddof=1) < MIN_VARIANCE_RATIO * by_chance or max(factors) < (1 + MIN_CONTIG_SHIFT) * min(factors):
        return None
    return Trend(np.array([positions[part].mean() for part in parts]), np.array(factors))


def learn_trend(
    offsets: Array, positions: Array, counts: Array, singles: Array, ploidies: Array
) -> tuple[Trend, dict[int, float]]:
    """From sorted blocks: their fragments, and those that one copy would give. Also each contig's depth in copies."""
    starts = group_offsets(np.searchsorted(offsets, positions, "right") - 1, len(offsets) - 1)
    knots, copies = [(-1.0, 1.0)], {}
    for contig in np.flatnonzero(np.diff(starts)).tolist():
        own, first, last = slice(*starts[contig : contig + 2]), offsets[contig], offsets[contig + 1] - 1
        seen, single, ploidy = counts[own], singles[own], np.median(ploidies[own])
        is_sequenced = 2 * np.count_nonzero(seen) >= np.count_nonzero(single >= 3)
        copies[contig] = found = ordinary(seen, single)[1] if is_sequenced else 0.0
        noise = 4 / np.sqrt(ploidy * single.sum() + 1) + 0.3 / np.sqrt(len(seen))
        trend = _gradient(positions[own], seen, single * ploidies[own])
        if not trend and found and ploidy and abs(found / ploidy - 1) > max(MIN_CONTIG_SHIFT, noise):
            trend = Trend(positions[own][:1], np.array([found / ploidy]))
        if trend:
            places = np.unique([first, *trend.positions, last])
            knots += [(first - 0.25, 1.0), *zip(places, trend.at(places), strict=True), (last + 0.25, 1.0)]
    return Trend(*np.array(knots).T), copies
