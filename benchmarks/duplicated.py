"""People left out of real graphs of RHD and C4, and k-mers against mapping for a person who is not in the panel."""

from collections.abc import Iterator
from pathlib import Path

from cases import EVIDENCE, METHODS, Workspace, made, made_whole, print_table, scoring_parser, svweave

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


def people_right(space: Workspace, locus: str, kind: str, seed: int, run: tuple[str, str, int]) -> str:
    folder, (evidence, library, depth) = left_out(space, locus, seed), run
    graph = graph_of(space, locus, kind, folder)

    def genotype(person: str) -> Path:
        haplotypes = sorted(folder.glob(f"left/{person}_?.fa"))
        reads = space.simulated(f"{folder.name}.{person}.", haplotypes, depth, seed, library)
        files = [space.aligned(folder / f"{locus}{seed}.fa", reads)] if evidence == "bam" else reads
        return space.genotype(f"{person}.{graph.name}.{evidence}.{library}{depth}", graph, evidence, files)

    calls = space.each(genotype, [path.name.removesuffix("_1.fa") for path in sorted(folder.glob("left/*_1.fa"))])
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
    parser = scoring_parser(__doc__, [1], ["loci", "stranger"])
    parser.add_argument("--genome-seed", type=int, default=3, help="of the simulated panel and person")
    arguments = parser.parse_args()
    space = Workspace(arguments)
    for seed in arguments.seeds if "loci" in arguments.only else ():
        header = [f"Seed {seed}: right / confident / both wrong and confident"]
        header += [f"{EVIDENCE[evidence]}, {library}, {depth}×" for evidence, library, depth in RUNS]
        rows = ([name, *(people_right(space, *graph, seed, run) for run in RUNS)] for graph, name in GRAPHS.items())
        print_table(header, rows)
    if "stranger" in arguments.only:
        header = ["Depth", "F1, reads", "F1, k-mers", "Wrong at GQ ≥ 20, reads", "K-mers"]
        print_table(header, stranger(space, arguments.genome_seed))


if __name__ == "__main__":
    main()
