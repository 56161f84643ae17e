"""One site's genotype likelihoods, from a bounded search over its haplotypes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.genotype import fit
from svweave.genotype.evidence import Fragments, Library
from svweave.genotype.haplotypes import UNKNOWN, Haplotype, Site, SmallVariants
from svweave.mapping.batch import Target
from svweave.mapping.realign import Realigner
from svweave.mapping.specificity import local_seeds

# A site with more alleles is not genotyped, and says so.
MAX_SITE_ALLELES = 1000
# Realignment per site, in fragments × haplotypes, after which no further combinations are tried.
MAX_WORK = 400_000
MAX_ROUNDS = 5
# Haplotypes that are kept for the priors, beside the panel's.
MAX_KEPT = 24
# What each allele costs a haplotype while searching.
ALLELE_NATS = 2.0
# A fragment supports an allele when it fits this many times better than any other.
SUPPORT_ODDS = 8.0
# Haplotypes whose SVs agree in size to this share are one call, spelled in different ways.
SIZE_TOLERANCE = 0.15


class AlleleSupport(NamedTuple):
    fragments: Array  # by allele
    reversed_fragments: Array


@dataclass
class SiteLikelihood:
    """What every source of evidence hands to the priors. Haplotype 0 is the reference."""

    site: int
    contig: int
    start: int
    end: int
    copies: int
    records: list[int]
    alleles: Array  # haplotype × record
    sv_counts: Array  # by haplotype
    is_alike: Array  # haplotype × haplotype
    likelihood: Array  # haplotype × haplotype, at most 1; with one copy, zero off the diagonal
    panel: Array  # each panel haplotype's candidate, or UNKNOWN
    support: list[AlleleSupport]  # by record
    observed: float  # fragments
    expected: Array  # by haplotype
    removed: list[list[tuple[int, int]]]  # by haplotype: long stretches of reference that it lacks
    refined: dict[int, Edit]  # ALT alleles whose breakpoints the reads have moved


class _Search:
    def __init__(self, site: Site, fragments: Fragments, library: Library, target: Target, copies: int) -> None:
        self.site, self.fragments, self.library, self.target, self.copies = site, fragments, library, target, copies
        self.flank = int(library.mean + fit.LONGEST_DEVIATIONS * library.deviation + library.read_length)
        self.fits: dict[Haplotype, fit.Fit] = {}
        self.realigner = Realigner(fragments.codes, fragments.offsets)
        self.is_wanted = np.ones(len(fragments.offsets) - 1, bool)

    def add(self, haplotypes: list[Haplotype]) -> bool:
        new = [haplotype for haplotype in dict.fromkeys(haplotypes) if haplotype not in self.fits]
        for haplotype in new:
            spelled = self.site.spell(haplotype, self.flank)
            is_specific = np.ones(len(spelled.codes), bool)
            if spelled.core_end - spelled.core_start > self.library.mean - 2 * fit.ANCHOR_BASES:
                seeds = local_seeds(self.target, spelled.codes, self.site.start - self.flank, self.site.end + self.flank)
                is_specific = fit.specific_bases(spelled, *seeds)
            placements = self.realigner.place(spelled.codes, self.is_wanted)
            self.fits[haplotype] = fit.fit_fragments(spelled, is_specific, placements, self.fragments.offsets, self.library)
        return bool(new)

    def evaluate(self) -> None:
        fits = self.fits.values()
        self.haplotypes = list(self.fits)
        self.sv_counts = np.array([self.site.sv_count(haplotype) for haplotype in self.haplotypes])
        log_likelihoods, counts = np.array([each.log_likelihood for each in fits]), np.array([each.counts for each in fits])
        self.relative, self.background = fit.weigh_fragments(log_likelihoods, counts, self.fragments.lead, self.library)
        self.expected = np.array([each.exposure for each in fits]) * self.library.rate * self.fragments.share
        self.log_likelihood, self.observed = fit.genotype_likelihoods(self.relative, self.background, self.expected, self.copies)
        self.scores = self.log_likelihood - ALLELE_NATS * np.add.outer(self.sv_counts, self.sv_counts) * self.copies / 2

    def climb(self) -> None:
        """Change the best genotype's haplotypes by one allele at a time, for as long as that gives new candidates."""
        self.is_wanted = np.repeat(self.relative.any(axis=0), 2)
        for _ in range(MAX_ROUNDS):
            best = dict.fromkeys(np.unravel_index(self.scores.argmax(), self.scores.shape))
            near = [other for number in best for other in self.site.neighbours(self.haplotypes[number])]
            room = min(MAX_WORK // max(int(self.is_wanted.sum()) // 2, 1), 2 * MAX_SITE_ALLELES) - len(self.fits)
            if not self.add([haplotype for haplotype in near if haplotype not in self.fits][: max(room, 0)]):
                return
            self.evaluate()

    def support(self, alleles: Array, allele_count: int) -> AlleleSupport:
        by_allele = np.zeros((allele_count, len(self.background)))
        for haplotype, allele in enumerate(alleles.tolist()):
            np.maximum(by_allele[allele], self.relative[haplotype], out=by_allele[allele])
        others = np.maximum(np.sort(by_allele, axis=0)[-2], self.background)
        supports = by_allele > SUPPORT_ODDS * others
        return AlleleSupport(supports.sum(axis=1), (supports & self.is_reversed).sum(axis=1))

    @property
    def is_reversed(self) -> Array:
        strands = np.array([each.is_reversed for each in self.fits.values()])
        return strands[self.relative.argmax(axis=0), np.arange(strands.shape[1])]


def _alike(site: Site, haplotypes: list[Haplotype]) -> Array:
    """Compare the bases that haplotypes gain, lose and invert through SVs."""
    sizes = np.zeros((len(haplotypes), 3))
    for number, haplotype in enumerate(haplotypes):
        for edit in (site.edits[alt] for alt in haplotype):
            if abs(edit.size) >= MIN_SV:
                sizes[number, 2 if edit.kind == Kind.INV else int(edit.size < 0)] += abs(edit.size)
    return (np.abs(sizes[:, None] - sizes) <= SIZE_TOLERANCE * np.maximum(sizes[:, None], sizes)).all(axis=2)


def site_likelihood(
    site: Site, small: SmallVariants, fragments: Fragments, library: Library, target: Target, copies: int
) -> SiteLikelihood:
    panel = site.panel_haplotypes(small)
    in_panel = [haplotype for haplotype in panel if haplotype is not None]
    search = _Search(site, fragments, library, target, copies)
    shown = {alt for haplotype in in_panel if len(site.records) == 1 for alt in haplotype}
    search.add([(), *in_panel, *((alt,) for alt in site.alts if alt not in shown)])
    search.evaluate()
    if len(site.records) > 1:
        search.climb()

    numbers = {haplotype: number for number, haplotype in enumerate(search.haplotypes)}
    strongest = np.argsort(-search.scores.max(axis=1), kind="stable")[:MAX_KEPT].tolist()
    kept = sorted({0, *strongest, *(numbers[haplotype] for haplotype in in_panel)})
    columns = {record: column for column, record in enumerate(site.records)}
    alleles = np.zeros((len(numbers), len(columns)), np.int64)
    for haplotype, number in numbers.items():
        for alt in haplotype:
            if (record := site.record_of[alt]) in columns:
                alleles[number, columns[record]] = alt - site.variants.alt_start[record] + 1
    haplotypes = [search.haplotypes[number] for number in kept]
    log_likelihood = search.log_likelihood[np.ix_(kept, kept)]
    return SiteLikelihood(
        site=site.number,
        contig=site.contig,
        start=site.start,
        end=site.end,
        copies=copies,
        records=site.records,
        alleles=alleles[kept],
        sv_counts=search.sv_counts[kept],
        is_alike=_alike(site, haplotypes),
        likelihood=np.exp(np.maximum(log_likelihood - log_likelihood.max(), -60 * math.log(10))) * np.isfinite(log_likelihood),
        panel=np.array([UNKNOWN if haplotype is None else haplotypes.index(haplotype) for haplotype in panel], np.int16),
        support=[search.support(alleles[:, column], len(site.variants.alts(record)) + 1) for record, column in columns.items()],
        observed=search.observed,
        expected=search.expected[kept],
        removed=[[site.edits[alt][:2] for alt in haplotype if site.is_outer and site.edits[alt].kind == Kind.DEL] for haplotype in haplotypes],
        refined={alt: site.edits[alt] for alt in site.refined},
    )
