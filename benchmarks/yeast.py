"""The tables of docs/yeast.md, from the folder of a finished run."""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from cases import print_table

from svweave.formats.vcf.reader import VcfReader
from svweave.report.findings.verdict import KIND_NAMES, UNDECIDED, favoured
from svweave.report.results import KINDS, Row, matching
from svweave.report.verdict_prose import interval

NAMES = ("sample", "group", "set")
DELTAS = {"structural": "Structural", "identity_divergent": "Published identity", "mapq_divergent": "MAPQ"}
THRESHOLDS = {"identity_50": "Identity ≥ 0.5", "identity_90": "≥ 0.9", "identity_100": "= 1", "mapq_30": "MAPQ ≥ 30"}


def _value(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text or None


def read_table(folder: Path, name: str) -> list[Row]:
    with (folder / f"tables/{name}.tsv").open(newline="", encoding="utf-8") as lines:
        rows = csv.DictReader(lines, dialect="excel-tab")
        return [{key: text if key in NAMES else _value(text) for key, text in row.items()} for row in rows]


def _group(row: Row) -> list[object]:
    return [row["set"], row["group"], row["in_graph"], round(row["samples"])]


def deltas(groups: list[Row]) -> Iterator[list[object]]:
    for row in groups:
        points = (interval(row, name, 100, 1) for name in ("structural", "small_variants", "identity_divergent"))
        yield [*_group(row), *points, interval(row, "mapq_divergent", 1, 1)]


def accuracy(groups: list[Row]) -> Iterator[list[object]]:
    for row in groups:
        by_genomes = (row[f"{kind}_genome_f1"] for kind in KINDS)
        by_records = (row[f"{kind}_f1"] for kind in KINDS)
        differences = (interval(row, name, 1, 3) for name in ("genome_difference", "f1_difference"))
        yield [*_group(row), *by_genomes, next(differences), *by_records, next(differences), row["winner"]]


def losses(rows: list[Row]) -> Iterator[list[object]]:
    for row in rows:
        shares = (f"{row[name] / row['true']:.1%}" for name in ("right", "unspellable", "missed", "false"))
        yield [row["tested"], KIND_NAMES[row["graph"]], f"{row['true']:,.0f}", *shares]


def mappability(groups: list[Row]) -> Iterator[list[object]]:
    for row in matching(groups, group="all samples"):
        for kind, name in KIND_NAMES.items():
            yield [row["set"], name, *(f"{row[f'{kind}_{column}']:.1%}" for column in THRESHOLDS)]


def agreement(strains: list[Row], scores: list[Row]) -> Iterator[list[object]]:
    """Strains whose F1 is the same on both graphs are left out."""
    f1 = {(row["sample"], row["set"], row["graph"]): row["genome_f1"] for row in scores}
    gains = [(row, f1[row["sample"], row["set"], "assembly"] - f1[row["sample"], row["set"], "vcf"]) for row in strains]
    for name in dict.fromkeys(row["set"] for row in strains):
        own = [(row, gain) for row, gain in gains if gain and name == row["set"]]
        for delta, title in DELTAS.items():
            agrees = [row[delta] * gain > 0 for row, gain in own]
            decided = [each for each, (row, _) in zip(agrees, own, strict=True) if favoured(row, delta) != UNDECIDED]
            yield [name, title, *(f"{sum(each)} of {len(each)}" for each in (agrees, decided))]


def _frequencies(path: Path) -> Iterator[tuple[str, int, int, float]]:
    """Of the spelled SVs: contig, position, change in length, and frequency."""
    for record in VcfReader(path):
        if "<" not in record.alt and (frequency := record.info_fields().get("AF", ".")) != ".":
            yield record.contig, record.position, len(record.alt) - len(record.ref), float(frequency)


def frequency_gaps(folder: Path) -> list[object]:
    """Between the two cohorts, for SVs within 50 bases and a tenth of their size."""
    ours, theirs = (list(_frequencies(folder / f"cohort/biallelic/all.{kind}.vcf.gz")) for kind in ("assembly", "vcf"))
    gaps = []
    for contig, position, size, frequency in theirs:
        near = [
            (abs(each[1] - position) + abs(each[2] - size), abs(each[3] - frequency))
            for each in ours
            if each[0] == contig and abs(each[1] - position) <= 50 and abs(each[2] - size) <= abs(size) / 10
        ]
        gaps += [min(near, key=lambda each: each[0])[1]] if near else []
    return [len(gaps), fmean(gap < 0.1 for gap in gaps), fmean(gaps)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="of a run whose samples all have a truth")
    folder = parser.parse_args().results
    groups, scores = read_table(folder, "by_group"), matching(read_table(folder, "accuracy"), level="genotype")
    verdicts, who = read_table(folder, "verdict"), ["Set", "Strains", "In the graph", "Count"]
    print_table(["Set", "Winner", "Advice"], ([row["set"], row["winner"], row["advice"]] for row in verdicts))
    titles = ["By genomes, assembly", "VCF", "Difference", "By records, assembly", "VCF", "Difference", "Winner"]
    print_table([*who, *titles], accuracy(read_table(folder, "new_samples")))
    titles = ["Tested", "Graph", "True loci", "Right", "Cannot be spelled", "Missed", "False"]
    print_table(titles, losses(read_table(folder, "loss")))
    growth = (row for row in read_table(folder, "growth") if row["assemblies"] in (1, 2, 5, 10))
    print_table(
        ["Strains", "Others", "Share held"], ([row["group"], row["assemblies"], row["share_held"]] for row in growth)
    )
    print_table([*who, "Structural", "Small variants", "Published identity", "MAPQ"], deltas(groups))
    print_table(["Set", "Graph", *THRESHOLDS.values()], mappability(groups))
    titles = ["Set", "Delta", "Sign agrees with F1", "Where its interval excludes 0"]
    print_table(titles, agreement(read_table(folder, "deltas"), scores))
    print_table(["SVs in both cohorts", "Frequencies under 0.1 apart", "Mean difference"], [frequency_gaps(folder)])


if __name__ == "__main__":
    main()
