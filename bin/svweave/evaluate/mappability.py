"""Mappability of one mapping, and the deltas between the mappings to two sample graphs."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from svweave.arrays import Array

IDENTITY_PERCENTS = (50, 90, 100)
MAPQ_THRESHOLDS = (10, 20, 30, 40, 50, 60)
THRESHOLDS = [*(f"identity_{percent}" for percent in IDENTITY_PERCENTS), *(f"mapq_{mapq}" for mapq in MAPQ_THRESHOLDS)]
# Reads near one SV rise and fall together, so intervals come from resampling this many stretches of the genome.
BLOCKS = 200
RESAMPLES = 2000
# Identities are summed as integers, so that the order of the reads cannot change the last digit.
_SCALE = 10**9


def mappability(chunks: Iterable[Array]) -> dict[str, float]:
    """The fraction of all reads that reach each threshold."""
    counts: Counter[str] = Counter()
    total = 0
    for reads in chunks:
        matches, span = reads["matches"].astype(np.int64), np.maximum(reads["span"], 1).astype(np.int64)
        passes = [
            *(100 * matches >= percent * span for percent in IDENTITY_PERCENTS),
            *(reads["mapq"] >= mapq for mapq in MAPQ_THRESHOLDS),
        ]
        counts.update({name: int(passed.sum()) for name, passed in zip(THRESHOLDS, passes, strict=True)})
        total += len(reads)
    return {name: counts[name] / max(total, 1) for name in THRESHOLDS}


def _identity(reads: Array) -> Array:
    return reads["matches"].astype(np.int64) * _SCALE // np.maximum(reads["span"], 1)


def _estimate(sums: Array, counts: Array, picks: Array, share: float) -> dict[str, float]:
    """The mean over all blocks with its 95% interval, for reads that are this `share` of those averaged over."""
    resampled = share * sums[picks].sum(axis=1) / np.maximum(counts[picks].sum(axis=1), 1)
    low, high = np.percentile(resampled, [2.5, 97.5]).tolist()
    return {"mean": share * float(sums.sum()) / max(int(counts.sum()), 1), "low": low, "high": high}


def deltas(chunks: Iterable[tuple[Array, Array, Array]], bin_count: int) -> dict[str, Any]:
    """Assembly minus VCF. Each chunk has the same reads on the two sample graphs and on the bare reference."""
    width = -(-bin_count // BLOCKS)
    placed, divergent, identity, mapq = sums = np.zeros((4, -(-bin_count // width)), np.int64)
    total = 0
    for assembly, vcf, reference in chunks:
        identities = [_identity(reads) for reads in (assembly, vcf, reference)]
        differs = (identities[0] != identities[1]) | (identities[1] != identities[2])
        differs |= (assembly["mapq"] != vcf["mapq"]) | (vcf["mapq"] != reference["mapq"])
        # A sample graph's positions are near enough to the reference's for a read that maps only there.
        bins = np.where(reference["bin"] >= 0, reference["bin"], np.maximum(assembly["bin"], vcf["bin"]))
        is_placed = bins >= 0
        blocks = np.minimum(bins[is_placed] // width, len(placed) - 1)
        values = (is_placed, differs, identities[0] - identities[1], assembly["mapq"].astype(np.int64) - vcf["mapq"])
        for row, added in zip(sums, values, strict=True):
            np.add.at(row, blocks, added[is_placed].astype(np.int64))
        total += len(assembly)
    picks = np.random.default_rng(0).integers(len(placed), size=(RESAMPLES, len(placed)))
    result: dict[str, Any] = {"reads": total, "divergent_reads": int(divergent.sum())}
    for name, counts, share in (("divergent", divergent, 1.0), ("all", placed, int(placed.sum()) / max(total, 1))):
        result[f"identity_{name}"] = _estimate(identity, counts, picks, share / _SCALE)
        result[f"mapq_{name}"] = _estimate(mapq, counts, picks, share)
    return result
