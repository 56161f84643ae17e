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
from svweave.jit import floats, inline, routine, view
from svweave.jit.floats import WIDTH, at_least, load, plus, store, times

NO_NEGATIVE_INDICES = True
# A product of two such values is still a normal float32; smaller ones would take the processor's slow path.
TINY = np.float32(1e-18)
# The gap before a window's first block
FAR = 1e30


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
def step_back(ahead: Array, copying: Copying, gap: float, moved: Array, behind: Array) -> None:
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
