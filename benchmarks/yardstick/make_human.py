#!/usr/bin/env python3
"""Simulate a human-like pangenome: a repeat-rich reference, a phased panel, and one person who is not in it.

PREFIX.fa             the reference: Alu and L1 families, tandem repeats, segmental duplications, a satellite
PREFIX.panel.vcf.gz   SNPs, indels and SVs of the panel's people, from a coalescent with recombination
PREFIX.hap{1,2}.fa    the person's haplotypes, for the read simulators
PREFIX.truth.vcf.gz   the person's variants, for score_loci.py
Densities are about a human's. Half of the SVs are length changes of tandem repeats, with many alleles each.
"""

import argparse
import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

import msprime
import numpy as np
import pysam

CONTIG_BASES, PIECE_BASES, MARGIN = 100_000_000, 2_000_000, 20_000
POPULATION, RECOMBINATION, MUTATION = 10_000, 1e-8, 2.7e-8
INDEL_SHARE, SV_SHARE = 0.12, 0.0025
BASES_PER_ALU, BASES_PER_L1, BASES_PER_TANDEM, BASES_PER_DUPLICATION = 2_800, 6_000, 60_000, 700_000
SATELLITE_SHARE = 0.02
LETTERS = np.frombuffer(b"ACGT", np.uint8)


def spell(codes: np.ndarray) -> str:
    return LETTERS[codes].tobytes().decode()


