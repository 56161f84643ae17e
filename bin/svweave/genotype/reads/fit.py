"""How well fragments fit haplotypes, and from that the likelihood of each genotype.

Fragments start along each of the sample's haplotypes as a Poisson process. A fragment *counts* if it
overlaps the site and one of its reads lies in a flank or in sequence that the graph has only here; so the
inside of a transposon, which reads of its other copies fit as well, is neither evidence nor expected to be.
"""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.genotype.site.haplotypes import Spelled
from svweave.genotype.site.library import Library
from svweave.jit import inline, kernel
from svweave.mapping.realign import Placements
from svweave.mapping.scoring import UNPAIRED

# Half of what a sequencing error would justify: a sample's own differences repeat in every read.
NATS_PER_PENALTY = 0.5
# No fragment weighs more than this against a haplotype, since some are chimeric or misplaced.
MAX_NATS = 8.0
# A fragment that fits worse than the site's median by more than this loses this share of the excess from its weight.
MISFIT_NATS = 5.0
MISFIT_SHARE = 0.1
MAX_USUAL_NATS = 200
# The local depth may stray from the genome's: a gamma distribution of this shape.
DEPTH_SHAPE = 30.0
# A stretch is specific to the site when this share of the seeds within this distance are.
SPECIFIC_SHARE = 0.8
SPECIFIC_RADIUS = 100
# So much of a read's end has to lie in specific sequence.
ANCHOR_BASES = 25
LONGEST_DEVIATIONS = 6


class Fit(NamedTuple):
    """All fragments against one haplotype."""

    log_likelihood: Array
    counts: Array  # whether the fragment counts, where it fits best
    is_reversed: Array  # the strand of its first read there
    ends: Array  # which of the site's ends it covers there: 1 for the left, plus 2 for the right
    exposure: float  # the number of starting points from which a fragment would count


@kernel
def specific_bases(spelled: Spelled, seed_positions: Array, is_local: Array) -> Array:
    is_specific = np.ones(len(spelled.codes), np.bool_)
    first = end = local = 0
    for position in range(spelled.core_start, spelled.core_end):
        while end < len(seed_positions) and seed_positions[end] <= position + SPECIFIC_RADIUS:
            local, end = local + is_local[end], end + 1
        while first < end and seed_positions[first] < position - SPECIFIC_RADIUS:
            local, first = local - is_local[first], first + 1
        is_specific[position] = spelled.codes[position] < 4 and local >= SPECIFIC_SHARE * (end - first)
    return is_specific


@inline
def _is_anchored(is_specific: Array, start: int, end: int) -> bool:
    last = len(is_specific) - 1
    return is_specific[min(max(start + ANCHOR_BASES, 0), last)] or is_specific[min(max(end - ANCHOR_BASES, 0), last)]


@inline
def _overlaps(site_bases: Array, start: int, end: int) -> bool:
    last = len(site_bases) - 1
    return site_bases[min(max(end, 0), last)] > site_bases[min(max(start, 0), last)]


@inline
def _ends_under(spelled: Spelled, start: int, end: int) -> int:
    return (start < spelled.core_start < end) + 2 * (start < spelled.core_end < end)


@inline
def _best(placements: Placements, read: int) -> Row:
    best = placements.rows[read, 0]
    for number in range(1, placements.counts[read]):
        if placements.rows[read, number].penalty < best.penalty:
            best = placements.rows[read, number]
    return best


