import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genotype.models import negative_binomial
from helpers import seeds
from svweave.formats.vcf.genotype_order import all_genotypes
from svweave.genotype.kmers import model as kmer_model
from svweave.genotype.site.parameters import MODEL

pytestmark = pytest.mark.kernels


@given(seeds, st.sampled_from([0, 7]), st.sampled_from([(1,), (1, 1), (2, 1), (1, 1, 1)]))
def test_kmer_likelihoods_equal_a_sum_over_groups_and_hidden_copies(seed, groups, copies):
    random, members = np.random.default_rng(seed), np.array(list(product(range(3), repeat=len(copies))))
    counts, depths = random.integers(60, size=groups), random.uniform(0, 15, groups)
    patterns, looseness = random.choice(np.array([0, 1, 1, 2, 255], np.uint8), (groups, 3)), random.random(groups)

    def chance(group, genotype):
        held = min(patterns[group, genotype].astype(int) @ copies, kmer_model.MAX_COPIES * max(len(copies), 2))
        extra, lost = MODEL.kmer_extra_copy / 2, MODEL.kmer_lost / 2
        return 1e-5 + sum(
            weight * negative_binomial(counts[group], depths[group] * (true + MODEL.kmer_error_depth), 20)
            for weight, true in ((1, held), (extra, held + 1), (extra, held + 2), (lost, max(held - 1, 0)), (lost, 0))
        )

    expected = [
        sum(
            math.log((1 - loose) * chance(group, genotype) + loose * chance(group, 0 * genotype))
            for group, loose in enumerate(looseness)
        )
        for genotype in members
    ]
    weights = np.full(len(counts), MODEL.group_weight)
    found = kmer_model.genotype_likelihoods(
        members,
        np.array(copies),
        counts.astype(float),
        depths,
        20.0,
        patterns,
        looseness,
        weights,
        MODEL.kmer_error_depth,
        MODEL.kmer_extra_copy,
        MODEL.kmer_lost,
    )
    assert found.ravel() == pytest.approx(MODEL.group_weight * np.array(expected), abs=1e-4)


@pytest.mark.parametrize("true", [(0, 0), (0, 1), (1, 2), (2, 2), (1,), (0, 0, 1, 2)])
def test_kmer_counts_favour_the_genotype_that_made_them(true):
    patterns = np.repeat(np.array([[1, 0, 1], [0, 1, 0], [1, 1, 2]], np.uint8), 4, axis=0)
    groups = kmer_model.Groups(15.0 * patterns[:, true].sum(axis=1), np.full(12, 15.0), patterns, np.ones(12))
    members = all_genotypes(3, len(true))
    assert tuple(members[groups.log_likelihoods(members, (1,) * len(true), 50.0, np.zeros(12)).argmax()]) == true


@pytest.mark.parametrize("per_copy", [0, 0.5, 2, 15])
def test_kmer_depth_is_learned_despite_snps_and_repeats(per_copy):
    random = np.random.default_rng(1)
    counts = random.poisson(2 * per_copy * random.choice([0, 1, 40], 5000, p=[0.1, 0.88, 0.02]))
    depth = kmer_model.learn_depth(counts, np.full(5000, 2), random.integers(8, 14, 5000))
    assert depth.rate == pytest.approx(per_copy, rel=0.08)


def test_groups_that_share_their_reads_share_one_weight():
    numbers, presence = np.tile(np.array([4, 6], np.uint8), (50, 1)), np.tile(np.array([0, 1], np.uint8), (5, 1))
    weights = kmer_model.group_weights(np.vstack([numbers, presence]), np.array([4.0, 6.0]))
    assert weights[:50] == pytest.approx(0.02) and weights[50:] == pytest.approx(MODEL.group_weight)
