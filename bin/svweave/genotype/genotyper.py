"""Genotype every site of a graph: likelihoods from the reads, then priors, then calls."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, groups_of
from svweave.formats.alleles import Edit
from svweave.formats.vcf.writer import MAX_PHRED, phred
from svweave.genotype.calls import Call, no_call, site_calls
from svweave.genotype.nesting import Nesting
from svweave.genotype.panel.ancestry import Ancestry, PanelModel, mixed, usual_ancestry
from svweave.genotype.panel.mixture import PanelMixture
from svweave.genotype.panel.priors import Prior, learn_prior, posterior
from svweave.genotype.sample.ploidy_check import contradicting_ploidy
from svweave.genotype.settings import Settings
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.library import Library
from svweave.genotype.site.likelihood import SiteLikelihood
from svweave.genotype.weighing import MIN_FRAGMENTS, Place, Source, Weigher
from svweave.graph.sites import NEW, Proposal
from svweave.progress import tracked
from svweave.workers import Item, Result, forked_map

# An alignment ends where a fifth of the bases differ. In a sample this far from the graph, SNPs alone often do that.
MAX_DIVERGENCE = 0.05
# Contigs share a panel model until they have so many records.
MODEL_RECORDS = 500_000
SITES_PER_PROCESS = 300


@dataclass
class Genotypes:
    library: Library
    calls: dict[int, Call] = field(default_factory=dict)  # by record
    moved: dict[int, Edit] = field(default_factory=dict)  # by ALT
    repeated: dict[int, int] = field(default_factory=dict)  # records that list an earlier one's allele again
    new: dict[int, Proposal] = field(default_factory=dict)  # the carried records that the catalog lacks
    other_ploidy: int | None = None  # that the allele fractions fit far better than the stated one


class _Called(NamedTuple):
    """One place's part of the `Genotypes`."""

    calls: dict[int, Call]
    moved: dict[int, Edit]
    repeated: dict[int, int]
    new: dict[int, Proposal]


