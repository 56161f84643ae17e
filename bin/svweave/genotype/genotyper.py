"""Genotype every site of a graph: likelihoods from the reads, then priors, then calls."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple, Protocol

import numpy as np

from svweave.arrays import Array, groups_of
from svweave.formats.alleles import Edit
from svweave.genotype.calls import Call, best_pair, no_call, site_calls
from svweave.genotype.panel.ancestry import Ancestry, PanelModel
from svweave.genotype.panel.priors import Prior, learn_prior, posterior
from svweave.genotype.settings import Settings
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.haplotypes import Site
from svweave.genotype.site.library import Library
from svweave.genotype.site.likelihood import MAX_SITE_ALLELES, Copies, CopyChange, SiteLikelihood, gain_at
from svweave.graph.sites import NEW, Proposal
from svweave.parallel import forked_map, ordered_map
from svweave.progress import tracked

# Less than this is no evidence: no fragment was seen, and hardly one was expected.
MIN_FRAGMENTS = 0.5
# An alignment ends where a fifth of the bases differ. In a sample this far from the graph, SNPs alone often do that.
MAX_DIVERGENCE = 0.05
# Contigs share a panel model until they have so many records.
MODEL_RECORDS = 500_000
_RELEASE_EVERY = 512


class Source(Protocol):
    """A kind of evidence."""

    @property
    def library(self) -> Library: ...

    @property
    def catalog(self) -> Catalog:
        """The graph's, with the sites that discovery has added."""

    def likelihood(self, site: Site, copies: Copies) -> SiteLikelihood: ...

    def allow_for_unlisted(self, sites: list[SiteLikelihood]) -> None:
        """Learn from all these sites how often no candidate is right, and have each one's likelihoods say so."""

    def allele_counts(self, records: range) -> Array:
        """Reads on each allele of these records' small variants, REF first; -1 where none could tell."""


@dataclass
class Genotypes:
    library: Library
    calls: dict[int, Call] = field(default_factory=dict)  # by record
    moved: dict[int, Edit] = field(default_factory=dict)  # by ALT
    repeated: dict[int, int] = field(default_factory=dict)  # records that list an earlier one's allele again
    new: dict[int, Proposal] = field(default_factory=dict)  # the carried records that the catalog lacks


class _Enclosing(NamedTuple):
    """An outer site whose genotype changes how many copies the sites inside it have."""

    changes: list[list[CopyChange]]  # by haplotype
    quality: int


