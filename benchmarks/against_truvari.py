"""`svweave evaluate` and Truvari on the same calls, against the same truth VCF."""

import argparse
import json
import tempfile
from pathlib import Path

from cases import print_table, timed

from svweave.steps.evaluation import load_truth, score_against


def _carried(vcf: Path, output: Path) -> Path:
    """Truvari wants one ALT to a record."""
    split = output.with_suffix(".split.bcf")
    timed("bcftools", "norm", "-m-any", "-Ob", "-o", split, vcf)
    timed("bcftools", "view", "-i", 'GT="alt"', "-Oz", "-o", output, split)
    timed("bcftools", "index", "-t", output)
    return output


def truvari_f1(program: str, truth: Path, calls: Path, *options: object) -> list[float]:
    """For presence, and for genotypes."""
    with tempfile.TemporaryDirectory(prefix="svweave-") as name:
        folder = Path(name)
        files = ["-b", _carried(truth, folder / "truth.vcf.gz"), "-c", _carried(calls, folder / "calls.vcf.gz")]
        timed(program, "bench", *files, "--passonly", "--pick", "ac", *options, "-o", folder / "out")
        found = json.loads((folder / "out/summary.json").read_text())
    recall, precision = found["TP-base_TP-gt"] / found["base cnt"], found["TP-comp_TP-gt"] / found["comp cnt"]
    return [found["f1"] or 0.0, 2 * recall * precision / (recall + precision or 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("calls", type=Path, nargs="+", help="VCFs of one sample, with their alleles spelled out")
    parser.add_argument("--reference", type=Path, required=True)
    parser.add_argument("--truth", type=Path, required=True, help="a VCF of that sample")
    parser.add_argument("--truvari", default="truvari")
    arguments = parser.parse_args()
    truth, rows = load_truth(arguments.reference, [arguments.truth]), []
    for calls in arguments.calls:
        presence, genotype = score_against(truth, calls).values()
        usual, near = (truvari_f1(arguments.truvari, arguments.truth, calls, *each) for each in ([], ["--refdist", 20]))
        rows += [
            [calls.name, "Presence", presence["f1"], near[0], usual[0], ""],
            [calls.name, "Genotype", genotype["f1"], near[1], usual[1], genotype["by_length"]["f1"]],
        ]
    print_table(["Calls", "F1", "evaluate", "Truvari within 20 bases", "Truvari", "evaluate, by length"], rows)


if __name__ == "__main__":
    main()
