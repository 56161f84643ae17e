"""Join the calls of many samples into one VCF."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

from svweave.cohort.fields import SAMPLES_OWN
from svweave.cohort.joining import HEADER, Cohort
from svweave.errors import InputError, UsageError, some_of
from svweave.formats.bed import read_features
from svweave.formats.vcf.genotypes import BadCallError
from svweave.formats.vcf.header import declarations
from svweave.formats.vcf.joining import SampleFile, open_all, side_by_side
from svweave.formats.vcf.writer import check_vcf_name, write_vcf
from svweave.outputs import refuse_overwriting


def _rows(readers: list[SampleFile], cohort: Cohort) -> Iterator[list[object]]:
    paths = [reader.path for reader in readers for _ in reader.samples]
    for joined in side_by_side(readers):
        try:
            yield cohort.row(joined)
        except BadCallError as error:
            cause = "GT or PL does not fit a haploid or diploid call of this record"
            raise InputError(paths[error.sample], cause, joined.lines[error.sample]) from None


def _header(readers: list[SampleFile]) -> list[str]:
    """What any sample declares, unless the cohort does."""
    theirs = declarations(dict.fromkeys(line for reader in readers for line in reader.header))
    replaced = {*declarations(HEADER), *(("INFO", name) for name in SAMPLES_OWN)}
    kept = (
        line for key, line in theirs.items() if key[0] in ("INFO", "FORMAT", "FILTER", "ALT") and key not in replaced
    )
    return [*kept, *HEADER]


def merge_cohort(
    paths: Sequence[Path],
    output: Path,
    *,
    groups: Mapping[str, str] | None = None,
    annotation: Path | None = None,
    feeds_back: bool = False,
) -> dict[str, Any]:
    """Returns the summary.

    With `feeds_back`, genotypes are called again with the cohort's frequencies as their prior.
    """
    check_vcf_name(output)
    refuse_overwriting([output], [*paths, annotation])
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
    write_vcf(
        output, {**dict.fromkeys(readers[0].contigs), **lengths}, _header(readers), samples, _rows(readers, cohort)
    )
    return cohort.summary.as_json()
