"""Sort the k-mers of a locus's haplotypes into segments and markers, before the rest of the genome is looked at."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, hash_weights, offsets_of, owners
from svweave.dna import encode
from svweave.formats.alleles import MIN_SV, Edit
from svweave.formats.fasta import Genome
from svweave.genotype.background.gc import GC_BASES, gc_bins
from svweave.genotype.loci.finding import length_change
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.haplotypes import Haplotype
from svweave.genotype.site.panel_haplotypes import panel_haplotypes
from svweave.genotype.site.site import Site
from svweave.graph.depth_regions import CHUNK, spread
from svweave.graph.loci import STATE
from svweave.mapping.index.kmer_table import K, sampled_kmers

# Fewer k-mers with one profile, within a chunk, are those of a few SNPs.
MIN_SEGMENT_KMERS = 40
KMERS_PER_SEGMENT = 64
# A segment's k-mer may be missing from this share of the haplotypes, through their SNPs.
MAX_DISAGREEMENT = 0.1
MAX_STATES = 128
MAX_MARKERS = 1_500
# K-mers of one pattern within this distance come from the same reads, and give one marker.
MARKER_BASES = 150
# An aligner puts a read on the reference if this share of the k-mers around it are there.
PULLED_SHARE = 0.3
_AROUND = 300
# `place` runs along the haplotypes one after another; `copies` are the reference's within the locus.
KMER = np.dtype(
    [("kmer", "i8"), ("place", "i8"), ("copies", "i2"), ("gc_bin", "u1"), ("is_pulled", "?"), ("is_specific", "?")]
)


class Segment(NamedTuple):
    position: int
    bases: int
    kmers: Array
    gains: Array  # by allele


class Draft(NamedTuple):
    segments: list[Segment]
    states: Array
    markers: Array
    patterns: Array


def _spelled(reference: Genome, start: int, end: int, edits: list[Edit]) -> Array:
    letters, parts, done = reference.spell(start, end), list[bytes](), 0
    for edit in edits:
        if start + done <= edit.start and edit.end <= end:
            parts += letters[done : edit.start - start], edit.sequence
            done = edit.end - start
    return encode(b"".join([*parts, letters[done:]]))


def _count(site: Site, haplotypes: list[Haplotype]) -> tuple[Array, Array, Array]:
    """The distinct k-mers in order of place; how often each haplotype has each; and where each haplotype starts."""
    found, lengths = [], list[int]()
    for haplotype in haplotypes:
        codes = _spelled(site.reference, site.start, site.end, [site.edits[alt] for alt in haplotype])
        kmers, positions = sampled_kmers(codes)
        rows = np.zeros(len(kmers), KMER)
        rows["kmer"], rows["place"] = kmers, positions + sum(lengths)
        rows["gc_bin"] = gc_bins(codes, GC_BASES)[positions + K // 2]
        found.append(rows)
        lengths.append(-(-len(codes) // CHUNK) * CHUNK)
    rows, columns = np.concatenate(found), owners(offsets_of(map(len, found)))
    _, first, numbers = np.unique(rows["kmer"], return_index=True, return_inverse=True)
    counts = np.zeros((len(first), len(found)), np.int16)
    np.add.at(counts, (numbers, columns), np.int16(1))
    order = np.argsort(first)
    in_reference, in_copies = (offsets_of(counts[numbers, 0] > least) for least in (0, 1))
    first, counts = first[order], counts[order]
    distinct = rows[first]
    low, high = (np.searchsorted(rows["place"], distinct["place"] + reach) for reach in (-_AROUND, _AROUND))
    distinct["is_pulled"] = in_reference[high] - in_reference[low] >= PULLED_SHARE * (high - low)
    distinct["copies"] = counts[:, 0]
    is_in_copy = in_copies[high] - in_copies[low] >= PULLED_SHARE / 3 * (high - low)
    distinct["is_specific"] = np.where(counts[:, 0] == 0, distinct["is_pulled"], is_in_copy & (counts[:, 0] == 1))
    return distinct, counts, offsets_of(lengths)


def _profiles(counts: Array, carried: Array) -> Iterator[tuple[Array, Array]]:
    """A chunk's k-mers by profile, the commonest first, with what each allele adds to the reference's copies.

    The columns are the reference, each allele alone, and haplotypes that have the `carried` alleles.
    """
    alleles, left = carried.shape[1], np.arange(len(counts))
    keys = counts[:, : alleles + 1] @ hash_weights(alleles + 1)
    while len(left) >= MIN_SEGMENT_KMERS:
        _, first, sizes = np.unique(keys[left], return_index=True, return_counts=True)
        commonest = left[first[sizes.argmax()]]
        copies, gains = counts[commonest, 0], counts[commonest, 1 : alleles + 1] - counts[commonest, 0]
        profile = np.concatenate([[copies], copies + gains, copies + carried @ gains])
        is_like = ((counts[left] != profile).mean(axis=1) <= MAX_DISAGREEMENT) & (counts[left, 0] == copies)
        # In a large panel, a rare allele's own sequence differs from no sequence in few haplotypes.
        is_like &= (counts[left][:, profile != copies] != copies).sum(axis=1) >= np.count_nonzero(profile != copies) / 2
        if is_like.sum() >= MIN_SEGMENT_KMERS:
            yield left[is_like], gains
        elif sizes.max() < MIN_SEGMENT_KMERS // 4:
            return
        left = left[~(is_like & (is_like.sum() >= MIN_SEGMENT_KMERS)) & (keys[left] != keys[commonest])]


def _covered_bases(places: Array) -> int:
    return int(np.minimum(np.diff(places), MARKER_BASES).sum()) + MARKER_BASES


def _states(site: Site, panel: list[Haplotype | None], alleles: list[int]) -> dict[Haplotype, tuple[int, int]]:
    """The panel's haplotypes, the reference, and alone each allele that those lack."""
    counts = Counter([*panel, ()])
    states = {each: ([*panel, ()].index(each), count) for each, count in counts.items() if each is not None}
    shown = {alt for haplotype in states for alt in haplotype}
    return states | {(alt,): (~alt, 0) for alt in alleles if alt not in shown}


