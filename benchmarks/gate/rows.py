"""The gate's rows. Each genotypes fixed reads, and has every call judged."""

import json
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from cases import SIX, made
from verdicts import Verdict, by_genome, by_length, by_loci, by_phase, by_records, by_snps

from gate.inputs import Inputs
from svweave.commands import main

MIX = ("SK1", "Y12")
FOUR = tuple(strain for strain in SIX if strain not in MIX)
# Edited references share their reads, so only this many are worth their time.
EDITED_SEEDS = (11, 12, 13)
LEFT_OUT = 4


class Judged(NamedTuple):
    verdicts: list[Verdict]
    right: int | None = None  # where another measure than the verdicts counts them


class Bench:
    """Runs svweave in this process. A graph is built once, by whichever row first wants it."""

    def __init__(self, inputs: Inputs, graphs: Path, calls: Path, row: str) -> None:
        self.inputs, self._graphs, self._calls, self._row = inputs, graphs, calls, row

    def svweave(self, *words: object) -> None:
        if main([*map(str, words), "--quiet", "--threads", "1"]):
            raise RuntimeError(f"svweave {words[0]} failed in the row {self._row}")

    def built(self, name: str, *words: object) -> Path:
        return made(self._graphs / name, lambda path: self.svweave(*words, "-o", path))

    def vcf_graph(self, reference: Path, catalog: Path | None = None) -> Path:
        name = ".".join(f"{path.parent.name}.{path.name}" for path in filter(None, (reference, catalog)))
        return self.built(name, "vcf-graph", "--reference", reference, *(["--vcf", catalog] if catalog else []))

    def output(self, ending: str) -> Path:
        return self._calls / f"{self._row}.{ending}"

    def genotype(self, graph: Path, reads: Sequence[Path], *options: object, part: str = "") -> Path:
        calls = self.output(f"{part}.vcf".lstrip("."))
        if "kmer" in options:
            options += ("--kmer-index", self.built(f"{graph.name}.kmers", "kmer-index", graph))
        self.svweave(
            "genotype", graph, "--bam" if reads[0].suffix == ".bam" else "--reads", *reads, *options, "-o", calls
        )
        return calls


Row = Callable[[Bench], Judged]


def _prefixed(part: object, verdicts: list[Verdict]) -> list[Verdict]:
    return [each._replace(place=f"{part} {each.place}") for each in verdicts]


def edited(name: str, discovers: bool = False) -> Row:
    def row(bench: Bench) -> Judged:
        source, verdicts = bench.inputs.data / "real" / name, []
        reads = sorted(source.glob("reads_?.fq.gz"))
        for seed in EDITED_SEEDS:
            folder = bench.inputs.simulated(f"{name}.{seed}", "make_edited.py", source, seed)
            graph = bench.vcf_graph(folder / "s.fa", None if discovers else folder / "s.sites.vcf")
            calls = bench.genotype(graph, reads, *["--discover"] * discovers, part=str(seed))
            truth = folder / "s.truth.vcf"
            found = by_loci(truth, calls, folder / "s.bed") if discovers else by_records(truth, calls)
            verdicts += _prefixed(seed, found)
        return Judged(verdicts)

    return row


def real_yeast(catalog: str, truth: str) -> Row:
    """S288C's reads at 1.5×, on SK1."""

    def row(bench: Bench) -> Judged:
        inputs = bench.inputs
        folder = inputs.catalogs("SK1", ["S288C", *(strain for strain in SIX if strain != "SK1")])
        reads = sorted(inputs.data.glob("real/yeast_chip/reads_?.fq.gz"))
        calls = bench.genotype(bench.vcf_graph(inputs.yeast("SK1"), folder / catalog), reads, "--ploidy", 1)
        return Judged(by_records(inputs.mixed(folder / truth, ["S288C"]), calls))

    return row


def real_svs(bench: Bench) -> Judged:
    verdicts = []
    for part in "ab":
        folder = bench.inputs.data / "human/ceph" / part
        graph = bench.vcf_graph(folder / "ref.fa.gz", folder / "sites.vcf")
        for person in ("NA12878", "NA12889", "NA12890"):
            options = ["--sample", person, *["--contig-ploidy", "chrX=1"] * ((part, person) == ("a", "NA12889"))]
            calls = bench.genotype(graph, [folder / f"{person}.bam"], *options, part=part + person)
            verdicts += _prefixed(person, by_records(folder / "truth.vcf", calls, person))
    return Judged(verdicts)


