"""The Li and Stephens model: each of the sample's haplotypes is a mosaic of the panel's.

For each site the model runs inwards from both sides over the nearest markers, on the few panel
haplotypes that fit those markers best. Time is therefore linear in the size of the panel.
"""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel, routine

MAX_STATES = 16
MARKERS_PER_SIDE = 200
# The chance that a marker is not as the copied haplotypes have it, since the sample is only related to them.
MISMATCH = 0.02


class Markers(NamedTuple):
    """Variants with reads, sorted by position. The reference is one more haplotype, after the panel's."""

    position: Array
    row: Array  # in `codes`; or, as ~row, in `wide`
    codes: Array  # as a `Panel` packs them
    wide: Array  # row × haplotype, for sites and for variants with many alleles
    # A marker with n alleles has an (n + 1) × (n + 1) table of likelihoods; the last row stands for a missing allele.
    size: Array
    table_start: Array
    tables: Array


class Copying(NamedTuple):
    switch_rate: float  # for each base
    weights: Array  # how often each haplotype is copied


@kernel
def small_variant_tables(
    counts: Array, read_error: float, count_start: Array, sizes: Array, table_start: Array, shares: Array
) -> Array:
    """Genotype likelihoods from the reads on each allele, scaled so that the best is 1.

    A marker counts by its share.
    """
    tables = np.zeros(table_start[-1], np.float32)
    right, half, wrong = math.log(1 - read_error), math.log(0.5), math.log(read_error)
    for marker in range(len(sizes)):
        alleles = sizes[marker] - 1
        reads = counts[count_start[marker] : count_start[marker] + alleles]
        table = tables[table_start[marker] : table_start[marker + 1]]
        best = -np.inf
        for one in range(alleles):
            for other in range(alleles):
                gain = reads[one] * (right - wrong) if one == other else (reads[one] + reads[other]) * (half - wrong)
                table[one * sizes[marker] + other] = gain * shares[marker]
                best = max(best, gain * shares[marker])
        for one in range(alleles):
            for other in range(alleles):
                table[one * sizes[marker] + other] = math.exp(table[one * sizes[marker] + other] - best)
    return tables


@kernel
def fill_missing(markers: Markers) -> None:
    """A missing allele may be any."""
    for marker in range(len(markers.size)):
        size, table = markers.size[marker], markers.tables[markers.table_start[marker] :]
        last = size - 1
        for one in range(last):
            for other in range(last):
                table[one * size + last] += table[one * size + other] / last
            table[last * size + one] = table[one * size + last]
            table[last * size + last] += table[one * size + last] / last


@inline
def _allele(markers: Markers, marker: int, haplotype: int) -> int:
    if haplotype == markers.wide.shape[1]:
        return 0
    row = markers.row[marker]
    if row >= 0:
        code = markers.codes[row, haplotype >> 2] >> 2 * (haplotype & 3) & 3
        return code if code < 3 else markers.size[marker] - 1
    allele = markers.wide[~row, haplotype]
    return allele if allele >= 0 else markers.size[marker] - 1


@kernel
def allele_reads(markers: Markers, window: Array, weights: Array) -> tuple[Array, Array]:
    """For markers whose tables hold counts: each allele's, weighted; and as haplotype × allele, who has it."""
    alleles = 0
    for marker in window:
        alleles += markers.size[marker] - 1
    counts, agrees, place = np.zeros(alleles), np.zeros((markers.wide.shape[1] + 1, alleles)), 0
    for step in range(len(window)):
        marker = window[step]
        missing = markers.size[marker] - 1
        for allele in range(missing):
            counts[place] = weights[step] * markers.tables[markers.table_start[marker] + allele]
            for haplotype in range(len(agrees)):
                own = _allele(markers, marker, haplotype)
                agrees[haplotype, place] = 1 / missing if own == missing else 1.0 * (own == allele)
            place += 1
    return counts, agrees


@kernel
def choose_states(markers: Markers, window: Array) -> Array:
    """Half the states fit the window best on their own; the rest best complement the first of them."""
    count = markers.wide.shape[1] + 1
    if count <= MAX_STATES:
        return np.arange(count)
    states, is_taken = np.zeros(MAX_STATES, np.int64), np.zeros(count, np.bool_)
    by_allele = np.zeros(markers.size[window].max() if len(window) else 0)
    for half in range(2):
        scores = np.zeros(count)
        for marker in window:
            size, table = markers.size[marker], markers.tables[markers.table_start[marker] :]
            partner = _allele(markers, marker, states[0]) if half else size - 1
            for allele in range(size):
                by_allele[allele] = math.log(MISMATCH + table[allele * size + partner])
            for haplotype in range(count):
                scores[haplotype] += by_allele[_allele(markers, marker, haplotype)]
        for state in range(half * MAX_STATES // 2, (half + 1) * MAX_STATES // 2):
            best = -1
            for haplotype in range(count):
                if not is_taken[haplotype] and (best < 0 or scores[haplotype] > scores[best]):
                    best = haplotype
            states[state], is_taken[best] = best, True
    return states


@routine
def _switch(pairs: Array, weights: Array, chance: float, copies: int, sums: Array) -> None:
    """Each copy leaves its haplotype with this chance, for one drawn by weight. `pairs` is symmetric and sums to 1."""
    count, stay = len(weights), 1 - chance
    for one in range(count):
        sums[one] = 0.0
        for other in range(count):
            sums[one] += pairs[one, other]
    for one in range(count):
        if copies == 1:
            pairs[one, one] = stay * pairs[one, one] + chance * weights[one]
            continue
        for other in range(count):
            moved_one = sums[one] * weights[other] + sums[other] * weights[one]
            pairs[one, other] = (
                stay * (stay * pairs[one, other] + chance * moved_one) + chance * chance * weights[one] * weights[other]
            )


@kernel
def approach(
    markers: Markers, path: Array, position: int, states: Array, model: Copying, copies: int
) -> tuple[Array, float]:
    """The chance of each pair of states at `position`, after the markers on `path`; and their log likelihood."""
    count = len(states)
    weights, sums, alleles = np.empty(count), np.empty(count), np.empty(count, np.int64)
    total = 0.0
    for state in range(count):
        total += model.weights[states[state]]
    for state in range(count):
        weights[state] = model.weights[states[state]] / total
    pairs, log_likelihood = np.zeros((count, count)), 0.0
    _switch(pairs, weights, 1.0, copies, sums)
    for step in range(len(path)):
        marker = path[step]
        size, table = markers.size[marker], markers.tables[markers.table_start[marker] :]
        for state in range(count):
            alleles[state] = _allele(markers, marker, states[state])
        total = 0.0
        for one in range(count):
            for other in range(count):
                pairs[one, other] *= MISMATCH + (1 - MISMATCH) * table[alleles[one] * size + alleles[other]]
                total += pairs[one, other]
        for one in range(count):
            for other in range(count):
                pairs[one, other] *= 1 / total
        log_likelihood += math.log(total)
        distance = abs(
            (markers.position[path[step + 1]] if step + 1 < len(path) else position) - markers.position[marker]
        )
        _switch(pairs, weights, 1 - math.exp(-model.switch_rate * (distance + 1)), copies, sums)
    return pairs, log_likelihood
