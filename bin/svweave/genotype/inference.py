"""Give every case its prior, and combine that with its evidence."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, groups_of
from svweave.genotype.panel.ancestry import Ancestry, PanelModel, mixed, usual_ancestry
from svweave.genotype.panel.mixture import PanelMixture
from svweave.genotype.panel.priors import Tendencies, learn_tendencies, site_prior
from svweave.genotype.site.evidence import Case, Evidence
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.source import Source
from svweave.progress import tracked
from svweave.workers import forked_map

# Contigs share a panel model until they have so many records.
MODEL_RECORDS = 500_000
SITES_PER_PROCESS = 300


class Context(NamedTuple):
    """What the rest of the sample says about one case."""

    is_polyploid: bool  # whatever copies the outer sites have left it
    tendencies: Tendencies = Tendencies()
    ancestry: Ancestry | None = None
    is_of_panel: bool = False  # the sample's haplotypes are known, so an odd depth is other places' doing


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


def _trusted(evidence: Evidence) -> Evidence:
    """What no count could give away does not happen to a haplotype of the panel."""
    return evidence if evidence.misfit.hidden_share < 1 else replace(evidence, unlisted=0.0)


def infer(case: Case, context: Context) -> Inference:
    evidence = _trusted(case.evidence) if context.is_of_panel else case.evidence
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


def _ancestries(
    source: Source, markers: Sequence[Evidence], sites: Sequence[Evidence], is_polyploid: bool, threads: int
) -> list[Ancestry | None]:
    """The model is made for a few contigs at a time."""
    catalog, found = source.catalog, dict[int, Ancestry]()
    firsts = np.searchsorted(catalog.variants.contig, np.arange(len(catalog.reference.names) + 1)).tolist()
    groups = groups_of(np.diff(firsts), MODEL_RECORDS)
    for contigs in tracked(groups, "panel", len(groups)):
        records = range(firsts[contigs.start], firsts[contigs.stop])
        if numbers := [number for number, site in enumerate(sites) if site.contig in contigs]:
            near = [site for site in markers if site.contig in contigs]
            model = (PanelMixture if is_polyploid else PanelModel)(
                catalog, records, source.allele_counts(records), near
            )
            processes = min(threads, 1 + len(numbers) // SITES_PER_PROCESS)
            own = forked_map(model.ancestry, [sites[number] for number in numbers], processes, "ancestry")
            found.update(zip(numbers, own, strict=True))
        catalog.release()
    return [found[number] for number in range(len(sites))]


def _with_own_haplotypes(sites: Sequence[Evidence], contexts: list[Context]) -> list[Context]:
    """A sample that is in the panel has its own haplotypes also where reads from elsewhere spoil the markers."""
    contexts = list(contexts)
    for copies in {site.copies for site in sites}:
        own = {
            number: context.ancestry
            for number, context in enumerate(contexts)
            if sites[number].copies == copies and context.ancestry
        }
        if usual := usual_ancestry(list(own.values())):
            for number, ancestry in own.items():
                both = mixed(ancestry, usual, _trusted(sites[number]).unlisted)
                contexts[number] = contexts[number]._replace(ancestry=both, is_of_panel=True)
    return contexts


def learn_contexts(
    source: Source,
    sites: Sequence[Evidence],
    is_likeliest: Sequence[bool],
    is_polyploid: bool,
    uses_panel: bool,
    threads: int,
) -> list[Context]:
    """For the cases of all sites of one kind of ploidy. Only each site's likeliest case speaks about the sample."""
    markers = [site for site, is_so in zip(sites, is_likeliest, strict=True) if is_so]
    ancestries: list[Ancestry | None] = [None] * len(sites)
    if uses_panel and source.catalog.variants.panel.width:
        ancestries = _ancestries(source, markers, sites, is_polyploid, threads)
    of_markers = [ancestry for ancestry, is_so in zip(ancestries, is_likeliest, strict=True) if is_so]
    tendencies = learn_tendencies(markers, of_markers, is_polyploid)
    contexts = [Context(is_polyploid, tendencies, ancestry) for ancestry in ancestries]
    return _with_own_haplotypes(sites, contexts) if tendencies.is_in_panel and MODEL.trusts_own_haplotypes else contexts
