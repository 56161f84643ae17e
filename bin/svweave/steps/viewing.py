"""Draw one site of a graph, with a sample's own haplotypes and the reads that support each allele."""

import re
from itertools import zip_longest
from pathlib import Path
from typing import cast
from urllib.parse import unquote

import numpy as np

from svweave.arrays import owners
from svweave.errors import InputError, UsageError
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.escaping import header_name
from svweave.formats.streams import to_bytes
from svweave.formats.vcf.reader import VcfReader, VcfRecord
from svweave.formats.vcf.sample_file import as_given
from svweave.genotype.read_source import ReadSource
from svweave.genotype.reads.pileup import pileups
from svweave.genotype.records import Records
from svweave.genotype.settings import Settings
from svweave.genotype.site.catalog import Catalog, load_catalog
from svweave.genotype.site.site import load_site
from svweave.graph.footprints import as_duplication
from svweave.graph.store import GRAPH_FOLDER
from svweave.graph.variants import is_usable
from svweave.outputs import new_file, refuse_overwriting, scratch_beside
from svweave.report.locus_drawing import DrawnSegment
from svweave.report.read_drawing import DrawnPileup
from svweave.report.site_drawing import DrawnAllele, DrawnHaplotype, draw_site
from svweave.steps import sources
from svweave.steps.explaining import records_named

MAX_DISTANCE = 1000
# Of a locus with more, only the called ones are drawn.
MAX_LOCUS_ALLELES, MAX_PILEUPS = 12, 8


def _find_site(catalog: Catalog, records: Records, wanted: str) -> tuple[int, list[int]]:
    """And the records that are meant."""
    name, _, position = wanted.rpartition(":")
    reference, sites, position = catalog.reference, catalog.sites, position.replace(",", "")
    name = next((each for each in reference.names if header_name(each) == name not in reference.numbers), name)
    if name in reference.names and position.isdecimal():
        contigs = catalog.variants.contig[sites.records[sites.record_start[:-1]]]
        points = (reference.offsets[:-1] - reference.origins)[contigs] + int(position)
        distances = np.maximum(sites.start - points, points - sites.end).clip(0)
        near = np.flatnonzero((np.array(reference.names)[contigs] == name) & (distances <= MAX_DISTANCE))
        if not len(near):
            raise UsageError(f"no site lies within {MAX_DISTANCE} bases of {wanted}")
        site = int(min(near, key=lambda site: (sites.is_outer[site], distances[site])))
        return site, sites.records_of(site).tolist()
    record = records_named({each: records.identity(each) for each in sites.records.tolist()}, wanted)[0]
    return int(owners(sites.record_start)[np.flatnonzero(sites.records == record)[0]]), [record]


def _with_locus(catalog: Catalog, records: list[int]) -> list[int]:
    """All the records of the duplicated locus that these are part of."""
    loci = catalog.loci
    if not loci or not len(places := np.flatnonzero(loci.records == records[0])):
        return records
    return list(map(int, loci.records[loci.part("record", int(owners(loci.record_start)[places[0]]))]))


def _segments(rows: list[VcfRecord]) -> list[DrawnSegment]:
    texts = ",".join(row.info_fields().get("LOCUS_DEPTH", "") for row in rows)
    found = re.findall(r"(\d+)\|(\d+\.\d+)\|(\d+)", texts)
    return [DrawnSegment(int(position), float(depth), int(copies)) for position, depth, copies in found]


def _span(text: str) -> tuple[int, int] | None:
    found = re.fullmatch(r"(\d+)[-,](\d+)", text)
    return (int(found[1]), int(found[2])) if found else None


def _call_text(record: VcfRecord, column: int) -> str:
    values = ((key, record.sample_values(key)[column]) for key in ("GT", "GQ"))
    return ", ".join(f"{key} {value}" for key, value in values if value != ".")


def _pileups(job: sources.Job, reads: sources.Input, site: int, names: dict[int, tuple[str, str]]) -> list[DrawnPileup]:
    """`names` has each wanted record's name and call. Of many alleles, those with the most fragments are drawn."""
    source, copies = cast(ReadSource, reads.open(job)), (1,) * job.settings.ploidy
    if not source.library.rate:
        raise UsageError("none of these reads fits the graph, so there are none to draw")
    found, drawn = source.search(load_site(source.catalog, site), copies, False)[0].likelihoods, []
    for record, (name, call) in names.items():
        for pileup in pileups(found, record) if record in found.site.records else ():
            words = [
                f"{name}: {f'ALT {pileup.allele}' if pileup.allele else 'REF'}",
                f"{len(pileup.fragments)} fragments",
                call,
            ]
            drawn.append(DrawnPileup(" · ".join(filter(None, words)), pileup))
    best = sorted(drawn, key=lambda each: -len(each.pileup.fragments))[:MAX_PILEUPS]
    return [each for each in drawn if each in best]


