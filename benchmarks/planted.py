"""SVs as callers list them: planted in human sequence with exact or imprecise ends."""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from cases import EVIDENCE, METHODS, Workspace, made_whole, print_table, scoring_parser

from svweave.formats.vcf.reader import VcfReader

SHIFTS = {0: "Exact", 100: "Up to 100 off"}
KINDS = ("DEL", "DUP", "INV")


class Run(NamedTuple):
    evidence: str
    shift: int
    seed: int


class Planted(Workspace):
    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__(arguments)
        self.reference, self._depth = self.data / "human/chr20/digest.fa.gz", arguments.depth
        seeds = arguments.seeds
        self.runs = [
            Run(evidence, shift, seed)
            for evidence, shift in product(METHODS, SHIFTS)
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
    for evidence, shift in product(METHODS, SHIFTS):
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


def main() -> None:
    parser = scoring_parser(__doc__, [1], ["planted"])
    parser.add_argument("--depth", type=int, default=20, help="of the planted sample")
    arguments = parser.parse_args()
    cases = Planted(arguments)
    if arguments.prepare:
        cases.each(cases.inputs, cases.runs)
        return
    print_table(["Evidence", "Ends", "Seeds", "Right", *KINDS, "Wrong at PASS and GQ ≥ 20"], planted_table(cases))


if __name__ == "__main__":
    main()
