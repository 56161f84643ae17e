"""Find the sites whose long alleles copy or lose duplicated sequence, and join them into loci.

There a junction reads as the reference does, or its reads fit a paralog as well, so only dosage can tell alleles apart.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import encode
from svweave.formats.alleles import Edit, Kind
from svweave.formats.array_folder import release
from svweave.genotype.site.catalog import RELEASE_EVERY, Catalog
from svweave.genotype.site.site import Site, site_over
from svweave.graph.footprints import has_short_period, span_of
from svweave.graph.sites import usable_edits
from svweave.mapping.index.specificity import seed_hits
from svweave.mapping.index.target import Target

# An allele that adds or takes less has too few reads for its dosage to show.
MIN_CHANGE = 1_000
# A paralog within this distance is part of the locus.
NEAR = 100_000
MAX_LOCUS = 600_000
# Beside its duplicated core, a locus has flanks that show the local depth and carry linked SNPs.
FLANK = 10_000
# A paralog has this share of a stretch's seeds, and so is about 96% the same or more.
PARALOG_SHARE = 0.4
# With more copies elsewhere, one more or less in the locus is lost in their depth.
MAX_BACKGROUND = 4
# Seeds with more hits are a transposon's.
_MAX_HITS = 32
_SEEDS_PER_BASE = 0.2


class Outline(NamedTuple):
    start: int
    end: int
    records: list[int]


def length_change(edit: Edit) -> int:
    return len(edit.sequence) - (edit.end - edit.start)


def changes_copies(edit: Edit) -> bool:
    return edit.kind != Kind.INV and abs(length_change(edit)) >= MIN_CHANGE


def _paralogs(hits: Array, own_start: int | None) -> Array:
    """The starts of the kilobases of reference that are much like part of some letters, their own place aside."""
    is_kept = hits["is_plain"]
    if own_start is not None:
        is_kept = is_kept & (np.abs(hits["position"] - own_start - hits["offset"]) > MIN_CHANGE // 2)
    positions = np.unique(hits["position"][is_kept])
    in_reach = np.searchsorted(positions, positions + MIN_CHANGE) - np.arange(len(positions))
    starts = positions[in_reach >= PARALOG_SHARE * _SEEDS_PER_BASE * MIN_CHANGE]
    return np.unique(starts // MIN_CHANGE) * MIN_CHANGE


def _is_transposon(hits: Array, seeds: int, low: int, high: int) -> bool:
    """Whether most seeds have many copies far from here, or one that another long allele adds."""
    is_far = (hits["position"] < low) | (hits["position"] > high)
    weights = is_far * np.where(hits["is_plain"], 1, MAX_BACKGROUND + 1)
    offsets, numbers = np.unique(hits["offset"], return_inverse=True)
    return bool(2 * np.count_nonzero(np.bincount(numbers, weights, len(offsets)) <= MAX_BACKGROUND) < seeds)


def _core(catalog: Catalog, target: Target, contig: int, edit: Edit) -> tuple[int, int] | None:
    """The allele with its near paralogs; None where the reads at its junctions can settle it, or dosage cannot."""
    reference, (start, end) = catalog.reference, span_of(edit)
    if not changes_copies(edit) or max(end - start, len(edit.sequence)) > MAX_LOCUS:
        return None
    is_new, (first, last) = edit.kind != Kind.DUP and length_change(edit) > 0, reference.bounds(contig)
    changed = edit.sequence if is_new else reference.spell(start, end)
    low, high = max(first, start - NEAR), min(last, end + NEAR)
    hits, seeds = seed_hits(target, encode(changed), _MAX_HITS)
    if _is_transposon(hits, seeds, low, high) or has_short_period(changed):
        return None
    found = _paralogs(hits, None if is_new else start)
    near = found[(found >= low) & (found < high)]
    is_beside = ((start - 2 * MIN_CHANGE < near) & (near < start)) | (
        (end - MIN_CHANGE < near) & (near < end + MIN_CHANGE)
    )
    flanks = [(max(first, start - MIN_CHANGE), start), (end, min(last, end + MIN_CHANGE))]
    if (
        is_beside.any()
        or catalog.revisited.covered_share(np.array([start]), np.array([end]))[0] > 0
        or all(len(_paralogs(seed_hits(target, encode(reference.spell(*own)), _MAX_HITS)[0], own[0])) for own in flanks)
    ):
        return int(near.min(initial=start)), min(last, int((near + MIN_CHANGE).max(initial=end)))
    return None


def find_outlines(catalog: Catalog, target: Target) -> list[Outline]:
    """A locus takes whole sites: those with such an allele, and the outer ones that change its copies."""
    reference, variants, sites = catalog.reference, catalog.variants, catalog.sites
    cores, others = [], []
    for site in range(len(sites.start)):
        if site % RELEASE_EVERY == 0:
            catalog.release()
            release(target.seeds.bucket_start, target.seeds.entries, target.text.packed, target.text.node_start)
        records, span = sites.records_of(site).tolist(), (int(sites.start[site]), int(sites.end[site]))
        contig = int(variants.contig[records[0]])
        edits = [edit for record in records for edit in usable_edits(reference, variants, record)]
        if own := [core for edit in edits if (core := _core(catalog, target, contig, edit))]:
            cores.append((contig, Outline(min([span, *own])[0], max(end for _, end in [span, *own]), records)))
        elif sites.is_outer[site] and any(map(changes_copies, edits)) and all(edit.kind != Kind.INV for edit in edits):
            others.append((contig, Outline(*span, records)))
    starts, ends = (np.array([core[side] for _, core in cores], np.int64) for side in (0, 1))
    others = [
        (contig, other)
        for contig, other in others
        if other.end - other.start <= NEAR and ((starts < other.end) & (ends > other.start)).any()
    ]
    joined: list[tuple[int, Outline]] = []
    for contig, part in sorted(cores + others):
        if joined and joined[-1][0] == contig and part.start <= (before := joined[-1][1]).end:
            joined[-1] = contig, Outline(before.start, max(before.end, part.end), sorted(before.records + part.records))
        else:
            joined.append((contig, part))
    return [
        Outline(max(first, start - FLANK), min(last, end + FLANK), records)
        for contig, (start, end, records) in joined
        for first, last in [reference.bounds(contig)]
        if end - start <= MAX_LOCUS
    ]


def short_parts(site: Site) -> Iterator[Site]:
    """Of a site in a locus: each window as a site of the records in it that have no long allele."""
    for start, end in site.windows:
        inside, others = set[int](), set[int]()
        for allele in site.alleles.values():
            low, high = span_of(allele.edit)
            is_kept = start <= low and high <= end and not changes_copies(allele.edit)
            (inside if is_kept else others).update(each.record for each in allele.listings)
        if listed := [record for record in site.listed if record in inside and record not in others]:
            part = site_over(site.catalog, (start, end), listed, is_outer=False, trusts_ends=True)
            yield replace(part, number=site.number, clear=site.clear, is_part=True)
