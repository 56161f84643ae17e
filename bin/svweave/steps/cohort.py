"""Join the calls of many samples into one VCF."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from svweave.cohort import families, gene_copies
from svweave.cohort.biallelic import HEADER as BIALLELIC_HEADER
from svweave.cohort.biallelic import RecordCalls, biallelic_row
from svweave.cohort.distinct_svs import distinct_svs
from svweave.cohort.fields import SAMPLES_OWN, Piece
from svweave.cohort.gene_effects import GeneEffects
from svweave.cohort.joining import HEADER, Cohort
from svweave.cohort.repeats import repeat_rows
from svweave.errors import InputError, UsageError, some_of
from svweave.formats.alleles import REASONS, Kind
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bed import Feature, by_kind, read_annotation, why_unusable
from svweave.formats.escaping import header_name
from svweave.formats.fasta import Genome, read_fasta
from svweave.formats.genes import genes_of
from svweave.formats.samplesheet import Relations
from svweave.formats.streams import to_bytes
from svweave.formats.tables import write_rows
from svweave.formats.vcf.genotypes import BadCallError
from svweave.formats.vcf.header import declarations
from svweave.formats.vcf.joining import JoinedFiles
from svweave.formats.vcf.provenance import checksum_lines
from svweave.formats.vcf.reader import VcfReader, VcfRecord
from svweave.formats.vcf.sample_facts import is_repeated
from svweave.formats.vcf.writer import COLUMNS, check_vcf_name, write_vcf
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.outputs import new_file, refuse_overwriting, scratch_beside

log = logging.getLogger(__name__)
_REPEATS, _SAMPLES, _GENES = ".repeats.tsv", ".psam", ".gene_copies.tsv"
# From so many ALTs on, PL is most of a record.
_MANY_ALLELES = 8
_UNUSABLE = {text.replace(",", "") for kind, text in REASONS.items() if kind != Kind.NO_SEQUENCE}


class _Header(NamedTuple):
    contigs: Mapping[str, int | None]
    lines: Sequence[str]
    samples: list[str]


def _with_vcf_names(genome: Genome) -> Genome:
    return genome.renamed(list(map(header_name, genome.names)))


def _text(piece: Piece) -> str:
    return "\t".join(map(":".join, zip(piece.calls, piece.filters, strict=True)))


def _without_likelihoods(piece: Piece, keys: list[str]) -> Piece:
    rows = (zip(keys, call.split(":"), strict=False) for call in piece.calls)
    return piece._replace(calls=[":".join("." if key == "PL" else value for key, value in row) for row in rows])


def _copied(columns: list[object], pieces: Iterator[Piece], digest: BinaryIO) -> Iterator[str]:
    """The calls' text, which also goes to `digest`; there without PL, if that is long."""
    digest.write(to_bytes("\t".join(map(str, columns))))
    keys, is_long = str(columns[-1]).split(":"), str(columns[4]).count(",") >= _MANY_ALLELES
    for piece in pieces:
        text = _text(piece)
        digest.write(to_bytes("\t" + (_text(_without_likelihoods(piece, keys)) if is_long else text)))
        yield text
    digest.write(b"\n")


def _rows(files: JoinedFiles, cohort: Cohort, digest: BinaryIO | None) -> Iterator[list[object]]:
    paths = list(files.path_of.values())
    for joined in files:
        try:
            columns, pieces = cohort.row(joined)
        except BadCallError as error:
            cause = "GT, PL or VAF does not fit a call of this record"
            raise InputError(paths[error.sample], cause, joined.lines[error.sample]) from None
        is_wanted = "SVTYPE" in str(columns[7]) or "<" in joined.record.alt or "TANDEM_REPEAT" in str(columns[7])
        yield [*columns, _copied(columns, pieces, digest) if digest and is_wanted else map(_text, pieces)]


def _header(files: JoinedFiles) -> list[str]:
    """What any sample declares, unless the cohort does."""
    replaced = {*declarations(HEADER), *(("INFO", name) for name in SAMPLES_OWN)}
    return [*(line for key, line in declarations(files.header).items() if key not in replaced), *HEADER]


def _beside(biallelic: Path, ending: str) -> Path:
    return biallelic.with_name(biallelic.name.removesuffix(".gz").removesuffix(".vcf") + ending)


def _require_reference(path: Path, genome: Genome, lengths: Mapping[str, int]) -> None:
    shared = [name for name in lengths if name in genome.numbers]
    if wrong := [name for name in shared if genome.extents[name] < lengths[name]] if shared else list(lengths):
        raise InputError(path, f"is not the reference of these calls, by the contigs {some_of(wrong)}")


def _is_genotyped_sv(record: VcfRecord) -> bool:
    """By what the graph says of it, and not by any sample's calls."""
    info = record.info_fields()
    is_unusable = info.get("REASON", "").replace("_", " ") in _UNUSABLE and "," not in record.alt
    return not (is_unusable or is_repeated(info)) and ("SVTYPE" in info or "<" in record.alt)


