#!/usr/bin/env python3
"""Plant SVs in a real reference, and list them as a short-read caller would: symbolic, with imprecise ends.

PREFIX.sites.vcf   DEL, DUP and INV of 300 bases to 30 kb; every other record says IMPRECISE and gives CIPOS and CIEND
PREFIX.truth.vcf   the same records with the sample's genotypes, for score_records.py
PREFIX.hap{1,2}.fa the sample's haplotypes, which also differ from the reference by a SNP in 1,000 bases
"""

import argparse
import math
import random
from collections.abc import Iterator
from pathlib import Path

import haplotypes as hap
import mappy

SHORTEST, LONGEST, GAP, BASES_PER_SNP = 300, 30_000, 4_000, 1_000
HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"


def planted(contig: str, sequence: str, rng: random.Random) -> Iterator[tuple[str, hap.Edit, tuple[int, int]]]:
    """Yield (kind, edit, each haplotype's allele)."""
    start = GAP
    while True:
        end = start + int(math.exp(rng.uniform(math.log(SHORTEST), math.log(LONGEST))))
        if end + GAP > len(sequence):
            return
        kind, old = rng.choice(["DEL", "DUP", "INV"]), sequence[start:end]
        new = {"DEL": "", "DUP": old + old, "INV": mappy.revcomp(old)}[kind]
        if "N" not in old:
            yield kind, hap.Edit(contig, start, end, new), rng.choice([(0, 0), (0, 1), (1, 0), (1, 1)])
        start = end + GAP + rng.randrange(4 * GAP)


def with_snps(sequence: str, rng: random.Random) -> str:
    letters = list(sequence)
    for position in rng.sample(range(len(letters)), len(letters) // BASES_PER_SNP):
        letters[position] = rng.choice("ACGT".replace(letters[position], ""))
    return "".join(letters)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prefix")
    parser.add_argument("reference", type=Path)
    parser.add_argument("shift", type=int, help="each listed end is off by up to this many bases")
    parser.add_argument("seed", type=int)
    args = parser.parse_args()
    rng, errors = random.Random(args.seed), random.Random(-args.seed - 1)
    sites, truth, fastas = [HEADER], [f"{HEADER}\tFORMAT\tsample"], ["", ""]
    for contig, sequence in hap.read_fasta(args.reference).items():
        svs = list(planted(contig, sequence, rng))
        for kind, edit, alleles in svs:
            start, end = (at + errors.randint(-args.shift, args.shift) for at in (edit.start, edit.end))
            doubt = f";IMPRECISE;CIPOS=-{args.shift},{args.shift};CIEND=-{args.shift},{args.shift}"
            info = f"SVTYPE={kind};END={end}" + (doubt if args.shift and len(sites) % 2 else "")
            sites.append(f"{contig}\t{start}\t{kind}_{len(sites)}\t{sequence[start - 1]}\t<{kind}>\t.\t.\t{info}")
            truth.append(f"{sites[-1]}\tGT\t{alleles[0]}|{alleles[1]}")
        for side in (0, 1):
            own = hap.apply_edits(sequence, [edit for _, edit, alleles in svs if alleles[side]])
            fastas[side] += f">{contig}\n{with_snps(own, rng)}\n"
    files = {"sites.vcf": "\n".join([*sites, ""]), "truth.vcf": "\n".join([*truth, ""])}
    for suffix, text in (files | {"hap1.fa": fastas[0], "hap2.fa": fastas[1]}).items():
        Path(f"{args.prefix}.{suffix}").write_text(text)


if __name__ == "__main__":
    main()
