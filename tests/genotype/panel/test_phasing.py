import numpy as np
import pytest
from hypothesis import given

from genotype.panel.chains import likelihood, random_model, table_of
from helpers import seeds
from svweave.genotype.panel.phasing import Called, Joiner, Phases, phase
from svweave.genotype.panel.posterior import backward


@pytest.mark.kernels
@given(seeds)
def test_each_heterozygote_gets_the_likelier_order_given_those_before_it(seed):
    model = chain, observed, _ = random_model(seed, inbreeding=0)
    count, sizes = len(chain.order), np.diff(chain.allele_start)
    genotypes = np.sort(np.random.default_rng(seed).integers(sizes[:, None], size=(count, 2)), axis=1)
    called = Called(genotypes, np.concatenate(list(map(np.arange, sizes))))
    found, settled = phase(*model, backward(*model, np.ones(count, bool)), called), {}
    assert np.isnan(found.errors[genotypes[:, 0] == genotypes[:, 1]]).all()
    for marker in chain.order[~np.isnan(found.errors[chain.order])].tolist():
        table = table_of(chain, observed.tables, marker).astype(float) ** observed.is_seen[marker]
        chosen, other = (
            tuple(genotypes[marker, ::step]) for step in ((-1, 1) if found.is_swapped[marker] else (1, -1))
        )
        odds = []
        for cell in (chosen, other):
            only = np.zeros_like(table)
            only[cell] = table[cell]
            odds.append(likelihood(*model, {**settled, marker: only}))
        assert found.errors[marker] == pytest.approx(odds[1] / sum(odds), abs=2e-3)
        table[other] = 0
        settled[marker] = table


def test_a_window_that_has_its_copies_the_other_way_round_is_turned():
    joiner, true, errors = Joiner(), np.array([0, 1, 1, 0, 1, 0, 0, 1], bool), np.zeros(6)
    first = joiner.swaps(np.arange(6), Phases(true[:6], errors), np.arange(0), np.arange(6) < 5)
    second = joiner.swaps(np.arange(2, 8), Phases(~true[2:], errors), np.arange(3), np.arange(6) >= 3)
    assert [*first[:5], *second[3:]] == true.tolist()
