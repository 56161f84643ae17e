"""How well fragments fit haplotypes, and from that the likelihood of each genotype.

Fragments start along each of the sample's haplotypes as a Poisson process. A fragment *counts* if it
overlaps the site and one of its reads lies in a flank, or in sequence or across a junction that the graph has only
here; so the inside of a transposon, which reads of its other copies fit as well, is neither evidence nor expected.
"""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.genotype.background.gc import gc_bins
from svweave.genotype.sample.fragment_lengths import Lengths
from svweave.genotype.site.spelling import NESTED
from svweave.jit import inline, kernel
from svweave.mapping.align.scoring import MISMATCH, UNPAIRED
from svweave.mapping.align.to_haplotypes import MAX_PLACEMENTS, Placements

NO_NEGATIVE_INDICES = True
# Half of what a sequencing error would justify: a sample's own differences repeat in every read.
NATS_PER_PENALTY = 0.5
MAX_USUAL_NATS = 200
_NEGLIGIBLE_NATS = 12
_BLOCK = 16
# In the running sum of the site's bases, one of a nested site outweighs any fragment.
_NESTED_WEIGHT = 1 << 20
# So much of a read's end has to lie in specific sequence.
ANCHOR_BASES = 25
# A read with so many bases soft-clipped or in gaps is not from this haplotype, unless its SNPs are very dense.
SOFT_CLIP_BASES = 30
# One fragment against one haplotype. All but its likelihood is of the place where it fits best.
FIT = np.dtype(
    [
        ("log_likelihood", "f8"),
        ("start", "i8"),  # where a mate is lost, as far as it would reach
        ("end", "i8"),
        ("counts", "?"),
        ("is_reversed", "?"),  # the strand of its first read
        ("is_discordant", "?"),  # its mates do not pair, or a read is soft-clipped
        ("is_clipped", "?"),  # a read is soft-clipped, or lies nowhere
        ("is_gapped", "?"),
    ],
    align=True,
)


class SiteReads(NamedTuple):
    """What the fit needs of a site's fragments and of their library, whichever the haplotype."""

    offsets: Array
    libraries: Array
    limits: (
        Array  # by read: the penalty beyond which its alignment is given up, since another haplotype fits far better
    )
    max_nats: float  # that one fragment can count against a haplotype
    lengths: Lengths
    read_length: int
    gc_weights: Array


@inline
def _is_anchored(anchors: Array, start: int, end: int) -> bool:
    """By base, `anchors` has twice the number of unique junctions before it, plus 1 if it is specific."""
    last = len(anchors) - 1
    one, other = anchors[min(max(start + ANCHOR_BASES, 0), last)], anchors[min(max(end - ANCHOR_BASES, 0), last)]
    return bool((one | other) & 1) or one < other


@inline
def _overlaps(site_bases: Array, start: int, end: int) -> bool:
    last = len(site_bases) - 1
    return 0 < site_bases[min(max(end, 0), last)] - site_bases[min(max(start, 0), last)] < _NESTED_WEIGHT


@inline
def _best(placements: Placements, read: int) -> Row:
    best = placements.rows[read, 0]
    for number in range(1, placements.counts[read]):
        if placements.rows[read, number].penalty < best.penalty:
            best = placements.rows[read, number]
    return best


@inline
def _ties(placements: Placements, read: int, penalty: int) -> float:
    count = 0.0
    for number in range(placements.counts[read]):
        count += placements.rows[read, number].penalty == penalty
    return count


@inline
def _lower_limits(limits: Array, placements: Placements, max_nats: float) -> None:
    """A read that fits so much worse than it does here counts against a haplotype as much as any can."""
    hopeless = int(max_nats / NATS_PER_PENALTY) + 2 * MISMATCH
    for read in range(len(limits)):
        if placements.counts[read]:
            limits[read] = min(limits[read], _best(placements, read).penalty + hopeless)


@kernel
def site_bases_before(in_site: Array) -> Array:
    before = np.zeros(len(in_site) + 1, np.int64)
    for position in range(len(in_site)):
        before[position + 1] = before[position] + (_NESTED_WEIGHT if in_site[position] == NESTED else in_site[position])
    return before


