import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import seeds
from svweave.arrays import offsets_of
from svweave.genotype.reads import fit
from svweave.genotype.reads.misfit import SUSPECT_SHARE, worst_point
from svweave.genotype.reads.support import tally_support
from svweave.genotype.sample.fragment_lengths import learn_lengths
from svweave.mapping.align.mate_rescue import MAX_FRAGMENT
from svweave.mapping.align.scoring import UNPAIRED
from svweave.mapping.align.to_haplotypes import MAX_PLACEMENTS, PLACEMENT, Placements

pytestmark = pytest.mark.kernels


def would_count(in_site, anchors, start, end, reads):
    ends = [anchors.take([first + fit.ANCHOR_BASES, last - fit.ANCHOR_BASES], mode="clip") for first, last in reads]
    is_anchored = any(one % 2 or other % 2 or one // 2 < other // 2 for one, other in ends)
    return in_site[max(start, 0) : max(end, 0)].any() and is_anchored


def some_anchors(random, size):
    return (2 * np.cumsum(random.random(size) < 0.01) + (random.random(size) < 0.3)).astype(np.int32)


@given(seeds, st.sampled_from([0, 10, 200]), st.sampled_from([8, 50]))
def test_exposure_sums_the_fragments_that_would_count(seed, size, read):
    random = np.random.default_rng(seed)
    in_site, anchors, weights = random.random(size) < 0.02, some_anchors(random, size), random.random(size)
    lengths = random.integers(1, 120, 3)
    expected = sum(
        weights[(start + end) // 2]
        for length in lengths
        for start, end in zip(range(size), range(length, size + 1), strict=False)
        if would_count(in_site, anchors, start, end, [(start, min(end, start + read)), (max(start, end - read), end)])
    )
    found = fit.exposure(fit.site_bases_before(in_site), anchors, weights, lengths, read)
    assert found == pytest.approx(expected / 3)


@pytest.fixture(scope="module")
def two_libraries():
    random = np.random.default_rng(1)
    drawn = {number: random.normal(mean, 40, 500).astype(int) for number, mean in ((3, 250), (9, 420))}
    return learn_lengths({key: np.bincount(each, minlength=MAX_FRAGMENT + 1) for key, each in drawn.items()}, 100, 1.0)


@settings(max_examples=25)
@given(seeds, st.sampled_from([0, 30]))
def test_a_fragments_likelihood_sums_over_all_pairs_of_placements(two_libraries, seed, count):
    random = np.random.default_rng(seed)
    sizes = np.stack([random.choice([5, 100], count), random.choice([0, 100, 100], count)], axis=1).ravel()
    rows, counts = np.zeros((2 * count, MAX_PLACEMENTS), PLACEMENT), random.integers(4, size=2 * count) * (sizes > 0)
    # Clipped reads hang over a haplotype's ends.
    rows["start"], rows["penalty"] = random.integers(-60, 560, rows.shape), random.integers(12, size=rows.shape)
    rows["end"], rows["is_reversed"] = rows["start"] + sizes[:, None], random.integers(2, size=rows.shape)
    rows["unaligned"] = random.choice([0, 0, fit.SOFT_CLIP_BASES], rows.shape)
    in_site, anchors, libraries = random.random(600) < 0.003, some_anchors(random, 600), random.choice([3, 9], count)
    site_bases, placements = fit.site_bases_before(in_site), Placements(rows, counts)
    found = fit.fit_fragments(site_bases, anchors, placements, offsets_of(sizes), libraries, two_libraries)
    found = found.view(np.recarray)
    assert len(found.log_likelihood) == count
    for number, library in enumerate(libraries):
        mates = [rows[read, : counts[read]].view(np.recarray) for read in (2 * number, 2 * number + 1)]
        own = zip(mates, sizes[2 * number :], strict=False)
        apart = -fit.NATS_PER_PENALTY * sum(min(mate.penalty, default=size) for mate, size in own)
        if not sizes[2 * number + 1]:
            expected = np.logaddexp.reduce(-fit.NATS_PER_PENALTY * mates[0].penalty) if len(mates[0]) else apart
            assert found.log_likelihood[number] == pytest.approx(expected)
            continue
        ties = min((np.count_nonzero(mate.penalty == mate.penalty.min()) for mate in mates if len(mate)), default=1)
        apart, paired = apart - fit.NATS_PER_PENALTY * UNPAIRED, []
        for one, other in product(*mates):
            forward, backward = sorted((one, other), key=lambda row: row.is_reversed)
            if one.is_reversed != other.is_reversed and backward.end > forward.start:
                value = two_libraries.log_chances[two_libraries.row_of[library], backward.end - forward.start]
                value -= fit.NATS_PER_PENALTY * (one.penalty + other.penalty)
                paired.append((value, forward.start, backward.end, one, other))
        expected = np.logaddexp.reduce([apart + np.log(ties), *(each[0] for each in paired)])
        assert found.log_likelihood[number] == pytest.approx(expected, abs=1e-4)
        value, start, end, one, other = max(paired, key=lambda each: each[0], default=(-np.inf, *[None] * 4))
        if value > apart:
            assert (found.start[number], found.end[number], found.is_reversed[number]) == (start, end, one.is_reversed)
            assert found.is_discordant[number] == bool(one.unaligned or other.unaligned)
            reads = [(row.start, row.end) for row in (one, other)]
            assert found.counts[number] == would_count(in_site, anchors, start, end, reads)
        else:
            assert found.is_discordant[number]


@given(seeds, st.sampled_from([0, 1, 41]))
def test_fragments_are_weighed_against_their_best_haplotype_and_the_median_fit(seed, count):
    random = np.random.default_rng(seed)
    logs, counts = -random.exponential(25, (3, count)), random.random((3, count)) < 0.7
    lead, best = random.integers(-40, 60, count), logs.max(axis=0)
    is_counted = (counts & (logs > best - 1)).any(axis=0)
    sure = np.sort(-best[is_counted & (lead >= UNPAIRED)])
    usual = -math.ceil(sure[(len(sure) - 1) // 2]) if len(sure) else 0
    misfit = 0.1 * np.maximum(0, usual - best - 5)
    elsewhere = 2 * np.exp(-fit.NATS_PER_PENALTY * np.maximum(lead, -UNPAIRED)) + np.exp(misfit - 8)
    fits = np.zeros((3, count), fit.FIT)
    fits["log_likelihood"], fits["counts"] = logs, counts
    relative, background, counted = fit.weigh_fragments(fits, lead, 8.0, 5.0, 0.1)
    assert counted.tolist() == is_counted.tolist()
    assert relative == pytest.approx(np.exp(logs - best) * is_counted)
    assert background == pytest.approx(np.where(is_counted, elsewhere, 1))


@given(seeds, st.sampled_from([0, 16, 700]), st.sampled_from([(1,), (2,), (1, 1), (2, 1), (1,) * 8]))
def test_genotype_likelihoods_equal_a_sum_of_logarithms(seed, count, copies):
    random = np.random.default_rng(seed)
    relative, background = random.random((4, count)) ** 20, np.exp(random.uniform(-8, 9, count))
    expected, members = random.uniform(0, 50, 4), random.integers(4, size=(6, len(copies)))
    best = sum(copies) * relative.max(axis=0)
    observed = (best / (best + background)).sum()
    sums = [np.log(copies @ relative[own] + background).sum() for own in members]
    assert fit.fragments_here(relative, background, sum(copies)) == pytest.approx(observed)
    found = fit.genotype_likelihoods(members, np.array(copies), relative, background, expected, observed, 30.0)
    assert found == pytest.approx(sums - (observed + 30) * np.log(30 + expected[members] @ copies))


@given(seeds, st.sampled_from([0, 1, 60]))
def test_support_counts_the_fragments_that_fit_one_allele_far_better_than_any_other(seed, count):
    random = np.random.default_rng(seed)
    relative, background = random.random((5, count)) ** 8, random.random(count) / 20
    alleles, fits = random.integers(3, size=5), np.zeros(count, fit.FIT)
    fits["is_reversed"], fits["is_discordant"] = random.random((2, count)) < 0.5
    by_allele = np.array([relative[alleles == allele].max(axis=0, initial=0) for allele in range(3)])
    supports = by_allele > 8 * np.maximum(np.sort(by_allele, axis=0)[-2], background)
    expected = [(supports & mask).sum(axis=1).tolist() for mask in (True, fits["is_reversed"], fits["is_discordant"])]
    assert tally_support(fit.supported_alleles(relative, background, alleles, 8.0), fits, 3).tolist() == expected


@given(seeds, st.integers(0, 40))
def test_the_worst_point_has_the_most_unexplained_fragments_beyond_their_usual_share(seed, count):
    random = np.random.default_rng(seed)
    starts, is_unexplained = random.integers(-300, 600, count), random.random(count) < 0.3
    ends = starts + random.integers(1, 400, count)
    over = [(starts <= middle) & (middle <= ends) for middle in (starts + ends) // 2]
    least = int(np.median([each.sum() for each in over])) if count else 0
    points = [((each & is_unexplained).sum(), max(each.sum(), least)) for each in over]
    expected = max(points, key=lambda point: point[0] - SUSPECT_SHARE * point[1], default=(0, 0))
    assert worst_point(starts, ends, is_unexplained) == expected
