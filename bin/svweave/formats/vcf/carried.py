"""The alleles that one sample carries in a VCF."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from svweave.formats.alleles import Edit, Kind, left_aligned
from svweave.formats.fasta import Genome
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.vcf.allele_resolver import AlleleResolver
from svweave.formats.vcf.reader import Genotype, VcfReader, VcfRecord

_SHARE = re.compile(r"\d(\.\d*)?", re.ASCII)


class Carried(NamedTuple):
    record: VcfRecord
    contig: int  # -1 where the reference lacks it
    edit: Edit
    copies: frozenset[int]  # its places in the genotype
    genotype: Genotype
    has_reference: bool  # some copy has the reference allele, or is not called
    quality: float
    genotype_quality: float | None = None

    @property
    def share(self) -> Fraction:
        """Of the copies."""
        return min(Fraction(len(self.copies), len(self.genotype.alleles)), Fraction(1))

    @property
    def is_homozygous(self) -> bool:
        return len(self.copies) >= len(self.genotype.alleles)


def _first_number(*texts: str) -> float | None:
    for text in texts:
        try:
            return float(text)
        except ValueError:
            continue
    return None


def _of_pool(record: VcfRecord, column: int, alts: int) -> Genotype:
    """The nearest genotype of as many copies as any has."""
    shares = record.sample_values("VAF")[column].split(",")[:alts]
    counts = [round(MAX_PLOIDY * min(float(share), 1)) if _SHARE.fullmatch(share) else 0 for share in shares]
    alleles = [allele for allele, count in enumerate(counts, 1) for _ in range(count)]
    return Genotype((0,) * (MAX_PLOIDY - len(alleles)) + tuple(alleles), False)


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
        edits, contig = resolver.resolve(record), resolver.contig_numbers.get(record.contig, -1)
        if column is None:
            genotypes = [Genotype((allele, allele), False) for allele in range(1, len(edits) + 1)]
        elif "GT" not in record.format.split(":"):
            genotypes = [_of_pool(record, column, len(edits))]
        else:
            genotypes = vcf.genotypes(record, [record.sample_values("GT")[column]])
        for genotype in genotypes:
            for allele in dict.fromkeys(allele for allele in genotype.alleles if allele > 0):
                copies = frozenset(copy for copy, own in enumerate(genotype.alleles) if own == allele)
                stated, has_reference = record.sample_values("GQ")[column or 0 :][:1], min(genotype.alleles) <= 0
                qualities = _first_number(record.quality, *stated) or 0.0, _first_number(*stated)
                yield Carried(record, contig, edits[allele - 1], copies, genotype, has_reference, *qualities)
    resolver.require_same_reference()


def _as_one(one: Carried, other: Carried) -> Carried:
    best = max(one, other, key=lambda call: (len(call.copies), not call.has_reference, call.quality))
    if one.record is other.record or (one.genotype.is_phased and other.genotype.is_phased):
        # Listed once for each haplotype, as in 1|0 and 0|1.
        best = best._replace(copies=one.copies | other.copies)
    return best._replace(has_reference=best.has_reference and not best.is_homozygous)


def distinct_alleles(reference: Genome, calls: Iterable[Carried]) -> list[Carried]:
    """The usable alleles, each once however often and in whatever spelling it is listed."""
    usable = [call for call in calls if Kind.SMALL <= call.edit.kind <= Kind.COMPLEX]
    names = {(call.contig, call.record.id) for call in usable if call.record.id != "."}
    found: dict[tuple[int, int, int, bytes], Carried] = {}
    for call in usable:
        # Refinement may have moved a marked record, or its original, away from the other.
        if "DUPLICATE_OF" in call.record.info and "," not in call.record.alt:
            original = call.record.info_fields().get("DUPLICATE_OF")
            if original != call.record.id and (call.contig, original) in names:
                continue
        key = call.contig, *left_aligned(reference, call.contig, call.edit)[:3]
        found[key] = _as_one(found[key], call) if key in found else call
    return list(found.values())
