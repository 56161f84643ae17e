"""Genotype F1 on two yeast diploids by an independent scorer, and the calibration of GQ."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from cases import EVIDENCE, MIXES, PAIRS, YARDSTICK, Cases, made, print_table, scoring_parser

sys.path.append(str(YARDSTICK))

from verdicts import Verdict, by_records

from svweave.formats.vcf.reader import VcfReader


class Row(NamedTuple):
    graph: str  # four.panel lacks the sample's own pair of strains
    evidence: str
    depths: tuple[int, ...]


class Run(NamedTuple):
    row: Row
    depth: int
    mix: str
    seed: int

    @property
    def graph(self) -> str:
        return self.row.graph.replace("four", f"no_{self.mix}")


DEPTHS = (20, 5, 1)
SECTIONS = {
    "headline": [
        Row("six.sites", "reads", (20, 5)),
        Row("six.panel", "reads", DEPTHS),
        Row("four.panel", "reads", (20, 5)),
        Row("four.panel", "discover", (20,)),
        Row("bare", "discover", (20,)),
    ],
    "kmers": [Row("six.panel", "kmer", DEPTHS)],
}
# The catalog whose sample columns are the truth for each graph.
CALIBRATED = {"six.sites": "six.catalog", "six.panel": "six.panel"}
CALIBRATED_ROWS = [row for row in SECTIONS["headline"] if row.graph in CALIBRATED]
GQ_BINS = ("0 to 9", "10 to 19", "20 to 29", "30 or more")


def runs_of(rows: list[Row], seeds: list[int]) -> list[Run]:
    """The rows beyond the headline have one seed."""
    return [
        Run(row, depth, mix, seed)
        for row in rows
        for depth in row.depths
        for mix in PAIRS
        for seed in (seeds if row in SECTIONS["headline"] else seeds[:1])
    ]


def inputs(cases: Cases, run: Run) -> list[Path]:
    return cases.reads(run.mix, run.depth, run.seed)


def genotype_all(cases: Cases, runs: list[Run]) -> dict[Run, Path]:
    graphs = {name: cases.graph(name) for name in dict.fromkeys(run.graph for run in runs)}

    def genotype(run: Run) -> Path:
        row = run.row
        name = f"{row.graph}.{row.evidence}.{run.mix}{run.depth}.{run.seed}"
        return cases.genotype(name, graphs[run.graph], row.evidence, inputs(cases, run))

    return dict(zip(runs, cases.each(genotype, runs), strict=True))


def f1_table(cases: Cases, rows: list[Row], seeds: list[int]) -> Iterator[list[object]]:
    calls = genotype_all(cases, runs_of(rows, seeds))

    def score(batch: tuple[str, list[Path]]) -> dict[str, float]:
        truth = [f"--truth={cases.assembly(strain)}" for strain in MIXES[batch[0]][0]]
        scored = cases.yardstick("score.py", "--reference", cases.reference, *truth, *batch[1])
        return {each["calls"]: each["genotype"]["f1"] for each in scored}

    # The scorer aligns the strains anew each time that it starts, so it gets few and large batches.
    batches = [
        (mix, paths[part :: cases.jobs])
        for mix in PAIRS
        for paths in [[path for run, path in calls.items() if run.mix == mix]]
        for part in range(min(cases.jobs, len(paths)))
    ]
    scores = {name: f1 for batch in cases.each(score, batches) for name, f1 in batch.items()}
    for row in rows:
        own = ([scores[path.name] for run, path in calls.items() if run[:2] == (row, depth)] for depth in DEPTHS)
        cells = (f"{fmean(f1s):.3f} ({min(f1s):.3f} to {max(f1s):.3f})" if f1s else "" for f1s in own)
        yield [row.graph, EVIDENCE[row.evidence], *cells]


def true_records(cases: Cases, catalog: str, mix: str) -> Path:
    """The catalog's SVs, with the genotypes of a mix of two of its strains."""

    def write(path: Path) -> None:
        given = VcfReader(cases.catalog(catalog))
        columns = [given.samples.index(strain) for strain in MIXES[mix][0]]
        with path.open("w") as out:
            print(*given.header[:-1], "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tmix", sep="\n", file=out)
            for record in (each for each in given if len(each.ref) + len(each.alt) > 50):
                genotype = "|".join(record.sample_values("GT")[column].partition("|")[0] for column in columns)
                print(*record[1:6], ".", ".", ".", "GT", genotype, sep="\t", file=out)

    return made(cases.fresh / f"{catalog}.{mix}.truth.vcf", write)


def _band(verdicts: list[Verdict], number: int) -> str:
    bands = ((each, min(each.quality // 10, len(GQ_BINS) - 1)) for each in verdicts if each.quality is not None)
    own = [each for each, band in bands if band == number]
    stated = sum(10 ** (-(each.quality or 0) / 10) for each in own)
    return f"{sum(not each.is_right for each in own)} ({stated:.1f}) of {len(own):,}" if own else ""


def calibration(cases: Cases, seeds: list[int]) -> Iterator[list[object]]:
    """The wrong calls, and in brackets how many GQ says that there are."""
    verdicts = defaultdict[tuple[str, int], list[Verdict]](list)
    for run, path in genotype_all(cases, runs_of(CALIBRATED_ROWS, seeds)).items():
        verdicts[run.graph, run.depth] += by_records(true_records(cases, CALIBRATED[run.graph], run.mix), path)
    for (graph, depth), own in verdicts.items():
        sure = fmean((each.quality or 0) >= 20 for each in own)
        yield [f"{graph}, {depth}×", f"{sure:.0%}", *(_band(own, number) for number in range(len(GQ_BINS)))]


def main() -> None:
    arguments = scoring_parser(__doc__, [21, 31], [*SECTIONS, "gq"]).parse_args()
    cases, seeds, only = Cases(arguments), arguments.seeds, arguments.only
    rows = [row for section, own in SECTIONS.items() if section in only for row in own]
    if arguments.prepare:
        cases.each(lambda run: inputs(cases, run), runs_of(rows + CALIBRATED_ROWS * ("gq" in only), seeds))
        return
    if rows:
        header = ["Graph", "Evidence", *(f"{depth}×" for depth in DEPTHS)]
        print_table(header, f1_table(cases, rows, seeds))
    if "gq" in only:
        print_table(["Graph", "PASS and GQ ≥ 20", *GQ_BINS], calibration(cases, seeds))


if __name__ == "__main__":
    main()
