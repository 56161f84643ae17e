"""A site's evidence by sets of listed alleles. Candidates differ from sample to sample; such sets do not."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.markers import deleted_states, with_further_states
from svweave.genotype.panel.priors import Tendencies
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.genotypes import as_pairs

# No set is ruled out for any state, however many alleles they differ in.
LEAST_ODDS = 1e-4
NOT_CALLED = -1


class SiteTable(NamedTuple):
    """Of a haploid or a diploid. A haploid's values are on the diagonal."""

    start: int
    end: int
    ploidy: int
    records: Array
    alleles: Array  # set × record; the first set is the reference
    likelihood: Array  # set × set, at most 1
    posterior: Array  # set × set: of the sample's own call, for each order of the two
    called: tuple[int, int]  # sets, for the first copy and the last
    doubt: float = 0.0  # the probability that the call is wrong, whichever sets it has
    is_settled: bool = False  # the likelihood is not that of all the copies at a plain site, so no other prior suits it
    filters: tuple[str, ...] = ()  # that the sample's own call fails


def by_sets(members: Array, count: int, prior: Array, likelihood: Array) -> tuple[Array, Array]:
    """The likelihood and the posterior of pairs of sets. Genotypes with the same `members` count by their prior."""
    cells, weights = members.min(axis=1) * count + members.max(axis=1), prior + 1e-100
    used = np.unique(cells)
    pairs, joint = np.column_stack(divmod(used, count)), np.bincount(cells, weights * likelihood)[used]
    means, orders = joint / np.bincount(cells, weights)[used], 1 + (pairs[:, 0] != pairs[:, 1])
    return as_pairs(pairs, means / means.max(), count), as_pairs(pairs, joint / joint.sum() / orders, count)


def state_alleles(catalog: Catalog, records: Array, start: int, end: int) -> Array:
    """State × record. A state whose deletion holds the whole site is written as the reference."""
    is_deleted = np.logical_and(*deleted_states(catalog, np.array([start - 1, end])))
    return np.asarray(with_further_states(catalog.variants.panel.alleles(records)).T * ~is_deleted[:, None])


def emitted_sets(sets: Array, by_state: Array) -> Array:
    """Set × state, from state × record: a state gives its own set, and less often those a few alleles away."""
    usual, is_missing = Tendencies(), by_state < 0
    differences = ((sets[:, None] != by_state) & ~is_missing).sum(axis=2)
    log_odds = np.log(usual.novelty) * differences + np.log(usual.allele_odds) * ((sets > 0) @ is_missing.T.astype(int))
    odds = np.maximum(np.exp(log_odds - log_odds.max(axis=0)), LEAST_ODDS)
    return np.asarray(odds / odds.sum(axis=0))
