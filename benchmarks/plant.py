"""Assembly graphs of a simulated, transposon-rich plant: time and memory by its size, and genotypes on them."""

from collections.abc import Iterator
from pathlib import Path

from cases import Cases, made_whole, print_table, scoring_parser, svweave, timed

LINES = 8


def plant(cases: Cases, megabases: int, seed: int, lines: int = LINES) -> Path:
    """A folder with ref.fa, L1.fa and so on, and lines.vcf.gz."""

    def fill(folder: Path) -> None:
        cases.yardstick("make_plant.py", folder / "p", megabases, seed, "--lines", lines)
        for path in folder.glob("p.*"):
            path.rename(folder / ("ref.fa" if path.name == "p.fa" else path.name.removeprefix("p.")))

    return made_whole(cases.work / f"plant{megabases}.{seed}.{lines}", fill)


def truth_of(cases: Cases, folder: Path, lines: list[str]) -> Path:
    path = cases.fresh / f"{folder.name}.{'_'.join(lines)}.vcf"
    cases.yardstick_to(path, "make_truth.py", folder / "lines.vcf.gz", *lines)
    return path


def rows(cases: Cases, sizes: list[int], seed: int, genotyped: int) -> Iterator[list[object]]:
    folders, mix20 = [plant(cases, size, seed) for size in sizes], cases.reads("mix", 20)
    peer = timed("minimap2", "-t2", "-ax", "sr", cases.reference, *mix20).seconds
    print(f"minimap2 takes {peer:.1f} s on mix20.")
    for size, folder in zip(sizes, folders, strict=True):
        graph, figures = cases.fresh / f"{folder.name}.g", ["", ""]
        cost = svweave("assembly-graph", "--reference", folder / "ref.fa", *sorted(folder.glob("L*.fa")), "-o", graph)
        if size <= genotyped:
            reads = cases.simulated(f"{folder.name}.", [folder / "L1.fa", folder / "L2.fa"], 10, seed)
            calls, truth = cases.genotype(folder.name, graph, "reads", reads), truth_of(cases, folder, ["L1", "L2"])
            (score,) = cases.yardstick("score_loci.py", "--reference", folder / "ref.fa", "--truth", truth, calls)
            figures = [score["genotype"]["f1"], "{wrong} of {loci}".format(**score["confident"])]
        yield [size, f"{cost.seconds / 60:.1f}", f"{cost.seconds / peer:.1f}", f"{cost.gigabytes:.1f}", *figures]


def new_lines(cases: Cases, seed: int) -> list[list[object]]:
    """L9 × L10 at 20× on 10 Mb, with a catalog of all twelve lines' SVs and with none."""
    folder, catalog = plant(cases, 10, seed, 12), cases.fresh / "plant.sites.vcf"
    timed("bcftools", "view", "-G", "-i", 'ID!="."', folder / "lines.vcf.gz", output=catalog)
    reads = cases.simulated(f"{folder.name}.new.", [folder / "L9.fa", folder / "L10.fa"], 20, seed)
    truth = truth_of(cases, folder, ["L9", "L10"])

    def row(name: str) -> list[object]:
        listed, evidence = (catalog, "reads") if name == "Catalog" else (None, "discover")
        graph = cases.vcf_graph(f"plant.{name}", folder / "ref.fa", listed)
        calls = cases.genotype(f"plant.{name}", graph, evidence, reads)
        (score,) = cases.yardstick("score_loci.py", "--reference", folder / "ref.fa", "--truth", truth, calls)
        return [name, score["genotype"]["f1"], "{wrong} of {loci}".format(**score["confident"])]

    return cases.each(row, ["Catalog", "Discovery"])


def main() -> None:
    parser = scoring_parser(__doc__, [1], ["graphs", "new-lines"])
    parser.add_argument("--megabases", type=int, nargs="+", default=[4, 40])
    parser.add_argument("--genotyped", type=int, default=40, help="the largest size at which two lines are genotyped")
    arguments = parser.parse_args()
    header = ["Mb", "Minutes", "÷ minimap2", "Peak GB", "F1 of L1 × L2 at 10×", "Wrong at GQ ≥ 20"]
    cases, seed = Cases(arguments), arguments.seeds[0]
    if "graphs" in arguments.only:
        print_table(header, rows(cases, arguments.megabases, seed, arguments.genotyped))
    if "new-lines" in arguments.only:
        print_table(["L9 × L10 by", "F1", "Wrong at GQ ≥ 20"], new_lines(cases, seed))


if __name__ == "__main__":
    main()