def _annotation(path: Path | None, lengths: Mapping[str, int]) -> tuple[list[Feature], str | None]:
    """Its features, and why there are none."""
    found = read_annotation(path, lengths) if path else None
    if not found or found.features:
        return found.features if found else [], None
    log.warning("%s: %s; no SV is annotated", path, cause := why_unusable(found, lengths))
    return [], cause


def _write_biallelic(
    path: Path,
    digest: Path,
    header: _Header,
    cohort: Cohort,
    genome: Genome | None,
    genes: GeneEffects,
    relations: Mapping[str, Relations],
) -> dict[str, Any]:
    """Returns its part of the summary."""
    contigs, lines, samples = header
    copies, trios = gene_copies.GeneCopies(genes), families.Families(samples, relations)
    observers = [copies.add] * bool(genes.genes) + [trios.add] * bool(trios)
    lines = [*lines, *BIALLELIC_HEADER, *gene_copies.HEADER * bool(genes.genes), *families.HEADER * bool(trios)]
    records = ((each, RecordCalls(each)) for each in VcfReader(digest) if _is_genotyped_sv(each))
    write_vcf(
        path,
        contigs,
        lines,
        samples,
        (biallelic_row(sv, cohort.membership, observers) for sv in distinct_svs(records, genome)),
    )
    write_rows(_beside(path, _REPEATS), repeat_rows(VcfReader(digest), samples))
    with new_file(_beside(path, _SAMPLES)) as draft:
        draft.write_bytes(to_bytes("".join(families.plink_lines(samples, relations))))
    found = {"samples": samples, "genes": copies.as_json()} if genes.genes else {}
    if found:
        write_rows(_beside(path, _GENES), gene_copy_rows(found))
    return found | (trios.as_json() if trios else {})


def gene_copy_rows(summary: Mapping[str, Any]) -> Iterator[list[object]]:
    columns = ["gene", "contig", "start", "end"]
    yield [*columns, *summary["samples"]]
    yield from ([*(row[name] for name in columns), *row["copies"].split(",")] for row in summary["genes"])


def merge_cohort(
    paths: Sequence[Path],
    output: Path,
    *,
    groups: Mapping[str, str] | None = None,
    annotation: Path | None = None,
    feeds_back: bool = False,
    biallelic: Path | None = None,
    reference: Path | None = None,
    graph: Path | None = None,
    relations: Mapping[str, Relations] | None = None,
) -> dict[str, Any]:
    """Returns the summary.

    With `feeds_back`, genotypes are called again with the cohort's frequencies as their prior. `biallelic` gets one row
    for each SV, left-aligned on the `reference`, and beside it come the tandem repeats, the genes' copies and PLINK's
    sample file. The `graph` can stand in for the reference in telling which genes an insertion copies.
    """
    check_vcf_name(output)
    if biallelic:
        check_vcf_name(biallelic)
    tables = [_beside(biallelic, ending) for ending in (_REPEATS, _SAMPLES, _GENES)] if biallelic else []
    refuse_overwriting([output, biallelic, *tables], [*paths, annotation, reference, graph])
    genome = _with_vcf_names(read_fasta(reference)) if reference and biallelic else None
    bases = genome or (_with_vcf_names(load_reference(ArrayFolder(graph, GRAPH_FOLDER))) if graph else None)
    with scratch_beside(output) as scratch, closing(JoinedFiles(paths, scratch)) as files:
        first, samples = files.open(), list(files.path_of)
        if groups and not set(groups) & set(samples):
            raise UsageError(
                f"no sample has a group: the VCFs have {some_of(samples)}; the groups name {some_of(list(groups))}"
            )
        lengths = {name: length for name, (length, _) in first.contig_lengths.items()}
        ends = dict(zip(lengths, accumulate(lengths.values()), strict=True))
        bounds = {name: (end - lengths[name], end) for name, end in ends.items()}
        features, unusable = _annotation(annotation, lengths)
        starts = {name: start for name, (start, _) in bounds.items()}
        used_panel = [files.used_panel[path] for path in files.path_of.values()] if feeds_back else None
        cohort = Cohort(samples, groups or {}, by_kind(features, bounds), starts, used_panel)
        contigs = dict.fromkeys(first.contigs) | lengths
        if genome and reference:
            _require_reference(reference, genome, lengths)
        sources = checksum_lines(files.header)
        with (scratch / "svs.vcf").open("wb") as digest:
            digest.write(to_bytes("\t".join([*COLUMNS, "FORMAT", *samples]) + "\n"))
            rows = _rows(files, cohort, digest if biallelic else None)
            write_vcf(output, contigs, [*sources, *_header(files)], samples, rows)
        summary = cohort.summary.as_json()
        summary |= {"unusable_annotation": unusable} if unusable else {}
        if biallelic:
            header, genes = _Header(contigs, sources, samples), GeneEffects(genes_of(features), bases)
            summary |= _write_biallelic(biallelic, scratch / "svs.vcf", header, cohort, genome, genes, relations or {})
    if summary["pools_without_size"] and len(samples) > 1:
        cause = "so they count as endless, and Fst is too high; genotype them with --pool-size"
        log.warning("the pools %s have no size, %s", some_of(summary["pools_without_size"]), cause)
    return summary
