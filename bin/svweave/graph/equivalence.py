"""Alleles that are one event, spelled by different reads or samples."""

from bisect import bisect_left, insort

import edlib

from svweave.formats.alleles import Edit, Kind
from svweave.graph.footprints import span_of

SIZE_SHARE, SIZE_SLACK = 0.1, 10
MAX_DIFFERENCE = 0.2
# Two spellings start within this distance, or within their size in a tandem repeat, along which they can slide.
NEAR, MAX_SLIDE = 40, 1_000


def are_same_event(one: Edit, other: Edit, imprecision: int = 0) -> bool:
    """`imprecision` is how far off the ends of either may be."""
    size, distance = max(abs(one.size), abs(other.size)), abs(one.start - other.start)
    if (one.kind == Kind.INV) != (other.kind == Kind.INV) or one.size * other.size < 0:
        return False
    if abs(one.size - other.size) > max(SIZE_SLACK, SIZE_SHARE * size, imprecision):
        return False
    if one.size < 0 or one.kind == Kind.INV or one.kind == other.kind == Kind.DUP:
        (start, end), (other_start, other_end) = span_of(one), span_of(other)
        return distance <= NEAR + imprecision or min(end, other_end) - max(start, other_start) >= size // 2
    limit = int(MAX_DIFFERENCE * size) + 2 * distance + imprecision
    is_near = distance <= max(NEAR + imprecision, min(size // 4, MAX_SLIDE))
    return is_near and edlib.align(one.sequence, other.sequence, k=limit)["editDistance"] >= 0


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
