"""People left out of real graphs of RHD and C4, and k-mers against mapping for a person who is not in the panel."""

import csv
from collections.abc import Iterator
from pathlib import Path

from cases import EVIDENCE, METHODS, Workspace, made, made_whole, print_table, scoring_parser, svweave

from svweave.formats.fasta import read_fasta

# The graph that people are left out of, its reference, and how many of the others stay
LOCI = {
    "rhd": ("loci/RHD.gfa.gz", "GRCh38", 1000),
    "c4": ("loci/C4.466.gfa.gz", "GRCh38", 20),
    "pggb": ("C4.gfa.gz", "grch38", 1000),
}
GRAPHS = {
    ("rhd", "gfa"): "RHD, Minigraph-Cactus",
    ("c4", "assembly"): "C4, assembly graph",
    ("c4", "vcf"): "C4, VCF graph",
    ("pggb", "gfa"): "C4, PGGB",
}
RUNS = [
    *((evidence, "clean", 30) for evidence in METHODS),
    ("reads", "everyday", 30),
    ("reads", "clean", 5),
]
STRANGER_DEPTHS = (0.5, 2, 10)
# On each reference: the genes' starts, their length, the end of their first part and the start of their second, and
# the length of one copy with its flanks. C4's two parts leave out its retrovirus.
GENES = {
    "rhd": ([215_400], 57_900, (25_000, 25_001), 69_500),
    "c4": ([32_687, 65_425], 20_624, (2_500, 9_600), 30_000),
    "pggb": ([10_011, 42_749], 20_624, (2_500, 9_600), 30_000),
}


def left_out(space: Workspace, locus: str, seed: int) -> Path:
    gfa, reference, kept = LOCI[locus]
    words = space.data / "human" / gfa, reference, seed, "--keep", kept

    def fill(folder: Path) -> None:
        space.yardstick("make_left_out.py", folder, *words)
        (folder / f"{locus}{seed}.fa").write_bytes((folder / "ref.fa").read_bytes())  # a name of its own, for bwa

    return made_whole(space.work / f"{locus}.{seed}", fill)


def graph_of(space: Workspace, locus: str, kind: str, folder: Path) -> Path:
    def build(path: Path) -> None:
        panel = "--reference", folder / "ref.fa", *sorted(folder.glob("panel/*.fa"))
        if kind == "gfa":
            svweave("import-gfa", folder / "graph.gfa", "--reference", LOCI[locus][1], "-o", path)
        elif kind == "assembly":
            svweave("assembly-graph", *panel, "-o", path)
        else:
            svweave("catalog", *panel, "-o", path.with_suffix(".vcf"))
            svweave("vcf-graph", *panel[:2], "--vcf", path.with_suffix(".vcf"), "-o", path)

    return made(space.fresh / f"{folder.name}.{kind}.g", build)


def people_calls(space: Workspace, locus: str, kind: str, seed: int, run: tuple[str, str, int]) -> dict[str, Path]:
    folder, (evidence, library, depth) = left_out(space, locus, seed), run
    graph = graph_of(space, locus, kind, folder)

    def genotype(person: str) -> Path:
        haplotypes = sorted(folder.glob(f"left/{person}_?.fa"))
        reads = space.simulated(f"{folder.name}.{person}.", haplotypes, depth, seed, library)
        files = [space.aligned(folder / f"{locus}{seed}.fa", reads)] if evidence == "bam" else reads
        name = f"{person}.{graph.name}.{evidence}.{library}{depth}"
        return space.genotype(name, graph, evidence, files, "--sample", person)

    people = [path.name.removesuffix("_1.fa") for path in sorted(folder.glob("left/*_1.fa"))]
    return dict(zip(people, space.each(genotype, people), strict=True))


