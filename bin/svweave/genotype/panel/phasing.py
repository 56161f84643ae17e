"""Which of a diploid's two copies has which allele: a forward pass that settles one heterozygote after another."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel import copying as model
from svweave.genotype.panel.copying import Chain, Copying, Observed
from svweave.genotype.panel.emissions import emit, emit_block
from svweave.genotype.panel.posterior import genotype_prior, make_scratch, without_markers
from svweave.jit import floats, kernel, routine

NO_NEGATIVE_INDICES = True
# What is left of the likelihood of the order that was not chosen
_REJECTED = 1e-4
# A heterozygote is phased if its two alleles' odds differ between some states by this factor.
MIN_LINKAGE = 2.0
# So many heterozygotes before a window's core decide how it is joined to the last window.
_JOINING_MARKERS = 7


class Called(NamedTuple):
    genotypes: Array  # marker × 2; a marker with two equal alleles is not phased
    written: Array  # by row of the chain: the allele that it is written as


class Phases(NamedTuple):
    """By marker."""

    is_swapped: Array  # the first copy has the second allele
    errors: Array  # the probability that this is wrong, if the heterozygotes before it are right; NaN if not phased


@routine
def _settle(chain: Chain, called: Called, marker: int, prior: Array, table: Array, found: Phases) -> None:
    """Choose the likelier order, and take the other out of `table`."""
    written = called.written[chain.allele_start[marker] : chain.allele_start[marker + 1]]
    alleles, first, second = len(written), called.genotypes[marker, 0], called.genotypes[marker, 1]
    as_called = swapped = 1e-300
    for one in range(alleles):
        for other in range(alleles):
            if written[one] == first and written[other] == second:
                as_called += prior[one * alleles + other] * table[one * alleles + other]
                swapped += prior[other * alleles + one] * table[other * alleles + one]
    # Rounding must not decide between equals, or another processor would swap the copies.
    found.is_swapped[marker] = swapped > 1.001 * as_called
    found.errors[marker] = min(swapped, as_called) / (swapped + as_called)
    for one in range(alleles):
        for other in range(alleles):
            if written[one] == first and written[other] == second:
                table[one * alleles + other if found.is_swapped[marker] else other * alleles + one] *= _REJECTED


@routine
def _sum_rows(pairs: Array, sums: Array) -> None:
    sums[:] = 0
    for other in range(len(pairs)):
        for one in range(len(pairs)):
            sums[one] += pairs[one, other]


@kernel
def _decode(chain: Chain, observed: Observed, copying: Copying, later: Array, called: Called, found: Phases) -> None:
    """`observed` is changed by each choice."""
    copying, scratch = model.with_room(copying), make_scratch(chain)
    states, inbreeding, cells = len(copying.weights), copying.inbreeding, len(scratch.by_allele) ** 2
    squares, prior = floats.squares(2, states), np.zeros(cells, np.float32)
    pairs, posterior = squares[0], squares[1]
    firsts, seconds = copying.weights.copy(), model.with_room(copying).weights
    model.fill(pairs, 0.0)
    for block in range(len(chain.gaps)):
        model.step_forward(pairs, firsts, seconds, copying, chain.gaps[block])
        emit_block(chain, observed, block, inbreeding, scratch.groups, posterior)
        model.multiply(pairs, posterior)
        markers = model.markers_of(chain, block)
        for number, marker in enumerate(markers):
            if called.genotypes[marker, 0] == called.genotypes[marker, 1]:
                continue
            alone, table = markers[number : number + 1], observed.tables[chain.table_start[marker] :]
            model.rescale(pairs, model.add_rows(pairs, seconds), pairs)
            without_markers(chain, observed, alone, inbreeding, pairs, scratch)
            model.rescale(scratch.cavity, 1.0, pairs)
            model.multiply(scratch.cavity, later[block])
            model.rescale(scratch.cavity, model.add_rows(scratch.cavity, seconds), posterior)
            genotype_prior(model.emitted_at(chain, marker), posterior, inbreeding, scratch, prior)
            _settle(chain, called, marker, prior, table, found)
            observed.is_seen[marker] = True
            emit(chain, observed, alone, inbreeding, 1.0, scratch.groups, posterior)
            model.multiply(pairs, posterior)
        model.add_rows(pairs, seconds)
        _sum_rows(pairs, firsts)


def phase(chain: Chain, observed: Observed, copying: Copying, later: Array, called: Called) -> Phases:
    """`later` is from a backward pass in which every marker was wanted."""
    found = Phases(np.zeros(len(chain.order), bool), np.full(len(chain.order), np.nan))
    # Where all states are alike, as at a discovered allele, nothing says which copy has which.
    first, second = (chain.emitted[chain.allele_start[:-1] + alleles, :-1] for alleles in called.genotypes.T)
    odds = first / (second + model.TINY)
    is_linked = odds.max(axis=1) > MIN_LINKAGE * odds.min(axis=1)
    linked = called._replace(genotypes=called.genotypes * is_linked[:, None])
    tables = np.where(np.repeat(observed.is_seen, np.diff(chain.table_start)), observed.tables, np.float32(1))
    _decode(chain, Observed(tables, observed.is_seen.copy()), copying, later, linked, found)
    return found


def marker_keys(names: Array, genotypes: Array) -> Array:
    """Numbers that say which marker each is, and what genotype it has."""
    return np.asarray((names.astype(np.int64) << 32) + genotypes @ np.array([1 << 16, 1]))


class Joiner:
    """Gives each window's copies the order that they had in the one before, by the heterozygotes that both have."""

    def __init__(self) -> None:
        self._is_swapped: dict[int, bool] = {}

    def swaps(self, keys: Array, phases: Phases, before_core: Array, is_in_core: Array) -> Array:
        """By marker. `before_core` are markers, by position."""
        is_phased = ~np.isnan(phases.errors)
        shared = [each for each in before_core[is_phased[before_core]].tolist() if keys[each] in self._is_swapped]
        shared = shared[-_JOINING_MARKERS:]
        differs = phases.is_swapped[shared] != np.array([self._is_swapped[key] for key in keys[shared].tolist()], bool)
        is_opposite = np.where(differs, 1, -1) @ (0.501 - phases.errors[shared]) > 0
        is_swapped, kept = (phases.is_swapped ^ is_opposite) & is_phased, is_phased & is_in_core
        self._is_swapped = dict(zip(keys[kept].tolist(), is_swapped[kept].tolist(), strict=True))
        return np.asarray(is_swapped)
