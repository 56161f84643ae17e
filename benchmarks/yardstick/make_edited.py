#!/usr/bin/env python3
"""Edit the genome that real reads came from into a reference, so that the untouched reads carry known SVs.

PREFIX.fa          the reference
PREFIX.sites.vcf   the SVs, and 40% decoys: insertions, deletions, inversions, tandem copies, repeat units and Alus
PREFIX.truth.vcf   the same records, 1/1 or 0/0
PREFIX.bed         where discovery's calls can be judged
"""

import argparse
import math
import random
from collections import namedtuple
from collections.abc import Callable
from pathlib import Path
from typing import Any

import edlib
import haplotypes as hap
import mappy
import numpy as np

ALU_Y = (
    "GGCCGGGCGCGGTGGCTCACGCCTGTAATCCCAGCACTTTGGGAGGCCGAGGCGGGCGGATCACGAGGTCAGGAGATCGAGACCATCCTGGCTAACACGGTGAAACCCCGTCTC"
    "TACTAAAAATACAAAAAATTAGCCGGGCGTGGTGGCGGGCGCCTGTAGTCCCAGCTACTCGGGAGGCTGAGGCAGGAGAATGGCGTGAACCCGGGAGGCGGAGCTTGCAGTGAG"
    "CCGAGATCGCGCCACTGCACTCCAGCCTGGGCGACAGAGCGAGACTCCGTCTCA"
)
TRUE_SHARE, SPACING = 0.6, 3000
HEADER = """\
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="SV type">
##INFO=<ID=END,Number=1,Type=Integer,Description="Last base">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"""

# The genome's bases [start, end) against `other`: the reference's if the SV is true, and otherwise a decoy's.
Event = namedtuple("Event", "start end other kind is_true span")


def alus(genome: str) -> list[tuple[int, int]]:
    hits = (
        (at, edlib.align(query, genome[at : at + 650], "HW", "locations", 50))
        for query in (ALU_Y, mappy.revcomp(ALU_Y))
        for at in range(0, len(genome), 300)
    )
    return sorted(
        {(at + hit["locations"][0][0], at + hit["locations"][0][1] + 1) for at, hit in hits if hit["locations"]}
    )


def tandem_repeats(genome: str) -> list[tuple[int, int, int]]:
    letters, found = np.frombuffer(genome.encode(), np.uint8), list[tuple[int, int, int]]()
    for period in range(2, 200):
        window, same = max(period, 60), np.cumsum(np.append(0, letters[period:] == letters[:-period]))
        edges = np.flatnonzero(np.diff(same[window:] - same[:-window] >= 0.88 * window, prepend=False, append=False))
        for start, end in zip(edges[::2].tolist(), (edges[1::2] + window + period).tolist(), strict=False):
            if (
                end - start >= 110
                and "N" not in genome[start:end]
                and not any(start < b and a < end for a, b, _ in found)
            ):
                found.append((start, end, period))
    return found


