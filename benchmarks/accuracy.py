"""Genotype F1 on yeast by an independent scorer, the calibration of GQ, and time by panel size."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from cases import EVIDENCE, MIXES, Cases, print_table, scoring_parser, svweave

from svweave.formats.streams import read_lines
from svweave.formats.vcf.reader import VcfReader


class Row(NamedTuple):
    graph: str
    evidence: str
    mix: str
    depths: tuple[int, ...]
    library: str = "art"

    def seeds(self, seeds: list[int]) -> list[int]:
        return seeds[:1] if self.evidence == "bam" or self.mix == "alt" else seeds


class Run(NamedTuple):
    row: Row
    depth: int
    seed: int


DEPTHS = (20, 5, 1)
SECTIONS = {
    "f1": [
        Row("six.sites", "reads", "mix", (20, 5)),
        Row("six.catalog", "reads", "mix", (20,)),
        Row("six.panel", "reads", "mix", DEPTHS),
        Row("four.panel", "reads", "mix", DEPTHS),
        Row("six.catalog", "bam", "mix", (20,)),
        Row("six.panel", "kmer", "mix", DEPTHS),
    ],
    "assemblies": [Row("six.asm", "reads", "mix", (20, 5))],
    "second-pair": [Row("six.sites", "reads", "alt", (20, 5)), Row("six.panel", "reads", "alt", DEPTHS)],
    "libraries": [Row("six.sites", "reads", "mix", (20,), library) for library in ("clean", "pcr")],
}
# The catalog whose sample columns are the truth for each graph.
CALIBRATED = {"six.sites": "six.catalog", "six.panel": "six.panel"}
CALIBRATED_ROWS = [
    row for row in SECTIONS["f1"] + SECTIONS["second-pair"] if row.graph in CALIBRATED and row.evidence == "reads"
]
GQ_BINS = ("0 to 9", "10 to 19", "20 to 29", "30 to 39", "40 or more")


def runs_of(rows: list[Row], seeds: list[int]) -> list[Run]:
    return [Run(row, depth, seed) for row in rows for depth in row.depths for seed in row.seeds(seeds)]


def inputs(cases: Cases, run: Run) -> list[Path]:
    reads = cases.reads(run.row.mix, run.depth, run.seed, run.row.library)
    return [cases.aligned(cases.reference, reads)] if run.row.evidence == "bam" else reads


def genotype_all(cases: Cases, runs: list[Run]) -> dict[Run, Path]:
    graphs = {name: cases.graph(name) for name in dict.fromkeys(run.row.graph for run in runs)}

    def genotype(run: Run) -> Path:
        row = run.row
        name = f"{row.graph}.{row.evidence}.{row.mix}{run.depth}.{row.library}.{run.seed}"
        return cases.genotype(name, graphs[row.graph], row.evidence, inputs(cases, run))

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
        for mix in MIXES
        for paths in [[path for run, path in calls.items() if run.row.mix == mix]]
        for part in range(min(cases.jobs, len(paths)))
    ]
    scores = {name: f1 for batch in cases.each(score, batches) for name, f1 in batch.items()}
    for row in rows:
        own = row.seeds(seeds)
        means = {depth: fmean(scores[calls[Run(row, depth, seed)].name] for seed in own) for depth in row.depths}
        sample = " × ".join(MIXES[row.mix][0])
        yield [row.graph, EVIDENCE[row.evidence], sample, row.library, len(own), *(means.get(d, "") for d in DEPTHS)]


def calibration(cases: Cases, seeds: list[int]) -> Iterator[list[object]]:
    """Record by record against the strains' own columns in the catalog, so a near-duplicate allele counts as wrong."""
    paths = genotype_all(cases, runs_of(CALIBRATED_ROWS, seeds))
    for graph, catalog in CALIBRATED.items():
        totals, errors = Counter[int](), Counter[int]()
        given = VcfReader(cases.catalog(catalog))
        truth = {
            record[1:6]: [each.alleles[0] for each in given.genotypes(record)]
            for record in given
            if len(record.ref) + len(record.alt) > 50
        }
        for run in (run for run in paths if run.row.graph == graph):
            calls = VcfReader(paths[run])
            for record in (record for record in calls if "Duplicate" not in record.filter.split(";")):
                true = sorted(truth[record[1:6]][given.samples.index(strain)] for strain in MIXES[run.row.mix][0])
                if min(true) >= 0 and (quality := record.sample_values("GQ")[0]) != ".":
                    number = min(int(quality) // 10, len(GQ_BINS) - 1)
                    totals[number] += 1
                    errors[number] += sorted(calls.genotypes(record)[0].alleles) != true
        yield [
            graph,
            *(
                f"{errors[number] / totals[number]:.1%} of {totals[number]:,}" if totals[number] else "No calls"
                for number in range(len(GQ_BINS))
            ),
        ]


def panel_sizes(cases: Cases, seed: int) -> Iterator[list[object]]:
    """Larger panels are mosaics of the six strains, changing strain about every 300 records."""
    lines = [line for _, line in read_lines(cases.catalog("six.panel")) if not line.startswith("##")]
    rows, random = (
        [line.split("\t") for line in lines[1:] if line.startswith(("chrIV\t", "chrXV\t"))],
        np.random.default_rng(1),
    )
    for size in (10, 100, 1000):
        strains, path = random.integers(6, size=size), cases.fresh / "mosaics.vcf"
        with path.open("w") as out:
            print(*lines[0].split("\t")[:9], *(f"h{number}" for number in range(size)), sep="\t", file=out)
            for row in rows:
                strains = np.where(random.random(size) < 1 / 300, random.integers(6, size=size), strains)
                print("\t".join([*row[:9], *np.array([call[0] for call in row[9:]], object)[strains]]), file=out)
        built = svweave("vcf-graph", "--reference", cases.reference, "--vcf", path, "-o", cases.fresh / "mosaics.g")
        called = svweave(
            "genotype",
            cases.fresh / "mosaics.g",
            "--reads",
            *cases.reads("mix", 5, seed),
            "-o",
            cases.fresh / "calls.vcf.gz",
        )
        yield [size, f"{built.seconds:.1f}", f"{called.seconds:.1f}"]


def main() -> None:
    arguments = scoring_parser(__doc__, [21, 31, 41], [*SECTIONS, "gq", "panel-sizes"]).parse_args()
    cases, seeds, only = Cases(arguments), arguments.seeds, arguments.only
    rows = [row for section, own in SECTIONS.items() if section in only for row in own]
    if arguments.prepare:
        cases.each(lambda run: inputs(cases, run), runs_of(rows + CALIBRATED_ROWS * ("gq" in only), seeds))
        return
    if rows:
        header = ["Graph", "Evidence", "Sample", "Library", "Seeds", *(f"{depth}×" for depth in DEPTHS)]
        print_table(header, f1_table(cases, rows, seeds))
    if "gq" in only:
        print_table(["Wrong calls at GQ", *GQ_BINS], calibration(cases, seeds))
    if "panel-sizes" in only:
        print_table(["Haplotypes", "vcf-graph, seconds", "genotype, seconds"], panel_sizes(cases, seeds[0]))


if __name__ == "__main__":
    main()
