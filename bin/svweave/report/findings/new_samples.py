"""The evidence on samples that are not in the graphs, as tidy tables."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from svweave.evaluate.accuracy import f1_difference
from svweave.report.findings.verdict import ALL_SAMPLES, KIND_NAMES, favoured

Row = dict[str, Any]
_ENDS = (("mean", ""), ("low", "_low"), ("high", "_high"))


class Scored(NamedTuple):
    """One sample on both graphs of one set."""

    set: str
    group: str
    is_new: bool
    scores: list[Row]  # of its genotypes, on the assembly graph and the VCF graph


def genome_means(pairs: Sequence[Sequence[Row]]) -> Row:
    """From samples' scores on both graphs. All is None unless each has been scored by genomes."""
    found = [[own["by_genome"] for own in pair] for pair in pairs if all("by_genome" in own for own in pair)]
    is_whole = bool(found) and len(found) == len(pairs)
    difference = f1_difference(found) if is_whole else {}
    row: Row = {
        f"{kind}_genome_f1": fmean(pair[number]["f1"] for pair in found) if is_whole else None
        for number, kind in enumerate(KIND_NAMES)
    }
    return row | {f"genome_difference{end}": difference.get(key) for key, end in _ENDS}


def _means(scored: Sequence[Scored]) -> Row:
    pairs = [each.scores for each in scored]
    difference, by_genomes = f1_difference(pairs), genome_means(pairs)
    row: Row = {"samples": len(scored)}
    row |= {f"{kind}_f1": fmean(pair[number]["f1"] for pair in pairs) for number, kind in enumerate(KIND_NAMES)}
    row |= {f"f1_difference{end}": difference.get(key) for key, end in _ENDS}
    measure = "f1_difference" if by_genomes["genome_difference"] is None else "genome_difference"
    return row | {"winner": favoured(row | by_genomes, measure)} | by_genomes


def by_novelty(scored: Sequence[Scored]) -> Iterator[Row]:
    """Mean F1 for each set: of new samples and of those in the graph, together and by group."""
    for name in dict.fromkeys(each.set for each in scored):
        for is_new in (True, False):
            own = [each for each in scored if (each.set, each.is_new) == (name, is_new)]
            groups = sorted({each.group for each in own})
            for group in [ALL_SAMPLES, *(groups if len(groups) > 1 else [])] if own else []:
                members = [each for each in own if group in (ALL_SAMPLES, each.group)]
                yield {"set": name, "group": group, "in_graph": "no" if is_new else "yes", **_means(members)}


def growth_rows(shares: Mapping[str, list[float]], groups: Mapping[str, str]) -> Iterator[Row]:
    """Means over the samples that are left out in turn; the others come from any group."""
    names = sorted({groups.get(sample, "") for sample in shares})
    for group in [ALL_SAMPLES, *(names if len(names) > 1 else [])]:
        curves = [curve for sample, curve in shares.items() if group in (ALL_SAMPLES, groups.get(sample, ""))]
        for count, own in enumerate(zip(*curves, strict=True), 1):
            yield {"group": group, "samples": len(curves), "assemblies": count, "share_held": fmean(own)}
