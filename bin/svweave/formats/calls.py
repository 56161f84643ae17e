"""The alleles that one sample carries in a VCF."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from svweave.formats.alleles import AlleleResolver, Edit
from svweave.formats.fasta import Genome
from svweave.formats.vcf import VcfReader, VcfRecord


class Carried(NamedTuple):
    record: VcfRecord
    edit: Edit
    copies: int
    ploidy: int
    has_reference: bool  # some copy has the reference allele, or is not called
    quality: float


def _quality(record: VcfRecord, column: int) -> float:
    for text in (record.quality, *record.sample_values("GQ")[column : column + 1]):
        try:
            return float(text)
        except ValueError:
            continue
    return 0.0


def read_carried(
    path: Path, reference: Genome, sample: str | None = None, is_optional: bool = False
) -> Iterator[Carried]:
    """Usable or not. In a VCF without samples, every ALT is taken to be homozygous.

    With `is_optional`, the name matters only where there are several samples to choose from.
    """
    vcf = VcfReader(path)
    sample = None if is_optional and len(vcf.samples) < 2 else sample
    resolver, column = AlleleResolver(vcf, reference), vcf.sample_number(sample) if vcf.samples or sample else None
    for record in vcf:
        edits = resolver.resolve(record)
        if column is None:
            yield from (Carried(record, edit, 2, 2, False, _quality(record, 0)) for edit in edits)
            continue
        alleles = vcf.genotypes(record, [record.sample_values("GT")[column]])[0].alleles
        for allele, copies in Counter(alleles).items():
            if allele > 0:
                yield Carried(
                    record, edits[allele - 1], copies, len(alleles), min(alleles) <= 0, _quality(record, column)
                )
    resolver.require_same_reference()
