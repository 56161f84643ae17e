"""Count the fragments that support each allele."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.reads.model import Likelihoods
from svweave.genotype.site.evidence import AlleleSupport
from svweave.genotype.site.haplotypes import record_alleles
from svweave.jit import kernel

# A fragment supports an allele when it fits this many times better than any other.
SUPPORT_ODDS = 8.0


@kernel
def tally_support(supported: Array, fits: Array, allele_count: int) -> Array:
    """The rows of an `AlleleSupport`."""
    counts = np.zeros((3, allele_count), np.int64)
    for fragment in range(len(fits)):
        allele, fit = supported[fragment], fits[fragment]
        if allele >= 0:
            counts[0, allele] += 1
            counts[1, allele] += fit.is_reversed
            counts[2, allele] += fit.is_discordant
    return counts


def count_support(found: Likelihoods) -> list[AlleleSupport]:
    """By record."""
    by_record = record_alleles(found.site, [each.haplotype for each in found.candidates]).T
    return [
        AlleleSupport(*tally_support(found.supported(alleles, SUPPORT_ODDS), found.at_best, count))
        for alleles, count in zip(by_record, found.site.allele_counts, strict=True)
    ]
