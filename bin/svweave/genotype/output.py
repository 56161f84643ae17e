"""Calls as VCF records that users can join to their input."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import REASONS, SV_KINDS, Edit, Kind
from svweave.formats.vcf_writer import (
    SV_HEADER,
    declare,
    declare_filter,
    escape,
    format_genotype,
    format_info,
    spell_record,
    write_vcf,
)
from svweave.genotype.calls import FILTERS, Call, no_call, small_variant_call
from svweave.genotype.genotyper import Genotypes, Settings
from svweave.graph.model import Graph
from svweave.graph.sites import LONG_SPAN
from svweave.graph.variants import NO_PARENT, is_usable

_HEADER = [
    *(declare_filter(name, description) for name, description in FILTERS.items()),
    *SV_HEADER,
    declare("INFO", "PARENT", "1", "String", "ID of the record that this one is nested in"),
    declare("INFO", "REASON", "1", "String", "Why the record, or one of its alleles, was not genotyped"),
    declare("INFO", "REFINED_FROM", "2", "Integer", "POS and END before the reads moved the breakpoints"),
    declare("INFO", "BP_DISAGREE", "0", "Flag", "The reads at the site's two ends favour different genotypes"),
    declare("FORMAT", "GQ", "1", "Integer", "Phred-scaled chance that the genotype is wrong"),
    declare("FORMAT", "DP", "1", "Integer", "Fragments that count at the site"),
    declare("FORMAT", "AD", "R", "Integer", "Fragments that fit this allele clearly better than any other"),
    declare("FORMAT", "PL", "G", "Integer", "Phred-scaled genotype likelihoods from the reads alone"),
]


def _joined(values: Sequence[object]) -> str:
    return ",".join(map(str, values)) or "."


def _or_missing(value: object) -> object:
    return "." if value is None else value


class Records:
    def __init__(self, graph: Graph, refined: dict[int, Edit]) -> None:
        self._graph, self._variants, self._refined = graph, graph.variants, refined
        self.contigs = [*graph.reference.names, *graph.foreign_contigs]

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

    def row(self, record: int, call: Call) -> list[object]:
        variants, alts = self._variants, self._variants.alts(record)
        edits = variants.edits(record)
        position, name, ref, alt, end = self._columns(record, edits, False)
        info: dict[str, object] = {}
        if any(alts[allele - 1] in self._refined for allele in call.genotype if allele > 0) and all(
            is_usable(edit.kind) for edit in edits
        ):
            info["REFINED_FROM"] = f"{position},{end}"
            edits = [self._refined.get(number, edit) for number, edit in zip(alts, edits, strict=True)]
            position, name, ref, alt, end = self._columns(record, edits, True)
        if large := [edit for edit in edits if Kind.INS <= edit.kind <= Kind.COMPLEX]:
            longest = max(large, key=lambda edit: (edit.kind in SV_KINDS, abs(edit.size)))
            sizes = _joined([edit.size if is_usable(edit.kind) else "." for edit in edits])
            info = {"SVTYPE": longest.kind.name, "SVLEN": sizes, "END": end, **info}
        if call.breakpoints_disagree:
            info["BP_DISAGREE"] = ""
        if variants.parent[record] != NO_PARENT:
            info["PARENT"] = self._name(int(variants.parent[record]))
        if reason := call.reason or next((REASONS[edit.kind] for edit in edits if edit.kind in REASONS), ""):
            info["REASON"] = reason.replace(",", "").replace(" ", "_")
        values = (
            format_genotype(call.genotype),
            _or_missing(call.genotype_quality),
            _or_missing(call.depth),
            _joined(call.allele_depths),
            _joined(call.likelihoods),
        )
        fields = format_info(info)
        return [
            *(self.contigs[variants.contig[record]], position, name, ref, alt, _or_missing(call.quality)),
            *(";".join(call.filters) or "PASS", fields, "GT:GQ:DP:AD:PL", ":".join(map(str, values))),
        ]


def _calls(graph: Graph, genotypes: Genotypes, settings: Settings, counts: Array | None) -> Iterator[tuple[int, Call]]:
    variants, contigs = graph.variants, [*graph.reference.names, *graph.foreign_contigs]
    is_small, allele_start = variants.is_small(), variants.allele_start()
    is_wanted = ~is_small | variants.records_with(Kind.BREAKEND, Kind.NO_CHANGE) | settings.small_variants
    call_small = lru_cache(maxsize=1 << 16)(small_variant_call)
    for record in np.flatnonzero(is_wanted).tolist():
        ploidy, first, end = settings.ploidy_of(contigs[variants.contig[record]]), *allele_start[record : record + 2]
        if record in genotypes.calls:
            yield record, genotypes.calls[record]
        elif not is_small[record]:
            yield record, no_call(ploidy, REASONS.get(variants.edits(record)[0].kind, "only * alleles"))
        elif counts is None or ploidy == 0:
            yield record, no_call(ploidy, "on a contig of ploidy 0" if ploidy == 0 else "a small variant")
        elif counts[first:end].min() < 0:
            yield record, no_call(ploidy, "nothing tells its alleles apart")
        else:
            yield record, call_small(tuple(counts[first:end].tolist()), ploidy)


def write_calls(
    path: Path, sample: str, graph: Graph, genotypes: Genotypes, settings: Settings, counts: Array | None
) -> None:
    """`counts` are the reads on the alleles of small variants, where those are to be written."""
    records, library = Records(graph, genotypes.refined), genotypes.library
    rows = (records.row(record, call) for record, call in _calls(graph, genotypes, settings, counts))
    # Padding and refinement can move a record past its neighbour.
    ordered = (
        row
        for _, contig in groupby(rows, lambda row: row[0])
        for row in sorted(contig, key=lambda row: int(str(row[1])))
    )
    facts = [
        f"##svweave_depth={library.depth(settings.ploidy):.2f}",
        f"##svweave_fragment_length={library.mean:.0f},{library.deviation:.0f}",
    ]
    write_vcf(
        path, {**graph.reference.extents, **dict.fromkeys(graph.foreign_contigs)}, [*facts, *_HEADER], [sample], ordered
    )