def events(genome: str, usable: list[tuple[int, int]], rng: random.Random) -> list[Event]:
    chosen, repeats, copies = list[Event](), tandem_repeats(genome), alus(genome)

    def size(most: int = 2000) -> int:
        return int(math.exp(rng.uniform(math.log(50), math.log(most))))

    def add(start: int, end: int, other: str, kind: str, is_true: bool, span: tuple[int, int] | None = None) -> None:
        low, high = span or (start, end)
        is_clear = span or not any(a - 50 < edge < b + 50 for a, b, _ in repeats for edge in (start, end))
        is_apart = not any(low - SPACING < each.span[1] and each.span[0] < high + SPACING for each in chosen)
        if is_clear and is_apart and any(a <= low and high <= b for a, b in usable):
            chosen.append(Event(start, end, other, kind, is_true, (low, high)))

    for low, high, period in rng.sample(repeats, len(repeats)):
        room = high - low - period
        length = period * max(-(-50 // period), min(size(400), room) // period)
        if length <= room:
            at = rng.randint(low, high - length)
            change = (at + length, "") if rng.random() < 0.5 else (at, genome[at : at + length])
            add(at, *change, "repeat", rng.random() < TRUE_SHARE, (low, high))
    for start, end in rng.sample(copies, min(len(copies), round(len(genome) / 12_000))):
        add(start, end, "", "alu", rng.random() < TRUE_SHARE)
    for _ in range(len(genome) // 150):
        at, length, is_true = rng.randrange(len(genome)), size(), rng.random() < TRUE_SHARE
        kind = rng.choice(["own", "own", "foreign", "foreign", "inversion", "tandem"] + ["alu"] * bool(copies))
        if kind == "inversion":
            add(at, at + length + 100, mappy.revcomp(genome[at : at + length + 100]), kind, is_true)
        elif kind == "tandem":
            add(at, at, genome[at : at + length], kind, is_true, (at, at + length))
        elif kind == "alu":
            copy = "".join(rng.choice("ACGT") if rng.random() < 0.01 else base for base in ALU_Y) + "A" * rng.randint(
                15, 35
            )
            add(at, at, genome[at : at + 14] + rng.choice([copy, mappy.revcomp(copy)]), kind, is_true)
        elif kind == "own":
            add(at, at + length, "", kind, is_true)
        else:
            add(at, at, "".join(rng.choices(genome.replace("N", "")[:5000], k=length)), kind, is_true)
    return sorted(chosen)


def edited(contig: str, genome: str, chosen: list[Event]) -> tuple[str, list[Any], Callable[[int], int]]:
    """Return the reference, its records with their genotypes, and a function that lifts the genome's positions."""
    reference, done, rows, shifts = "", 0, [], [(0, 0)]
    for start, end, other, kind, is_true, _ in chosen:
        reference += genome[done:start]
        position, base, done = len(reference), reference[-1], end
        ref, alt = (other, genome[start:end]) if is_true else (genome[start:end], other)
        fields = base + ref, base + alt, ".", "PASS", "."
        if kind == "inversion" or (kind == "tandem" and not is_true):
            name = "INV" if kind == "inversion" else "DUP"
            fields = base, f"<{name}>", ".", "PASS", f"SVTYPE={name};END={position + len(alt)}"
        rows.append(((contig, position, f"{kind}_{contig}_{position}", *fields), "1/1" if is_true else "0/0"))
        reference += ref
        shifts.append((end, len(reference) - end))
    return reference + genome[done:], rows, lambda at: at + [shift for end, shift in shifts if end <= at][-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prefix")
    parser.add_argument("folder", type=Path, help="with genome.fa and usable.bed")
    parser.add_argument("seed", type=int)
    args = parser.parse_args()
    rng, regions = random.Random(args.seed), [line.split() for line in (args.folder / "usable.bed").open()]
    header, rows = "##fileformat=VCFv4.2\n", list[Any]()
    with Path(f"{args.prefix}.fa").open("w") as fasta, Path(f"{args.prefix}.bed").open("w") as bed:
        for contig, genome in hap.read_fasta(args.folder / "genome.fa").items():
            usable = [(int(start), int(end)) for name, start, end in regions if name == contig]
            reference, own, lift = edited(contig, genome, events(genome, usable, rng))
            print(f">{contig}\n{reference}", file=fasta)
            bed.writelines(f"{contig}\t{lift(start)}\t{lift(end)}\n" for start, end in usable)
            header, rows = f"{header}##contig=<ID={contig},length={len(reference)}>\n", rows + own
    with Path(f"{args.prefix}.sites.vcf").open("w") as sites, Path(f"{args.prefix}.truth.vcf").open("w") as truth:
        print(header + HEADER, file=sites)
        print(header + HEADER, "FORMAT", "sample", sep="\t", file=truth)
        for fields, genotype in rows:
            print(*fields, sep="\t", file=sites)
            print(*fields, "GT", genotype, sep="\t", file=truth)


if __name__ == "__main__":
    main()
