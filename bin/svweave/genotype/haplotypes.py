"""The panel model's second pass, once the SVs are called: every small variant's genotype, and the phase of all."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.writer import phreds
from svweave.genotype.inference import Panel
from svweave.genotype.panel.imputation import Imputed, impute, impute_polyploid
from svweave.genotype.panel.markers import Mutation, state_count
from svweave.genotype.panel.mixture import MARKERS_PER_SIDE, PanelMixture
from svweave.genotype.panel.phasing import Called, Joiner, Phases, marker_keys, phase
from svweave.genotype.panel.posterior import backward, forward
from svweave.genotype.panel.site_tables import NOT_CALLED, SiteTable, emitted_sets, state_alleles
from svweave.genotype.panel.stretches import PanelModel, PanelSample, SiteMarker, SiteMarkers, Stretch, seen_on_contig
from svweave.genotype.panel.windows import Window, core_blocks
from svweave.genotype.settings import Settings
from svweave.genotype.site.catalog import Catalog
from svweave.progress import tracked
from svweave.workers import forked_stream

UNPHASED = -1


class SmallCalls(NamedTuple):
    """By record, as compact as they are written."""

    genotypes: Array  # record × copy, in the order of their phase; -1 where not imputed, and beyond the ploidy
    genotype_qualities: Array
    tenths_of_quality: Array
    phase_qualities: Array
    thousandths_of_dosage: Array  # by allele


class Haplotypes(NamedTuple):
    small: SmallCalls
    # By site
    is_swapped: Array
    phase_qualities: Array


class _Part(NamedTuple):
    """One stretch's results. Markers are numbered as in its chain: the small variants, and then the sites."""

    window: Window
    records: Array
    dosage_alleles: Array  # of the graph, by row; -1 for the row of a deletion
    row_marker: Array
    site_numbers: Array
    positions: Array
    imputed: Imputed
    genotypes: Array
    phases: Phases | None


def _site_marker(catalog: Catalog, table: SiteTable) -> SiteMarker:
    by_state = state_alleles(catalog, table.records, table.start, table.end)
    return SiteMarker(
        emitted_sets(table.alleles, by_state), None if table.called[0] == NOT_CALLED else table.likelihood
    )


def site_markers(catalog: Catalog, sites: Sequence[SiteTable]) -> SiteMarkers:
    """`sites` are sorted by their starts."""
    starts, ploidies = np.array([(each.start, each.ploidy) for each in sites], np.int64).reshape(-1, 2).T
    return SiteMarkers(starts, ploidies, lambda number: _site_marker(catalog, sites[number]))


def _part(window: Window, stretch: Stretch, imputed: Imputed, genotypes: Array, phases: Phases | None) -> _Part:
    small = stretch.small
    alleles, positions = np.where(small.is_deleted, -1, small.first_alleles), stretch.positions
    return _Part(
        window, small.records, alleles, small.row_marker, stretch.site_numbers, positions, imputed, genotypes, phases
    )


def _copied(window: Window, stretch: Stretch, model: PanelModel, sites: Sequence[SiteTable], phases: bool) -> _Part:
    (chain, observed, copying), small = stretch.ready(model), stretch.small
    is_wanted = np.ones(len(chain.order), bool)
    later = backward(chain, observed, copying, is_wanted)
    priors = forward(chain, observed, copying, later, is_wanted).priors
    imputed = impute(small, stretch.reads, priors, model.read_errors, stretch.ploidy)
    imputed.genotypes[seen_on_contig(stretch.catalog, stretch.positions, observed)[: len(small.records)] == 0] = -1
    if not phases or stretch.ploidy == 1:
        return _part(window, stretch, imputed, imputed.genotypes, None)
    tables = [sites[number] for number in stretch.site_numbers.tolist()]
    genotypes = np.maximum(np.vstack([imputed.genotypes, *(table.called for table in tables)]), 0)
    written = np.concatenate([small.written, *(np.arange(len(table.alleles)) for table in tables)])
    return _part(
        window, stretch, imputed, genotypes, phase(chain, observed, copying, later, Called(genotypes, written))
    )


