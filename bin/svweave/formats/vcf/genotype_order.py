"""The order in which VCF lists the genotypes of any ploidy."""

import math
from functools import lru_cache

import numpy as np

from svweave.arrays import Array, ranges

# A polyploid's PL is left out where it would have more values.
MAX_LIKELIHOODS = 1_000


def genotype_count(alleles: int, ploidy: int) -> int:
    return math.comb(alleles + ploidy - 1, ploidy)


def has_likelihoods(alleles: int, ploidy: int) -> bool:
    return ploidy <= 2 or genotype_count(alleles, ploidy) <= MAX_LIKELIHOODS


@lru_cache(maxsize=256)
def all_genotypes(alleles: int, ploidy: int) -> Array:
    """Genotype × copy, each row sorted. Callers share it, and must not change it."""
    if ploidy == 0:
        return np.zeros((1, 0), np.int64)
    counts = np.array([genotype_count(last + 1, ploidy - 1) for last in range(alleles)])
    shorter = all_genotypes(alleles, ploidy - 1)[ranges(np.zeros_like(counts), counts)]
    return np.column_stack([shorter, np.repeat(np.arange(alleles), counts)])


@lru_cache(maxsize=256)
def _steps(alleles: int, ploidy: int) -> Array:
    return np.array([[math.comb(allele + copy, copy + 1) for allele in range(alleles)] for copy in range(ploidy)])


def genotype_numbers(genotypes: Array, alleles: int) -> Array:
    """The rows that these sorted genotypes have in `all_genotypes`."""
    ploidy = genotypes.shape[1]
    return np.asarray(_steps(alleles, ploidy)[np.arange(ploidy), genotypes].sum(axis=1))
