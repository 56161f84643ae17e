"""From the probabilities of a site's genotypes to a call for each of its records."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.genotype_order import genotype_count, genotype_numbers, has_likelihoods
from svweave.formats.vcf.writer import phred
from svweave.genotype.panel.copying import READ_ERROR
from svweave.genotype.panel.priors import Prior, free_frequencies
from svweave.genotype.site import fractions
from svweave.genotype.site.genotypes import are_alike, drawn_chances, score_genotypes
from svweave.genotype.site.likelihood import AlleleSupport, Candidate, LocusFit, SiteLikelihood, gain_at

MAX_LIKELIHOOD_PHRED = 600
# Below this, a call is wrong two times in five.
MIN_QUALITY = 4
# Depth is abnormal beyond this factor from what the genotype predicts, and this many Poisson deviations.
DEPTH_FACTOR = 4
DEPTH_DEVIATIONS = 6
# Supporting fragments have this many binomial deviations too few on one strand, and less than this share.
STRAND_DEVIATIONS = 4
STRAND_SHARE = 0.1
SMALL_VARIANT_ODDS = 0.1
_SHARES = np.clip(fractions.GRID, 1e-9, 1 - 1e-9)
MAX_DISCORDANT_SHARE = 0.8
# Where the sample has a haplotype that the catalog lacks, a record's genotype is as likely wrong as right.
WRONG_IF_UNLISTED = 0.5

FILTERS = {
    "LowQual": f"The called allele has a quality below {MIN_QUALITY}",
    "Depth": f"Over {DEPTH_FACTOR} times more fragments than the genotype predicts, or fewer than any would",
    "StrandBias": "Nearly all fragments that support the called allele come from one strand",
    "PoorFit": "The sample has something else here: the fragments that fit the called allele best fit it only in part",
    "Duplicate": "An earlier record lists the same allele, and has this genotype too; count only that one",
    "NoEvidence": "No read and no panel haplotype speaks for any allele",
    "NotGenotyped": "The record cannot be genotyped; REASON says why",
}


class Call(NamedTuple):
    genotype: tuple[int, ...]
    quality: float | None = None  # that the sample has the called ALT, or one like it; for 0/0, that it has any
    genotype_quality: int | None = None
    depth: int | None = None
    allele_depths: tuple[int, ...] = ()
    likelihoods: tuple[int, ...] = ()  # Phred-scaled, from the reads alone, in VCF order
    filters: tuple[str, ...] = ()
    reason: str = ""
    breakpoints_disagree: bool = False
    is_unlisted: bool = False
    copy_number: int | None = None
    # By haplotype, in the genotype's order; None for one that an enclosing deletion took
    haplotypes: tuple[Candidate | None, ...] = ()
    locus: LocusFit | None = None
    repeat: tuple[int, int] | None = None  # the site, if it is a tandem repeat
    # By ALT; empty where all are 0
    dosages: tuple[float, ...] = ()
    fractions: tuple[float, ...] = ()
    intervals: tuple[tuple[float, float] | None, ...] = ()  # of the fractions, for a polyploid or a pool


def no_call(ploidy: int, reason: str = "") -> Call:
    return Call((-1,) * max(ploidy, 1), filters=("NotGenotyped" if reason else "NoEvidence",), reason=reason)


def _likelihoods(genotypes: Array, likelihood: Array, weights: Array, alleles: int) -> tuple[int, ...]:
    """PL: the weighted mean over the sorted `genotypes` that have the same alleles."""
    if not has_likelihoods(alleles, genotypes.shape[1]):
        return ()
    numbers, count = genotype_numbers(genotypes, alleles), genotype_count(alleles, genotypes.shape[1])
    values = np.bincount(numbers, weights * likelihood, count) / (np.bincount(numbers, weights, count) + 1e-300)
    scaled = -10 * np.log10(np.maximum(values / values.max(), 10 ** (-MAX_LIKELIHOOD_PHRED / 10)))
    return tuple(np.rint(scaled).astype(int).tolist())


def best_genotype(site: SiteLikelihood, posterior: Array) -> int:
    """Near-duplicate haplotypes pool their probability first, so that together they can outvote the reference."""
    left, best, most = posterior.copy(), 0, 0.0
    while left.sum() > most:
        is_like = are_alike(site.members, site.members[left.argmax()], site.is_alike)
        if (pooled := float(posterior @ is_like)) > most:
            best, most = int((posterior * is_like).argmax()), pooled
        left[is_like] = 0
    return best


def _is_strand_biased(support: AlleleSupport, allele: int) -> bool:
    total, reverse = support.fragments[allele], support.reversed_fragments[allele]
    rarer = min(reverse, total - reverse)
    return rarer < STRAND_SHARE * total and total / 2 - rarer > STRAND_DEVIATIONS * math.sqrt(total) / 2


def _fits_poorly(support: AlleleSupport, allele: int) -> bool:
    return bool(support.discordant_fragments[allele] > max(1, MAX_DISCORDANT_SHARE * support.fragments[allele]))


def _has_abnormal_depth(site: SiteLikelihood, best: list[int]) -> bool:
    """Too few is judged against the shortest haplotype, since a long allele's inside may be hard to map to."""
    expected = site.expected[best].mean() * sum(site.copies)
    least = site.expected.min() * sum(site.copies)
    return any(
        high > DEPTH_FACTOR * low and high - low > DEPTH_DEVIATIONS * math.sqrt(mean + 1)
        for low, high, mean in ((expected, site.observed, expected), (site.observed, least, least))
    )


