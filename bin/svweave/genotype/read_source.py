"""Evidence from aligned reads: each site's fragments are realigned to its listed and rebuilt haplotypes."""

from dataclasses import dataclass, replace

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.genotype.reads.interior_depth import InteriorDepth
from svweave.genotype.reads.misfit import breakpoints_disagree, measure_misfit
from svweave.genotype.reads.model import SiteModel
from svweave.genotype.reads.support import count_support
from svweave.genotype.reads.unlisted import allow_for_unknown_haplotypes
from svweave.genotype.sample.mapped_reads import MappedReads
from svweave.genotype.sample.profile import Sample
from svweave.genotype.search.breakpoints import distance, find_moves
from svweave.genotype.search.candidates import Search
from svweave.genotype.search.rebuilding import can_rebuild, rebuild
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.haplotypes import Site
from svweave.genotype.site.library import Library
from svweave.genotype.site.likelihood import SiteLikelihood, Weighed, condense, first_candidates

# For each copy of the genome
ASSEMBLY_DEPTH = 8
# A sample's own SNPs shift an exact allele's ends by up to so many bases, and further at up to this share of alleles.
MAX_SLIDE, MAX_MOVED_SHARE = 10, 0.25


@dataclass
class ReadSource:
    evidence: MappedReads
    sample: Sample
    catalog: Catalog
    discovers: bool = False

    @property
    def library(self) -> Library:
        return self.sample.library

    @property
    def locus_counts(self) -> Array:
        return self.evidence.summed("locus_counts")

    @property
    def sees_new_sequence(self) -> bool:
        return self.sample.sees_new_sequence

    def allele_counts(self, records: range) -> Array:
        variants = self.catalog.variants
        starts = variants.support_start[variants.first_allele(records.start) : variants.first_allele(records.stop) + 1]
        on_edges = self.evidence.summed("edge_counts", variants.support_edges[starts[0] : starts[-1]])
        counts = np.diff(offsets_of(on_edges)[starts - starts[0]])
        # Of a VCF's records only unusable alleles, such as *, lack edges; the others are still told apart.
        own = slice(records.start, records.stop + 1)
        is_from_paths = np.repeat(np.diff(variants.text_start[own]) == 0, np.diff(variants.alt_start[own]) + 1)
        return np.where(is_from_paths & (np.diff(starts) == 0), -1, counts)

    def allow_for_unlisted(self, sites: list[SiteLikelihood]) -> None:
        """Where the reads have moved many symbolic alleles, none of the catalog's is taken to be exact."""
        carried = [
            site.loose for site in sites if site.loose and site.loose.members[site.loose.likelihood.argmax()].any()
        ]
        if sum(self._has_moved(site) for site in carried) > MAX_MOVED_SHARE * len(carried):
            for site in sites:
                vars(site).update(vars(site.loose or site), is_polyploid=site.is_polyploid)
        allow_for_unknown_haplotypes(sites)

    def _has_moved(self, site: SiteLikelihood) -> bool:
        return any(distance(self.catalog.variants.edit(alt), edit) > MAX_SLIDE for alt, edit in site.moved.items())

    def _depth(self, site: Site, copies: Copies) -> InteriorDepth | None:
        sample = self.sample
        if min(len(site.windows), len(site.exact_windows)) == 1 or not sample.prober:
            return None
        return InteriorDepth(
            site, self.catalog.sites, sample.prober, sample.coverage, copies, int(sample.lengths.typical[2]) // 2
        )

    def likelihood(self, site: Site, copies: Copies) -> SiteLikelihood:
        """A symbolic allele counts as the spelled one would, unless the reads have its ends elsewhere."""
        found = self._weighed(site, copies, site.number not in self.catalog.exact_windows)
        if site.number not in self.catalog.exact_windows:
            return found
        # In a tandem repeat, an allele that does not fit is another allele.
        if self._has_moved(found) and not site.is_repeat:
            return replace(found, loose=found)
        return replace(self._weighed(Site(site.number, self.catalog, True), copies, True), loose=found)

    def _weighed(self, site: Site, copies: Copies, has_exact_ends: bool) -> SiteLikelihood:
        fragments = self.evidence.fragments(site.number, self.library, has_exact_ends)
        model, panel = (
            SiteModel(self.sample, site, fragments, copies, self._depth(site, copies)),
            site.panel_haplotypes(),
        )
        search = Search(model, first_candidates(site, panel))
        # With reads enough, assembly finds a repeat's combinations of alleles sooner than trying them does.
        if not (site.is_repeat and self.library.depth(1) >= ASSEMBLY_DEPTH and can_rebuild(search)):
            search.climb()
        if find_moves(search):
            panel = site.panel_haplotypes()
            moved = ((alt,) for alt in site.moved)
            search = Search(model, list(dict.fromkeys([*first_candidates(site, panel), *moved])))
            search.climb()
        search.amplify()
        rebuild(search, self.discovers)
        found = search.weighing
        weighed = Weighed(
            found.candidates,
            found.genotypes,
            found.counts(),
            found.observed,
            found.expected,
            count_support(found),
            measure_misfit(found),
            breakpoints_disagree(found),
        )
        return condense(site, panel, weighed, copies)
