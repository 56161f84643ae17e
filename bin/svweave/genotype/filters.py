"""The filters that a call may fail."""

import math

from svweave.genotype.site.evidence import AlleleSupport, Annotations, Evidence
from svweave.genotype.site.parameters import MODEL

# Below this, a call is wrong two times in five.
MIN_QUALITY = 4
# Depth is abnormal beyond this factor from what the genotype predicts, and this many Poisson deviations.
DEPTH_FACTOR = 4
DEPTH_DEVIATIONS = 6
# Supporting fragments have this many binomial deviations too few on one strand.
STRAND_DEVIATIONS = 4
MAX_DISCORDANT_SHARE = 0.8

FILTERS = {
    "LowQual": f"The called allele has a quality below {MIN_QUALITY}",
    "Depth": f"Over {DEPTH_FACTOR} times more fragments than the genotype predicts, or fewer than any would",
    "StrandBias": "Nearly all fragments that support the called allele come from one strand",
    "PoorFit": "The sample has something else here: the fragments that fit the called allele best fit it only in part",
    "Duplicate": "An earlier record lists the same allele, and has this genotype too; count only that one",
    "NoEvidence": "No read and no panel haplotype speaks for any allele",
    "NotGenotyped": "The record cannot be genotyped; REASON says why",
}
# Those that say the reads do not fit, whatever the prior. Their order is part of the evidence folder's format.
READ_FILTERS = ("Depth", "StrandBias", "PoorFit")


def is_strand_biased(support: AlleleSupport, allele: int) -> bool:
    total, reverse = support.fragments[allele], support.reversed_fragments[allele]
    rarer = min(reverse, total - reverse)
    return rarer < MODEL.min_strand_share * total and total / 2 - rarer > STRAND_DEVIATIONS * math.sqrt(total) / 2


def fits_poorly(support: AlleleSupport, allele: int) -> bool:
    return bool(support.discordant_fragments[allele] > max(1, MAX_DISCORDANT_SHARE * support.fragments[allele]))


def has_abnormal_depth(evidence: Evidence, annotations: Annotations, called: list[int]) -> bool:
    """Too few is judged against the shortest haplotype, since a long allele's inside may be hard to map to."""

    def is_far_above(high: float, low: float, mean: float) -> bool:
        return high > DEPTH_FACTOR * low and high - low > DEPTH_DEVIATIONS * math.sqrt(mean + 1)

    expected = annotations.expected[called].mean() * sum(evidence.copies)
    least = annotations.expected.min() * sum(evidence.copies)
    return is_far_above(evidence.observed, expected, expected) or is_far_above(least, evidence.observed, least)
