"""Build a graph's loci: draft their k-mers, and keep those whose copies elsewhere in the genome are few and fixed."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of
from svweave.dna import encode
from svweave.formats.alleles import MIN_SV, Kind
from svweave.formats.bed import Regions
from svweave.genotype.loci.drafts import KMER, Draft, Segment, control_segments, draft_locus
from svweave.genotype.loci.finding import MAX_BACKGROUND, MAX_LOCUS, MIN_CHANGE, Outline, find_outlines, length_change
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.site import MAX_SITE_ALLELES, site_over
from svweave.graph.depth_regions import control_blocks
from svweave.graph.footprints import span_of
from svweave.graph.loci import MARKER, SEGMENT, Loci
from svweave.mapping.index.kmer_table import K, make_table, sampled_kmers, slots_of
from svweave.mapping.index.target import Target
from svweave.progress import tracked

MIN_KEPT_KMERS = 16
# Segments have to cover this share of what an allele adds or takes, or the reads at its junctions know better.
MIN_MEASURED_SHARE = 0.3
_SCANNED_AT_ONCE = 1 << 22


def _changed_letters(catalog: Catalog, records: Iterable[int]) -> Iterator[bytes]:
    """What these records' SVs add, copy or take."""
    for edit in (edit for record in records for edit in catalog.variants.edits(record)):
        start, end = span_of(edit)
        if edit.kind in (Kind.INS, Kind.DEL, Kind.DUP) and abs(edit.size) >= MIN_SV and end - start <= MAX_LOCUS:
            yield from (edit.sequence, catalog.reference.spell(start, end))


