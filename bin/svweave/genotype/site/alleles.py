"""The rows of a site's table of alleles, and the pieces of sequence that each stands for."""

from typing import NamedTuple

from svweave.dna import reverse_complement
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome
from svweave.graph.footprints import is_reversal, span_of
from svweave.graph.sites import Proposal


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


class Listing(NamedTuple):
    """One place where a VCF has an allele."""

    record: int
    number: int  # in the record's GT
    alt: int  # in the catalog's table
    kind: Kind


class Allele(NamedTuple):
    """Listed by the catalog, moved by the reads, or discovered in them. One that is listed twice is one allele."""

    edit: Edit  # as it is genotyped
    pieces: list[Piece]
    given: Edit  # as it was listed or proposed
    imprecision: int  # how far off its ends may be
    listings: tuple[Listing, ...]
    proposal: Proposal | None = None  # where the catalog lacks it; it is then a record of its own
    is_rebuilt: bool = False  # it came from assembling this site's reads

    @property
    def record(self) -> int:
        return self.listings[0].record

    @property
    def is_moved(self) -> bool:
        return self.edit != self.given

    @classmethod
    def discovered(cls, reference: Genome, number: int, proposal: Proposal) -> "Allele":
        edit = proposal.edit
        listing = Listing(number, 1, number, edit.kind)
        return cls(edit, pieces_of(reference, edit), edit, proposal.imprecision, (listing,), proposal)
