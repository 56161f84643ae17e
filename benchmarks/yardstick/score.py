#!/usr/bin/env python3
"""Score one sample's SV genotypes against the assemblies that its reads came from.

Each called allele is realigned to the reference with the aligner that gives the true SVs,
so how a caller spells a variant matters little. Truvari then matches insertions and
deletions of 50 bp and more, in the regions that every true haplotype covers once.
Inversions are not scored. Prints one line of JSON for each VCF; "tandem" and "other" split the
genotype figures by whether an SV repeats its flanks. Aligned truths are kept in ~/.cache/sv-yardstick.
"""

import argparse
import hashlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections import namedtuple
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import edlib
import haplotypes as hap
import mappy
import numpy as np
import pysam
import vcf

MIN_MATCHED = 30  # an SV just over 50 bp may be matched by one just under
FLANK = 10_000
CACHE = Path.home() / ".cache/sv-yardstick"

Match = namedtuple("Match", "is_found has_genotype is_tandem")


def aligned_truth(reference_path: Path, reference: dict[str, str], path: Path) -> hap.Compared:
    stored = CACHE / hashlib.sha256(reference_path.read_bytes() + path.read_bytes()).hexdigest()
    if not stored.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = stored.with_suffix(f".{os.getpid()}")
        partial.write_bytes(
            pickle.dumps(hap.compare(hap.make_aligner(reference_path), reference, hap.read_fasta(path)))
        )
        partial.rename(stored)
    return pickle.loads(stored.read_bytes())


def called_edits(
    path: Path, sample: str | None, reference: dict[str, str], ploidy: int, keep_filtered: bool
) -> Iterator[tuple[hap.Edit, int]]:
    """Yield (edit, copies) for the long called alleles."""
    with pysam.VariantFile(str(path)) as records:
        for record in records:
            if not keep_filtered and set(record.filter) - {"PASS"}:
                continue
            genotype = record.samples[sample or 0]["GT"]
            for index in set(genotype) - {0, None}:
                copies = genotype.count(index) * ploidy // len(genotype)
                allele = allele_of(record, (record.alleles or ())[index], reference)
                if copies and allele and max(allele.end - allele.start, len(allele.sequence)) >= MIN_MATCHED:
                    yield from ((edit, copies) for edit in decompose(allele, reference[allele.contig]))


def allele_of(record: Any, alt: str, reference: dict[str, str]) -> hap.Edit | None:
    contig = record.chrom.split("#")[-1]
    if alt == "<DEL>":
        return hap.Edit(contig, record.pos, record.stop, "")
    if alt.upper().strip("ACGTN"):
        return None
    start, ref, alt = record.start, record.ref.upper(), alt.upper()
    if reference[contig][start : start + len(ref)] != ref:
        sys.exit(f"{record.chrom}:{record.pos}: REF is not what the reference has there")
    while ref and alt and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    while ref and alt and ref[0] == alt[0]:
        start, ref, alt = start + 1, ref[1:], alt[1:]
    return hap.Edit(contig, start, start + len(ref), alt)


def decompose(allele: hap.Edit, contig: str) -> list[hap.Edit]:
    """Split an allele that both removes and adds bases into plain edits."""
    if allele.start == allele.end or not allele.sequence:
        return [allele]
    offset = max(0, allele.start - FLANK)
    window = contig[offset : allele.end + FLANK]
    hits = mappy.Aligner(seq=window, preset=hap.PRESET).map(hap.apply_edits(window, [allele], offset), cs=True)
    edits = [edit for hit in hits if hit.is_primary and hit.strand > 0 for edit in hap.edits_of(hit)]
    return [hap.Edit(allele.contig, e.start + offset, e.end + offset, e.sequence) for e in edits]


def is_same_sv(a: hap.Edit, b: hap.Edit) -> bool:
    if a.contig != b.contig or abs(a.start - b.start) > 200 or hap.size(a) * hap.size(b) < 0:
        return False
    short, long = sorted((abs(hap.size(a)), abs(hap.size(b))))
    if short < 0.9 * long:
        return False
    return hap.size(a) < 0 or edlib.align(a.sequence, b.sequence)["editDistance"] <= 0.2 * long


