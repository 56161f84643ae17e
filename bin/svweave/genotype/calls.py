"""From the probabilities of a site's haplotype pairs to a call for each of its records."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.writer import phred
from svweave.genotype.panel.copying import READ_ERROR
from svweave.genotype.panel.priors import Prior, free_frequencies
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
MAX_DISCORDANT_SHARE = 0.8
MIN_FRAGMENTS_TO_MISS = 20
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


def no_call(ploidy: int, reason: str = "") -> Call:
    return Call((-1,) * max(ploidy, 1), filters=("NotGenotyped" if reason else "NoEvidence",), reason=reason)


def _vcf_order(table: Array, ploidy: int) -> tuple[int, ...]:
    """Likelihoods of allele pairs as Phred values."""
    values = np.diag(table) if ploidy == 1 else table[np.tri(len(table), dtype=bool)]
    scaled = -10 * np.log10(np.maximum(values / values.max(), 10 ** (-MAX_LIKELIHOOD_PHRED / 10)))
    return tuple(np.rint(scaled).astype(int).tolist())


def best_pair(site: SiteLikelihood, posterior: Array) -> tuple[int, int]:
    """Near-duplicate haplotypes pool their probability first, so that together they can outvote the reference."""
    alike = site.is_alike.astype(float)
    unordered = 2 - alike if len(site.copies) == 2 else np.eye(len(alike))
    one, other = np.unravel_index(((alike @ posterior @ alike) * unordered).argmax(), posterior.shape)
    within = posterior * np.outer(alike[one], alike[other]) * (2 - np.eye(len(alike)))
    one, other = np.unravel_index(within.argmax(), posterior.shape)
    return (int(other), int(one)) if site.is_swapped[one, other] else (int(one), int(other))


def _is_strand_biased(support: AlleleSupport, allele: int) -> bool:
    total, reverse = support.fragments[allele], support.reversed_fragments[allele]
    rarer = min(reverse, total - reverse)
    return rarer < STRAND_SHARE * total and total / 2 - rarer > STRAND_DEVIATIONS * math.sqrt(total) / 2


def _fits_poorly(support: AlleleSupport, allele: int, needs_none: bool) -> bool:
    """An allele needs no fragment of its own if depth can show it, or if the site has few."""
    fragments = support.fragments[allele]
    return bool(
        support.discordant_fragments[allele] > max(1, MAX_DISCORDANT_SHARE * fragments) or not (fragments or needs_none)
    )


def _has_abnormal_depth(site: SiteLikelihood, pair: tuple[int, int]) -> bool:
    """Too few is judged against the shortest haplotype, since a long allele's inside may be hard to map to."""
    expected = site.expected[list(pair)].mean() * sum(site.copies)
    least = site.expected.min() * sum(site.copies)
    return any(
        high > DEPTH_FACTOR * low and high - low > DEPTH_DEVIATIONS * math.sqrt(mean + 1)
        for low, high, mean in ((expected, site.observed, expected), (site.observed, least, least))
    )


