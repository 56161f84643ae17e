from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from svweave.formats.vcf.genotype_order import all_genotypes
from svweave.genotype.site import genotypes

pytestmark = pytest.mark.kernels


@given(seeds, st.integers(1, 4))
def test_alike_genotypes_are_those_that_pair_off(seed, ploidy):
    random = np.random.default_rng(seed)
    sizes = random.integers(3, size=5) * (1 + (ploidy > 2))  # beyond two copies, likeness is taken to be transitive
    is_alike, members = np.abs(np.subtract.outer(sizes, sizes)) <= 1, all_genotypes(5, ploidy).astype(np.int16)
    chosen = random.choice(members)
    expected = [any(is_alike[order, chosen].all() for order in permutations(own)) for own in members]
    assert genotypes.are_alike(members, chosen, is_alike).tolist() == expected


@given(seeds, st.integers(1, 4), st.sampled_from([0.0, 0.3]))
def test_drawn_chances_sum_the_urns_orders(seed, ploidy, inbreeding):
    frequencies, members = np.random.default_rng(seed).dirichlet(np.ones(3)), all_genotypes(3, ploidy).astype(np.int16)

    def chance(order):
        steps = [
            (1 - inbreeding) * frequencies[own] + inbreeding * order[:at].count(own) for at, own in enumerate(order)
        ]
        return np.prod(steps / (1 + inbreeding * (np.arange(ploidy) - 1)))

    found = genotypes.drawn_chances(members, frequencies[None], inbreeding)[0]
    assert found == pytest.approx(
        [sum(map(chance, set(permutations(own)))) for own in members]
    ) and found.sum() == pytest.approx(1)


@given(seeds)
def test_the_search_finds_the_best_of_too_many_genotypes(seed):
    true = np.sort(np.random.default_rng(seed).integers(30, size=6))

    def score(members):
        return (
            -np.abs((members[:, :, None] == np.arange(30)).sum(axis=1) - np.bincount(true, minlength=30)).sum(axis=1)
            * 1.0
        )

    members, fits = genotypes.score_genotypes((1,) * 6, score, np.zeros(30))
    assert members[fits.argmax()].tolist() == true.tolist() and not members[0].any()
    assert len({tuple(each) for each in members.tolist()}) == len(members) < 4000


def test_the_haplotype_with_more_copies_comes_first():
    members, fits = genotypes.score_genotypes((2, 1), lambda own: -1.0 * abs(own @ (2, 1) - 2), np.zeros(2))
    assert members[fits.argmax()].tolist() == [1, 0]
