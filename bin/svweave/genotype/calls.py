"""From the probabilities of a site's genotypes to a call for each of its records."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.genotype_order import genotype_count, genotype_numbers, has_likelihoods
from svweave.formats.vcf.writer import phred
from svweave.genotype import filters
from svweave.genotype.confidence import record_genotypes
from svweave.genotype.inference import Inference
from svweave.genotype.panel.priors import Tendencies, free_frequencies
from svweave.genotype.site import fractions
from svweave.genotype.site.candidates import Candidate, gain_at
from svweave.genotype.site.evidence import Annotations, Evidence, LocusNotes
from svweave.genotype.site.genotypes import drawn_chances
from svweave.genotype.site.parameters import MODEL

MAX_LIKELIHOOD_PHRED = 600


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
    locus: LocusNotes | None = None
    repeat: tuple[int, int] | None = None  # the site, if it is a tandem repeat
    # By ALT; empty where all are 0
    dosages: tuple[float, ...] = ()
    fractions: tuple[float, ...] = ()
    intervals: tuple[tuple[float, float] | None, ...] = ()  # of the fractions, for a pool
    is_reversed: bool = False  # the genotype has the site's two copies in the other order
    phase_quality: int | None = None  # given for a phased heterozygote


def no_call(ploidy: int, reason: str = "") -> Call:
    return Call((-1,) * max(ploidy, 1), filters=("NotGenotyped" if reason else "NoEvidence",), reason=reason)


def scaled_likelihoods(genotypes: Array, likelihood: Array, weights: Array, alleles: int) -> tuple[int, ...]:
    """PL: the weighted mean over the sorted `genotypes` that have the same alleles."""
    if not has_likelihoods(alleles, genotypes.shape[1]):
        return ()
    numbers, count = genotype_numbers(genotypes, alleles), genotype_count(alleles, genotypes.shape[1])
    values = np.bincount(numbers, weights * likelihood, count) / (np.bincount(numbers, weights, count) + 1e-300)
    scaled = -10 * np.log10(np.maximum(values / values.max(), 10 ** (-MAX_LIKELIHOOD_PHRED / 10)))
    return tuple(np.rint(scaled).astype(int).tolist())


def _copy_number(evidence: Evidence, called: list[int], span: tuple[int, int] | None) -> int | None:
    if not span:
        return None
    gains = (gain_at(evidence.copy_changes[number], sum(span) // 2) for number in called)
    return sum(copies * (1 + gain) for copies, gain in zip(evidence.copies, gains, strict=True))


def _fraction(fits: Array | None, likeliest: float, expected: float, is_locus: bool) -> float:
    """The genotypes decide where the reads allow any fraction, and in a locus, where many sets of alleles fit alike."""
    if fits is None:
        return likeliest
    allowed = np.interp(expected, fractions.GRID, fits) if is_locus else fits.min()
    return expected if allowed > -fractions.INTERVAL_NATS else likeliest


def site_calls(
    inference: Inference, annotations: Annotations, ploidy: int, flags_misfit: bool, flags_depth: bool, is_pool: bool
) -> Iterator[Call]:
    """One call for each record. A copy that a larger deletion has taken is written as the reference allele.

    Without `flags_misfit`, reads that fit badly only lower GQ, and are not taken for another allele's.
    """
    evidence, locus = inference.evidence, annotations.locus
    members, lost = evidence.members, ploidy - len(evidence.copies)
    kept_share = len(evidence.copies) / ploidy
    likelihood = evidence.tempered_likelihood(MODEL.tempered_nats)
    weights = drawn_chances(members, free_frequencies(evidence, Tendencies().allele_odds)[None], 0.0)[0]
    may_be_other = evidence.unlisted > 0.5 and flags_misfit
    genotypes = record_genotypes(evidence, inference.posterior, locus.long_records if locus else ())
    columns = zip(evidence.records, evidence.alleles.T, annotations.support, genotypes, strict=True)
    for record, alleles, support, genotype in columns:
        count, carried = len(support.fragments), [allele for allele in genotype.alleles if allele]
        haplotypes = [evidence.candidates[number] for number in genotype.candidates]
        quality = phred(genotype.lacking)
        failed = {
            # A locus's records add up to its copies only if all pass, however doubtful the spelling.
            "LowQual": carried and quality < filters.MIN_QUALITY and not locus,
            "Depth": flags_depth and filters.has_abnormal_depth(evidence, annotations, genotype.by_copy),
            "StrandBias": any(filters.is_strand_biased(support, allele) for allele in carried),
            "PoorFit": may_be_other and any(filters.fits_poorly(support, allele) for allele in carried),
            "Duplicate": record in annotations.repeated,
        }
        at_record = np.zeros((len(members), ploidy), np.int64)
        at_record[:, lost:] = np.sort(alleles[members], axis=1)
        dosages = [*genotype.dosages.tolist(), *[0.0] * count][1:count]
        shares = [kept_share * annotations.fractions.get((record, allele), 0.0) for allele in range(1, count)]
        profiles = [annotations.profiles.get((record, allele)) for allele in range(1, count)]
        intervals = (None if fits is None else fractions.interval(fits, kept_share) for fits in profiles)
        yield Call(
            genotype=(0,) * lost + tuple(genotype.alleles),
            quality=round(quality, 1),
            genotype_quality=round(phred(1 - genotype.right)),
            depth=max(round(evidence.observed), int(support.fragments.sum())),
            allele_depths=tuple(support.fragments.tolist()),
            likelihoods=scaled_likelihoods(at_record, likelihood, weights, count),
            filters=tuple(name for name, has_failed in failed.items() if has_failed),
            breakpoints_disagree=annotations.breakpoints_disagree,
            is_unlisted=may_be_other or any(each.is_unlisted for each in haplotypes),
            copy_number=_copy_number(evidence, genotype.by_copy, annotations.spans.get(record)),
            haplotypes=(None,) * lost + tuple(haplotypes),
            locus=locus,
            repeat=(evidence.start, evidence.end) if evidence.is_repeat else None,
            dosages=tuple(dosages),
            fractions=tuple(
                _fraction(fits, share, dosage / ploidy, bool(locus))
                for fits, share, dosage in zip(profiles, shares, dosages, strict=True)
            ),
            intervals=tuple(intervals) if is_pool else (),
            is_reversed=genotype.candidates != genotype.by_copy,
        )


def phased(call: Call, is_swapped: bool, quality: int) -> Call:
    """`is_swapped` says that the site's second copy is the sample's first haplotype."""
    step = -1 if is_swapped != call.is_reversed else 1
    is_heterozygous = len(set(call.genotype)) > 1
    return call._replace(
        genotype=call.genotype[::step],
        haplotypes=call.haplotypes[::step],
        phase_quality=quality if is_heterozygous else None,
    )
