"""A graph's k-mers: groups for its sites, markers for its SNPs, and controls for the depth."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of, sorted_unique
from svweave.dna import GRAPH_UNKNOWN, encode
from svweave.formats.fasta import Genome
from svweave.genotype.background.gc import GC_BASES, GC_BINS
from svweave.genotype.kmers.groups import KMERS_PER_GROUP, site_groups
from svweave.genotype.site.catalog import Catalog, SmallVariants
from svweave.genotype.site.site import load_site
from svweave.graph.depth_regions import MAX_AVOIDED_SITE, small_contigs
from svweave.graph.sites import Sites
from svweave.graph.variants import Variants
from svweave.mapping.index.kmer_table import NO_KMER, K, kmers_of
from svweave.mapping.index.specificity import unique_seeds
from svweave.mapping.index.target import Target
from svweave.progress import tracked
from svweave.workers import forked_map

CONTROLS, SMALL_CONTIG_CONTROLS = 20_000, 60
_MARKERS_AT_ONCE = 200_000
_NONE = np.zeros(0, np.int64)


class KmerIndex(NamedTuple):
    group_start: Array  # by site
    group_kmers: Array  # group × KMERS_PER_GROUP; short groups repeat theirs
    pattern_start: Array  # by site
    patterns: Array  # for each site, group × haplotype: how often the haplotype has the group
    marker_alleles: Array  # of small variants, as `Variants.allele_start` numbers them
    marker_kmers: Array
    control_kmers: Array  # unique, and away from all variants: they show the depth
    control_contigs: Array
    # Version 1 lacks these.
    group_gc_bins: Array = _NONE
    group_looseness: Array = _NONE
    control_positions: Array = _NONE
    control_gc_bins: Array = _NONE


def _unique_kmers(target: Target, windows: Array) -> Array:
    """Each row's k-mer, or NO_KMER unless the graph has one of its seeds just once."""
    codes = np.pad(windows, ((0, 0), (0, 1)), constant_values=GRAPH_UNKNOWN).ravel()
    is_unique = np.zeros(len(windows), bool)
    is_unique[unique_seeds(target.seeds, codes) // (K + 1)] = True
    return np.where(is_unique, kmers_of(codes)[:: K + 1], NO_KMER)


def _windows(reference: Genome, firsts: Array, length: int) -> Array:
    """Row × base."""
    letters = b"".join([reference.spell(first, first + length) for first in firsts.tolist()])
    return encode(letters).reshape(-1, length)


def _markers(reference: Genome, variants: Variants, small: SmallVariants, target: Target) -> tuple[Array, Array]:
    """Biallelic SNPs that a k-mer can cover without touching another small variant."""
    if not len(small.records):
        return _NONE, _NONE
    alts, starts = variants.alt_start[small.records], small.starts
    ends = np.maximum.reduceat(variants.end, variants.alt_start[:-1])[small.records]
    low, high = np.append(0, np.maximum.accumulate(ends)[:-1]), np.append(starts[1:], len(reference))
    is_snp = (
        (np.diff(variants.alt_start)[small.records] == 1)
        & (ends == starts + 1)
        & (np.diff(variants.sequence_start)[alts] == 1)
    )
    chosen = np.flatnonzero(is_snp & (high - low >= K) & (low <= starts) & (starts < high))
    firsts = np.clip(starts[chosen] - K // 2, low[chosen], high[chosen] - K)
    bases, offsets = encode(variants.sequence[variants.sequence_start[alts[chosen]]]), starts[chosen] - firsts
    kmers, pieces = np.empty((len(chosen), 2), np.int64), range(0, len(chosen), _MARKERS_AT_ONCE)
    for piece in (slice(each, each + _MARKERS_AT_ONCE) for each in tracked(pieces, "markers", len(pieces))):
        windows = _windows(reference, firsts[piece], K)
        kmers[piece, 0] = _unique_kmers(target, windows)
        windows[np.arange(len(windows)), offsets[piece]] = bases[piece]
        kmers[piece, 1] = _unique_kmers(target, windows)
    is_usable = (kmers != NO_KMER).all(axis=1)
    return (variants.allele_start()[small.records[chosen[is_usable]]][:, None] + np.arange(2)).ravel(), kmers[
        is_usable
    ].ravel()


def _controls(reference: Genome, small: SmallVariants, sites: Sites, target: Target) -> tuple[Array, Array]:
    """K-mers and their positions. In a graph too dense to leave room between its variants, any will do."""
    firsts = np.arange(0, len(reference) - K + 1, max(K, len(reference) // CONTROLS))
    for start, end in map(reference.bounds, small_contigs(reference, target.windows).tolist()):
        firsts = np.append(firsts, np.arange(start, end - K + 1, max(K, (end - start) // SMALL_CONTIG_CONTROLS)))
    firsts = sorted_unique(firsts)
    is_clear = np.searchsorted(small.starts, firsts) == np.searchsorted(small.starts, firsts + K)
    inner = sites.end - sites.start <= MAX_AVOIDED_SITE
    is_clear &= np.searchsorted(np.sort(sites.start[inner]), firsts + K) == np.searchsorted(
        np.sort(sites.end[inner]), firsts
    )
    firsts = firsts[is_clear] if is_clear.mean() > 0.02 else firsts
    kmers = _unique_kmers(target, _windows(reference, firsts, K))
    return kmers[kmers != NO_KMER], firsts[kmers != NO_KMER]


def _groups(catalog: Catalog, target: Target, threads: int) -> dict[str, Array]:
    groups = forked_map(
        lambda number: site_groups(load_site(catalog, number), target), range(len(catalog.windows)), threads, "sites"
    )
    return {
        "group_start": offsets_of(len(each.kmers) for each in groups),
        "group_kmers": concatenate([each.kmers for each in groups], np.int64).reshape(-1, KMERS_PER_GROUP),
        "pattern_start": offsets_of(len(each.patterns) for each in groups),
        "patterns": concatenate([each.patterns for each in groups], np.uint8),
        "group_gc_bins": concatenate([each.gc_bins for each in groups], np.uint8),
        "group_looseness": concatenate([each.looseness for each in groups], np.float32),
    }


def _gc_bins_at(reference: Genome, positions: Array) -> Array:
    length = min(GC_BASES, len(reference))
    codes = _windows(reference, np.clip(positions - length // 2, 0, len(reference) - length), length)
    return np.minimum(((codes == 1) | (codes == 2)).sum(axis=1) * GC_BINS // length, GC_BINS - 1).astype(np.uint8)


def build_kmer_index(catalog: Catalog, target: Target, threads: int) -> KmerIndex:
    reference = catalog.reference
    control_kmers, positions = _controls(reference, catalog.small, catalog.sites, target)
    is_single = catalog.revisited.covered_share(positions, positions + K) == 0
    control_kmers, positions = control_kmers[is_single], positions[is_single]
    marker_alleles, marker_kmers = _markers(reference, catalog.variants, catalog.small, target)
    catalog.release()
    return KmerIndex(
        **_groups(catalog, target, threads),
        marker_alleles=marker_alleles,
        marker_kmers=marker_kmers,
        control_kmers=control_kmers,
        control_contigs=np.searchsorted(reference.offsets[:-1], positions, "right") - 1,
        control_positions=positions,
        control_gc_bins=_gc_bins_at(reference, positions + K // 2),
    )


def upgraded(index: KmerIndex, catalog: Catalog, target: Target, threads: int) -> KmerIndex:
    """An index of version 1 keeps its markers and controls. Its groups go by another list of candidates, and are
    chosen anew.
    """
    offsets, contigs = catalog.reference.offsets, index.control_contigs
    return index._replace(
        **_groups(catalog, target, threads), control_positions=(offsets[contigs] + offsets[contigs + 1]) // 2
    )
