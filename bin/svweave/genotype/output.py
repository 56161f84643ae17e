"""Calls as VCF records that users can join to their input."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import REASONS, Kind
from svweave.formats.escaping import header_name
from svweave.formats.vcf.genotype_order import MAX_LIKELIHOODS
from svweave.formats.vcf.header import declarations
from svweave.formats.vcf.provenance import GRAPH_LINE, reference_line
from svweave.formats.vcf.sample_facts import PANEL_LINE, TARGETED_LINE
from svweave.formats.vcf.writer import declare, declare_filter, escape, joined, write_vcf
from svweave.genotype import discovered
from svweave.genotype.calls import Call, no_call
from svweave.genotype.filters import FILTERS
from svweave.genotype.genotyper import Genotypes
from svweave.genotype.records import HEADER as RECORD_HEADER
from svweave.genotype.records import Records
from svweave.genotype.settings import Settings
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.parameters import OVERRIDES
from svweave.genotype.small_calls import Columns, genotype_text, imputed_columns, small_variant_call
from svweave.graph.footprints import span_of
from svweave.graph.variants import is_usable
from svweave.progress import tracked
from svweave.workers import forked_stream

_RECORDS_AT_ONCE = 5_000
_HEADER = [
    *(declare_filter(name, description) for name, description in FILTERS.items()),
    *RECORD_HEADER,
    declare("INFO", "BP_DISAGREE", "0", "Flag", "The reads at the site's two ends favour different genotypes"),
    declare("INFO", "OBSERVED", "2", "Integer", "POS and END that the reads show, where those are not the listed ones"),
    declare("INFO", "UNLISTED", "0", "Flag", "The sample has a haplotype here that no listed alleles are near"),
    declare("INFO", "DUPLICATE_OF", "1", "String", "ID, or else POS, of an earlier record of the same allele"),
    declare("INFO", "LOCUS", "2", "Integer", "Start and end of the duplicated locus whose copies gave this call"),
    declare("INFO", "LOCUS_DEPTH", ".", "String", "Along the locus: position|depth in copies|copies as called"),
    declare("INFO", "TANDEM_REPEAT", "2", "Integer", "Start and end of the tandem repeat whose length HL changes"),
    declare("FORMAT", "GQ", "1", "Integer", "Phred-scaled chance that the genotype is wrong"),
    declare("FORMAT", "DP", "1", "Integer", "Fragments that count at the site"),
    declare("FORMAT", "AD", "R", "Integer", "Fragments that fit this allele clearly better than any other"),
    declare(
        "FORMAT",
        "PL",
        "G",
        "Integer",
        f"Phred-scaled genotype likelihoods from the reads alone; missing for a polyploid with over {MAX_LIKELIHOODS}",
    ),
    declare("FORMAT", "CN", "1", "Integer", "Copies of the stretch that the record deletes or duplicates"),
    declare("FORMAT", "HL", ".", "Integer", "Each haplotype's change in length at the site, in the order of GT"),
    declare("FORMAT", "HS", ".", "String", "POS-END of the reference that each haplotype rebuilt from reads replaces"),
    declare("FORMAT", "NH", ".", "String", "The panel's haplotypes that are nearest to the sample's over the locus"),
    declare("FORMAT", "DS", "A", "Float", "Expected copies of each ALT"),
    declare(
        "FORMAT", "VAF", "A", "Float", "Each ALT's share of the copies by the reads alone; where they allow any, by DS"
    ),
]
_PHASE_HEADER = [
    declare("FORMAT", "PQ", "1", "Integer", "Phred-scaled chance of a switch since the heterozygote before this one"),
]
_POOL_HEADER = [
    declare("FORMAT", "VAF_LOW", "A", "Float", "Lower end of the 95% interval of VAF"),
    declare("FORMAT", "VAF_HIGH", "A", "Float", "Upper end of the 95% interval of VAF"),
    declare("FORMAT", "PR", "1", "Integer", "Fragments that VAF rests on: those in AD, but no more than the depth"),
    declare("FORMAT", "PC", "1", "Float", "The pool's copies of this place, by its stated size"),
]


def _or_missing(value: object) -> object:
    return "." if value is None else value


class _Rows:
    def __init__(self, catalog: Catalog, genotypes: Genotypes, settings: Settings) -> None:
        header = _HEADER + _POOL_HEADER * settings.is_pool + _PHASE_HEADER * settings.phase
        self._phases, self._settings = settings.phase, settings
        self.records = Records(catalog, genotypes.moved if settings.refine else {}, header)
        self._catalog, self._genotypes, self._is_pool = catalog, genotypes, settings.is_pool
        self._has_copy_number = catalog.variants.records_with(Kind.DEL, Kind.DEL) | catalog.variants.records_with(
            Kind.DUP, Kind.DUP
        )
        self._is_structural = catalog.variants.is_structural()

    def _span(self, record: int, start: int, end: int) -> tuple[int, int]:
        """As POS and END would give it: from the base before."""
        contig, reference = self._catalog.variants.contig[record], self._catalog.reference
        shift = reference.origins[contig] - reference.bounds(contig)[0]
        return start + shift, end + shift

    def _own_info(self, record: int, call: Call) -> dict[str, object]:
        alts, moved = self._catalog.variants.alts(record), self._genotypes.moved
        info: dict[str, object] = {}
        for alt in (alts[allele - 1] for allele in call.genotype if allele > 0):
            if alt in moved:
                info["OBSERVED"] = joined(self._span(record, *span_of(moved[alt])))
        if record in self._genotypes.repeated:
            _, position, name = self.records.identity(self._genotypes.repeated[record])
            info["DUPLICATE_OF"] = escape(position if name == "." else name)
        if call.repeat:
            start, end = self._span(record, *call.repeat)
            info["TANDEM_REPEAT"] = f"{start + 1},{max(end, start + 1)}"
        if locus := call.locus:
            start, end = self._span(record, locus.start, locus.end)
            info["LOCUS"] = f"{start + 1},{end}"
            if record == min(locus.long_records):
                rows = zip(locus.positions + start - locus.start, locus.depths, locus.copies, strict=True)
                info["LOCUS_DEPTH"] = joined([f"{position}|{depth:.1f}|{copies}" for position, depth, copies in rows])
        flags = {"BP_DISAGREE": call.breakpoints_disagree, "UNLISTED": call.is_unlisted}
        return info | {name: "" for name, is_set in flags.items() if is_set}

    def _by_alt(self, record: int, call: Call, values: Sequence[float | None]) -> str:
        if call.genotype[0] < 0:
            return "."
        values = values or [0.0] * len(self._catalog.variants.alts(record))
        return ",".join(["." if value is None else f"{round(value, 3):g}" for value in values])

    def _pool_values(self, record: int, call: Call) -> dict[str, object]:
        lows, highs = ([each and each[end] for each in call.intervals] for end in (0, 1))
        bounded = zip(call.fractions, call.intervals, strict=True)
        fractions = [min(max(share, ends[0]), ends[1]) if ends else share for share, ends in bounded]
        library, size, copies = self._genotypes.library, self._settings.pool_size, len(call.genotype)
        # AD alone would favour the pools that have the allele with more junctions.
        contig = self.records.contigs[self._catalog.variants.contig[record]]
        depth = library.depth(library.contig_copies.get(contig, copies))
        return {
            "DP": _or_missing(call.depth),
            "AD": joined(call.allele_depths),
            "VAF": self._by_alt(record, call, fractions),
            "VAF_LOW": self._by_alt(record, call, lows),
            "VAF_HIGH": self._by_alt(record, call, highs),
            "PR": round(min(depth, sum(call.allele_depths) or call.depth or 0)),
            "PC": f"{size * copies / self._settings.ploidy:g}" if size else ".",
        }

    def _values(self, record: int, call: Call) -> dict[str, object]:
        if self._is_pool:
            return self._pool_values(record, call)
        values = {
            "GT": genotype_text(call.genotype, call.phase_quality is not None, self._phases),
            "GQ": _or_missing(call.genotype_quality),
            "DP": _or_missing(call.depth),
            "AD": joined(call.allele_depths),
            "PL": joined(call.likelihoods),
        }
        if self._has_copy_number[record]:
            values["CN"] = _or_missing(call.copy_number)
        if self._is_structural[record]:
            spans = [each.rebuilt if each else None for each in call.haplotypes]
            values["HL"] = joined([each.change if each else "." for each in call.haplotypes])
            values["HS"] = joined(
                ["{}-{}".format(*self._span(record, *span)) if span else "." for span in spans] * any(spans)
            )
        if call.locus and call.locus.nearest:
            names = self._catalog.haplotype_names
            values["NH"] = joined([escape(names[each]) if each >= 0 else "." for each in call.locus.nearest])
        values["DS"] = self._by_alt(record, call, call.dosages)
        values["VAF"] = self._by_alt(record, call, call.fractions)
        if self._phases:
            values["PQ"] = _or_missing(call.phase_quality)
        return values

    def row(self, record: int, call: Call) -> list[object]:
        *columns, info = self.records.describe(record, call.genotype, self._own_info(record, call), call.reason)
        if max(call.genotype) > 0 and (found := discovered.found_quality(info)) is not None:
            call = call._replace(genotype_quality=min(call.genotype_quality or 0, found))
        if discovered.ENDS[0] in info and call.haplotypes and "SVLEN=" not in info:  # its length is not known
            call = call._replace(
                haplotypes=tuple(
                    None if allele else each for allele, each in zip(call.genotype, call.haplotypes, strict=True)
                )
            )
        values, status = self._values(record, call), ";".join(call.filters) or "PASS"
        return [
            *columns,
            _or_missing(call.quality),
            status,
            info,
            ":".join(values),
            ":".join(map(str, values.values())),
        ]


def _facts(catalog: Catalog, genotypes: Genotypes, settings: Settings) -> Iterator[str]:
    library = genotypes.library
    if OVERRIDES:
        yield f"##svweave_parameters={escape(OVERRIDES)}"
    yield f"##svweave_depth={library.depth(settings.ploidy):.2f}"
    yield f"{PANEL_LINE}{catalog.variants.panel.width * settings.panel}"
    if genotypes.other_ploidy:
        yield f"##svweave_ploidy_by_fractions={genotypes.other_ploidy}"
    if library.is_targeted:
        yield TARGETED_LINE
    if library.break_ends is not None:
        yield f"##svweave_break_ends={library.break_ends}"
    yield f"##svweave_fragment_length={library.mean:.0f},{library.deviation:.0f}"
    if library.duplicates is not None:
        yield f"##svweave_duplicates={library.duplicates:.3f}"
    for name, copies in library.contig_copies.items():
        yield f"##svweave_contig_depth=<ID={header_name(name)},Depth={library.depth(copies):.2f}>"


def _call(
    catalog: Catalog, genotypes: Genotypes, record: int, ploidy: int, counts: Array | None, is_pool: bool
) -> Call:
    """`counts` are None unless the record is a small variant that is to be called."""
    variants = catalog.variants
    if record in genotypes.calls:
        return genotypes.calls[record]
    kinds = variants.kind[variants.alts(record)].tolist()
    if Kind.SMALL not in kinds or any(Kind.INS <= kind <= Kind.COMPLEX for kind in kinds):
        return no_call(ploidy, REASONS.get(Kind(kinds[0]), "only * alleles"))
    if counts is None or ploidy == 0:
        return no_call(ploidy, "on a contig of ploidy 0" if ploidy == 0 else "a small variant")
    first, end = variants.first_allele(np.array([record, record + 1]))
    return small_variant_call(tuple(counts[first:end].tolist()), ploidy, is_pool)


def _ploidies(catalog: Catalog, settings: Settings, records: Array) -> Array:
    variants, contigs = catalog.variants, [*catalog.reference.names, *catalog.foreign_contigs]
    alts = variants.alt_start[records]
    ploidies, unplaced = settings.ploidies_at(catalog.reference, variants.start[alts]), ~is_usable(variants.kind[alts])
    ploidies[unplaced] = [settings.ploidy_of(contigs[contig]) for contig in variants.contig[records[unplaced]].tolist()]
    return ploidies


def _listed_rows(
    writer: _Rows, catalog: Catalog, genotypes: Genotypes, settings: Settings, counts: Array | None, records: Array
) -> list[list[object]]:
    ploidies, rows = _ploidies(catalog, settings, records), []
    imputed: Iterable[Columns | None] = [None] * len(records)
    if genotypes.small and counts is not None:
        allele_start = catalog.variants.first_allele(np.arange(records[0], records[-1] + 2))
        imputed = imputed_columns(genotypes.small, records, ploidies, allele_start, counts, settings.phase)
    keys = "GT:GQ:DP:AD:PL:DS:VAF" + ":PQ" * settings.phase
    for record, ploidy, columns in zip(records.tolist(), ploidies.tolist(), imputed, strict=True):
        if columns:
            *described, info = writer.records.describe(record, (0,), {}, "")
            rows.append([*described, columns.quality, columns.filter, info, keys, columns.values])
        else:
            rows.append(writer.row(record, _call(catalog, genotypes, record, ploidy, counts, settings.is_pool)))
    return rows


def _new_rows(catalog: Catalog, genotypes: Genotypes, settings: Settings) -> Iterator[list[object]]:
    records = sorted(genotypes.new, key=genotypes.new.__getitem__)
    table = discovered.as_records(catalog.reference, [genotypes.new[record] for record in records])
    writer = _Rows(catalog._replace(variants=table), Genotypes(genotypes.library), settings)
    return (writer.row(number, genotypes.calls[record]) for number, record in enumerate(records))


def write_calls(
    path: Path,
    sample: str,
    catalog: Catalog,
    genotypes: Genotypes,
    settings: Settings,
    counts: Array | None,
    threads: int,
) -> None:
    """`counts` are the reads on the alleles of small variants, where those are to be written."""
    reference = reference_line(catalog.reference)
    catalog.release()
    writer = _Rows(catalog, genotypes, settings)
    wanted = np.flatnonzero(~catalog.variants.is_only_small() | settings.small_variants)
    pieces = [wanted[first : first + _RECORDS_AT_ONCE] for first in range(0, len(wanted), _RECORDS_AT_ONCE)]
    written = forked_stream(partial(_listed_rows, writer, catalog, genotypes, settings, counts), pieces, threads)
    rows = chain.from_iterable(tracked(written, "writing", len(pieces)))

    header, new_rows = writer.records.header, dict[object, list[list[object]]]()
    if settings.discover:
        header = [
            *header,
            *(line for key, line in declarations(discovered.HEADER).items() if key not in declarations(header)),
        ]
        for row in _new_rows(catalog, genotypes, settings):
            new_rows.setdefault(row[0], []).append(row)

    # Padding and refinement can move a record past its neighbour.
    def ordered() -> Iterator[list[object]]:
        by_contig = groupby(rows, lambda row: row[0])
        name, listed = next(by_contig, (None, iter(())))
        for contig in dict.fromkeys(writer.records.contigs):
            own = new_rows.get(contig, [])
            if name == contig:
                own, (name, listed) = [*listed, *own], next(by_contig, (None, iter(())))
                catalog.release()
            yield from sorted(own, key=lambda row: int(str(row[1])))

    write_vcf(
        path,
        {**catalog.reference.extents, **dict.fromkeys(catalog.foreign_contigs)},
        [GRAPH_LINE + catalog.graph_checksum, reference, *_facts(catalog, genotypes, settings), *header],
        [sample],
        ordered(),
    )
