"""Join the calls of many samples into one VCF."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

from svweave.cohort.biallelic import HEADER as BIALLELIC_HEADER
from svweave.cohort.biallelic import RecordCalls, biallelic_row
from svweave.cohort.distinct_svs import distinct_svs
from svweave.cohort.fields import SAMPLES_OWN
from svweave.cohort.joining import HEADER, Cohort
from svweave.cohort.repeats import repeat_rows
from svweave.errors import InputError, UsageError, some_of
from svweave.formats.alleles import REASONS, Kind
from svweave.formats.bed import read_features
from svweave.formats.fasta import Genome, read_fasta
from svweave.formats.tables import write_rows
from svweave.formats.vcf.genotypes import BadCallError
from svweave.formats.vcf.header import declarations
from svweave.formats.vcf.joining import SampleFile, open_all, side_by_side
from svweave.formats.vcf.reader import VcfReader, VcfRecord
from svweave.formats.vcf.sample_facts import is_repeated
from svweave.formats.vcf.writer import check_vcf_name, write_vcf
from svweave.outputs import refuse_overwriting

_UNUSABLE = {text.replace(",", "") for kind, text in REASONS.items() if kind != Kind.NO_SEQUENCE}


def _rows(readers: list[SampleFile], cohort: Cohort) -> Iterator[list[object]]:
    paths = [reader.path for reader in readers for _ in reader.samples]
    for joined in side_by_side(readers):
        try:
            yield cohort.row(joined)
        except BadCallError as error:
            cause = "GT, PL or VAF does not fit a call of this record"
            raise InputError(paths[error.sample], cause, joined.lines[error.sample]) from None


def _header(readers: list[SampleFile]) -> list[str]:
    """What any sample declares, unless the cohort does."""
    theirs = declarations(dict.fromkeys(line for reader in readers for line in reader.header))
    replaced = {*declarations(HEADER), *(("INFO", name) for name in SAMPLES_OWN)}
    kept = (
        line for key, line in theirs.items() if key[0] in ("INFO", "FORMAT", "FILTER", "ALT") and key not in replaced
    )
    return [*kept, *HEADER]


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
        if output.exists() and not output.is_file():
            raise UsageError(f"{output}: --biallelic reads the cohort's VCF again, so that has to be a file")
    refuse_overwriting([output, biallelic, biallelic and repeats_path(biallelic)], [*paths, annotation, reference])
    genome = read_fasta(reference) if reference and biallelic else None
    readers = open_all(paths)
    samples = [sample for reader in readers for sample in reader.samples]
    if groups and not set(groups) & set(samples):
        raise UsageError(
            f"no sample has a group: the VCFs have {some_of(samples)}; the groups name {some_of(list(groups))}"
        )
    lengths = {name: length for name, (length, _) in readers[0].contig_lengths.items()}
    bounds = {name: (end - lengths[name], end) for name, end in zip(lengths, accumulate(lengths.values()), strict=True)}
    features = read_features(annotation, bounds) if annotation else {}
    cohort = Cohort(samples, groups or {}, features, {name: start for name, (start, _) in bounds.items()}, feeds_back)
    contigs = {**dict.fromkeys(readers[0].contigs), **lengths}
    if genome and reference:
        _require_reference(reference, genome, lengths)
    write_vcf(output, contigs, _header(readers), samples, _rows(readers, cohort))
    if biallelic:
        records = ((each, RecordCalls(each)) for each in VcfReader(output) if _is_genotyped_sv(each))
        rows = (biallelic_row(sv, cohort.membership) for sv in distinct_svs(records, genome))
        write_vcf(biallelic, contigs, BIALLELIC_HEADER, samples, rows)
        write_rows(repeats_path(biallelic), repeat_rows(VcfReader(output), samples))
    return cohort.summary.as_json()
