"""HG002's haplotypes on the chr20 digest, scored by locus; and reads of a graph's own reference, which has no SV."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from cases import EVIDENCE, YARDSTICK, Workspace, made, made_whole, print_table, scoring_parser, svweave, timed

from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import write_fasta
from svweave.formats.streams import read_lines
from svweave.formats.vcf.reader import VcfReader
from svweave.graph.store import GRAPH_FOLDER, load_reference

CATALOGS = ("all.sites", "others.panel")
# The genotyper was developed on the digest up to here.
HELD_OUT_FROM = 3_700_000
PARTS = {"Whole digest": 0, "Beyond 3.7 Mb": HELD_OUT_FROM}
VG = {"vg": "vg", "vg.filtered": "vg, with its filtered calls"}


class Run(NamedTuple):
    catalog: str
    method: str
    seed: int


class Human(Workspace):
    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__(arguments)
        self.folder, self.depth, self._vg = self.data / "human/chr20", arguments.depth, arguments.vg
        self.reference, self.seeds = self.folder / "digest.fa.gz", arguments.seeds
        # bwa and vg take minutes for each set of reads, and get only the first.
        self.runs = [Run(catalog, "reads", seed) for catalog in CATALOGS for seed in self.seeds]
        self.runs += [Run(catalog, "discover", seed) for catalog in ("others.panel", "none") for seed in self.seeds]
        self.runs.append(Run("all.sites", "bam", self.seeds[0]))
        self.runs += [Run(catalog, method, self.seeds[0]) for method in VG for catalog in CATALOGS if self._vg]

    def graph(self, catalog: str) -> Path:
        return self.vcf_graph(catalog, self.reference, None if catalog == "none" else self.folder / f"{catalog}.vcf.gz")

    def inputs(self, run: Run) -> list[Path]:
        reads = self.digest_reads(self.depth, run.seed)
        return [self.aligned(self.reference, reads)] if run.method == "bam" else reads

    def reference_reads(self) -> list[Path]:
        return self.simulated("digest", [self.reference], self.depth, self.seeds[0])

    def _calls(self, run: Run) -> Path:
        name, files = f"{run.catalog}.hg{self.depth}.{run.seed}", self.inputs(run)
        if run.method not in VG:
            return self.genotype(f"{name}.{run.method}", self.graph(run.catalog), run.method, files)
        script, catalog = YARDSTICK / "run_vg.sh", self.folder / f"{run.catalog}.vcf.gz"
        folder = made_whole(
            self.work / f"{name}.vg",
            lambda draft: timed("env", "THREADS=1", script, self._vg, self.reference, catalog, *files, draft / "v.vcf"),
        )
        return folder / "v.vcf"

    def _beyond(self, vcf: Path, start: int) -> Path:
        def write(path: Path) -> None:
            lines = (line for _, line in read_lines(vcf))
            kept = (line for line in lines if line.startswith("#") or int(line.split("\t", 2)[1]) > start)
            path.write_text("".join(f"{line}\n" for line in kept))

        return made(self.fresh / f"{vcf.parent.name}.{vcf.name}.{start}.vcf", write) if start else vcf

    def score(self, run: Run) -> dict[str, dict[str, Any]]:
        calls, options = self._calls(run), ["--keep-filtered"] * (run.method == "vg.filtered")
        return {
            part: self.yardstick(
                "score_loci.py",
                f"--reference={self.reference}",
                f"--truth={self._beyond(self.folder / 'HG002.vcf.gz', start)}",
                *options,
                self._beyond(calls, start),
            )[0]
            for part, start in PARTS.items()
        }


def print_loci(cases: Human) -> None:
    scores = dict(zip(cases.runs, cases.each(cases.score, cases.runs), strict=True))

    def rows(part: str) -> Iterator[list[object]]:
        for catalog, method in sorted(dict.fromkeys(run[:2] for run in scores), key=lambda row: row[0]):
            own = [score[part] for run, score in scores.items() if run[:2] == (catalog, method)]
            loci, wrong = (fmean(score["confident"][key] for score in own) for key in ("loci", "wrong"))
            f1s = (fmean(score[key]["f1"] for score in own) for key in ("genotype", "tandem", "other"))
            doubted = f"{wrong:.1f} ({wrong / max(loci, 1):.1%})"
            yield [catalog, (EVIDENCE | VG)[method], len(own), *f1s, f"{loci:.0f}", doubted]

    for part in PARTS:
        header = [part, "Evidence", "Seeds", "F1", "In repeats", "Elsewhere", "Loci at GQ ≥ 20", "Wrong"]
        print_table(header, rows(part))


def own_reference(cases: Human) -> list[list[object]]:
    def check(name: str) -> list[object]:
        if name == "C4":
            graph, genome = cases.fresh / "C4.g", cases.fresh / "C4.fa"
            svweave("import-gfa", cases.data / "human/C4.gfa.gz", "--reference", "grch38", "-o", graph, threads=1)
            write_fasta(genome, load_reference(ArrayFolder(graph, GRAPH_FOLDER)).contigs())
            reads = cases.simulated("C4.", [genome], cases.depth, cases.seeds[0])
        else:
            graph, reads = cases.graph(name), cases.reference_reads()
        path = cases.genotype(f"{name}.own_reference", graph, "reads", reads)
        depth = next(line.partition("=")[2] for _, line in read_lines(path) if line.startswith("##svweave_depth="))
        calls = VcfReader(path)
        is_false = [record.passes and max(calls.genotypes(record)[0].alleles) > 0 for record in calls]
        return [name, len(is_false), sum(is_false), cases.depth, depth]

    return cases.each(check, ["all.sites", "C4"])


def main() -> None:
    parser = scoring_parser(__doc__, [21, 31], ["loci", "own-reference"])
    parser.add_argument("--depth", type=int, default=30)
    parser.add_argument("--vg", type=Path, help="vg 1.30, to run beside svweave; its calls are reused")
    arguments = parser.parse_args()
    cases = Human(arguments)
    if arguments.prepare:
        cases.each(cases.inputs, cases.runs)
        cases.reference_reads()
        return
    if "loci" in arguments.only:
        print_loci(cases)
    if "own-reference" in arguments.only:
        header = ["Reads of the reference of", "Records", "Non-reference PASS calls", "Depth", "Estimated"]
        print_table(header, own_reference(cases))


if __name__ == "__main__":
    main()
