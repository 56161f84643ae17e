"""Memory and time on human-like genomes of growing size, and on pangenomes as GFA."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cases import Cases, Cost, made, made_whole, print_table, scoring_parser, svweave
from placed_reads import write_reads

from svweave.construct.gfa_graph import export_gfa
from svweave.construct.vcf_graph import build_vcf_graph
from svweave.construct.vcf_variants import read_variants
from svweave.formats.fasta import read_fasta
from svweave.formats.graphs.gfa import write_gfa
from svweave.formats.graphs.path_names import PathName
from svweave.graph.topology import Walks

Row = tuple[object, ...]
STEPS = ("vcf-graph", "reads", "kmer-index", "kmer", "bam")


def figures(cost: Cost) -> tuple[str, str]:
    return f"{cost.cpu_seconds / 60:.1f}", f"{cost.gigabytes:.2f}"


class Human:
    def __init__(self, cases: Cases, megabases: int, threads: int) -> None:
        self.megabases, self._cases, self._threads = megabases, cases, threads
        folder = made_whole(
            cases.work / f"human{megabases}", lambda draft: cases.yardstick("make_human.py", draft / "h", megabases, 1)
        )
        self.reference, self.panel = folder / "h.fa", folder / "h.panel.vcf.gz"
        self._haplotypes = [folder / f"h.hap{number}.fa" for number in (1, 2)]
        self.graph, self._kmers = folder.with_suffix(".g"), folder.with_suffix(".k")

    def reads(self, depth: int) -> Path:
        """Beyond 3×, those reads are repeated."""

        def fill(folder: Path) -> None:
            if depth <= 3:
                write_reads(folder, self.reference, self._haplotypes, depth, has_bam=depth == 1)
                return
            for path in self.reads(3).iterdir():
                with (folder / path.name).open("wb") as out:
                    out.writelines([path.read_bytes()] * (depth // 3))

        return made_whole(self._cases.work / f"human{self.megabases}.reads{depth}", fill)

    def run(self, step: str, depth: int = 1) -> Cost:
        """A step that is run alone takes the graph and the k-mers that an earlier run left."""
        words: list[object] = ["kmer-index", self.graph, "-o", self._kmers]
        if step == "vcf-graph":
            words = ["vcf-graph", "--reference", self.reference, "--vcf", self.panel, "-o", self.graph]
        elif step != "kmer-index":
            folder, calls = self.reads(depth), self._cases.work / f"calls/human{self.megabases}.{step}{depth}.vcf.gz"
            words = ["--bam", folder / "r.bam"] if step == "bam" else ["--reads", *sorted(folder.glob("r_?.fq.gz"))]
            words += ["--method", "kmer", "--kmer-index", self._kmers] if step == "kmer" else []
            words = ["genotype", self.graph, *words, "-o", calls]
        return svweave(*words, threads=self._threads)

    def write_gfa(self, path: Path) -> None:
        """The panel's graph, with a W line for each haplotype on each contig."""
        reference = read_fasta(self.reference)
        found = read_variants([self.panel], reference)
        graph, haplotypes = build_vcf_graph(reference, "ref", found.variants, found.variants.panel.width)
        walks, names = graph.paths.each() + haplotypes.each(), list(graph.path_names)
        for number, sample in enumerate(found.panel_names):
            names += [PathName(sample, number % 2 + 1, contig) for contig in reference.names]
        write_gfa(path, export_gfa(replace(graph, paths=Walks.of(walks), path_names=names)), "1.1")


def by_size(cases: Cases, arguments: argparse.Namespace) -> Iterator[Row]:
    for human in (Human(cases, megabases, arguments.threads) for megabases in arguments.megabases):
        for step in arguments.steps:
            yield human.megabases, step, *figures(human.run(step))
            if step == "vcf-graph":
                size = sum(path.stat().st_size for path in human.graph.iterdir())
                yield human.megabases, "its folder", "", f"{size / 1e9:.2f}"


def by_depth(cases: Cases, arguments: argparse.Namespace) -> Iterator[Row]:
    human = Human(cases, 200, arguments.threads)
    made(human.graph, lambda _: human.run("vcf-graph"))
    for depth in (3, 30):
        yield 200, f"reads at {depth}×", *figures(human.run("reads", depth))


def from_gfa(cases: Cases, arguments: argparse.Namespace) -> Iterator[Row]:
    for megabases in (10, 40):
        gfa = made(cases.work / f"human{megabases}.gfa", Human(cases, megabases, arguments.threads).write_gfa)
        cost = svweave("import-gfa", gfa, "--reference", "ref", "-o", cases.fresh / "gfa.g")
        yield megabases, f"import-gfa, {gfa.stat().st_size / 1e9:.2f} GB", *figures(cost)


if __name__ == "__main__":
    sections = {"size": by_size, "depth": by_depth, "gfa": from_gfa}
    parser = scoring_parser(__doc__, [1], list(sections))
    parser.add_argument("--megabases", type=int, nargs="+", default=[20, 200, 3100])
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=STEPS)
    parser.add_argument("--threads", type=int, default=2)
    given = parser.parse_args()
    benchmark = Cases(given)
    print_table(
        ["Mb", "Step", "CPU minutes", "GB"], (row for name in given.only for row in sections[name](benchmark, given))
    )