def _mixed(catalog: Catalog, window: Window, stretch: Stretch, mixture: PanelMixture) -> _Part:
    """The states' frequencies are taken anew after as many markers as they rest on, and on each contig."""
    small = stretch.small
    contigs = np.searchsorted(catalog.reference.offsets, small.positions, "right")
    is_first = (np.diff(contigs, prepend=-1) > 0) | (np.arange(len(contigs)) % (MARKERS_PER_SIDE // 2) == 0)
    cuts, emitted = np.append(np.flatnonzero(is_first), len(contigs)), small.emitted(Mutation(), stretch.states)
    frequencies, has_reads = np.zeros(len(emitted)), np.bincount(contigs, small.by_marker(stretch.reads)) > 0
    for first, end in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
        rows, shares = (
            slice(*small.allele_start[[first, end]]),
            mixture.frequencies(int(small.positions[(first + end) // 2])),
        )
        frequencies[rows] = emitted[rows] @ shares
    imputed = impute_polyploid(small, stretch.reads, frequencies, stretch.ploidy)
    imputed.genotypes[~has_reads[contigs]] = -1
    return _part(window, stretch, imputed, imputed.genotypes, None)


def _in_window(
    panel: Panel,
    sample: PanelSample,
    sites: Sequence[SiteTable],
    ploidies: Sequence[int],
    phases: bool,
    window: Window,
) -> list[_Part]:
    parts = []
    for stretch in sample.stretches(window, ploidies, with_unseen=True):
        if stretch.ploidy <= 2 and panel.model:
            parts.append(_copied(window, stretch, panel.model, sites, phases))
        elif panel.mixture:
            parts.append(_mixed(sample.catalog, window, stretch, panel.mixture))
    return parts


def _keep(found: Haplotypes, part: _Part, joiner: Joiner) -> None:
    small, imputed, count = found.small, part.imputed, len(part.records)
    is_in_core, genotypes = part.window.holds(part.positions), imputed.genotypes
    kept, kept_sites = is_in_core[:count], is_in_core[count:]
    records = part.records[kept]
    if part.phases:
        keys = marker_keys(np.append(part.records, ~part.site_numbers), part.genotypes)
        order = np.argsort(part.positions, kind="stable")
        is_swapped = joiner.swaps(keys, part.phases, order[part.positions[order] < part.window.core_start], is_in_core)
        qualities = np.where(np.isnan(part.phases.errors), UNPHASED, phreds(np.nan_to_num(part.phases.errors)))
        genotypes = np.where(is_swapped[:count, None], genotypes[:, ::-1], genotypes)
        small.phase_qualities[records] = qualities[:count][kept].round()
        found.is_swapped[part.site_numbers[kept_sites]] = is_swapped[count:][kept_sites]
        found.phase_qualities[part.site_numbers[kept_sites]] = qualities[count:][kept_sites].round()
    small.genotypes[records, : genotypes.shape[1]] = genotypes[kept]
    small.genotype_qualities[records] = phreds(imputed.errors[kept]).round()
    small.tenths_of_quality[records] = (10 * phreds(imputed.lacking[kept])).round()
    rows = kept[part.row_marker] & (part.dosage_alleles >= 0)
    small.thousandths_of_dosage[part.dosage_alleles[rows]] = (1000 * imputed.dosages[rows]).round()


def whole_haplotypes(
    panel: Panel, catalog: Catalog, sites: Sequence[SiteTable], settings: Settings, threads: int
) -> Haplotypes:
    """`sites` are sorted by their starts."""
    ploidies = settings.used_ploidies if settings.small_variants else [2]
    sample = panel.sample(site_markers(catalog, sites))
    count = catalog.variants.record_count
    small = SmallCalls(
        genotypes=np.full((count, max(ploidies)), -1, np.int8),
        genotype_qualities=np.zeros(count, np.uint8),
        tenths_of_quality=np.zeros(count, np.uint16),
        phase_qualities=np.full(count, UNPHASED, np.int8),
        thousandths_of_dosage=np.zeros(catalog.variants.first_allele(count), np.uint16),
    )
    found, joiner = Haplotypes(small, np.zeros(len(sites), bool), np.full(len(sites), UNPHASED)), Joiner()
    windows = sample.ruler().windows(core_blocks(state_count(catalog)))
    work = partial(_in_window, panel, sample, sites, ploidies, settings.phase)
    for parts in tracked(forked_stream(work, windows, threads), "haplotypes", len(windows)):
        for part in parts:
            _keep(found, part, joiner)
    return found