class Genotyper:
    def __init__(self, source: Source, settings: Settings) -> None:
        catalog = source.catalog
        self._catalog, self._sites, self._source, self._settings = catalog, catalog.sites, source, settings
        self._ploidies = settings.ploidies_at(catalog.reference, catalog.sites.start)
        self._result = Genotypes(source.library)
        self._enclosing: list[_Enclosing] = []

    def _rounds(self) -> list[list[int]]:
        """A site comes in a later round than the outer sites that it overlaps."""
        sites = self._sites
        outer_count = int(sites.is_outer.sum())
        rounds = np.zeros(outer_count, np.int64)
        for number in range(outer_count):
            overlaps = (sites.start[:number] < sites.end[number]) & (sites.end[:number] > sites.start[number])
            rounds[number] = rounds[:number][overlaps].max(initial=-1) + 1
        outer = [np.flatnonzero(rounds == number).tolist() for number in range(rounds.max(initial=-1) + 1)]
        return [*outer, list(range(outer_count, len(sites.start)))]

    def run(self, threads: int) -> Genotypes:
        sites: list[SiteLikelihood] = []
        for numbers in self._rounds():
            found = self._likelihoods(numbers, threads)
            self._enclosing += [self._as_enclosing(site) for site in found if self._sites.is_outer[site.number]]
            self._enclosing = [each for each in self._enclosing if any(each.changes)]
            sites += found
        self._source.allow_for_unlisted(sites)
        found_ancestries = self._ancestries(sites, threads)
        ancestries = [found_ancestries.get(site.number) for site in sites]
        prior = learn_prior(sites, ancestries)
        flags_misfit = not prior.is_in_panel and self._source.library.divergence < MAX_DIVERGENCE
        for site, ancestry in zip(sites, ancestries, strict=True):
            ploidy = int(self._ploidies[site.number])
            self._result.repeated.update(site.repeated)
            if site.observed >= MIN_FRAGMENTS or (ancestry and ancestry.marker_count):
                calls = site_calls(site, posterior(site, ancestry, prior), ploidy, flags_misfit)
                self._keep(site, zip(site.records, calls, strict=True))
                self._result.moved.update(site.moved)
            else:
                self._keep(site, zip(site.records, repeat(no_call(ploidy))))
        return self._result

    def _keep(self, site: SiteLikelihood, calls: Iterable[tuple[int, Call]]) -> None:
        for record, call in calls:
            if record in site.new and max(call.genotype) > 0:
                self._result.new[record] = site.new[record]
            if record < NEW or record in self._result.new:
                self._result.calls[record] = call

    def _ancestries(self, sites: list[SiteLikelihood], threads: int) -> dict[int, Ancestry]:
        """By site number. The model is made for a few contigs at a time."""
        variants, found = self._catalog.variants, dict[int, Ancestry]()
        if not (self._settings.panel and variants.panel.width):
            return found
        firsts = np.searchsorted(variants.contig, np.arange(len(self._catalog.reference.names) + 1)).tolist()
        groups = groups_of(np.diff(firsts), MODEL_RECORDS)
        for contigs in tracked(groups, "panel", len(groups)):
            records = range(firsts[contigs.start], firsts[contigs.stop])
            own = [site for site in sites if site.contig in contigs]
            model = PanelModel(self._catalog, records, self._source.allele_counts(records), own)
            found.update(zip((site.number for site in own), ordered_map(model.ancestry, own, threads), strict=True))
            self._catalog.release()
        return found

    def _likelihoods(self, numbers: list[int], threads: int) -> list[SiteLikelihood]:
        sites = []
        for number, outcome in zip(numbers, forked_map(self._likelihood, numbers, threads, "sites"), strict=True):
            if isinstance(outcome, Call):
                records = self._sites.records_of(number)
                self._result.calls.update(dict.fromkeys(records[records < NEW].tolist(), outcome))
            else:
                sites.append(outcome)
        return sites

    def _copies(self, site: Site, ploidy: int) -> tuple[Copies, int]:
        """And the GQ of the outer genotypes that they rest on. Nothing shows how those are phased."""
        copies, quality, middle = [1] * ploidy, 99, (site.start + site.end) // 2
        for enclosing in self._enclosing:
            gains = [gain_at(own, middle) for own in enclosing.changes]
            if any(gains):
                gains = sorted([*gains, 0], key=abs, reverse=True)
                copies = [count * (1 + gain) for count, gain in zip(copies, gains, strict=False) if gain > -1]
                quality = min(quality, enclosing.quality)
        return tuple(copies), quality

    def _likelihood(self, number: int) -> SiteLikelihood | Call:
        """A call, for a site that is settled without looking at its reads."""
        if number % _RELEASE_EVERY == 0:
            self._catalog.release()
        site, ploidy = Site(number, self._catalog), int(self._ploidies[number])
        if len(site.alts) > MAX_SITE_ALLELES:
            return no_call(ploidy, f"in a site of more than {MAX_SITE_ALLELES} alleles")
        if ploidy == 0:
            return no_call(ploidy, "on a contig of ploidy 0")
        copies, quality = self._copies(site, ploidy)
        return self._source.likelihood(site, copies) if copies else Call((0,) * ploidy, 0.0, quality, 0, copy_number=0)

    def _as_enclosing(self, site: SiteLikelihood) -> _Enclosing:
        if site.observed < MIN_FRAGMENTS:
            return _Enclosing([], 0)
        chances, count = posterior(site, None, Prior()), len(site.copies)
        quality = min(call.genotype_quality or 0 for call in site_calls(site, chances, count))
        return _Enclosing([site.copy_changes[number] for number in best_pair(site, chances)[:count]], quality)
