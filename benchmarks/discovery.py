"""Genotype F1 with --discover, beside Delly and dysgu; false calls on the reference; and a cohort's second round."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from cases import MIXES, SIX, Cases, made, made_whole, print_table, scoring_parser, svweave, timed

from svweave.formats.fasta import read_fasta, write_fasta
from svweave.formats.vcf.reader import VcfReader

YEAST, HUMAN = ("four.panel", "bare", "six.panel"), ("others.panel", "digest")
PEERS = ("Delly", "dysgu")
COHORT_DEPTH = 5


class Run(NamedTuple):
    graph: str
    tool: str  # "discover", "plain", or a peer
    seed: int


class Discovery(Cases):
    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__(arguments)
        self.seeds, self._dysgu, self._chr20 = arguments.seeds, arguments.dysgu, self.data / "data/human/chr20"
        self._digest = self._chr20 / "digest.fa.gz"

    def _graph(self, name: str) -> Path:
        if name in YEAST:
            return self.graph(name)
        source = [] if name == "digest" else ["--vcf", self._chr20 / f"{name}.vcf.gz"]
        return made(
            self.fresh / f"{name}.g",
            lambda path: svweave("vcf-graph", "--reference", self._digest, *source, "-o", path),
        )

    def _reads(self, run: Run) -> list[Path]:
        if run.graph in YEAST:
            return self.reads("mix", 20, run.seed)
        return self.digest_reads(30, run.seed)

    def _peer(self, run: Run) -> Path:
        reference = self.reference if run.graph in YEAST else self._digest
        bam = self.aligned(reference, self._reads(run))

        def fill(folder: Path) -> None:
            fasta, raw = folder / "ref.fa", folder / "raw.vcf"
            write_fasta(fasta, read_fasta(reference).contigs())
            timed("samtools", "faidx", fasta)
            if run.tool == "Delly":
                timed("delly", "call", "-g", fasta, "-o", folder / "raw.bcf", bam)
                timed("bcftools", "view", folder / "raw.bcf", output=raw)
            else:
                timed(self._dysgu, "run", fasta, folder / "work", bam, output=raw)
            # The scorer takes records in the contigs' order.
            timed("bcftools", "sort", raw, output=folder / "calls.vcf")

        return made_whole(self.work / ".".join(map(str, run)), fill) / "calls.vcf"

    def calls(self, run: Run) -> tuple[Path, float]:
        """With the seconds that svweave took."""
        if run.tool in PEERS:
            return self._peer(run), 0.0
        path, flags = self.work / f"calls/{'.'.join(map(str, run))}.vcf.gz", ["--discover"] * (run.tool == "discover")
        cost = svweave("genotype", self._graph(run.graph), "--reads", *self._reads(run), *flags, "-o", path, threads=1)
        return path, cost.seconds

    def yeast_scores(self, strains: tuple[str, ...], *calls: Path) -> list[dict[str, float]]:
        truth = [f"--truth={self.assembly(strain)}" for strain in strains]
        return [each["genotype"] for each in self.yardstick("score.py", "--reference", self.reference, *truth, *calls)]

    def measure(self, run: Run) -> tuple[float, float, int, int]:
        """F1, seconds, and on chr20 the loci at GQ 20 or more and the wrong ones of those."""
        path, seconds = self.calls(run)
        if run.graph in YEAST:
            return self.yeast_scores(MIXES["mix"][0], path)[0]["f1"], seconds, 0, 0
        truth = self._chr20 / "HG002.vcf.gz"
        score = self.yardstick("score_loci.py", "--reference", self._digest, "--truth", truth, path)[0]
        return score["genotype"]["f1"], seconds, score["confident"]["loci"], score["confident"]["wrong"]


def f1(cases: Discovery, cells: list[tuple[str, str]], seeds: list[int]) -> None:
    runs = [Run(*cell, seed) for cell in cells for seed in seeds]
    results, rows = dict(zip(runs, cases.each(cases.measure, runs), strict=True)), []
    for cell in cells:
        score, seconds, loci, wrong = map(fmean, zip(*(results[Run(*cell, seed)] for seed in seeds), strict=True))
        rows.append(
            [
                *cell,
                len(seeds),
                score,
                f"{seconds:.0f}" if seconds else "",
                f"{wrong / loci:.1%} of {loci:.0f}" if loci else "",
            ]
        )
    print_table(["Graph", "Tool", "Seeds", "F1", "Seconds on one thread", "Wrong at GQ ≥ 20"], rows)


def passing(path: Path) -> int:
    calls = VcfReader(path)
    return sum(record.passes and max(calls.genotypes(record)[0].alleles) > 0 for record in calls)


def own_reference(cases: Discovery) -> Iterator[list[object]]:
    for library in ("art", "everyday"):
        reads = cases.simulated("S288C.", [cases.reference], 20, cases.seeds[0], library)
        calls = cases.genotype(f"S288C.{library}", cases.graph("bare"), "reads", reads, "--discover")
        yield [library, passing(calls)]


def cohort(cases: Discovery) -> Iterator[list[object]]:
    """The six strains as haploids on the bare reference."""

    def genotype(strain: str, graph: Path, *flags: str) -> Path:
        reads = cases.simulated(f"{strain}.", [cases.assembly(strain)], COHORT_DEPTH, cases.seeds[0])
        return cases.genotype(f"{strain}.{graph.stem}", graph, "reads", reads, "--ploidy=1", *flags)

    alone, grown = (
        cases.each(lambda strain: genotype(strain, cases.graph("bare"), "--discover"), SIX),
        cases.fresh / "grown.g",
    )
    svweave("augment", cases.graph("bare"), *alone, "-o", grown)
    for strain, first, second in zip(SIX, alone, cases.each(lambda strain: genotype(strain, grown), SIX), strict=True):
        scores = cases.yeast_scores((strain,), first, second)
        yield [strain, *(score[name] for name in ("recall", "f1") for score in scores)]


def main() -> None:
    parser = scoring_parser(__doc__, [21, 31, 41], ["f1", "peers", "own-reference", "cohort"])
    parser.add_argument("--dysgu", default="dysgu", help="the program")
    arguments = parser.parse_args()
    cases = Discovery(arguments)
    if "f1" in arguments.only:
        cells = [(graph, "discover") for graph in YEAST + HUMAN]
        f1(cases, sorted(cells + [(graph, "plain") for graph, _ in cells if "panel" in graph]), cases.seeds)
    if "peers" in arguments.only:
        f1(cases, [(graph, peer) for graph in ("bare", "digest") for peer in PEERS], cases.seeds[:1])
    if "own-reference" in arguments.only:
        print_table(["Library", "PASS calls on S288C's own reads"], own_reference(cases))
    if "cohort" in arguments.only:
        print_table(["Strain", "Recall alone", "In the cohort", "F1 alone", "In the cohort"], cohort(cases))


if __name__ == "__main__":
    main()
