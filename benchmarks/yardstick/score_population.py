#!/usr/bin/env python3
"""Score the offspring of make_population.py in one or more VCFs together, whatever FILTER says. Prints JSON.

svs   A locus lies between anchors. It is right if the calls change the summed length of both haplotypes as the truth
      does, within 10% or 50 bases, with or without a haplotype that has no SV. The F1 is over the loci that have an SV,
      in truth or as called. "confident" is the share of true loci whose records all have GQ 20, and "confident_wrong"
      the share of such loci that is wrong.
snps  Genotype F1 at the parents' SNPs, by minimap2, away from their indels and SVs. A SNP that a VCF lacks is 0/0.
      "phased" is the share of right heterozygotes written with |, and "switches" the share of those that is out of
      phase with the one before.
The subtelomeres, beyond the first and last anchor, are not scored.
"""

import argparse
import bisect
import json
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import haplotypes as hap
import numpy as np
import pysam

CONFIDENT, INDEL_MARGIN, LONGEST = 20, 10, 20_000
ByContig = dict[str, Any]


def share(part: int, whole: int) -> float:
    return round(part / max(whole, 1), 4)


def parents_by_interval(haplotype: list[list[int]]) -> np.ndarray:
    return np.repeat([parent for _, _, parent in haplotype], [last - first for first, last, _ in haplotype])


def parents_snps(folder: Path, names: list[str], changes: ByContig, starts: ByContig) -> dict[Any, list[str]]:
    """{(contig, position): each parent's base}"""
    reference = hap.read_fasta(folder / f"{names[0]}.fa")
    aligner, bases = hap.make_aligner(folder / f"{names[0]}.fa"), dict[Any, list[str]]()
    is_plain = {
        name: np.repeat(np.abs(changes[name]).max(axis=1) < hap.MIN_SV, np.diff(starts[name])) for name in reference
    }
    for number, name in enumerate(names[1:], 1):
        edits, once = hap.compare(aligner, reference, hap.read_fasta(folder / f"{name}.fa"))
        for contig, plain in is_plain.items():
            plain &= once[contig]
            plain[: starts[contig][1]] = plain[starts[contig][-2] :] = False
        for edit in edits:
            if hap.size(edit):
                is_plain[edit.contig][max(edit.start - INDEL_MARGIN, 0) : edit.end + INDEL_MARGIN] = False
            else:
                bases.setdefault(edit[:2], [reference[edit.contig][edit.start]] * len(names))[number] = edit.sequence
    return {place: bases[place] for place in sorted(bases) if is_plain[place[0]][place[1]]}


def read_calls(paths: list[Path], starts: ByContig) -> tuple[Any, Any, Any, list[str]]:
    lengths: dict[Any, Counter[int]] = defaultdict(Counter)
    quality, snps, samples = dict[Any, int](), {}, {}
    record: Any
    for record in (record for path in paths for record in pysam.VariantFile(str(path))):
        symbolic = {"<DEL>": record.pos - record.stop, "<DUP>": record.stop - record.pos}
        sizes = [symbolic.get(each, 0) if each[0] in "<*" else len(each) - len(record.ref) for each in record.alleles]
        interval = bisect.bisect_right(starts[record.contig], (record.start + record.stop) // 2) - 1
        is_sv = hap.MIN_SV <= max(map(abs, sizes)) <= LONGEST
        for name, call in record.samples.items():
            genotype, samples[name] = [each or 0 for each in call["GT"]], True
            if is_sv:
                lengths[name, record.contig][interval] += sum(sizes[each] for each in genotype)
                key = name, record.contig, interval
                quality[key] = min(quality.get(key, 99), call.get("GQ") or 0)
            elif any(genotype) and all(record.alleles[each][0] not in "<*" and not sizes[each] for each in genotype):
                for offset, base in enumerate(record.ref):
                    if (own := [record.alleles[each][offset] for each in genotype]) != [base, base]:
                        snps[name, record.contig, record.start + offset] = own, call.phased
    return lengths, quality, snps, list(samples)


def loci(changes: np.ndarray, called: Counter[int]) -> Any:
    """Runs of intervals in which a parent, or this sample's calls, have an SV."""
    is_open = np.abs(changes).max(axis=1) >= hap.MIN_SV
    is_open[[interval for interval, length in called.items() if length]] = True
    is_open[[0, -1]] = False
    return np.flatnonzero(np.diff(is_open, prepend=False, append=False)).reshape(-1, 2).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("population", type=Path)
    parser.add_argument("calls", type=Path, nargs="+")
    parser.add_argument("--depth", type=float, help="score only the offspring of this depth")
    args = parser.parse_args()
    pysam.set_verbosity(0)
    truth = json.loads((args.population / "truth.json").read_text())
    starts = {contig: [row[0] for row in rows] for contig, rows in truth["anchors"].items()}
    changes = {
        contig: np.diff(rows, axis=0) - np.diff(starts[contig])[:, None] for contig, rows in truth["anchors"].items()
    }
    true_snps = parents_snps(args.population / "parents", truth["parents"], changes, starts)
    lengths, quality, snps, names = read_calls(args.calls, starts)
    n = Counter[str]()
    for name in (
        each for each in names if each in truth["samples"] and args.depth in (None, truth["samples"][each]["depth"])
    ):
        parents = {
            contig: [parents_by_interval(each[contig]) for each in truth["samples"][name]["haplotypes"]]
            for contig in starts
        }
        for contig, change in changes.items():
            for first, last in loci(change, lengths[name, contig]):
                true = [int(change[np.arange(first, last), own[first:last]].sum()) for own in parents[contig]]
                called = sum(lengths[name, contig][each] for each in range(first, last))
                targets = sum(true), sum(each for each in true if abs(each) >= hap.MIN_SV)
                is_right = min(abs(called - each) for each in targets) < max(hap.MIN_SV, 0.1 * sum(map(abs, true)))
                is_true, is_called = max(map(abs, true)) >= hap.MIN_SV, abs(called) >= hap.MIN_SV
                seen = [quality[key] for each in range(first, last) if (key := (name, contig, each)) in quality]
                is_sure = min(seen, default=0) >= CONFIDENT and (is_true or is_called)
                n.update(true=is_true, called=is_called or (is_true and is_right), right=is_true and is_right)
                n.update(sure=is_sure, sure_true=is_sure and is_true, sure_wrong=is_sure and not is_right)
        before = None
        for (contig, position), bases in true_snps.items():
            true = [bases[own[bisect.bisect_right(starts[contig], position) - 1]] for own in parents[contig]]
            called, is_phased = snps.get((name, contig, position), (None, False))
            is_right = sorted(called or ()) == sorted(true)
            n.update(true_snps=true != bases[:1] * 2, called_snps=bool(called), right_snps=is_right)
            if is_right and true[0] != true[1]:
                n.update(hets=1, phased=is_phased, switches=is_phased and before == (contig, called != true))
                before = (contig, called == true) if is_phased else before
    svs = {"true": n["true"], "f1": share(2 * n["right"], n["true"] + n["called"])}
    svs |= {"confident": share(n["sure_true"], n["true"]), "confident_wrong": share(n["sure_wrong"], n["sure"])}
    small = {"true": n["true_snps"], "f1": share(2 * n["right_snps"], n["true_snps"] + n["called_snps"])}
    small |= {"phased": share(n["phased"], n["hets"]), "switches": share(n["switches"], n["phased"])}
    print(json.dumps({"svs": svs, "snps": small}))


if __name__ == "__main__":
    main()
