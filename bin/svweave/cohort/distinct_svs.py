"""A cohort's records as distinct SVs. They follow from the graph's records alone, and so do their names."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from svweave.formats.alleles import MIN_SV, Edit, Kind, left_aligned, symbol_type
from svweave.formats.fasta import Genome
from svweave.formats.streams import to_bytes, to_text
from svweave.formats.vcf.allele_resolver import RecordResolver
from svweave.formats.vcf.info import given_sequence, given_size, given_span
from svweave.formats.vcf.reader import VcfRecord
from svweave.formats.vcf.sample_file import as_given
from svweave.formats.vcf.writer import escape, spell_record
from svweave.graph.bubbles import held_svs, is_sv
from svweave.graph.equivalence import MAX_SLIDE, are_same_row

# An SV is not moved further to the left, so that the rows can be sorted as they come.
MAX_SHIFT = 100_000
Calls = TypeVar("Calls")


class Spelling(NamedTuple):
    position: int
    ref: str
    alt: str
    edit: Edit  # on the contig; without its sequence where the record has none


@dataclass
class Sv(Generic[Calls]):
    contig: str
    name: str
    spelling: Spelling
    # By the line of each record that has it: the record's name, its calls, and the ALT alleles that hold the SV
    holders: dict[int, tuple[str, Calls, list[int]]] = field(default_factory=dict)


def record_name(record: VcfRecord) -> str:
    contig, position, name = as_given(record)
    return escape(f"{contig}_{position}" if name == "." else name)


def _spelled(letters: bytes, origin: int, edit: Edit) -> Spelling:
    """Left-aligned along `letters`, which start at `origin`; and padded only where an allele would be empty."""
    if not edit.sequence or edit.start == edit.end:
        # Only at a contig's start may the padding come after.
        kept = int(origin > 0 and edit.start > 0)
        moved = edit._replace(start=edit.start - kept, end=edit.end - kept)
        moved = left_aligned(Genome.of([("", letters[kept:])]), 0, moved)
        edit = moved._replace(start=moved.start + kept, end=moved.end + kept)
        start, end = (edit.start - 1, edit.end) if edit.start else (0, edit.end + 1)
    else:
        start, end = edit[:2]
    alt = letters[start : edit.start] + edit.sequence + letters[edit.end : end]
    placed = edit._replace(start=origin + edit.start, end=origin + edit.end)
    return Spelling(origin + start + 1, to_text(letters[start:end]), to_text(alt), placed)


def _symbolic(record: VcfRecord, info: dict[str, str], number: int) -> Spelling:
    alt, position = record.alts[number], record.position
    named = symbol_type(alt, info) or info.get("SVTYPE", "")
    kind = Kind[named] if named in ("DEL", "DUP", "INV") else Kind.INS
    size = given_size(info, number) or given_span(info, position)
    if kind in (Kind.DEL, Kind.INV):
        return Spelling(position, record.ref[0], f"<{kind.name}>", Edit(position, position + size, b"", kind))
    sequence = given_sequence(info, number) if kind == Kind.INS else b""
    if sequence and "SVLEN" in info and record.ref[0] != "N":
        return Spelling(
            position, record.ref[0], record.ref[0] + to_text(sequence), Edit(position, position, sequence, kind)
        )
    return Spelling(position, record.ref[0], f"<{kind.name}>", Edit(position, position, b"N" * size, kind))


class _Flanks:
    """The reference around records."""

    def __init__(self, reference: Genome) -> None:
        self._reference, self._resolver, self._pieces = reference, RecordResolver(reference), reference.pieces

    def before(self, record: VcfRecord) -> bytes:
        reference, pieces = self._reference, self._pieces.get(record.contig, [])
        for piece in (each for each in reversed(pieces) if reference.origins[each] < record.position):
            first = reference.bounds(piece)[0]
            end = first + record.position - 1 - reference.origins[piece]
            return reference.spell(max(first, end + 1 - MAX_SHIFT), end)
        return b""

    def moved_left(self, contig: str, symbolic: Spelling) -> Spelling:
        """A `<DEL>` or a `<DUP>` at the start of its repeat, as `bcftools norm` has it."""
        reference, (position, _, alt, edit) = self._reference, symbolic
        if alt not in ("<DEL>", "<DUP>") or contig not in self._pieces or any(reference.origins):
            return symbolic
        first, last = reference.bounds(self._pieces[contig][0])
        start, end = first + position, min(first + position + abs(edit.size), last)
        shift = start - left_aligned(reference, self._pieces[contig][0], Edit(start, end, b"", Kind.DEL)).start
        if (shift := min(shift, position - 1, MAX_SHIFT - 1)) <= 0:
            return symbolic
        padding = to_text(reference.spell(start - shift - 1, start - shift))
        return Spelling(position - shift, padding, alt, edit._replace(start=edit.start - shift, end=edit.end - shift))

    def with_true_bases(self, record: VcfRecord) -> VcfRecord:
        """Some callers write N for the padding, or leave it out."""
        reference, is_padded = self._reference, record.ref[0] not in "Nn." and "N" not in record.alts
        if is_padded or record.contig not in self._pieces or any(reference.origins):
            return record
        contig, edits = self._pieces[record.contig][0], self._resolver.resolve(record)
        if "<" in record.alt:
            start = reference.bounds(contig)[0] + max(record.position, 1) - 1
            return record._replace(ref=to_text(reference.spell(start, start + 1)) or record.ref)
        if not all(Kind.SMALL <= edit.kind <= Kind.COMPLEX for edit in edits):
            return record
        position, ref, alt = spell_record(reference, contig, edits)
        return record._replace(position=position, ref=ref, alt=alt)


def _held(record: VcfRecord, flanks: _Flanks | None) -> Iterator[tuple[int, Spelling]]:
    """Each SV with its ALT's number."""
    record = flanks.with_true_bases(record) if flanks else record
    info, ref, flank = record.info_fields(), to_bytes(record.ref).upper(), flanks.before(record) if flanks else b""
    for number, alt in enumerate(record.alts):
        if not alt.isalpha():
            if is_sv(record.ref, alt, info, number):
                spelling = _symbolic(record, info, number)
                if spelling.alt.isalpha():
                    at = len(flank) + 1
                    inserted = spelling.edit._replace(start=at, end=at)
                    spelling = _spelled(flank + ref[:1], record.position - at, inserted)
                yield number + 1, flanks.moved_left(record.contig, spelling) if flanks else spelling
        elif max(len(ref), len(alt)) >= MIN_SV:
            for edit in held_svs(ref, to_bytes(alt).upper()):
                edit = edit._replace(start=edit.start + len(flank), end=edit.end + len(flank))
                yield number + 1, _spelled(flank + ref, record.position - 1 - len(flank), edit)