def tandem_repeats(catalog: str, *options: str, is_aligned: bool = False) -> Row:
    def row(bench: Bench) -> Judged:
        folder = bench.inputs.digest()
        reads = bench.inputs.reads([folder / "hap1.fa", folder / "hap2.fa"], 30)
        reads = [bench.inputs.bam(folder / "ref.fa", reads)] if is_aligned else reads
        calls = bench.genotype(bench.vcf_graph(folder / "ref.fa", folder / catalog), reads, *options)
        return Judged(by_loci(folder / "HG002.vcf", calls))

    return row


def imprecise(*options: str) -> Row:
    def row(bench: Bench) -> Judged:
        reference = bench.inputs.digest() / "ref.fa"
        folder = bench.inputs.simulated("planted", "make_planted.py", reference, 100, 3)
        reads = bench.inputs.reads([folder / "s.hap1.fa", folder / "s.hap2.fa"], 20, "everyday")
        calls = bench.genotype(bench.vcf_graph(reference, folder / "s.sites.vcf"), reads, *options)
        return Judged(by_records(folder / "s.truth.vcf", calls))

    return row


def duplicated(gfa: str, builder: str) -> Row:
    def row(bench: Bench) -> Judged:
        words = bench.inputs.data / "human/loci" / gfa, "GRCh38", 2, "--leave", LEFT_OUT, "--keep", 10
        folder = bench.inputs.simulated(gfa, "make_left_out.py", *words) / "s"
        source: list[object] = ["--reference", folder / "ref.fa", *sorted(folder.glob("panel/*.fa"))]
        source = [folder / "graph.gfa", "--reference", "GRCh38"] if builder == "import-gfa" else source
        graph, verdicts = bench.built(gfa, builder, *source), []
        for person in sorted({path.name.partition("_")[0] for path in folder.glob("left/*.fa")}):
            reads = bench.inputs.reads(sorted(folder.glob(f"left/{person}_?.fa")), 15)
            verdicts.append(by_length(folder, person, bench.genotype(graph, reads, part=person)))
        return Judged(verdicts)

    return row


def yeast(catalog: str, depth: float, *options: str, strains: Sequence[str] = SIX) -> Row:
    """SK1 × Y12"""

    def row(bench: Bench) -> Judged:
        inputs = bench.inputs
        folder, reads = inputs.catalogs("S288C", strains), inputs.reads(list(map(inputs.yeast, MIX)), depth)
        calls = bench.genotype(bench.vcf_graph(inputs.yeast("S288C"), folder / catalog), reads, *options)
        if strains == FOUR or "--discover" in options:
            return Judged(by_loci(inputs.variants("S288C", MIX), calls))
        truth = folder / (catalog if "panel" in catalog else "c.catalog.vcf.gz")
        return Judged(by_records(inputs.mixed(truth, MIX), calls))

    return row


def assembly_graph(strains: Sequence[str]) -> Row:
    """SK1. Its right calls are the places that its genome mends, less those that it spoils.

    An SV in a tandem repeat spells the sample's length only together with the short indels around it.
    """

    def row(bench: Bench) -> Judged:
        inputs = bench.inputs
        reference, truth = inputs.yeast("S288C"), inputs.yeast("SK1")
        graph = bench.built(".".join(strains), "assembly-graph", "--reference", reference, *map(inputs.yeast, strains))
        calls = bench.genotype(graph, inputs.reads([truth], 10), "--ploidy", 1, "--small-variants")
        score = json.loads(inputs.yardstick("score_genome.py", "--reference", reference, "--truth", truth, calls))
        return Judged(by_genome(reference, truth, calls), score["mended"] - score["spoiled"])

    return row


def stranger(depth: float, *options: str, judge: Callable[[Path, Path], list[Verdict]] = by_loci) -> Row:
    """A simulated person who is not in the panel"""

    def row(bench: Bench) -> Judged:
        folder = bench.inputs.simulated("human", "make_human.py", 6, 7)
        reads = bench.inputs.reads([folder / "s.hap1.fa", folder / "s.hap2.fa"], depth)
        calls = bench.genotype(bench.vcf_graph(folder / "s.fa", folder / "s.panel.vcf.gz"), reads, *options)
        return Judged(judge(folder / "s.truth.vcf.gz", calls))

    return row


