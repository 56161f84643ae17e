"""What every source of evidence hands on: the likelihood of each of a site's genotypes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.genotype.site import fractions
from svweave.genotype.site.genotypes import Copies, Scored, strongest_first
from svweave.genotype.site.haplotypes import UNKNOWN, Haplotype, Site
from svweave.graph.footprints import span_of
from svweave.graph.sites import Proposal

# A site with more alleles is not genotyped, and says so.
MAX_SITE_ALLELES = 1000
# Haplotypes that are kept for the priors, beside the panel's.
MAX_KEPT = 24
# What each SV allele costs a haplotype while the candidates are ranked.
ALLELE_NATS = 4.0
# Haplotypes whose SVs agree in size to this share are one call, spelled in different ways.
SIZE_TOLERANCE = 0.15
# Where no candidate is right, the reads' preference among them grows only as a logarithm beyond this.
TEMPERED_NATS = 2.0
# What the candidates outside the best genotype have in all, when the search for their shares starts
_FIRST_COPIES = 0.02
_LOWEST = -60 * math.log(10)


class Candidate(NamedTuple):
    """A haplotype that the sample may have."""

    haplotype: Haplotype  # the listed alleles that it is reported as
    change: int  # in length
    extra_copies: int = 1  # that its duplications make
    rebuilt: tuple[int, int] | None = None  # where the reads spell it otherwise than the reference
    is_unlisted: bool = False  # no set of the listed alleles is near it
    is_approximate: bool = False  # its alleles are near it, but are hardly its own

    @property
    def has_own_alleles(self) -> bool:
        return not (self.is_unlisted or self.is_approximate)


class Misfit(NamedTuple):
    """How badly even the best genotype accounts for the site's fragments."""

    unexplained: int = 0  # of the fragments over its worst point
    fragments: int = 0
    depth_nats: float = 0.0  # how much better a quite different depth would fit; negative if it fits worse
    hidden_share: float = 0.0  # of the haplotypes that no candidate is like: those that no fragment would give away
    is_repeat: bool = False


class CopyChange(NamedTuple):
    start: int
    end: int
    gain: int


class AlleleSupport(NamedTuple):
    fragments: Array  # by allele
    reversed_fragments: Array
    discordant_fragments: Array  # that fit it best, and still only in part


class Weighed(NamedTuple):
    """A source's verdict on its candidates. The first is the reference."""

    candidates: list[Candidate]
    genotypes: Scored
    counts: fractions.Counts
    observed: float  # fragments
    expected: Array  # by candidate, for one copy
    support: list[AlleleSupport]  # by record
    misfit: Misfit = Misfit()
    breakpoints_disagree: bool = False
    # By genotype: the share of the likelihood in which the alleles' ends are not as listed
    imprecise_share: Array | None = None


class LocusFit(NamedTuple):
    """What a duplicated locus knows beyond a site."""

    start: int
    end: int
    prior: Array  # by genotype
    long_records: set[int]  # whose genotypes only spell the haplotypes' copies
    nearest: tuple[int, ...]  # as states are numbered
    # By segment
    positions: Array
    depths: Array  # in copies
    copies: Array  # of the best genotype


