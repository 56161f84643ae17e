"""Sites: groups of SV records so close that the same reads bear on them, and so are genotyped together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome
from svweave.graph.footprints import (
    as_duplication,
    footprint,
    imprecision_of,
    is_reversal,
    repeat_around,
    span_of,
    stated_imprecision,
)
from svweave.graph.variants import Variants, is_usable
from svweave.progress import tracked

# A record that spans more is an outer site: it is judged at its breakpoints, and the sites inside it on their own.
LONG_SPAN = 20_000
# Records nearer than this share most of their read pairs.
JOIN_DISTANCE = 250
# A run of records that do not overlap is cut here, to bound the number of combinations.
MAX_CHAIN = 12_000
# A record is nested in another if it lies inside and spans less than this share; a larger one is its rival.
NESTED_SHARE = 0.7
# Reference this long between a site's windows is its interior: it is judged by its depth, not read by read.
MIN_INTERIOR = 1_000
# An allele that slides this far lies in a tandem repeat.
MIN_REPEAT_BLUR = 20
# Alleles that the catalog lacks are numbered from here on, and each is a record of the same number.
NEW = 1 << 40


class Sites(NamedTuple):
    """Positions are global. A site runs over its records and over the repeats that blur their ends."""

    start: Array
    end: Array
    is_outer: Array
    record_start: Array
    records: Array

    def records_of(self, site: int) -> Array:
        return self.records[self.record_start[site] : self.record_start[site + 1]]


class Windows(NamedTuple):
    """The stretches of reference whose reads each site needs, sorted by start."""

    start: Array
    end: Array
    furthest_end: Array  # over this window and all before it
    site: Array


NO_WINDOWS = Windows(*np.zeros((4, 0), np.int64))


class Proposal(NamedTuple):
    """An allele that a sample's reads suggest, or only a place where they fit badly. Its number is from `NEW` on."""

    contig: int
    edit: Edit  # of the kind REFERENCE for a place
    imprecision: int = 0  # how far off its ends may be
    is_inferred: bool = False  # its inside is that of an element elsewhere in the graph
    is_repeat: bool = False
    shortest: int = 0  # where its length is a guess: that of the other allele that its ends allow
    quality: int | None = None  # once it is called: the sum of its carriers' GQ


class _Span(NamedTuple):
    contig: int
    start: int
    end: int
    records: list[int]
    zones: list[tuple[int, int]]  # whose reads it needs
    is_repeat: bool
    loose_zones: list[tuple[int, int]]  # those of a symbolic allele, whose ends may be off without its saying so


def usable_edits(reference: Genome, variants: Variants, record: int) -> list[Edit]:
    contig = int(variants.contig[record])
    return [as_duplication(reference, contig, edit) for edit in variants.edits(record) if is_usable(edit.kind)]


def _record_span(
    reference: Genome, contig: int, record: int, edits: list[Edit], imprecisions: list[int], is_stated: bool = True
) -> _Span:
    zones, loose_zones, is_repeat = list[tuple[int, int]](), list[tuple[int, int]](), False
    first, last = reference.bounds(contig)
    for edit, imprecision in zip(edits, imprecisions, strict=True):
        start, end, left, right = footprint(reference, contig, edit)
        # Reads of new sequence in the reference's place say nothing of that reference's depth.
        has_own_inside = (
            len(edit.sequence) > JOIN_DISTANCE and edit.kind != Kind.DUP and not is_reversal(reference, edit)
        )
        ends = [(start, end)] if has_own_inside and end - start <= LONG_SPAN else [(start, start), (end, end)]
        for own, off in ((zones, imprecision * is_stated), (loose_zones, imprecision)):
            own += [(max(first, low - left - off), min(last, high + right + off)) for low, high in ends]
        is_repeat |= left + right >= MIN_REPEAT_BLUR
    return _Span(contig, min(zones)[0], max(end for _, end in zones), [record], zones, is_repeat, loose_zones)


def _spans(reference: Genome, variants: Variants, proposals: Sequence[Proposal]) -> Iterator[tuple[_Span, list[Edit]]]:
    records = np.flatnonzero(variants.is_structural()).tolist()
    for record in tracked(records, "finding sites", len(records)):
        edits = usable_edits(reference, variants, record)
        imprecisions = [imprecision_of(variants, record, edit) for edit in edits]
        is_stated = any(imprecisions) and stated_imprecision(variants, record) > 0
        yield _record_span(reference, int(variants.contig[record]), record, edits, imprecisions, is_stated), edits
    for record, (contig, edit, imprecision, *_) in enumerate(proposals, NEW):
        if edit.kind == Kind.REFERENCE:
            yield _Span(contig, edit.start, edit.end, [record], [edit[:2]], False, []), [edit]
        else:
            yield _record_span(reference, contig, record, [edit], [imprecision]), [edit]