def tetraploid(bench: Bench) -> Judged:
    folder, lines = bench.inputs.simulated("plant", "make_plant.py", 2, 7, "--lines", 8), ("L1", "L2", "L7", "L8")
    reads = bench.inputs.reads([folder / f"s.{line}.fa" for line in lines], 20)
    graph = bench.vcf_graph(folder / "s.fa", bench.inputs.panel_of(folder / "s.lines.vcf.gz", 6))
    calls = bench.genotype(graph, reads, "--ploidy", 4)
    return Judged(by_records(bench.inputs.mixed(folder / "s.lines.vcf.gz", lines), calls))


def joint(bench: Bench) -> Judged:
    """Every cross of six inbred lines at 2×, with a panel of four of them. Three crosses are judged."""
    folder = bench.inputs.simulated("lines", "make_plant.py", 1, 9, "--lines", 6)
    lines = folder / "s.lines.vcf.gz"
    graph, calls = bench.vcf_graph(folder / "s.fa", bench.inputs.panel_of(lines, 4)), bench.output("vcf")
    crosses = {"".join(pair): pair for pair in combinations([f"L{number}" for number in range(1, 7)], 2)}
    for name, pair in crosses.items():
        reads = bench.inputs.reads([folder / f"s.{line}.fa" for line in pair], 2)
        bench.genotype(graph, reads, "--sample", name, "--evidence", bench.output(name), part=name)
    bench.svweave("joint", graph, *map(bench.output, crosses), "-o", calls)
    judged = ((name, bench.inputs.mixed(lines, crosses[name])) for name in ("L1L2", "L3L5", "L5L6"))
    return Judged([each for name, truth in judged for each in _prefixed(name, by_snps(truth, calls, name))])


# The slowest come first, so that two processes end together.
WITH_DATA: dict[str, Row] = {
    "repeats.discover": tandem_repeats("others.panel.vcf", "--discover"),
    "yeast.panel.20x": yeast("c.panel.vcf.gz", 20),
    "repeats.catalog": tandem_repeats("all.sites.vcf"),
    "yeast.panel.discover": yeast("c.panel.vcf.gz", 20, "--discover"),
    "repeats.bam": tandem_repeats("all.sites.vcf", is_aligned=True),
    "assembly.left_out": assembly_graph(FOUR),
    "assembly.in_graph": assembly_graph(("SK1", "Y12", "YPS128")),
    "real.human.discover": edited("hg002_chr1", discovers=True),
    "real.human": edited("hg002_chr1"),
    "real.bacterium": edited("pao1"),
    "real.yeast.panel": real_yeast("c.panel.vcf.gz", "c.panel.vcf.gz"),
    "real.yeast.catalog": real_yeast("sites.vcf", "c.catalog.vcf.gz"),
    "real.svs": real_svs,
    "duplicated.c4": duplicated("C4.466.gfa.gz", "assembly-graph"),
    "duplicated.rhd": duplicated("RHD.gfa.gz", "import-gfa"),
    "imprecise": imprecise(),
    "imprecise.kmer": imprecise("--method", "kmer"),
    "repeats.kmer": tandem_repeats("others.panel.vcf", "--method", "kmer"),
    "yeast.stranger.5x": yeast("c.panel.vcf.gz", 5, strains=FOUR),
    "yeast.panel.1x": yeast("c.panel.vcf.gz", 1),
    "yeast.panel.1x.kmer": yeast("c.panel.vcf.gz", 1, "--method", "kmer"),
    "yeast.catalog.20x": yeast("sites.vcf", 20),
    "yeast.catalog.5x": yeast("sites.vcf", 5),
    "yeast.symbolic.5x": yeast("symbolic.vcf", 5),
}
SIMULATED: dict[str, Row] = {
    "crosses.joint": joint,
    "person.1x": stranger(1),
    "person.1x.snps": stranger(1, "--small-variants", judge=by_snps),
    "person.5x.phase": stranger(5, "--small-variants", "--phase", judge=by_phase),
    "tetraploid": tetraploid,
    "person.5x.kmer": stranger(5, "--method", "kmer"),
}
