"""The two passes of the copying model: each marker's prior from all the others, and what training counts."""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel import copying as model
from svweave.genotype.panel.copying import Chain, Copying, Observed
from svweave.genotype.panel.emissions import Groups, emit, emit_block, make_groups
from svweave.jit import floats, kernel, routine, view
from svweave.jit.floats import WIDTH, load, over, store

NO_NEGATIVE_INDICES = True


class Posterior(NamedTuple):
    log_likelihoods: Array  # by block, given those before it
    # Of the wanted markers
    priors: Array  # tables: each ordered genotype's probability, without the marker's own reads
    carried: Array  # allele × state: at those that are seen, the expected copies of that state with that allele
    # Of the blocks that have one
    pairs: Array  # block × 2: the likeliest pair of states
    pair_probabilities: Array
    switches: Array  # block × 2: before it, the expected switches of one copy, and of both together
    arrivals: Array  # by state: the expected switches to it, in all


class Scratch(NamedTuple):
    cavity: Array  # state × state
    by_allele: Array  # allele × state
    row: Array
    same: Array
    groups: Groups


@view
def make_scratch(chain: Chain) -> Scratch:
    states, alleles = chain.emitted.shape[1], 0
    for marker in range(len(chain.order)):
        alleles = max(alleles, chain.allele_start[marker + 1] - chain.allele_start[marker])
    cavity = floats.squares(1, states)[0]
    by_allele = np.zeros((alleles, cavity.shape[1]), np.float32)
    return Scratch(cavity, by_allele, floats.row(states), floats.row(states), make_groups(states))


@routine
def without_markers(
    chain: Chain, observed: Observed, markers: Array, inbreeding: float, pairs: Array, scratch: Scratch
) -> None:
    """Set the cavity to `pairs` divided by these markers' emissions."""
    cavity = scratch.cavity
    emit(chain, observed, markers, inbreeding, 1.0, scratch.groups, cavity)
    for at in range(0, pairs.size, WIDTH):
        store(cavity, at, over(load(pairs, at), load(cavity, at)))


@routine
def genotype_prior(emitted: Array, cavity: Array, inbreeding: float, scratch: Scratch, prior: Array) -> None:
    """prior(a, b) = sum over i, j of cavity(i, j) P(a | i) P(b | j), scaled to a sum of 1."""
    alleles, by_allele, same, total = len(emitted), scratch.by_allele, scratch.same, 0.0
    for state in range(len(cavity)):
        same[state] = inbreeding * cavity[state, state]
    for first in range(alleles):
        model.weigh_rows(emitted[first], cavity, by_allele[first])
        for state in range(len(cavity)):
            by_allele[first, state] = max(by_allele[first, state] - same[state] * emitted[first, state], 0)
        for second in range(alleles):
            value = model.dot(emitted[second], by_allele[first])
            value += model.dot(emitted[first], same) if first == second else 0.0
            prior[first * alleles + second], total = value, total + value
    for cell in range(alleles * alleles):
        prior[cell] /= total


@routine
def _count_carried(emitted: Array, table: Array, scratch: Scratch, carried: Array) -> None:
    """After `genotype_prior`. A haplotype that an inbred sample has twice shows its allele once."""
    alleles = len(emitted)
    for first in range(alleles):
        for state in range(len(scratch.same)):
            carried[first, state] = scratch.same[state] * table[first * alleles + first]
        for second in range(alleles):
            both_orders = table[first * alleles + second] + table[second * alleles + first]
            for state in range(len(scratch.same)):
                carried[first, state] += both_orders * scratch.by_allele[second, state]
        for state in range(len(scratch.same)):
            carried[first, state] *= emitted[first, state]


@routine
def _count_switches(
    ahead: Array, before: Array, copying: Copying, odds: model.Switching, scratch: Scratch, switches: Array, to: Array
) -> None:
    """`ahead` is the likelihood from this block on, over its mean; `before` are the states' shares in the last one."""
    weights, if_other_stays, if_other_moves = copying.weights, scratch.row, scratch.same
    model.weigh_rows(before, ahead, if_other_stays)
    model.weigh_rows(weights, ahead, if_other_moves)
    for state in range(len(weights)):
        alone = 2 * weights[state] * (odds.one * if_other_stays[state] + odds.apart * if_other_moves[state])
        together = weights[state] * odds.together * ahead[state, state]
        switches[0], switches[1], to[state] = switches[0] + alone, switches[1] + together, to[state] + alone + together


