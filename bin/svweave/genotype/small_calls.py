"""The calls of small variants, as columns of a VCF. There may be many millions, so their text is made in bulk."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.writer import format_genotype, joined, phred
from svweave.genotype.calls import Call, no_call, scaled_likelihoods
from svweave.genotype.filters import MIN_QUALITY
from svweave.genotype.haplotypes import UNPHASED, SmallCalls
from svweave.genotype.site import fractions
from svweave.genotype.site.genotypes import score_genotypes
from svweave.genotype.site.parameters import MODEL

SMALL_VARIANT_ODDS = 0.1
_SHARES = np.clip(fractions.GRID, 1e-9, 1 - 1e-9)


@lru_cache(maxsize=1 << 16)
def small_variant_call(counts: tuple[int, ...], ploidy: int, is_pool: bool = False) -> Call:
    """From the reads on each allele alone."""
    if min(counts) < 0:
        return no_call(ploidy, "nothing tells its alleles apart")
    if not any(counts):
        return no_call(ploidy)
    reads, odds = np.array(counts, float), np.append(1, np.full(len(counts) - 1, SMALL_VARIANT_ODDS))

    def copies_of(members: Array) -> Array:
        return np.asarray((members[:, :, None] == np.arange(len(counts))).sum(axis=1))

    def score(members: Array) -> Array:
        return np.asarray(np.log(np.clip(copies_of(members) / ploidy, MODEL.read_error, 1 - MODEL.read_error)) @ reads)

    members, fits = score_genotypes((1,) * ploidy, score, np.zeros(len(counts)))
    likelihood, copies = np.exp(fits - fits.max()), copies_of(members)
    joint = likelihood * np.where(copies > 0, odds, 1).prod(axis=1) * (1 + (copies.max(axis=1) < ploidy))
    joint /= joint.sum()
    called, quality = tuple(members[joint.argmax()].tolist()), phred(joint[0])
    profiles = (own * np.log(_SHARES) + (reads.sum() - own) * np.log1p(-_SHARES) for own in reads[1:])
    return Call(
        called,
        round(quality, 1),
        round(phred(1 - joint.max())),
        sum(counts),
        counts,
        scaled_likelihoods(members, likelihood, np.ones(len(members)), len(counts)),
        ("LowQual",) if called[-1] and quality < MIN_QUALITY else (),
        dosages=tuple((joint @ copies)[1:].tolist()),
        fractions=tuple((reads[1:] / reads.sum()).tolist()),
        intervals=tuple(map(fractions.interval, profiles)) if is_pool else (),
    )


class Columns(NamedTuple):
    quality: float
    filter: str
    values: str  # GT:GQ:DP:AD:PL:DS:VAF, and PQ if phased


def _numbers(values: Iterator[float] | tuple[float, ...]) -> str:
    return ",".join([f"{round(value, 3):g}" for value in values])


@lru_cache(maxsize=1 << 16)
def _of_reads(counts: tuple[int, ...], ploidy: int) -> tuple[str, str]:
    """DP:AD:PL, and VAF."""
    call = small_variant_call(counts, ploidy)
    return f"{call.depth or '.'}:{joined(call.allele_depths)}:{joined(call.likelihoods)}", _numbers(call.fractions)


@lru_cache(maxsize=1 << 16)
def _of_dosages(thousandths: tuple[int, ...], ploidy: int) -> tuple[str, str]:
    """DS, and the VAF that follows from it."""
    return _numbers(each / 1000 for each in thousandths), _numbers(each / 1000 / ploidy for each in thousandths)


@lru_cache(maxsize=1 << 12)
def genotype_text(genotype: tuple[int, ...], has_phase: bool, are_all_phased: bool) -> str:
    """In a file of phased calls, a diploid homozygote is written as phased too."""
    is_homozygous = len(genotype) == 2 and genotype[0] == genotype[1] >= 0
    return format_genotype(genotype, "|" if has_phase or (are_all_phased and is_homozygous) else "/")


def imputed_columns(
    small: SmallCalls, records: Array, ploidies: Array, allele_start: Array, counts: Array, are_phased: bool
) -> Iterator[Columns | None]:
    """None for a record that the panel has not called. `allele_start` is by record, with the last one's end."""
    first, end = int(allele_start[0]), int(allele_start[-1])
    reads, dosages = counts[first:end].tolist(), small.thousandths_of_dosage[first:end].tolist()
    numbers = records - records[0]
    by_record = (each[records].tolist() for each in small[:4])
    spans = ((allele_start[numbers + side] - first).tolist() for side in (0, 1))
    for alleles, genotype_quality, tenths, phase_quality, low, high, ploidy in zip(
        *by_record, *spans, ploidies.tolist(), strict=True
    ):
        if alleles[0] < 0:
            yield None
            continue
        genotype = genotype_text(tuple(alleles[:ploidy]), phase_quality != UNPHASED, are_phased)
        of_reads, share = _of_reads(tuple(reads[low:high]), ploidy)
        dosage, expected_share = _of_dosages(tuple(dosages[low + 1 : high]), ploidy)
        values = f"{genotype}:{genotype_quality}:{of_reads}:{dosage}:{share or expected_share}"
        if are_phased:
            values += ":." if phase_quality == UNPHASED else f":{phase_quality}"
        yield Columns(tenths / 10, "LowQual" if max(alleles) and tenths < 10 * MIN_QUALITY else "PASS", values)
