"""Choose the k-mers that tell a site's alleles apart.

They are those that its candidate haplotypes have in different numbers and the graph has nowhere else.
Neighbouring k-mers come from the same reads, so they form a *group* that counts once.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of, owners
from svweave.dna import encode
from svweave.formats.alleles import Kind
from svweave.genotype.background.gc import GC_BASES, gc_bins
from svweave.genotype.site.haplotypes import Haplotype, first_haplotypes
from svweave.genotype.site.panel_haplotypes import panel_haplotypes
from svweave.genotype.site.site import MAX_SITE_ALLELES, Site
from svweave.genotype.site.spelling import spell
from svweave.graph.depth_regions import chunks_of, interiors_of, spread
from svweave.graph.footprints import span_of
from svweave.mapping.index.kmer_table import NO_KMER, K, kmers_of
from svweave.mapping.index.specificity import local_seeds, no_known_seeds
from svweave.mapping.index.target import Target

GROUP_BASES = 100
KMERS_PER_GROUP = 5
# Groups that the same haplotypes have, in the same numbers. It takes many more where depth alone decides.
GROUPS_PER_PATTERN = 6
GROUPS_BY_DEPTH = 60
MAX_GROUPS = 400
# A site's repeats may go on this far beyond it and still be its own.
NEARBY = 100


class Groups(NamedTuple):
    kmers: Array  # group × KMERS_PER_GROUP; short groups repeat theirs
    patterns: Array  # group × haplotype, flat: how often the haplotype has the group
    gc_bins: Array
    looseness: Array


def candidates(site: Site) -> tuple[Site, list[Haplotype | None], list[Haplotype]]:
    """The site, widened to the small variants that its k-mers run over; the panel's haplotypes; and all candidates."""
    site = site.widened(K)
    panel = panel_haplotypes(site)
    return site, panel, first_haplotypes(site, panel)


def _holding(seed_middles: Array, seed_length: int, count: int) -> Array:
    """Which of `count` k-mers hold one of these seeds whole."""
    starts, half = np.arange(count), seed_length // 2
    return np.searchsorted(seed_middles, starts + K - half) > np.searchsorted(seed_middles, starts + half)


def _reference_kmers(site: Site, stretches: list[tuple[int, int]]) -> Array:
    return concatenate([kmers_of(encode(site.reference.spell(start, end))) for start, end in stretches], np.int64)


def _looseness(site: Site, kmers: Array, counts: Array) -> Array:
    """By k-mer: the chance that, if imprecise ends are off, a carrier has it as the reference does."""
    looseness = np.zeros(len(kmers))
    for allele in (allele for allele in site.alleles.values() if allele.imprecision):
        reach, edit = allele.imprecision, allele.edit
        for end in span_of(edit):
            low = max(site.bounds[0], end - reach)
            near = _reference_kmers(site, [(low, min(site.bounds[1], end + reach))])
            places = np.minimum(np.searchsorted(kmers, near), len(kmers) - 1)
            chances = (1 - np.abs(low + K // 2 + np.arange(len(near)) - end) / reach) / 2
            np.maximum.at(looseness, places, chances * (kmers[places] == near))
        looseness[(counts[:, 0] == 0) & ~np.isin(kmers, kmers_of(encode(edit.sequence[: 1 << 16])))] = 1.0
    return looseness


def _nested_kmers(site: Site) -> Array:
    """Their numbers depend on the genotypes of the sites inside this one."""
    return _reference_kmers(site, [(start - K, min(end + K, start + (1 << 16))) for start, end in site.nested])


def site_groups(site: Site, target: Target) -> Groups:
    site, _, haplotypes = candidates(site) if len(site.alleles) <= MAX_SITE_ALLELES else (site, [], [()])
    kept = sorted(
        [
            *site.windows,
            *((start, end) for interior in interiors_of(site.windows) for start, end in chunks_of(*interior).tolist()),
        ]
    )
    found, specific, bins, known = [], [], [], no_known_seeds()
    for haplotype in haplotypes:
        codes = spell(site, haplotype, 2 * K, kept=kept).codes
        middles, is_local, _ = local_seeds(target, codes, site.start - NEARBY, site.end + NEARBY, known)
        found.append(kmers_of(codes))
        specific.append(_holding(middles[is_local], target.seeds.k, len(found[-1])))
        bins.append(gc_bins(codes, GC_BASES)[K // 2 :][: len(found[-1])])
    offsets = offsets_of(map(len, found))
    kmers, first, numbers = np.unique(np.concatenate(found), return_index=True, return_inverse=True)
    counts = np.bincount(numbers * len(found) + owners(offsets), minlength=len(kmers) * len(found)).reshape(
        -1, len(found)
    )
    # Groups that all haplotypes have show that the site was sequenced at all, and how deeply.
    is_by_depth = any(each.edit.kind == Kind.DUP or each.imprecision for each in site.alleles.values())
    is_chosen = (kmers != NO_KMER) & np.concatenate(specific)[first]
    chosen = np.flatnonzero(is_chosen & ~np.isin(kmers, _nested_kmers(site)) if site.is_outer else is_chosen)
    chosen, looseness = chosen[np.argsort(first[chosen])], _looseness(site, kmers, counts)
    pattern_keys = 2 * counts[chosen] @ np.random.default_rng(0).integers(1 << 50, size=len(found)) + (
        looseness[chosen] > 0
    )
    groups = []
    for key in dict.fromkeys(pattern_keys.tolist()):
        members = chosen[pattern_keys == key]
        places, own = first[members], []
        start = 0
        while start < len(members):
            end = int(np.searchsorted(places, places[start] + GROUP_BASES))
            own.append(members[start + (2 * np.arange(KMERS_PER_GROUP) + 1) * (end - start) // (2 * KMERS_PER_GROUP)])
            start = end
        groups += [own[number] for number in spread(len(own), GROUPS_BY_DEPTH if is_by_depth else GROUPS_PER_PATTERN)]
    picked = np.array(groups, np.int64).reshape(-1, KMERS_PER_GROUP)[spread(len(groups), MAX_GROUPS)]
    middle = picked[:, KMERS_PER_GROUP // 2]
    return Groups(
        kmers[picked], np.minimum(counts[middle], 255).ravel(), np.concatenate(bins)[first[middle]], looseness[middle]
    )
