"""Each sample's lengths of the tandem repeats, whose alleles are too many to be yes or no."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from svweave.cohort.distinct_svs import record_name
from svweave.formats.vcf.info import whole_number
from svweave.formats.vcf.reader import VcfRecord


def _lengths(changes: str, reference: int) -> str:
    numbers = list(map(whole_number, changes.split(",")))
    return "/".join(
        [*map(str, sorted(reference + each for each in numbers if each is not None)), *["."] * numbers.count(None)]
    )


def repeat_rows(records: Iterable[VcfRecord], samples: list[str]) -> Iterator[list[object]]:
    yield ["contig", "start", "end", "records", *samples]
    repeats = (each for each in records if "TANDEM_REPEAT=" in each.info)
    for (contig, span), group in groupby(repeats, lambda each: (each.contig, each.info_fields()["TANDEM_REPEAT"])):
        own, (start, end) = list(group), (whole_number(each) or 0 for each in span.partition(",")[::2])
        # All of a repeat's records have its haplotypes' changes.
        changes = (max(texts, key=len) for texts in zip(*(each.sample_values("HL") for each in own), strict=True))
        yield [
            contig,
            start,
            end,
            ",".join(map(record_name, own)),
            *(_lengths(each, end - start + 1) for each in changes),
        ]