def _with_call(drawn: DrawnAllele, vcf: VcfReader, record: VcfRecord, column: int, allele: int) -> DrawnAllele:
    depths, alleles = record.sample_values("AD")[column].split(","), vcf.genotypes(record)[column].alleles
    if len(depths) > allele and depths[0].isdecimal() and depths[allele].isdecimal():
        drawn = drawn._replace(support=int(depths[allele]), reference_support=int(depths[0]))
    return drawn._replace(
        call=_call_text(record, column),
        copies=alleles.count(allele) if min(alleles) >= 0 else None,
        observed=_span(record.info_fields().get("OBSERVED", "")) if allele in alleles else None,
    )


def _haplotypes(record: VcfRecord, column: int) -> list[DrawnHaplotype]:
    changes, spans = (record.sample_values(key)[column].split(",") for key in ("HL", "HS"))
    return [
        DrawnHaplotype(int(change), _span(span))
        for change, span in zip_longest(changes, spans, fillvalue=".")
        if re.fullmatch(r"-?\d+", change)
    ]


def _is_unlisted(vcf: VcfReader, rows: list[VcfRecord], haplotypes: list[DrawnHaplotype]) -> bool:
    """Where files were merged the flag may be another sample's, so there it takes a rebuilt haplotype too."""
    is_flagged = any("UNLISTED" in row.info_fields() for row in rows)
    return is_flagged and (len(vcf.samples) == 1 or any(each.span for each in haplotypes))


def view_site(
    graph_path: Path,
    wanted: str,
    output: Path,
    *,
    calls: Path | None = None,
    sample: str | None = None,
    reads: sources.Input | None = None,
    threads: int = 1,
) -> None:
    refuse_overwriting([output], [graph_path, calls])
    catalog = load_catalog(folder := ArrayFolder(graph_path, GRAPH_FOLDER))
    records = Records(catalog, {})
    site, meant = _find_site(catalog, records, wanted)
    members, names = _with_locus(catalog, catalog.sites.records_of(site).tolist()), {}
    identities = [records.identity(record) for record in members]
    vcf = VcfReader(calls) if calls else None
    called: dict[tuple[str, str, str], list[VcfRecord]] = {identity: [] for identity in identities}
    for row in vcf or []:
        called.get(as_given(row), []).append(row)

    contig, alleles, rows = int(catalog.variants.contig[members[0]]), [], []
    column = vcf.sample_number(sample) if vcf else 0
    shift = catalog.reference.origins[contig] - catalog.reference.bounds(contig)[0]
    for record, identity in zip(members, identities, strict=True):
        edits, name = catalog.variants.edits(record), identity[2] if identity[2] != "." else f"at {identity[1]}"
        if vcf:
            if not called[identity]:
                raise InputError(vcf.path, f"has no record {name}; it was not genotyped on {graph_path}")
            rows.append(called[identity].pop(0))
        if record in meant:
            names[record] = name, _call_text(rows[-1], column) if vcf else ""
        for number, listed in enumerate(edits, 1):
            if is_usable(listed.kind):
                edit = as_duplication(catalog.reference, contig, listed)
                placed = edit._replace(start=edit.start + shift, end=edit.end + shift)
                drawn = DrawnAllele(f"{name} ALT {number}" if len(edits) > 1 else name, placed)
                alleles.append(_with_call(drawn, vcf, rows[-1], column, number) if vcf else drawn)
    title = f"{identities[0][0]}:{identities[0][1]}" + (f" in {vcf.samples[column]}" if vcf else "")
    # Each record of a site that has a call gives the same haplotypes, in its own order.
    haplotypes = max((_haplotypes(row, column) for row in rows), key=len, default=[])
    is_unlisted, segments, nearest = _is_unlisted(vcf, rows, haplotypes) if vcf else False, _segments(rows), ""
    if segments:
        nearest = " and ".join(unquote(name) for name in rows[0].sample_values("NH")[column].split(",") if name != ".")
        if len(alleles) > MAX_LOCUS_ALLELES:
            alleles = [allele for allele in alleles if allele.copies]
    with scratch_beside(output) as scratch:
        job = sources.Job(folder, catalog, Settings(len(haplotypes) or 2), threads, scratch)
        piled = _pileups(job, reads, site, names) if reads else []
    drawing = draw_site(title, alleles, haplotypes, is_unlisted, segments, nearest, piled)
    with new_file(output) as draft:
        draft.write_bytes(to_bytes(drawing))
