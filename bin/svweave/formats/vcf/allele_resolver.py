"""A VCF's alleles as edits of the reference, however their caller spelled them."""

import re

from svweave.dna import first_non_base, reverse_complement
from svweave.errors import InputError, some_of
from svweave.formats.alleles import MIN_SV, Edit, Kind, classify, symbol_type, trimmed_edit, unusable
from svweave.formats.escaping import header_name
from svweave.formats.fasta import Genome
from svweave.formats.streams import to_bytes
from svweave.formats.vcf import syri
from svweave.formats.vcf.info import given_sequence, given_size, given_span, whole_number
from svweave.formats.vcf.reader import VcfReader, VcfRecord

# Another assembly's REF bases are wrong three times in four; a few errors in the right one are not.
MAX_WRONG_REF_SHARE = 0.2
# A REF of this length does not fit one base further on by chance.
MIN_SHIFTED_REF = 12
# So many wrong REFs do not all fit the same neighbour by chance.
MIN_SHIFTED_RECORDS = 3
MAX_MERGED_DISTANCE = 2_000
_SHIFTS = {1: "after", -1: "before"}
_UNUSABLE_TYPES = {"BND": Kind.BREAKEND, "TRA": Kind.BREAKEND, "CN1": Kind.NO_CHANGE, "CN3+": Kind.MANY_COPIES}


class RecordResolver:
    """Turns records into edits."""

    def __init__(self, reference: Genome, insertions: Genome | None = None) -> None:
        self._reference = reference
        self._insertions = dict(insertions.contigs()) if insertions else {}
        self._on_known_contigs = self._wrong = 0
        self._first_wrong: VcfRecord | None = None
        self._shifts = set(_SHIFTS)  # those that would mend every wrong REF so far
        self.unknown_contigs: dict[str, None] = {}
        self.contig_numbers = {header_name(name): number for name, number in reference.numbers.items()}
        self.contig_numbers |= reference.numbers

    def resolve(self, record: VcfRecord) -> list[Edit]:
        """One edit for each ALT."""
        count, contig = len(record.alts), self.contig_numbers.get(record.contig)
        if contig is None:
            self.unknown_contigs[record.contig] = None
            return [unusable(Kind.UNKNOWN_CONTIG)] * count
        self._on_known_contigs += 1
        if record.ref == ".":
            record = record._replace(ref="N")
        first, last = bounds = self._reference.bounds(contig)
        start, given = first + record.position - 1, to_bytes(record.ref).upper()
        if start == first - 1 and record.alt.startswith("<"):
            ref = b""  # POS 0 puts a symbolic allele before the first base
        elif self._fits(given, start, bounds):
            ref = self._reference.spell(start, start + len(given))
        elif deletion := self._shifted_deletion(record, given, start + 1, bounds):
            return [deletion]
        elif (position := self._position_within_interval(record, given, bounds)) is not None:
            start, record = first + position - 1, record._replace(position=position)
            ref = self._reference.spell(start, start + len(given))
        elif start < first or start + len(given) > last:
            return [unusable(Kind.OUTSIDE_CONTIG)] * count
        else:
            self._wrong += 1
            self._first_wrong = self._first_wrong or record
            self._shifts = {shift for shift in self._shifts if self._fits(given, start + shift, bounds)}
            return [unusable(Kind.WRONG_REF)] * count
        edits = [self._resolve_allele(record, number, start, ref, last) for number in range(count)]
        return [edit if edit.end <= last else unusable(Kind.OUTSIDE_CONTIG) for edit in edits]

    def _fits(self, given: bytes, start: int, bounds: tuple[int, int]) -> bool:
        """VCF has no ambiguity codes, so N on one side, or any code on the other, matches anything."""
        if start < bounds[0] or start + len(given) > bounds[1]:
            return False
        actual = self._reference.spell(start, start + len(given))
        return actual == given or all(
            one == other or one == ord("N") or other not in b"ACGT" for one, other in zip(given, actual, strict=True)
        )

    def _position_within_interval(self, record: VcfRecord, given: bytes, bounds: tuple[int, int]) -> int | None:
        """SURVIVOR may give a merged record one call's POS and another's REF. CIPOS then spans both."""
        interval = [whole_number(text) for text in record.info_fields().get("CIPOS", "").split(",")]
        reach = min(max(abs(each or 0) for each in interval), MAX_MERGED_DISTANCE)
        if len(given) < MIN_SHIFTED_REF or record.alt.startswith("<") or not reach:
            return None
        start = bounds[0] + record.position - 1
        low = max(bounds[0], start - reach)
        bases = self._reference.spell(low, min(bounds[1], start + reach + len(given)))
        shifts = [low + found.start() - start for found in re.finditer(b"(?=%b)" % re.escape(given), bases)]
        return record.position + min(shifts, key=abs) if shifts else None

    def _shifted_deletion(self, record: VcfRecord, given: bytes, start: int, bounds: tuple[int, int]) -> Edit | None:
        """Some callers put POS before a deletion, and then start REF at `start`, the base after it."""
        alt = to_bytes(record.alt).upper()
        is_deletion = alt in (b"N", given[:1], self._reference.spell(start - 1, start)) or alt.startswith(b"<DEL")
        if not (is_deletion and b"," not in alt and len(given) >= MIN_SHIFTED_REF and self._fits(given, start, bounds)):
            return None
        info = record.info_fields()
        length = given_size(info, 0) or given_span(info, record.position)
        # Or POS is counted from 0, and REF has its padding base after all.
        is_padded = length == len(given) - 1 or (length != len(given) and alt == given[:1] != b"N")
        return trimmed_edit(start + is_padded, given[is_padded:], b"")

    def _resolve_allele(self, record: VcfRecord, number: int, start: int, ref: bytes, contig_end: int) -> Edit:
        alt = record.alts[number]
        bases = to_bytes(alt).upper()
        if bases and not first_non_base(bases):
            if record.ref in "Nn" and ref != b"N":
                # A caller that never looked at the reference pads with N, or not at all.
                bases = ref + bases.removeprefix(b"N") if len(bases) > 1 else bases.replace(b"N", ref)
            elif bases == b"N" and len(ref) > 1 and given_size(record.info_fields(), number) == len(ref):
                bases = b""
            elif bases == b"N" and len(ref) > 1:
                bases = ref[:1]
            elif bases[0] == ord("N") and record.ref[0] in "Nn":
                bases = ref[:1] + bases[1:]
            if len(ref) == len(bases) == 1 and ref != bases:
                return Edit(start, start + 1, bases, Kind.SMALL)
            return trimmed_edit(start, ref, bases)
        if alt.startswith("<") and alt.endswith(">"):
            return self._resolve_symbolic(record, number, start + 1, contig_end)
        if alt in ("*", "."):
            return unusable(Kind.OVERLAPPED if alt == "*" else Kind.NO_CHANGE)
        return unusable(Kind.BREAKEND if set(alt) & set("[].") else Kind.UNKNOWN_TYPE)

    def _resolve_symbolic(self, record: VcfRecord, number: int, start: int, contig_end: int) -> Edit:
        name, info = record.alts[number][1:-1], record.info_fields()
        if syri.is_syri(record.alts[number], info):
            meant, length = syri.meaning(record.alts[number], record.position, info)
            return self._spanning(meant.name, start - 1, length, contig_end) if length else unusable(meant)
        kind = symbol_type(record.alts[number], info)
        sequence = given_sequence(info, number)
        # An insertion may be named for its sequence, which our own calls then carry as SEQ.
        is_named = name in self._insertions or (
            not kind and sequence and "SEQ" in info and info["SEQ"].count(",") == record.alt.count(",")
        )
        if kind == "INS" or is_named:
            sequence = sequence or self._insertions.get(name) or self._insertions.get(record.id, b"")
            return Edit(start, start, sequence, classify(b"", sequence)) if sequence else unusable(Kind.NO_SEQUENCE)
        if kind not in ("DEL", "INV", "DUP"):
            return unusable(_UNUSABLE_TYPES.get(kind, Kind.UNKNOWN_TYPE))
        return self._spanning(kind, start, _symbolic_length(record, number, info), contig_end)

    def _spanning(self, kind: str, start: int, length: int, contig_end: int) -> Edit:
        if not length:
            return unusable(Kind.NO_END)
        if start + length > contig_end:
            return unusable(Kind.OUTSIDE_CONTIG)
        size_kind = Kind[kind] if length >= MIN_SV else Kind.SMALL
        if kind == "DEL":
            return Edit(start, start + length, b"", size_kind)
        old = self._reference.spell(start, start + length)
        if kind == "DUP":
            return Edit(start, start, old, size_kind)
        return Edit(start, start + length, reverse_complement(old), size_kind)


