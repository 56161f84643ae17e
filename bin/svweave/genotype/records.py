"""A graph's records as VCF columns, spelled so that users can join them to their input."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from svweave.formats.alleles import REASONS, SV_KINDS, Edit, Kind
from svweave.formats.vcf_writer import (
    SV_HEADER,
    declare,
    escape,
    format_info,
    joined,
    spell_record,
)
from svweave.graph.model import Graph
from svweave.graph.sites import LONG_SPAN
from svweave.graph.variants import NO_PARENT, is_usable

HEADER = [
    *SV_HEADER,
    declare("INFO", "PARENT", "1", "String", "ID of the record that this one is nested in"),
    declare("INFO", "REASON", "1", "String", "Why the record, or one of its alleles, was not genotyped"),
    declare("INFO", "REFINED_FROM", "2", "Integer", "POS and END before the reads moved the breakpoints"),
]


class Described(NamedTuple):
    contig: str
    position: int
    id: str
    ref: str
    alt: str
    info: str


class Records:
    def __init__(self, graph: Graph, refined: dict[int, Edit], header: Sequence[str] = HEADER) -> None:
        """`header` declares our own fields."""
        self._graph, self._variants, self._refined = graph, graph.variants, refined
        self.contigs = [*graph.reference.names, *graph.foreign_contigs]
        self.header = [*header, *graph.catalog_header]

    def _position(self, contig: int, position: int) -> int:
        """The 1-based position of the base before a global one."""
        reference = self._graph.reference
        return position - reference.bounds(contig)[0] + reference.origins[contig]

    def _name(self, record: int) -> str:
        """A record that was found in a graph is named for its place, so the name is the same in every sample."""
        contig, edits = int(self._variants.contig[record]), self._variants.edits(record)
        start, end = min(edit.start for edit in edits), max(edit.end for edit in edits)
        return f"{escape(self.contigs[contig])}_{self._position(contig, start)}_{end - start}"

    def _spell(self, contig: int, edits: list[Edit], symbol: str) -> tuple[int, str, str]:
        reference = self._graph.reference
        if not symbol:
            return spell_record(reference, contig, edits)
        position, ref, _ = spell_record(reference, contig, [Edit(edits[0].start, edits[0].start, b"N", Kind.INS)])
        return position, ref, symbol

    def _columns(self, record: int, edits: list[Edit], is_moved: bool) -> tuple[int, str, str, str, int]:
        """POS, ID, REF, ALT and END."""
        contig, given = int(self._variants.contig[record]), self._variants.given_columns(record)
        if given and not is_moved:
            position, name, ref, alt = int(given[0]), *given[1:]
        elif given:
            name, symbol = given[1], given[3] if given[3].startswith("<") and len(edits) == 1 else ""
            position, ref, alt = self._spell(contig, edits, symbol)
        else:
            is_long_inversion = len(edits) == 1 and edits[0].kind == Kind.INV and edits[0].size > LONG_SPAN
            name, (position, ref, alt) = (
                self._name(record),
                self._spell(contig, edits, "<INV>" if is_long_inversion else ""),
            )
        spans = [
            abs(edit.size)
            for edit, text in zip(edits, alt.split(","), strict=True)
            if text.startswith("<") and (edit.end > edit.start or text.upper().startswith("<DUP"))
        ]
        return position, name, ref, alt, max(position + len(ref) - 1, position + max(spans, default=0))

    def identity(self, record: int) -> tuple[str, str, str]:
        """CHROM, POS and ID, before any refinement."""
        position, name, *_ = self._columns(record, self._variants.edits(record), False)
        return self.contigs[self._variants.contig[record]], str(position), name

    def describe(self, record: int, genotype: Sequence[int], own: Mapping[str, object], reason: str) -> Described:
        """`own` are INFO fields of this sample's call; `reason` says why there is none."""
        variants, alts = self._variants, self._variants.alts(record)
        edits = variants.edits(record)
        position, name, ref, alt, end = self._columns(record, edits, False)
        info: dict[str, object] = {}
        if any(alts[allele - 1] in self._refined for allele in genotype if allele > 0) and all(
            is_usable(edit.kind) for edit in edits
        ):
            info["REFINED_FROM"] = f"{position},{end}"
            edits = [self._refined.get(number, edit) for number, edit in zip(alts, edits, strict=True)]
            position, name, ref, alt, end = self._columns(record, edits, True)
        if large := [edit for edit in edits if Kind.INS <= edit.kind <= Kind.COMPLEX]:
            longest = max(large, key=lambda edit: (edit.kind in SV_KINDS, abs(edit.size)))
            sizes = joined([edit.size if is_usable(edit.kind) else "." for edit in edits])
            info = {"SVTYPE": longest.kind.name, "SVLEN": sizes, "END": end, **info}
        info.update(own)
        if variants.parent[record] != NO_PARENT:
            info["PARENT"] = self._name(int(variants.parent[record]))
        if reason := reason or next((REASONS[edit.kind] for edit in edits if edit.kind in REASONS), ""):
            info["REASON"] = reason.replace(",", "").replace(" ", "_")
        return Described(self.contigs[variants.contig[record]], position, name, ref, alt, format_info(info))
