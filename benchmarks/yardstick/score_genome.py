#!/usr/bin/env python3
"""Score a haploid sample by the genome that its calls spell, so that no aligner's spelling of an SV matters.

The passing calls are applied to the reference. That genome and the true assembly are tied together by the words that
each has once, in one order. A place differs if, between two such anchors, the lengths are 50 bases apart or the
sequences unlike. "true" places are those where the reference itself differs. One is "mended" if the called genome no
longer differs there, and "spoiled" places differ only after the calls. "gain" is (mended - spoiled) / true: 0 for no
calls, and 1 for the true genome. Contig ends beyond the last anchor are not scored. A FASTA is scored as it is. Prints
one line of JSON for each file.
"""

import argparse
import bisect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import edlib
import haplotypes as hap
import mappy
import numpy as np
import pysam

WORD = 20
MIN_CHAIN = 300  # anchors; fewer may be a moved transposon's
MAX_UNLIKE = 0.35  # unrelated sequences are about 0.5 apart
JOINED_WITHIN = 100
CODES = np.zeros(256, np.uint64)
CODES[list(b"CGT")] = 1, 2, 3


def lone_words(genome: dict[str, str]) -> np.ndarray:
    """A quarter of the words that the genome has once: sorted, with their contig, place and strand."""
    parts = []
    for number, sequence in enumerate(genome.values()):
        codes, count = CODES[np.frombuffer(sequence.encode(), np.uint8)], max(len(sequence) - WORD + 1, 0)
        forward, backward = np.zeros((2, count), np.uint64)
        for at in range(WORD):
            forward = forward << np.uint64(2) | codes[at : at + count]
            backward |= (np.uint64(3) - codes[at : at + count]) << np.uint64(2 * at)
        words = np.minimum(forward, backward)
        places = np.flatnonzero(words * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(62) == 0)
        parts.append(
            [words[places].astype(np.int64), np.full(len(places), number), places, (forward < backward)[places]]
        )
    table = np.concatenate(parts, axis=1)
    _, first, counts = np.unique(table[0], return_index=True, return_counts=True)
    return table[:, first[counts == 1]]


def longest_rising(values: list[int]) -> list[int]:
    tails, ends, before = list[int](), list[int](), list[int]()
    for number, value in enumerate(values):
        length = bisect.bisect_left(tails, value)
        before.append(ends[length - 1] if length else -1)
        tails[length : length + 1], ends[length : length + 1] = [value], [number]
    chain = [ends[-1]]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return chain[::-1]


