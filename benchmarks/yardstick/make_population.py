#!/usr/bin/env python3
"""Simulate a mapping population: diploid mosaics of real parents, with reads at low depth.

The first parent is the reference. Crossovers lie at anchors: 41-mers that every parent has once, in one order.
Reads are by ART, or with --library by make_library.py.
OUT/parents/NAME.fa      the parents, cut down to the chosen contigs
OUT/reads/F01_{1,2}.fq   each offspring; the depths take turns, and the last third have shorter reads
OUT/sheet.csv            a samplesheet of both
OUT/truth.json           the anchors, and each haplotype as stretches of a parent, for score_population.py
"""

import argparse
import json
import random
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import haplotypes as hap

WORD, SPACING, MARGIN, MAX_SHIFT = 41, 500, 30_000, 60_000
BATCHES = [["-ss", "HS25", "-l", "150", "-m", "400", "-s", "50"], ["-ss", "HS20", "-l", "100", "-m", "250", "-s", "40"]]


def anchors_of(contigs: list[str]) -> list[list[int]]:
    """Rows of one position for each parent."""
    rows = [[0] * len(contigs)]
    for start in range(MARGIN, len(contigs[0]) - MARGIN, SPACING):
        word = contigs[0][start : start + WORD]
        row = [contig.find(word) for contig in contigs]
        is_in_order = all(last < at and abs(at - start) < MAX_SHIFT for last, at in zip(rows[-1], row, strict=False))
        if is_in_order and all(contig.find(word, at + 1) < 0 for contig, at in zip(contigs, row, strict=False)):
            rows.append(row)
    return [*rows, [len(contig) for contig in contigs]]


def mosaic(rng: random.Random, anchors: list[list[int]], parents: int) -> list[tuple[int, int, int]]:
    """Stretches as (first anchor, last anchor, parent)."""
    cuts = [0, *sorted(rng.sample(range(1, len(anchors) - 1), rng.randint(2, 6))), len(anchors) - 1]
    parent = rng.randrange(parents)
    return [(first, last, parent := (parent + rng.randrange(1, parents)) % parents) for first, last in pairwise(cuts)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("seed", type=int)
    parser.add_argument("parents", type=Path, nargs="+")
    parser.add_argument("--contigs", default="chrV,chrIX,chrXI")
    parser.add_argument("--offspring", type=int, default=60)
    parser.add_argument("--depths", default="0.5,1,2,3")
    parser.add_argument("--library", help="a kind of make_library.py, for all the offspring")
    args = parser.parse_args()
    rng, contigs, depths = random.Random(args.seed), args.contigs.split(","), args.depths.split(",")
    names, genomes = [path.name.split(".")[0] for path in args.parents], list(map(hap.read_fasta, args.parents))
    for folder in ("parents", "reads"):
        (args.out / folder).mkdir(parents=True)
    sheet = ["sample,assembly,fastq_1,fastq_2,ploidy,group"]
    for name, genome in zip(names, genomes, strict=False):
        (args.out / f"parents/{name}.fa").write_text("".join(f">{contig}\n{genome[contig]}\n" for contig in contigs))
        sheet.append(f"{name},parents/{name}.fa,,,1,parent")
    anchors = {contig: anchors_of([genome[contig] for genome in genomes]) for contig in contigs}
    samples, spelled = {}, args.out / "offspring.fa"
    for number in range(args.offspring):
        name, depth, batch = f"F{number + 1:02}", float(depths[number % len(depths)]), 3 * number >= 2 * args.offspring
        pair = [{contig: mosaic(rng, anchors[contig], len(names)) for contig in contigs} for _ in range(2)]
        with spelled.open("w") as out:
            for copy, (contig, stretches) in enumerate(item for haplotype in pair for item in haplotype.items()):
                at = anchors[contig]
                print(
                    f">{name}_{copy}\n",
                    *(genomes[p][contig][at[a][p] : at[b][p]] for a, b, p in stretches),
                    sep="",
                    file=out,
                )
        seed, prefix, ending = str(rng.randrange(10**9)), args.out / f"reads/{name}", "fq.gz" if args.library else "fq"
        command = ["art_illumina", "-q", "-na", "-p", *BATCHES[batch], "-f", str(depth / 2), "-rs", seed]
        command += ["-i", spelled, "-o", f"{prefix}_"]
        if args.library:
            simulator = Path(__file__).with_name("make_library.py")
            command = [sys.executable, str(simulator), prefix, args.library, str(depth / 2), seed, spelled]
        subprocess.run(command, check=True, capture_output=True)
        samples[name] = {"depth": depth, "haplotypes": pair}
        sheet.append(f"{name},,reads/{name}_1.{ending},reads/{name}_2.{ending},2,batch{batch + 1}")
    spelled.unlink()
    (args.out / "sheet.csv").write_text("\n".join(sheet) + "\n")
    (args.out / "truth.json").write_text(json.dumps({"parents": names, "anchors": anchors, "samples": samples}))


if __name__ == "__main__":
    main()
