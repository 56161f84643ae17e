import numpy as np
from hypothesis import given

from helpers import seeds
from svweave.genotype.loci import dosage


@given(seeds)
def test_the_mean_gain_of_runs_equals_that_of_listing_them(seed):
    random = np.random.default_rng(seed)
    gains, is_fixed = random.normal(0, 3, 12), np.array([True] * 3 + [False] * 7 + [True] * 2)
    runs = [np.exp(gains[first:last].sum()) for first in range(3, 10) for last in range(first + 1, 11)]
    wanted = np.mean([sum(runs) / 32, np.exp(gains[:3].sum()), np.exp(gains[10:].sum())])
    assert np.isclose(dosage._run_nats(gains, is_fixed), np.log(wanted))


def measured(depths):
    count = len(depths)
    segments = dosage.Measured(np.array(depths, float), *(np.full(count, each) for each in (0.01, 2000)))
    is_fixed = np.arange(count) % (count - 4) < 4
    return dosage.Dosage(segments, 1 * is_fixed, is_fixed, np.full(count, 2)), is_fixed


def test_a_run_of_segments_with_a_copy_less_is_an_unlisted_haplotype():
    whole, is_fixed = measured([2] * 4 + [4] * 16 + [2] * 4)
    partial, _ = measured([2] * 4 + [4] * 11 + [3] * 5 + [2] * 4)
    totals, is_shared = np.where(is_fixed, 2, 4), np.ones(len(is_fixed), bool)
    assert whole.unlisted_chance(totals, is_shared) < 0.01 and partial.unlisted_chance(totals, is_shared) > 0.9
