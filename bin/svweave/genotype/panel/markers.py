"""The variants whose reads tell which of the panel's haplotypes a sample has."""

from collections.abc import Callable, Sequence

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of
from svweave.formats.fasta import Genome
from svweave.genotype.panel.copying import MARKERS_PER_SIDE, Markers
from svweave.genotype.site.catalog import Catalog, SmallVariants
from svweave.genotype.site.evidence import Evidence
from svweave.genotype.site.parameters import MODEL

# Markers with more alleles cost more than they tell.
MAX_MARKER_ALLELES = 16


def collect_markers(
    catalog: Catalog,
    records: range,
    counts: Array,
    sites: Sequence[Evidence],
    small_tables: Callable[[Array, Array, Array, Array], Array],
    site_table: Callable[[Evidence], Array],
) -> Markers:
    """Small variants among these records that have reads, and the sites themselves.

    `small_tables` is given where each one's `counts` start, its size, where its table starts, and its share.
    """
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
    reach = int(MODEL.shared_reads_distance)
    together = np.maximum(np.searchsorted(starts, starts + reach) - np.searchsorted(starts, starts - reach), 1)
    tables = small_tables(first[is_marker], sizes, offsets_of(sizes**2), 1 / together)

    informative = [site for site in sites if site.observed >= 1]
    site_tables = [site_table(site) for site in informative]
    sizes = concatenate([sizes, np.array([len(site.candidates) + 1 for site in informative])], np.int64)
    positions = concatenate([starts, np.array([site.start for site in informative])], np.int64)
    rows = np.concatenate([small.records[is_marker], ~np.arange(len(informative))])
    is_wide, wide_rows = panel.wide_rows(rows)
    rows[is_wide] = ~(len(informative) + np.arange(len(wide_rows)))
    site_panel = np.array([site.panel for site in informative], np.int16).reshape(-1, panel.width)
    wide = np.concatenate([site_panel, panel.wide[wide_rows]])
    order = np.argsort(positions, kind="stable")
    table_start, tables = offsets_of(sizes**2)[order], concatenate([tables, *site_tables], np.float32)
    return Markers(positions[order], rows[order], panel.codes, wide, sizes[order], table_start, tables)


def markers_around(markers: Markers, reference: Genome, site: Evidence) -> tuple[Array, Array]:
    """From each side inwards. Those inside the site are left out: its own reads have spoken for them."""
    first, last = reference.bounds(site.contig)
    low, left, right, high = np.searchsorted(
        markers.position, [first, site.start, site.end + 1, max(last, site.end + 1)]
    )
    return np.arange(max(low, left - MARKERS_PER_SIDE), left), np.arange(
        min(high, right + MARKERS_PER_SIDE) - 1, right - 1, -1
    )
