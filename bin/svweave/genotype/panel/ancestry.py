"""Which panel haplotypes the sample carries at each site, from the variants around it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of
from svweave.genotype.panel import copying
from svweave.genotype.panel.copying import Copying, Markers
from svweave.genotype.site.catalog import Catalog, SmallVariants
from svweave.genotype.site.likelihood import SiteLikelihood

# From a sample that is in the panel to one that is only related to it; the reads choose.
SWITCH_RATES = (1e-6, 3e-5, 3e-4)
MISMATCHES = (0.005, 0.05)
TRAINING_SITES = 40
TRAINING_ROUNDS = 2
# No haplotype is ever ruled out: this share of the copying weight is spread evenly.
EVEN_WEIGHT = 0.05
# Markers with more alleles cost more than they tell.
MAX_MARKER_ALLELES = 16
SHARED_READS_DISTANCE = 150
# Fewer sites may lie so close together that anyone has the same haplotypes at most.
MIN_USUAL_SITES = 30


class Ancestry(NamedTuple):
    states: Array  # panel haplotypes; the reference comes after the panel's own
    pairs: Array  # state × state, summing to 1
    marker_count: int


def _with_missing_allele(table: Array) -> Array:
    padded = np.zeros((len(table) + 1, len(table) + 1))
    padded[:-1, :-1] = table
    return padded.ravel()


def _collect_markers(catalog: Catalog, records: range, counts: Array, sites: Sequence[SiteLikelihood]) -> Markers:
    """Small variants among these records that have reads, and the sites themselves."""
    variants, panel = catalog.variants, catalog.variants.panel
    is_own = (catalog.small.records >= records.start) & (catalog.small.records < records.stop)
    small = SmallVariants(catalog.small.starts[is_own], catalog.small.records[is_own])
    first, end = (variants.first_allele(small.records + each) - variants.first_allele(records.start) for each in (0, 1))
    reads, unsupported = offsets_of(np.maximum(counts, 0)), offsets_of(counts < 0)
    is_marker = (
        (reads[end] > reads[first]) & (unsupported[end] == unsupported[first]) & (end - first <= MAX_MARKER_ALLELES)
    )
    sizes = (end - first + 1)[is_marker]
    # One fragment shows all the markers that it covers. Counted apart, it would make the sample look homozygous.
    starts = small.starts[is_marker]
    together = np.searchsorted(starts, starts + SHARED_READS_DISTANCE) - np.searchsorted(
        starts, starts - SHARED_READS_DISTANCE
    )
    tables = copying.small_variant_tables(counts, first[is_marker], sizes, offsets_of(sizes**2), 1 / together)

    informative = [site for site in sites if site.observed >= 1]
    site_tables = [_with_missing_allele(site.tempered_likelihood()) for site in informative]
    sizes = concatenate([sizes, np.array([len(site.likelihood) + 1 for site in informative])], np.int64)
    positions = concatenate([starts, np.array([site.start for site in informative])], np.int64)
    rows = np.concatenate([small.records[is_marker], ~np.arange(len(informative))])
    is_wide, wide_rows = panel.wide_rows(rows)
    rows[is_wide] = ~(len(informative) + np.arange(len(wide_rows)))
    site_panel = np.array([site.panel for site in informative], np.int16).reshape(-1, panel.width)
    wide = np.concatenate([site_panel, panel.wide[wide_rows]])
    order = np.argsort(positions, kind="stable")
    table_start, tables = offsets_of(sizes**2)[order], concatenate([tables, *site_tables], np.float32)
    markers = Markers(positions[order], rows[order], panel.codes, wide, sizes[order], table_start, tables)
    copying.fill_missing(markers)
    return markers


class PanelModel:
    def __init__(self, catalog: Catalog, records: range, counts: Array, sites: Sequence[SiteLikelihood]) -> None:
        """For the sites of whole contigs, which have these records and these `counts` on their alleles."""
        self._reference = catalog.reference
        self._markers = _collect_markers(catalog, records, counts, sites)
        haplotypes = catalog.variants.panel.width + 1
        self.model = Copying(SWITCH_RATES[1], MISMATCHES[1], np.full(haplotypes, 1 / haplotypes))
        self._train(sites[:: max(1, len(sites) // TRAINING_SITES)])

    def _train(self, sites: Sequence[SiteLikelihood]) -> None:
        for _ in range(TRAINING_ROUNDS if sites else 0):
            trials = []
            for rate, mismatch in product(SWITCH_RATES, MISMATCHES):
                model = self.model._replace(switch_rate=rate, mismatch=mismatch)
                ancestries, fits = zip(*(self._infer(site, model) for site in sites), strict=True)
                trials.append((sum(fits), model, ancestries))
            _, model, ancestries = max(trials, key=lambda trial: trial[0])
            usage = np.zeros(len(model.weights))
            for ancestry in ancestries:
                usage[ancestry.states] += ancestry.pairs.sum(axis=1) / len(sites)
            self.model = model._replace(weights=(1 - EVEN_WEIGHT) * usage + EVEN_WEIGHT / len(usage))

    def _infer(self, site: SiteLikelihood, model: Copying) -> tuple[Ancestry, float]:
        """Markers inside the site are left out: its own reads have spoken for them."""
        markers, (first, last) = self._markers, self._reference.bounds(site.contig)
        low, left, right, high = np.searchsorted(
            markers.position, [first, site.start, site.end + 1, max(last, site.end + 1)]
        )
        before = np.arange(max(low, left - copying.MARKERS_PER_SIDE), left)
        after = np.arange(min(high, right + copying.MARKERS_PER_SIDE) - 1, right - 1, -1)
        states = copying.choose_states(markers, np.concatenate([before, after]), model.mismatch)
        from_left, left_fit = copying.approach(markers, before, site.start, states, model, len(site.copies))
        from_right, right_fit = copying.approach(markers, after, site.end, states, model, len(site.copies))
        # Both sides have counted the weights, and the chain is reversible, so one factor of them comes out.
        weights = model.weights[states]
        pairs = from_left * from_right / (np.outer(weights, weights) if len(site.copies) == 2 else weights)
        return Ancestry(states, pairs / pairs.sum(), len(before) + len(after)), left_fit + right_fit

    def ancestry(self, site: SiteLikelihood) -> Ancestry:
        return self._infer(site, self.model)[0]


def usual_ancestry(ancestries: Sequence[Ancestry]) -> Ancestry | None:
    """The haplotypes that the sample has at most of these sites, as it does if they are its own."""
    chances: dict[tuple[int, int], float] = defaultdict(float)
    for states, pairs, _ in ancestries:
        one, other = sorted(divmod(int(pairs.argmax()), len(states)))
        chances[min(states[[one, other]]), max(states[[one, other]])] += pairs[one, other] * (1 + (one != other))
    pair = max(chances, key=chances.__getitem__, default=None)
    if pair is None or len(ancestries) < MIN_USUAL_SITES or 2 * chances[pair] < len(ancestries):
        return None
    return Ancestry(np.array(pair), np.eye(2) / 2 if pair[0] == pair[1] else (1 - np.eye(2)) / 2, 0)


def mixed(local: Ancestry, usual: Ancestry, share: float) -> Ancestry:
    pairs = np.pad((1 - share) * local.pairs, (0, len(usual.states)))
    pairs[len(local.states) :, len(local.states) :] = share * usual.pairs
    return Ancestry(np.append(local.states, usual.states), pairs, local.marker_count)
