"""What a VCF allele does to the reference, however its caller spelled it."""

from enum import IntEnum
from os.path import commonprefix
from typing import NamedTuple

import edlib

from svweave.dna import first_non_base, reverse_complement
from svweave.errors import InputError, some_of
from svweave.formats.fasta import Genome
from svweave.formats.streams import to_bytes
from svweave.formats.vcf import VcfReader, VcfRecord

MIN_SV = 50
# An allele is an inversion when its reverse complement matches this much of what it replaces.
INVERSION_IDENTITY = 0.8
# Another assembly's REF bases are wrong three times in four; a few slips in the right one are not.
MAX_WRONG_REF_SHARE = 0.2
_SEQUENCE_KEYS = ("SEQ", "SVINSSEQ", "INSSEQ", "INS_SEQ")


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


def shared_ends(alleles: list[bytes]) -> tuple[int, int]:
    """How many bases all alleles share at their start and at their end; the end goes first, as in left alignment."""
    tail = len(commonprefix([allele[::-1] for allele in alleles]))  # noqa: RUF071
    return len(commonprefix([allele[: len(allele) - tail] for allele in alleles])), tail  # noqa: RUF071


def trimmed_edit(start: int, old: bytes, new: bytes) -> Edit:
    head, tail = shared_ends([old, new])
    old, new = old[head : len(old) - tail], new[head : len(new) - tail]
    return Edit(start + head, start + head + len(old), new, classify(old, new))


