"""Precision, recall and F1 of calls against a truth set: overall, by quality and by stratum."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from svweave.arrays import Array
from svweave.evaluate.blocks import BLOCKS, Estimate, block_weights, mean_estimate
from svweave.evaluate.calibration import calibration
from svweave.evaluate.lengths import length_loci
from svweave.evaluate.matching import MIN_COVERED, find_links, is_matched
from svweave.evaluate.normalise import Sv, merge_heterozygotes
from svweave.formats.alleles import MIN_SV, Kind
from svweave.formats.bed import Regions

SIZE_EDGES = (MIN_SV, 100, 300, 1000, 10_000)
MAX_CURVE_POINTS = 40
Selector = Callable[[list[Sv]], Array]


def _within(regions: Regions) -> Selector:
    return lambda svs: (
        regions.covered_share(*np.array([sv[1:3] for sv in svs], np.int64).reshape(-1, 2).T) >= MIN_COVERED
    )


def _sized(low: int, high: float) -> Selector:
    return lambda svs: np.array([low <= sv.size < high for sv in svs], bool)


def _of_kind(kind: Kind) -> Selector:
    return lambda svs: np.array([sv.kind == kind for sv in svs], bool)


def _strata(regions: Mapping[str, Regions]) -> dict[str, Selector]:
    strata = {f"type:{kind.name}": _of_kind(kind) for kind in (Kind.INS, Kind.DEL, Kind.INV)}
    strata |= {f"size:{low}-{high - 1}": _sized(low, high) for low, high in pairwise(SIZE_EDGES)}
    strata[f"size:{SIZE_EDGES[-1]}+"] = _sized(SIZE_EDGES[-1], np.inf)
    return strata | {f"region:{name}": _within(found) for name, found in regions.items()}


def _figures(is_found: Array, is_right: Array) -> dict[str, Any]:
    recall, precision = (float(flags.mean()) if len(flags) else 0.0 for flags in (is_found, is_right))
    f1 = 2 * recall * precision / (recall + precision) if recall + precision else 0.0
    counts = {
        "true": len(is_found),
        "called": len(is_right),
        "found": int(is_found.sum()),
        "right": int(is_right.sum()),
    }
    return {**counts, "recall": recall, "precision": precision, "f1": f1}


def _by_block(svs: list[Sv], is_counted: Array, genome_length: int) -> list[int]:
    blocks = np.array([sv.start for sv in svs], np.int64)[is_counted] * BLOCKS // (genome_length + 1)
    return np.bincount(blocks, minlength=BLOCKS).tolist()


def resampled_f1(blocks: Mapping[str, list[int]]) -> Array:
    """The F1 itself, and then that of each resampling."""
    true, found, called, right = (
        block_weights(len(blocks[name])) @ np.array(blocks[name]) for name in ("true", "found", "called", "right")
    )
    recall, precision = found / np.maximum(true, 1), right / np.maximum(called, 1)
    return 2 * recall * precision / np.where(recall + precision > 0, recall + precision, 1)


def f1_difference(pairs: Sequence[Sequence[dict[str, Any]]]) -> Estimate:
    """The mean over samples of one score's F1 minus another's. The first release's scores give no interval."""
    if all("blocks" in score for pair in pairs for score in pair):
        return mean_estimate([resampled_f1(one["blocks"]) - resampled_f1(other["blocks"]) for one, other in pairs])
    return {"mean": float(np.mean([one["f1"] - other["f1"] for one, other in pairs]))}


def _by_length(
    truth: list[Sv], calls: list[Sv], regions: Regions | None, strata: Mapping[str, Regions]
) -> dict[str, Any]:
    start, end, *flags = np.array(list(length_loci(truth, calls)), np.int64).reshape(-1, 5).T
    is_true, is_called, agrees = (each > 0 for each in flags)

    def figures(*places: Regions | None) -> dict[str, Any]:
        counts = np.ones(len(start), bool)
        for place in filter(None, places):
            counts &= place.covered_share(start, end) >= MIN_COVERED
        return _figures(agrees[counts & is_true], agrees[counts & is_called])

    return {**figures(regions), "strata": {f"region:{name}": figures(regions, own) for name, own in strata.items()}}


def _score(
    truth: list[Sv],
    calls: list[Sv],
    needs_genotype: bool,
    regions: Regions | None,
    strata: dict[str, Selector],
    genome_length: int,
) -> dict[str, Any]:
    true_counts, call_counts = (
        _sized(MIN_SV, np.inf)(svs) & (_within(regions)(svs) if regions else True) for svs in (truth, calls)
    )
    links, qualities = find_links(truth, calls, needs_genotype), np.array([call.quality for call in calls])
    is_right = np.array(
        [is_matched(*pair) for pair in zip(calls, find_links(calls, truth, needs_genotype), strict=True)], bool
    )

    def found_at(quality: float) -> Array:
        kept = ([link for link in own if qualities[link.other] >= quality] for own in links)
        return np.array([is_matched(*pair) for pair in zip(truth, kept, strict=True)], bool)

    is_found, thresholds = found_at(-np.inf), np.unique(qualities)
    if len(thresholds) > MAX_CURVE_POINTS:
        thresholds = np.unique(np.quantile(qualities, np.linspace(0, 1, MAX_CURVE_POINTS), method="lower"))
    curve = [
        {"quality": quality, **_figures(found_at(quality)[true_counts], is_right[call_counts & (qualities >= quality)])}
        for quality in thresholds.tolist()
    ]
    overall = _figures(is_found[true_counts], is_right[call_counts])
    supporters = [len(own) for own, counts in zip(links, is_found & true_counts, strict=True) if counts]
    return {
        **overall,
        "best": max(curve, key=lambda point: point["f1"], default={"quality": 0.0, **overall}),
        "calls_per_true_variant": float(np.mean(supporters)) if supporters else 0.0,
        "strata": {
            name: _figures(is_found[true_counts & pick(truth)], is_right[call_counts & pick(calls)])
            for name, pick in strata.items()
        },
        "curve": curve,
        "blocks": {
            "true": _by_block(truth, true_counts, genome_length),
            "found": _by_block(truth, true_counts & is_found, genome_length),
            "called": _by_block(calls, call_counts, genome_length),
            "right": _by_block(calls, call_counts & is_right, genome_length),
        },
    }


def score_calls(
    truth: list[Sv],
    calls: list[Sv],
    genome_length: int,
    regions: Regions | None = None,
    strata: Mapping[str, Regions] | None = None,
) -> dict[str, Any]:
    """Both lists are sorted. Only SVs that lie mostly in `regions` are counted, though any may match."""
    selectors = _strata(strata or {})
    genotype = _score(merge_heterozygotes(truth), merge_heterozygotes(calls), True, regions, selectors, genome_length)
    # Lengths are phased for two haplotypes at most.
    is_polyploid = any(sv.share.denominator > 2 for sv in (*truth, *calls))
    by_length = {} if is_polyploid else {"by_length": _by_length(truth, calls, regions, strata or {})}
    is_judged = _sized(MIN_SV, np.inf)(calls) & (_within(regions)(calls) if regions else True)
    bands = calibration(truth, calls, is_judged, judges_lengths=not is_polyploid)
    return {
        "presence": _score(truth, calls, False, regions, selectors, genome_length),
        "genotype": genotype | by_length | {"calibration": bands},
    }
