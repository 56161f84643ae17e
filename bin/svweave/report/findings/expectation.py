"""The F1 by genomes to expect for a run's samples, and what each graph loses."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.evaluate.accuracy import resampled_f1
from svweave.evaluate.blocks import mean_estimate
from svweave.report.findings.verdict import KIND_NAMES

Row = dict[str, Any]
# One sample's scores by genomes, by the kind of graph
Scores = Mapping[str, Row]
LOSSES = ("unspellable", "missed")
# Left-out mosaics must be this much newer than the others to show a slope, which is followed only so far.
MIN_NEWER, MAX_STEPS = 0.05, 3.0
# Where nothing measures the graphs on new sequence, their F1 there may differ by so much either way.
UNMEASURED_DIFFERENCE = 0.1


class Evidence(NamedTuple):
    """On one set of graphs."""

    scored: Sequence[Scores]  # of the samples that have an assembly
    unlike: Sequence[float]  # of each other sample: the share of its genome where a copy is new
    mosaics: Sequence[Row]
    left_out_mosaics: Sequence[Row]
    held: float | None  # the share of a new haplotype's SVs that the others have


def _totals(samples: Sequence[Scores], kind: str) -> Row:
    totals = {name: sum(each[kind][name] for each in samples) for name in ("true", "right", "false")}
    known: list[Any] = [each[kind].get("unspellable") for each in samples]
    if None in known:
        return totals | dict.fromkeys(LOSSES)
    return totals | {"unspellable": sum(known), "missed": totals["true"] - totals["right"] - sum(known)}


def _figures(samples: Sequence[Scores]) -> Array:
    """Kind × (the shares of `LOSSES`, the F1, and its resamplings)."""
    rows = []
    for kind in KIND_NAMES:
        totals, names = _totals(samples, kind), samples[0][kind]["blocks"]
        blocks = {name: np.sum([each[kind]["blocks"][name] for each in samples], axis=0).tolist() for name in names}
        losses = np.array([totals[name] for name in LOSSES], float) / max(totals["true"], 1)
        rows.append(np.append(losses, resampled_f1(blocks)))
    return np.array(rows)


def _of_mosaics(mosaics: Sequence[Row]) -> tuple[Array, float]:
    return _figures([each["scores"] for each in mosaics]), fmean(each["unlike"] or 0 for each in mosaics)


def _without_assembly(evidence: Evidence) -> tuple[Array, float]:
    """Their figures, and the share of their genomes that no mosaic stands for."""
    (figures, own), unlike = _of_mosaics(evidence.mosaics), fmean(evidence.unlike)
    if evidence.left_out_mosaics:
        further, theirs = _of_mosaics(evidence.left_out_mosaics)
        if theirs - own > MIN_NEWER:
            steps = np.clip((unlike - own) / (theirs - own), 0, MAX_STEPS)
            return (figures + steps * (further - figures)).clip(0, 1), 0.0
    # Loci in new sequence are taken to be wrong; but even a wholly new haplotype has the SVs that the others hold.
    new, held = max(unlike - own, 0) / max(1 - own, MIN_NEWER), evidence.held or 0
    figures[:, len(LOSSES) :] *= 1 - min(new, (1 - held) / (1 + held))
    figures[:, : len(LOSSES)] *= 1 - min(new, 1 - held)
    figures[:, 0] += min(new, 1 - held)
    return figures, new


def expectation(evidence: Evidence) -> Row | None:
    """Each sample counts alike: by its own score where it has an assembly, and else by the mosaics."""
    parts, unmeasured = [(_figures(evidence.scored), len(evidence.scored))] if evidence.scored else [], 0.0
    if evidence.mosaics and evidence.unlike:
        figures, new = _without_assembly(evidence)
        parts.append((figures, len(evidence.unlike)))
        unmeasured = new * len(evidence.unlike) / (len(evidence.unlike) + len(evidence.scored))
    if not parts:
        return None
    means = np.average([each for each, _ in parts], axis=0, weights=[count for _, count in parts])
    f1s = means[:, len(LOSSES) :]
    difference, margin = mean_estimate([f1s[0] - f1s[1]]), unmeasured * UNMEASURED_DIFFERENCE
    row: Row = {f"expected_{kind}": float(own[0]) for kind, own in zip(KIND_NAMES, f1s, strict=True)}
    row |= {"expected_difference": difference["mean"], "expected_difference_low": difference["low"] - margin}
    row |= {"expected_difference_high": difference["high"] + margin}
    for name, shares in zip(LOSSES, means.T.tolist(), strict=False):
        row |= {f"{name}_{kind}": None if np.isnan(own) else own for kind, own in zip(KIND_NAMES, shares, strict=True)}
    row |= {"scored_samples": len(evidence.scored), "imitated_samples": len(evidence.unlike) * bool(evidence.mosaics)}
    return row | {"unlike": fmean(evidence.unlike) if evidence.unlike else None, "unmeasured": unmeasured}


def loss_rows(tested: Mapping[str, Sequence[Scores]]) -> Iterator[Row]:
    """By what was tested, and by graph."""
    for name, samples in tested.items():
        for kind, own in zip(KIND_NAMES, _figures(samples) if samples else [], strict=False):
            yield {
                "tested": name,
                "samples": len(samples),
                "graph": kind,
                **_totals(samples, kind),
                "f1": float(own[len(LOSSES)]),
            }