@routine
def _note_pair(pairs: Array, sums: Array, block: int, found: Posterior) -> None:
    first = second = 0
    for state in range(len(sums)):
        first = state if sums[state] > sums[first] else first
    for state in range(len(sums)):
        second = state if pairs[first, state] > pairs[first, second] else second
    found.pairs[block, 0], found.pairs[block, 1] = min(first, second), max(first, second)
    found.pair_probabilities[block] = pairs[first, second] * (1 + (first != second))


@routine
def _markers(
    chain: Chain,
    observed: Observed,
    markers: Array,
    inbreeding: float,
    pairs: Array,
    found: Posterior,
    scratch: Scratch,
) -> None:
    for number, marker in enumerate(markers):
        emitted, cell = model.emitted_at(chain, marker), chain.table_start[marker]
        if observed.is_seen[marker]:
            without_markers(chain, observed, markers[number : number + 1], inbreeding, pairs, scratch)
            genotype_prior(emitted, scratch.cavity, inbreeding, scratch, found.priors[cell:])
            if len(found.carried):
                _count_carried(emitted, observed.tables[cell:], scratch, found.carried[chain.allele_start[marker] :])
        elif not len(found.carried):
            genotype_prior(emitted, pairs, inbreeding, scratch, found.priors[cell:])


@kernel
def backward(chain: Chain, observed: Observed, copying: Copying, is_wanted: Array) -> Array:
    """For each block with a wanted marker, state × state: in proportion to the likelihood of all later blocks."""
    blocks, states, left = len(chain.gaps), len(copying.weights), 0
    for block in range(blocks):
        left += model.has_wanted(chain, is_wanted, block)
    kept, squares, row = floats.squares(left, states), floats.squares(2, states), floats.row(states)
    later, ahead, groups = squares[0], squares[1], make_groups(states)
    model.fill(later, 1.0)
    for block in range(blocks - 1, -1, -1):
        if model.has_wanted(chain, is_wanted, block):
            left -= 1
            model.rescale(later, 1.0, kept[left])
        if not left:
            break
        emit_block(chain, observed, block, copying.inbreeding, groups, ahead)
        model.multiply(ahead, later)
        model.step_back(ahead, copying, chain.gaps[block], row, later)
    return kept


@kernel
def _forward(
    chain: Chain, observed: Observed, copying: Copying, later: Array, is_wanted: Array, found: Posterior
) -> None:
    states, inbreeding, done = len(copying.weights), copying.inbreeding, 0
    copying, scratch, squares = model.with_room(copying), make_scratch(chain), floats.squares(3, states)
    pairs, emissions, posterior = squares[0], squares[1], squares[2]
    sums, before = model.with_room(copying).weights, copying.weights.copy()
    model.fill(pairs, 0.0)
    for block in range(len(chain.gaps)):
        model.step_forward(pairs, sums, sums, copying, chain.gaps[block])
        emit_block(chain, observed, block, inbreeding, scratch.groups, emissions)
        model.multiply(pairs, emissions)
        fit = model.add_rows(pairs, sums)
        found.log_likelihoods[block] = math.log(fit)
        if model.has_wanted(chain, is_wanted, block):
            model.rescale(pairs, fit, posterior)
            model.multiply(posterior, later[done])
            total = model.add_rows(posterior, scratch.row)
            model.rescale(posterior, total, posterior)
            _note_pair(posterior, scratch.row, block, found)
            _markers(chain, observed, model.markers_of(chain, block), inbreeding, posterior, found, scratch)
            model.multiply(emissions, later[done])
            model.rescale(emissions, fit * total, emissions)
            odds = model.switching(copying, chain.gaps[block])
            _count_switches(emissions, before, copying, odds, scratch, found.switches[block], found.arrivals)
            done += 1
        for state in range(states):
            before[state] = sums[state] / fit


def forward(
    chain: Chain, observed: Observed, copying: Copying, later: Array, is_wanted: Array, counts_copies: bool = False
) -> Posterior:
    """`later` is from the backward pass for the same wanted markers.

    If it `counts_copies`, only the markers that are seen get their priors; otherwise `carried` is empty.
    """
    blocks, (alleles, states) = len(chain.gaps), chain.emitted.shape
    found = Posterior(
        log_likelihoods=np.zeros(blocks),
        priors=np.zeros(chain.table_start[-1], np.float32),
        carried=np.zeros((alleles * counts_copies, states), np.float32),
        pairs=np.zeros((blocks, 2), np.int64),
        pair_probabilities=np.zeros(blocks),
        switches=np.zeros((blocks, 2)),
        arrivals=np.zeros(states),
    )
    _forward(chain, observed, copying, later, is_wanted, found)
    return found