class _Census:
    """How often the reference has each of some k-mers, and where; and how often SVs add or take them."""

    def __init__(self, catalog: Catalog, kmers: Array) -> None:
        self._catalog, self._table = catalog, make_table(kmers)[0]
        reference, size = catalog.reference, len(self._table)
        self._copies, self._changes, places = np.zeros(size, np.int32), np.zeros(size, np.int32), []
        starts = range(0, len(reference), _SCANNED_AT_ONCE)
        for start in tracked(starts, "paralogs", len(starts)):
            slots, positions = self._find(reference.spell(start, min(len(reference), start + _SCANNED_AT_ONCE + K - 1)))
            np.add.at(self._copies, slots, np.int32(1))
            is_rare = self._copies[slots] <= 16 * MAX_BACKGROUND
            places.append(np.stack([slots[is_rare], start + positions[is_rare]]))
            catalog.release()
        slots, positions = np.concatenate(places, axis=1)
        order = np.argsort(slots, kind="stable")
        self._slots, self._positions = slots[order], positions[order]
        structural = np.flatnonzero(catalog.variants.is_structural())
        for records in np.array_split(structural, len(structural) // 500 + 1):
            np.add.at(self._changes, self._changed_slots(records.tolist()), np.int32(1))

    def _find(self, letters: bytes) -> tuple[Array, Array]:
        kmers, positions = sampled_kmers(encode(letters))
        slots = slots_of(self._table, kmers)
        return slots[slots >= 0], positions[slots >= 0]

    def _changed_slots(self, records: Iterable[int]) -> Array:
        return self._find(b"N".join(_changed_letters(self._catalog, records)))[0]

    def backgrounds(self, kmers: Array, records: Iterable[int]) -> Array:
        """The copies outside a locus of these records; more than any that is used if other records change them."""
        slots, own = slots_of(self._table, kmers["kmer"].copy()), np.sort(self._changed_slots(records))
        is_fixed = self._changes[slots] == np.searchsorted(own, slots, "right") - np.searchsorted(own, slots)
        return np.where(is_fixed, np.maximum(self._copies[slots] - kmers["copies"], 0), MAX_BACKGROUND + 1)

    def places(self, kmers: Array, outline: Outline) -> Array:
        """Where the reference has these outside the locus."""
        slots = slots_of(self._table, kmers["kmer"].copy())
        bounds = zip(np.searchsorted(self._slots, slots), np.searchsorted(self._slots, slots, "right"), strict=True)
        positions = concatenate([self._positions[first:last] for first, last in bounds], np.int64)
        return positions[(positions < outline.start) | (positions + K > outline.end)]


class _Finished(NamedTuple):
    outline: Outline
    draft: Draft
    rows: Array  # by segment
    paralogs: Array  # positions


def _all_kmers(draft: Draft) -> Array:
    return concatenate([*(segment.kmers for segment in draft.segments), draft.markers], KMER)


def _finish(census: _Census, outline: Outline, draft: Draft, most: int) -> _Finished:
    """Each segment keeps the k-mers that it shares with the most copies elsewhere, which are at `most` so many."""
    backgrounds = census.backgrounds(_all_kmers(draft), outline.records)
    *by_segment, of_markers = np.split(backgrounds, np.cumsum([len(each.kmers) for each in draft.segments], dtype=int))
    segments, rows, paralogs = list[Segment](), [], []
    for segment, own in zip(draft.segments, by_segment, strict=True):
        background = int(np.flatnonzero(np.bincount(own[own <= most]) >= MIN_KEPT_KMERS).max(initial=0))
        if len(kmers := segment.kmers[own == background]) >= MIN_KEPT_KMERS:
            places = census.places(kmers, outline) if background else np.zeros(0, np.int64)
            bases = min(segment.bases, 2 * segment.bases * len(kmers) // len(own))
            place = places[0] if len(places) else segment.position
            flags = kmers["is_pulled"].mean() > 0.9 or background > 0, kmers["is_specific"].mean() > 0.5
            rows.append((segment.position, bases, kmers["copies"][0], background, place, *flags))
            segments.append(segment._replace(kmers=kmers, bases=bases))
            paralogs.append(places)
    kept = Draft(segments, draft.states, draft.markers[of_markers == 0], draft.patterns[of_markers == 0])
    return _Finished(outline, kept, np.array(rows, SEGMENT), concatenate(paralogs, np.int64))


def _is_measured(changes: Array, draft: Draft) -> bool:
    """Whether most of the long alleles show in the segments, and some segments show the depth."""
    measured = sum((np.abs(segment.gains) * float(segment.bases) for segment in draft.segments), np.zeros(len(changes)))
    is_long = np.abs(changes) >= MIN_CHANGE
    return bool(2 * np.count_nonzero((measured >= MIN_MEASURED_SHARE * np.abs(changes))[is_long]) > is_long.sum())


def _packed(loci: list[_Finished], controls: _Finished) -> Loci:
    drafts, everything = [each.draft for each in loci], [*loci, controls]
    segments = [segment for each in everything for segment in each.draft.segments]
    gains = [np.array([segment.gains for segment in draft.segments]).T.ravel() for draft in drafts]
    kmers, markers = (concatenate(own, KMER) for own in ([s.kmers for s in segments], [d.markers for d in drafts]))
    spans = [each.outline[:2] for each in loci] + [
        (row["position"] - 1000, row["position"] + 1000) for row in controls.rows
    ]
    spans += [(place, place + 512) for each in loci for place in np.unique(each.paralogs >> 8 << 8).tolist()]
    return Loci(
        np.array([each.outline.start for each in loci]),
        np.array([each.outline.end for each in loci]),
        offsets_of(len(each.outline.records) for each in loci),
        np.concatenate([each.outline.records for each in loci]),
        offsets_of(len(each.rows) for each in everything),
        np.concatenate([each.rows for each in everything]),
        offsets_of(map(len, gains)),
        concatenate(gains, np.int16),
        offsets_of(len(draft.states) for draft in drafts),
        np.concatenate([draft.states for draft in drafts]),
        offsets_of(len(draft.markers) for draft in drafts),
        markers[list(MARKER.names or ())].astype(MARKER),
        offsets_of(draft.patterns.size for draft in drafts),
        np.concatenate([draft.patterns.ravel() for draft in drafts]),
        offsets_of(len(segment.kmers) for segment in segments),
        np.concatenate([kmers["kmer"], markers["kmer"]]),
        kmers["gc_bin"].copy(),
        *Regions.merged(spans),
    )


def build_loci(catalog: Catalog, target: Target) -> Loci | None:
    outlines, drafted = find_outlines(catalog, target), []
    for outline in tracked(outlines, "loci", len(outlines)):
        site = site_over(catalog, outline[:2], outline[2], is_outer=False)
        if len(site.alleles) <= MAX_SITE_ALLELES:
            drafted.append(
                (outline, draft_locus(site), np.array([length_change(site.edits[alt]) for alt in site.alleles]))
            )
        catalog.release()
    if not drafted:
        return None
    blocks = control_blocks(catalog.reference, catalog.sites, target.windows).tolist()
    segments = [segment for block in blocks for segment in control_segments(catalog, *block)]
    controls = Draft(segments, np.zeros(0), np.zeros(0, KMER), np.zeros(0))
    drafts = [controls, *(draft for _, draft, _ in drafted)]
    census = _Census(catalog, np.concatenate([_all_kmers(draft)["kmer"] for draft in drafts]))
    finished = ((_finish(census, outline, draft, MAX_BACKGROUND), changes) for outline, draft, changes in drafted)
    loci = [each for each, changes in finished if _is_measured(changes, each.draft)]
    return _packed(loci, _finish(census, Outline(0, 0, []), controls, 0)) if loci else None
