"""Genotype every site of a graph: likelihoods from the reads, then priors, then calls."""

from dataclasses import dataclass, field
from typing import Protocol

from svweave.arrays import Array
from svweave.formats.alleles import Edit
from svweave.formats.fasta import Genome
from svweave.genotype.calls import Call, best_pair, no_call, site_calls
from svweave.genotype.panel.ancestry import Ancestry, PanelModel
from svweave.genotype.panel.priors import Prior, learn_prior, posterior
from svweave.genotype.settings import Settings
from svweave.genotype.site.haplotypes import Site, SmallVariants
from svweave.genotype.site.library import Library
from svweave.genotype.site.likelihood import MAX_SITE_ALLELES, SiteLikelihood
from svweave.graph.sites import Sites
from svweave.graph.variants import Variants
from svweave.parallel import forked_map, ordered_map

# Less than this is no evidence: no fragment was seen, and hardly one was expected.
MIN_FRAGMENTS = 0.5
# Without a panel, the mere absence of reads settles a site only where this many more were expected.
MIN_MISSED_FRAGMENTS = 10


class Source(Protocol):
    """A kind of evidence."""

    @property
    def library(self) -> Library: ...

    def likelihood(self, site: Site, small: SmallVariants, copies: int) -> SiteLikelihood: ...

    def allele_counts(self) -> Array:
        """Reads on each allele of the small variants, by `Variants.allele_start`; -1 where none could tell."""


@dataclass
class Genotypes:
    library: Library
    calls: dict[int, Call] = field(default_factory=dict)  # by record
    refined: dict[int, Edit] = field(default_factory=dict)  # by ALT


class Genotyper:
    def __init__(self, reference: Genome, variants: Variants, sites: Sites, source: Source, settings: Settings) -> None:
        self._reference, self._variants, self._sites, self._source, self._settings = (
            reference,
            variants,
            sites,
            source,
            settings,
        )
        self._ploidies, self._small = settings.ploidies_at(reference, sites.start), SmallVariants.of(variants)
        self._result = Genotypes(source.library)
        self._deleted: list[tuple[int, int, int]] = []  # start, end and GQ, for each copy lost to an outer site

    def run(self, threads: int) -> Genotypes:
        outer_count = int(self._sites.is_outer.sum())
        outer = self._likelihoods(range(outer_count), threads)
        for site in outer:
            self._note_deletions(site)
        sites = outer + self._likelihoods(range(outer_count, len(self._sites.start)), threads)
        ancestries: list[Ancestry | None] = [None] * len(sites)
        if self._settings.panel and self._variants.panel.shape[1]:
            counts = self._source.allele_counts()
            ancestries = list(
                ordered_map(
                    PanelModel(self._reference, self._variants, self._small, counts, sites).ancestry, sites, threads
                )
            )
        prior = learn_prior(sites, ancestries)
        for site, ancestry in zip(sites, ancestries, strict=True):
            ploidy = int(self._ploidies[site.number])
            has_reads = site.observed >= MIN_FRAGMENTS or (
                site.expected.max() - site.expected.min() >= MIN_MISSED_FRAGMENTS > site.expected.min()
            )
            if has_reads or (ancestry and ancestry.marker_count):
                calls = site_calls(site, posterior(site, ancestry, prior), ploidy, self._source.library.divergence)
                self._result.calls.update(zip(site.records, calls, strict=True))
                self._result.refined.update(site.refined)
            else:
                self._result.calls.update(dict.fromkeys(site.records, no_call(ploidy)))
        return self._result

    def _likelihoods(self, numbers: range, threads: int) -> list[SiteLikelihood]:
        sites = []
        for number, outcome in zip(numbers, forked_map(self._likelihood, numbers, threads), strict=True):
            if isinstance(outcome, Call):
                self._result.calls.update(dict.fromkeys(self._sites.records_of(number).tolist(), outcome))
            else:
                sites.append(outcome)
        return sites

    def _likelihood(self, number: int) -> SiteLikelihood | Call:
        """A call, for a site that is settled without looking at its reads."""
        site = Site(number, self._reference, self._variants, self._sites)
        ploidy = int(self._ploidies[site.number])
        losses = [quality for start, end, quality in self._deleted if start <= site.start and site.end <= end]
        if len(site.alts) > MAX_SITE_ALLELES:
            return no_call(ploidy, f"in a site of more than {MAX_SITE_ALLELES} alleles")
        if ploidy == 0:
            return no_call(ploidy, "on a contig of ploidy 0")
        if len(losses) >= ploidy:
            return Call((0,) * ploidy, 0.0, min(losses), 0)
        return self._source.likelihood(site, self._small, ploidy - len(losses))

    def _note_deletions(self, site: SiteLikelihood) -> None:
        chances = posterior(site, None, Prior())
        calls = site_calls(site, chances, site.copies, self._source.library.divergence)
        quality = min(call.genotype_quality or 0 for call in calls)
        for haplotype in best_pair(site, chances)[: site.copies]:
            self._deleted += [(start, end, quality) for start, end in site.removed[haplotype]]
