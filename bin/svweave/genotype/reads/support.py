"""Count the fragments that support each allele."""

from svweave.genotype.reads.model import Weighing
from svweave.genotype.site.likelihood import AlleleSupport

# A fragment supports an allele when it fits this many times better than any other.
SUPPORT_ODDS = 8.0


def count_support(weighing: Weighing) -> list[AlleleSupport]:
    """By record."""
    site, masks = weighing.model.site, (True, weighing.at_best("is_reversed"), weighing.at_best("is_discordant"))
    by_record, counts = site.alleles([each.haplotype for each in weighing.candidates]).T, []
    for alleles, record in zip(by_record, site.records, strict=True):
        supports = weighing.supports(alleles, len(site.alts_of(record)) + 1, SUPPORT_ODDS)
        counts.append(AlleleSupport(*((supports & mask).sum(axis=1) for mask in masks)))
    return counts
