#!/usr/bin/env python3
"""Score SV genotypes locus by locus, against a phased VCF of all the sample's variants.

In a tandem repeat one haplotype has many spellings, so records are not matched. SVs within 500 bases form a locus.
A locus is right if the called records, phased in the best way, change the length of both haplotypes as the truth
does, within 20% or 25 bases, with or without the truth's short indels. Inversions are not scored.
Prints one line of JSON for each VCF. "confident" counts the loci whose called SVs all have GQ 20 or more.
"""

import argparse
import bisect
import json
from collections import namedtuple
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import haplotypes as hap
import pysam

REACH, SLACK_BASES, SLACK_SHARE, CONFIDENT = 500, 25, 0.2, 20
LONGEST, MAX_PHASINGS = 50_000, 4096

Change = namedtuple("Change", "contig start end sizes quality sequence")
Locus = namedtuple("Locus", "is_true is_called is_right is_tandem is_confident")


def size_of(record: Any, index: Any) -> int:
    allele = record.alleles[index or 0]
    span = record.stop - record.pos
    if allele.startswith(("<DEL", "<DUP")):
        return -span if allele.startswith("<DEL") else span
    if allele.startswith("<INS") and "SVLEN" in record.info:
        length = record.info["SVLEN"]
        return length[index - 1] if isinstance(length, tuple) else length
    return 0 if allele.upper().strip("ACGTN") else len(allele) - len(record.ref)


def changes(path: Path, keep_filtered: bool) -> Iterator[Change]:
    for record in pysam.VariantFile(str(path)):
        call = record.samples[0]
        sizes = tuple(size_of(record, index) for index in (call["GT"] * 2)[:2])
        if any(sizes) and (keep_filtered or not set(record.filter) - {"PASS"}):
            longest = max(record.alleles or (), key=len).upper()
            yield Change(record.contig, record.start, record.stop, sizes, call.get("GQ") or 0, longest)


def is_sv(sizes: Iterable[int]) -> bool:
    return max(map(abs, sizes)) >= hap.MIN_SV


def spans(svs: Iterable[Change]) -> list[list[Any]]:
    merged: list[list[Any]] = []
    for sv in sorted(svs):
        if merged and merged[-1][0] == sv.contig and sv.start <= merged[-1][2] + REACH:
            merged[-1][2] = max(merged[-1][2], sv.end)
        else:
            merged.append([sv.contig, sv.start, sv.end])
    return merged


def within(sorted_changes: list[Change], contig: str, start: int, end: int) -> list[Change]:
    first, last = (bisect.bisect_left(sorted_changes, (contig, at)) for at in (start - REACH // 2, end + REACH // 2))
    return sorted_changes[first:last]


def net(phased: list[Change]) -> tuple[int, ...]:
    return tuple(sum(change.sizes[side] for change in phased) for side in (0, 1))


def phasings(unphased: list[Change]) -> set[tuple[int, int]]:
    totals = {(0, 0)}
    for change in unphased:
        totals = {(a + x, b + y) for a, b in totals for x, y in (change.sizes, change.sizes[::-1])}
        totals = set(sorted(totals)[:MAX_PHASINGS])
    return totals


def is_near(called: int, true: int) -> bool:
    return abs(called - true) <= max(SLACK_BASES, SLACK_SHARE * abs(true))


def is_tandem(change: Change, contig: str) -> bool:
    flanks = contig[max(0, change.start - 500) : change.start] + "N" + contig[change.end : change.end + 500]
    kmers = {flanks[i : i + 12] for i in range(len(flanks) - 11)}
    return sum(change.sequence[i : i + 12] in kmers for i in range(len(change.sequence) - 11)) > 0.4 * len(
        change.sequence
    )


def loci(reference: dict[str, str], truth: list[Change], calls: list[Change]) -> Iterator[Locus]:
    """Very long records are scored apart, so that one false call does not join a hundred loci."""
    for is_long in (False, True):
        sides = (
            [change for change in side if (change.end - change.start > LONGEST) == is_long] for side in (truth, calls)
        )
        yield from judge(reference, *sides)


def judge(reference: dict[str, str], truth: list[Change], calls: list[Change]) -> Iterator[Locus]:
    for contig, start, end in spans(change for change in truth + calls if is_sv(change.sizes)):
        true, called = within(truth, contig, start, end), within(calls, contig, start, end)
        true_svs, called_svs = ([change for change in side if is_sv(change.sizes)] for side in (true, called))
        targets, totals = list(zip(net(true_svs), net(true), strict=False)), phasings(called_svs)
        yield Locus(
            is_true=is_sv(net(true_svs)),
            is_called=all(map(is_sv, totals)),
            is_right=any(
                all(any(is_near(c, t) for t in ts) for c, ts in zip(total, targets, strict=False)) for total in totals
            ),
            is_tandem=any(is_tandem(change, reference[contig]) for change in true_svs + called_svs),
            is_confident=bool(called_svs) and min(change.quality for change in called_svs) >= CONFIDENT,
        )


def figures(scored: list[Locus]) -> dict[str, float]:
    true, called = ([locus.is_right for locus in scored if locus[field]] for field in (0, 1))
    recall, precision = (sum(side) / max(len(side), 1) for side in (true, called))
    f1 = 2 * recall * precision / (recall + precision) if recall else 0.0
    return {"true": len(true), "recall": round(recall, 3), "precision": round(precision, 3), "f1": round(f1, 3)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("calls", type=Path, nargs="+")
    parser.add_argument("--reference", type=Path, required=True)
    parser.add_argument("--truth", type=Path, required=True)
    parser.add_argument("--keep-filtered", action="store_true", help="also score records that fail a FILTER")
    args = parser.parse_args()
    pysam.set_verbosity(0)
    reference, truth = hap.read_fasta(args.reference), sorted(changes(args.truth, True))
    for path in args.calls:
        scored = list(loci(reference, truth, sorted(changes(path, args.keep_filtered))))
        confident = [locus.is_right for locus in scored if locus.is_confident]
        result = {
            "genotype": figures(scored),
            "tandem": figures([locus for locus in scored if locus.is_tandem]),
            "other": figures([locus for locus in scored if not locus.is_tandem]),
            "confident": {"loci": len(confident), "wrong": len(confident) - sum(confident)},
        }
        print(json.dumps({"calls": path.name, **result}), flush=True)


if __name__ == "__main__":
    main()
