"""Real reads: against references that were edited to hold known SVs, and at the few real SVs that have a truth."""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from cases import Workspace, made, print_table, scoring_parser, timed

SETS = ("hg002_chr1", "na12878_chr20", "pao1")
COLUMNS = {
    "records": "Records",
    "right": "Right",
    "confident": "PASS and GQ ≥ 20",
    "found_f1": "Discovery's F1",
    "found_confident": "True SVs found with GQ ≥ 20",
    "confident_wrong": "Confident errors",
}
# Folders and people
REAL_SVS = {
    "CEPH": list(product(("human/ceph/a", "human/ceph/b"), ("NA12878", "NA12889", "NA12890"))),
    "HG002's tandem repeats": [("real/hg002_repeats", "HG002")],
}
COUNTS = ("records", "right", "confident", "confident_wrong")


def edited(space: Workspace, seeds: list[int]) -> list[list[object]]:
    def row(name: str) -> list[object]:
        command = Path(sys.executable).with_name("svweave")
        (score,) = space.yardstick("run_edited.py", command, space.data / "real" / name, *seeds)
        return [name, *(score[key] for key in COLUMNS)]

    return space.each(row, SETS)


def real_svs(space: Workspace) -> Iterator[list[object]]:
    def score(job: tuple[str, tuple[str, str]]) -> dict[str, int]:
        evidence, (place, person) = job
        folder, name = space.data / place, Path(place).name
        truth, sites = folder / "truth.vcf", folder / "sites.vcf"
        if not sites.exists():
            sites = made(space.fresh / f"{name}.vcf", lambda path: timed("cut", "-f1-8", truth, output=path))
        graph = space.vcf_graph(name, folder / "ref.fa.gz", sites)
        options = ["--sample", person, *["--contig-ploidy", "chrX=1"] * ((name, person) == ("a", "NA12889"))]
        calls = space.genotype(f"{name}.{person}.{evidence}", graph, evidence, [folder / f"{person}.bam"], *options)
        (found,) = space.yardstick("score_records.py", truth, calls)
        return {key: found[key] for key in COUNTS}

    for (title, samples), evidence in product(REAL_SVS.items(), ("reads", "bam")):
        total = sum(map(Counter, space.each(score, product([evidence], samples))), Counter[str]())
        yield [title, f"`--{evidence}`", *(total[key] for key in COUNTS)]


def main() -> None:
    arguments = scoring_parser(__doc__, [1, 2, 3, 4, 5], ["edited", "real-svs"]).parse_args()
    space = Workspace(arguments)
    if "edited" in arguments.only:
        print_table(["Reads", *COLUMNS.values()], edited(space, arguments.seeds))
    if "real-svs" in arguments.only:
        print_table(["Real SVs", "By", "Genotypes", "Right", "PASS and GQ ≥ 20", "Confident errors"], real_svs(space))


if __name__ == "__main__":
    main()
