"""Give every case its prior, and combine that with its evidence."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel.ancestry import Sites, ancestries
from svweave.genotype.panel.mixture import PanelMixture
from svweave.genotype.panel.priors import Ancestry, Tendencies, learn_tendencies, site_prior
from svweave.genotype.panel.stretches import PanelModel, PanelSample, SiteMarkers
from svweave.genotype.panel.training import train
from svweave.genotype.settings import Settings
from svweave.genotype.site.evidence import Case, Evidence
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.source import Source
from svweave.workers import forked_map

SITES_PER_PROCESS = 300


class Context(NamedTuple):
    """What the rest of the sample says about one case."""

    is_polyploid: bool  # whatever copies the outer sites have left it
    tendencies: Tendencies = Tendencies()
    ancestry: Ancestry | None = None


class Inference(NamedTuple):
    """By genotype."""

    evidence: Evidence
    prior: Array
    likelihood: Array  # as it is set against the prior
    posterior: Array


def _with_new_alleles_doubted(evidence: Evidence, likelihood: Array) -> Array:
    """At a known site of a sample in the panel, a new allele is mostly the panel's own haplotype, spelled otherwise."""
    is_listed = np.asarray(~evidence.alleles[:, -len(evidence.discovered) :].any(axis=1))
    best, nats = likelihood[is_listed[evidence.members].all(axis=1)].max(), MODEL.foreign_reads_nats
    gains = np.log(np.maximum(likelihood / best, 1))
    return np.asarray(np.minimum(likelihood, best * (1 + gains / nats) ** nats))


def _in_context(evidence: Evidence, tendencies: Tendencies) -> Evidence:
    """What no count could give away does not happen to a haplotype of the panel."""
    is_unseen = tendencies.is_in_panel and evidence.misfit.hidden_share == 1
    return replace(evidence, unlisted=0.0 if is_unseen else evidence.unlisted, own_share=tendencies.strangeness)


def infer(case: Case, context: Context) -> Inference:
    evidence = _in_context(case.evidence, context.tendencies)
    tendencies, likelihood = context.tendencies, evidence.likelihood
    if context.ancestry:
        nats = MODEL.foreign_reads_nats if tendencies.is_in_panel else MODEL.tempered_nats
        likelihood = evidence.tempered_likelihood(nats)
    if MODEL.doubts_new_alleles and tendencies.is_in_panel and 0 < len(evidence.discovered) < len(evidence.records):
        likelihood = _with_new_alleles_doubted(evidence, likelihood)
    source = case.prior or site_prior(evidence, context.ancestry, tendencies, context.is_polyploid)
    prior = source.by_genotype(evidence.members)
    joint = prior * likelihood
    return Inference(evidence, prior, likelihood, joint / joint.sum())


def _contexts(
    cases: Sequence[Sequence[Evidence]], found: Sequence[Sequence[Ancestry | None]], is_polyploid: bool
) -> list[list[Context]]:
    tendencies = learn_tendencies([own[0] for own in cases], [own[0] for own in found], is_polyploid)
    return [[Context(is_polyploid, tendencies.at(each), each) for each in own] for own in found]


class Panel:
    """What the panel's haplotypes say about one sample."""

    def __init__(self, source: Source, settings: Settings, threads: int) -> None:
        self._source, self._threads = source, threads
        self._ploidies_at = partial(settings.ploidies_at, source.catalog.reference)
        self.is_used = settings.panel and source.catalog.variants.panel.width > 0
        self.model: PanelModel | None = None
        self.mixture: PanelMixture | None = None

    def sample(self, sites: SiteMarkers) -> PanelSample:
        return PanelSample(self._source.catalog, self._source.allele_counts, self._ploidies_at, sites)

    def contexts(self, cases: Sequence[Sequence[Evidence]], ploidies: Sequence[int]) -> list[list[Context]]:
        """For the sites of one or two copies, each with its likeliest case first. Only that speaks about the sample."""
        if not self.is_used:
            return _contexts(cases, [[None] * len(own) for own in cases], is_polyploid=False)
        sites = Sites(self._source.catalog, cases, ploidies)
        sample = self.sample(sites.markers)
        self.model = train(sample)
        return _contexts(cases, ancestries(sample, sites, self.model, self._threads), is_polyploid=False)

    def polyploid_contexts(self, cases: Sequence[Sequence[Evidence]]) -> list[list[Context]]:
        if not self.is_used:
            return _contexts(cases, [[None] * len(own) for own in cases], is_polyploid=True)
        self.mixture = mixture = PanelMixture(
            self._source.catalog, self._source.allele_counts, [own[0] for own in cases]
        )
        processes = min(self._threads, 1 + len(cases) // SITES_PER_PROCESS)
        found = forked_map(lambda own: list(map(mixture.ancestry, own)), cases, processes, "panel")
        return _contexts(cases, found, is_polyploid=True)