def write_sample(
    path: Path,
    reference: dict[str, str],
    edits: Iterable[tuple[hap.Edit, int]],
    regions: dict[str, np.ndarray],
    ploidy: int,
) -> str:
    """Write the SVs among (edit, copies) pairs; two near-identical copies are a homozygote."""
    copies_of: dict[hap.Edit, int] = {}
    for edit, copies in sorted(e for e in edits if abs(hap.size(e[0])) >= MIN_MATCHED):
        if hap.is_inside(edit, regions):
            twins = (e for e, n in copies_of.items() if n + copies <= ploidy and is_same_sv(e, edit))
            key = next(twins, edit)
            copies_of[key] = min(ploidy, copies_of.get(key, 0) + copies)
    svs = [(edit, ["1/1" if copies == ploidy else "0/1"]) for edit, copies in copies_of.items()]
    return vcf.write_svs(path, reference, ["sample"], svs)


def is_tandem(record: Any, reference: dict[str, str]) -> bool:
    contig, changed = reference[record.contig], max(record.alleles, key=len)[1:]
    flanks = contig[max(0, record.start - 500) : record.start] + "N" + contig[record.stop : record.stop + 500]
    kmers = {flanks[i : i + 12] for i in range(len(flanks) - 11)}
    return sum(changed[i : i + 12] in kmers for i in range(len(changed) - 11)) > 0.4 * len(changed)


def figures(true: list[Match], called: list[Match], is_right: Callable[[Match], bool]) -> dict[str, float]:
    recall, precision = (sum(map(is_right, records)) / max(len(records), 1) for records in (true, called))
    f1 = 2 * recall * precision / (recall + precision) if recall else 0.0
    return {"recall": round(recall, 3), "precision": round(precision, 3), "f1": round(f1, 3)}


def bench(truth: str, calls: str, out: Path, reference: dict[str, str]) -> dict[str, Any]:
    limits = ["--sizemin", str(hap.MIN_SV), "--sizefilt", str(MIN_MATCHED), "--pick", "single"]
    command = [sys.executable, "-m", "truvari", "bench", "-b", truth, "-c", calls, "-o", str(out), *limits]
    subprocess.run(command, check=True, capture_output=True)

    def read(matched: str, unmatched: str) -> list[Match]:
        files = ((matched, True), (unmatched, False))
        return [
            Match(is_found, is_found and record.info["GTMatch"] == 0, is_tandem(record, reference))
            for name, is_found in files
            for record in pysam.VariantFile(str(out / f"{name}.vcf.gz"))
        ]

    true, called = read("tp-base", "fn"), read("tp-comp", "fp")
    result: dict[str, Any] = {"true": len(true), "called": len(called)}
    result["presence"] = figures(true, called, lambda match: match.is_found)
    result["genotype"] = figures(true, called, lambda match: match.has_genotype)
    for name, wanted in (("tandem", True), ("other", False)):
        parts = [[match for match in matches if match.is_tandem == wanted] for matches in (true, called)]
        result[name] = {"true": len(parts[0]), **figures(parts[0], parts[1], lambda match: match.has_genotype)}
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("calls", type=Path, nargs="+")
    parser.add_argument("--reference", type=Path, required=True)
    parser.add_argument("--truth", type=Path, action="append", required=True, help="an assembly; twice for a diploid")
    parser.add_argument("--sample", help="default: the first in each VCF")
    parser.add_argument("--keep-filtered", action="store_true", help="also score records that fail a FILTER")
    args = parser.parse_args()
    reference = hap.read_fasta(args.reference)
    true = [aligned_truth(args.reference, reference, path) for path in args.truth]
    regions = {name: true[0][1][name] & true[-1][1][name] for name in reference}
    true_edits, ploidy = [(edit, 1) for edits, _ in true for edit in edits], len(true)
    with tempfile.TemporaryDirectory() as folder:
        truth = write_sample(Path(folder, "truth.vcf"), reference, true_edits, regions, ploidy)
        for number, path in enumerate(args.calls):
            edits = called_edits(path, args.sample, reference, ploidy, args.keep_filtered)
            calls = write_sample(Path(folder, "calls.vcf"), reference, edits, regions, ploidy)
            result = bench(truth, calls, Path(folder, str(number)), reference)
            print(json.dumps({"calls": path.name, **result}), flush=True)


if __name__ == "__main__":
    main()
