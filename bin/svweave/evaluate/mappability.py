"""Mappability of one mapping, and the deltas between the mappings to two sample graphs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.evaluate.blocks import BLOCKS, Estimate, block_weights, mean_estimate

IDENTITY_PERCENTS = (50, 90, 100)
MAPQ_THRESHOLDS = (10, 20, 30, 40, 50, 60)
THRESHOLDS = [*(f"identity_{percent}" for percent in IDENTITY_PERCENTS), *(f"mapq_{mapq}" for mapq in MAPQ_THRESHOLDS)]
# These add up to `identity_divergent`.
DELTA_PARTS = ("structural", "small_variants")
# Identities are summed as integers, so that the order of the reads cannot change the last digit.
_SCALE = 10**9


class Compared(NamedTuple):
    """The same reads on the two sample graphs and on the bare reference."""

    assembly: Array
    vcf: Array
    reference: Array
    unexplained: Sequence[Array] = ()  # on the two sample graphs; mappings of format 1 have none


class Wins:
    """By bin of one sample graph: the reads whose structure it explains better than the other graph does."""

    def __init__(self, locus_bins: Array) -> None:
        """`locus_bins` give each bin's place on the reference, or -1 where structure does not count."""
        self._locus_bins = locus_bins
        self.reads, self._gain = np.zeros((2, len(locus_bins)), np.int64)

    @property
    def gain(self) -> Array:
        return self._gain / _SCALE

    def add(self, bins: Array, gains: Array) -> Array:
        """Returns the gains that count: those above 0, in contested bins."""
        bins = np.clip(bins, 0, len(self.reads) - 1)
        is_won = (gains > 0) & (self._locus_bins[bins] >= 0)
        np.add.at(self.reads, bins[is_won], 1)
        np.add.at(self._gain, bins[is_won], gains[is_won])
        return gains * is_won

    def by_block(self, width: int, count: int) -> Array:
        """A locus goes into one block whole, or its reads would pass for several independent pieces of evidence."""
        sums = np.zeros(count, np.int64)
        np.add.at(sums, np.clip(self._locus_bins // width, 0, count - 1), self._gain)
        return sums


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


def mean_deltas(samples: Sequence[dict[str, Any]]) -> dict[str, Estimate]:
    """The mean over samples of what `deltas` gave for each.

    DELTA_PARTS are left out unless every sample has them.
    """
    weights = block_weights(len(samples[0]["blocks"]["placed"]))
    values: dict[str, list[Array]] = {}
    for sample in samples:
        sums = {name: weights @ np.array(blocks) for name, blocks in sample["blocks"].items()}
        share, per_divergent = sums["placed"][0] / max(sample["reads"], 1), 1 / np.maximum(sums["divergent"], 1)
        for reads, scale in (("divergent", per_divergent), ("all", share / np.maximum(sums["placed"], 1))):
            values.setdefault(f"identity_{reads}", []).append(sums["identity"] * scale / _SCALE)
            values.setdefault(f"mapq_{reads}", []).append(sums["mapq"] * scale)
        for name in DELTA_PARTS:
            if name in sums:
                values.setdefault(name, []).append(sums[name] * per_divergent / _SCALE)
    return {name: mean_estimate(own) for name, own in values.items() if len(own) == len(samples)}


def _structural_gains(chunk: Compared) -> Array:
    """What the assembly graph gains in identity, if only unexplained bases count against a read."""
    assembly, vcf = (
        bases.astype(np.int64) * _SCALE // np.maximum(reads["span"], 1)
        for bases, reads in zip(chunk.unexplained, chunk[:2], strict=True)
    )
    return vcf - assembly


def deltas(chunks: Iterable[Compared], bin_count: int, wins: Sequence[Wins] = ()) -> dict[str, Any]:
    """Assembly minus VCF. `wins`, for the two sample graphs, say where structure counts, and are filled on the way."""
    width = -(-bin_count // BLOCKS)
    block_count = -(-bin_count // width)
    names = ("placed", "divergent", "identity", "mapq", *(DELTA_PARTS if wins else ()))
    sums = {name: np.zeros(block_count, np.int64) for name in names}
    total = 0
    for chunk in chunks:
        assembly, vcf, reference = chunk[:3]
        identities = [_identity(reads) for reads in (assembly, vcf, reference)]
        differs = (identities[0] != identities[1]) | (identities[1] != identities[2])
        differs |= (assembly["mapq"] != vcf["mapq"]) | (vcf["mapq"] != reference["mapq"])
        # A sample graph's positions are near enough to the reference's for a read that maps only there.
        bins = np.where(reference["bin"] >= 0, reference["bin"], np.maximum(assembly["bin"], vcf["bin"]))
        is_placed = bins >= 0
        blocks = np.minimum(bins[is_placed] // width, block_count - 1)
        values = {"placed": is_placed, "divergent": differs, "identity": identities[0] - identities[1]}
        values["mapq"] = assembly["mapq"].astype(np.int64) - vcf["mapq"]
        if chunk.unexplained:
            gains = _structural_gains(chunk) * differs
            values["structural"] = (
                wins[0].add(assembly["bin"], gains) - wins[1].add(vcf["bin"], -gains) if wins else gains
            )
            values["small_variants"] = values["identity"] - values["structural"]
        for name, added in values.items():
            row = sums.setdefault(name, np.zeros(block_count, np.int64))
            np.add.at(row, blocks, added[is_placed].astype(np.int64))
        total += len(assembly)
    if wins:
        sums["structural"] = wins[0].by_block(width, block_count) - wins[1].by_block(width, block_count)
    counts = {"reads": total, "divergent_reads": int(sums["divergent"].sum())}
    by_block = {"blocks": {name: row.tolist() for name, row in sums.items()}}
    return {**counts, **mean_deltas([{**counts, **by_block}]), **by_block}
