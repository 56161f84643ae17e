"""Which ends are junctions of deletions, duplications and inversions, and which face each other across an insertion."""

from collections.abc import Iterator, Sequence

import numpy as np

from svweave.discover.ends import NEAR, End, own_edit, returning
from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.formats.fasta import Genome

# Two ends face each other across a target's duplication, or across bases that the insertion replaced.
MAX_TARGET, MAX_REPLACED = 100, 600


def facing_ends(ends: Sequence[End]) -> Iterator[tuple[End, End]]:
    """Each end that opens to the right, with the best that may close it."""
    rights = sorted((end for end in ends if end.side < 0), key=lambda end: end.position)
    positions = np.array([end.position for end in rights], np.int64)
    for left in (end for end in ends if end.side > 0):
        near = rights[slice(*np.searchsorted(positions, [left.position - MAX_TARGET, left.position + MAX_REPLACED]))]
        if own := [end for end in near if end.contig == left.contig]:
            yield left, min(own, key=lambda end: (abs(end.position - left.position) > MAX_TARGET, -end.support))


def _has_same_ends(one: Edit, other: Edit) -> bool:
    """An inversion's two junctions join the same two places, but for the repeats that they may lie in."""
    return max(abs(one.start - other.start), abs(one.end - other.end)) <= min(MAX_REPLACED, max(MIN_SV, one.size // 4))


def read_junctions(
    reference: Genome, ends: Sequence[End], reach: int
) -> tuple[list[tuple[End, Edit]], set[tuple[int, int]]]:
    """The alleles that ends make on their own; and by position and side, the ends that need no insertion."""
    at_targets = {
        end[1:3] for pair in facing_ends(ends) for end in pair if abs(pair[0].position - pair[1].position) <= MAX_TARGET
    }
    junctions, closed = list[tuple[End, Edit]](), set[tuple[int, int]]()
    for end in ends:
        if not (match := returning(reference, end)):
            continue
        best = end.matches[0]
        # A new copy of a transposon is like an old one nearby, but more like the distant one that it came from.
        if end[1:3] in at_targets and best.votes > match.votes and abs(best.position - end.position) > NEAR:
            continue
        junctions += [(end, edit)] if (edit := own_edit(reference, end, match)) else []
        if match.strand == end.side and abs(match.position - end.position) < reach:
            closed.add(end[1:3])
    turned = [(end, edit) for end, edit in junctions if edit.kind == Kind.INV]
    paired = [
        (end, edit)
        for end, edit in turned
        if any(other.side != end.side and _has_same_ends(edit, own) for other, own in turned)
    ]
    # A short element that is inserted the other way round leads into both ends of an old copy, as an inversion would.
    closed.update({end[1:3] for end, _ in paired} - at_targets)
    return [each for each in junctions if each[1].kind != Kind.INV or each in paired], closed
