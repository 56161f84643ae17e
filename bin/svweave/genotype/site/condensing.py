"""Keep of a source's candidates those that can matter, as a `Case`."""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import Edit, Kind
from svweave.genotype.site import fractions
from svweave.genotype.site.candidates import Candidate, alike, allele_costs, copy_changes, ranking, sv_counts
from svweave.genotype.site.evidence import UNKNOWN, AlleleSupport, Annotations, Case, Evidence, Misfit
from svweave.genotype.site.genotypes import Copies, Scored, strongest_first
from svweave.genotype.site.haplotypes import Haplotype, record_alleles
from svweave.genotype.site.site import Site
from svweave.graph.footprints import span_of

# Haplotypes that are kept for the priors, beside the panel's.
MAX_KEPT = 24
# With one or two copies, an allele far from the best genotype gets a share from so many fragments on.
MIN_STRAY_FRAGMENTS = 5
# What the candidates outside the best genotype have in all, when the search for their shares starts
_FIRST_COPIES = 0.02
_LOWEST = -60 * math.log(10)


class Scoring(NamedTuple):
    """A source's verdict on all its candidates. The first is the reference."""

    candidates: list[Candidate]
    genotypes: Scored
    counts: fractions.Counts
    observed: float  # fragments
    expected: Array  # by candidate, for one copy
    support: list[AlleleSupport]  # by record
    is_repeat: bool = False
    misfit: Misfit = Misfit()
    breakpoints_disagree: bool = False
    is_pool: bool = False


