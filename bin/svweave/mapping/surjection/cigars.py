"""From each base's place on the reference to a left-aligned CIGAR.

A read is on the reference's strand here. Its `places` are global positions, and -1 for a base without one.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.jit import inline, routine, wide
from svweave.mapping.align.scoring import CLIP, GAP_OPEN, MISMATCH
from svweave.mapping.index.text import Text, code_at

NO_NEGATIVE_INDICES = True
# As BAM has them, below a length
MATCH, INSERTION, DELETION, SOFT_CLIP = 0, 1, 2, 4
# The rest of a read with more is clipped.
MAX_OPERATIONS = 64
# One linear alignment. `first` and `last` bound the read's aligned bases, as `start` and `end` do the reference's.
PART = np.dtype(
    [
        (name, "i8")
        for name in ("contig", "start", "end", "first", "last", "is_reversed", "score", "edits", "operations")
    ]
)
# An end that the graph aligns off the reference is kept if it is no longer, since it is mostly a SNP.
_SHORT_END = 2


class Reference(NamedTuple):
    text: Text  # all its contigs, as one node
    offsets: Array


@inline
def differs(text: Text, code: int, place: int) -> bool:
    return not 0 <= place < text.size or code > 3 or code != code_at(text, place)


@inline
def _mismatches(text: Text, codes: Array, first: int, end: int, diagonal: int) -> int:
    count = 0
    for base in range(first, end):
        count += differs(text, codes[base], base + diagonal)
    return count


@routine
def _fill_between(text: Text, codes: Array, places: Array, left: int, right: int) -> None:
    """With one gap, where that leaves the fewest mismatches."""
    before, after = places[left] - left, places[right] - right
    inserted = max(before - after, 0)
    count = best = _mismatches(text, codes, left + 1 + inserted, right, after)
    cut = left + 1
    for base in range(left + 1, right - inserted):
        count += wide(differs(text, codes[base], base + before))
        count -= wide(differs(text, codes[base + inserted], base + inserted + after))
        if count < best:
            best, cut = count, base + 1
    for base in range(left + 1, right):
        places[base] = base + before if base < cut else base + after if base >= cut + inserted else -1


@routine
def _extend(text: Text, codes: Array, places: Array, base: int, limit: int, step: int) -> int:
    """Without a gap, towards the base `limit`, as far as that pays. Returns the last base that has a place."""
    score, best, reached, diagonal = 0, 0, base, places[base] - base
    for own in range(base + step, limit + step, step):
        if not 0 <= own + diagonal < text.size:
            break
        score += 1 - MISMATCH * differs(text, codes[own], own + diagonal)
        bonus = CLIP if own == 0 or own == len(codes) - 1 else 0
        if score + bonus > best or (own == limit and abs(limit - base) <= _SHORT_END):
            best, reached = score + bonus, own
    for own in range(base + step, reached + step, step):
        places[own] = own + diagonal
    return reached


@routine
def _straighten(text: Text, codes: Array, places: Array, outer: int, inner: int, step: int) -> bool:
    """Take out the gap nearest to an end, if the bases beyond it fit as well without, as in a repeat."""
    base = outer
    while base != inner and places[base + step] == places[base] + step:
        base += step
    if base == inner:
        return False
    beyond = base + step
    while places[beyond] < 0:
        beyond += step
    own = _mismatches(text, codes, min(outer, base), max(outer, base) + 1, places[outer] - outer)
    diagonal, first, last = places[beyond] - beyond, min(outer, beyond - step), max(outer, beyond - step)
    if not 0 <= outer + diagonal < text.size or _mismatches(text, codes, first, last + 1, diagonal) > own:
        return False
    for other in range(first, last + 1):
        places[other] = other + diagonal
    return True


@routine
def complete(text: Text, codes: Array, places: Array, first: int, last: int, bounds: tuple[int, int]) -> None:
    """Place the bases that lie off the reference. `first` and `last` are on it; the graph aligns all in `bounds`."""
    left = first
    for base in range(first + 1, last + 1):
        if places[base] >= 0:
            if base > left + 1:
                _fill_between(text, codes, places, left, base)
            left = base
    first, last = (
        _extend(text, codes, places, first, bounds[0], -1),
        _extend(text, codes, places, last, bounds[1] - 1, 1),
    )
    while _straighten(text, codes, places, first, last, 1):
        pass
    while _straighten(text, codes, places, last, first, -1):
        pass


@inline
def contig_at(offsets: Array, place: int) -> int:
    low, high = 0, len(offsets) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if offsets[middle] <= place else (low, middle)
    return low


@routine
def _list_operations(places: Array, bounds: tuple[int, int], part: Row, operations: Array) -> None:
    """Of the bases that lie within the bounds, without clips."""
    count, previous = 0, -1
    for base in range(len(places)):
        if not bounds[0] <= places[base] < bounds[1]:
            continue
        if previous < 0:
            part.first, part.start, operations[0], count = base, places[base], MATCH, 1
        elif base != previous + 1 or places[base] != places[previous] + 1:
            if count + 3 > MAX_OPERATIONS:
                break
            for kind, length in ((INSERTION, base - previous - 1), (DELETION, places[base] - places[previous] - 1)):
                operations[count], count = length << 4 | kind, count + (length > 0)
            operations[count], count = MATCH, count + 1
        operations[count - 1] += 16
        previous = base
    part.operations, part.last, part.end = count, previous + 1, places[max(previous, 0)] + 1


@routine
def _left_align(text: Text, codes: Array, part: Row, operations: Array) -> None:
    base, place = part.first, part.start
    for number in range(part.operations):
        kind, length = operations[number] & 15, operations[number] >> 4
        if kind != MATCH and operations[number - 1] & 15 == MATCH and operations[number + 1] & 15 == MATCH:
            while operations[number - 1] >> 4 > 1 and (
                codes[base - 1] == codes[base + length - 1]
                if kind == INSERTION
                else code_at(text, place - 1) == code_at(text, place + length - 1)
            ):
                base, place = base - 1, place - 1
                operations[number - 1] -= 16
                operations[number + 1] += 16
        base, place = base + length * (kind != DELETION), place + length * (kind != INSERTION)


@routine
def _score(text: Text, codes: Array, part: Row, operations: Array) -> None:
    base, place, part.score, part.edits = part.first, part.start, 0, 0
    for operation in operations[: part.operations]:
        kind, length = operation & 15, operation >> 4
        wrong = _mismatches(text, codes, base, base + length, place - base) if kind == MATCH else length
        part.score += length - MISMATCH * wrong if kind == MATCH else -GAP_OPEN - length
        part.edits += wrong
        base, place = base + length * (kind != DELETION), place + length * (kind != INSERTION)


@routine
def describe(reference: Reference, codes: Array, places: Array, anchor: int, part: Row, operations: Array) -> None:
    """Fill in the part, on the contig of the base `anchor`. It has no operations if no base is left there."""
    part.contig = contig_at(reference.offsets, places[anchor])
    bounds = reference.offsets[part.contig], reference.offsets[part.contig + 1]
    _list_operations(places, bounds, part, operations)
    _left_align(reference.text, codes, part, operations)
    _score(reference.text, codes, part, operations)
