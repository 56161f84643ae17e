"""Join the calls of many samples into one VCF."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO

from svweave.cohort.biallelic import HEADER as BIALLELIC_HEADER
from svweave.cohort.biallelic import RecordCalls, biallelic_row
from svweave.cohort.distinct_svs import distinct_svs
from svweave.cohort.fields import SAMPLES_OWN, Piece
from svweave.cohort.joining import HEADER, Cohort
from svweave.cohort.repeats import repeat_rows
from svweave.errors import InputError, UsageError, some_of
from svweave.formats.alleles import REASONS, Kind
from svweave.formats.bed import read_features
from svweave.formats.escaping import header_name
from svweave.formats.fasta import Genome, read_fasta
from svweave.formats.streams import to_bytes
from svweave.formats.tables import write_rows
from svweave.formats.vcf.genotypes import BadCallError
from svweave.formats.vcf.header import declarations
from svweave.formats.vcf.joining import JoinedFiles
from svweave.formats.vcf.provenance import checksum_lines
from svweave.formats.vcf.reader import VcfReader, VcfRecord
from svweave.formats.vcf.sample_facts import is_repeated
from svweave.formats.vcf.writer import COLUMNS, check_vcf_name, write_vcf
from svweave.outputs import refuse_overwriting, scratch_beside

# From so many ALTs on, PL is most of a record.
_MANY_ALLELES = 8
_UNUSABLE = {text.replace(",", "") for kind, text in REASONS.items() if kind != Kind.NO_SEQUENCE}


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


def repeats_path(biallelic: Path) -> Path:
    return biallelic.with_name(biallelic.name.removesuffix(".gz").removesuffix(".vcf") + ".repeats.tsv")


def _require_reference(path: Path, genome: Genome, lengths: Mapping[str, int]) -> None:
    shared = [name for name in lengths if name in genome.numbers]
    if wrong := [name for name in shared if genome.extents[name] < lengths[name]] if shared else list(lengths):
        raise InputError(path, f"is not the reference of these calls, by the contigs {some_of(wrong)}")


def _is_genotyped_sv(record: VcfRecord) -> bool:
    """By what the graph says of it, and not by any sample's calls."""
    info = record.info_fields()
    is_unusable = info.get("REASON", "").replace("_", " ") in _UNUSABLE and "," not in record.alt
    return not (is_unusable or is_repeated(info)) and ("SVTYPE" in info or "<" in record.alt)


def merge_cohort(
    paths: Sequence[Path],
    output: Path,
    *,
    groups: Mapping[str, str] | None = None,
    annotation: Path | None = None,
    feeds_back: bool = False,
    biallelic: Path | None = None,
    reference: Path | None = None,
) -> dict[str, Any]:
    """Returns the summary.

    With `feeds_back`, genotypes are called again with the cohort's frequencies as their prior. `biallelic` gets one row
    for each SV, left-aligned on the `reference`, and beside it comes the table of tandem repeats.
    """
    check_vcf_name(output)
    if biallelic:
        check_vcf_name(biallelic)
    refuse_overwriting([output, biallelic, biallelic and repeats_path(biallelic)], [*paths, annotation, reference])
    genome = read_fasta(reference) if reference and biallelic else None
    genome = genome and genome.renamed(list(map(header_name, genome.names)))
    with scratch_beside(output) as scratch, closing(JoinedFiles(paths, scratch)) as files:
        first, samples = files.open(), list(files.path_of)
        if groups and not set(groups) & set(samples):
            raise UsageError(
                f"no sample has a group: the VCFs have {some_of(samples)}; the groups name {some_of(list(groups))}"
            )
        lengths = {name: length for name, (length, _) in first.contig_lengths.items()}
        ends = dict(zip(lengths, accumulate(lengths.values()), strict=True))
        bounds = {name: (end - lengths[name], end) for name, end in ends.items()}
        features = read_features(annotation, bounds) if annotation else {}
        starts = {name: start for name, (start, _) in bounds.items()}
        used_panel = [files.used_panel[path] for path in files.path_of.values()] if feeds_back else None
        cohort = Cohort(samples, groups or {}, features, starts, used_panel)
        contigs = dict.fromkeys(first.contigs) | lengths
        if genome and reference:
            _require_reference(reference, genome, lengths)
        sources = checksum_lines(files.header)
        with (scratch / "svs.vcf").open("wb") as digest:
            digest.write(to_bytes("\t".join([*COLUMNS, "FORMAT", *samples]) + "\n"))
            rows = _rows(files, cohort, digest if biallelic else None)
            write_vcf(output, contigs, [*sources, *_header(files)], samples, rows)
        if biallelic:
            records = ((each, RecordCalls(each)) for each in VcfReader(scratch / "svs.vcf") if _is_genotyped_sv(each))
            rows = (biallelic_row(sv, cohort.membership) for sv in distinct_svs(records, genome))
            write_vcf(biallelic, contigs, [*sources, *BIALLELIC_HEADER], samples, rows)
            write_rows(repeats_path(biallelic), repeat_rows(VcfReader(scratch / "svs.vcf"), samples))
    return cohort.summary.as_json()
