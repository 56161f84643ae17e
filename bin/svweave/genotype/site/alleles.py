"""Alleles as pieces of the reference and of new sequence, and which of them are one and the same."""

from typing import NamedTuple

import edlib

from svweave.dna import reverse_complement
from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.formats.fasta import Genome
from svweave.graph.footprints import is_reversal, span_of

# Two insertions this near and this alike are one event that two callers spelled differently.
NEAR_INSERTION, NEAR_SHARE = 30, 0.05
MAX_INSERTION_DIFFERENCE = 0.2


class Piece(NamedTuple):
    """A stretch of the reference; or, where it has `bases`, new sequence."""

    start: int = 0
    end: int = 0
    is_reversed: bool = False
    bases: bytes = b""

    @property
    def length(self) -> int:
        return len(self.bases) or self.end - self.start

    def letters(self, reference: Genome) -> bytes:
        letters = self.bases or reference.spell(self.start, self.end)
        return reverse_complement(letters) if self.is_reversed else letters


def pieces_of(reference: Genome, edit: Edit) -> list[Piece]:
    """What the edit puts in the reference's place."""
    if edit.kind == Kind.DUP:
        return [Piece(*span_of(edit))]
    if is_reversal(reference, edit):
        return [Piece(edit.start, edit.end, is_reversed=True)]
    return [Piece(bases=edit.sequence)] if edit.sequence else []


def are_near_duplicates(one: Edit, other: Edit) -> bool:
    sizes = sorted((one.size, other.size))
    if (
        sizes[0] < MIN_SV
        or abs(one.start - other.start) > max(NEAR_INSERTION, NEAR_SHARE * sizes[0])
        or Kind.INV in (one.kind, other.kind)
    ):
        return False
    limit = int(MAX_INSERTION_DIFFERENCE * sizes[1]) + 2 * abs(one.start - other.start)
    return (
        sizes[1] - sizes[0] <= MAX_INSERTION_DIFFERENCE * sizes[1]
        and edlib.align(one.sequence, other.sequence, k=limit)["editDistance"] >= 0
    )
