"""Small variants as markers: what each state has at them, and what a sample's reads say.

The states are the panel's haplotypes, the reference, and last a wild one that is missing everywhere. That one stands
for a haplotype like none of the others. A marker has a row for each allele, and one more if a state has deleted it.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of, owners, ranges
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.parameters import MODEL
from svweave.jit import kernel

NO_NEGATIVE_INDICES = True
# A record with more alleles is called from its reads alone.
MAX_MARKER_ALLELES = 64
MISSING = -1
# An allele that no state has counts as so many, for a state that is missing.
_UNSEEN_CARRIERS = 0.2
# From a range of records to the reads on each of their alleles, or -1
AlleleCounts = Callable[[range], Array]


class Mutation(NamedTuple):
    """The probabilities that a haplotype has another allele than the state that it copies."""

    substitution: float = 1e-3
    indel: float = 1e-2  # these recur, and one change may be spelled as two records
    # A rare allele may be younger than their common ancestor. This is divided by the square of its carriers.
    private: float = 0.1
    unseen: float = 1e-2  # for each allele that no state has


class ReadErrors(NamedTuple):
    """At a noisy marker far more reads show another allele, as where they end inside an indel's repeat."""

    usual: float = 3e-3  # the probability that a read shows another allele
    noisy_substitutions: float = 3e-3  # the share of such markers
    noisy_indels: float = 0.2


def state_count(catalog: Catalog) -> int:
    return catalog.variants.panel.width + 2


def with_further_states(alleles: Array) -> Array:
    """Anything × panel haplotype, with the reference's and the wild state's columns."""
    return np.column_stack(
        [alleles, np.zeros(len(alleles), alleles.dtype), np.full(len(alleles), MISSING, alleles.dtype)]
    )


def deleted_states(catalog: Catalog, positions: Array) -> Array:
    """Position × state, for sorted positions: whether that state has a deletion over it."""
    is_deleted, deletions = np.zeros((len(positions), state_count(catalog)), bool), catalog.deletions
    if len(positions):
        near = np.flatnonzero((deletions.starts <= positions[-1]) & (deletions.ends > positions[0]))
        firsts, ends = np.searchsorted(positions, [deletions.starts[near], deletions.ends[near]])
        near, firsts, ends = (each[firsts < ends] for each in (near, firsts, ends))
        carriers = catalog.variants.panel.alleles(deletions.records[near]) == deletions.alleles[near, None]
        for first, end, has_it in zip(firsts.tolist(), ends.tolist(), carriers, strict=True):
            is_deleted[first:end, : len(has_it)] |= has_it
    return is_deleted


@kernel
def _count_carriers(alleles: Array, allele_start: Array) -> Array:
    carriers = np.zeros(allele_start[-1])
    for marker in range(len(alleles)):
        for allele in alleles[marker]:
            if allele != MISSING:
                carriers[allele_start[marker] + allele] += 1
    return carriers


@kernel
def _by_state(
    alleles: Array, states: Array, allele_start: Array, changes: Array, frequencies: Array, emitted: Array
) -> None:
    first, by_own = 0, np.empty(len(frequencies) + 1, np.float32)
    for marker in range(len(alleles)):
        size = allele_start[marker + 1] - allele_start[marker]
        for allele in range(size):
            row = allele_start[marker] + allele
            by_own[0] = frequencies[row]
            for own in range(size):
                by_own[own - MISSING] = changes[first + own * size + allele]
            for state in range(len(states)):
                emitted[row, state] = by_own[alleles[marker, states[state]] - MISSING]
        first += size * size


@kernel
def _by_own_allele(alleles: Array, states: Array, allele_start: Array, carried: Array, copies: Array) -> None:
    first = 0
    for marker in range(len(alleles)):
        size = allele_start[marker + 1] - allele_start[marker]
        for allele in range(size):
            for state in range(len(states)):
                own = alleles[marker, states[state]]
                if own != MISSING:
                    copies[first + own * size + allele] += carried[allele_start[marker] + allele, state]
        first += size * size