def differing(truth: dict[str, str], truth_words: np.ndarray, genome: dict[str, str]) -> Iterator[tuple[Any, Any]]:
    """For each true contig, a mask of the places that differ, and one of those that anchors span."""
    words, targets = lone_words(genome), list(genome.values())
    _, own, other = np.intersect1d(truth_words[0], words[0], assume_unique=True, return_indices=True)
    (_, contig, place, strand), (_, target, there, other_strand) = truth_words[:, own], words[:, other]
    keys = 2 * target + (strand != other_strand)
    for number, sequence in enumerate(truth.values()):
        differs, spanned = np.zeros((2, len(sequence)), bool)
        counts = np.bincount(keys[contig == number], minlength=1)
        for key in np.argsort(-counts)[: (counts >= MIN_CHAIN).sum()]:
            rows = np.flatnonzero((contig == number) & (keys == key))
            rows = rows[np.argsort(place[rows])]
            rows = rows[~spanned[place[rows]]]
            if len(rows) < MIN_CHAIN:
                continue
            theirs = mappy.revcomp(targets[key // 2]) if key % 2 else targets[key // 2]
            ends = len(theirs) - WORD - there[rows] if key % 2 else there[rows]
            chain = longest_rising(ends.tolist())
            starts, ends = place[rows][chain], ends[chain]
            gaps, their_gaps = np.diff(starts), np.diff(ends)
            for at in np.flatnonzero(np.maximum(gaps, their_gaps) >= hap.MIN_SV):
                is_wrong = abs(gaps[at] - their_gaps[at]) >= hap.MIN_SV
                if not is_wrong and gaps[at] >= 3 * hap.MIN_SV:
                    pair = sequence[starts[at] : starts[at + 1]], theirs[ends[at] : ends[at + 1]]
                    is_wrong = edlib.align(*pair, k=int(MAX_UNLIKE * gaps[at]))["editDistance"] < 0
                if is_wrong and not spanned[starts[at] : starts[at + 1]].any():
                    differs[starts[at] : starts[at + 1] + JOINED_WITHIN] = True
            spanned[starts[0] : starts[-1]] = True
        yield differs, spanned


def applied_edits(path: Path, reference: dict[str, str], keep_filtered: bool) -> dict[str, list[hap.Edit]]:
    """Of calls that overlap, the first is applied."""
    edits: dict[str, list[hap.Edit]] = {name: [] for name in reference}
    record: Any
    for record in pysam.VariantFile(str(path)):
        allele, contig = max(each or 0 for each in record.samples[0]["GT"]), record.chrom.split("#")[-1]
        if not allele or (not keep_filtered and set(record.filter) - {"PASS"}):
            continue
        alt, held = record.alleles[allele].upper(), reference[contig][record.pos : record.stop]
        symbolic = {"<DEL>": "", "<INV>": mappy.revcomp(held), "<DUP>": 2 * held}
        if alt in symbolic:
            edit = hap.Edit(contig, record.pos, record.stop, symbolic[alt])
        elif alt.strip("ACGTN"):
            continue
        else:
            padding = alt[0] == record.ref[0].upper()
            edit = hap.Edit(contig, record.start + padding, record.start + len(record.ref), alt[padding:])
        if not edits[contig] or edit.start >= edits[contig][-1].end:
            edits[contig].append(edit)
    return edits


def called_genome(path: Path, reference: dict[str, str], keep_filtered: bool) -> dict[str, str]:
    edits = applied_edits(path, reference, keep_filtered)
    return {name: hap.apply_edits(sequence, edits[name]) for name, sequence in reference.items()}


def runs(mask: np.ndarray) -> Any:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("calls", type=Path, nargs="+")
    parser.add_argument("--reference", type=Path, required=True)
    parser.add_argument("--truth", type=Path, required=True, help="the sample's assembly")
    parser.add_argument("--keep-filtered", action="store_true", help="also apply records that fail a FILTER")
    parser.add_argument("--list", action="store_true", help="print each place that is left or spoiled")
    args = parser.parse_args()
    reference, truth = hap.read_fasta(args.reference), hap.read_fasta(args.truth)
    truth_words = lone_words(truth)
    before = list(differing(truth, truth_words, reference))
    for path in args.calls:
        is_fasta = ".vcf" not in path.name
        genome = hap.read_fasta(path) if is_fasta else called_genome(path, reference, args.keep_filtered)
        true = mended = spoiled = 0
        for name, (was, scored), (now, spanned) in zip(
            truth, before, differing(truth, truth_words, genome), strict=False
        ):
            now = (now | ~spanned) & scored
            left = [(start, end) for start, end in runs(was) if now[start:end].any()]
            new = [(start, end) for start, end in runs(now) if not was[start:end].any()]
            true, mended, spoiled = true + len(runs(was)), mended + len(runs(was)) - len(left), spoiled + len(new)
            for kind, places in (("left", left), ("spoiled", new)) * args.list:
                print(*(f"{name}\t{start}\t{end}\t{kind}\n" for start, end in places), sep="", end="")
        gain = round((mended - spoiled) / max(true, 1), 3)
        print(
            json.dumps({"calls": path.name, "true": true, "mended": mended, "spoiled": spoiled, "gain": gain}),
            flush=True,
        )


if __name__ == "__main__":
    main()