def _copy_number(site: SiteLikelihood, best: list[int], record: int) -> int | None:
    if record not in site.spans:
        return None
    gains = (gain_at(site.copy_changes[number], sum(site.spans[record]) // 2) for number in best)
    return sum(copies * (1 + gain) for copies, gain in zip(site.copies, gains, strict=True))


def _fraction(site: SiteLikelihood, fits: Array | None, likeliest: float, expected: float) -> float:
    """The genotypes decide where the reads allow any fraction, and in a locus, where many sets of alleles fit alike."""
    if fits is None:
        return likeliest
    allowed = np.interp(expected, fractions.GRID, fits) if site.locus else fits.min()
    return expected if allowed > -fractions.INTERVAL_NATS else likeliest


def _intervals(site: SiteLikelihood, record: int, alleles: int, kept: float) -> Iterator[tuple[float, float] | None]:
    for allele in range(1, alleles):
        fits = site.profiles.get((record, allele))
        yield None if fits is None else fractions.interval(fits, kept)


def site_calls(site: SiteLikelihood, posterior: Array, ploidy: int, flags_misfit: bool = True) -> Iterator[Call]:
    """One call for each record. A copy that a larger deletion has taken is written as the reference allele.

    Without `flags_misfit`, reads that fit badly only lower GQ, and are not taken for another allele's.
    """
    members, lost = site.members, ploidy - len(site.copies)
    chosen = members[best_genotype(site, posterior)]
    best, is_like_best = chosen.tolist(), are_alike(members, chosen, site.is_alike)
    likelihood, may_be_other = site.tempered_likelihood(), site.unlisted_chance > 0.5 and flags_misfit
    is_listed = np.array([not each.is_unlisted for each in site.candidates])
    is_own = np.array([each.has_own_alleles for each in site.candidates])
    trusted = posterior * (1 - WRONG_IF_UNLISTED * np.where(is_own[members].all(axis=1), site.unlisted_chance, 1))
    is_deep, kept = _has_abnormal_depth(site, best), len(site.copies) / ploidy
    weights = drawn_chances(members, free_frequencies(site, Prior().allele_odds)[None], 0.0)[0]
    dosages = np.bincount(members.ravel(), posterior.repeat(len(best)), len(site.candidates))
    for record, alleles, support in zip(site.records, site.alleles.T, site.support, strict=True):
        own = sorted(best, key=lambda number: (alleles[number], site.candidates[number].change))
        called, count = [int(alleles[number]) for number in own], len(support.fragments)
        genotypes = np.zeros((len(members), ploidy), np.int64)
        genotypes[:, lost:] = np.sort(alleles[members], axis=1)
        is_right = (genotypes[:, lost:] == called).all(axis=1)
        if site.locus and record in site.locus.long_records:
            is_right |= is_like_best
        lacks = alleles == 0
        for number in best:
            if alleles[number] and not site.is_alike[number, 0]:
                lacks &= ~site.is_alike[number]
                is_right |= is_like_best
        quality = phred(posterior @ lacks[members].all(axis=1))
        expected, shares = (np.bincount(alleles, each, count).tolist() for each in (dosages, kept * site.shares))
        failed = {
            # A locus's records add up to its copies only if all pass, however doubtful the spelling.
            "LowQual": called[-1] > 0 and quality < MIN_QUALITY and not site.locus,
            "Depth": is_deep and not site.is_of_panel,
            "StrandBias": any(_is_strand_biased(support, allele) for allele in called if allele),
            "PoorFit": may_be_other and any(_fits_poorly(support, allele) for allele in called if allele),
            "Duplicate": record in site.repeated,
        }
        yield Call(
            genotype=(0,) * lost + tuple(called),
            quality=round(quality, 1),
            genotype_quality=round(phred(1 - trusted[is_right].sum())),
            depth=max(round(site.observed), int(support.fragments.sum())),
            allele_depths=tuple(support.fragments.tolist()),
            likelihoods=_likelihoods(genotypes, likelihood, weights, count),
            filters=tuple(name for name, has_failed in failed.items() if has_failed),
            breakpoints_disagree=site.breakpoints_disagree,
            is_unlisted=not is_listed[own].all() or may_be_other,
            copy_number=_copy_number(site, best, record),
            haplotypes=(None,) * lost + tuple(site.candidates[number] for number in own),
            locus=site.locus,
            repeat=(site.start, site.end) if site.misfit.is_repeat else None,
            dosages=tuple(expected[1:]),
            fractions=tuple(
                _fraction(site, site.profiles.get((record, allele)), shares[allele], expected[allele] / ploidy)
                for allele in range(1, count)
            ),
            intervals=tuple(_intervals(site, record, count, kept)) if ploidy > 2 else (),
        )


def small_variant_call(counts: tuple[int, ...], ploidy: int) -> Call:
    """From the reads on each allele alone."""
    if not any(counts):
        return no_call(ploidy)
    reads, odds = np.array(counts, float), np.append(1, np.full(len(counts) - 1, SMALL_VARIANT_ODDS))

    def copies_of(members: Array) -> Array:
        return np.asarray((members[:, :, None] == np.arange(len(counts))).sum(axis=1))

    def score(members: Array) -> Array:
        return np.asarray(np.log(np.clip(copies_of(members) / ploidy, READ_ERROR, 1 - READ_ERROR)) @ reads)

    members, fits = score_genotypes((1,) * ploidy, score, np.zeros(len(counts)))
    likelihood, copies = np.exp(fits - fits.max()), copies_of(members)
    joint = likelihood * np.where(copies > 0, odds, 1).prod(axis=1) * (1 + (copies.max(axis=1) < ploidy))
    joint /= joint.sum()
    called, quality = tuple(members[joint.argmax()].tolist()), phred(joint[0])
    profiles = (own * np.log(_SHARES) + (reads.sum() - own) * np.log1p(-_SHARES) for own in reads[1:])
    return Call(
        called,
        round(quality, 1),
        round(phred(1 - joint.max())),
        sum(counts),
        counts,
        _likelihoods(members, likelihood, np.ones(len(members)), len(counts)),
        ("LowQual",) if called[-1] and quality < MIN_QUALITY else (),
        dosages=tuple((joint @ copies)[1:].tolist()),
        fractions=tuple((reads[1:] / reads.sum()).tolist()),
        intervals=tuple(map(fractions.interval, profiles)) if ploidy > 2 else (),
    )
