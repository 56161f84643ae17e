"""Mappability of one mapping, and the deltas between the mappings to two sample graphs."""

from collections import Counter
from collections.abc import Iterable, Sequence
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


def mean_deltas(samples: Sequence[dict[str, Any]]) -> dict[str, dict[str, float]]:
    """The mean over samples of what `deltas` gave for each, with 95% intervals.

    Each resample takes the same blocks from every sample, since relatives share their SVs and so their errors.
    """
    count = len(samples[0]["blocks"]["placed"])
    picks = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    # How often each block counts: once in the first row, and as it was drawn in the others.
    weights = np.array([np.ones(count, np.int64), *(np.bincount(row, minlength=count) for row in picks)])
    values: dict[str, list[Array]] = {}
    for sample in samples:
        sums = {name: weights @ np.array(blocks) for name, blocks in sample["blocks"].items()}
        share = sums["placed"][0] / max(sample["reads"], 1)
        for reads, scale in (
            ("divergent", 1 / np.maximum(sums["divergent"], 1)),
            ("all", share / np.maximum(sums["placed"], 1)),
        ):
            values.setdefault(f"identity_{reads}", []).append(sums["identity"] * scale / _SCALE)
            values.setdefault(f"mapq_{reads}", []).append(sums["mapq"] * scale)
    estimates = {}
    for name, by_sample in values.items():
        mean, *resampled = np.mean(by_sample, axis=0).tolist()
        low, high = np.percentile(resampled, [2.5, 97.5]).tolist()
        estimates[name] = {"mean": mean, "low": low, "high": high}
    return estimates


def deltas(chunks: Iterable[tuple[Array, Array, Array]], bin_count: int) -> dict[str, Any]:
    """Assembly minus VCF. Each chunk has the same reads on the two sample graphs and on the bare reference."""
    width = -(-bin_count // BLOCKS)
    placed, divergent, _, _ = sums = np.zeros((4, -(-bin_count // width)), np.int64)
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
    counts = {"reads": total, "divergent_reads": int(divergent.sum())}
    by_block = {"blocks": dict(zip(("placed", "divergent", "identity", "mapq"), sums.tolist(), strict=True))}
    return {**counts, **mean_deltas([{**counts, **by_block}]), **by_block}