class AlleleResolver(RecordResolver):
    """For all records of one VCF. It notices one that was made for another reference."""

    def __init__(self, vcf: VcfReader, reference: Genome, insertions: Genome | None = None) -> None:
        super().__init__(reference, insertions)
        self._vcf = vcf
        for name, (length, line) in vcf.contig_lengths.items():
            actual = reference.extents[reference.names[self.contig_numbers[name]]] if name in self.contig_numbers else 0
            # Calls from the graph of a region know a contig only as far as that region's end.
            if actual and actual != length and not (vcf.is_ours and length < actual):
                cause = f"{name} has {length} bases here and {actual} in the reference"
                raise InputError(vcf.path, f"made for another reference: {cause}", line)

    def require_same_reference(self) -> None:
        """Call after the last record."""
        if self.unknown_contigs and not self._on_known_contigs:
            names = f"{some_of(list(self.unknown_contigs))}; the reference has {some_of(self._reference.names)}"
            raise InputError(self._vcf.path, f"no contig is in the reference: the VCF has {names}")
        many = self._wrong > max(1, MAX_WRONG_REF_SHARE * self._on_known_contigs)
        if self._first_wrong and (many or self._wrong == self._on_known_contigs):
            cause = "made for another reference: REF differs from the reference"
            if self._shifts and (self._wrong >= MIN_SHIFTED_RECORDS or len(self._first_wrong.ref) >= MIN_SHIFTED_REF):
                cause = f"REF is shifted: it starts one base {_SHIFTS[max(self._shifts)]} POS"
            place = f"first at {self._first_wrong.contig}:{self._first_wrong.position}"
            raise InputError(
                self._vcf.path,
                f"{cause} in {self._wrong} of {self._on_known_contigs} records, {place}",
                self._first_wrong.line,
            )


def _symbolic_length(record: VcfRecord, number: int, info: dict[str, str]) -> int:
    """END decides, except where it is missing, cannot tell several ALTs apart, or alone makes an SV small."""
    by_end, by_size = given_span(info, record.position), given_size(info, number)
    return by_size if not by_end or (by_size and "," in info["SVLEN"]) or by_end < MIN_SV <= by_size else by_end