def _copy_number(site: SiteLikelihood, pair: tuple[int, int], record: int) -> int | None:
    if record not in site.spans:
        return None
    gains = (gain_at(site.copy_changes[number], sum(site.spans[record]) // 2) for number in pair)
    return sum(copies * (1 + gain) for copies, gain in zip(site.copies, gains, strict=False))


def _read_likelihoods(site: SiteLikelihood, likelihood: Array, weights: Array, ploidy: int) -> tuple[int, ...]:
    """`weights` are candidate × allele: each candidate's frequency, under the allele that it has."""
    weights /= np.maximum(weights.sum(axis=0), 1e-300)
    if len(site.copies) == 2:
        return _vcf_order(weights.T @ likelihood @ weights, ploidy)
    alone = np.diag(likelihood) @ weights
    return _vcf_order(np.diag(alone) if ploidy == 1 else np.pad(alone[:, None], ((0, 0), (0, len(alone) - 1))), ploidy)


def _either_way(one: Array, other: Array) -> Array:
    return np.asarray(one[:, None] & other | other[:, None] & one)


def site_calls(site: SiteLikelihood, posterior: Array, ploidy: int, flags_misfit: bool = True) -> Iterator[Call]:
    """One call for each record. A copy that a larger deletion has taken is written as the reference allele.

    Without `flags_misfit`, reads that fit badly only lower GQ, and are not taken for another allele's.
    """
    pair = best_pair(site, posterior)
    likelihood, may_be_other = site.tempered_likelihood(), site.unlisted_chance > 0.5 and flags_misfit
    is_listed = np.array([not each.is_unlisted for each in site.candidates])
    is_own = is_listed & [not each.is_approximate for each in site.candidates]
    trusted = posterior * np.where(
        np.outer(is_own, is_own), 1 - WRONG_IF_UNLISTED * site.unlisted_chance, 1 - WRONG_IF_UNLISTED
    )
    is_deep, is_like_best = _has_abnormal_depth(site, pair), _either_way(*site.is_alike[list(pair)])
    frequencies = free_frequencies(site, Prior().allele_odds)[:, None]
    for record, alleles, support in zip(site.records, site.alleles.T, site.support, strict=True):
        own = sorted(pair[: len(site.copies)], key=lambda number: (alleles[number], site.candidates[number].change))
        called, lost = [int(alleles[number]) for number in own], ploidy - len(own)
        is_right = _either_way(alleles == called[0], alleles == called[-1])
        if site.locus and record in site.locus.long_records:
            is_right |= is_like_best
        lacks = alleles == 0
        for number in pair:
            if alleles[number] and not site.is_alike[number, 0]:
                lacks &= ~site.is_alike[number]
                is_right |= is_like_best
        quality = phred(lacks @ posterior @ lacks)
        failed = {
            # A locus's records add up to its copies only if all pass, however doubtful the spelling.
            "LowQual": called[-1] > 0 and quality < MIN_QUALITY and not site.locus,
            "Depth": is_deep and not site.is_of_panel,
            "StrandBias": any(_is_strand_biased(support, allele) for allele in called if allele),
            "PoorFit": may_be_other
            and not site.locus
            and any(
                _fits_poorly(
                    support,
                    allele,
                    record in site.spans or site.misfit.is_repeat or site.observed < MIN_FRAGMENTS_TO_MISS,
                )
                for allele in called
                if allele
            ),
            "Duplicate": record in site.repeated,
        }
        yield Call(
            genotype=(0,) * lost + tuple(called),
            quality=round(quality, 1),
            genotype_quality=round(phred(1 - trusted[is_right].sum())),
            depth=max(round(site.observed), int(support.fragments.sum())),
            allele_depths=tuple(support.fragments.tolist()),
            likelihoods=_read_likelihoods(
                site, likelihood, frequencies * (alleles[:, None] == np.arange(len(support.fragments))), ploidy
            ),
            filters=tuple(name for name, has_failed in failed.items() if has_failed),
            breakpoints_disagree=site.breakpoints_disagree,
            is_unlisted=not is_listed[own].all() or may_be_other,
            copy_number=_copy_number(site, pair, record),
            haplotypes=(None,) * lost + tuple(site.candidates[number] for number in own),
            locus=site.locus,
        )


def small_variant_call(counts: tuple[int, ...], ploidy: int) -> Call:
    """From the reads on each allele alone."""
    if not any(counts):
        return no_call(ploidy)
    reads, is_same = np.array(counts, float), np.eye(len(counts))
    gains = np.where(
        is_same,
        reads * math.log((1 - READ_ERROR) / READ_ERROR),
        np.add.outer(reads, reads) * math.log(0.5 / READ_ERROR),
    )
    gains = gains if ploidy == 2 else np.where(is_same, gains, -np.inf)
    table = np.exp(gains - gains.max())
    frequencies = np.append(1, np.full(len(counts) - 1, SMALL_VARIANT_ODDS))
    joint = np.triu(table * np.where(is_same, frequencies, np.outer(frequencies, frequencies) * 2))
    joint /= joint.sum()
    called = tuple(int(allele) for allele in np.unravel_index(joint.argmax(), joint.shape))
    quality = phred(joint[0, 0])
    filters = ("LowQual",) if called[1] and quality < MIN_QUALITY else ()
    return Call(
        called[:ploidy],
        round(quality, 1),
        round(phred(1 - joint.max())),
        sum(counts),
        counts,
        _vcf_order(table, ploidy),
        filters,
    )
