#!/usr/bin/env python3
"""Simulate inbred lines of a plant with about rice's diversity and share of transposons.

PREFIX.fa            the reference: chromosomes of up to 30 Mb, about half of them LTR elements and MITEs
PREFIX.L1.fa ...     one finished assembly for each line
PREFIX.lines.vcf.gz  every line's true variants, a haploid column each; `make_truth.py` makes a sample of them
Most SVs are young transposons, within 0.5% of their family's other young copies, that some lines lack or have gained.
Each line's copy of a gained element has its own SNPs, which the VCF does not list.
"""

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msprime
import numpy as np
import pysam
from make_human import Species, spell

CONTIG_BASES, PIECE_BASES, MARGIN = 30_000_000, 2_000_000, 20_000
DIVERSITY, RECOMBINATION = 0.007, 0.0005  # for each base, scaled by the population's size
INDEL_SHARE, SV_SHARE = 0.14, 0.006
LTR_FAMILIES, MITE_FAMILIES = 24, 30
BASES_PER_OLD_LTR, BASES_PER_OLD_MITE, BASES_PER_YOUNG = 13_000, 4_000, 40_000
SATELLITE_SHARE, OWN_SNPS = 0.015, 0.002
Inversion = tuple[int, int, np.ndarray]


class Plant(Species):
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.monomer = self.random(155)
        self.ltrs = [
            (self.random(rng.integers(250, 2000), 0.45), self.random(rng.integers(3500, 8000), 0.5))
            for _ in range(LTR_FAMILIES)
        ]
        self.mites = [self.random(rng.integers(120, 600), 0.33) for _ in range(MITE_FAMILIES)]

    def family(self, families: list[Any]) -> Any:
        """A few families hold most of the copies."""
        weights = 1 / np.arange(1, len(families) + 1)
        return families[self.rng.choice(len(families), p=weights / weights.sum())]

    def element(self, is_ltr: bool, age: float) -> np.ndarray:
        if is_ltr:
            ltr, inside = self.family(self.ltrs)
            ltr = self.diverged(ltr, age)
            copy = (
                ltr
                if self.rng.random() < 0.25
                else np.concatenate([ltr, self.diverged(inside, age), self.diverged(ltr, age / 2)])
            )
        else:
            copy = self.diverged(self.family(self.mites), age)
        return copy if self.rng.random() < 0.5 else 3 - copy[::-1]

    def young(self) -> np.ndarray:
        return self.element(self.rng.random() < 0.45, self.rng.uniform(0, 0.0025))

    def piece(self, length: int) -> tuple[np.ndarray, list[Any]]:
        """Return some reference, and the young elements in it, each with one copy of its target site."""
        rng, codes = self.rng, self.random(length, 0.43)

        def paste(insert: np.ndarray) -> None:
            start = rng.integers(0, length - len(insert))
            codes[start : start + len(insert)] = insert

        for is_ltr, spacing in ((True, BASES_PER_OLD_LTR), (False, BASES_PER_OLD_MITE)):
            for _ in range(length // spacing):
                paste(self.element(is_ltr, 0.005 + 0.12 * rng.beta(1.5, 3)))
        for _ in range(length // 8_000):
            paste(np.resize(self.random(rng.integers(1, 4)), rng.integers(12, 60)))
        for _ in range(length // 250_000):
            size, start = rng.integers(2_000, 8_000), rng.integers(0, length - 50_000)
            for number in range(1, rng.integers(2, 5)):
                codes[start + number * size : start + (number + 1) * size] = self.diverged(
                    codes[start : start + size], 0.03
                )
        paste(self.diverged(np.resize(self.monomer, int(SATELLITE_SHARE * length)), 0.03))
        spans = []
        for slot in range(MARGIN, length - MARGIN - BASES_PER_YOUNG, BASES_PER_YOUNG):
            start = slot + rng.integers(0, BASES_PER_YOUNG // 2)
            copy = np.concatenate([self.young(), codes[start - 5 : start]])
            codes[start : start + len(copy)] = copy
            spans.append((start, start + len(copy)))
        return codes, spans

    def mutation(self, codes: np.ndarray, position: int) -> tuple[Any, np.ndarray]:
        """Return the end of what is replaced after the base at `position`, and by what."""
        rng, kind, after = self.rng, self.rng.random(), position + 1
        if kind > INDEL_SHARE:
            return after + 1, (codes[after : after + 1] + rng.integers(1, 4)) & 3
        if kind > SV_SHARE:
            size = rng.geometric(0.3)
            return (after + size, codes[:0]) if rng.random() < 0.5 else (after, self.random(size))
        size, choice = min(15_000, 50 + int(rng.lognormal(np.log(400), 1.4))), rng.random()
        if choice < 0.55:
            return after, np.concatenate([self.young(), codes[after - 5 : after]])
        if choice < 0.80:
            return after + size, codes[:0]
        return after, codes[after : after + size] if choice < 0.88 else self.random(size, 0.43)

    def variants(self, codes: np.ndarray, young: list[Any], lines: int) -> Any:
        """Return sorted (start, end, new bases, carriers), and one inversion as (start, end, carriers)."""
        rng = self.rng
        seeds = rng.integers(1, 2**31, 2)
        trees = msprime.sim_ancestry(
            lines, ploidy=1, sequence_length=len(codes), recombination_rate=RECOMBINATION / 2,
            population_size=1, random_seed=seeds[0],
        )  # fmt: skip
        trees = msprime.sim_mutations(trees, DIVERSITY / 2, model=msprime.BinaryMutationModel(), random_seed=seeds[1])
        positions, carriers = trees.sites_position.astype(int), trees.genotype_matrix() > 0

        def near(position: int) -> np.ndarray:
            return carriers[min(np.searchsorted(positions, position), len(positions) - 1)].copy()

        found = [(start, end, codes[:0], near(start)) for start, end in young]
        for position, row in zip(positions.tolist(), carriers, strict=False):
            if MARGIN // 2 < position < len(codes) - MARGIN:
                found.append((position + 1, *self.mutation(codes, position), row.copy()))
        start = int(rng.integers(MARGIN, len(codes) // 2))
        inversion = start, start + int(np.exp(rng.uniform(np.log(5_000), np.log(300_000)))), near(start)
        free, kept = np.zeros(lines, int), []
        for start, end, new, row in sorted(found, key=lambda each: each[:2]):
            row &= free < start
            if row.any() and not any(start - 50 <= edge <= end + 50 for edge in inversion[:2]):
                free[row] = end
                kept.append((start, end, new, row))
        return kept, inversion

    def line(self, codes: np.ndarray, variants: list[Any], inversion: Inversion, number: int) -> np.ndarray:
        def stretch(first: int, last: int) -> np.ndarray:
            parts, done = [], first
            for start, end, new, row in variants:
                if row[number] and first <= start < last:
                    parts += [codes[done:start], self.diverged(new, OWN_SNPS) if len(new) >= 50 else new]
                    done = end
            return np.concatenate([*parts, codes[done:last]])

        start, end, row = inversion
        middle = stretch(start, end)
        return np.concatenate(
            [stretch(0, start), 3 - middle[::-1] if row[number] else middle, stretch(end, len(codes))]
        )


def records(contig: str, offset: int, reference: str, variants: list[Any], inversion: Inversion) -> Iterator[str]:
    rows = [
        (inversion[0], reference[inversion[0] - 1], "<INV>", f"SVTYPE=INV;END={offset + inversion[1]}", inversion[2])
    ]
    for start, end, new, row in variants:
        padding = int(end - start != len(new))
        ref = reference[start - padding : end]
        rows.append((start + 1 - padding, ref, ref[:padding] + spell(new), ".", row))
    for number, (position, ref, alt, info, row) in enumerate(sorted(rows, key=lambda row: row[0])):
        calls = "\t".join("01"[each] for each in row.tolist())
        name = f"{contig}_{offset + position}_{number}" if alt == "<INV>" or abs(len(alt) - len(ref)) >= 50 else "."
        yield f"{contig}\t{offset + position}\t{name}\t{ref}\t{alt}\t60\tPASS\t{info}\tGT\t{calls}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prefix")
    parser.add_argument("megabases", type=int, help="an even number")
    parser.add_argument("seed", type=int)
    parser.add_argument("--lines", type=int, default=12)
    args = parser.parse_args()
    plant, total = Plant(np.random.default_rng(args.seed)), args.megabases * 1_000_000
    lengths = {f"chr{n}": min(CONTIG_BASES, total - start) for n, start in enumerate(range(0, total, CONTIG_BASES), 1)}
    names = [f"L{number}" for number in range(1, args.lines + 1)]
    header = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={contig},length={length}>" for contig, length in lengths.items()),
        '##INFO=<ID=SVTYPE,Number=1,Type=String,Description="SV type">',
        '##INFO=<ID=END,Number=1,Type=Integer,Description="Last base">',
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *names]) + "\n",
    ]
    with contextlib.ExitStack() as stack:
        fastas = [
            stack.enter_context(Path(".".join([args.prefix, *name, "fa"])).open("w")) for name in [[], *zip(names)]
        ]
        vcf = stack.enter_context(pysam.BGZFile(f"{args.prefix}.lines.vcf.gz", "wb", None))
        vcf.write("\n".join(header).encode())
        for contig, length in lengths.items():
            for fasta in fastas:
                print(f">{contig}", file=fasta)
            for offset in range(0, length, PIECE_BASES):
                codes, young = plant.piece(PIECE_BASES)
                variants, inversion = plant.variants(codes, young, args.lines)
                reference = spell(codes)
                vcf.write("".join(records(contig, offset, reference, variants, inversion)).encode())
                print(reference, end="", file=fastas[0])
                for number, fasta in enumerate(fastas[1:]):
                    print(spell(plant.line(codes, variants, inversion, number)), end="", file=fasta)
            for fasta in fastas:
                print(file=fasta)


if __name__ == "__main__":
    main()
