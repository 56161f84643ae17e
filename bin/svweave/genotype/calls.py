"""From the probabilities of a site's haplotype pairs to a call for each of its records."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf_writer import phred
from svweave.genotype.panel.copying import READ_ERROR
from svweave.genotype.panel.priors import Prior, free_frequencies
from svweave.genotype.site.likelihood import AlleleSupport, SiteLikelihood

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
# Reads cannot rule out an allele that no candidate has. At a site of one allele, that chance is about the sample's
# divergence from the graph beyond sequencing errors, within these bounds; it grows with the alleles to this power.
SEQUENCING_ERRORS = 0.003
UNKNOWN_ALLELE_BOUNDS = (1e-4, 0.01)
UNKNOWN_ALLELE_POWER = 1.5
MAX_DOUBT = 0.25
FILTERS = {
    "LowQual": f"The called allele has a quality below {MIN_QUALITY}",
    "Depth": f"Over {DEPTH_FACTOR} times more fragments than the genotype predicts, or fewer than any would",
    "StrandBias": "Nearly all fragments that support the called allele come from one strand",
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


def no_call(ploidy: int, reason: str = "") -> Call:
    return Call((-1,) * max(ploidy, 1), filters=("NotGenotyped" if reason else "NoEvidence",), reason=reason)


def _vcf_order(table: Array, ploidy: int) -> tuple[int, ...]:
    """Likelihoods of allele pairs as Phred values."""
    values = np.diag(table) if ploidy == 1 else table[np.tril_indices(len(table))]
    scaled = -10 * np.log10(np.maximum(values / values.max(), 10 ** (-MAX_LIKELIHOOD_PHRED / 10)))
    return tuple(np.rint(scaled).astype(int).tolist())


def best_pair(site: SiteLikelihood, posterior: Array) -> tuple[int, int]:
    """Near-duplicate haplotypes pool their probability first, so that together they can outvote the reference."""
    alike = site.is_alike.astype(float)
    unordered = 2 - alike if site.copies == 2 else np.eye(len(alike))
    one, other = np.unravel_index(((alike @ posterior @ alike) * unordered).argmax(), posterior.shape)
    within = posterior * np.outer(alike[one], alike[other]) * (2 - np.eye(len(alike)))
    one, other = np.unravel_index(within.argmax(), posterior.shape)
    return int(one), int(other)


def _is_strand_biased(support: AlleleSupport, allele: int) -> bool:
    total, reverse = support.fragments[allele], support.reversed_fragments[allele]
    rarer = min(reverse, total - reverse)
    return rarer < STRAND_SHARE * total and total / 2 - rarer > STRAND_DEVIATIONS * math.sqrt(total) / 2


def _has_abnormal_depth(site: SiteLikelihood, pair: tuple[int, int]) -> bool:
    """Too few is judged against the shortest haplotype, since a long allele's inside may be hard to map to."""
    expected, least = site.expected[list(pair[: site.copies])].sum(), site.expected.min() * site.copies
    return any(
        high > DEPTH_FACTOR * low and high - low > DEPTH_DEVIATIONS * math.sqrt(mean + 1)
        for low, high, mean in ((expected, site.observed, expected), (site.observed, least, least))
    )


def _doubt(site: SiteLikelihood, divergence: float) -> float:
    alleles = sum(len(support.fragments) - 1 for support in site.support)
    lone = float(np.clip(divergence - SEQUENCING_ERRORS, *UNKNOWN_ALLELE_BOUNDS))
    return min(MAX_DOUBT, lone * alleles**UNKNOWN_ALLELE_POWER)


def site_calls(site: SiteLikelihood, posterior: Array, ploidy: int, divergence: float) -> Iterator[Call]:
    """One call for each record. A copy that a larger deletion has taken is written as the reference allele."""
    pair, trust = best_pair(site, posterior), 1 - _doubt(site, divergence)
    frequencies, is_deep = free_frequencies(site, Prior().allele_odds), _has_abnormal_depth(site, pair)
    for alleles, support in zip(site.alleles.T, site.support, strict=True):
        membership = (alleles[:, None] == np.arange(len(support.fragments))).astype(float)
        by_allele = membership.T @ posterior @ membership
        called = sorted(int(alleles[haplotype]) for haplotype in pair)
        right = by_allele[called[0], called[1]] * (1 + (called[0] != called[1]))
        lacks = alleles == 0
        for haplotype in pair:
            if alleles[haplotype] and not site.is_alike[haplotype, 0]:
                lacks &= ~site.is_alike[haplotype]
        quality = phred(lacks @ posterior @ lacks)

        weights = membership * frequencies[:, None]
        weights /= np.maximum(weights.sum(axis=0), 1e-300)
        table = (
            weights.T @ site.likelihood @ weights if site.copies == 2 else np.diag(np.diag(site.likelihood) @ weights)
        )
        if site.copies < ploidy:
            table, called = np.pad(np.diag(table)[:, None], ((0, 0), (0, len(table) - 1))), [0, called[0]]
        failed = {
            "LowQual": called[1] > 0 and quality < MIN_QUALITY,
            "Depth": is_deep,
            "StrandBias": any(_is_strand_biased(support, allele) for allele in called if allele),
        }
        yield Call(
            genotype=tuple(called[:ploidy]),
            quality=round(quality, 1),
            genotype_quality=round(phred(1 - trust * right)),
            depth=max(round(site.observed), int(support.fragments.sum())),
            allele_depths=tuple(support.fragments.tolist()),
            likelihoods=_vcf_order(table, ploidy),
            filters=tuple(name for name, has_failed in failed.items() if has_failed),
            breakpoints_disagree=site.breakpoints_disagree,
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
