"""Evidence from aligned reads: each site's fragments are realigned to a bounded search over its haplotypes."""

from dataclasses import dataclass

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.genotype.reads.evidence import Evidence
from svweave.genotype.reads.refine import refine_site
from svweave.genotype.reads.search import Search, Setting
from svweave.genotype.reads.support import count_support
from svweave.genotype.reads.trust import trusted_likelihoods
from svweave.genotype.site.haplotypes import Site, SmallVariants
from svweave.genotype.site.library import Library
from svweave.genotype.site.likelihood import (
    SiteLikelihood,
    Weighed,
    condense,
    first_candidates,
)
from svweave.graph.variants import Variants


def _weigh(search: Search) -> Weighed:
    """A haplotype is as likely as the best of its patched forms."""
    haplotypes, (table, disagree) = search.haplotypes, trusted_likelihoods(search)
    distinct = list(dict.fromkeys(haplotypes))
    for number in range(len(distinct), len(haplotypes)):
        own = distinct.index(haplotypes[number])
        table[own] = np.maximum(table[own], table[number])
        table[:, own] = np.maximum(table[:, own], table[:, number])
    count = len(distinct)
    return Weighed(
        distinct, table[:count, :count], search.observed, search.expected[:count], count_support(search), disagree
    )


@dataclass
class Realignment:
    evidence: Evidence
    setting: Setting
    variants: Variants
    refines: bool

    @property
    def library(self) -> Library:
        return self.setting.library

    def allele_counts(self) -> Array:
        starts = self.variants.support_start
        counts = np.diff(offsets_of(self.evidence.summed("edge_counts")[self.variants.support_edges])[starts])
        # In a VCF's graph only unusable alleles, such as *, lack edges; the others are still told apart.
        return counts if len(self.variants.text) else np.where(np.diff(starts) == 0, -1, counts)

    def likelihood(self, site: Site, small: SmallVariants, copies: int) -> SiteLikelihood:
        fragments = self.evidence.fragments(site.number, self.library)
        if self.refines:
            refine_site(site, fragments)
        panel, search = site.panel_haplotypes(small), Search(self.setting, site, fragments, copies)
        search.add(first_candidates(site, panel))
        search.climb()
        search.polish()
        return condense(site, panel, _weigh(search), copies)
