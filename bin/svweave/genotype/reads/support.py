"""Count the fragments that support each allele."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.reads.search import Search
from svweave.genotype.site.likelihood import AlleleSupport

# A fragment supports an allele when it fits this many times better than any other.
SUPPORT_ODDS = 8.0


def _supports(search: Search, alleles: Array, allele_count: int) -> Array:
    """Allele × fragment."""
    by_allele = np.zeros((allele_count, len(search.background)))
    for allele in range(allele_count):
        search.relative[alleles == allele].max(axis=0, initial=0, out=by_allele[allele])
    return np.asarray(by_allele > SUPPORT_ODDS * np.maximum(np.sort(by_allele, axis=0)[-2], search.background))


def count_support(search: Search) -> list[AlleleSupport]:
    """By record."""
    site, is_reversed, is_torn = search.site, search.at_best("is_reversed"), search.at_best("is_torn")
    counts = []
    for alleles, record in zip(
        site.alleles([each.haplotype for each in search.candidates]).T, site.records, strict=True
    ):
        supports = _supports(search, alleles, len(site.alts_of(record)) + 1)
        counts.append(AlleleSupport(*((supports & mask).sum(axis=1) for mask in (True, is_reversed, is_torn))))
    return counts
