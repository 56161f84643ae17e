from types import SimpleNamespace

import numpy as np
import pytest

from scenes import Scene, pairs_of, spelled, symbolic, values
from svweave.formats.vcf.genotype_order import all_genotypes
from svweave.genotype.nesting import Nesting
from svweave.genotype.site.candidates import CopyChange
from svweave.simulate.genomes import random_bases


def outer(start, end, gain, one, both):
    site = SimpleNamespace(
        copy_changes=[[], [CopyChange(start, end, gain)]], members=all_genotypes(2, 2), unlisted=0.0, own_share=1.0
    )
    return [(site, np.array([1 - one - both, one, both]), 1.0)]


def test_copies_are_summed_over_the_genotypes_of_all_outer_sites():
    nesting = Nesting()
    nesting.add(0, outer(0, 100, -1, 0.3, 0.1))
    nesting.add(1, outer(50, 200, 1, 0.5, 0.0))
    assert nesting.chances(10, 2, 2) == pytest.approx({(1, 1): 0.6, (1,): 0.3, (): 0.1})
    assert nesting.chances(60, 2, 2) == pytest.approx({(1, 1): 0.3, (2, 1): 0.3, (1,): 0.15, (2,): 0.15, (): 0.1})
    assert nesting.chances(300, 2, 2) == {(1, 1): 1.0}


def test_a_call_inside_a_doubtful_deletion_is_no_surer_than_that(tmp_path, random):
    """The depth is three quarters of the usual, and no read crosses the junction."""
    reference, inserted = random_bases(random, 90_000), random_bases(random, 200)
    sample = reference[:45_000] + inserted + reference[45_000:]
    pairs = (
        pairs_of(random, [sample], depth=1.5)
        + pairs_of(random, [sample[:30_000]], 0.5)
        + pairs_of(random, [sample[60_200:]], 0.5)
    )
    pairs += pairs_of(random, [sample[44_500:45_700]], depth=4)
    rows = [symbolic("DEL", 30_000, 60_000), spelled(reference, 45_000, 45_000, inserted)]
    called = Scene(tmp_path, reference, rows, pairs).call()
    deletion, insertion = values(called, "GQ")
    assert insertion <= deletion + 1 and deletion < 25
