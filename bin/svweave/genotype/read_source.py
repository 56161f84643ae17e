"""Evidence from aligned reads: each site's fragments are realigned to its listed and rebuilt haplotypes."""

from dataclasses import dataclass

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.genotype.assembly.correction import with_poor_bases_mended
from svweave.genotype.background.library import Library
from svweave.genotype.reads.interior_depth import InteriorDepth
from svweave.genotype.reads.misfit import breakpoints_disagree, measure_misfit
from svweave.genotype.reads.model import SiteModel
from svweave.genotype.reads.support import count_support
from svweave.genotype.reads.unlisted import with_unlisted
from svweave.genotype.sample.mapped_reads import MappedReads
from svweave.genotype.sample.profile import Sample
from svweave.genotype.search.breakpoints import moved_site
from svweave.genotype.search.candidates import Search
from svweave.genotype.search.rebuilding import can_rebuild, rebuild
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.condensing import Scoring, condense
from svweave.genotype.site.evidence import Case, Reading
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.haplotypes import Haplotype, first_haplotypes
from svweave.genotype.site.panel_haplotypes import panel_haplotypes
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import Site, load_site
from svweave.graph.equivalence import distance

# With this depth for each copy, assembly finds a repeat's combinations of alleles sooner than trying them does.
ASSEMBLY_DEPTH = 8
# A sample's own SNPs shift an exact allele's ends by up to so many bases.
MAX_SLIDE = 10
_RECORDS_AT_ONCE = 1 << 18


@dataclass
class ReadSource:
    reads: MappedReads
    sample: Sample
    catalog: Catalog
    discovers: bool = False
    is_pool: bool = False
    realigns = True

    def __post_init__(self) -> None:
        self._is_covered = self._covered_records()

    @property
    def library(self) -> Library:
        return self.sample.library

    @property
    def locus_counts(self) -> Array:
        return self.reads.summed("locus_counts")

    @property
    def sees_new_sequence(self) -> bool:
        return self.sample.sees_new_sequence

    def allele_counts(self, records: range) -> Array:
        variants = self.catalog.variants
        starts = variants.support_start[variants.first_allele(records.start) : variants.first_allele(records.stop) + 1]
        on_edges = self.reads.summed("edge_counts", variants.support_edges[starts[0] : starts[-1]])
        counts = np.diff(offsets_of(on_edges)[starts - starts[0]])
        # Of a VCF's records only unusable alleles, such as *, lack edges; the others are still told apart.
        rows = slice(records.start, records.stop + 1)
        is_from_paths = np.repeat(np.diff(variants.text_start[rows]) == 0, np.diff(variants.alt_start[rows]) + 1)
        return np.where(is_from_paths & (np.diff(starts) == 0), -1, counts)

    def _covered_records(self) -> Array:
        """By record: whether any allele has a read, or cannot be told."""
        variants = self.catalog.variants
        is_covered = np.ones(variants.record_count, bool)
        for start in range(0, variants.record_count if variants.panel.width else 0, _RECORDS_AT_ONCE):
            records = range(start, min(start + _RECORDS_AT_ONCE, variants.record_count))
            firsts = variants.first_allele(np.arange(start, records.stop))
            is_covered[start : records.stop] = np.logical_or.reduceat(self.allele_counts(records), firsts - firsts[0])
            self.catalog.release()
        return is_covered

    def reading(self, site: Site, copies: Copies) -> Reading:
        """A symbolic allele counts as the spelled one would, unless the reads have its ends elsewhere."""
        if site.is_part or site.number not in self.catalog.exact_windows:
            return Reading(self._case(site, copies, has_exact_ends=True))
        loose = self._case(site, copies, has_exact_ends=False)
        # In a tandem repeat, an allele that does not fit is another allele.
        if self._has_moved(loose) and not site.is_repeat:
            return Reading(loose, loose)
        exact = load_site(self.catalog, site.number, trusts_ends=True)
        return Reading(self._case(exact, copies, has_exact_ends=True), loose)

    def settled(self, readings: list[Reading]) -> list[Case]:
        """Where the reads have moved many symbolic alleles, none of the catalog's is taken to be exact."""
        loose = [reading.loose for reading in readings if reading.loose]
        carried = [case for case in loose if case.evidence.members[case.evidence.likelihood.argmax()].any()]
        are_loose = sum(map(self._has_moved, carried)) > MODEL.max_moved_share * len(carried)
        return with_unlisted([reading.loose if are_loose and reading.loose else reading.case for reading in readings])

    def _has_moved(self, case: Case) -> bool:
        moved = case.annotations.moved.items()
        return any(distance(self.catalog.variants.edit(alt), edit) > MAX_SLIDE for alt, edit in moved)

    def _interior_depth(self, site: Site, copies: Copies) -> InteriorDepth | None:
        sample = self.sample
        if min(len(site.windows), len(site.exact_windows)) == 1 or not sample.prober:
            return None
        return InteriorDepth(site, sample.prober, sample.background, copies, int(sample.lengths.typical[2]) // 2)

    def _searched(self, model: SiteModel, site: Site) -> tuple[Search, list[Haplotype | None]]:
        """From the listed haplotypes on: combine alleles, move their ends, add copies, and assemble."""
        panel = panel_haplotypes(site, is_covered=self._is_covered)
        search = Search(model, site, first_haplotypes(site, panel))
        if not (site.is_repeat and self.library.depth(1) >= ASSEMBLY_DEPTH and can_rebuild(search)):
            search.climb()
        if (moved := moved_site(search)) is not site:
            panel = panel_haplotypes(moved, is_covered=self._is_covered)
            alone = [(alt,) for alt, allele in moved.alleles.items() if allele.is_moved]
            search = Search(model, moved, list(dict.fromkeys([*first_haplotypes(moved, panel), *alone])))
            search.climb()
        search.amplify()
        rebuild(search, self.discovers)
        return search, panel

    def search(self, site: Site, copies: Copies, has_exact_ends: bool) -> tuple[Search, list[Haplotype | None]]:
        """With the panel's haplotypes at the site."""
        fragments = self.reads.fragments(site.number, self.library, has_exact_ends, self.is_pool)
        if site.is_repeat and len(fragments.is_poor):
            fragments = fragments._replace(
                codes=with_poor_bases_mended(fragments.codes, fragments.offsets, fragments.is_poor)
            )
        model = SiteModel(self.sample, (site.start, site.end), fragments, copies, self._interior_depth(site, copies))
        return self._searched(model, site)

    def _case(self, site: Site, copies: Copies, has_exact_ends: bool) -> Case:
        search, panel = self.search(site, copies, has_exact_ends)
        found = search.likelihoods
        scoring = Scoring(
            candidates=found.candidates,
            genotypes=found.genotypes,
            counts=found.counts(),
            observed=found.observed,
            expected=found.expected,
            support=count_support(found),
            is_repeat=site.is_repeat,
            misfit=measure_misfit(found),
            breakpoints_disagree=breakpoints_disagree(found),
            is_pool=self.is_pool,
        )
        return condense(search.site, panel, scoring, copies)[0]
