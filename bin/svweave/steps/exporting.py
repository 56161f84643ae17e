"""A graph's records and its panel's genotypes, as a VCF."""

import logging
from functools import partial
from itertools import chain, groupby
from pathlib import Path

from svweave.formats.array_folder import ArrayFolder
from svweave.formats.vcf.provenance import GRAPH_LINE, reference_line
from svweave.formats.vcf.writer import check_vcf_name, declare, format_genotype, joined, write_vcf
from svweave.genotype.records import HEADER, Records
from svweave.genotype.site.catalog import Catalog, load_catalog
from svweave.graph.store import GRAPH_FOLDER
from svweave.outputs import refuse_overwriting
from svweave.progress import tracked
from svweave.workers import forked_stream

log = logging.getLogger(__name__)
_RECORDS_AT_ONCE = 5_000
_COUNTS = [
    declare("INFO", "AC", "A", "Integer", "Haplotypes of the panel that have each ALT"),
    declare("INFO", "AN", "1", "Integer", "Haplotypes of the panel that have a known allele"),
]


def _rows(catalog: Catalog, describer: Records, columns: list[list[int]], records: range) -> list[list[object]]:
    """`columns` are each sample's haplotypes."""
    rows = []
    for record, alleles in zip(records, catalog.variants.panel.alleles(records).tolist(), strict=True):
        *described, info = describer.describe(record, (0,), {}, "")
        row: list[object] = [*described, ".", "PASS", info]
        if columns:
            carried = [alleles.count(allele + 1) for allele in range(len(catalog.variants.alts(record)))]
            counts = f"AC={joined(carried)};AN={sum(allele >= 0 for allele in alleles)}"
            row[-1] = counts if info == "." else f"{info};{counts}"
            row += ["GT", "\t".join(format_genotype([alleles[each] for each in own], "|") for own in columns)]
        rows.append(row)
    catalog.release()
    return rows


def export_vcf(graph: Path, output: Path, threads: int = 1) -> None:
    check_vcf_name(output)
    refuse_overwriting([output], [graph])
    folder = ArrayFolder(graph, GRAPH_FOLDER)
    catalog, columns = load_catalog(folder), dict[str, list[int]]()
    for column, sample in enumerate(folder.facts["panel"]):
        columns.setdefault(sample, []).append(column)
    describer, count = Records(catalog, {}, [*HEADER, *_COUNTS]), catalog.variants.record_count
    pieces = [range(first, min(first + _RECORDS_AT_ONCE, count)) for first in range(0, count, _RECORDS_AT_ONCE)]
    written = forked_stream(partial(_rows, catalog, describer, list(columns.values())), pieces, threads)
    by_contig = groupby(chain.from_iterable(tracked(written, "writing", len(pieces))), lambda row: row[0])
    write_vcf(
        output,
        {**catalog.reference.extents, **dict.fromkeys(catalog.foreign_contigs)},
        [GRAPH_LINE + catalog.graph_checksum, reference_line(catalog.reference), *describer.header],
        list(columns),
        # Padding can move a record past its neighbour.
        (row for _, rows in by_contig for row in sorted(rows, key=lambda row: int(str(row[1])))),
    )
    log.info("%s records, with the genotypes of %d samples", f"{count:,}", len(columns))
