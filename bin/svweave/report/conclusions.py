"""The tables that rest on several kinds of summary: the verdict, each graph's loss, identity, families and genes."""

from collections.abc import Iterator
from statistics import fmean

from svweave.graph.model import ASSEMBLY
from svweave.report.findings.expectation import Evidence, Scores, expectation, loss_rows
from svweave.report.findings.identity import Claim, identity_rows
from svweave.report.findings.verdict import verdicts
from svweave.report.results import KINDS, Results, Row, SetInfo


def _by_genomes(scores: Row) -> list[Scores]:
    """From a sample's scores by the kind of graph; empty unless both are by genomes."""
    found = {kind: (scores.get(kind) or {}).get("genotype", {}).get("by_genome") for kind in KINDS}
    return [found] if all(found.values()) else []


def _confident_shares(results: Results, graph_set: SetInfo) -> Row:
    shares = {}
    for kind in KINDS:
        found = (
            results.summaries.get(f"{each.id}.{graph_set.id}.{kind}.calls", {})
            for each in results.samples
            if not each.is_pool
        )
        calls = [each for each in found if "confident" in each.get("quality", {})]
        if carried := sum(each["heterozygous"] + each["homozygous"] for each in calls):
            shares[f"confident_{kind}"] = sum(each["quality"]["confident"] for each in calls) / carried
    return shares


def _folds(results: Results, graph_set: SetInfo) -> list[Row]:
    return [summary for row, summary in results.left_out() if row["set"] == graph_set.name]


def _evidence(results: Results, graph_set: SetInfo) -> Evidence:
    summaries, scored, unlike = results.summaries, list[Scores](), []
    for sample in (each for each in results.samples if not each.is_pool):
        stem = f"{sample.id}.{graph_set.id}"
        scored += _by_genomes({kind: summaries.get(f"{stem}.{kind}.accuracy") for kind in KINDS})
        share = summaries.get(f"{stem}.{ASSEMBLY}.identity", {}).get("unlike")
        unlike += [share] if share is not None and not sample.assemblies else []
    others = [mosaic for fold in _folds(results, graph_set) for mosaic in fold.get("mosaics", [])]
    curves = [
        curve[: len(graph_set.assemblies)][-1]
        for curve in summaries.get("growth", {}).values()
        if curve and graph_set.assemblies
    ]
    return Evidence(
        scored, unlike, summaries.get(f"{graph_set.id}.mosaics", []), others, fmean(curves) if curves else None
    )


def _losses(results: Results, graph_set: SetInfo, evidence: Evidence) -> Iterator[Row]:
    tested = {
        "samples": evidence.scored,
        "mosaics": [each["scores"] for each in evidence.mosaics],
        "left-out samples": [each for fold in _folds(results, graph_set) for each in _by_genomes(fold["scores"])],
        "left-out mosaics": [each["scores"] for each in evidence.left_out_mosaics],
    }
    return ({"set": graph_set.name, **row} for row in loss_rows(tested))


def _identities(results: Results) -> dict[str, Row]:
    """On the largest graph that has any."""
    for graph_set, kind in results.largest_first():
        found = {
            each.name: results.summaries.get(f"{each.id}.{graph_set.id}.{kind}.identity") for each in results.samples
        }
        if any(found.values()):
            return {name: own for name, own in found.items() if own}
    return {}


def main_cohort(results: Results) -> Row:
    """The summary of the cohort on the graph that discovery grew, or else on the largest."""
    names = ["augmented", *(f"{each.id}.{kind}" for each, kind in results.largest_first())]
    return next(filter(None, (results.summaries.get(f"{name}.cohort") for name in names)), {})


def all_tables(results: Results) -> dict[str, list[Row]]:
    """None is empty."""
    tables, cohort = results.tables(), main_cohort(results)
    evidence = [(each, _evidence(results, each)) for each in results.sets]
    expected = {each.name: (expectation(own) or {}) | _confident_shares(results, each) for each, own in evidence}
    claims = [Claim(each.name, each.father, each.mother) for each in results.samples]
    trios = {row["sample"]: row for row in cohort.get("trios", [])}
    identities = identity_rows(claims, _identities(results), [results.reference, *results.groups])
    genes = [{key: value for key, value in row.items() if key != "copies"} for row in cohort.get("genes", [])]
    tables |= {
        "verdict": list(verdicts(tables["by_group"], tables["new_samples"], expected)),
        "loss": [row for each, own in evidence for row in _losses(results, each, own)],
        "identity": [row | {"mendelian_errors": trios.get(row["sample"], {}).get("errors")} for row in identities],
        "mendel_trios": list(trios.values()),
        "mendel_svs": cohort.get("mendel_svs", []),
        "genes": sorted(genes, key=lambda row: (-row["variation"], -row["fewer"] - row["more"])),
    }
    return {name: table for name, table in tables.items() if table}
