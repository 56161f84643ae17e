"""Contamination and duplicates, in the mapping population, in a person who is not in the panel, and in real reads."""

import gzip
import json
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from cases import Cases, made, print_table, scoring_parser, svweave, timed
from duplicated import person_reads, simulated_person
from imputation import MISSING, PARENTS, offspring

from svweave.formats.fingerprints import Fingerprint
from svweave.report.findings.relatives import Fingerprints

SHARES = (0, 0.05, 0.1, 0.2, 0.3)
# The offspring's depths take turns, so these have 3×; and those 2×.
MIXED, HALVED = (("F04", "F08"), ("F12", "F16"), ("F20", "F24")), [f"F{number:02}" for number in range(3, 61, 4)]
# A sample's two files, and which of each 100 pairs to take
Part = tuple[Sequence[Path], range]


def identity(cases: Cases, graph: Path, name: str, parts: Sequence[Part], *options: object) -> dict[str, Any]:
    files = [cases.fresh / f"{name}_{mate}.fq" for mate in (1, 2)]
    for mate, path in enumerate(files):
        with path.open("wb") as out:
            for sources, taken in parts:
                with (gzip.open if sources[mate].suffix == ".gz" else open)(sources[mate], "rb") as lines:
                    for number, record in enumerate(iter(lambda: b"".join(islice(lines, 4)), b"")):
                        out.write(record * (number % 100 in taken))
    found = cases.fresh / f"{name}.json"
    svweave(
        "genotype", graph, "--reads", *files, *options, "--identity", found, "-o", found.with_suffix(".vcf"), threads=1
    )
    return dict(json.loads(found.read_text()))


def mixtures(cases: Cases, graph: Path, own: Sequence[Path], other: Sequence[Path]) -> list[str]:
    def estimate(share: float) -> str:
        cut = round(100 * share)
        found = identity(cases, graph, f"mixed{cut}", [(own, range(cut, 100)), (other, range(cut))])["contamination"]
        return "unknown" if found is None else f"{found:.3f}"

    return cases.each(estimate, SHARES)


def _reads(folder: Path, name: str) -> list[Path]:
    return [folder / f"reads/{name}_{mate}.fq" for mate in (1, 2)]


def _graphs(cases: Cases, folder: Path) -> Iterator[tuple[str, Path]]:
    for title, names in (("all founders", PARENTS), ("two missing", [each for each in PARENTS if each not in MISSING])):
        words = "assembly-graph", "--reference", *(folder / f"parents/{name}.fa" for name in names)
        yield title, made(cases.fresh / f"{len(names)}.g", lambda path: svweave(*words, "-o", path, threads=1))  # noqa: B023


def contamination(cases: Cases, seed: int) -> Iterator[list[object]]:
    folder = offspring(cases, seed)
    for title, graph in _graphs(cases, folder):
        for own, other in MIXED:
            yield [
                f"{own} with {other} at 3×, {title}",
                *mixtures(cases, graph, _reads(folder, own), _reads(folder, other)),
            ]
    folder, graph = simulated_person(cases, seed, megabases=6)
    panel, haplotypes = cases.fresh / "panel.bcf", [cases.fresh / f"other{copy}.fa" for copy in (1, 2)]
    timed("bcftools", "view", "-Ob", "-o", panel, folder / "h.panel.vcf.gz")
    timed("bcftools", "index", panel)
    timed("bcftools", "query", "-l", panel, output=cases.fresh / "names")
    for copy, path in enumerate(haplotypes, 1):
        name = (cases.fresh / "names").read_text().split()[0]
        timed("bcftools", "consensus", "-f", folder / "h.fa", "-s", name, "-H", copy, panel, output=path)
    reads = (
        person_reads(cases, folder, 10),
        cases.simulated(f"{folder.name}.other.", haplotypes, 10, seed, "clean"),
    )
    yield ["The simulated person with one of the panel's, at 10×", *mixtures(cases, graph, *reads)]


def real(cases: Cases) -> Iterator[list[object]]:
    reads = [(sorted(cases.data.glob("real/yeast_chip/reads_?.fq.gz")), range(100))]
    for title, strains in (("in", ("S288C", "Y12", "DBVPG6765")), ("not in", ("Y12", "DBVPG6765", "YPS128"))):
        graph = cases.fresh / "chip.g"
        svweave(
            "assembly-graph", "--reference", *map(cases.assembly, ("SK1", *strains)), "-o", graph, threads=cases.jobs
        )
        found = identity(cases, graph, "chip", reads, "--ploidy", 1)
        yield [
            f"S288C, {title} the graph",
            max(found["founders"], key=found["founders"].get),
            found["new"],
            found["contamination"],
        ]


def duplicates(cases: Cases, seed: int) -> Iterator[list[object]]:
    """Each offspring's reads in two halves of 1×."""
    folder = offspring(cases, seed)
    halves = [(f"{name}.{half}", [(_reads(folder, name), range(half, 100, 2))]) for name in HALVED for half in (0, 1)]
    for title, graph in _graphs(cases, folder):
        found = cases.each(lambda half: identity(cases, graph, *half), halves)  # noqa: B023
        named = Fingerprints([Fingerprint.from_text(each["fingerprint"]) for each in found]).duplicates()
        right = [each for number, each in enumerate(named) if each and each.other == number ^ 1]
        yield [
            title,
            len(halves),
            len(right),
            sum(each.is_likely for each in right),
            sum(map(bool, named)) - len(right),
        ]


def main() -> None:
    arguments = scoring_parser(__doc__, [1], ["contamination", "real", "duplicates"]).parse_args()
    cases, seed = Cases(arguments), arguments.seeds[0]
    if "contamination" in arguments.only:
        print_table(["Foreign reads", *(f"{each:.0%}" for each in SHARES)], contamination(cases, seed))
    if "real" in arguments.only:
        print_table(["Real reads", "Nearest", "New", "Contamination"], real(cases))
    if "duplicates" in arguments.only:
        print_table(["Founders", "Samples", "Twin found", "As likely", "Another named"], duplicates(cases, seed))


if __name__ == "__main__":
    main()
