"""Judge how far a site's likelihoods can be trusted."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.reads import fit
from svweave.genotype.reads.search import Search
from svweave.genotype.site.likelihood import (
    alike,
)
from svweave.mapping.scoring import MISMATCH

# Likelihoods are tempered by how far the mean fit of a site's fragments is beyond the usual.
USUAL_MISFIT_NATS = 1.0
MISFIT_NATS_PER_DEGREE = 3.0
MAX_MISFIT_NATS = 40
# So many more fragments than expected mean reads from a copy that the graph lacks. There, and where the breakpoints
# disagree, likelihood ratios grow only as a logarithm beyond this, so that a panel can outweigh them.
FOREIGN_FACTOR = 1.3
DOUBTFUL_NATS = 2.0
# Two breakpoints disagree when each prefers its own genotype to the other's by this much.
DISAGREEMENT_NATS = 5.0


def _breakpoints_disagree(search: Search) -> bool:
    """Each end is genotyped from the fragments over it; every haplotype yields equally many of those."""
    ends, even = search.at_best("ends"), np.zeros(len(search.candidates))
    left, right = (
        fit.genotype_likelihoods(
            search.relative.compress(ends & end, axis=1), search.background.compress(ends & end), even, search.copies
        )[0]
        for end in (1, 2)
    )
    if left.max() + right.max() - (left + right).max() < DISAGREEMENT_NATS:
        return False
    pairs = [
        search.haplotypes[number] for side in (left, right) for number in np.unravel_index(side.argmax(), side.shape)
    ]
    is_alike = alike(search.site, pairs)
    return not ((is_alike[0, 2] and is_alike[1, 3]) or (is_alike[0, 3] and is_alike[1, 2]))


def _temperature(search: Search) -> float:
    """Where even the best genotype fits badly, the sample has what no candidate has, and the reads say less."""
    own = search.relative[search.best].max(axis=0)
    weights = own / (own + search.background)
    library, fits = search.library, search.column("log_likelihood")[search.best].max(axis=0)
    usual = (
        USUAL_MISFIT_NATS + fit.NATS_PER_PENALTY * MISMATCH * library.divergence * library.read_length * library.mates
    )
    misfit = np.minimum(-fits - usual, MAX_MISFIT_NATS) @ weights / max(weights.sum(), 1)
    return 1 + max(0.0, misfit) / MISFIT_NATS_PER_DEGREE


def _has_foreign_reads(search: Search) -> bool:
    expected = search.expected[search.best].mean() * search.copies
    return bool(search.observed > FOREIGN_FACTOR * expected + 3 * np.sqrt(expected + 1))


def trusted_likelihoods(search: Search) -> tuple[Array, bool]:
    """The candidates' table, flattened as far as it is in doubt; and whether the breakpoints disagree."""
    table = (search.log_likelihood - search.log_likelihood.max()) / _temperature(search)
    disagree = _breakpoints_disagree(search)
    if disagree or _has_foreign_reads(search):
        table = -DOUBTFUL_NATS * np.log1p(-table / DOUBTFUL_NATS)
    return table, disagree