class _Collector(Generic[Calls]):
    def __init__(self) -> None:
        self.open: list[Sv[Calls]] = []
        self._names = Counter[str]()

    def add(self, record: VcfRecord, calls: Calls, held: list[tuple[int, Spelling]]) -> None:
        name = record_name(record)
        near = [sv for sv in self.open if sv.spelling.position > min(each.position for _, each in held) - 3 * MAX_SLIDE]
        for number, (allele, spelling) in enumerate(held, 1):
            # Two SVs of one allele are not the same, however alike.
            free = (sv for sv in near if allele not in sv.holders.get(record.line, ("", None, []))[2])
            if not (same := next((sv for sv in free if are_same_row(sv.spelling.edit, spelling.edit)), None)):
                own = name if len(held) == 1 else f"{name}.{number}"
                self._names[own] += 1
                same = Sv(record.contig, own if self._names[own] == 1 else f"{own}_{self._names[own]}", spelling)
                near.append(same)
                self.open.append(same)
            same.holders.setdefault(record.line, (name, calls, []))[2].append(allele)

    def closed(self, position: float) -> list[Sv[Calls]]:
        """Those that start before it, in order."""
        done = sorted((sv for sv in self.open if sv.spelling.position < position), key=lambda sv: sv.spelling)
        self.open = [sv for sv in self.open if sv.spelling.position >= position] if done else self.open
        return done


def distinct_svs(records: Iterable[tuple[VcfRecord, Calls]], reference: Genome | None) -> Iterator[Sv[Calls]]:
    """Sorted, as the records are. Without the `reference`, an SV is moved left only as far as its record reaches."""
    collector, contig, flanks = _Collector[Calls](), "", _Flanks(reference) if reference else None
    for record, calls in records:
        yield from collector.closed(record.position - MAX_SHIFT - 3 * MAX_SLIDE if record.contig == contig else 1 << 62)
        contig = record.contig
        if held := list(_held(record, flanks)):
            collector.add(record, calls, held)
    yield from collector.closed(1 << 62)
