"""The Li and Stephens model: each of a sample's two haplotypes is a mosaic of known ones, the states.

The hidden variable is a pair of states (i, j). A marker whose genotypes have the likelihoods L(a, b) emits

    e(i, j) = sum over a, b of P(a | i) P(b | j) L(a, b).

Over d bases at the rate r, both copies switch to one state with probability F (1 - exp(-r d)). Otherwise each switches
with probability 1 - exp(-(1 - F) r d). States are drawn by weight. F is the inbreeding, and a haploid has F = 1.
Copies switch only between blocks of a few markers. Every inner loop runs along a row, a vector at a time,
so its arrays come from `jit.floats`.
"""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import floats, inline, kernel, routine, view
from svweave.jit.floats import WIDTH, at_least, load, plus, store, times
from svweave.rolling import MULTIPLIER

NO_NEGATIVE_INDICES = True
# A product of two such values is still a normal float32; smaller ones would take the processor's slow path.
TINY = np.float32(1e-18)
# The gap before a window's first block
FAR = 1e30
_SLOTS = 256


class Chain(NamedTuple):
    """The markers of a window, and what each state has at them."""

    order: Array  # the markers, by position
    block_start: Array  # offsets into that order
    gaps: Array  # by block: bases from the one before
    allele_start: Array  # by marker: offsets into the rows of `emitted`
    table_start: Array  # by marker: offsets into any flat array of allele × allele tables
    emitted: Array  # allele × state: P(a | i)


class Observed(NamedTuple):
    """One sample's reads."""

    tables: Array  # L(a, b), at most 1 and never near 0
    is_seen: Array  # by marker; the others emit 1


class Copying(NamedTuple):
    switch_rate: float
    inbreeding: float
    weights: Array  # by state, summing to 1


class Switching(NamedTuple):
    """The probabilities, between two blocks, that no copy switches, a given one, both apart, and both together."""

    none: float
    one: float
    apart: float
    together: float


class Groups(NamedTuple):
    """States that are the same at some markers have the same e(i, j), which is worked out for their leader alone."""

    leaders: Array
    leader_of: Array  # by state; never a later one
    keys: Array  # by state: a hash of what it has at the markers
    by_slot: Array  # the last leader whose key fell there, of any markers
    diagonal: Array  # by leader
    row: Array  # scratch


@view
def make_groups(states: int) -> Groups:
    numbers = np.zeros((3, states), np.int64)
    return Groups(numbers[0], numbers[1], numbers[2], np.zeros(_SLOTS, np.int64), floats.row(states), floats.row(states))


@view
def markers_of(chain: Chain, block: int) -> Array:
    return chain.order[chain.block_start[block] : chain.block_start[block + 1]]


@view
def emitted_at(chain: Chain, marker: int) -> Array:
    return chain.emitted[chain.allele_start[marker] : chain.allele_start[marker + 1]]


@inline
def has_wanted(chain: Chain, is_wanted: Array, block: int) -> bool:
    found = False
    for marker in markers_of(chain, block):
        found |= is_wanted[marker]
    return found


@inline
def switching(copying: Copying, gap: float) -> Switching:
    events = copying.switch_rate * gap
    alone = -math.expm1(-events * (1 - copying.inbreeding))
    together = -copying.inbreeding * math.expm1(-events)
    rest = 1 - together
    return Switching(rest * (1 - alone) ** 2, rest * alone * (1 - alone), rest * alone**2, together)


@view
def with_room(copying: Copying) -> Copying:
    weights = floats.row(len(copying.weights))
    for state in range(len(weights)):
        weights[state] = copying.weights[state]
    return Copying(copying.switch_rate, copying.inbreeding, weights)


@routine
def weigh_rows(weights: Array, matrix: Array, sums: Array) -> None:
    """sums = weights @ matrix"""
    sums[:] = 0
    for row in range(len(matrix)):
        weight = weights[row]
        for at in range(0, len(matrix), WIDTH):
            store(sums, at, plus(load(sums, at), times(weight, load(matrix[row], at))))


