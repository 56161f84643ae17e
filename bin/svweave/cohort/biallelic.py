"""One row for each SV, with the probabilities of the alleles that hold it summed."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.cohort import population
from svweave.cohort.copies import allele_copies, pool_copies
from svweave.cohort.distinct_svs import Sv
from svweave.formats.alleles import Kind
from svweave.formats.vcf.genotypes import NO_COPY, parse_genotypes
from svweave.formats.vcf.reader import VcfRecord
from svweave.formats.vcf.writer import SV_HEADER, declare, format_genotype, format_info, phreds

_SYMBOLS = {"DEL": "Deletion", "INS": "Insertion", "DUP": "Tandem duplication", "INV": "Inversion"}
ALT_HEADER = [f'##ALT=<ID={name},Description="{text}">' for name, text in _SYMBOLS.items()]
HEADER = [
    *SV_HEADER,
    *ALT_HEADER,
    declare("INFO", "RECORDS", ".", "String", "The cohort's records that hold the SV, each as ID|ALT number|..."),
    declare("INFO", "AC", "A", "Integer", "Copies of the SV in the genotypes"),
    declare("INFO", "AN", "1", "Integer", "Called copies"),
    declare("INFO", "AF", "A", "Float", "AC / AN; pools add their VAF, each weighted by its reads and size"),
    declare("INFO", "FST", "1", "Float", "Hudson's Fst, over all pairs of groups"),
    declare("FORMAT", "GQ", "1", "Integer", "Phred-scaled chance that the number of copies of the SV is wrong"),
    declare("FORMAT", "DS", "A", "Float", "Expected copies of the SV"),
    declare("FORMAT", "VAF", "A", "Float", "The SV's share of the copies"),
    declare("FORMAT", "FT", "1", "String", "The filters of the sample's own call"),
]


class Parsed(NamedTuple):
    """By sample; then by allele."""

    ploidies: Array
    copies: Array  # 0 throughout for a sample that is not called
    dosages: Array
    fractions: Array  # NaN where they are not given
    pooled: Array  # a pool's effective copies
    errors: Array  # the chance that the genotype is wrong; NaN where it is not given
    filters: list[str]
    alleles: Array  # sample × copy, in the order of GT
    is_phased: Array
    copy_numbers: Array  # NaN where they are not given


class SvCalls(NamedTuple):
    """By sample."""

    ploidies: Array
    called: Array  # the ploidy, or 0 without a genotype
    counts: Array
    qualities: Array
    passes: Array
    carriers: Array  # sample × copy, in the order of the records' GT
    copy_numbers: Array


# Looks at each SV's calls, and adds to its INFO.
Observer = Callable[[Sv[Any], SvCalls], dict[str, object]]


def _numbers(texts: Sequence[str], count: int) -> Array:
    """Sample × value."""
    rows = [text.split(",") for text in texts]
    return np.array([row if len(row) == count and "." not in row else ["nan"] * count for row in rows], float)


class RecordCalls:
    """Parsed only for a record that holds an SV."""

    def __init__(self, record: VcfRecord) -> None:
        self._record = record

    @cached_property
    def parsed(self) -> Parsed:
        record, count = self._record, len(self._record.alts) + 1
        alleles = parse_genotypes(["GT"], record.sample_values("GT"), count).alleles
        copies = allele_copies(alleles, count) * (alleles != -1).all(axis=1, keepdims=True)
        dosages = _numbers(record.sample_values("DS"), count - 1)
        dosages = np.where(np.isnan(dosages), copies[:, 1:], dosages)
        return Parsed(
            (alleles != NO_COPY).sum(axis=1),
            copies,
            np.column_stack([copies.sum(axis=1) - dosages.sum(axis=1), dosages]),
            np.pad(_numbers(record.sample_values("VAF"), count - 1), ((0, 0), (1, 0))),
            pool_copies(record.format.split(":"), record.samples, count),
            10 ** (-_numbers(record.sample_values("GQ"), 1)[:, 0] / 10),
            record.sample_values("FT"),
            alleles,
            np.array(["|" in text for text in record.sample_values("GT")], bool),
            _numbers(record.sample_values("CN"), 1)[:, 0],
        )


def _texts(values: Array) -> list[str]:
    return ["." if value != value else f"{value + 0.0:g}" for value in values.round(3).tolist()]


def sv_info(sv: Sv[Any]) -> dict[str, object]:
    edit = sv.spelling.edit
    info: dict[str, object] = {"SVTYPE": edit.kind.name, **({"SVLEN": edit.size} if edit.size else {})}
    is_symbolic = sv.spelling.alt.startswith("<")
    span = abs(edit.size) * (edit.kind != Kind.INS) if is_symbolic else len(sv.spelling.ref) - 1
    names = ("|".join([name, *map(str, alleles)]) for name, _, alleles in sv.holders.values())
    return info | {"END": sv.spelling.position + span, "RECORDS": ",".join(names)}


def _carriers(holders: Sequence[tuple[Parsed, list[int]]], counts: Array) -> Array:
    """Two unphased records may both have it on their last copy. Then it is on the last ones."""
    has = np.zeros((len(counts), max(each.alleles.shape[1] for each, _ in holders)), bool)
    for each, alleles in holders:
        has[:, : each.alleles.shape[1]] |= np.isin(each.alleles, alleles)
    places, ploidies = np.arange(has.shape[1]), holders[0][0].ploidies[:, None]
    last = (places < ploidies) & (places >= ploidies - counts[:, None])
    return np.where((has.sum(axis=1) == counts)[:, None], has, last)


def biallelic_row(sv: Sv[RecordCalls], membership: Array, observers: Sequence[Observer] = ()) -> list[object]:
    """Chance that only moves between the SV's alleles, or between the others, is no doubt about the SV.

    What a record's GQ has beyond all that moves, as for a haplotype that is not listed, stays.
    """
    holders = [(calls.parsed, alleles) for _, calls, alleles in sv.holders.values()]
    ploidies, is_called = holders[0][0].ploidies, np.array([each.copies.any(axis=1) for each, _ in holders])
    counts, dosages, fractions = (
        np.array([getattr(each, name)[:, alleles].sum(axis=1) for each, alleles in holders])
        for name in ("copies", "dosages", "fractions")
    )
    count, dosage = np.minimum(counts.sum(axis=0), ploidies), np.minimum(dosages.sum(axis=0), ploidies)
    beyond = [each.errors - np.abs(each.dosages - each.copies).sum(axis=1) / 2 for each, _ in holders]
    errors = np.abs(dosage - count) + np.maximum(np.fmax.reduce(beyond), 0)
    qualities = phreds(errors).round()
    fraction = np.where(np.isnan(fractions).all(axis=0), np.nan, np.minimum(np.nansum(fractions, axis=0), 1))
    called = is_called.any(axis=0) * ploidies
    pooled = np.max([each.pooled.sum(axis=1) for each, _ in holders], axis=0)
    carried, total = count + pooled * np.nan_to_num(fraction), called + pooled
    info = sv_info(sv) | {"AC": count.sum(), "AN": called.sum()}
    if total.any():
        info["AF"] = f"{carried.sum() / total.sum():.6g}"
    if (terms := population.hudson_terms(membership @ carried, membership @ total))[:, 1].sum() > 0:
        info["FST"] = f"{terms[:, 0].sum() / terms[:, 1].sum():.6g}"
    # The filters are those of the record that a sample carries, or else of one where it is called.
    chosen = (2 * counts + is_called).argmax(axis=0).tolist()
    filters = [holders[holder][0].filters[sample] for sample, holder in enumerate(chosen)]
    if observers:
        seen = SvCalls(
            ploidies,
            called,
            count,
            qualities,
            np.isin(filters, ("PASS", ".")),
            _carriers(holders, count),
            holders[0][0].copy_numbers,
        )
        info |= {key: value for observer in observers for key, value in observer(sv, seen).items()}
    # A record whose alleles agree about the SV is in any phase.
    has = [np.isin(each.alleles[:, :2], alleles) for each, alleles in holders]
    is_phased = np.any([each.is_phased for each, _ in holders], axis=0) & (ploidies == 2)
    is_phased &= np.all(
        [each.is_phased | (own[:, 0] == own[:, -1]) for (each, _), own in zip(holders, has, strict=True)], axis=0
    )
    is_first = np.any([own[:, 0] for own in has], axis=0) & is_phased
    genotypes = (
        format_genotype(sorted([0] * (ploidy - own) + [1] * own, reverse=first), "|" if phased else "/")
        if is_known
        else format_genotype([-1] * ploidy)
        for ploidy, own, is_known, phased, first in zip(
            *(each.tolist() for each in (ploidies, count, called, is_phased, is_first)), strict=True
        )
    )
    columns = zip(
        genotypes,
        *(_texts(np.where(called > 0, each, np.nan)) for each in (qualities, dosage)),
        _texts(fraction),
        filters,
        strict=True,
    )
    position, ref, alt, _ = sv.spelling
    calls = "\t".join(map(":".join, columns))
    return [sv.contig, position, sv.name, ref, alt, ".", "PASS", format_info(info), "GT:GQ:DS:VAF:FT", calls]
