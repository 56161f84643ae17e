#!/usr/bin/env python3
"""Score one sample's SNPs against a phased VCF of all its variants. Prints one line of JSON for each VCF.

F1 needs the right genotype. SNPs that are in no record of the calls count as missed, so a panel sets a ceiling.
"phased" is the share of right heterozygotes written with |, and "switches" the share of those out of phase with
the one before.
"""

import argparse
import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import pysam


def snps(path: Path) -> dict[tuple[str, int], tuple[list[str], bool]]:
    found = {}
    record: Any
    for record in pysam.VariantFile(str(path)):
        call = record.samples[0]
        bases = [record.alleles[each or 0] for each in call["GT"]]
        if any(call["GT"]) and all(len(each) == 1 for each in (record.ref, *bases)):
            found[record.contig, record.pos] = bases, call.phased
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("truth", type=Path)
    parser.add_argument("calls", type=Path, nargs="+")
    args = parser.parse_args()
    pysam.set_verbosity(0)
    truth = snps(args.truth)
    for path in args.calls:
        calls = snps(path)
        right = [key for key in calls if key in truth and sorted(calls[key][0]) == sorted(truth[key][0])]
        hets = [key for key in right if len(set(truth[key][0])) == 2]
        sides = [(key[0], calls[key][0] == truth[key][0]) for key in hets if calls[key][1]]
        switches = sum(one[0] == other[0] and one != other for one, other in pairwise(sides))
        figures = {"f1": 2 * len(right) / (len(truth) + len(calls)), "phased": len(sides) / max(len(hets), 1)}
        figures["switches"] = switches / max(len(sides), 1)
        print(
            json.dumps(
                {"calls": path.name, "true": len(truth), **{key: round(each, 4) for key, each in figures.items()}}
            )
        )


if __name__ == "__main__":
    main()