def _each(function: Callable[[Item], Result], items: list[Item], processes: int, label: str) -> list[Result]:
    """For quick steps, where a process is worth starting only for many. Workers are sent the items' numbers."""
    processes = min(processes, 1 + len(items) // SITES_PER_PROCESS)
    return forked_map(lambda number: function(items[number]), range(len(items)), processes, label)


def _summed(call: Call, cases: list[tuple[float, Call]]) -> Call:
    """The call is right as often as the cases agree with it, each by its own chance and its own GQ."""
    if call.genotype_quality is None:
        return call
    right, dosages = 0.0, np.zeros(max(len(own.dosages) for _, own in cases))
    for chance, own in cases:
        right += chance * (1 - 10 ** (-(own.genotype_quality or 0) / 10)) * (own.genotype == call.genotype)
        dosages[: len(own.dosages)] += chance * np.array(own.dosages)
    quality, total = min(call.genotype_quality, round(phred(1 - right))), sum(chance for chance, _ in cases)
    return call._replace(genotype_quality=quality, dosages=tuple((dosages / (total or 1)).tolist()))


def _as_stand_in(call: Call) -> tuple[int, int]:
    """Of several alleles that a record may be, a carried one speaks for it, and else the most doubtful."""
    return sum(call.genotype), -(call.genotype_quality or 0)


class Genotyper:
    def __init__(self, source: Source, settings: Settings) -> None:
        self._catalog, self._source, self._settings = source.catalog, source, settings
        self._result, self._nesting = Genotypes(source.library), Nesting()
        self._priors = {False: Prior(), True: Prior()}  # by whether the sample is polyploid there
        self._ancestries: dict[tuple[int, Copies], Ancestry] = {}

    def run(self, threads: int) -> Genotypes:
        places = Weigher(self._source, self._settings, threads).places()
        cases = [site for place in places for site in place.cases if not site.locus]
        likeliest = [site for place in places for site in place.cases[:1] if not site.locus]
        self._source.allow_for_unlisted(cases)
        for is_polyploid in {site.is_polyploid for site in cases}:
            markers, own = ([site for site in each if site.is_polyploid == is_polyploid] for each in (likeliest, cases))
            self._find_ancestries(markers, own, threads)
            self._priors[is_polyploid] = prior = learn_prior(markers, [self._ancestry(site) for site in markers])
            if prior.is_in_panel:
                self._trust_own_haplotypes(own)
        if not self._settings.is_pool:
            self._result.other_ploidy = contradicting_ploidy(self._plain_profiles(likeliest), self._settings.ploidy)
        # What an outer place is called decides how many copies the later ones have.
        inner = [place for place in places if not place.is_outer]
        found = [self._call(place) for place in places if place.is_outer]
        for each in found + _each(self._call, inner, threads, "calls"):
            self._result.calls |= {
                record: max(call, self._result.calls.get(record, call), key=_as_stand_in)
                for record, call in each.calls.items()
            }
            self._result.moved |= each.moved
            self._result.repeated |= each.repeated
            self._result.new |= each.new
        return self._result

    def _plain_profiles(self, sites: list[SiteLikelihood]) -> list[Array]:
        """Of lone alleles outside repeats, at the usual ploidy. Among several, a new haplotype looks like a mix."""
        usual = (1,) * self._settings.ploidy
        lone = (site for site in sites if len(site.records) == 1 and site.alleles.max() == 1)
        plain = (site for site in lone if site.copies == usual and not site.misfit.is_repeat)
        return [fits for site in plain for fits in site.profiles.values()]

    def _find_ancestries(self, markers: list[SiteLikelihood], sites: list[SiteLikelihood], threads: int) -> None:
        """The model is made for a few contigs at a time."""
        variants = self._catalog.variants
        if not (self._settings.panel and variants.panel.width):
            return
        firsts = np.searchsorted(variants.contig, np.arange(len(self._catalog.reference.names) + 1)).tolist()
        groups = groups_of(np.diff(firsts), MODEL_RECORDS)
        for contigs in tracked(groups, "panel", len(groups)):
            records = range(firsts[contigs.start], firsts[contigs.stop])
            near, own = ([site for site in each if site.contig in contigs] for each in (markers, sites))
            if own:
                kind = PanelMixture if own[0].is_polyploid else PanelModel
                model = kind(self._catalog, records, self._source.allele_counts(records), near)
                keys = ((site.number, site.copies) for site in own)
                self._ancestries.update(zip(keys, _each(model.ancestry, own, threads, "ancestry"), strict=True))
            self._catalog.release()

    def _trust_own_haplotypes(self, sites: list[SiteLikelihood]) -> None:
        """A sample that is in the panel has its own haplotypes also where reads from elsewhere spoil the markers."""
        for copies in {site.copies for site in sites}:
            own = [(site, found) for site in sites if site.copies == copies and (found := self._ancestry(site))]
            if usual := usual_ancestry([ancestry for _, ancestry in own]):
                for site, ancestry in own:
                    site.is_of_panel, site.unlisted_chance = True, site.unlisted_chance * (site.misfit.hidden_share < 1)
                    self._ancestries[site.number, copies] = mixed(ancestry, usual, site.unlisted_chance)

    def _ancestry(self, site: SiteLikelihood) -> Ancestry | None:
        return None if site.locus else self._ancestries.get((site.number, site.copies))

    def _call(self, place: Place) -> _Called:
        """With the likeliest number of copies, and no surer than the other numbers allow."""
        if place.reason:
            return _Called(dict.fromkeys(place.records, no_call(place.ploidy, place.reason)), {}, {}, {})
        chances, sites = self._nesting.chances(place.middle, place.ploidy), {each.copies: each for each in place.cases}
        prior = self._priors[place.ploidy > 2]
        flags_misfit = not prior.is_in_panel and self._source.library.divergence < MAX_DIVERGENCE
        calls, weighed = dict[Copies, dict[int, Call]](), {}
        for copies, site in sites.items():
            ancestry, calls[copies] = self._ancestry(site), dict.fromkeys(site.records, no_call(place.ploidy))
            if site.locus or site.observed >= MIN_FRAGMENTS or (ancestry and ancestry.marker_count):
                weighed[copies] = site, posterior(site, ancestry, prior), chances.get(copies, 0.0)
                found = site_calls(*weighed[copies][:2], place.ploidy, flags_misfit or bool(site.locus))
                calls[copies] = dict(zip(site.records, found, strict=True))
        calls[()] = dict.fromkeys(place.records, Call((0,) * place.ploidy, 0.0, int(MAX_PHRED), 0, copy_number=0))
        if place.is_outer:
            self._nesting.add(weighed.values())
        best = max(calls, key=lambda copies: chances.get(copies, 0.0))
        new = {copies: sites[copies].new if copies else {} for copies in calls}
        called = _Called({}, sites[best].moved if best in weighed else {}, sites[best].repeated if best else {}, {})
        for record, call in calls[best].items():
            listed = self._catalog.stand_ins.get(record)
            if record >= NEW and not listed:
                if max(call.genotype) <= 0:
                    continue
                called.new[record] = new[best][record]
            # Each case numbers the new alleles for itself.
            cases = [each for each in calls if new[each].get(record) == new[best].get(record)]
            if len(chances) > 1:
                call = _summed(call, [(chances.get(each, 0.0), calls[each][record]) for each in cases])
            for own in listed or [record]:
                called.calls[own] = max(call, called.calls.get(own, call), key=_as_stand_in)
        return called
