"""What the prior learns from a sample's own sites."""

from dataclasses import fields, replace
from itertools import product

import numpy as np
import pytest

from svweave.formats.vcf.genotype_order import all_genotypes
from svweave.genotype.panel import priors
from svweave.genotype.panel.priors import Ancestry, Tendencies, learn_tendencies, site_prior
from svweave.genotype.site.candidates import Candidate
from svweave.genotype.site.evidence import Evidence


def haploid_site(copied, carried):
    """One SV, a panel of one haplotype, and reads that leave no doubt."""
    known = {
        "copies": (1,),
        "records": [0],
        "candidates": [Candidate((), 0), Candidate((0,), 100)],
        "alleles": np.array([[0], [1]]),
        "sv_counts": np.array([0, 1]),
        "members": all_genotypes(2, 1),
        "likelihood": np.where(np.arange(2) == carried, 1.0, 1e-30),
        "panel": np.array([copied]),
        "discovered": {},
        "unlisted": 0.0,
    }
    return Evidence(**{field.name: known.get(field.name) for field in fields(Evidence)})


def learned(count, differing_share, has_panel=True):
    random = np.random.default_rng(1)
    copied = random.integers(2, size=count)
    carried = np.where(random.random(count) < differing_share, 1 - copied, copied)
    ancestry = Ancestry(states=np.array([0]), pairs=np.ones((1, 1)), marker_count=200) if has_panel else None
    return learn_tendencies(list(map(haploid_site, copied, carried)), [ancestry] * count, False)


@pytest.mark.parametrize(
    ("count", "differing_share", "is_in_panel"),
    [(300, 0.0, True), (300, 0.15, False), (5, 0.0, False)],
    ids=["member", "stranger", "too few sites to tell"],
)
def test_a_sample_is_in_the_panel_only_if_many_sites_show_it(count, differing_share, is_in_panel):
    assert learned(count, differing_share).is_in_panel == is_in_panel


def test_novelty_follows_the_share_of_sites_that_differ():
    assert learned(300, 0.0).novelty < Tendencies().novelty < learned(300, 0.15).novelty


def test_a_few_more_sites_never_make_the_prior_jump():
    novelties = np.array([learned(count, 0.0).novelty for count in range(1, 300, 4)])
    assert novelties[-1] < novelties[0] / 10
    assert (novelties[1:] / novelties[:-1]).min() > 0.5


def test_a_polyploids_panel_allele_keeps_its_frequency_when_rebuilt_with_snps():
    respelled = Candidate((0,), 100, rebuilt=(0, 10))
    site = replace(
        haploid_site(1, 1),
        copies=(1,) * 4,
        candidates=[Candidate((), 0), Candidate((0,), 100), respelled, respelled._replace(is_approximate=True)],
        alleles=np.array([[0], [1], [1], [1]]),
        sv_counts=np.array([0, 1, 1, 1]),
        members=np.arange(4).repeat(4).reshape(4, 4),
    )
    _, listed, rebuilt, other = site_prior(
        site, Ancestry(np.array([0]), np.ones((1, 1)), 200), Tendencies(), True
    ).by_genotype(site.members)
    assert rebuilt == pytest.approx(listed)
    assert other < listed / 50


def test_no_sample_is_in_a_panel_that_the_graph_lacks():
    assert not learned(300, 0.0, has_panel=False).is_in_panel


@pytest.mark.parametrize(("ploidy", "has_panel"), list(product((1, 2, 4), (False, True))))
def test_the_grid_is_scored_as_each_of_its_priors_would_be(ploidy, has_panel):
    random = np.random.default_rng(ploidy)
    likelihood, pairs = random.random(ploidy + 1), (table := random.random((2, 2))) + table.T
    site = replace(haploid_site(1, 1), copies=(1,) * ploidy, members=all_genotypes(2, ploidy), likelihood=likelihood)
    ancestry = Ancestry(np.array([0, 1]), pairs / pairs.sum(), 200) if has_panel else None
    axes = priors.ALLELE_ODDS, priors.INBREEDING, priors.NOVELTY
    chances = np.array(
        [site_prior(site, ancestry, Tendencies(*values), False).by_genotype(site.members) for values in product(*axes)]
    )
    assert chances.sum(axis=1) == pytest.approx(1)
    at_once = np.broadcast_to(priors._marginals(site, ancestry, np.array(priors.NOVELTY), False), tuple(map(len, axes)))
    assert at_once.ravel() == pytest.approx(chances @ likelihood)
