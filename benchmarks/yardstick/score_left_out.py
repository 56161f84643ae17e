#!/usr/bin/env python3
"""Score the people that make_left_out.py left out, by the one thing that needs no alignment: their length.

A person is right if the passing calls add up, over both haplotypes, to their true change in length, within 1,500 bases
or `--slack`. That is enough to tell the copies of a gene. Each VCF is named for its person. Prints one line of JSON;
"confident" counts the people whose records over the slack all have GQ 20 or more and pass.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import pysam
from score_loci import CONFIDENT, size_of


def length(path: Path) -> int:
    return len(path.read_text().split()[1])


def called(path: Path, slack: int) -> tuple[int, bool]:
    total, is_confident = 0, True
    record: Any
    for record in pysam.VariantFile(str(path)):
        call, passes = record.samples[0], not set(record.filter) - {"PASS"}
        change = sum(size_of(record, index) for index in call["GT"])
        if passes and record.alts[0].startswith("<DUP") and call.get("CN") is not None and change:
            change = (call["CN"] - 2) * size_of(record, 1)
        total += change * passes
        if max(abs(size_of(record, index)) for index in range(len(record.alleles))) > slack:
            is_confident &= passes and (call.get("GQ") or 0) >= CONFIDENT
    return total, is_confident


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("calls", type=Path, nargs="+")
    parser.add_argument("--slack", type=int, default=1500)
    args = parser.parse_args()
    pysam.set_verbosity(0)
    result: dict[str, Any] = {"people": len(args.calls), "right": 0, "confident": 0, "confident_wrong": 0, "wrong": {}}
    for path in args.calls:
        person = path.name.split(".")[0]
        true = sum(length(each) - length(args.folder / "ref.fa") for each in args.folder.glob(f"left/{person}_?.fa"))
        total, is_confident = called(path, args.slack)
        is_right = abs(total - true) <= args.slack
        result["right"] += is_right
        result["confident"] += is_confident
        result["confident_wrong"] += is_confident and not is_right
        if not is_right:
            result["wrong"][person] = {"true": true, "called": total}
    print(json.dumps(result))


if __name__ == "__main__":
    main()
