import math

import numpy as np
import pytest
from hypothesis import given

from genotype.panel.chains import likelihood, random_model, table_of
from helpers import seeds
from svweave.genotype.panel.posterior import backward, forward

pytestmark = pytest.mark.kernels


@given(seeds)
def test_a_markers_prior_is_its_posterior_without_its_own_reads(seed):
    model = chain, _, _ = random_model(seed)
    is_wanted = np.random.default_rng(seed).random(len(chain.order)) < 0.4
    found = forward(*model, backward(*model, is_wanted), is_wanted)
    assert found.log_likelihoods.sum() == pytest.approx(math.log(likelihood(*model)), abs=1e-3)
    for marker in np.flatnonzero(is_wanted).tolist():
        prior = table_of(chain, found.priors, marker)
        cells = np.eye(prior.size).reshape(-1, *prior.shape)
        expected = np.array([likelihood(*model, {marker: cell}) for cell in cells])
        assert prior.ravel() == pytest.approx(expected / expected.sum(), abs=1e-4)


@given(seeds)
def test_the_expected_copies_of_each_allele_are_its_dosage(seed):
    model = chain, observed, _ = random_model(seed, inbreeding=0)
    is_wanted = np.ones(len(chain.order), bool)
    found = forward(*model, backward(*model, is_wanted), is_wanted, counts_copies=True)
    for marker in np.flatnonzero(observed.is_seen).tolist():
        joint = table_of(chain, found.priors, marker) * table_of(chain, observed.tables, marker)
        carried = found.carried[chain.allele_start[marker] : chain.allele_start[marker + 1]]
        assert carried.sum(axis=1) == pytest.approx(2 * joint.sum(axis=1) / joint.sum(), abs=1e-3)
