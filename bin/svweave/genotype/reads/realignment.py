"""Evidence from aligned reads: each site's fragments are realigned to its listed and rebuilt haplotypes."""

from dataclasses import dataclass

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.genotype.reads.depth import SiteDepth
from svweave.genotype.reads.doubt import allow_for_unknown_haplotypes
from svweave.genotype.reads.evidence import Evidence
from svweave.genotype.reads.moving import find_moves
from svweave.genotype.reads.rebuilding import can_rebuild, rebuild
from svweave.genotype.reads.sample import Sample
from svweave.genotype.reads.search import Search
from svweave.genotype.reads.support import count_support
from svweave.genotype.reads.trust import breakpoints_disagree, measure_misfit
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.haplotypes import Site
from svweave.genotype.site.library import Library
from svweave.genotype.site.likelihood import Copies, SiteLikelihood, Weighed, condense, first_candidates

# For each copy of the genome
ASSEMBLY_DEPTH = 8


@dataclass
class Realignment:
    evidence: Evidence
    sample: Sample
    catalog: Catalog
    discovers: bool = False

    @property
    def library(self) -> Library:
        return self.sample.library

    def allele_counts(self, records: range) -> Array:
        variants = self.catalog.variants
        starts = variants.support_start[variants.first_allele(records.start) : variants.first_allele(records.stop) + 1]
        on_edges = self.evidence.summed("edge_counts", variants.support_edges[starts[0] : starts[-1]])
        counts = np.diff(offsets_of(on_edges)[starts - starts[0]])
        # Of a VCF's records only unusable alleles, such as *, lack edges; the others are still told apart.
        own = slice(records.start, records.stop + 1)
        is_from_paths = np.repeat(np.diff(variants.text_start[own]) == 0, np.diff(variants.alt_start[own]) + 1)
        return np.where(is_from_paths & (np.diff(starts) == 0), -1, counts)

    def allow_for_doubt(self, sites: list[SiteLikelihood]) -> None:
        allow_for_unknown_haplotypes(sites)

    def _depth(self, site: Site, copies: Copies) -> SiteDepth | None:
        sample = self.sample
        if len(site.windows) == 1 or not sample.prober:
            return None
        return SiteDepth(
            site, self.catalog.sites, sample.prober, sample.coverage, copies, int(sample.lengths.typical[2]) // 2
        )

    def likelihood(self, site: Site, copies: Copies) -> SiteLikelihood:
        fragments = self.evidence.fragments(site.number, self.library)
        search = Search(self.sample, site, fragments, copies, self._depth(site, copies))
        panel = site.panel_haplotypes()
        search.add(first_candidates(site, panel))
        # With reads enough, assembly finds a repeat's combinations of alleles sooner than trying them does.
        if not (site.is_repeat and self.library.depth(1) >= ASSEMBLY_DEPTH and can_rebuild(search)):
            search.climb()
        if find_moves(search):
            panel = site.panel_haplotypes()
            search.restart()
            search.add(list(dict.fromkeys([*first_candidates(site, panel), *((alt,) for alt in site.moved)])))
            search.climb()
        search.amplify()
        rebuild(search, self.discovers)
        weighed = Weighed(
            search.candidates,
            search.log_likelihood,
            search.observed,
            search.expected,
            count_support(search),
            search.is_swapped,
            measure_misfit(search),
            breakpoints_disagree(search),
        )
        return condense(site, panel, weighed, copies)
