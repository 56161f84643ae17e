"""SVs as callers list them: planted in human sequence with exact or imprecise ends, and in real reads."""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from cases import EVIDENCE, Workspace, made_whole, print_table, scoring_parser

from svweave.formats.vcf.reader import VcfReader

SHIFTS = {0: "Exact", 100: "Up to 100 off"}
KINDS = ("DEL", "DUP", "INV")
REGIONS, PEOPLE = ("a", "b"), ("NA12878", "NA12889", "NA12890")


class Run(NamedTuple):
    evidence: str
    shift: int
    seed: int


class Planted(Workspace):
    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__(arguments)
        self.reference, self._depth = self.data / "data/human/chr20/digest.fa.gz", arguments.depth
        seeds = arguments.seeds
        self.runs = [
            Run(evidence, shift, seed)
            for evidence, shift in product(EVIDENCE, SHIFTS)
            for seed in (seeds[:1] if evidence == "bam" else seeds)
        ]

    def _folder(self, shift: int, seed: int) -> Path:
        return made_whole(
            self.work / f"planted.shift{shift}.{seed}",
            lambda draft: self.yardstick("make_planted.py", draft / "p", self.reference, shift, seed),
        )

    def inputs(self, run: Run) -> list[Path]:
        # The sample is the same for any shift.
        haplotypes = [self._folder(0, run.seed) / f"p.hap{number}.fa" for number in (1, 2)]
        reads = self.simulated("planted", haplotypes, self._depth, run.seed, "everyday")
        return [self.aligned(self.reference, reads)] if run.evidence == "bam" else reads

    def score(self, run: Run) -> dict[str, Any]:
        """The scorer's counts, and under each kind its share of right genotypes."""
        folder = self._folder(run.shift, run.seed)
        graph = self.vcf_graph(folder.name, self.reference, folder / "p.sites.vcf")
        calls = self.genotype(f"{folder.name}.{run.evidence}", graph, run.evidence, self.inputs(run))
        (score,) = self.yardstick("score_records.py", folder / "p.truth.vcf", calls)
        alts = [record.alt for record in VcfReader(folder / "p.truth.vcf")]
        return score | {kind: 1 - score["wrong"][f"<{kind}>"] / alts.count(f"<{kind}>") for kind in KINDS}


def planted_table(cases: Planted) -> Iterator[list[object]]:
    scores = dict(zip(cases.runs, cases.each(cases.score, cases.runs), strict=True))
    for evidence, shift in product(EVIDENCE, SHIFTS):
        own = [score for run, score in scores.items() if run[:2] == (evidence, shift)]
        wrong, confident = (sum(score[key] for score in own) for key in ("confident_wrong", "confident"))
        yield [
            EVIDENCE[evidence],
            SHIFTS[shift],
            len(own),
            fmean(score["right"] / score["records"] for score in own),
            *(fmean(score[kind] for score in own) for kind in KINDS),
            f"{wrong / max(confident, 1):.1%} of {confident / len(own):.0f}",
        ]


def clear_qualities(truth: Path, calls: Path, person: str) -> list[int]:
    """The GQs of the calls whose truth is known. One without any counts as 0."""
    given = VcfReader(truth)
    clear = {row.id for row in given if min(given.genotypes(row)[given.samples.index(person)].alleles) >= 0}
    return [int(row.sample_values("GQ")[0].replace(".", "0")) for row in VcfReader(calls) if row.id in clear]


def real_table(cases: Workspace) -> Iterator[list[object]]:
    def score(job: tuple[str, str, str]) -> tuple[dict[str, Any], list[int]]:
        evidence, region, person = job
        folder = cases.data / "data/human/ceph" / region
        graph = cases.vcf_graph(f"ceph.{region}", folder / "ref.fa.gz", folder / "sites.vcf")
        options = ["--sample", person, *["--contig-ploidy", "chrX=1"] * ((region, person) == ("a", "NA12889"))]
        name = f"ceph.{region}.{person}.{evidence}"
        calls = cases.genotype(name, graph, evidence, [folder / f"{person}.bam"], *options)
        qualities = clear_qualities(folder / "truth.vcf", calls, person)
        return cases.yardstick("score_records.py", folder / "truth.vcf", calls)[0], qualities

    for evidence in ("reads", "bam"):
        scored = cases.each(score, product([evidence], REGIONS, PEOPLE))
        right, total, wrong = (sum(each[key] for each, _ in scored) for key in ("right", "records", "confident_wrong"))
        qualities = sorted(quality for _, own in scored for quality in own)
        yield [f"`--{evidence}`", f"{right} of {total}", wrong, " ".join(map(str, qualities))]


def main() -> None:
    parser = scoring_parser(__doc__, [1, 2, 3], ["planted", "real"])
    parser.add_argument("--depth", type=int, default=20, help="of the planted sample")
    arguments = parser.parse_args()
    cases = Planted(arguments)
    if arguments.prepare:
        cases.each(cases.inputs, cases.runs)
        return
    if "planted" in arguments.only:
        print_table(["Evidence", "Ends", "Seeds", "Right", *KINDS, "Wrong at PASS and GQ ≥ 20"], planted_table(cases))
    if "real" in arguments.only:
        print_table(["Real reads by", "Right", "Wrong at PASS and GQ ≥ 20", "GQs"], real_table(cases))


if __name__ == "__main__":
    main()