def support_from_counts(site: Site, haplotypes: list[Haplotype], counts: Array, patterns: Array) -> list[AlleleSupport]:
    """By record: the mean count of the k-mers that only one allele has. `patterns` is k-mer × haplotype."""
    support = []
    for alleles, count in zip(record_alleles(site, haplotypes).T, site.allele_counts, strict=True):
        holds = (patterns > 0) @ (alleles[:, None] == np.arange(count))
        is_specific = holds & (holds.sum(axis=1, keepdims=True) == 1)
        means = np.rint(counts @ is_specific / np.maximum(is_specific.sum(axis=0), 1)).astype(int)
        support.append(AlleleSupport(means, means // 2, 0 * means))
    return support


class _Shares(NamedTuple):
    by_candidate: Array
    # By record and ALT allele
    fractions: dict[tuple[int, int], float]
    profiles: dict[tuple[int, int], Array]


def _shares(records: list[int], counts: fractions.Counts, alleles: Array, best: Array, used: Array) -> _Shares:
    """Among the `used` candidates."""
    counts, used_alleles = counts.only(used), alleles[used]
    first_guess = np.bincount(best, minlength=len(alleles))[used] + _FIRST_COPIES / len(used)
    copies = fractions.likeliest_copies(counts, first_guess)
    shares = copies / copies.sum()
    found = _Shares(np.bincount(used, shares, len(alleles)), {}, {})
    for record, own in zip(records, used_alleles.T, strict=True):
        for allele in sorted(set(own.tolist()) - {0}):
            is_carrier = own == allele
            fits = fractions.profile(counts, copies, is_carrier)
            found.fractions[record, allele] = float(shares @ is_carrier)
            found.profiles[record, allele] = (fits - fits.max()).astype(np.float32)
    return found


def _further_carriers(scoring: Scoring, alleles: Array, ranked: Array, used: Array, least: int) -> list[int]:
    """The strongest candidate with each allele that has so many fragments, and is in none of the `used` ones."""
    found: list[int] = []
    for own, support in zip(alleles.T, scoring.support, strict=True):
        for allele in (support.fragments >= least).nonzero()[0].tolist():
            found += [] if allele in own[used] else ranked[own[ranked] == allele][:1].tolist()
    return found


def _copy_spans(site: Site) -> dict[int, tuple[int, int]]:
    listings = sorted((listing.alt, listing, allele) for allele in site.alleles.values() for listing in allele.listings)
    return {each.record: span_of(allele.edit) for _, each, allele in listings if each.kind in (Kind.DEL, Kind.DUP)}


def _moved(site: Site) -> dict[int, Edit]:
    moved = (allele for allele in site.alleles.values() if allele.is_moved and not allele.proposal)
    return {listing.alt: allele.edit._replace(kind=listing.kind) for allele in moved for listing in allele.listings}


def _repeated_records(site: Site) -> dict[int, int]:
    """For each record that lists only alleles of earlier ones, the first of those."""
    with_own = {allele.record for allele in site.alleles.values()}
    listings = sorted((each, allele.record) for allele in site.alleles.values() for each in allele.listings)
    return {each.record: first for each, first in reversed(listings) if each.record not in with_own}


def condense(
    site: Site, panel: list[Haplotype | None], scoring: Scoring, copies: Copies, most: int = MAX_KEPT
) -> tuple[Case, Array]:
    """The case with the reference, the panel's haplotypes and so many of the strongest; and its genotypes' old rows."""
    number_of: dict[Haplotype, int] = {}
    for number, candidate in enumerate(scoring.candidates):
        number_of.setdefault(candidate.haplotype, number)
    in_panel = [UNKNOWN if haplotype is None else number_of[haplotype] for haplotype in panel]
    members, log_likelihood = scoring.genotypes
    scores = ranking(scoring.genotypes, allele_costs(site, scoring.candidates, copies))
    ranked = strongest_first(members, scores, len(scoring.candidates))
    kept = np.array(sorted({0, *ranked[:most].tolist(), *in_panel} - {UNKNOWN}))
    # One more entry keeps UNKNOWN as it is.
    renumbered = np.full(len(scoring.candidates) + 1, UNKNOWN, np.int16)
    renumbered[kept] = np.arange(len(kept))
    rows = np.flatnonzero(renumbered[members].min(axis=1) >= 0)

    candidates = [scoring.candidates[number] for number in kept.tolist()]
    alleles, best = record_alleles(site, [each.haplotype for each in scoring.candidates]), members[scores.argmax()]
    # The reference, the best genotype's haplotypes, and about as many others again
    used = np.array(sorted({0, *best.tolist(), *ranked[: min(most, 2 * len(best) + 1)].tolist()}))
    shares = written = _shares(site.records, scoring.counts, alleles, best, used)
    least = 1 if scoring.is_pool or len(copies) > 2 else MIN_STRAY_FRAGMENTS
    if further := _further_carriers(scoring, alleles, ranked, used, least):
        written = _shares(site.records, scoring.counts, alleles, best, np.union1d(used, further))
    panel_alleles = np.zeros((site.catalog.variants.panel.width, len(site.records)), np.int16)
    panel_alleles[:, : len(site.listed)] = site.catalog.variants.panel.alleles(site.listed).T
    evidence = Evidence(
        contig=site.contig,
        start=site.start,
        end=site.end,
        is_repeat=scoring.is_repeat,
        copies=copies,
        records=site.records,
        discovered=site.discovered,
        candidates=candidates,
        alleles=alleles[kept],
        sv_counts=sv_counts(site, candidates),
        is_alike=alike(site, candidates),
        copy_changes=[copy_changes(site, each) for each in candidates],
        panel=renumbered[in_panel],
        panel_alleles=panel_alleles,
        members=renumbered[members[rows]],
        likelihood=np.exp(np.maximum(log_likelihood[rows] - log_likelihood[rows].max(), _LOWEST)),
        shares=shares.by_candidate[kept],
        observed=scoring.observed,
        misfit=scoring.misfit,
    )
    annotations = Annotations(
        support=scoring.support,
        expected=scoring.expected[kept],
        fractions=written.fractions,
        profiles=written.profiles,
        spans=_copy_spans(site),
        moved=_moved(site),
        repeated=_repeated_records(site),
        breakpoints_disagree=scoring.breakpoints_disagree,
    )
    return Case(evidence, annotations), rows
