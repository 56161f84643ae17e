"""How many copies of each allele the samples have: by their genotypes, or for pools, by their allele fractions."""

import math
from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.genotypes import BadCallError

_Z = 1.96
_POOL_KEYS = ("VAF", "VAF_LOW", "VAF_HIGH")


def effective_copies(low: float, high: float) -> float:
    """As many drawn copies as would give this 95% interval."""
    return (_Z / max(math.asin(math.sqrt(high)) - math.asin(math.sqrt(low)), 1e-3)) ** 2


def allele_copies(alleles: Array, allele_count: int) -> Array:
    """Sample × allele, from sample × copy."""
    rows = np.arange(len(alleles))[:, None] * allele_count + alleles
    return np.bincount(rows[alleles >= 0], minlength=len(alleles) * allele_count).reshape(-1, allele_count)


def pool_copies(keys: Sequence[str], calls: Sequence[str], allele_count: int) -> Array:
    """Sample × allele; 0 for a sample that is no pool. Raises BadCallError."""
    copies = np.zeros((len(calls), allele_count))
    if not set(_POOL_KEYS) <= set(keys):
        return copies
    for sample, call in enumerate(calls):
        values = dict(zip(keys, call.split(":"), strict=True))
        try:
            rows = list(zip(*(values[key].split(",") for key in _POOL_KEYS), strict=False))
            if bounded := [(float(low), float(high)) for _, low, high in rows if "." not in (low, high)]:
                copies[sample, 1:] = [float(share) for share in values["VAF"].split(",")]
                copies[sample, 0] = max(0, 1 - copies[sample].sum())
                copies[sample] *= min(effective_copies(*each) for each in bounded)
        except ValueError:
            raise BadCallError(sample) from None
    return copies
