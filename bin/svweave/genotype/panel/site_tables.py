"""A site's evidence by sets of alleles. Candidates differ from sample to sample; their sets of alleles do not."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.priors import Tendencies
from svweave.genotype.site.evidence import Evidence
from svweave.genotype.site.genotypes import as_pairs

# No set is ruled out for any state, however many alleles they differ in.
LEAST_ODDS = 1e-4


class SiteTable(NamedTuple):
    start: int
    end: int
    alleles: Array  # set × record; the first set is the reference
    likelihood: Array  # set × set, at most 1; a haploid's is on the diagonal
    called: tuple[int, int]  # sets, for the first copy and the last


def site_table(evidence: Evidence, prior: Array, likelihood: Array, called: Array, ploidy: int) -> SiteTable:
    """Genotypes of the same sets count by their prior. A copy that an outer deletion has taken is the reference."""
    sets, set_of = np.unique(evidence.alleles, axis=0, return_inverse=True)
    members = np.pad(set_of[evidence.members], ((0, 0), (ploidy - len(evidence.copies), 0)))
    cells = members.min(axis=1) * len(sets) + members.max(axis=1)
    weights = np.bincount(cells, prior + 1e-100)
    used = np.flatnonzero(weights)
    means = np.bincount(cells, (prior + 1e-100) * likelihood)[used] / weights[used]
    table = as_pairs(np.column_stack(divmod(used, len(sets))), means / means.max(), len(sets))
    copies = [0] * (ploidy - len(called)) + set_of[called].tolist()
    return SiteTable(evidence.start, evidence.end, sets, table, (copies[0], copies[-1]))


def emitted_sets(sets: Array, state_alleles: Array) -> Array:
    """Set × state, from state × record: a state gives its own set, and less often those a few alleles away."""
    usual, is_missing = Tendencies(), state_alleles < 0
    differences = ((sets[:, None] != state_alleles) & ~is_missing).sum(axis=2)
    log_odds = np.log(usual.novelty) * differences + np.log(usual.allele_odds) * ((sets > 0) @ is_missing.T.astype(int))
    odds = np.maximum(np.exp(log_odds - log_odds.max(axis=0)), LEAST_ODDS)
    return np.asarray(odds / odds.sum(axis=0))
