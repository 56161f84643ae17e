"""SNPs, phase and joint calls: a person who is not in the panel, and a mapping population of real yeasts."""

import json
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from cases import Workspace, made, made_whole, print_table, scoring_parser, svweave
from duplicated import STRANGER_DEPTHS, person_reads, simulated_person

from svweave.formats.array_folder import seal
from svweave.genotype.evidence_folder import EVIDENCE_FOLDER

PARENTS = ("S288C", "SK1", "Y12", "YPS128", "DBVPG6044", "DBVPG6765")
MISSING = ("Y12", "DBVPG6765")


def person(space: Workspace, seed: int) -> list[list[object]]:
    folder, graph = simulated_person(space, seed)

    def row(depth: float) -> list[object]:
        reads, name = person_reads(space, folder, depth), f"{folder.name}.{depth}.phased"
        calls = space.genotype(name, graph, "reads", reads, "--small-variants", "--phase")
        (score,) = space.yardstick("score_snps.py", folder / "h.truth.vcf.gz", calls)
        return [f"{depth}×", f"{score['f1']:.4f}", f"{score['switches']:.2%}"]

    return space.each(row, STRANGER_DEPTHS)


def offspring(space: Workspace, seed: int) -> Path:
    def fill(folder: Path) -> None:
        space.yardstick("make_population.py", folder, seed, *(space.data / f"yeast/{name}.fa.gz" for name in PARENTS))
        rows = (folder / "sheet.csv").read_text().splitlines(keepends=True)
        (folder / "less.csv").write_text("".join(row for row in rows if row.partition(",")[0] not in MISSING))

    return made_whole(space.work / f"population.{seed}", fill)


def results_of(space: Workspace, folder: Path, sheet: str, *options: str) -> Path:
    words = "--input", folder / sheet, "--reference", PARENTS[0], "--skip_comparison", "--joint", *options
    return made(
        space.fresh / f"{folder.name}.{sheet}",
        lambda path: svweave("run", *words, "--outdir", path, threads=space.jobs),
    )


def population(space: Workspace, seed: int) -> Iterator[list[object]]:
    folder = offspring(space, seed)
    whole = results_of(space, folder, "sheet.csv", "--small_variants", "--phase")
    less = results_of(space, folder, "less.csv", "--small_variants", "--discover")
    files = {
        "All six, each sample alone": whole / "cohort/all.assembly.vcf.gz",
        "All six, `--joint`": whole / "cohort/joint/all.assembly.vcf.gz",
        "All six, VCF graph, alone": whole / "cohort/all.vcf.vcf.gz",
        "All six, VCF graph, `--joint`": whole / "cohort/joint/all.vcf.vcf.gz",
        "Two missing, alone": less / "cohort/all.assembly.vcf.gz",
        "Two missing, `--joint`": less / "cohort/joint/all.assembly.vcf.gz",
        "Two missing, `--joint --discover`": less / "cohort/joint/augmented.vcf.gz",
    }
    scores = space.each(lambda path: space.yardstick("score_population.py", folder, path)[0], files.values())
    for name, score in zip(files, scores, strict=True):
        snps, svs = score["snps"], score["svs"]
        shares = f"{svs['confident']:.3f}", f"{svs['confident_wrong']:.1%}"
        yield [name, f"{snps['f1']:.4f}", f"{snps['switches']:.2%}", f"{svs['f1']:.4f}", *shares]


def renamed(sources: Sequence[Path], count: int, folder: Path) -> list[Path]:
    """So many samples' evidence folders, which repeat these under other names."""
    copies = [folder / f"s{number}" for number in range(count)]
    for number, copy in enumerate(copies):
        manifest = (
            shutil.copytree(sources[number % len(sources)], copy, copy_function=os.link) / EVIDENCE_FOLDER.manifest
        )
        facts = json.loads(manifest.read_text())["facts"]
        manifest.unlink()
        seal(copy, EVIDENCE_FOLDER, {**facts, "sample": copy.name})
    return copies


def cost(space: Workspace, seed: int) -> Iterator[list[object]]:
    less = results_of(space, offspring(space, seed), "less.csv", "--small_variants", "--discover")
    for count in (60, 600):
        samples = renamed(sorted(less.glob("evidence/all.assembly/*")), count, space.fresh / str(count))
        words = less / "graphs/all.assembly", *samples, "--haplotypes", 2, "-o", space.fresh / "joint.vcf.gz"
        spent = svweave("joint", *words, threads=1)
        yield [count, f"{spent.cpu_seconds:.0f}", f"{spent.gigabytes:.2f}"]


def main() -> None:
    parser = scoring_parser(__doc__, [1], ["person", "population", "cost"])
    parser.add_argument("--genome-seed", type=int, default=3, help="of the simulated panel and person")
    arguments = parser.parse_args()
    space = Workspace(arguments)
    if "person" in arguments.only:
        print_table(["Depth", "SNP F1", "Switches"], person(space, arguments.genome_seed))
    for seed in arguments.seeds if "population" in arguments.only else ():
        header = ["Founders in the graph", "SNP F1", "Switches", "SV F1", "True loci at GQ ≥ 20", "Wrong of those"]
        print_table(header, population(space, seed))
    if "cost" in arguments.only:
        print_table(["Samples", "CPU seconds", "Peak GB"], cost(space, arguments.seeds[0]))


if __name__ == "__main__":
    main()
