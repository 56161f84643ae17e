"""Wall time and memory of whole processes on two threads, as ratios to minimap2 and bwa in the same run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cases import Cases, Cost, parser_for, print_table, svweave, timed

from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import random_bases

Row = tuple[str, str, str, str]


def row(case: str, cost: Cost, peer: Cost, name: str) -> Row:
    return case, f"{cost.seconds:.1f}", f"{cost.seconds / peer.seconds:.2f} × {name}", f"{cost.gigabytes:.2f}"


def against_peers(cases: Cases) -> Iterator[Row]:
    mix, cbs, bam, work = cases.reads("mix", 20), cases.reads("cbs", 5), cases.bam(), cases.work
    bare, catalog, index = cases.graph("bare"), cases.graph("six.catalog"), cases.bwa_index()
    calls, mapped = ["-o", work / "calls.vcf.gz"], ["-o", work / "mapped"]
    minimap2 = timed("minimap2", "-t2", "-ax", "sr", cases.reference, *mix)

    def beside(case: str, cost: Cost) -> Row:
        return row(case, cost, minimap2, "minimap2")

    yield beside("minimap2 -ax sr, mix20 to S288C", minimap2)
    yield beside("vcf-graph, six.panel", cases.build("six.panel"))
    yield beside("assembly-graph, 12 strains, with alignment", cases.build("all.asm"))
    panel, twelve = cases.graph("six.panel"), cases.graph("all.asm")
    yield beside("genotype --reads, mix20 on six.panel", svweave("genotype", panel, "--reads", *mix, *calls))
    yield beside("map, mix20 on the 12-strain graph", svweave("map", twelve, *mix, *mapped))
    yield beside("the same with --gaf", svweave("map", twelve, *mix, *mapped, "--gaf", work / "reads.gaf"))
    # A ratio this close to its limit needs more than one run: the best of three each, in turn.
    turns = [svweave("map", panel, *mix, *mapped, threads=threads) for threads in (1, 2) * 3]
    one, two = min(turns[::2]), min(turns[1::2])
    yield beside("map, mix20 on six.panel", two)
    yield row("the same on one thread", one, two, "two threads")
    yield beside("kmer-index, six.panel", svweave("kmer-index", panel))
    yield beside(
        "genotype --method kmer, mix20 on six.panel",
        svweave("genotype", panel, "--reads", *mix, "--method", "kmer", *calls),
    )
    yield beside(
        "genotype --bam, mix20 on six.catalog, one thread",
        svweave("genotype", catalog, "--bam", bam, *calls, threads=1),
    )
    (work / "none.fq").touch()
    yield beside("map with no reads: the start-up", svweave("map", panel, work / "none.fq", *mapped))
    bwa = timed("bwa", "mem", "-t2", index, *cbs)
    yield row("bwa mem, cbs5 to S288C", bwa, bwa, "bwa")
    yield row("map, cbs5 on the bare reference", svweave("map", bare, *cbs, *mapped), bwa, "bwa")


def repeated(paths: list[Path], times: int) -> list[Path]:
    copies = [path.with_name(f"{times}x{path.name}") for path in paths]
    for path, copy in zip(paths, copies, strict=True):
        copy.write_bytes(path.read_bytes() * times)
    return copies


def scaling(cases: Cases) -> Iterator[Row]:
    work, reads = cases.work, cases.reads("mix", 5)
    few, many = (
        svweave("genotype", cases.graph("six.panel"), "--reads", *each, "-o", work / "calls.vcf.gz")
        for each in (reads, repeated(reads, 10))
    )
    yield row("genotype --reads, mix5 on six.panel", few, few, "mix5")
    yield row("ten times the reads", many, few, "mix5")
    costs = []
    for megabases in (12, 120):
        random, genome = np.random.default_rng(1), work / f"random{megabases}"
        write_fasta(
            genome.with_suffix(".fa"),
            ((f"c{number}", random_bases(random, 3_000_000)) for number in range(megabases // 3)),
        )
        svweave(
            "simulate",
            "svs",
            "--reference",
            genome.with_suffix(".fa"),
            "--count",
            30 * megabases,
            "--samples",
            1,
            "-o",
            genome,
        )
        svweave("simulate", "reads", genome / "s1.1.fa.gz", "--depth", 120 / megabases, "-o", genome / "r")
        built = svweave(
            "vcf-graph",
            "--reference",
            genome / "reference.fa",
            "--vcf",
            genome / "exact.vcf.gz",
            "-o",
            work / "random.g",
        )
        costs.append(
            (built, svweave("map", work / "random.g", *sorted(genome.glob("r_?.fq.gz")), "-o", work / "mapped"))
        )
        yield row(f"vcf-graph, random {megabases} Mb genome", built, costs[0][0], "12 Mb")
        yield row("map 800,000 reads to it", costs[-1][1], costs[0][1], "12 Mb")


if __name__ == "__main__":
    benchmark = Cases(parser_for(__doc__).parse_args())
    for part in (against_peers, scaling):
        print_table(["Case", "Seconds", "Ratio", "Peak GB"], part(benchmark))