@routine
def add_rows(matrix: Array, sums: Array) -> float:
    """Returns the sum of the whole matrix."""
    sums[:] = 0
    for row in range(len(matrix)):
        for at in range(0, len(matrix), WIDTH):
            store(sums, at, plus(load(sums, at), load(matrix[row], at)))
    total = 0.0
    for column in range(len(matrix)):
        total += sums[column]
    return total


@inline
def dot(one: Array, other: Array) -> float:
    total = 0.0
    for place in range(len(one)):
        total += one[place] * other[place]
    return total


@routine
def multiply(pairs: Array, factors: Array) -> None:
    for at in range(0, pairs.size, WIDTH):
        store(pairs, at, times(at_least(load(pairs, at), TINY), load(factors, at)))


@routine
def rescale(pairs: Array, total: float, scaled: Array) -> None:
    factor = np.float32(1 / total)
    for at in range(0, pairs.size, WIDTH):
        store(scaled, at, at_least(times(load(pairs, at), factor), TINY))


@routine
def fill(pairs: Array, value: float) -> None:
    for at in range(0, pairs.size, WIDTH):
        store(pairs, at, np.float32(value))


@routine
def _group_states(chain: Chain, observed: Observed, markers: Array, groups: Groups) -> int:
    """Returns the number of leaders. Groups that share a slot may be split, which only costs time."""
    keys, count = groups.keys, 0
    keys[:] = 0
    for marker in markers:
        emitted = emitted_at(chain, marker)
        for allele in range(len(emitted) * observed.is_seen[marker]):
            for state in range(len(keys)):
                keys[state] = (keys[state] + np.float32(emitted[allele, state]).view(np.int32)) * MULTIPLIER
    for state in range(len(keys)):
        slot = keys[state] >> 56 & _SLOTS - 1
        known = groups.by_slot[slot]
        is_known = (known < state) & (keys[known] == keys[state])
        groups.leader_of[state] = groups.by_slot[slot] = groups.leader_of[known] if is_known else state
        groups.leaders[count] = state
        count += not is_known
    return count


@inline
def _emit_row(emitted: Array, table: Array, one: int, groups: Groups, own: Array) -> float:
    """Multiply `own` by one marker's e(one, j) for two haplotypes, and return e(one, one)."""
    (alleles, states), row = emitted.shape, groups.row
    if alleles == 2:
        if_first = emitted[0, one] * table[0] + emitted[1, one] * table[2]
        gain = emitted[0, one] * table[1] + emitted[1, one] * table[3] - if_first
        for at in range(0, states, WIDTH):
            store(own, at, at_least(times(load(own, at), plus(if_first, times(gain, load(row, at)))), TINY))
        return if_first + gain * row[one]
    row[:] = 0
    for second in range(alleles):
        given = np.float32(0)
        for first in range(alleles):
            given += emitted[first, one] * table[first * alleles + second]
        for other in range(states):
            row[other] += given * emitted[second, other]
    for at in range(0, states, WIDTH):
        store(own, at, at_least(times(load(own, at), load(row, at)), TINY))
    return row[one]


@routine
def _emit(emitted: Array, table: Array, inbreeding: float, leaders: Array, groups: Groups, pairs: Array) -> None:
    alleles, states = emitted.shape
    for other in range(states):
        groups.row[other] = emitted[alleles - 1, other]
    for one in leaders:
        before, as_one = groups.diagonal[one], 0.0
        as_two = max(before * _emit_row(emitted, table, one, groups, pairs[one]), TINY)
        # Two copies of one state in an inbred sample are one haplotype, and differ from that state alike.
        for allele in range(alleles):
            as_one += emitted[allele, one] * table[allele * alleles + allele]
        groups.diagonal[one] = max((1 - inbreeding) * as_two + inbreeding * before * as_one, TINY)


