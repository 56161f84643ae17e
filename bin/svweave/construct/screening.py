"""Catalog alleles that are well formed, but that reads could not fairly be asked about."""

from svweave.formats.alleles import MIN_SV, Edit, Kind, unusable
from svweave.formats.fasta import Genome
from svweave.formats.vcf.info import given_size, given_span, has_only_ends
from svweave.formats.vcf.reader import VcfRecord

# An allele with less of its stated size, or of its bases known, stands for a sequence that was not assembled.
MIN_SPELLED_SHARE = 0.5
MIN_KNOWN_SHARE = 0.2
# Reads align through a shorter run of N.
MIN_GAP = 20
_NO_SV = (Kind.SMALL, Kind.OVERLAPPED)


def _is_unknown(sequence: bytes) -> bool:
    unknown = len(sequence.translate(None, b"ACGT"))
    known = len(sequence) - unknown
    return len(sequence) >= MIN_SV and known < unknown and known < max(MIN_SV, MIN_KNOWN_SHARE * len(sequence))


def _is_in_gap(reference: Genome, bounds: tuple[int, int], position: int) -> bool:
    before = reference.spell(max(position - MIN_GAP, bounds[0]), position)
    after = reference.spell(position, min(position + MIN_GAP, bounds[1]))
    left, right = len(before) - len(before.rstrip(b"N")), len(after) - len(after.lstrip(b"N"))
    return left > 0 and right > 0 and left + right >= MIN_GAP


def _stated_size(record: VcfRecord, number: int) -> int:
    """By SVLEN, or by an END that lies beyond REF."""
    info = record.info_fields()
    # Splitting a record can leave all its alleles' sizes on each part.
    size = given_size(info, number) if info.get("SVLEN", "").count(",") in (0, record.alt.count(",")) else 0
    span = given_span(info, record.position)
    return max(size, span if span > len(record.ref) else 0)


def _held_to_size(edit: Edit, stated: int) -> Edit:
    """A small allele that the record's fields make an SV is genotyped as one, if it is not far off."""
    lost, gained = edit.end - edit.start, len(edit.sequence)
    if edit.kind != Kind.SMALL or stated < MIN_SV:
        return edit
    if max(lost, gained) < MIN_SPELLED_SHARE * stated:
        return unusable(Kind.PARTIAL)
    return edit._replace(kind=Kind.COMPLEX if lost and gained else Kind.DEL if lost else Kind.INS)


def _screen_sv(reference: Genome, bounds: tuple[int, int], record: VcfRecord, number: int, edit: Edit) -> Edit:
    end = edit.start + edit.size if edit.kind == Kind.DUP else edit.end
    if _is_in_gap(reference, bounds, edit.start) or _is_in_gap(reference, bounds, end):
        return unusable(Kind.IN_GAP)
    if edit.kind not in (Kind.INV, Kind.DUP) and _is_unknown(edit.sequence) and not has_only_ends(record.info_fields()):
        return unusable(Kind.NO_SEQUENCE)
    is_symbolic_insertion = edit.kind == Kind.INS and record.alts[number].startswith("<")
    if is_symbolic_insertion and edit.size < MIN_SPELLED_SHARE * given_size(record.info_fields(), number):
        return unusable(Kind.PARTIAL)
    return edit


def screen(reference: Genome, contig: int, record: VcfRecord, edits: list[Edit]) -> list[Edit]:
    """The record's edits, with those that cannot be genotyped replaced by the reason."""
    if all(edit.kind in _NO_SV for edit in edits):
        if "SVLEN" not in record.info and "END" not in record.info:
            return edits
        edits = [_held_to_size(edit, _stated_size(record, number)) for number, edit in enumerate(edits)]
    return [
        _screen_sv(reference, reference.bounds(contig), record, number, edit)
        if Kind.INS <= edit.kind <= Kind.COMPLEX
        else edit
        for number, edit in enumerate(edits)
    ]
