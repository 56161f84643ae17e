"""Genotype F1 on yeast by an independent scorer, the calibration of GQ, and time by panel size."""

import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from cases import MIXES, Cases, parser_for, print_table, svweave

from svweave.formats.streams import read_lines
from svweave.formats.vcf import VcfReader

# Graph, source of evidence, reads, depths
RUNS = [
    ("six.sites", "map", "mix", (20, 5)),
    ("six.catalog", "map", "mix", (20,)),
    ("six.panel", "map", "mix", (20, 5, 1)),
    ("four.panel", "map", "mix", (20, 5, 1)),
    ("six.asm", "map", "mix", (20, 5)),
    ("six.catalog", "bam", "mix", (20,)),
    ("six.panel", "kmer", "mix", (20, 5, 1)),
    ("six.sites", "map", "alt", (20, 5)),
    ("six.panel", "map", "alt", (20, 5, 1)),
]
GQ_BINS = ((0, 9), (10, 19), (20, 29), (30, 99))


def calls_path(cases: Cases, graph: str, method: str, mix: str, depth: int) -> Path:
    return cases.work / f"{graph}.{method}.{mix}{depth}.vcf.gz"


def f1_table(cases: Cases, python: Path) -> Iterator[list[object]]:
    by_mix: dict[str, list[Path]] = {}
    for graph, method, mix, depths in RUNS:
        for depth in depths:
            source = (
                ["--bam", cases.bam()] if method == "bam" else ["--method", method, "--reads", *cases.reads(mix, depth)]
            )
            by_mix.setdefault(mix, []).append(calls_path(cases, graph, method, mix, depth))
            svweave("genotype", cases.graph(graph), *source, "-o", by_mix[mix][-1])

    def score(mix: str) -> list[str]:
        truth = [f"--truth={cases.assembly(strain)}" for strain in MIXES[mix][0]]
        command = [python, cases.data / "yardstick/score.py", "--reference", cases.reference, *truth, *by_mix[mix]]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()

    with ThreadPoolExecutor(2) as pool:
        scores = {
            found["calls"]: found["genotype"]["f1"]
            for lines in pool.map(score, by_mix)
            for found in map(json.loads, lines)
        }
    for graph, method, mix, _ in RUNS:
        yield [
            graph,
            method,
            " × ".join(MIXES[mix][0]),
            *(scores.get(calls_path(cases, graph, method, mix, depth).name, "") for depth in (20, 5, 1)),
        ]


def calibration(cases: Cases) -> Iterator[list[object]]:
    """Record by record against the strains' own columns in the catalog, so a near-duplicate allele counts as wrong."""
    for graph, catalog in (("six.sites", "six.catalog"), ("six.panel", "six.panel")):
        totals, errors = Counter[int](), Counter[int]()
        given = VcfReader(cases.catalog(catalog))
        truth = {
            row[1:6]: [each.alleles[0] for each in given.genotypes(row)]
            for row in given
            if len(row.ref) + len(row.alt) > 50
        }
        for _, _, mix, depths in (run for run in RUNS if run[:2] == (graph, "map")):
            for depth in depths:
                calls = VcfReader(calls_path(cases, graph, "map", mix, depth))
                for row in calls:
                    true = sorted(truth[row[1:6]][given.samples.index(strain)] for strain in MIXES[mix][0])
                    if min(true) >= 0 and (quality := row.sample_values("GQ")[0]) != ".":
                        totals[int(quality)] += 1
                        errors[int(quality)] += list(calls.genotypes(row)[0].alleles) != true
        counts = [
            [sum(each[quality] for quality in range(low, high + 1)) for each in (errors, totals)]
            for low, high in GQ_BINS
        ]
        yield [graph, *(f"{wrong / max(total, 1):.1%} of {total}" for wrong, total in counts)]


def panel_sizes(cases: Cases) -> Iterator[list[object]]:
    """Larger panels are mosaics of the six strains, changing strain about every 300 records."""
    lines = [line for _, line in read_lines(cases.catalog("six.panel")) if not line.startswith("##")]
    rows, random = (
        [line.split("\t") for line in lines[1:] if line.startswith(("chrIV\t", "chrXV\t"))],
        np.random.default_rng(1),
    )
    for size in (10, 100, 1000):
        strains, path = random.integers(6, size=size), cases.work / "mosaics.vcf"
        with path.open("w") as out:
            print(*lines[0].split("\t")[:9], *(f"h{number}" for number in range(size)), sep="\t", file=out)
            for row in rows:
                strains = np.where(random.random(size) < 1 / 300, random.integers(6, size=size), strains)
                print("\t".join([*row[:9], *np.array([call[0] for call in row[9:]], object)[strains]]), file=out)
        built = svweave("vcf-graph", "--reference", cases.reference, "--vcf", path, "-o", cases.work / "mosaics.g")
        called = svweave(
            "genotype", cases.work / "mosaics.g", "--reads", *cases.reads("mix", 5), "-o", cases.work / "calls.vcf.gz"
        )
        yield [size, f"{built.seconds:.1f}", f"{called.seconds:.1f}"]


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--scorer-python", type=Path, default=sys.executable, help="a Python that has Truvari")
    arguments = parser.parse_args()
    benchmark = Cases(arguments)
    print_table(["Graph", "Evidence", "Sample", "20×", "5×", "1×"], f1_table(benchmark, arguments.scorer_python))
    print_table(["Wrong calls at GQ", *(f"{low} to {high}" for low, high in GQ_BINS)], calibration(benchmark))
    print_table(["Haplotypes", "vcf-graph, seconds", "genotype, seconds"], panel_sizes(benchmark))
