"""Accuracy by haplotype length. In a tandem repeat one haplotype has many spellings, but only one length."""

from collections.abc import Iterator
from typing import NamedTuple

from svweave.evaluate.normalise import MIN_MATCHED, Sv
from svweave.formats.alleles import MIN_SV, Kind

# Spellings of one change in an imperfect repeat lie up to this far apart.
LOCUS_DISTANCE = 1000
# Two changes in length agree within this share of the larger, or within MIN_MATCHED bases.
TOLERANCE = 0.1
# Beyond this many heterozygous pieces at a locus, each smaller one is put on the first haplotype.
_MAX_PHASED = 8


class LengthLocus(NamedTuple):
    start: int
    end: int
    is_true: bool  # the truth changes a haplotype's length by an SV's
    is_called: bool
    agrees: bool


def _change(sv: Sv) -> int:
    return sv.size if sv.kind == Kind.INS else -sv.size


def _phasings(svs: list[Sv]) -> set[tuple[int, int]]:
    """The changes in length that the two haplotypes may have, the smaller first."""
    shared = sum(_change(sv) for sv in svs if sv.is_homozygous)
    pieces = sorted((_change(sv) for sv in svs if not sv.is_homozygous), key=abs, reverse=True)
    sums = {0}
    for piece in pieces[:_MAX_PHASED]:
        sums |= {each + piece for each in sums}
    pairs = ((shared + each, shared + sum(pieces) - each) for each in sums)
    return {(min(pair), max(pair)) for pair in pairs}


def _lengths(svs: list[Sv]) -> set[tuple[int, int]]:
    """A shorter indel may be a piece of the SV, or a neighbour that no list of SVs has."""
    return _phasings(svs) | _phasings([sv for sv in svs if sv.size >= MIN_SV])


def _is_near(one: int, other: int) -> bool:
    return abs(one - other) <= max(MIN_MATCHED, TOLERANCE * max(abs(one), abs(other)))


def _locus(members: list[tuple[Sv, bool]], end: int) -> LengthLocus:
    true, called = (_lengths([sv for sv, is_true in members if is_true == side]) for side in (True, False))
    is_true, is_called = (all(max(map(abs, pair)) >= MIN_SV for pair in side) for side in (true, called))
    agrees = any(all(map(_is_near, one, other)) for one in true for other in called)
    return LengthLocus(members[0][0].start, end, is_true, is_called, agrees)


def length_loci(truth: list[Sv], calls: list[Sv]) -> Iterator[LengthLocus]:
    """Insertions and deletions of either list that lie close together. Phase is not judged."""
    members: list[tuple[Sv, bool]] = []
    end = 0
    for sv, is_true in sorted([*((sv, True) for sv in truth), *((sv, False) for sv in calls)]):
        if sv.kind == Kind.INV:
            continue
        if members and (sv.contig != members[0][0].contig or sv.start > end + LOCUS_DISTANCE):
            yield _locus(members, end)
            members = []
        end = max(end, sv.end) if members else sv.end
        members.append((sv, is_true))
    if members:
        yield _locus(members, end)
