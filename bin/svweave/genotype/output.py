"""Calls as VCF records that users can join to their input."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import REASONS, Kind
from svweave.formats.vcf_writer import (
    declare,
    declare_filter,
    format_genotype,
    joined,
    write_vcf,
)
from svweave.genotype.calls import FILTERS, Call, no_call, small_variant_call
from svweave.genotype.genotyper import Genotypes
from svweave.genotype.records import HEADER as RECORD_HEADER
from svweave.genotype.records import Records
from svweave.genotype.settings import Settings
from svweave.graph.model import Graph
from svweave.graph.variants import is_usable

_HEADER = [
    *(declare_filter(name, description) for name, description in FILTERS.items()),
    *RECORD_HEADER,
    declare("INFO", "BP_DISAGREE", "0", "Flag", "The reads at the site's two ends favour different genotypes"),
    declare("FORMAT", "GQ", "1", "Integer", "Phred-scaled chance that the genotype is wrong"),
    declare("FORMAT", "DP", "1", "Integer", "Fragments that count at the site"),
    declare("FORMAT", "AD", "R", "Integer", "Fragments that fit this allele clearly better than any other"),
    declare("FORMAT", "PL", "G", "Integer", "Phred-scaled genotype likelihoods from the reads alone"),
]


def _or_missing(value: object) -> object:
    return "." if value is None else value


def _row(records: Records, record: int, call: Call) -> list[object]:
    *columns, info = records.describe(
        record, call.genotype, {"BP_DISAGREE": ""} if call.breakpoints_disagree else {}, call.reason
    )
    values = (
        format_genotype(call.genotype),
        _or_missing(call.genotype_quality),
        _or_missing(call.depth),
        joined(call.allele_depths),
        joined(call.likelihoods),
    )
    status = ";".join(call.filters) or "PASS"
    return [*columns, _or_missing(call.quality), status, info, "GT:GQ:DP:AD:PL", ":".join(map(str, values))]


def _calls(graph: Graph, genotypes: Genotypes, settings: Settings, counts: Array | None) -> Iterator[tuple[int, Call]]:
    variants, contigs = graph.variants, [*graph.reference.names, *graph.foreign_contigs]
    is_small, allele_start = variants.is_small(), variants.allele_start()
    is_wanted = ~is_small | variants.records_with(Kind.BREAKEND, max(Kind)) | settings.small_variants
    call_small = lru_cache(maxsize=1 << 16)(small_variant_call)
    ploidies = settings.ploidies_at(graph.reference, variants.start[variants.alt_start[:-1]])
    for record in np.flatnonzero(is_wanted).tolist():
        first, end = allele_start[record : record + 2]
        is_placed = is_usable(variants.kind[variants.alt_start[record]])
        ploidy = int(ploidies[record]) if is_placed else settings.ploidy_of(contigs[variants.contig[record]])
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
    records, library = Records(graph, genotypes.refined, _HEADER), genotypes.library
    rows = (_row(records, record, call) for record, call in _calls(graph, genotypes, settings, counts))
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
        path,
        {**graph.reference.extents, **dict.fromkeys(graph.foreign_contigs)},
        [*facts, *records.header],
        [sample],
        ordered,
    )
