"""Dosages of polyploids and the allele fractions of a pool: a simulated plant, and a mix of four real yeasts."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from cases import Cases, print_table, scoring_parser, timed
from plant import LINES, plant

from svweave.formats.vcf.reader import VcfReader
from svweave.formats.vcf.writer import write_vcf

PLANTS = {"Tetraploid": (1, 2, 9, 10), "Hexaploid": (1, 2, 3, 3, 9, 10)}
YEASTS = ("SK1", "Y12", "DBVPG6765", "YPS128")
DEPTHS = (10, 5)  # for each copy


class Polyploid(NamedTuple):
    name: str
    graph: Path
    truth: Path
    genomes: list[Path]


def truth_of(cases: Cases, name: str, panel: Path, lines: Path, members: list[str]) -> Path:
    """At the panel's SVs, from the first allele of each member's column in `lines`."""
    listed, given, path = {each.id for each in VcfReader(panel)} - {"."}, VcfReader(lines), cases.fresh / f"{name}.vcf"
    columns = [given.samples.index(member) for member in members]
    rows = (
        [*each[1:6], ".", ".", ".", "GT", "/".join(each.samples[column].partition("|")[0] for column in columns)]
        for each in given
        if each.id in listed
    )
    write_vcf(path, {}, [], ["sample"], rows)
    return path


def samples(cases: Cases, seed: int) -> Iterator[Polyploid]:
    folder, panel = plant(cases, 10, seed, 12), cases.fresh / "plant.panel.vcf"
    members = ",".join(f"L{number + 1}" for number in range(LINES))
    timed("bcftools", "view", "-s", members, "-c", 1, folder / "lines.vcf.gz", output=panel)
    graph = cases.vcf_graph("plant.panel", folder / "ref.fa", panel)
    for name, numbers in PLANTS.items():
        lines = [f"L{number}" for number in numbers]
        truth = truth_of(cases, name, panel, folder / "lines.vcf.gz", lines)
        yield Polyploid(name, graph, truth, [folder / f"{line}.fa" for line in lines])
    catalog = cases.catalog("six.catalog")
    truth = truth_of(cases, "Yeast", catalog, catalog, list(YEASTS))
    yield Polyploid("Yeast", cases.graph("six.catalog"), truth, [*map(cases.assembly, YEASTS)])


def fraction_error(truth: Path, calls: Path) -> float:
    """A record without an estimate counts as one of 0."""
    given = VcfReader(truth)
    alleles = {each.id: given.genotypes(each)[0].alleles for each in given}
    shares = {name: fmean(own) for name, own in alleles.items() if min(own) >= 0}
    found = ((each.id, each.sample_values("VAF")[0]) for each in VcfReader(calls) if each.id in shares)
    return fmean(abs(shares[name] - (0 if value == "." else float(value))) for name, value in found)


def main() -> None:
    arguments = scoring_parser(__doc__, [1], ["dosages"]).parse_args()
    cases, seed = Cases(arguments), arguments.seeds[0]

    def row(job: tuple[Polyploid, int]) -> list[object]:
        (name, graph, truth, genomes), depth = job
        reads, stem = cases.simulated(f"{name}.", genomes, depth * len(genomes), seed), f"{name}.{depth}"
        calls = cases.genotype(stem, graph, "reads", reads, "--ploidy", len(genomes))
        (score,) = cases.yardstick("score_records.py", truth, calls)
        cells = [score["records"], score["concordance"], "{confident_wrong} of {confident}".format(**score)]
        pool = cases.genotype(f"{stem}.pool", graph, "reads", reads, "--pool") if name == "Hexaploid" else None
        return [name, f"{depth}×", *cells, fraction_error(truth, pool) if pool else ""]

    header = ["Sample", "Depth a copy", "Records", "Right", "Wrong at PASS and GQ ≥ 20", "As a pool: mean error of VAF"]
    print_table(header, cases.each(row, [(each, depth) for each in samples(cases, seed) for depth in DEPTHS]))


if __name__ == "__main__":
    main()
