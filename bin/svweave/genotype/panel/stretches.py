"""One sample's markers of one ploidy in a window, ready for the copying model."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of
from svweave.genotype.panel.copying import Chain, Copying, Observed
from svweave.genotype.panel.markers import (
    AlleleCounts,
    Mutation,
    ReadErrors,
    SmallMarkers,
    counts_of,
    have_reads,
    markers_between,
    state_count,
)
from svweave.genotype.panel.selection import choose_states
from svweave.genotype.panel.windows import MAX_STATES, Ruler, Window, blocks_of
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.parameters import MODEL


class SiteMarker(NamedTuple):
    emitted: Array  # allele × state
    likelihood: Array | None  # allele × allele; None if its reads say nothing


class SiteMarkers(NamedTuple):
    """A sample's sites, by position. Each marker is made when its window needs it."""

    positions: Array
    ploidies: Array
    marker: Callable[[int], SiteMarker]


class PanelModel(NamedTuple):
    """How one sample copies the panel."""

    weights: Array  # of all states
    switch_rate: float = 1e-5
    inbreeding: float = 0.2
    mutation: Mutation = Mutation()
    read_errors: ReadErrors = ReadErrors()

    def copying(self, states: Array, ploidy: int) -> Copying:
        weights = self.weights[states] / self.weights[states].sum()
        return Copying(self.switch_rate, self.inbreeding if ploidy == 2 else 1.0, weights.astype(np.float32))


def make_chain(catalog: Catalog, small: SmallMarkers, site_positions: Array, emitted: Sequence[Array]) -> Chain:
    """The small variants are numbered first. `emitted` is theirs, and then each site's."""
    positions = np.append(small.positions, site_positions)
    order = np.argsort(positions, kind="stable")
    block_start, gaps = blocks_of(positions[order], order >= len(small.positions), catalog.reference.offsets)
    sizes = np.append(small.sizes, np.array([len(each) for each in emitted[1:]], np.int64))
    return Chain(order, block_start, gaps, offsets_of(sizes), offsets_of(sizes**2), concatenate(emitted, np.float32))


def make_observed(small: SmallMarkers, reads: Array, read_errors: ReadErrors, sites: Sequence[SiteMarker]) -> Observed:
    tables = [small.likelihoods(reads, read_errors, are_linked=True) + MODEL.stray_marker]
    for emitted, likelihood in sites:
        tables.append(
            np.ones(len(emitted) ** 2)
            if likelihood is None
            else likelihood.ravel() / likelihood.max() + MODEL.stray_site
        )
    is_seen = np.append(small.by_marker(reads) > 0, [each.likelihood is not None for each in sites]).astype(bool)
    return Observed(concatenate(tables, np.float32), is_seen)


def seen_on_contig(catalog: Catalog, positions: Array, observed: Observed) -> Array:
    """By marker: how many markers of its contig have reads."""
    contigs = np.searchsorted(catalog.reference.offsets, positions, "right")
    return np.asarray(np.bincount(contigs, observed.is_seen)[contigs])


class Stretch:
    def __init__(
        self, catalog: Catalog, ploidy: int, small: SmallMarkers, reads: Array, sites: SiteMarkers, numbers: Array
    ) -> None:
        """`numbers` says which of the sample's sites it has."""
        self.catalog, self.ploidy, self.small, self.reads = catalog, ploidy, small, reads
        self.site_numbers, self.site_positions = numbers, sites.positions[numbers]
        self.sites = [sites.marker(number) for number in numbers.tolist()]
        self.positions, self.states = np.append(small.positions, self.site_positions), np.arange(state_count(catalog))
        if len(self.states) > MAX_STATES and ploidy <= 2:
            self.states = choose_states(small, reads, self.site_positions, self.sites, ploidy)

    def chain(self, mutation: Mutation) -> Chain:
        emitted = [self.small.emitted(mutation, self.states), *(each.emitted[:, self.states] for each in self.sites)]
        return make_chain(self.catalog, self.small, self.site_positions, emitted)

    def ready(self, model: PanelModel) -> tuple[Chain, Observed, Copying]:
        observed = make_observed(self.small, self.reads, model.read_errors, self.sites)
        return self.chain(model.mutation), observed, model.copying(self.states, self.ploidy)


class PanelSample(NamedTuple):
    """What the model needs of a sample."""

    catalog: Catalog
    allele_counts: AlleleCounts
    ploidies_at: Callable[[Array], Array]
    sites: SiteMarkers

    def ruler(self) -> Ruler:
        return Ruler(self.catalog.small.starts, self.sites.positions, (0, len(self.catalog.reference) + 1))

    def stretches(
        self, window: Window, ploidies: Sequence[int] = (1, 2), with_unseen: bool = False
    ) -> Iterator[Stretch]:
        catalog, sites = self.catalog, self.sites
        chosen = markers_between(catalog, window.start, window.end)
        counts = counts_of(catalog, self.allele_counts, chosen)
        if not with_unseen:
            chosen = chosen[have_reads(catalog, chosen, *counts)]
        small_ploidies = self.ploidies_at(catalog.small.starts[chosen])
        numbers = np.arange(*np.searchsorted(sites.positions, [window.start, window.end]))
        for ploidy in ploidies:
            own_small, own_sites = chosen[small_ploidies == ploidy], numbers[sites.ploidies[numbers] == ploidy]
            if len(own_small) or len(own_sites):
                small = SmallMarkers(catalog, own_small)
                yield Stretch(catalog, ploidy, small, small.reads(*counts), sites, own_sites)
        catalog.release()