@kernel
def fit_fragments(
    spelled: Spelled, is_specific: Array, placements: Placements, offsets: Array, library: Library
) -> Fit:
    """Likelihoods are relative to a perfect fragment of the mean length, and summed over its placements."""
    site_bases = np.zeros(len(is_specific) + 1, np.int64)
    for position in range(len(is_specific)):
        site_bases[position + 1] = site_bases[position] + spelled.in_site[position]
    length, read, exposure = int(library.mean), int(min(library.read_length, library.mean)), 0.0
    for start in range(len(is_specific) - length + 1):
        end = start + length
        if _overlaps(site_bases, start, end):
            exposure += _is_anchored(is_specific, start, start + read) or _is_anchored(is_specific, end - read, end)

    count = (len(offsets) - 1) // 2
    fit = Fit(
        np.empty(count), np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(count, np.uint8), exposure
    )
    for fragment in range(count):
        first, second = 2 * fragment, 2 * fragment + 1
        is_pair = offsets[second + 1] > offsets[second]
        # First as two unrelated reads, each of which points at where its mate should be.
        best = float(UNPAIRED * is_pair)
        for mate in (first, second):
            if placements.counts[mate] == 0:
                best += offsets[mate + 1] - offsets[mate]
                continue
            row = _best(placements, mate)
            best += row.penalty
            reach = length - read if is_pair else 0
            start, end = row.start - reach * row.is_reversed, row.end + reach * (1 - row.is_reversed)
            fit.counts[fragment] |= _overlaps(site_bases, start, end) and _is_anchored(is_specific, row.start, row.end)
            fit.is_reversed[fragment] = row.is_reversed ^ (mate & 1)
            fit.ends[fragment] |= _ends_under(spelled, start, end)
        best, total = -NATS_PER_PENALTY * best, 1.0
        for one in range(placements.counts[first]):
            row = placements.rows[first, one]
            if not is_pair:
                total += math.exp(-NATS_PER_PENALTY * row.penalty - best) - (one == 0)
            for other in range(placements.counts[second]):
                mate_row = placements.rows[second, other]
                start, end = (mate_row.start, row.end) if row.is_reversed else (row.start, mate_row.end)
                if row.is_reversed == mate_row.is_reversed or end <= start:
                    continue
                deviations = (end - start - library.mean) / library.deviation
                value = -NATS_PER_PENALTY * (row.penalty + mate_row.penalty) - deviations * deviations / 2
                if value > best:
                    best, total = value, total * math.exp(best - value) + 1
                    is_anchored = _is_anchored(is_specific, row.start, row.end) or _is_anchored(
                        is_specific, mate_row.start, mate_row.end
                    )
                    fit.counts[fragment] = is_anchored and _overlaps(site_bases, start, end)
                    fit.is_reversed[fragment] = row.is_reversed
                    fit.ends[fragment] = _ends_under(spelled, start, end)
                else:
                    total += math.exp(value - best)
        fit.log_likelihood[fragment] = best + math.log(total)
    return fit


@inline
def _usual_fit(best: Array, is_counted: Array, lead: Array) -> float:
    """The median fit of the fragments that surely belong to the site, to the nearest nat."""
    total = 0
    for fragment in range(len(best)):
        total += is_counted[fragment] and lead[fragment] >= UNPAIRED
    for nats in range(MAX_USUAL_NATS):
        better = 0
        for fragment in range(len(best)):
            better += is_counted[fragment] and lead[fragment] >= UNPAIRED and best[fragment] >= -nats
        if 2 * better >= total:
            return -nats
    return -MAX_USUAL_NATS


@kernel
def weigh_fragments(log_likelihoods: Array, counts: Array, lead: Array) -> tuple[Array, Array]:
    """Each fragment's likelihood for each haplotype, relative to its best, and for coming from somewhere else.

    Both arguments are haplotype × fragment. A fragment that does not count has no likelihood here.
    """
    haplotypes, fragments = log_likelihoods.shape
    relative, background = np.zeros((haplotypes, fragments)), np.ones(fragments)
    best, is_counted = np.full(fragments, -np.inf), np.zeros(fragments, np.bool_)
    for fragment in range(fragments):
        for haplotype in range(haplotypes):
            best[fragment] = max(best[fragment], log_likelihoods[haplotype, fragment])
        for haplotype in range(haplotypes):
            is_counted[fragment] |= (
                counts[haplotype, fragment] and log_likelihoods[haplotype, fragment] > best[fragment] - 1
            )
    usual = _usual_fit(best, is_counted, lead)
    for fragment in range(fragments):
        if is_counted[fragment]:
            for haplotype in range(haplotypes):
                relative[haplotype, fragment] = math.exp(log_likelihoods[haplotype, fragment] - best[fragment])
            elsewhere = 2 * math.exp(-NATS_PER_PENALTY * max(lead[fragment], -UNPAIRED))
            misfit = MISFIT_SHARE * max(0, usual - best[fragment] - MISFIT_NATS)
            background[fragment] = elsewhere + math.exp(min(misfit - MAX_NATS, MAX_NATS))
    return relative, background


@kernel
def genotype_likelihoods(relative: Array, background: Array, expected: Array, copies: int) -> tuple[Array, float]:
    """Log likelihoods of every pair of haplotypes, and the number of fragments that belong here.

    `expected` gives the fragments that one copy of each haplotype should yield. With one copy, only the
    diagonal is finite.
    """
    haplotypes, fragments = relative.shape
    observed = 0.0
    for fragment in range(fragments):
        best = 0.0
        for haplotype in range(haplotypes):
            best = max(best, relative[haplotype, fragment])
        observed += copies * best / (copies * best + background[fragment])
    likelihoods = np.full((haplotypes, haplotypes), -np.inf)
    for one in range(haplotypes):
        for other in range(one, haplotypes if copies == 2 else one + 1):
            total, product, second = 0.0, 1.0, copies - 1
            for fragment in range(fragments):
                product *= relative[one, fragment] + second * relative[other, fragment] + background[fragment]
                if fragment & 15 == 15:
                    total, product = total + math.log(product), 1.0
            depth = (observed + DEPTH_SHAPE) * math.log(DEPTH_SHAPE + expected[one] + second * expected[other])
            likelihoods[one, other] = likelihoods[other, one] = total + math.log(product) - depth
    return likelihoods, observed