@dataclass
class SiteLikelihood:
    number: int
    contig: int
    start: int
    end: int
    copies: Copies
    records: list[int]
    candidates: list[Candidate]
    alleles: Array  # candidate × record
    sv_counts: Array  # by candidate
    is_alike: Array  # candidate × candidate
    members: Array  # genotype × copy
    likelihood: Array  # by genotype, at most 1
    shares: Array  # of the copies, by candidate, if they need not be whole
    profiles: dict[tuple[int, int], Array]  # of the share of a record's ALT allele, along `fractions.GRID`
    panel: Array  # each panel haplotype's candidate, or UNKNOWN
    panel_alleles: Array  # panel haplotype × record; negative where missing
    support: list[AlleleSupport]
    observed: float
    expected: Array
    misfit: Misfit
    breakpoints_disagree: bool
    copy_changes: list[list[CopyChange]]  # by candidate
    spans: dict[int, tuple[int, int]]  # of the records that are deletions or duplications
    moved: dict[int, Edit]  # ALT alleles whose breakpoints the reads have moved
    repeated: dict[int, int]  # records that list an earlier one's allele again
    imprecise_share: Array | None
    new: dict[int, Proposal]  # the records that the catalog lacks, as the reads have placed them
    unlisted_chance: float = 0.0  # the chance that the sample has a haplotype that no candidate is like
    is_of_panel: bool = False  # the sample's haplotypes are known, so an odd depth is other places' doing
    is_polyploid: bool = False  # whatever copies the outer sites have left it
    locus: LocusFit | None = None
    loose: "SiteLikelihood | None" = None  # the same, if its symbolic alleles' ends may be off

    def tempered_likelihood(self, nats: float = TEMPERED_NATS) -> Array:
        """To weigh against outside knowledge: if no candidate is right, the reads' choice among them means little."""
        with np.errstate(divide="ignore"):
            flattened = (1 - np.log(self.likelihood) / nats) ** -nats
        return np.asarray((1 - self.unlisted_chance) * self.likelihood + self.unlisted_chance * flattened)


def first_candidates(site: Site, panel: list[Haplotype | None]) -> list[Haplotype]:
    """The reference, the panel's haplotypes and each other allele alone; without a panel, also runs of deletions.

    A stored k-mer index has a column for each, so the list cannot change within its format.
    """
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


def listed(site: Site, haplotype: Haplotype) -> Candidate:
    return Candidate(haplotype, site.change(haplotype))


def sv_counts(site: Site, candidates: list[Candidate]) -> Array:
    return np.array([site.sv_count(each.haplotype) + each.is_unlisted for each in candidates])


def allele_costs(site: Site, candidates: list[Candidate], copies: Copies) -> Array:
    """By candidate, for each copy of it. A polyploid pays no more in all than a diploid."""
    return ALLELE_NATS * min(1, 2 / len(copies)) * sv_counts(site, candidates)


def ranking(genotypes: Scored, costs: Array) -> Array:
    return np.asarray(genotypes.log_likelihood - costs[genotypes.members].sum(axis=1))


def copy_changes(site: Site, candidate: Candidate) -> list[CopyChange]:
    edits = (site.edits[alt] for alt in site.svs(candidate.haplotype))
    gains = {Kind.DEL: -1, Kind.DUP: candidate.extra_copies}
    return [CopyChange(*span_of(edit), gains[edit.kind]) for edit in edits if edit.kind in gains]


def gain_at(changes: Sequence[CopyChange], position: int) -> int:
    return sum(each.gain for each in changes if each.start <= position < each.end)


def alike(site: Site, candidates: list[Candidate]) -> Array:
    """Compare the bases that candidates are reported to gain, lose and invert through SVs."""
    sizes = np.zeros((len(candidates), 4))
    for number, candidate in enumerate(candidates):
        sizes[number, 3] = candidate.is_unlisted
        for edit in (site.edits[alt] for alt in site.svs(candidate.haplotype)):
            if abs(edit.size) >= MIN_SV:
                sizes[number, 2 if edit.kind == Kind.INV else int(edit.size < 0)] += abs(edit.size)
    return np.asarray(
        (np.abs(sizes[:, None] - sizes) <= SIZE_TOLERANCE * np.maximum(sizes[:, None], sizes)).all(axis=2)
    )


def _copy_spans(site: Site) -> dict[int, tuple[int, int]]:
    kinds = (Kind.DEL, Kind.DUP)
    return {
        site.record_of[alt]: span_of(site.edits[first])
        for alt, first in site.first_listing.items()
        if site.listed_kind(alt) in kinds
    }


