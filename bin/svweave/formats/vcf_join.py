"""Read the VCFs of many samples side by side. They come from one graph, so they have the same records."""

import contextlib
import resource
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

from svweave.errors import InputError
from svweave.formats.vcf import VcfReader, VcfRecord

_SPARE_FILES = 64
# Further than refinement moves any record.
NEARBY = 100


def open_all(paths: Sequence[Path]) -> list[VcfReader]:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < len(paths) + _SPARE_FILES:
        with contextlib.suppress(ValueError):  # past the hard limit, opening a file says so
            resource.setrlimit(resource.RLIMIT_NOFILE, (len(paths) + _SPARE_FILES, hard))
    readers, seen = [VcfReader(path) for path in paths], dict[str, Path]()
    for reader in readers:
        if not reader.samples:
            raise InputError(reader.path, "has no sample column")
        for sample in reader.samples:
            if sample in seen:
                raise InputError(reader.path, f"sample {sample} is in {seen[sample]} too")
            seen[sample] = reader.path
    return readers


def as_given(record: VcfRecord) -> tuple[str, str, str]:
    """What stays the same when a sample's reads move a record's breakpoints."""
    position = (
        record.info_fields()["REFINED_FROM"].partition(",")[0]
        if "REFINED_FROM" in record.info
        else str(record.position)
    )
    return record.contig, position, record.id


def _in_given_order(reader: VcfReader) -> Iterator[VcfRecord]:
    """Refinement can move a record past its neighbours, so nearby records are sorted back."""
    waiting: list[VcfRecord] = []

    def key(record: VcfRecord) -> tuple[int, str]:
        return int(as_given(record)[1]), record.id

    for record in reader:
        if waiting and (record.contig != waiting[-1].contig or record.position > waiting[-1].position + NEARBY):
            yield from sorted(waiting, key=key) if len(waiting) > 1 else waiting
            waiting = []
        waiting.append(record)
    yield from sorted(waiting, key=key)


def side_by_side(readers: Sequence[VcfReader]) -> Iterator[tuple[VcfRecord, Sequence[VcfRecord]]]:
    """Each record as most samples spell it, and as each file has it."""
    for records in zip_longest(*map(_in_given_order, readers)):
        if None in records:
            raise InputError(
                readers[records.index(None)].path,
                "has fewer records than the others; all must come from one graph, with the same options",
            )
        first = records[0]
        moved = [record for record in records if "REFINED_FROM" in record.info]
        for reader, record in zip(readers, records, strict=True):
            if record[1:6] != first[1:6] and not (
                moved and as_given(record) == as_given(first) and len(record.alts) == len(first.alts)
            ):
                cause = (
                    f"{record.contig}:{record.position} is not the record that {readers[0].path} has on line "
                    f"{first.line}"
                )
                raise InputError(
                    reader.path, f"{cause}; all must come from one graph, with the same options", record.line
                )
        commonest = Counter(record[1:6] for record in moved).most_common(1)
        yield next((record for record in moved if record[1:6] == commonest[0][0]), first), records
