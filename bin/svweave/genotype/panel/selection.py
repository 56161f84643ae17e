"""The states of a large panel that suit a sample in one window. The work is linear in the panel.

Each copy is followed alone through all states, given what the other is thought to be, and the likeliest are kept.
"""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.markers import MISSING, ReadErrors, SmallMarkers
from svweave.genotype.panel.windows import MAX_STATES

# Markers with reads between two chances of a switch, and that chance
STEP_MARKERS, SWITCH = 24, 0.03
# No marker counts against a state by more than this factor.
MISMATCH = 0.02
ROUNDS = 3


def _posteriors(log_likelihoods: Array) -> Array:
    """Step × state, of a haploid chain."""
    emissions, count = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True)), log_likelihoods.shape[1]
    found = emissions.copy()
    for steps in (range(len(found)), reversed(range(len(found)))):
        shares = np.full(count, 1 / count)
        for step in steps:
            found[step] *= shares
            shares = shares * emissions[step]
            shares = (1 - SWITCH) * shares / shares.sum() + SWITCH / count
    return np.asarray(found / found.sum(axis=1, keepdims=True))


def _small_fits(small: SmallMarkers, tables: Array, seen: Array, partners: Array | None, ploidy: int) -> Array:
    """Seen marker × state. `partners` are the other copy's states; without them it is drawn by frequency."""
    other = small.frequencies
    if partners is not None:
        own = np.full(len(small.records), MISSING)
        own[seen] = small.alleles[seen, partners]
        numbers = np.arange(len(other)) - small.allele_start[small.row_marker]
        other = np.where(own[small.row_marker] == MISSING, other, numbers == own[small.row_marker])
    weights = other[small.second] if ploidy == 2 else small.first == small.second
    by_row = np.bincount(small.first, tables * weights, len(other))
    fits = np.log(MISMATCH + by_row).astype(np.float32).take(small.allele_start[seen, None] + small.alleles[seen])
    if_missing = np.log(MISMATCH + small.by_marker(by_row * small.frequencies)).astype(np.float32)
    return np.where(small.alleles[seen] == MISSING, if_missing[seen, None], fits)


def _site_fits(emitted: Array, likelihood: Array, partner: int | None, ploidy: int) -> Array:
    other = emitted.mean(axis=1) if partner is None else emitted[:, partner]
    by_allele = likelihood @ other if ploidy == 2 else likelihood.diagonal()
    return np.asarray(np.log(MISMATCH + by_allele @ emitted / likelihood.max()))


def choose_states(
    small: SmallMarkers, reads: Array, site_positions: Array, sites: Sequence[tuple[Array, Array | None]], ploidy: int
) -> Array:
    """The last, wild state is always among them."""
    count, seen = small.alleles.shape[1], np.flatnonzero(small.by_marker(reads))
    placed = zip(site_positions, sites, strict=True)
    telling = [(position, emitted, table) for position, (emitted, table) in placed if table is not None]
    order = np.argsort(np.append(small.positions[seen], [each[0] for each in telling]), kind="stable")
    steps = np.argsort(order) // STEP_MARKERS
    tables, scores, path = small.likelihoods(reads, ReadErrors(), are_linked=True), np.zeros(count), None
    for _ in range(ROUNDS if ploidy == 2 else 1) if len(order) else ():
        partners = None if path is None else path[steps]
        fits = [_small_fits(small, tables, seen, None if partners is None else partners[: len(seen)], ploidy)]
        for number, (_, emitted, likelihood) in enumerate(telling, len(seen)):
            fits.append(_site_fits(emitted, likelihood, None if partners is None else partners[number], ploidy)[None])
        by_step = np.add.reduceat(np.concatenate(fits)[order], np.arange(0, len(order), STEP_MARKERS), dtype=float)
        posteriors = _posteriors(by_step)
        scores, path = np.maximum(scores, posteriors.max(axis=0)), posteriors.argmax(axis=1)
    scores[-1] = np.inf
    return np.sort(np.argsort(-scores, kind="stable")[:MAX_STATES])
