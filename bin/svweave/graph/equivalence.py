"""When two SVs are the same. Each rule answers another question, and so has tolerances of its own.

Scoring follows sveval, in `evaluate/`, and shares none of these.
"""

from bisect import bisect_left, insort
from functools import lru_cache

import edlib

from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.graph.footprints import span_of

# One event, as different reads or samples spell it: sizes agree to this share or so many bases, and sequences to this.
SIZE_SHARE, SIZE_SLACK = 0.1, 10
MAX_DIFFERENCE = 0.2
# Two spellings start within this distance, or within their size in a tandem repeat, along which they can slide.
NEAR, MAX_SLIDE = 40, 1_000
# One call, for GQ: the haplotypes' SVs agree in size to this share.
SAME_CALL_SHARE = 0.15
# Near-duplicates in a catalog start within so many bases or this share of their size, and differ by MAX_DIFFERENCE.
NEAR_INSERTION, NEAR_SHARE = 30, 0.05
# A record that the reads have moved keeps this much of its size, or if it is imprecise, of its span.
PRECISE_SIZE_RATIO, IMPRECISE_OVERLAP = 0.8, 0.25


def are_same_event(one: Edit, other: Edit, imprecision: int = 0) -> bool:
    """`imprecision` is how far off the ends of either may be."""
    size, apart = max(abs(one.size), abs(other.size)), abs(one.start - other.start)
    if (one.kind == Kind.INV) != (other.kind == Kind.INV) or one.size * other.size < 0:
        return False
    if abs(one.size - other.size) > max(SIZE_SLACK, SIZE_SHARE * size, imprecision):
        return False
    if one.size < 0 or one.kind == Kind.INV or one.kind == other.kind == Kind.DUP:
        (start, end), (other_start, other_end) = span_of(one), span_of(other)
        return apart <= NEAR + imprecision or min(end, other_end) - max(start, other_start) >= size // 2
    limit = int(MAX_DIFFERENCE * size) + 2 * apart + imprecision
    is_near = apart <= max(NEAR + imprecision, min(size // 4, MAX_SLIDE))
    return is_near and _is_within(one.sequence, other.sequence, limit)


def are_same_row(one: Edit, other: Edit) -> bool:
    """In the biallelic cohort: one event whose starts lie close, so that two long deletions share more than half."""
    is_near = abs(one.start - other.start) <= max(NEAR, abs(one.size) // 4)
    return is_near and are_same_event(one, other)


def are_near_duplicates(one: Edit, other: Edit) -> bool:
    """Insertions that two callers spelled differently, which no haplotype has both of."""
    shorter, longer = sorted((one.size, other.size))
    apart = abs(one.start - other.start)
    if shorter < MIN_SV or apart > max(NEAR_INSERTION, NEAR_SHARE * shorter) or Kind.INV in (one.kind, other.kind):
        return False
    limit = int(MAX_DIFFERENCE * longer) + 2 * apart
    return longer - shorter <= MAX_DIFFERENCE * longer and _is_within(*sorted((one.sequence, other.sequence)), limit)


@lru_cache(maxsize=1 << 12)
def _is_within(one: bytes, other: bytes, edits: int) -> bool:
    return bool(edlib.align(one, other, k=edits)["editDistance"] >= 0)


def is_same_when_moved(listed: Edit, moved: Edit, is_imprecise: bool) -> bool:
    shorter, longer = sorted((abs(listed.size), abs(moved.size)))
    if shorter < MIN_SV or listed.size * moved.size < 0:
        return False
    if not is_imprecise:
        return shorter >= PRECISE_SIZE_RATIO * longer
    (start, end), (other_start, other_end) = span_of(listed), span_of(moved)
    shared = shorter if listed.kind == Kind.INS else min(end, other_end) - max(start, other_start)
    return shared >= IMPRECISE_OVERLAP * longer


def distance(one: Edit, other: Edit) -> int:
    """In bases, over both ends and the size."""
    (start, end), (other_start, other_end) = span_of(one), span_of(other)
    return abs(start - other_start) + abs(end - other_end) + abs(one.size - other.size)


class Distinct:
    """A growing set of alleles, searched by place."""

    def __init__(self) -> None:
        self._edits: list[tuple[Edit, int]] = []

    def add(self, edit: Edit, imprecision: int = 0) -> None:
        insort(self._edits, (edit, imprecision))

    def _near(self, start: int, reach: int) -> list[tuple[Edit, int]]:
        low, high = (bisect_left(self._edits, start + each, key=lambda row: row[0].start) for each in (-reach, reach))
        return self._edits[low:high]

    def same_event(self, edit: Edit, imprecision: int = 0) -> Edit | None:
        near = self._near(edit.start, 3 * MAX_SLIDE + imprecision)
        return next((other for other, own in near if are_same_event(edit, other, max(imprecision, own))), None)

    def has_insertion_at(self, start: int) -> bool:
        return any(other.size > 0 and other.kind != Kind.INV for other, _ in self._near(start, NEAR))
