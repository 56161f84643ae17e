"""Is the verdict right? What it expects beside the truth, what moves the genome score, and real reads."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cases import SIX, Cases, made, made_whole, print_table, scoring_parser, svweave, timed
from imputation import PARENTS, offspring
from plant import LINES, plant, truth_of
from yeast import read_table

from svweave.report.results import KINDS


def results_of(cases: Cases, name: str, sheet: Path, reference: str, *options: object) -> Path:
    words = "run", "--input", sheet, "--reference", reference, *options
    return made(cases.fresh / name, lambda path: svweave(*words, "--outdir", path, threads=cases.jobs))


def sheet_of(path: Path, assemblies: dict[str, Path], reads: dict[str, list[Path]], ploidy: int) -> Path:
    rows = [
        [name, assemblies.get(name, ""), *reads.get(name, ("", "")), ploidy if name in reads else 1]
        for name in assemblies | reads
    ]
    path.write_text(
        "sample,assembly,fastq_1,fastq_2,ploidy\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )
    return path


def _beside(results: Path, true: Sequence[float]) -> list[object]:
    (verdict,) = read_table(results, "verdict")
    return [*(verdict[f"expected_{kind}"] for kind in KINDS), *true, verdict["winner"]]


def population(cases: Cases, seed: int) -> Iterator[list[object]]:
    folder = offspring(cases, seed)
    for title, sheet, folds in (
        ("Offspring of six founders", "sheet.csv", []),
        ("Two founders missing", "less.csv", []),
        ("The same, `--cross_validate 3`", "less.csv", ["--cross_validate", 3]),
    ):
        results = results_of(cases, f"{sheet}.{len(folds)}", folder / sheet, PARENTS[0], *folds)
        cohorts = (results / f"cohort/all.{kind}.vcf.gz" for kind in KINDS)
        true = [cases.yardstick("score_population.py", folder, each)[0]["svs"]["f1"] for each in cohorts]
        yield [title, *_beside(results, true)]


def new_plant(cases: Cases, seed: int) -> list[object]:
    """Two lines that the panel lacks, as a diploid at 10×."""
    folder, new = plant(cases, 2, seed, LINES + 2), [f"L{LINES + 1}", f"L{LINES + 2}"]
    assemblies = {name: folder / f"{name}.fa" for name in ("ref", *(f"L{each + 1}" for each in range(LINES)))}
    reads = cases.simulated(f"{folder.name}.new.", [folder / f"{each}.fa" for each in new], 10, seed)
    sheet = sheet_of(cases.fresh / "plant.csv", assemblies, {"new": reads}, 2)
    results = results_of(cases, "plant", sheet, "ref", "--cross_validate", 3)
    words = "score_loci.py", "--reference", folder / "ref.fa", "--truth", truth_of(cases, folder, new)
    scores = (cases.yardstick(*words, results / f"genotypes/all.{kind}/new.vcf.gz")[0] for kind in KINDS)
    return ["A new plant, `--cross_validate 3`", *_beside(results, [each["genotype"]["f1"] for each in scores])]


def scored(cases: Cases, calls: Path, reference: Path, truth: Path, *options: object) -> list[Any]:
    """F1 by matching records, F1 and gain by the genome, and the gain by the yardstick."""
    found = cases.fresh / "score.json"
    svweave("evaluate", calls, "--reference", reference, "--truth", truth, *options, "-o", found, threads=cases.jobs)
    ours = json.loads(found.read_text())["genotype"]
    (theirs,) = cases.yardstick("score_genome.py", "--reference", reference, "--truth", truth, calls)
    return [ours["f1"], ours["by_genome"]["f1"], ours["by_genome"]["gain"], theirs["gain"]]


def spellings(cases: Cases, seed: int) -> Iterator[list[object]]:
    genomes = cases.reference, cases.assembly("SK1")
    reads = cases.simulated("SK1", genomes[1:], 5, seed)
    calls = cases.genotype("SK1.asm", cases.graph("six.asm"), "reads", reads, "--ploidy", 1)
    rows, paf = cases.fresh / "rows.vcf.gz", cases.fresh / "minimap2.paf"
    svweave("cohort", calls, "--reference", genomes[0], "--biallelic", rows, "-o", cases.fresh / "one.vcf.gz")
    timed("minimap2", "-t", cases.jobs, "-cx", "asm20", "--cs", *genomes, output=paf)
    other = made_whole(cases.work / "SK1", lambda own: cases.yardstick("make_catalog.py", own / "c", *genomes))
    yield ["As written, in bubbles", *scored(cases, calls, *genomes)]
    yield ["As biallelic rows", *scored(cases, rows, *genomes)]
    yield ["The truth aligned by minimap2", *scored(cases, calls, *genomes, "--alignment", paf)]
    yield ["minimap2's SVs of the assembly as the calls", *scored(cases, other / "c.catalog.vcf.gz", *genomes)]


def real(cases: Cases) -> Iterator[list[object]]:
    """S288C's ChIP input, on SK1 as the reference."""
    reads = {"S288C": sorted(cases.data.glob("real/yeast_chip/reads_?.fq.gz"))}
    for title, strains in (("In the graph", (*SIX, "S288C")), ("Left out", SIX)):
        sheet = sheet_of(cases.fresh / "chip.csv", {name: cases.assembly(name) for name in strains}, reads, 1)
        results = results_of(cases, f"chip{len(strains)}", sheet, "SK1")
        calls = (results / f"genotypes/all.{kind}/S288C.vcf.gz" for kind in KINDS)
        true = [scored(cases, each, cases.assembly("SK1"), cases.assembly("S288C")) for each in calls]
        yield [title, *_beside(results, [each[1] for each in true]), *(each[3] for each in true)]


def main() -> None:
    arguments = scoring_parser(__doc__, [1], ["population", "plant", "spellings", "real"]).parse_args()
    cases, seed = Cases(arguments), arguments.seeds[0]
    header = ["Samples", "Expected, assembly", "Expected, VCF", "True, assembly", "True, VCF", "Winner"]
    if "population" in arguments.only:
        print_table(header, population(cases, seed))
    if "plant" in arguments.only:
        print_table(header, [new_plant(cases, seed)])
    if "spellings" in arguments.only:
        print_table(["SK1 at 5×", "F1 by records", "By the genome", "Gain", "By the yardstick"], spellings(cases, seed))
    if "real" in arguments.only:
        print_table([*header, "Yardstick's gain, assembly", "VCF"], real(cases))


if __name__ == "__main__":
    main()
