"""What some markers of the copying model emit together, for every pair of states."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.copying import TINY, Chain, Observed, emitted_at, fill, markers_of
from svweave.jit import floats, inline, routine, view
from svweave.jit.floats import WIDTH, at_least, load, plus, store, times
from svweave.rolling import MULTIPLIER

NO_NEGATIVE_INDICES = True
_SLOTS = 256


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
    numbers, by_slot = np.zeros((3, states), np.int64), np.zeros(_SLOTS, np.int64)
    return Groups(numbers[0], numbers[1], numbers[2], by_slot, floats.row(states), floats.row(states))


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
    """Multiply `own` by one marker's e(one, j) for two haplotypes, and return e(one, one).

    Where there are two alleles, `groups.row` holds the second's row of `emitted`.
    """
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
def _emit_marker(emitted: Array, table: Array, inbreeding: float, leaders: Array, groups: Groups, pairs: Array) -> None:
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
def emit(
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
            _emit_marker(emitted_at(chain, marker), table, inbreeding, leaders, groups, pairs)
    # Backwards, so that a leader's row is copied before it gets its diagonal.
    for one in range(len(pairs) - 1, -1, -1):
        leader = groups.leader_of[one]
        for at in range(0, len(pairs), WIDTH):
            store(pairs[one], at, load(pairs[leader], at))
        pairs[one, one] = groups.diagonal[leader]


@inline
def emit_block(chain: Chain, observed: Observed, block: int, inbreeding: float, groups: Groups, pairs: Array) -> None:
    apart = 1.0 if inbreeding < 1 else float(TINY)
    emit(chain, observed, markers_of(chain, block), inbreeding, apart, groups, pairs)