@routine
def emissions(
    chain: Chain, observed: Observed, markers: Array, inbreeding: float, apart: float, groups: Groups, pairs: Array
) -> None:
    """Set `pairs` to the product of these markers' e(i, j), and where i is not j, of `apart`."""
    leaders = groups.leaders[: _group_states(chain, observed, markers, groups)]
    for one in leaders:
        groups.diagonal[one] = 1
        fill(pairs[one], apart)
    for marker in markers:
        if observed.is_seen[marker]:
            table = observed.tables[chain.table_start[marker] :]
            _emit(emitted_at(chain, marker), table, inbreeding, leaders, groups, pairs)
    # Backwards, so that a leader's row is copied before it gets its diagonal.
    for one in range(len(pairs) - 1, -1, -1):
        leader = groups.leader_of[one]
        for at in range(0, len(pairs), WIDTH):
            store(pairs[one], at, load(pairs[leader], at))
        pairs[one, one] = groups.diagonal[leader]


@inline
def emit_block(chain: Chain, observed: Observed, block: int, inbreeding: float, groups: Groups, pairs: Array) -> None:
    apart = 1.0 if inbreeding < 1 else float(TINY)
    emissions(chain, observed, markers_of(chain, block), inbreeding, apart, groups, pairs)


@routine
def step_forward(pairs: Array, firsts: Array, seconds: Array, copying: Copying, gap: float) -> None:
    """To the next block, and to a sum of 1. `firsts` and `seconds` are the sums of each row and of each column."""
    odds, weights, total = switching(copying, gap), copying.weights, 0.0
    for state in range(len(pairs)):
        total += firsts[state]
    kept = np.float32(odds.none / total)
    for one in range(len(pairs)):
        other_moves = np.float32(odds.one * firsts[one] / total + odds.apart * weights[one])
        one_moves = np.float32(odds.one * weights[one] / total)
        for at in range(0, len(pairs), WIDTH):
            if_one_stays = plus(times(kept, load(pairs[one], at)), times(other_moves, load(weights, at)))
            store(pairs[one], at, plus(if_one_stays, times(one_moves, load(seconds, at))))
        pairs[one, one] += odds.together * weights[one]


@routine
def _step_back(ahead: Array, copying: Copying, gap: float, moved: Array, behind: Array) -> None:
    odds, weights, joint = switching(copying, gap), copying.weights, 0.0
    weigh_rows(weights, ahead, moved)
    for state in range(len(ahead)):
        joint += weights[state] * ahead[state, state]
    apart = dot(weights, moved)
    scale = 1 / (apart + joint)
    kept, one_moves = np.float32(scale * odds.none), np.float32(scale * odds.one)
    for one in range(len(ahead)):
        rest = np.float32(scale * (odds.one * moved[one] + odds.apart * apart + odds.together * joint) + TINY)
        for at in range(0, len(ahead), WIDTH):
            if_other_stays = plus(times(kept, load(ahead[one], at)), times(one_moves, load(moved, at)))
            store(behind[one], at, plus(if_other_stays, rest))


@kernel
def backward(chain: Chain, observed: Observed, copying: Copying, is_wanted: Array) -> Array:
    """For each block with a wanted marker, state × state: in proportion to the likelihood of all later blocks."""
    blocks, states, left = len(chain.gaps), len(copying.weights), 0
    for block in range(blocks):
        left += has_wanted(chain, is_wanted, block)
    kept, squares, row = floats.squares(left, states), floats.squares(2, states), floats.row(states)
    later, ahead, groups = squares[0], squares[1], make_groups(states)
    fill(later, 1.0)
    for block in range(blocks - 1, -1, -1):
        if has_wanted(chain, is_wanted, block):
            left -= 1
            rescale(later, 1.0, kept[left])
        if not left:
            break
        emit_block(chain, observed, block, copying.inbreeding, groups, ahead)
        multiply(ahead, later)
        _step_back(ahead, copying, chain.gaps[block], row, later)
    return kept
