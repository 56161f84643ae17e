"""Time and memory of `svweave cohort` on simulated calls, and its statistics beside bcftools and scikit-allel."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from cases import PACKAGES, parser_for, print_table, svweave
from cyvcf2 import VCF

from svweave.formats.streams import open_output

HEADER = """##fileformat=VCFv4.2
##contig=<ID=c,length=1000000000>
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="Type">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=GQ,Number=1,Type=Integer,Description="Quality">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Depths">
##FORMAT=<ID=PL,Number=G,Type=Integer,Description="Likelihoods">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"""
CALLS = np.array(["0/0:30:10:10,0:0,30,99\n", "0/1:60:10:5,5:60,0,60\n", "1/1:30:10:0,10:99,30,0\n"], object)
# The two groups' frequencies drift apart by this Fst.
DRIFT = 0.05


def write_calls(folder: Path, samples: int, records: int) -> tuple[list[Path], np.ndarray]:
    """One VCF for each sample, odd and even samples being the groups. Also returns record × sample dosages."""
    random = np.random.default_rng(1)
    shared = random.uniform(0.05, 0.95, (records, 1)) * (1 - DRIFT) / DRIFT
    frequencies = random.beta(shared, (1 - DRIFT) / DRIFT - shared, (records, 2))
    dosages = random.binomial(2, frequencies[:, np.arange(samples) % 2]).astype(np.int8)
    heads = [f"c\t{1000 * (n + 1)}\tv{n}\tA\t<DEL>\t.\tPASS\tSVTYPE=DEL\tGT:GQ:DP:AD:PL\t" for n in range(records)]
    folder.mkdir(exist_ok=True)
    paths = [folder / f"s{number}.vcf.gz" for number in range(samples)]
    for number, path in enumerate(paths):
        with open_output(path) as out:
            out.write(f"{HEADER}s{number}\n{''.join(np.array(heads, object) + CALLS[dosages[:, number]])}".encode())
    (folder / "groups.csv").write_text("sample,group\n" + "".join(f"s{n},{'ab'[n % 2]}\n" for n in range(samples)))
    return paths, dosages


def info_values(path: Path) -> np.ndarray:
    return np.array([(record.INFO["AF"], record.INFO["HWE"]) for record in VCF(str(path), samples=[])])


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--records", type=int, default=20_000)
    arguments = parser.parse_args()
    work = arguments.work / "cohort"
    vcfs, true = write_calls(work, arguments.samples, arguments.records)
    ours, theirs = work / "cohort.vcf.gz", work / "tagged.bcf"
    cost = svweave("cohort", *vcfs, "--groups", work / "groups.csv", "--summary", work / "summary.json", "-o", ours)
    subprocess.run(["bcftools", "+fill-tags", "-Ob1", "-o", theirs, ours, "--", "-t", "AF,HWE"], check=True)
    frequency, hwe = np.abs(info_values(ours) - info_values(theirs)).max(axis=0)
    summary = json.loads((work / "summary.json").read_text())
    counts = [np.stack([(2 - own).sum(axis=1), own.sum(axis=1)], axis=1) for own in (true[:, ::2], true[:, 1::2])]
    sys.path.append(str(PACKAGES))
    allel = import_module("allel")
    top, bottom = allel.hudson_fst(*counts)
    component = allel.pca(true[np.ptp(true, axis=1) > 0], n_components=1)[0][:, 0]
    agreement = abs(np.corrcoef(component, [row["pc1"] for row in summary["pca"]])[0, 1])
    print_table(
        ["Measure", "Value"],
        [
            ["Seconds, and peak GB", f"{cost.seconds:.0f}, {cost.gigabytes:.2f}"],
            ["Largest difference from bcftools in AF, and in the Hardy-Weinberg p", f"{frequency:.1g}, {hwe:.1g}"],
            ["Fst, and scikit-allel's", f"{summary['fst'][0]['fst']:.6f}, {top.sum() / bottom.sum():.6f}"],
            ["Correlation of the first component with scikit-allel's", f"{agreement:.6f}"],
        ],
    )
