import numpy as np
import pytest

from svweave.formats.array_folder import ArrayFolder
from svweave.genotype.panel.markers import MISSING, Mutation, SmallMarkers
from svweave.genotype.site.catalog import load_catalog
from svweave.graph.store import GRAPH_FOLDER


@pytest.mark.kernels
def test_a_state_gives_its_own_allele_and_the_wild_one_any_by_its_frequency(population, random):
    catalog = load_catalog(ArrayFolder(population.graph("abcd"), GRAPH_FOLDER))
    small, states = SmallMarkers(catalog, np.arange(50)), np.arange(6)
    panel = population.panel[~population.is_sv][:50]
    assert (small.alleles == np.column_stack([panel, np.zeros(50), np.full(50, MISSING)])).all()
    assert small.carriers[1::2].tolist() == panel.sum(axis=1).tolist()
    emitted = small.emitted(Mutation(0.01, 0.01, 0, 0), states).reshape(50, 2, 6)
    assert emitted.sum(axis=1) == pytest.approx(1)
    assert emitted[:, 1, :5] == pytest.approx(np.where(small.alleles[:, :5], 0.99, 0.01))
    assert emitted[:, 1, 5] == pytest.approx(panel.sum(axis=1) / 5, abs=0.03)

    carried, expected = random.random((50, 2, 6)).astype("f4"), np.zeros((50, 2, 2))
    for marker, state in np.ndindex(50, 5):
        expected[marker, small.alleles[marker, state]] += carried[marker, :, state]
    assert small.copies_by_cell(carried.reshape(100, 6), states) == pytest.approx(expected.ravel())