def draft_locus(site: Site) -> Draft:
    alleles = [alt for alt in site.alleles if abs(length_change(site.edits[alt])) >= MIN_SV]
    states = _states(site, panel_haplotypes(site, MAX_STATES), alleles)
    kmers, counts, starts = _count(site, [(), *((alt,) for alt in alleles), *states])
    carried = np.array([[alt in haplotype for alt in alleles] for haplotype in map(set, states)], np.int16)
    segments, is_used, columns = [], np.zeros(len(kmers), bool), [list(site.alleles).index(alt) for alt in alleles]
    edges = np.searchsorted(kmers["place"], np.arange(0, starts[len(alleles) + 1] + 1, CHUNK))
    for first, last in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        found = [(first + members, gains) for members, gains in _profiles(counts[first:last], carried)]
        members = np.sort(concatenate([own for own, _ in found], np.int64))
        is_used[members] = True
        for own, gains in found:
            middle = int(kmers["place"][own].mean())
            haplotype = int(np.searchsorted(starts, middle, "right")) - 1
            position = site.edits[alleles[haplotype - 1]].start if haplotype else site.start + middle
            all_gains = np.zeros(len(site.alleles), np.int16)
            all_gains[columns] = gains
            # Segments that interleave share their reads.
            bases = _covered_bases(kmers["place"][members]) * len(own) // len(members)
            segments.append(Segment(position, bases, kmers[own[spread(len(own), KMERS_PER_SEGMENT)]], all_gains))
    patterns = counts[:, len(alleles) + 1 :]
    chosen = np.flatnonzero(~is_used & (np.ptp(patterns, axis=1) > 0))
    keys = patterns[chosen] @ hash_weights(len(states))
    order = np.lexsort((kmers["place"][chosen], keys))
    chosen, keys = chosen[order], keys[order]
    is_first = (np.diff(keys, prepend=-1) != 0) | (np.diff(kmers["place"][chosen], prepend=0) > MARKER_BASES)
    chosen = np.sort(chosen[is_first])
    chosen = chosen[spread(len(chosen), MAX_MARKERS)]
    patterns = np.minimum(patterns[chosen], 255).astype(np.uint8)
    return Draft(segments, np.array(list(states.values()), STATE), kmers[chosen], patterns)


def control_segments(catalog: Catalog, start: int, end: int) -> Iterator[Segment]:
    """Of k-mers that few haplotypes have lost, as a locus's are."""
    variants, codes = catalog.variants, encode(catalog.reference.spell(start, end))
    records = catalog.small.between(start - K, end)
    is_common = (variants.panel.alleles(records) > 0).sum(axis=1) > MAX_DISAGREEMENT * variants.panel.width
    common = np.sort(variants.start[variants.alt_start[records[is_common]]]) - start
    kmers, positions = sampled_kmers(codes)
    rows = np.zeros(len(kmers), KMER)
    rows["kmer"], rows["place"], rows["copies"], rows["is_pulled"] = kmers, positions, 1, True
    rows["gc_bin"] = gc_bins(codes, GC_BASES)[positions + K // 2]
    rows = rows[np.searchsorted(common, positions) == np.searchsorted(common, positions + K)]
    for first in range(0, end - start, CHUNK):
        own = rows[slice(*np.searchsorted(rows["place"], [first, first + CHUNK]))]
        if len(own) >= MIN_SEGMENT_KMERS:
            chosen = own[spread(len(own), KMERS_PER_SEGMENT)]
            yield Segment(start + int(own["place"].mean()), _covered_bases(own["place"]), chosen, np.zeros(0, np.int16))
