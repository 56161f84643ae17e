"""Random chains of markers, and the copying model written out with its full transition matrix."""

import math

import numpy as np

from svweave.arrays import offsets_of
from svweave.genotype.panel.copying import FAR, Chain, Copying, Observed
from svweave.jit.floats import WIDTH


def random_model(seed, inbreeding=None):
    random = np.random.default_rng(seed)
    states, count = random.choice([2, 3, 4, WIDTH, WIDTH + 1]), 9
    sizes, block_start = random.integers(2, 4, count), np.unique([0, *random.integers(count, size=4), count])
    emitted = np.concatenate([random.dirichlet(np.full(size, 0.5), states).T * 0.97 + 0.03 / size for size in sizes])
    # Some states are alike throughout, and others at most markers.
    alike = emitted[:, random.integers(states, size=states)]
    emitted = np.where(np.repeat(random.random(count) < 0.8, sizes)[:, None], alike, emitted)
    gaps = np.append(FAR, random.uniform(1, 2000, len(block_start) - 2))
    tables = [(table := random.uniform(0.01, 0.5, (size, size))) + table.T for size in sizes]
    chain = Chain(
        random.permutation(count), block_start, gaps, offsets_of(sizes), offsets_of(sizes**2), emitted.astype("f4", "C")
    )
    observed = Observed(np.concatenate([each.ravel() for each in tables]).astype("f4"), random.random(count) < 0.8)
    inbreeding = random.choice([0.0, 0.3, 1.0]) if inbreeding is None else inbreeding
    return chain, observed, Copying(1e-3, float(inbreeding), random.dirichlet(np.full(states, 3)).astype("f4"))


def table_of(chain, flat, marker):
    size = chain.allele_start[marker + 1] - chain.allele_start[marker]
    return flat[chain.table_start[marker] : chain.table_start[marker + 1]].reshape(size, size)


def _transitions(copying, gap):
    weights, count = copying.weights.astype(float), len(copying.weights)
    together = copying.inbreeding * (1 - math.exp(-copying.switch_rate * gap))
    stay = math.exp(-(1 - copying.inbreeding) * copying.switch_rate * gap)
    one = stay * np.eye(count) + (1 - stay) * weights
    return (1 - together) * np.kron(one, one) + together * np.diag(weights).ravel()


def _genotypes_given_states(chain, copying, marker):
    """State × state × allele × allele"""
    emitted = chain.emitted[chain.allele_start[marker] : chain.allele_start[marker + 1]].astype(float)
    given = np.einsum("ai,bj->ijab", emitted, emitted)
    for state in range(len(given)):
        given[state, state] += copying.inbreeding * (np.diag(emitted[:, state]) - given[state, state])
    return given


def likelihood(chain, observed, copying, replaced=()):
    """Of all the reads. `replaced` gives some markers another table."""
    count, replaced = len(copying.weights), dict(replaced)
    chances = np.full(count**2, 1 / count**2)
    for block, gap in enumerate(chain.gaps):
        chances = chances @ _transitions(copying, gap)
        for marker in chain.order[chain.block_start[block] : chain.block_start[block + 1]]:
            if marker in replaced or observed.is_seen[marker]:
                table = replaced.get(marker, table_of(chain, observed.tables, marker))
                chances = chances * (_genotypes_given_states(chain, copying, marker) * table).sum(axis=(2, 3)).ravel()
    return chances.sum()
