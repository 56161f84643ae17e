import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from helpers import seeds
from svweave.graph.panel import Panel


@given(seeds, st.integers(0, 9))
def test_a_packed_panel_gives_its_alleles_back(seed, width):
    random = np.random.default_rng(seed)
    alleles = random.choice(np.array([-1, 0, 0, 0, 1, 1, 2, 3, 259], np.int16), (20, width))
    panel, rows = Panel.joined([Panel.of(alleles[:7]), Panel.of(alleles[7:])]), random.integers(20, size=6)
    assert panel.alleles().tolist() == alleles.tolist()
    assert panel.take(rows).alleles().tolist() == panel.alleles(rows).tolist() == alleles[rows].tolist()
    assert panel.alleles(most=5).tolist() == alleles[:, :5].tolist()
