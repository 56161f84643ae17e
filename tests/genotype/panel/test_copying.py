import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.arrays import offsets_of
from svweave.genotype.panel import copying
from svweave.graph.panel import Panel

pytestmark = pytest.mark.kernels


@given(seeds)
def test_copying_equals_the_full_transition_matrix(seed):
    random = np.random.default_rng(seed)
    count, sizes = 12, np.full(12, 3)
    panel, reads = random.integers(-1, 2, (count, 3)).astype(np.int16), random.integers(4, size=2 * count)
    tables = copying.small_variant_tables(
        reads, 0.01, 2 * np.arange(count), sizes, offsets_of(sizes**2), np.ones(count)
    )
    markers = copying.Markers(
        np.sort(random.integers(5000, size=count)),
        np.arange(count),
        Panel.of(panel).codes,
        panel[:0],
        sizes,
        9 * np.arange(count),
        tables,
    )
    copying.fill_missing(markers)
    model = copying.Copying(1e-3, random.dirichlet(np.ones(4)))
    found, log_likelihood = copying.approach(markers, np.arange(count), 6000, np.arange(4), model, 2)

    chances, total, error = np.kron(model.weights, model.weights), 0.0, 0.01
    for marker, distance in enumerate(np.diff([*markers.position, 6000])):
        shown = {(0, 0): (1 - error, error), (0, 1): (0.5, 0.5), (1, 0): (0.5, 0.5), (1, 1): (error, 1 - error)}
        table = {pair: np.prod(np.power(rates, reads[2 * marker : 2 * marker + 2])) for pair, rates in shown.items()}
        alleles = [[allele] if allele >= 0 else [0, 1] for allele in [*panel[marker], 0]]
        emitted = np.array(
            [np.mean([table[pair] for pair in product(*options)]) for options in product(alleles, repeat=2)]
        ) / max(table.values())
        chances = chances * (copying.MISMATCH + (1 - copying.MISMATCH) * emitted)
        stay = math.exp(-model.switch_rate * (distance + 1))
        step = stay * np.eye(4) + (1 - stay) * model.weights
        total, chances = total + math.log(chances.sum()), chances / chances.sum() @ np.kron(step, step)
    assert found.ravel() == pytest.approx(chances, rel=1e-4)
    assert log_likelihood == pytest.approx(total, rel=1e-4)


def test_states_of_a_large_panel_include_the_samples_own():
    random = np.random.default_rng(1)
    panel, sizes = (random.random((200, 300)) < 0.3).astype(np.int16), np.full(200, 3)
    dosages = panel[:, 17] + panel[:, 222]
    reads = 3 * np.stack([2 - dosages, dosages], axis=1).ravel().astype(np.int64)
    tables = copying.small_variant_tables(reads, 0.01, 2 * np.arange(200), sizes, offsets_of(sizes**2), np.ones(200))
    markers = copying.Markers(
        np.arange(200), np.arange(200), Panel.of(panel).codes, panel[:0], sizes, 9 * np.arange(200), tables
    )
    copying.fill_missing(markers)
    states = copying.choose_states(markers, np.arange(200)).tolist()
    assert len(set(states)) == copying.MAX_STATES and {17, 222} <= set(states)
