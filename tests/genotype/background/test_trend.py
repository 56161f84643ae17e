import numpy as np
import pytest

from scenes import Scene, dosages, pairs_of, symbolic, values, without
from svweave.genotype.background.trend import learn_trend
from svweave.simulate.genomes import random_bases


def learned(random, factors):
    positions = np.arange(len(factors)) * 1000 + 500
    counts, ones = random.poisson(400 * factors), np.ones(len(factors))
    return learn_trend(np.array([0, 1000 * len(factors)]), positions, counts, 400 * ones, ones)[0].at(positions)


def test_a_gradient_from_the_origin_is_followed_and_noise_is_not(random):
    gradient = 2 ** np.abs(np.linspace(-1, 1, 160)) / 1.4
    assert np.abs(learned(random, gradient) / gradient - 1).max() < 0.15
    assert (learned(random, np.ones(160)) == 1).all()


@pytest.mark.parametrize("source", ["reads", "bam", "kmer"])
def test_a_small_plasmid_is_judged_by_its_own_depth(tmp_path, random, source):
    plasmid, chromosome = random_bases(random, 3_500), random_bases(random, 900_000)
    pairs = pairs_of(random, [without(plasmid, 1_500, 1_900), plasmid], depth=100) + pairs_of(random, [chromosome], 4)
    called = Scene(tmp_path, plasmid, [symbolic("DEL", 1_500, 1_900)], pairs, [("host", chromosome)]).call(
        source=source
    )
    assert dosages(called) == [1] and values(called, "GQ")[0] >= 15


def test_k_mers_allow_for_a_chromosome_in_one_copy(tmp_path, random):
    single, other = random_bases(random, 50_000), random_bases(random, 150_000)
    pairs = pairs_of(random, [single], depth=15) + pairs_of(random, [other])
    assert dosages(
        Scene(tmp_path, single, [symbolic("DEL", 20_000, 24_000)], pairs, [("o", other)]).call(source="kmer")
    ) == [0]
