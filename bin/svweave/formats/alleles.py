"""What an allele does to the reference."""

from enum import IntEnum
from typing import NamedTuple

import edlib
import numpy as np

from svweave.arrays import Array
from svweave.dna import reverse_complement
from svweave.formats.fasta import Genome

MIN_SV = 50
# An allele is an inversion when its reverse complement matches this much of what it replaces.
INVERSION_IDENTITY = 0.8
_COPY_NUMBERS = {0: "DEL", 1: "CN1", 2: "DUP"}


class Kind(IntEnum):
    """From INS to COMPLEX, alleles are genotyped as sites. From BREAKEND on, they cannot be genotyped."""

    REFERENCE = 0
    SMALL = 1
    INS = 2
    DEL = 3
    INV = 4
    DUP = 5
    COMPLEX = 6  # replaces 50 bases or more by about as many
    OVERLAPPED = 7  # the * allele
    BREAKEND = 8
    NO_SEQUENCE = 9
    NO_END = 10
    UNKNOWN_TYPE = 11
    UNKNOWN_CONTIG = 12
    OUTSIDE_CONTIG = 13
    WRONG_REF = 14
    NO_CHANGE = 15
    PARTIAL = 16
    IN_GAP = 17
    MANY_COPIES = 18
    ALIGNED_BLOCK = 19
    MOVED = 20


SV_KINDS = (Kind.INS, Kind.DEL, Kind.INV, Kind.DUP)
REASONS = {
    Kind.BREAKEND: "a breakend",
    Kind.NO_SEQUENCE: "an insertion without its sequence",
    Kind.NO_END: "a symbolic allele without a usable END or SVLEN",
    Kind.UNKNOWN_TYPE: "an ALT that is neither bases nor DEL, INS, DUP or INV",
    Kind.UNKNOWN_CONTIG: "on a contig that the reference lacks",
    Kind.OUTSIDE_CONTIG: "past the end of its contig",
    Kind.WRONG_REF: "REF is not what the reference has there",
    Kind.NO_CHANGE: "ALT is absent or equals REF",
    Kind.PARTIAL: "an allele far shorter than its SVLEN or END says",
    Kind.IN_GAP: "a breakpoint inside a run of N in the reference",
    Kind.MANY_COPIES: "a copy number allele of three or more",
    Kind.ALIGNED_BLOCK: "a block of SyRI's alignment that is no SV",
    Kind.MOVED: "a moved or dispersed copy whose place on the reference is not given",
}


class Edit(NamedTuple):
    """`sequence` replaces the reference from global position `start` up to `end`."""

    start: int
    end: int
    sequence: bytes
    kind: Kind

    @property
    def size(self) -> int:
        """An inversion's length; otherwise the bases gained, or minus those lost."""
        return self.end - self.start if self.kind == Kind.INV else len(self.sequence) - (self.end - self.start)


def unusable(kind: Kind) -> Edit:
    return Edit(0, 0, b"", kind)


def is_inversion(old: bytes, new: bytes) -> bool:
    limit = int((1 - INVERSION_IDENTITY) * max(len(old), len(new)))
    if abs(len(old) - len(new)) > limit:
        return False
    turned = reverse_complement(new)
    distance = 0 if turned == old else edlib.align(turned, old, k=limit)["editDistance"]
    return distance >= 0 and edlib.align(new, old, k=distance)["editDistance"] < 0


def kind_by_size(change: int) -> Kind:
    """For a long replacement that is no inversion."""
    return Kind.INS if change >= MIN_SV else Kind.DEL if change <= -MIN_SV else Kind.COMPLEX


def classify(old: bytes, new: bytes) -> Kind:
    """The kind of a trimmed replacement."""
    if max(len(old), len(new)) < MIN_SV:
        return Kind.SMALL if old != new else Kind.NO_CHANGE
    if min(len(old), len(new)) >= MIN_SV and is_inversion(old, new):
        return Kind.INV
    return kind_by_size(len(new) - len(old))


def _shared_start(alleles: list[bytes]) -> int:
    first, last = min(alleles), max(alleles)
    length = min(len(first), len(last))
    return (
        length - ((int.from_bytes(first[:length], "big") ^ int.from_bytes(last[:length], "big")).bit_length() + 7) // 8
    )


def shared_ends(alleles: list[bytes]) -> tuple[int, int]:
    """How many bases all alleles share at their start and at their end; the end goes first, as in left alignment."""
    tail = _shared_start([allele[::-1] for allele in alleles])
    return _shared_start([allele[: len(allele) - tail] for allele in alleles]), tail


def trimmed_edit(start: int, old: bytes, new: bytes) -> Edit:
    head, tail = shared_ends([old, new])
    old, new = old[head : len(old) - tail], new[head : len(new) - tail]
    return Edit(start + head, start + head + len(old), new, classify(old, new))


def left_aligned(reference: Genome, contig: int, edit: Edit) -> Edit:
    """Trimmed, and moved to the start of its repeat, so that all spellings of an allele have one place and sequence."""
    if edit.sequence and edit.end > edit.start:
        head, tail = shared_ends([reference.spell(edit.start, edit.end), edit.sequence])
        edit = Edit(edit.start + head, edit.end - tail, edit.sequence[head : len(edit.sequence) - tail], edit.kind)
    if bool(edit.sequence) == (edit.end > edit.start):
        return edit
    unit, room = edit.sequence or reference.spell(edit.start, edit.end), edit.start - reference.bounds(contig)[0]
    shift = 0
    while (
        shift < room and reference.spell(edit.start - shift - 1, edit.start - shift)[0] == unit[-1 - shift % len(unit)]
    ):
        shift += 1
    cut = len(unit) - shift % len(unit)
    return Edit(edit.start - shift, edit.end - shift, edit.sequence[cut:] + edit.sequence[:cut], edit.kind)


def symbol_type(alt: str, info: dict[str, str]) -> str:
    """A symbolic ALT as DEL, INS, INV, DUP (in tandem), BND, TRA, CN1 or CN3+. Anything else is the empty string."""
    kind, _, subtype = alt[1:-1].upper().partition(":") if alt.startswith("<") else ("", "", "")
    if kind.startswith("CN") and kind[2:].isdecimal() and len(kind) < 12:
        # As in 1000 Genomes: the copies on one haplotype.
        return _COPY_NUMBERS.get(int(kind[2:]), "CN3+")
    if kind == "CNV" and not subtype and info.get("SVTYPE") in ("DEL", "DUP"):
        return info["SVTYPE"]
    is_elsewhere = kind == "DUP" and subtype.startswith(("INT", "INV", "DISP"))
    return kind if kind in ("DEL", "INS", "INV", "DUP", "BND", "TRA") and not is_elsewhere else ""


def longest_beside_gaps(reference: Genome, start: Array | int, end: Array | int) -> Array:
    """How many bases can be said to stand for a stretch of the reference. N in it may stand for any of them.

    Only a deletion that has both ends clear of the N is sure.
    """
    is_at_end = reference.has_gap(start - 1, np.minimum(start + MIN_SV, end + 1))
    is_at_end |= reference.has_gap(np.maximum(end - MIN_SV, start - 1), end + 1)
    return np.where(is_at_end, -1, np.where(reference.has_gap(start, end), MIN_SV - 1, 1 << 62))
