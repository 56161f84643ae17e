"""A cohort's evidence, a window at a time."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, sorted_unique
from svweave.genotype.evidence_folder import PROBABILITIES, SampleEvidence, genome_parts, part_records
from svweave.genotype.panel.copying import Chain, Observed
from svweave.genotype.panel.markers import SmallMarkers, markers_between, state_count
from svweave.genotype.panel.selection import choose_states
from svweave.genotype.panel.site_tables import SiteTable
from svweave.genotype.panel.stretches import PanelModel, SiteMarker, make_chain, make_observed
from svweave.genotype.panel.windows import BLOCK_MARKERS, MAX_STATES, Ruler, Window, core_blocks
from svweave.genotype.site.catalog import Catalog
from svweave.joint.sites import CohortSite, cohort_site

# A window has no more markers × samples, which take about 100 bytes each, unless it would get too short.
MAX_CELLS, MIN_BLOCKS = 12_000_000, 150


class Cohort:
    def __init__(self, catalog: Catalog, members: Sequence[SampleEvidence]) -> None:
        self.catalog, self.members, self.parts = catalog, members, genome_parts(catalog)
        self.states = state_count(catalog)
        self.models = [self._own_model(member) for member in members]

    def _own_model(self, member: SampleEvidence) -> PanelModel:
        """Without a panel, a sample's haplotypes are all wild."""
        if member.model and len(member.model.weights) == self.states:
            return member.model
        return PanelModel(np.append(np.full(self.states - 1, 1e-3 / self.states), 1))

    def ruler(self, part: int) -> Ruler:
        starts = sorted_unique(concatenate([member.site_starts(part) for member in self.members], np.int64))
        contigs, offsets = self.parts[part], self.catalog.reference.offsets
        end = int(offsets[contigs.stop]) + (part == len(self.parts) - 1)
        return Ruler(self.catalog.small.starts, starts, (int(offsets[contigs.start]), end))

    def windows(self, part: int, learned: int) -> list[Window]:
        for member in self.members:
            member.check(part)
        most = max(MIN_BLOCKS, MAX_CELLS // BLOCK_MARKERS // len(self.members))
        states = self.states if self.states > MAX_STATES else min(self.states + learned, MAX_STATES)
        return self.ruler(part).windows(min(most, core_blocks(states)))


class Strand(NamedTuple):
    """One sample's markers of one ploidy. It is blind to the window's others."""

    sample: int
    ploidy: int
    is_own: Array  # by marker
    observed: Observed
    states: Array  # of the panel


class CohortWindow:
    """Markers are numbered as in a chain: the small variants, and then the sites."""

    def __init__(self, cohort: Cohort, part: int, window: Window) -> None:
        catalog, self.cohort, self.window = cohort.catalog, cohort, window
        records, chosen = part_records(catalog, cohort.parts[part]), markers_between(catalog, window.start, window.end)
        # An insertion at the very end of a contig has the position of the next one's start.
        own = catalog.small.records[chosen]
        self.small = small = SmallMarkers(catalog, chosen[(records.start <= own) & (own < records.stop)])
        alleles = small.first_alleles - catalog.variants.first_allele(records.start)
        self.reads = [small.usable(member.counts(part, alleles)).astype(np.uint8) for member in cohort.members]
        self.sites = self._sites(part)
        self.site_positions = np.array([site.start for site in self.sites], np.int64)
        self.positions = np.append(small.positions, self.site_positions)

    def _sites(self, part: int) -> list[CohortSite]:
        found: dict[bytes, dict[int, SiteTable]] = {}
        for sample, member in enumerate(self.cohort.members):
            for table in member.sites(part, self.window.start, self.window.end):
                found.setdefault(table.records.tobytes(), {})[sample] = table
        sites = (cohort_site(self.cohort.catalog, tables, len(self.reads)) for tables in found.values())
        return sorted(sites, key=lambda site: (site.start, site.records.tolist()))

    @cached_property
    def layout(self) -> Chain:
        """Without any states."""
        rows = [len(self.small.carriers), *(len(site.alleles) for site in self.sites)]
        return make_chain(self.cohort.catalog, self.small, self.site_positions, [np.zeros((each, 0)) for each in rows])

    def strands(self, sample: int) -> list[Strand]:
        cohort, small, found = self.cohort, self.small, []
        ploidies = cohort.members[sample].settings.ploidies_at(cohort.catalog.reference, small.positions)
        ploidies = np.append(ploidies, [site.ploidies[sample] for site in self.sites])
        for ploidy in (each for each in (1, 2) if each in ploidies):
            is_own = ploidies == ploidy
            reads, markers = self.reads[sample] * is_own[small.row_marker].astype(float), []
            for site in self.sites:
                is_seen = (
                    site.ploidies[sample] == ploidy and not site.is_settled[sample] and site.likelihoods[sample].any()
                )
                markers.append(SiteMarker(site.emitted, PROBABILITIES[site.likelihoods[sample]] if is_seen else None))
            states = np.arange(cohort.states)
            if cohort.states > MAX_STATES:
                states = choose_states(small, reads, self.site_positions, markers, ploidy)
            observed = make_observed(small, reads, cohort.models[sample].read_errors, markers)
            found.append(Strand(sample, ploidy, is_own, observed, states))
        return found
