"""Join the calls of many samples into one VCF."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

from svweave.cohort.joining import HEADER, Cohort, parse_calls
from svweave.errors import InputError, UsageError, some_of
from svweave.formats.bed import read_features
from svweave.formats.vcf import VcfReader
from svweave.formats.vcf_join import NEARBY, open_all, side_by_side
from svweave.formats.vcf_writer import check_vcf_name, write_vcf
from svweave.outputs import refuse_overwriting


def _rows(readers: list[VcfReader], cohort: Cohort) -> Iterator[list[object]]:
    for spelled, records in side_by_side(readers):
        calls, filters = [], []
        for reader, record in zip(readers, records, strict=True):
            try:
                calls += parse_calls(record)
            except ValueError:
                raise InputError(
                    reader.path, "GT or PL does not fit a haploid or diploid call of this record", record.line
                ) from None
            filters += record.sample_values("FT") if "FT" in record.format else [record.filter] * len(record.samples)
        yield cohort.row(spelled, calls, filters)


def _sorted_nearby(rows: Iterator[list[object]]) -> Iterator[list[object]]:
    """Refined records are out of order by a few bases at most."""
    for _, contig in groupby(rows, lambda row: row[0]):
        waiting: list[tuple[int, list[object]]] = []
        for row in contig:
            waiting = sorted([*waiting, (int(str(row[1])), row)], key=lambda item: item[0])
            while waiting[0][0] < waiting[-1][0] - NEARBY:
                yield waiting.pop(0)[1]
        yield from (row for _, row in waiting)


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
    ours = {line.partition(",")[0] for line in HEADER}
    kept = [
        line
        for line in readers[0].header
        if line.startswith(("##INFO", "##FORMAT", "##FILTER", "##ALT")) and line.partition(",")[0] not in ours
    ]
    write_vcf(
        output,
        {**dict.fromkeys(readers[0].contigs), **lengths},
        [*kept, *HEADER],
        samples,
        _sorted_nearby(_rows(readers, cohort)),
    )
    return cohort.summary()
