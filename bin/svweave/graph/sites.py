"""Sites: groups of SV records so close that the same reads bear on them, and so are genotyped together."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of
from svweave.formats.alleles import MIN_SV, Edit
from svweave.formats.fasta import Genome
from svweave.graph.variants import Variants, is_usable

# A record that spans more is an outer site: it is judged at its breakpoints, and the sites inside it on their own.
LONG_SPAN = 20_000
# Records nearer than this share most of their read pairs.
JOIN_DISTANCE = 250
# A run of records that do not overlap is cut here, to bound the number of combinations.
MAX_CHAIN = 12_000
# How far a breakpoint is followed into a repeat, and how far the match may fall off on the way.
MAX_HOMOLOGY = 8_000
HOMOLOGY_DROP = 30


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


class _Span(NamedTuple):
    contig: int
    start: int
    end: int
    records: list[int]


def _homology(one: bytes, other: bytes) -> int:
    """How far two sequences stay alike, allowing for scattered mismatches."""
    length = min(len(one), len(other))
    is_equal = np.frombuffer(one, np.uint8, length) == np.frombuffer(other, np.uint8, length)
    scores = np.append(0, np.cumsum(np.where(is_equal, 1, -3)))
    drops = np.flatnonzero(np.maximum.accumulate(scores) - scores > HOMOLOGY_DROP)
    return int(np.argmax(scores[: drops[0] if len(drops) else None]))


def _blurred_span(reference: Genome, contig: int, edit: Edit) -> tuple[int, int]:
    """In a tandem repeat both alleles read the same past the breakpoint; only reads beyond the repeat differ."""
    if abs(len(edit.sequence) - (edit.end - edit.start)) < MIN_SV:
        return edit.start, edit.end
    first, last = reference.bounds(contig)
    reach = MAX_HOMOLOGY
    after = edit.sequence[:reach] + reference.spell(edit.end, min(last, edit.end + reach))
    before = reference.spell(max(first, edit.start - reach), edit.start) + edit.sequence[-reach:]
    right = _homology(reference.spell(edit.start, min(last, edit.start + reach)), after)
    left = _homology(reference.spell(max(first, edit.end - reach), edit.end)[::-1], before[::-1])
    replaced = min(len(edit.sequence), edit.end - edit.start)
    right, left = max(0, right - replaced), max(0, left - replaced)
    return max(first, edit.start - left), min(last, edit.end + right)


def usable_edits(variants: Variants, record: int) -> list[Edit]:
    return [edit for edit in variants.edits(record) if is_usable(edit.kind)]


def _join(spans: list[_Span]) -> list[_Span]:
    joined: list[_Span] = []
    for span in sorted(spans):
        if joined and joined[-1].contig == span.contig:
            last = joined[-1]
            is_near = span.start < last.end + JOIN_DISTANCE and span.end - last.start < MAX_CHAIN
            if is_near or span.start <= last.end:
                last.records.extend(span.records)
                joined[-1] = last._replace(end=max(last.end, span.end))
                continue
        joined.append(span)
    return joined


def find_sites(reference: Genome, variants: Variants) -> Sites:
    """Outer sites come first, since their genotypes say how many copies the others have."""
    outer: list[_Span] = []
    inner: list[_Span] = []
    for record in np.flatnonzero(variants.is_structural()).tolist():
        contig, edits = int(variants.contig[record]), usable_edits(variants, record)
        starts, ends = zip(*(_blurred_span(reference, contig, edit) for edit in edits), strict=True)
        is_outer = max(edit.end - edit.start for edit in edits) > LONG_SPAN
        (outer if is_outer else inner).append(_Span(contig, min(starts), max(ends), [record]))
    outer = _join(outer)
    spans = outer + _join(inner)
    return Sites(
        start=np.array([span.start for span in spans], np.int64),
        end=np.array([span.end for span in spans], np.int64),
        is_outer=np.arange(len(spans)) < len(outer),
        record_start=offsets_of(len(span.records) for span in spans),
        records=concatenate([np.sort(span.records) for span in spans], np.int64),
    )


def breakpoints(variants: Variants, sites: Sites, site: int) -> list[int]:
    """The site's ends and every end of an allele in it, sorted."""
    alts = [alt for record in sites.records_of(site) for alt in variants.alts(record) if is_usable(variants.kind[alt])]
    return sorted(
        {int(sites.start[site]), int(sites.end[site]), *variants.start[alts].tolist(), *variants.end[alts].tolist()}
    )


def find_windows(variants: Variants, sites: Sites) -> Windows:
    rows = []
    for site in range(len(sites.start)):
        points = np.array(breakpoints(variants, sites, site))
        groups = np.split(points, np.flatnonzero(np.diff(points) > LONG_SPAN) + 1)
        rows += [(group[0], group[-1], site) for group in groups]
    start, end, site_numbers = np.array(sorted(rows), np.int64).reshape(-1, 3).T.copy()
    return Windows(start, end, np.maximum.accumulate(end), site_numbers)
