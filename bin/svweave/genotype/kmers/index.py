"""Choose the k-mers that tell a graph's alleles apart.

A site's k-mers are those that its candidate haplotypes have in different numbers and the graph has
nowhere else. Neighbouring k-mers come from the same reads, so they form a *group* that counts once.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of, owners, ranges
from svweave.dna import GRAPH_UNKNOWN, encode
from svweave.formats.fasta import Genome
from svweave.genotype.kmers.table import NO_KMER, K, kmers_of
from svweave.genotype.site.haplotypes import Haplotype, Site, SmallVariants
from svweave.genotype.site.likelihood import MAX_SITE_ALLELES, first_candidates
from svweave.graph.sites import Sites
from svweave.graph.variants import Variants
from svweave.mapping.batch import Target
from svweave.mapping.specificity import local_seeds, unique_seeds
from svweave.parallel import forked_map

GROUP_BASES = 100
KMERS_PER_GROUP = 5
# Groups that the same haplotypes have, in the same numbers
GROUPS_PER_PATTERN = 6
MAX_GROUPS = 400
CONTROLS = 20_000
# A site's repeats may go on this far beyond it and still be its own.
NEARBY = 100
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


def candidates(site: Site, small: SmallVariants) -> tuple[list[Haplotype | None], list[Haplotype]]:
    """The panel's haplotypes, and all candidates.

    The site is widened to the small variants that its k-mers run over.
    """
    site.start, site.end = max(site.bounds[0], site.start - K), min(site.bounds[1], site.end + K)
    panel = site.panel_haplotypes(small)
    return panel, first_candidates(site, panel)


def _holding(seed_middles: Array, seed_length: int, count: int) -> Array:
    """Which of `count` k-mers hold one of these seeds whole."""
    starts, half = np.arange(count), seed_length // 2
    return np.searchsorted(seed_middles, starts + K - half) > np.searchsorted(seed_middles, starts + half)


def _spread(count: int, most: int) -> Array:
    return np.arange(count) if count <= most else np.arange(most) * (count - 1) // (most - 1)


def _site_groups(site: Site, small: SmallVariants, target: Target) -> tuple[Array, Array]:
    """The groups' k-mers and patterns."""
    haplotypes = candidates(site, small)[1] if len(site.alts) <= MAX_SITE_ALLELES else [()]
    found, specific = [], []
    for haplotype in haplotypes:
        codes = site.spell(haplotype, 2 * K).codes
        middles, is_local = local_seeds(target, codes, site.start - NEARBY, site.end + NEARBY)
        found.append(kmers_of(codes))
        specific.append(_holding(middles[is_local], target.seeds.k, len(found[-1])))
    offsets = offsets_of(map(len, found))
    kmers, first, numbers = np.unique(np.concatenate(found), return_index=True, return_inverse=True)
    counts = np.bincount(numbers * len(found) + owners(offsets), minlength=len(kmers) * len(found)).reshape(
        -1, len(found)
    )
    chosen = np.flatnonzero((kmers != NO_KMER) & np.concatenate(specific)[first] & (np.ptp(counts, axis=1) > 0))
    chosen = chosen[np.argsort(first[chosen])]
    pattern_keys = counts[chosen] @ np.random.default_rng(0).integers(1 << 50, size=len(found))
    groups = []
    for key in dict.fromkeys(pattern_keys.tolist()):
        members = chosen[pattern_keys == key]
        places, own = first[members], []
        start = 0
        while start < len(members):
            end = int(np.searchsorted(places, places[start] + GROUP_BASES))
            own.append(members[start + (2 * np.arange(KMERS_PER_GROUP) + 1) * (end - start) // (2 * KMERS_PER_GROUP)])
            start = end
        groups += [own[number] for number in _spread(len(own), GROUPS_PER_PATTERN)]
    picked = np.array(groups, np.int64).reshape(-1, KMERS_PER_GROUP)[_spread(len(groups), MAX_GROUPS)]
    return kmers[picked], np.minimum(counts[picked[:, 0]], 255).ravel()


def _unique_kmers(target: Target, windows: Array) -> Array:
    """Each row's k-mer, or NO_KMER unless the graph has one of its seeds just once."""
    codes = np.pad(windows, ((0, 0), (0, 1)), constant_values=GRAPH_UNKNOWN).ravel()
    is_unique = np.zeros(len(windows), bool)
    is_unique[unique_seeds(target.seeds, codes) // (K + 1)] = True
    return np.where(is_unique, kmers_of(codes)[:: K + 1], NO_KMER)


def _markers(reference: Array, variants: Variants, small: SmallVariants, target: Target) -> tuple[Array, Array]:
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
    windows = reference[ranges(firsts, np.full(len(chosen), K))].reshape(-1, K)
    changed = windows.copy()
    changed[np.arange(len(chosen)), starts[chosen] - firsts] = encode(
        variants.sequence[variants.sequence_start[alts[chosen]]]
    )
    kmers = np.stack([_unique_kmers(target, windows), _unique_kmers(target, changed)], axis=1)
    is_usable = (kmers != NO_KMER).all(axis=1)
    return (variants.allele_start()[small.records[chosen[is_usable]]][:, None] + np.arange(2)).ravel(), kmers[
        is_usable
    ].ravel()


def _controls(reference: Array, small: SmallVariants, sites: Sites, target: Target) -> tuple[Array, Array]:
    """K-mers and their positions. In a graph too dense to leave room between its variants, any will do."""
    firsts = np.arange(0, len(reference) - K + 1, max(K, len(reference) // CONTROLS))
    is_clear = np.searchsorted(small.starts, firsts) == np.searchsorted(small.starts, firsts + K)
    inner = ~sites.is_outer
    is_clear &= np.searchsorted(np.sort(sites.start[inner]), firsts + K) == np.searchsorted(
        np.sort(sites.end[inner]), firsts
    )
    firsts = firsts[is_clear] if is_clear.mean() > 0.02 else firsts
    kmers = _unique_kmers(target, reference[ranges(firsts, np.full(len(firsts), K))].reshape(-1, K))
    return kmers[kmers != NO_KMER], firsts[kmers != NO_KMER]


def build_kmer_index(reference: Genome, variants: Variants, sites: Sites, target: Target, threads: int) -> KmerIndex:
    small, codes = SmallVariants.of(variants), encode(reference.letters)
    groups = forked_map(
        lambda number: _site_groups(Site(number, reference, variants, sites), small, target),
        range(len(sites.start)),
        threads,
    )
    control_kmers, positions = _controls(codes, small, sites, target)
    return KmerIndex(
        offsets_of(len(kmers) for kmers, _ in groups),
        concatenate([kmers for kmers, _ in groups], np.int64).reshape(-1, KMERS_PER_GROUP),
        offsets_of(len(patterns) for _, patterns in groups),
        concatenate([patterns for _, patterns in groups], np.uint8),
        *_markers(codes, variants, small, target),
        control_kmers,
        np.searchsorted(reference.offsets[:-1], positions, "right") - 1,
    )
