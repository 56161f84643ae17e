#!/usr/bin/env python3
"""Run svweave on one set of real reads against references edited by make_edited.py, and pool the seeds.

Prints one line of JSON: with the catalog, the shares of records that are right and that have PASS and GQ 20 or more;
without one, discovery's F1 and the share of its true loci that are right with GQ 20 or more; and all confident errors.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("svweave", type=Path)
    parser.add_argument("folder", type=Path, help="one of data/real")
    parser.add_argument("seeds", nargs="+")
    parser.add_argument("--reads", type=Path, nargs=2, help="other reads of the same genome, such as simulated ones")
    args = parser.parse_args()
    folder, total = args.folder.resolve(), Counter[str]()
    reads = [path.resolve() for path in args.reads or sorted(folder.glob("reads_[12].fq.gz"))]
    for seed in args.seeds:
        with tempfile.TemporaryDirectory() as work:

            def run(*words: Any) -> str:
                command = [sys.executable, HERE / words[0], *words[1:]] if str(words[0]).endswith(".py") else words
                return subprocess.run(command, cwd=work, check=True, stdout=subprocess.PIPE, text=True).stdout

            run("make_edited.py", "e", folder, seed)
            for name, catalog, flag in (("listed", ["--vcf", "e.sites.vcf"], []), ("found", [], ["--discover"])):
                run(args.svweave.absolute(), "vcf-graph", "-q", "--reference", "e.fa", *catalog, "-o", name)
                run(args.svweave.absolute(), "genotype", "-q", name, *flag, "--reads", *reads, "-o", f"{name}.vcf")
            listed = json.loads(run("score_records.py", "e.truth.vcf", "listed.vcf"))
            total.update({key: listed[key] for key in ("records", "right", "confident", "confident_wrong")})
            run("bcftools", "view", "-T", "e.bed", "found.vcf", "-o", "judged.vcf")
            found = json.loads(run("score_loci.py", "--reference", "e.fa", "--truth", "e.truth.vcf", "judged.vcf"))
            true, sure = found["genotype"]["true"], found["confident"]
            total.update(
                true=true,
                f1=true * found["genotype"]["f1"],
                sure=sure["loci"] - sure["wrong"],
                confident_wrong=sure["wrong"],
            )
    shares = {
        "right": ("right", "records"),
        "confident": ("confident", "records"),
        "found_f1": ("f1", "true"),
        "found_confident": ("sure", "true"),
    }
    figures = {name: round(total[part] / total[whole], 3) for name, (part, whole) in shares.items()}
    print(json.dumps({"records": total["records"], **figures, "confident_wrong": total["confident_wrong"]}))


if __name__ == "__main__":
    main()
