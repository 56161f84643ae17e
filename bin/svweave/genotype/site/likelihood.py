"""What every source of evidence hands on: the likelihood of each pair of a site's haplotypes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.genotype.site.haplotypes import UNKNOWN, Haplotype, Site

# A site with more alleles is not genotyped, and says so.
MAX_SITE_ALLELES = 1000
# Haplotypes that are kept for the priors, beside the panel's.
MAX_KEPT = 24
# What each SV allele costs a haplotype while the candidates are ranked.
ALLELE_NATS = 4.0
# Haplotypes whose SVs agree in size to this share are one call, spelled in different ways.
SIZE_TOLERANCE = 0.15
_LOWEST = -60 * math.log(10)


class AlleleSupport(NamedTuple):
    fragments: Array  # by allele
    reversed_fragments: Array


class Weighed(NamedTuple):
    """A source's verdict on its candidates. The first haplotype is the reference."""

    haplotypes: list[Haplotype]
    log_likelihood: Array  # haplotype × haplotype; with one copy, finite only on the diagonal
    observed: float  # fragments
    expected: Array  # by haplotype, for one copy
    support: list[AlleleSupport]  # by record
    breakpoints_disagree: bool = False


@dataclass
class SiteLikelihood:
    number: int
    contig: int
    start: int
    end: int
    copies: int
    records: list[int]
    alleles: Array  # haplotype × record
    sv_counts: Array  # by haplotype
    is_alike: Array  # haplotype × haplotype
    likelihood: Array  # haplotype × haplotype, at most 1
    panel: Array  # each panel haplotype's candidate, or UNKNOWN
    panel_alleles: Array  # panel haplotype × record; negative where missing
    support: list[AlleleSupport]
    observed: float
    expected: Array
    breakpoints_disagree: bool
    removed: list[list[tuple[int, int]]]  # by haplotype: long stretches of reference that it lacks
    refined: dict[int, Edit]  # ALT alleles whose breakpoints the reads have moved


def first_candidates(site: Site, panel: list[Haplotype | None]) -> list[Haplotype]:
    """The reference, the panel's haplotypes and each other allele alone; without a panel, also runs of deletions."""
    in_panel = [haplotype for haplotype in panel if haplotype is not None]
    shown = {alt for haplotype in in_panel for alt in site.svs(haplotype)}
    if len(site.records) > 1:
        # The panel may show an SV only together with others, which the sample need not have.
        shown = {alt for alt in shown if abs(site.edits[alt].size) < MIN_SV}
    return list(
        dict.fromkeys(
            [(), *in_panel, *((alt,) for alt in site.alts if alt not in shown), *([] if in_panel else site.chains())]
        )
    )


def ranking(site: Site, haplotypes: list[Haplotype], log_likelihood: Array, copies: int) -> Array:
    sv_counts = np.array([site.sv_count(haplotype) for haplotype in haplotypes])
    return log_likelihood - ALLELE_NATS * np.add.outer(sv_counts, sv_counts) * copies / 2


def alike(site: Site, haplotypes: list[Haplotype]) -> Array:
    """Compare the bases that haplotypes gain, lose and invert through SVs."""
    sizes = np.zeros((len(haplotypes), 3))
    for number, haplotype in enumerate(haplotypes):
        for edit in (site.edits[alt] for alt in site.svs(haplotype)):
            if abs(edit.size) >= MIN_SV:
                sizes[number, 2 if edit.kind == Kind.INV else int(edit.size < 0)] += abs(edit.size)
    return np.asarray(
        (np.abs(sizes[:, None] - sizes) <= SIZE_TOLERANCE * np.maximum(sizes[:, None], sizes)).all(axis=2)
    )


def condense(site: Site, panel: list[Haplotype | None], weighed: Weighed, copies: int) -> SiteLikelihood:
    """Keep the reference, the panel's haplotypes and the strongest of the others."""
    numbers = {haplotype: number for number, haplotype in enumerate(weighed.haplotypes)}
    strongest = np.argsort(
        -ranking(site, weighed.haplotypes, weighed.log_likelihood, copies).max(axis=1), kind="stable"
    )
    kept = sorted(
        {0, *strongest[:MAX_KEPT].tolist(), *(numbers[haplotype] for haplotype in panel if haplotype is not None)}
    )
    haplotypes = [weighed.haplotypes[number] for number in kept]
    log_likelihood = weighed.log_likelihood[np.ix_(kept, kept)]
    return SiteLikelihood(
        number=site.number,
        contig=site.contig,
        start=site.start,
        end=site.end,
        copies=copies,
        records=site.records,
        alleles=site.alleles(haplotypes),
        sv_counts=np.array([site.sv_count(haplotype) for haplotype in haplotypes]),
        is_alike=alike(site, haplotypes),
        likelihood=np.exp(np.maximum(log_likelihood - log_likelihood.max(), _LOWEST)) * np.isfinite(log_likelihood),
        panel=np.array(
            [UNKNOWN if haplotype is None else haplotypes.index(haplotype) for haplotype in panel], np.int16
        ),
        panel_alleles=site.variants.panel[site.records].T,
        support=weighed.support,
        observed=weighed.observed,
        expected=weighed.expected[kept],
        breakpoints_disagree=weighed.breakpoints_disagree,
        removed=[
            [site.edits[alt][:2] for alt in site.svs(haplotype) if site.is_outer and site.edits[alt].kind == Kind.DEL]
            for haplotype in haplotypes
        ],
        refined={alt: site.edits[alt] for alt in site.refined},
    )
