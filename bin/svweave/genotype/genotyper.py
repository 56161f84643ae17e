"""Genotype every site of a graph: likelihoods from the reads, then priors, then calls."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from svweave.formats.alleles import Edit
from svweave.formats.fasta import Genome
from svweave.genotype.calls import Call, best_pair, no_call, site_calls
from svweave.genotype.evidence import Evidence, Library
from svweave.genotype.haplotypes import Site, SmallVariants
from svweave.genotype.likelihood import MAX_SITE_ALLELES, SiteLikelihood, site_likelihood
from svweave.genotype.panel import Ancestry, PanelModel, allele_counts
from svweave.genotype.priors import Prior, learn_prior, posterior
from svweave.genotype.refine import refine_site
from svweave.graph.sites import Sites
from svweave.graph.variants import Variants
from svweave.mapping.batch import Target
from svweave.parallel import ordered_map

# Less than this is no evidence: no fragment was seen, and hardly one was expected.
MIN_FRAGMENTS = 0.5
# Without a panel, the mere absence of reads settles a site only where this many more were expected.
MIN_MISSED_FRAGMENTS = 10


@dataclass(frozen=True)
class Settings:
    ploidy: int = 2
    contig_ploidy: dict[str, int] = field(default_factory=dict)
    depth: float | None = None  # overrides the estimate
    panel: bool = True
    refine: bool = False
    small_variants: bool = False

    def ploidy_of(self, contig: str) -> int:
        return self.contig_ploidy.get(contig, self.ploidy)


@dataclass
class Genotypes:
    library: Library
    calls: dict[int, Call] = field(default_factory=dict)  # by record
    refined: dict[int, Edit] = field(default_factory=dict)  # by ALT


class Genotyper:
    def __init__(self, reference: Genome, variants: Variants, sites: Sites, target: Target, evidence: Evidence, settings: Settings) -> None:
        self._reference, self._variants, self._sites, self._target = reference, variants, sites, target
        self._evidence, self._settings = evidence, settings
        self._ploidies = [settings.ploidy_of(name) for name in reference.names]
        self._small = SmallVariants.of(variants)
        library = evidence.library(reference, self._ploidies)
        if settings.depth is not None:
            library = library._replace(rate=settings.depth / library._replace(rate=1.0).depth(settings.ploidy))
        self._result = Genotypes(library)
        self._deleted: list[tuple[int, int, int]] = []  # start, end and GQ, for each copy lost to an outer site

    def run(self, threads: int) -> Genotypes:
        outer_count = int(self._sites.is_outer.sum())
        outer = self._likelihoods(range(outer_count), threads)
        for site in outer:
            self._note_deletions(site)
        sites = outer + self._likelihoods(range(outer_count, len(self._sites.start)), threads)
        ancestries: list[Ancestry | None] = [None] * len(sites)
        if self._settings.panel and self._variants.panel.shape[1]:
            counts = allele_counts(self._variants, self._evidence.summed("edge_counts"))
            ancestries = list(map(PanelModel(self._reference, self._variants, self._small, counts, sites).ancestry, sites))
        prior = learn_prior(sites, ancestries)
        for site, ancestry in zip(sites, ancestries, strict=True):
            ploidy = self._ploidies[site.contig]
            has_reads = site.observed >= MIN_FRAGMENTS or (site.expected.max() - site.expected.min() >= MIN_MISSED_FRAGMENTS > site.expected.min())
            if has_reads or (ancestry and ancestry.marker_count):
                self._result.calls.update(zip(site.records, site_calls(site, posterior(site, ancestry, prior), ploidy), strict=True))
                self._result.refined.update(site.refined)
            else:
                self._result.calls.update(dict.fromkeys(site.records, no_call(ploidy)))
        return self._result

    def _likelihoods(self, numbers: Iterable[int], threads: int) -> list[SiteLikelihood]:
        return [site for site in ordered_map(self._likelihood, numbers, threads) if site]

    def _likelihood(self, number: int) -> SiteLikelihood | None:
        """None for a site that is settled without looking at its reads."""
        site = Site(number, self._reference, self._variants, self._sites)
        ploidy, library = self._ploidies[site.contig], self._result.library
        losses = [quality for start, end, quality in self._deleted if start <= site.start and site.end <= end]
        if len(site.alts) > MAX_SITE_ALLELES:
            settled = no_call(ploidy, f"in a site of more than {MAX_SITE_ALLELES} alleles")
        elif ploidy == 0:
            settled = no_call(ploidy, "on a contig of ploidy 0")
        elif len(losses) >= ploidy:
            settled = Call((0,) * ploidy, 0.0, min(losses), 0)
        else:
            fragments = self._evidence.fragments(number, library)
            if self._settings.refine:
                refine_site(site, fragments)
            return site_likelihood(site, self._small, fragments, library, self._target, ploidy - len(losses))
        self._result.calls.update(dict.fromkeys(site.records, settled))
        return None

    def _note_deletions(self, site: SiteLikelihood) -> None:
        chances = posterior(site, None, Prior())
        quality = min(call.genotype_quality or 0 for call in site_calls(site, chances, site.copies))
        for haplotype in best_pair(site, chances)[: site.copies]:
            self._deleted += [(start, end, quality) for start, end in site.removed[haplotype]]
