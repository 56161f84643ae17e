"""The Li and Stephens model: each of a sample's two haplotypes is a mosaic of known ones, the states.

The hidden variable is a pair of states (i, j). A marker whose genotypes have the likelihoods L(a, b) emits

    e(i, j) = sum over a, b of P(a | i) P(b | j) L(a, b).

Over d bases at the rate r, both copies switch to one state with probability F (1 - exp(-r d)). Otherwise each switches
with probability 1 - exp(-(1 - F) r d). States are drawn by weight. F is the inbreeding, and a haploid has F = 1.
Copies switch only between blocks of a few markers. Every inner loop runs along a row, so that it is vectorised.
"""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel, routine, view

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


@routine
def weigh_rows(weights: Array, matrix: Array, sums: Array) -> None:
    """sums = weights @ matrix"""
    for column in range(len(sums)):
        sums[column] = 0
    for row in range(len(matrix)):
        weight = weights[row]
        for column in range(len(sums)):
            sums[column] += weight * matrix[row, column]


@routine
def add_rows(matrix: Array, sums: Array) -> float:
    """Returns the sum of the whole matrix."""
    for column in range(len(sums)):
        sums[column] = 0
    for row in range(len(matrix)):
        for column in range(len(sums)):
            sums[column] += matrix[row, column]
    total = 0.0
    for column in range(len(sums)):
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
    for row in range(len(pairs)):
        for column in range(len(pairs)):
            pairs[row, column] = max(pairs[row, column], TINY) * factors[row, column]


@routine
def rescale(pairs: Array, total: float, scaled: Array) -> None:
    factor = np.float32(1 / total)
    for row in range(len(pairs)):
        for column in range(len(pairs)):
            scaled[row, column] = max(pairs[row, column] * factor, TINY)


@routine
def fill(pairs: Array, value: float) -> None:
    for row in range(len(pairs)):
        for column in range(len(pairs)):
            pairs[row, column] = value


@routine
def emit(emitted: Array, table: Array, inbreeding: float, row: Array, pairs: Array) -> None:
    """Multiply `pairs` by one marker's e(i, j). `emitted` and `table` are that marker's; `row` is scratch."""
    alleles = len(emitted)
    for one in range(len(pairs)):
        before, as_one = pairs[one, one], 0.0
        if alleles == 2:
            if_first = emitted[0, one] * table[0] + emitted[1, one] * table[2]
            gain = emitted[0, one] * table[1] + emitted[1, one] * table[3] - if_first
            for other in range(len(pairs)):
                pairs[one, other] = max(pairs[one, other] * (if_first + gain * emitted[1, other]), TINY)
        else:
            row[:] = 0
            for second in range(alleles):
                given = np.float32(0)
                for first in range(alleles):
                    given += emitted[first, one] * table[first * alleles + second]
                for other in range(len(pairs)):
                    row[other] += given * emitted[second, other]
            for other in range(len(pairs)):
                pairs[one, other] = max(pairs[one, other] * row[other], TINY)
        # Two copies of one state in an inbred sample are one haplotype, and differ from that state alike.
        for allele in range(alleles):
            as_one += emitted[allele, one] * table[allele * alleles + allele]
        pairs[one, one] = max((1 - inbreeding) * pairs[one, one] + inbreeding * before * as_one, TINY)


@routine
def emit_block(chain: Chain, observed: Observed, block: int, inbreeding: float, row: Array, pairs: Array) -> None:
    """Set `pairs` to the product of the block's e(i, j)."""
    fill(pairs, 1.0 if inbreeding < 1 else float(TINY))
    for state in range(len(pairs)):
        pairs[state, state] = 1
    for marker in markers_of(chain, block):
        if observed.is_seen[marker]:
            emit(emitted_at(chain, marker), observed.tables[chain.table_start[marker] :], inbreeding, row, pairs)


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
        for other in range(len(pairs)):
            pairs[one, other] = kept * pairs[one, other] + other_moves * weights[other] + one_moves * seconds[other]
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
        for other in range(len(ahead)):
            behind[one, other] = kept * ahead[one, other] + one_moves * moved[other] + rest


@kernel
def backward(chain: Chain, observed: Observed, copying: Copying, is_wanted: Array) -> Array:
    """For each block with a wanted marker, state × state: in proportion to the likelihood of all later blocks."""
    blocks, states, left = len(chain.gaps), len(copying.weights), 0
    for block in range(blocks):
        left += has_wanted(chain, is_wanted, block)
    kept, row = np.empty((left, states, states), np.float32), np.empty(states, np.float32)
    later, ahead = np.ones((states, states), np.float32), np.empty((states, states), np.float32)
    for block in range(blocks - 1, -1, -1):
        if has_wanted(chain, is_wanted, block):
            left -= 1
            rescale(later, 1.0, kept[left])
        if not left:
            break
        emit_block(chain, observed, block, copying.inbreeding, row, ahead)
        multiply(ahead, later)
        _step_back(ahead, copying, chain.gaps[block], row, later)
    return kept