def support_from_counts(site: Site, haplotypes: list[Haplotype], counts: Array, patterns: Array) -> list[AlleleSupport]:
    """By record: the mean count of the k-mers that only one allele has. `patterns` is k-mer × haplotype."""
    support = []
    for alleles, record in zip(site.alleles(haplotypes).T, site.records, strict=True):
        holds = (patterns > 0) @ (alleles[:, None] == np.arange(len(site.variants.alts(record)) + 1))
        own = holds & (holds.sum(axis=1, keepdims=True) == 1)
        means = np.rint(counts @ own / np.maximum(own.sum(axis=0), 1)).astype(int)
        support.append(AlleleSupport(means, means // 2, 0 * means))
    return support


def _shares(
    site: Site, counts: fractions.Counts, alleles: Array, best: Array, strongest: Array
) -> tuple[Array, dict[tuple[int, int], Array]]:
    """Among the reference, the best genotype's haplotypes, and about as many others again."""
    used = np.array(sorted({0, *best.tolist(), *strongest[: 2 * len(best) + 1].tolist()}))
    counts, shares, profiles = counts.only(used), np.zeros(len(alleles)), {}
    copies = fractions.likeliest_copies(
        counts, np.bincount(best, minlength=len(shares))[used] + _FIRST_COPIES / len(used)
    )
    shares[used], own = copies / copies.sum(), alleles[used]
    for row, column in np.argwhere(own).tolist():
        if (key := (site.records[column], int(own[row, column]))) not in profiles:
            fits = fractions.profile(counts, copies, own[:, column] == key[1])
            profiles[key] = (fits - fits.max()).astype(np.float32)
    return shares, profiles


def condense(
    site: Site, panel: list[Haplotype | None], weighed: Weighed, copies: Copies, most: int = MAX_KEPT
) -> SiteLikelihood:
    """Keep the reference, the panel's haplotypes and so many of the strongest."""
    numbers: dict[Haplotype, int] = {}
    for number, candidate in enumerate(weighed.candidates):
        numbers.setdefault(candidate.haplotype, number)
    count, members = len(weighed.candidates), weighed.genotypes.members
    scores = ranking(weighed.genotypes, allele_costs(site, weighed.candidates, copies))
    strongest, best = strongest_first(members, scores, count)[:most], members[scores.argmax()]
    kept = sorted({0, *strongest.tolist(), *(numbers[haplotype] for haplotype in panel if haplotype is not None)})
    candidates, renumbered = [weighed.candidates[number] for number in kept], np.full(count, -1, np.int16)
    renumbered[kept] = np.arange(len(kept))
    rows = np.flatnonzero(renumbered[members].min(axis=1) >= 0)
    members, log_likelihood = renumbered[members[rows]], weighed.genotypes.log_likelihood[rows]
    alleles = site.alleles([each.haplotype for each in candidates])
    shares, profiles = _shares(
        site, weighed.counts.only(np.array(kept)), alleles, renumbered[best], renumbered[strongest]
    )
    panel_alleles = np.zeros((site.variants.panel.width, len(site.records)), np.int16)
    panel_alleles[:, : len(site.listed)] = site.variants.panel.alleles(site.listed).T
    return SiteLikelihood(
        number=site.number,
        contig=site.contig,
        start=site.start,
        end=site.end,
        copies=copies,
        records=site.records,
        candidates=candidates,
        alleles=alleles,
        sv_counts=sv_counts(site, candidates),
        is_alike=alike(site, candidates),
        members=members,
        likelihood=np.exp(np.maximum(log_likelihood - log_likelihood.max(), _LOWEST)),
        shares=shares,
        profiles=profiles,
        panel=np.array([UNKNOWN if each is None else kept.index(numbers[each]) for each in panel], np.int16),
        panel_alleles=panel_alleles,
        support=weighed.support,
        observed=weighed.observed,
        expected=weighed.expected[kept],
        misfit=weighed.misfit,
        breakpoints_disagree=weighed.breakpoints_disagree,
        copy_changes=[copy_changes(site, each) for each in candidates],
        spans=_copy_spans(site),
        moved={
            alt: site.edits[first]._replace(kind=site.listed_kind(alt))
            for alt, first in site.first_listing.items()
            if first in site.moved and alt not in site.new
        },
        repeated=site.repeated_records(),
        imprecise_share=None if weighed.imprecise_share is None else weighed.imprecise_share[rows],
        new={alt: proposal._replace(edit=site.edits[alt]) for alt, proposal in site.new.items()},
    )