def copies_right(space: Workspace, locus: str, kind: str, seed: int) -> int:
    """The people whose genes' copies, in the cohort's table, add up to what their haplotypes' lengths show."""
    folder, calls = left_out(space, locus, seed), people_calls(space, locus, kind, seed, RUNS[0])
    (starts, length, (end, start), unit), bed = GENES[locus], space.fresh / "genes.bed"
    parts = f"2\t{end},{length - start}\t0,{start}"
    bed.write_text(
        "".join(f"locus\t{at}\t{at + length}\tg{at}\t0\t+\t{at}\t{at + length}\t0\t{parts}\n" for at in starts)
    )
    files = "--reference", folder / "ref.fa", "--annotation", bed, "--biallelic", space.fresh / "rows.vcf"
    svweave("cohort", *calls.values(), *files, "-o", space.fresh / "people.vcf")
    rows = list(csv.DictReader((space.fresh / "rows.gene_copies.tsv").read_text().splitlines(), delimiter="\t"))
    usual = len(read_fasta(folder / "ref.fa"))
    return sum(
        sum(int(row[person]) - 2 for row in rows)
        == sum(round((len(read_fasta(path)) - usual) / unit) for path in folder.glob(f"left/{person}_?.fa"))
        for person in calls
    )


def people_right(space: Workspace, locus: str, kind: str, seed: int, run: tuple[str, str, int]) -> str:
    folder, calls = left_out(space, locus, seed), people_calls(space, locus, kind, seed, run).values()
    return "{right} / {confident} / {confident_wrong}".format(**space.yardstick("score_left_out.py", folder, *calls)[0])


def simulated_person(space: Workspace, seed: int, megabases: int = 20) -> tuple[Path, Path]:
    """The folder of the genome, and its graph."""
    folder = made_whole(
        space.work / f"stranger{megabases}.{seed}",
        lambda own: space.yardstick("make_human.py", own / "h", megabases, seed),
    )
    return folder, space.vcf_graph(folder.name, folder / "h.fa", folder / "h.panel.vcf.gz")


def person_reads(space: Workspace, folder: Path, depth: float) -> list[Path]:
    return space.simulated(f"{folder.name}.", sorted(folder.glob("h.hap?.fa")), depth, 1, "clean")


def stranger(space: Workspace, seed: int) -> Iterator[list[object]]:
    folder, graph = simulated_person(space, seed)
    for depth in STRANGER_DEPTHS:
        reads = person_reads(space, folder, depth)
        calls = [space.genotype(f"{folder.name}.{depth}.{each}", graph, each, reads) for each in ("reads", "kmer")]
        scores = space.yardstick(
            "score_loci.py", "--reference", folder / "h.fa", "--truth", folder / "h.truth.vcf.gz", *calls
        )
        sure = ["{wrong} of {loci}".format(**each["confident"]) for each in scores]
        yield [f"{depth}×", *(each["genotype"]["f1"] for each in scores), *sure]


def main() -> None:
    parser = scoring_parser(__doc__, [1], ["loci", "genes", "stranger"])
    parser.add_argument("--genome-seed", type=int, default=3, help="of the simulated panel and person")
    arguments = parser.parse_args()
    space = Workspace(arguments)
    for seed in arguments.seeds if "loci" in arguments.only else ():
        header = [f"Seed {seed}: right / confident / both wrong and confident"]
        header += [f"{EVIDENCE[evidence]}, {library}, {depth}×" for evidence, library, depth in RUNS]
        rows = ([name, *(people_right(space, *graph, seed, run) for run in RUNS)] for graph, name in GRAPHS.items())
        print_table(header, rows)
    for seed in arguments.seeds if "genes" in arguments.only else ():
        counted = ([name, copies_right(space, *graph, seed)] for graph, name in GRAPHS.items())
        print_table([f"Seed {seed}", "People with the right copies in the table of genes"], counted)
    if "stranger" in arguments.only:
        header = ["Depth", "F1, reads", "F1, k-mers", "Wrong at GQ ≥ 20, reads", "K-mers"]
        print_table(header, stranger(space, arguments.genome_seed))


if __name__ == "__main__":
    main()