class SmallMarkers:
    """Tables are flat: each marker has a cell for every ordered pair of its rows."""

    def __init__(self, catalog: Catalog, chosen: Array) -> None:
        """`chosen` are numbers in the catalog's list of small variants."""
        variants, self.chosen = catalog.variants, chosen
        self.records, self.positions = catalog.small.records[chosen], catalog.small.starts[chosen].astype(np.int64)
        self.allele_counts = (variants.alt_start[self.records + 1] - variants.alt_start[self.records] + 1).astype(
            np.int64
        )
        alts = ranges(variants.alt_start[self.records], self.allele_counts - 1)
        changes = (
            variants.sequence_start[alts + 1]
            - variants.sequence_start[alts]
            - (variants.end[alts] - variants.start[alts])
        )
        self.is_indel = np.bincount(owners(offsets_of(self.allele_counts - 1)), changes != 0, len(chosen)) > 0
        is_deleted = deleted_states(catalog, self.positions)
        self.alleles = with_further_states(variants.panel.alleles(self.records))  # marker × state
        self.sizes = self.allele_counts + (has_deleted := is_deleted.any(axis=1))
        deleted = np.flatnonzero(has_deleted)
        self.alleles[deleted] = np.where(is_deleted[deleted], self.allele_counts[deleted, None], self.alleles[deleted])
        self.allele_start, self.table_start = offsets_of(self.sizes), offsets_of(self.sizes**2)

        # By row
        self.row_marker = owners(self.allele_start)
        numbers = np.arange(len(self.row_marker)) - self.allele_start[self.row_marker]
        self.is_deleted = numbers == self.allele_counts[self.row_marker]
        self.written = numbers * ~self.is_deleted  # a copy that a deletion has taken is written as the reference allele
        self.first_alleles = variants.first_allele(self.records)[self.row_marker] + self.written
        self.carriers = _count_carriers(self.alleles, self.allele_start)
        self.frequencies = self._shares(self.carriers + _UNSEEN_CARRIERS)

        # By cell
        self.cell_marker = owners(self.table_start)
        first, second = divmod(
            np.arange(self.table_start[-1]) - self.table_start[self.cell_marker], self.sizes[self.cell_marker]
        )
        self.first, self.second = (each + self.allele_start[self.cell_marker] for each in (first, second))

    def by_marker(self, by_row: Array) -> Array:
        return np.bincount(self.row_marker, by_row, len(self.records))

    def _shares(self, by_row: Array) -> Array:
        return np.asarray(by_row / self.by_marker(by_row)[self.row_marker])

    @cached_property
    def exposures(self) -> Array:
        """`Mutation` term × cell: its factor in the probability that the first allele turns into the second."""
        own, other = self.carriers[self.first], self.carriers[self.second]
        share = other / np.maximum(self.by_marker(self.carriers)[self.cell_marker] - own, 1)
        unseen = (other == 0) / np.maximum(self.by_marker(self.carriers == 0), 1)[self.cell_marker]
        is_indel = self.is_indel[self.cell_marker]
        terms = [share * ~is_indel, share * is_indel, share / np.maximum(own, 1) ** 2, unseen]
        return np.asarray(np.stack(terms) * (self.first != self.second))

    def emitted(self, mutation: Mutation, states: Array) -> Array:
        """Row × state."""
        changes = np.array(mutation) @ self.exposures
        changes[self.first == self.second] = 1 - np.bincount(self.first, changes, len(self.carriers))
        emitted = np.empty((len(self.carriers), len(states)), np.float32)
        _by_state(self.alleles, states, self.allele_start, changes, self.frequencies, emitted)
        return emitted

    def copies_by_cell(self, carried: Array, states: Array) -> Array:
        """From row × state, the copies whose state has the first allele while they have the second."""
        copies = np.zeros(len(self.first))
        _by_own_allele(self.alleles, states, self.allele_start, carried, copies)
        return copies

    def reads(self, counts: Array, first_allele: int) -> Array:
        """By row, from the counts of the graph's alleles from `first_allele` on."""
        return self.usable(counts[self.first_alleles - first_allele])

    def usable(self, reads: Array) -> Array:
        """By row. A marker has none if any of its alleles cannot be told."""
        return np.asarray(reads * (~self.is_deleted & (self.by_marker(reads < 0) == 0)[self.row_marker]), float)

    def agreeing_reads(self, reads: Array) -> Array:
        """By cell."""
        return np.asarray(reads[self.first] + reads[self.second] * (self.first != self.second))

    def _shares_of_fragments(self, is_seen: Array) -> Array:
        """A fragment comes from one of two copies, which halves its likelihood once and not at each heterozygote."""
        heterozygosity = (1 - self.by_marker(self.frequencies**2)) * is_seen
        sums, reach = np.append(0, np.cumsum(heterozygosity)), MODEL.shared_reads_distance
        near = sums[np.searchsorted(self.positions, self.positions + reach, "right")]
        return np.asarray(
            1 / (1 + near - sums[np.searchsorted(self.positions, self.positions - reach)] - heterozygosity)
        )

    def likelihoods_by_noise(self, reads: Array, errors: ReadErrors, are_linked: bool = False) -> Array:
        """2 × cell: if the marker is a usual one, and if noisy. Those that `are_linked` will be multiplied together."""
        markers, totals, agreeing = self.cell_marker, self.by_marker(reads), self.agreeing_reads(reads)
        lost = self.is_deleted[self.first].astype(np.int8) + self.is_deleted[self.second]
        is_heterozygous, others = (self.first != self.second) & (lost == 0), (self.allele_counts - 1)[markers]
        halved = math.log(2) * agreeing * is_heterozygous
        if are_linked:
            halved *= self._shares_of_fragments(totals > 0)[markers]
        rates = np.array([[errors.usual], [MODEL.noisy_error]])
        # Where both copies are deleted, reads come from elsewhere, and may have any allele.
        fits = (totals[markers] - agreeing) * np.log(np.where(lost == 2, 0.5, rates) / others) - halved
        fits += agreeing * np.log1p(rates * (is_heterozygous / others - 1))
        noisy = np.where(self.is_indel, errors.noisy_indels, errors.noisy_substitutions)
        fits += np.log([1 - noisy, noisy])[:, markers]
        return np.asarray(np.exp(fits - np.maximum.reduceat(fits.max(axis=0), self.table_start[:-1])[markers]))

    def likelihoods(self, reads: Array, errors: ReadErrors, are_linked: bool = False) -> Array:
        """By cell; the best is about 1."""
        return np.asarray(self.likelihoods_by_noise(reads, errors, are_linked).sum(axis=0))


def markers_between(catalog: Catalog, start: int, end: int) -> Array:
    """Numbers in the catalog's list of small variants."""
    chosen, alt_start = np.arange(*np.searchsorted(catalog.small.starts, [start, end])), catalog.variants.alt_start
    records = catalog.small.records[chosen]
    return chosen[alt_start[records + 1] - alt_start[records] < MAX_MARKER_ALLELES]


def counts_of(catalog: Catalog, allele_counts: AlleleCounts, chosen: Array) -> tuple[Array, int]:
    """Counts that cover these markers' alleles, and the number of the first allele."""
    records = catalog.small.records[chosen]
    span = range(int(records.min()), int(records.max()) + 1) if len(records) else range(0)
    return allele_counts(span), int(catalog.variants.first_allele(span.start))


def have_reads(catalog: Catalog, chosen: Array, counts: Array, first_allele: int) -> Array:
    records, sums = catalog.small.records[chosen], offsets_of(counts > 0)
    first, end = (catalog.variants.first_allele(records + each) - first_allele for each in (0, 1))
    return np.asarray(sums[end] > sums[first])
