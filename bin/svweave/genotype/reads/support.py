"""Count the fragments that support each allele."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.reads.search import Search
from svweave.genotype.site.likelihood import (
    AlleleSupport,
)

# A fragment supports an allele when it fits this many times better than any other.
SUPPORT_ODDS = 8.0


def _support(search: Search, alleles: Array, allele_count: int, is_reversed: Array) -> AlleleSupport:
    by_allele = np.zeros((allele_count, len(search.background)))
    for haplotype, allele in enumerate(alleles.tolist()):
        np.maximum(by_allele[allele], search.relative[haplotype], out=by_allele[allele])
    supports = by_allele > SUPPORT_ODDS * np.maximum(np.sort(by_allele, axis=0)[-2], search.background)
    return AlleleSupport(supports.sum(axis=1), (supports & is_reversed).sum(axis=1))


def count_support(search: Search) -> list[AlleleSupport]:
    """By record."""
    site, is_reversed = search.site, search.at_best("is_reversed")
    records = zip(site.alleles(search.haplotypes).T, site.records, strict=True)
    return [_support(search, alleles, len(site.variants.alts(record)) + 1, is_reversed) for alleles, record in records]
