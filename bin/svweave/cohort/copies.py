"""How many copies of each allele the samples have: by their genotypes, or for pools, by their allele fractions."""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.genotypes import BadCallError


def effective_copies(reads: float, size: float) -> float:
    """As many drawn copies as are as exact as these reads of a pool of so many copies.

    Two reads are of one copy as often as two draws from so many are. Hudson's Fst with these is the estimator of
    Hivert et al. (2018) by probabilities of identity.
    """
    return reads if reads < 1 else 1 / (1 - (1 - 1 / size) * (1 - 1 / reads))


def allele_copies(alleles: Array, allele_count: int) -> Array:
    """Sample × allele, from sample × copy."""
    rows = np.arange(len(alleles))[:, None] * allele_count + alleles
    return np.bincount(rows[alleles >= 0], minlength=len(alleles) * allele_count).reshape(-1, allele_count)


def pool_copies(keys: Sequence[str], calls: Sequence[str], allele_count: int) -> Array:
    """Sample × allele; 0 for a sample that is no pool. Raises BadCallError."""
    copies = np.zeros((len(calls), allele_count))
    if "VAF_LOW" not in keys:
        return copies
    for sample, call in enumerate(calls):
        values = {key: value for key, value in zip(keys, call.split(":"), strict=True) if value != "."}
        try:
            if values.get("VAF_LOW", "").strip(".,"):
                copies[sample, 1:] = [float(share) for share in values["VAF"].split(",")]
                copies[sample, 0] = max(0, 1 - copies[sample].sum())
                # Calls of earlier releases have no PR.
                reads = float(values.get("PR") or sum(map(int, values.get("AD", "0").split(","))))
                copies[sample] *= effective_copies(reads, max(1, float(values.get("PC", "inf"))))
        except (KeyError, ValueError):
            raise BadCallError(sample) from None
    return copies


def lack_a_size(keys: Sequence[str], calls: Sequence[str]) -> list[bool]:
    """By sample: whether it is a pool with a call and no size."""
    values = (dict(zip(keys, call.split(":"), strict=True)) for call in calls)
    return [bool(each["VAF_LOW"].strip(".,")) and each.get("PC", ".") == "." for each in values]
