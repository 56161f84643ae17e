#!/usr/bin/env python3
"""Compare genotypes with a truth VCF of the same records, by ID. A filtered or missing call is not right.

Each VCF of calls is compared with the truth's sample of the same name, or with its only sample.
Prints one line of JSON.
"""

import argparse
import gzip
import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

CONFIDENT = 20


def read(path: Path) -> dict[str, dict[str, Any]]:
    """Return {sample: {ID: (alleles, FILTER, GQ, ALT)}}."""
    samples: dict[str, dict[str, Any]] = {}
    for line in (gzip.open if path.suffix == ".gz" else open)(path, "rt"):
        fields = line.rstrip("\n").split("\t")
        if line.startswith("#CHROM"):
            samples = {name: {} for name in fields[9:]}
        elif not line.startswith("#"):
            for calls, text in zip(samples.values(), fields[9:], strict=False):
                values = dict(zip(fields[8].split(":"), text.split(":"), strict=False))
                quality = int(values.get("GQ", "0").replace(".", "0"))
                calls[fields[2]] = sorted(re.split("[/|]", values["GT"])), fields[6], quality, fields[4]
    return samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("truth", type=Path)
    parser.add_argument("calls", type=Path, nargs="+")
    args = parser.parse_args()
    truths, count, wrong = read(args.truth), Counter[str](), Counter[str]()
    for path in args.calls:
        ((sample, calls),) = read(path).items()
        for name, (true, _, _, alt) in (truths[sample] if len(truths) > 1 else next(iter(truths.values()))).items():
            if "." not in true:
                called, status, quality, _ = calls.get(name, (None, "", 0, ""))
                is_right, is_confident = called == true and status == "PASS", status == "PASS" and quality >= CONFIDENT
                count.update(
                    records=1, right=is_right, confident=is_confident, confident_wrong=is_confident and not is_right
                )
                wrong[alt if alt.startswith("<") else "bases"] += not is_right
    print(json.dumps({**count, "concordance": round(count["right"] / count["records"], 3), "wrong": wrong}))


if __name__ == "__main__":
    main()