def _join(spans: list[_Span]) -> list[_Span]:
    joined: list[_Span] = []
    for span in sorted(spans):
        if joined and joined[-1].contig == span.contig:
            last = joined[-1]
            is_near = span.start < last.end + JOIN_DISTANCE and span.end - last.start < MAX_CHAIN
            if is_near or span.start <= last.end:
                last.records.extend(span.records)
                last.zones.extend(span.zones)
                last.loose_zones.extend(span.loose_zones)
                joined[-1] = last._replace(end=max(last.end, span.end), is_repeat=last.is_repeat or span.is_repeat)
                continue
        joined.append(span)
    return joined


def _with_repeat(reference: Genome, span: _Span) -> _Span:
    if not span.is_repeat:
        return span
    start, end = repeat_around(reference, span.contig, span.start, span.end)
    return span._replace(start=start, end=end, zones=[*span.zones, (start, span.start), (span.end, end)])


def _levels(starts: Array, ends: Array, can_enclose: Array) -> Array:
    """For each outer record, how many layers of others lie around it. All other records share a last level."""
    spans, by_start = ends - starts, np.argsort(starts, kind="stable")
    depths, is_outer, sorted_starts = np.zeros(len(starts), np.int64), spans > LONG_SPAN, starts[by_start]
    enclosing = np.flatnonzero(is_outer | can_enclose)
    for number in enclosing[np.argsort(-spans[enclosing], kind="stable")].tolist():
        inside = by_start[slice(*np.searchsorted(sorted_starts, [starts[number] + 1, ends[number]]))]
        inside = inside[(ends[inside] < ends[number]) & (spans[inside] < NESTED_SHARE * spans[number])]
        is_outer[number] |= len(inside) > 0
        depths[inside] = np.maximum(depths[inside], depths[number] + 1)
    return np.where(is_outer, depths, len(starts))


def _windows(spans: list[_Span], are_loose: bool) -> Windows:
    rows: list[list[int]] = []
    for site, span in enumerate(spans):
        for start, end in sorted(span.zones + span.loose_zones * are_loose):
            if rows and rows[-1][2] == site and start < rows[-1][1] + MIN_INTERIOR:
                rows[-1][1] = max(rows[-1][1], end)
            else:
                rows.append([start, end, site])
    starts, ends, site_numbers = np.array(sorted(rows), np.int64).reshape(-1, 3).T.copy()
    return Windows(starts, ends, np.maximum.accumulate(ends), site_numbers)


def find_sites(
    reference: Genome, variants: Variants, proposals: Sequence[Proposal] = ()
) -> tuple[Sites, Windows, Windows]:
    """Outer sites come first, outermost first, since their genotypes say how many copies the others have.

    The second windows take every end to be exact that is not said to be imprecise.
    """
    own, extents = [], []
    for span, edits in _spans(reference, variants, proposals):
        own.append(span)
        start, end = max(map(span_of, edits), key=lambda span: span[1] - span[0])
        can_enclose = any(edit.kind == Kind.DUP or is_reversal(reference, edit) for edit in edits)
        extents.append((start, end, can_enclose))
    starts, ends, can_encloses = np.array(extents, np.int64).reshape(-1, 3).T
    levels: dict[int, list[_Span]] = {}
    for level, span in zip(_levels(starts, ends, can_encloses > 0).tolist(), own, strict=True):
        levels.setdefault(level, []).append(span)
    inner = _join([_with_repeat(reference, span) for span in _join(levels.pop(len(own), []))])
    spans = [span for level in sorted(levels) for span in _join(levels[level])] + inner
    sites = Sites(
        start=np.array([span.start for span in spans], np.int64),
        end=np.array([span.end for span in spans], np.int64),
        is_outer=np.arange(len(spans)) < len(spans) - len(inner),
        record_start=offsets_of(len(span.records) for span in spans),
        records=concatenate([np.sort(span.records) for span in spans], np.int64),
    )
    return sites, _windows(spans, True), _windows(spans, False)


def windows_by_site(windows: Windows, site_count: int) -> list[list[tuple[int, int]]]:
    own: list[list[tuple[int, int]]] = [[] for _ in range(site_count)]
    for start, end, site in zip(windows.start.tolist(), windows.end.tolist(), windows.site.tolist(), strict=True):
        own[site].append((start, end))
    return own


def differing_windows(windows: Windows, others: list[list[tuple[int, int]]]) -> dict[int, list[tuple[int, int]]]:
    return {site: own for site, own in enumerate(windows_by_site(windows, len(others))) if own != others[site]}