class Species:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.alu, self.l1, self.monomer = self.random(282, 0.62), self.random(6000), self.random(171)

    def random(self, length: Any, gc: float = 0.41) -> np.ndarray:
        table = np.repeat(np.arange(4, dtype=np.uint8), np.round(np.array([1 - gc, gc, gc, 1 - gc]) * 100).astype(int))
        return table[self.rng.integers(0, len(table), length)]

    def diverged(self, codes: np.ndarray, rate: float) -> np.ndarray:
        codes = codes.copy()
        places = self.rng.integers(0, len(codes), self.rng.binomial(len(codes), rate))
        codes[places] = (codes[places] + self.rng.integers(1, 4, len(places))) & 3
        return codes

    def transposon(self, consensus: np.ndarray, rate: float) -> np.ndarray:
        copy = np.concatenate([self.diverged(consensus, rate), np.zeros(self.rng.integers(8, 30), np.uint8)])
        return copy if self.rng.random() < 0.5 else 3 - copy[::-1]

    def new_alu(self, rate: float) -> np.ndarray:
        return self.transposon(self.alu, rate)

    def new_l1(self, rate: float) -> np.ndarray:
        return self.transposon(self.l1[-100 - int(self.rng.exponential(900)) :], rate)

    def piece(self, length: int) -> tuple[np.ndarray, list[Any]]:
        """Return some reference, and its tandem repeats as (start, end, period)."""
        rng, codes = self.rng, self.random(length)

        def paste(insert: np.ndarray) -> None:
            start = rng.integers(0, length - len(insert))
            codes[start : start + len(insert)] = insert

        for _ in range(length // BASES_PER_L1):
            paste(self.new_l1(0.2 * rng.beta(2, 1.5)))
        for _ in range(length // BASES_PER_ALU):
            paste(self.new_alu(0.16 * rng.beta(3, 2)))
        for _ in range(length // 10_000):
            paste(np.resize(self.random(rng.integers(1, 5)), rng.integers(12, 50)))
        for _ in range(rng.poisson(length / BASES_PER_DUPLICATION)):
            size: Any = rng.integers(5_000, 50_000)
            start: Any = rng.integers(0, length - size)
            paste(self.diverged(codes[start : start + size], rng.uniform(0.005, 0.06)))
        unit = np.concatenate([self.diverged(self.monomer, 0.15) for _ in range(12)])
        paste(self.diverged(np.resize(unit, int(SATELLITE_SHARE * length)), 0.01))
        tandems = []
        for start in range(MARGIN, length - MARGIN, BASES_PER_TANDEM):
            period = int(np.exp(rng.uniform(np.log(4), np.log(80))))
            size = min(4000, max(4 * period, int(rng.lognormal(np.log(350), 0.7))))
            motif = self.random(period, rng.uniform(0.3, 0.75))
            codes[start : start + size] = self.diverged(np.resize(motif, size), 0.03)
            tandems.append((start, start + size, period))
        return codes, tandems

    def mutation(self, codes: np.ndarray, position: int) -> tuple[Any, np.ndarray]:
        """Return where REF ends, and ALT."""
        rng, kind = self.rng, self.rng.random()
        if kind > INDEL_SHARE:
            return position + 1, (codes[position : position + 1] + rng.integers(1, 4)) & 3
        anchor = codes[position : position + 1]
        size = rng.geometric(0.4) if kind > SV_SHARE else min(15_000, 50 + int(rng.lognormal(np.log(350), 1.4)))
        if rng.random() < 0.45:
            return position + 1 + size, anchor
        if kind > SV_SHARE:
            return position + 1, np.concatenate([anchor, self.random(size)])
        copied = codes[position + 1 : position + 1 + min(size, 3000)]
        inserted = [self.new_alu(0.01), self.new_l1(0.005), copied, self.random(size)]
        site_duplication = codes[position - 13 : position + 1]
        return position + 1, np.concatenate(
            [anchor, inserted[rng.choice(4, p=[0.55, 0.12, 0.15, 0.18])], site_duplication]
        )

    def tandem_alleles(
        self, reference: np.ndarray, period: int, carriers: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """Slip the repeat once for each row of `carriers`, oldest first. Return the alleles and who has which."""
        alleles, owned = [reference], np.zeros(carriers.shape[1], int)
        for row in sorted(carriers, key=lambda row: -row.sum()):
            size = period * max(1, round(self.rng.lognormal(np.log(70), 0.9) / period))
            where, is_gain = self.rng.random(), self.rng.random() < 0.62
            for parent in np.unique(owned[row]):
                old = alleles[parent]
                step = min(size, (len(old) - 2) // period * period)
                cut = 1 + int(where * (len(old) - 1 - step))
                middle = [old[cut : cut + step], self.diverged(old[cut : cut + step], 0.01)] if is_gain and step else []
                owned[row & (owned == parent)] = len(alleles)
                alleles.append(np.concatenate([old[:cut], *middle, old[cut + step :]]))
        return alleles, owned

    def variants(self, codes: np.ndarray, tandems: list[Any], people: int) -> Any:
        """Yield (start, end, alleles, each haplotype's allele), sorted and disjoint."""
        seeds = self.rng.integers(1, 2**31, 2)
        trees = msprime.sim_ancestry(
            people, sequence_length=len(codes), recombination_rate=RECOMBINATION,
            population_size=POPULATION, random_seed=seeds[0],
        )  # fmt: skip
        trees = msprime.sim_mutations(trees, MUTATION, model=msprime.BinaryMutationModel(), random_seed=seeds[1])
        positions, carriers = trees.sites_position.astype(int), trees.genotype_matrix() > 0
        free = 1000
        for start, end, period in [*tandems, (len(codes) - 1000, 0, 0)]:
            first, last = np.searchsorted(positions, [free, start - 1])
            for position, row in zip(positions[first:last], carriers[first:last], strict=False):
                stop, alt = self.mutation(codes, position)
                if position >= free and stop < start:
                    free = stop
                    yield position, stop, [codes[position:stop], alt], row.astype(int)
            if period:
                slips = carriers[last : last + self.rng.geometric(1 / 9)]
                yield start - 1, end, *self.tandem_alleles(codes[start - 1 : end], period, slips)
                free = end


def record(contig: str, position: int, alleles: list[str], owned: np.ndarray) -> str:
    """The VCF line for the alleles that the panel holds, if any."""
    numbers = {alleles[0]: 0}
    renumbered = {index: numbers.setdefault(alleles[index], len(numbers)) for index in np.unique(owned).tolist()}
    if len(numbers) == 1:
        return ""
    calls = [renumbered[index] for index in owned.tolist()]
    genotypes = "\t".join(f"{a}|{b}" for a, b in zip(calls[::2], calls[1::2], strict=False))
    return f"{contig}\t{position}\t.\t{alleles[0]}\t{','.join(list(numbers)[1:])}\t60\tPASS\t.\tGT\t{genotypes}\n"


def write_piece(
    species: Species,
    people: int,
    contig: str,
    offset: int,
    panel: pysam.BGZFile,
    truth: pysam.BGZFile,
    fastas: Sequence[TextIO],
) -> None:
    codes, tandems = species.piece(PIECE_BASES)
    reference, done = spell(codes), 0
    print(reference, end="", file=fastas[0])
    for start, end, alleles, owned in species.variants(codes, tandems, people + 1):
        alleles = [spell(allele) for allele in alleles]
        panel.write(record(contig, offset + start + 1, alleles, owned[2:]).encode())
        truth.write(record(contig, offset + start + 1, alleles, owned[:2]).encode())
        for fasta, index in zip(fastas[1:], owned, strict=False):
            fasta.write(reference[done:start] + alleles[index])
        done = end
    for fasta in fastas[1:]:
        fasta.write(reference[done:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prefix")
    parser.add_argument("megabases", type=int, help="an even number")
    parser.add_argument("seed", type=int)
    parser.add_argument("--people", type=int, default=44, help="in the panel")
    args = parser.parse_args()
    species, total = Species(np.random.default_rng(args.seed)), args.megabases * 1_000_000
    starts = range(0, total, CONTIG_BASES)
    lengths = {f"chr{number}": min(CONTIG_BASES, total - start) for number, start in enumerate(starts, 1)}
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    header = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={contig},length={length}>" for contig, length in lengths.items()),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
    ]
    with contextlib.ExitStack() as stack:
        fastas = [stack.enter_context(Path(f"{args.prefix}{name}.fa").open("w")) for name in ("", ".hap1", ".hap2")]
        panel, truth = (
            stack.enter_context(pysam.BGZFile(f"{args.prefix}.{name}.vcf.gz", "wb", None))
            for name in ("panel", "truth")
        )
        for vcf, samples in ((panel, [f"P{number}" for number in range(args.people)]), (truth, ["person"])):
            vcf.write("\n".join([*header, "\t".join(columns + samples), ""]).encode())
        for contig, length in lengths.items():
            for fasta in fastas:
                print(f">{contig}", file=fasta)
            for offset in range(0, length, PIECE_BASES):
                write_piece(species, args.people, contig, offset, panel, truth, fastas)
            for fasta in fastas:
                print(file=fasta)


if __name__ == "__main__":
    main()