class AlleleResolver:
    """Turns the records of one VCF into edits, and notices a VCF that was made for another reference."""

    def __init__(self, vcf: VcfReader, reference: Genome, insertions: Genome | None = None) -> None:
        self._vcf, self._reference = vcf, reference
        self._insertions = dict(insertions.contigs()) if insertions else {}
        self._on_known_contigs = self._wrong = 0
        self._first_wrong: VcfRecord | None = None
        self.unknown_contigs: dict[str, None] = {}
        for name, (length, line) in vcf.contig_lengths.items():
            if reference.extents.get(name, length) != length:
                cause = f"{name} has {length} bases here and {reference.extents[name]} in the reference"
                raise InputError(vcf.path, f"made for another reference: {cause}", line)

    def resolve(self, record: VcfRecord) -> list[Edit]:
        """One edit for each ALT."""
        alts = record.alts
        contig = self._reference.numbers.get(record.contig)
        if contig is None:
            self.unknown_contigs[record.contig] = None
            return [unusable(Kind.UNKNOWN_CONTIG)] * len(alts)
        self._on_known_contigs += 1
        first, last = self._reference.bounds(contig)
        start = first + record.position - 1
        if start == first - 1 and record.alt.startswith("<"):
            ref = b""  # POS 0 puts a symbolic allele before the first base
        else:
            given = to_bytes(record.ref).upper()
            if start < first or start + len(given) > last:
                return [unusable(Kind.OUTSIDE_CONTIG)] * len(alts)
            ref = self._reference.spell(start, start + len(given))
            if ref != given and not _agrees(given, ref):
                self._wrong += 1
                self._first_wrong = self._first_wrong or record
                return [unusable(Kind.WRONG_REF)] * len(alts)
        edits = [self._resolve_allele(record, number, start, ref) for number in range(len(alts))]
        return [edit if edit.end <= last else unusable(Kind.OUTSIDE_CONTIG) for edit in edits]

    def require_same_reference(self) -> None:
        """Call after the last record."""
        if self.unknown_contigs and not self._on_known_contigs:
            names = f"{some_of(list(self.unknown_contigs))}; the reference has {some_of(self._reference.names)}"
            raise InputError(self._vcf.path, f"no contig is in the reference: the VCF has {names}")
        many = self._wrong > max(1, MAX_WRONG_REF_SHARE * self._on_known_contigs)
        if self._first_wrong and (many or self._wrong == self._on_known_contigs):
            cause = f"REF differs from the reference in {self._wrong} of {self._on_known_contigs} records"
            place = f"{self._first_wrong.contig}:{self._first_wrong.position}"
            raise InputError(
                self._vcf.path, f"made for another reference: {cause}, first at {place}", self._first_wrong.line
            )

    def _resolve_allele(self, record: VcfRecord, number: int, start: int, ref: bytes) -> Edit:
        alt = record.alts[number]
        bases = to_bytes(alt).upper()
        if bases and not first_non_base(bases):
            if record.ref in "Nn" and ref != b"N":
                # A caller that never looked at the reference pads with N, or not at all.
                bases = ref + bases.removeprefix(b"N") if len(bases) > 1 else bases.replace(b"N", ref)
            elif bases == b"N" and len(ref) > 1 and record.info_fields().get("SVLEN") == f"-{len(ref)}":
                bases = b""
            elif bases == b"N" and len(ref) > 1:
                bases = ref[:1]
            elif bases[0] == ord("N") and record.ref[0] in "Nn":
                bases = ref[:1] + bases[1:]
            if len(ref) == len(bases) == 1 and ref != bases:
                return Edit(start, start + 1, bases, Kind.SMALL)
            return trimmed_edit(start, ref, bases)
        if alt.startswith("<") and alt.endswith(">"):
            return self._resolve_symbolic(record, number, start + 1)
        if alt in ("*", "."):
            return unusable(Kind.OVERLAPPED if alt == "*" else Kind.NO_CHANGE)
        return unusable(Kind.BREAKEND if set(alt) & set("[].") else Kind.UNKNOWN_TYPE)

    def _resolve_symbolic(self, record: VcfRecord, number: int, start: int) -> Edit:
        name, info = record.alts[number][1:-1], record.info_fields()
        kind = name.upper().split(":")[0]
        if kind == "INS" or name in self._insertions:
            sequence = self._inserted_sequence(record, number, info)
            return Edit(start, start, sequence, classify(b"", sequence)) if sequence else unusable(Kind.NO_SEQUENCE)
        if kind not in ("DEL", "INV", "DUP") or name.upper().startswith("DUP:INT"):
            return unusable(Kind.BREAKEND if kind in ("BND", "TRA") else Kind.UNKNOWN_TYPE)
        length = _symbolic_length(record, number, info)
        if length <= 0:
            return unusable(Kind.NO_END)
        if start + length > self._reference.bounds(self._reference.numbers[record.contig])[1]:
            return unusable(Kind.OUTSIDE_CONTIG)
        old, size_kind = self._reference.spell(start, start + length), Kind[kind] if length >= MIN_SV else Kind.SMALL
        if kind == "DUP":
            return Edit(start, start, old, size_kind)
        return Edit(start, start + length, reverse_complement(old) if kind == "INV" else b"", size_kind)

    def _inserted_sequence(self, record: VcfRecord, number: int, info: dict[str, str]) -> bytes:
        for key in _SEQUENCE_KEYS:
            bases = to_bytes(_per_allele(info.get(key, ""), number)).upper()
            if bases.strip(b"N") and not first_non_base(bases):
                return bases
        return self._insertions.get(record.alts[number][1:-1]) or self._insertions.get(record.id, b"")


def _agrees(given: bytes, actual: bytes) -> bool:
    """VCF has no ambiguity codes, so N on one side, or any code on the other, matches anything."""
    return all(a == b or a == ord("N") or b not in b"ACGT" for a, b in zip(given, actual, strict=True))


def _per_allele(value: str, number: int) -> str:
    values = value.split(",")
    return values[min(number, len(values) - 1)]


def _symbolic_length(record: VcfRecord, number: int, info: dict[str, str]) -> int:
    """END decides, except where it is missing or cannot tell several ALTs apart."""
    end, size = info.get("END", ""), _per_allele(info.get("SVLEN", ""), number).lstrip("+-")
    by_end = int(end) - record.position if end.isdecimal() else 0
    by_size = int(size) if size.isdecimal() else 0
    return by_size if by_end <= 0 or (by_size and "," in info["SVLEN"]) else by_end
