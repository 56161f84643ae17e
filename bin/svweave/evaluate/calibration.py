"""How often the called SVs are wrong, against how often their GQ says that they are."""

from typing import Any

import numpy as np

from svweave.arrays import Array
from svweave.evaluate.lengths import length_loci
from svweave.evaluate.matching import find_links, is_matched
from svweave.evaluate.normalise import Sv, merge_heterozygotes
from svweave.formats.alleles import Kind
from svweave.formats.bed import Regions

BAND, HIGHEST_BAND = 10, 40
CALIBRATION_SUMS = ("calls", "wrong", "stated_wrong")


def _are_right(truth: list[Sv], calls: list[Sv], judges_lengths: bool) -> Array:
    """As for GQ, a call is right too if the haplotypes have the true lengths there, however those are spelled."""
    links = find_links(calls, merge_heterozygotes(truth), needs_genotype=True)
    is_right = np.array([is_matched(*pair) for pair in zip(calls, links, strict=True)], bool)
    loci = length_loci(truth, calls) if judges_lengths else ()
    agreeing = Regions.merged([(locus.start, locus.end + 1) for locus in loci if locus.agrees])
    starts = np.array([call.start for call in calls], np.int64)
    changes_length = np.array([call.kind != Kind.INV for call in calls], bool)
    return np.asarray(is_right | (changes_length & (agreeing.covered_share(starts, starts) > 0)))


def calibration(truth: list[Sv], calls: list[Sv], is_judged: Array, judges_lengths: bool) -> list[dict[str, Any]]:
    """A row for each band of GQ. A call without a GQ is in none."""
    qualities = np.array([call.genotype_quality for call in calls])
    is_wrong, bands = ~_are_right(truth, calls, judges_lengths), np.minimum(qualities // BAND * BAND, HIGHEST_BAND)
    rows = []
    for lowest in np.unique(bands[is_judged & (qualities >= 0)]).tolist():
        is_own = is_judged & (bands == lowest)
        sums = int(is_own.sum()), int(is_wrong[is_own].sum()), float((10 ** (-qualities[is_own] / 10)).sum())
        rows.append({"gq_from": int(lowest), **dict(zip(CALIBRATION_SUMS, sums, strict=True))})
    return rows
