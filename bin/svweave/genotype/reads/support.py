"""Count the fragments that support each allele."""

from svweave.genotype.reads.model import Likelihoods
from svweave.genotype.site.evidence import AlleleSupport
from svweave.genotype.site.haplotypes import record_alleles

# A fragment supports an allele when it fits this many times better than any other.
SUPPORT_ODDS = 8.0


def count_support(found: Likelihoods) -> list[AlleleSupport]:
    """By record."""
    site, masks = found.site, (True, found.at_best("is_reversed"), found.at_best("is_discordant"))
    by_record, counts = record_alleles(site, [each.haplotype for each in found.candidates]).T, []
    for alleles, count in zip(by_record, site.allele_counts, strict=True):
        supports = found.supports(alleles, count, SUPPORT_ODDS)
        counts.append(AlleleSupport(*((supports & mask).sum(axis=1) for mask in masks)))
    return counts