@kernel
def exposure(site_bases: Array, anchors: Array, weights: Array, lengths: Array, read_length: int) -> float:
    """The starting points from which a fragment would count, each by the weight of its middle base."""
    total, size = 0.0, len(anchors)
    first, last = 0, size  # around the site's bases
    while first < size and site_bases[first + 1] == 0:
        first += 1
    while last > 0 and site_bases[last - 1] == site_bases[size]:
        last -= 1
    for length in lengths:
        read = min(read_length, length)
        for start in range(max(first + 1 - length, 0), min(last, size - length + 1)):
            end = start + length
            if _overlaps(site_bases, start, end) and (
                _is_anchored(anchors, start, start + read) or _is_anchored(anchors, end - read, end)
            ):
                total += weights[start + length // 2]
    return total / len(lengths)


@kernel
def fit_fragments(
    site_bases: Array, anchors: Array, placements: Placements, offsets: Array, libraries: Array, lengths: Lengths
) -> Array:
    """Likelihoods are relative to a perfect fragment of its library's likeliest length, and summed over placements."""
    fits = np.zeros((len(offsets) - 1) // 2, FIT)
    for fragment in range(len(fits)):
        fit, first, second = fits[fragment], 2 * fragment, 2 * fragment + 1
        is_pair = offsets[second + 1] > offsets[second]
        log_chances = lengths.log_chances[lengths.row_of[libraries[fragment]]]
        # First as two unrelated reads, each of which points at where its mate should be.
        best, fit.is_discordant = float(UNPAIRED * is_pair), is_pair or placements.counts[first] == 0
        total = float(MAX_PLACEMENTS)
        for mate in (first, second):
            if placements.counts[mate] == 0:
                best += offsets[mate + 1] - offsets[mate]
                fit.is_clipped |= offsets[mate + 1] > offsets[mate]
                continue
            row = _best(placements, mate)
            best, total = best + row.penalty, min(total, _ties(placements, mate, row.penalty))
            fit.is_gapped |= row.end - row.start != offsets[mate + 1] - offsets[mate]
            fit.is_discordant |= row.unaligned >= SOFT_CLIP_BASES
            fit.is_clipped |= row.unaligned >= SOFT_CLIP_BASES
            reach = max(0, lengths.typical[1] - (row.end - row.start)) if is_pair else 0
            start, end = row.start - reach * row.is_reversed, row.end + reach * (1 - row.is_reversed)
            fit.counts |= _overlaps(site_bases, start, end) and _is_anchored(anchors, row.start, row.end)
            fit.is_reversed = row.is_reversed ^ (mate & 1)
            if mate == first or placements.counts[first] == 0 or _overlaps(site_bases, start, end):
                fit.start, fit.end = start, end
        best, total = -NATS_PER_PENALTY * best, total if is_pair and total < MAX_PLACEMENTS else 1.0
        for one in range(placements.counts[first]):
            row = placements.rows[first, one]
            if not is_pair:
                total += math.exp(-NATS_PER_PENALTY * row.penalty - best) - (one == 0)
            for other in range(placements.counts[second]):
                mate_row = placements.rows[second, other]
                start, end = (mate_row.start, row.end) if row.is_reversed else (row.start, mate_row.end)
                if row.is_reversed == mate_row.is_reversed or end <= start:
                    continue
                value = log_chances[min(end - start, len(log_chances) - 1)]
                value -= NATS_PER_PENALTY * (row.penalty + mate_row.penalty)
                if value > best:
                    best, total = value, total * math.exp(best - value) + 1
                    is_anchored = _is_anchored(anchors, row.start, row.end) or _is_anchored(
                        anchors, mate_row.start, mate_row.end
                    )
                    fit.counts = is_anchored and _overlaps(site_bases, start, end)
                    fit.is_reversed = row.is_reversed
                    fit.is_discordant = max(row.unaligned, mate_row.unaligned) >= SOFT_CLIP_BASES
                    fit.is_clipped = fit.is_discordant
                    fit.start, fit.end = start, end
                elif value > best - _NEGLIGIBLE_NATS:
                    total += math.exp(value - best)
        fit.log_likelihood = best + math.log(total)
    return fits


@kernel
def fit_haplotype(
    codes: Array, in_site: Array, anchors: Array, placements: Placements, reads: SiteReads
) -> tuple[Array, float]:
    """The fits and the exposure, in one call, since at low depth a call costs more than its work."""
    _lower_limits(reads.limits, placements, reads.max_nats)
    site_bases, lengths = site_bases_before(in_site), reads.lengths
    bins, weights = gc_bins(codes, lengths.typical[1]), np.empty(len(codes))
    for position in range(len(codes)):
        weights[position] = reads.gc_weights[bins[position]]
    fits = fit_fragments(site_bases, anchors, placements, reads.offsets, reads.libraries, lengths)
    return fits, exposure(site_bases, anchors, weights, lengths.typical, reads.read_length)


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
def weigh_fragments(
    fits: Array, lead: Array, max_nats: float, tolerated_nats: float, misfit_share: float
) -> tuple[Array, Array, Array]:
    """Each fragment's likelihood for each haplotype, relative to its best, and for coming from somewhere else.

    `fits` are haplotype × fragment. Last comes whether it counts for any; if not, it has no likelihood here.
    """
    haplotypes, fragments = fits.shape
    relative, background = np.zeros((haplotypes, fragments)), np.ones(fragments)
    best, is_counted = np.full(fragments, -np.inf), np.zeros(fragments, np.bool_)
    for fragment in range(fragments):
        for haplotype in range(haplotypes):
            best[fragment] = max(best[fragment], fits[haplotype, fragment].log_likelihood)
        for haplotype in range(haplotypes):
            fit = fits[haplotype, fragment]
            is_counted[fragment] |= fit.counts and fit.log_likelihood > best[fragment] - 1
    usual = _usual_fit(best, is_counted, lead)
    for fragment in range(fragments):
        if is_counted[fragment]:
            for haplotype in range(haplotypes):
                relative[haplotype, fragment] = math.exp(fits[haplotype, fragment].log_likelihood - best[fragment])
            elsewhere = 2 * math.exp(-NATS_PER_PENALTY * max(lead[fragment], -UNPAIRED))
            misfit = misfit_share * max(0, usual - best[fragment] - tolerated_nats)
            background[fragment] = elsewhere + math.exp(min(misfit - max_nats, max_nats))
    return relative, background, is_counted


@kernel
def fragments_here(relative: Array, background: Array, copies: int) -> float:
    """The number that belong to the site."""
    observed = 0.0
    for fragment in range(len(background)):
        best = 0.0
        for haplotype in range(len(relative)):
            best = max(best, copies * relative[haplotype, fragment])
        observed += best / (best + background[fragment])
    return observed


@kernel
def genotype_likelihoods(
    members: Array, copies: Array, relative: Array, background: Array, expected: Array, observed: float, shape: float
) -> Array:
    """A fragment's likelihood is the sum over the copies.

    `expected` gives the fragments that one copy should yield, up to a gamma-distributed factor of this `shape`.
    """
    # Whole blocks, so that one logarithm serves many fragments.
    sums = np.ones((len(background) + _BLOCK - 1) // _BLOCK * _BLOCK)
    likelihoods, blocks = np.empty(len(members)), len(sums) // _BLOCK
    for row in range(len(members)):
        mean = shape
        for fragment in range(len(background)):
            sums[fragment] = background[fragment]
        for copy in range(len(copies)):
            own, count = relative[members[row, copy]], copies[copy]
            mean += count * expected[members[row, copy]]
            for fragment in range(len(background)):
                sums[fragment] += count * own[fragment]
        total = -(observed + shape) * math.log(mean)
        for block in range(blocks):
            product = 1.0
            for step in range(_BLOCK):
                product *= sums[block * _BLOCK + step]
            total += math.log(product)
        likelihoods[row] = total
    return likelihoods


@kernel
def supported_alleles(relative: Array, background: Array, alleles: Array, odds: float) -> Array:
    """By fragment: the allele that it fits so many times better than any other, or -1. `alleles` are by haplotype."""
    supported = np.empty(len(background), np.int64)
    for fragment in range(len(background)):
        best, rival = 0, background[fragment]
        for haplotype in range(len(relative)):
            best = haplotype if relative[haplotype, fragment] > relative[best, fragment] else best
        for haplotype in range(len(relative)):
            if alleles[haplotype] != alleles[best]:
                rival = max(rival, relative[haplotype, fragment])
        supported[fragment] = alleles[best] if relative[best, fragment] > odds * rival else -1
    return supported
