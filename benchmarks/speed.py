"""Wall time and memory of whole processes on two threads, as ratios to minimap2 in the same run."""

from collections.abc import Iterator
from statistics import median

from cases import Cases, Cost, parser_for, print_table, svweave, timed

from svweave.formats.vcf.reader import VcfReader

Row = tuple[str, str, str, str]
# On a shared machine one run can be a quarter off, so the headline cases are repeated.
ROUNDS = 3


def row(case: str, cost: Cost, peer: Cost) -> Row:
    return case, f"{cost.seconds:.1f}", f"{cost.seconds / peer.seconds:.2f} × minimap2", f"{cost.gigabytes:.2f}"


def spread(values: list[float], digits: int) -> str:
    return f"{median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def repeated(case: str, costs: list[Cost], result: str) -> Row:
    return case, spread([cost.seconds for cost in costs], 1), result, f"{max(cost.gigabytes for cost in costs):.2f}"


def headline(cases: Cases) -> Iterator[Row]:
    """Medians and ranges. Each ratio is to the minimap2 of its own round."""
    mix, panel, calls = cases.reads("mix", 20), cases.graph("six.panel"), cases.work / "calls.vcf.gz"
    folder = cases.data / "human/chr20"
    bam = cases.aligned(folder / "digest.fa.gz", cases.digest_reads(30, 21))
    sites = cases.vcf_graph("all.sites", folder / "digest.fa.gz", folder / "all.sites.vcf.gz")
    svweave("kmer-index", panel)
    peer, reads, kmers, surjected, bams = [], [], [], [], []
    for _ in range(ROUNDS):
        peer.append(timed("minimap2", "-t2", "-ax", "sr", cases.reference, *mix))
        reads.append(svweave("genotype", panel, "--reads", *mix, "-o", calls))
        kmers.append(svweave("genotype", panel, "--reads", *mix, "--method", "kmer", "-o", calls))
        surjected.append(svweave("map", panel, *mix, "--surject", cases.fresh / "u.bam", "-o", cases.fresh / "mapped"))
        bams.append(svweave("genotype", sites, "--bam", bam, "-o", calls, threads=1))
    for case, costs in (
        ("minimap2 -ax sr, mix20 to S288C", peer),
        ("genotype --reads, mix20 on six.panel", reads),
        ("genotype --method kmer, mix20 on six.panel", kmers),
        ("map --surject, mix20 on six.panel to BAM", surjected),
    ):
        ratios = [cost.seconds / other.seconds for cost, other in zip(costs, peer, strict=True)]
        yield repeated(case, costs, f"{spread(ratios, 2)} × minimap2")
    records = sum(1 for _ in VcfReader(calls))
    rates = [records / cost.seconds for cost in bams]
    yield repeated("genotype --bam, 30× on all.sites, one thread", bams, f"{spread(rates, 0)} SVs a second")


def graphs(cases: Cases) -> Iterator[Row]:
    mix, mapped = cases.reads("mix", 20), ["-o", cases.fresh / "mapped"]
    cases.catalog("six.panel")
    minimap2 = timed("minimap2", "-t2", "-ax", "sr", cases.reference, *mix)
    yield row("minimap2 -ax sr, mix20 to S288C", minimap2, minimap2)
    yield row("vcf-graph, six.panel", cases.build("six.panel"), minimap2)
    yield row("kmer-index, six.panel", svweave("kmer-index", cases.graph("six.panel")), minimap2)
    yield row("map, mix20 on six.panel", svweave("map", cases.graph("six.panel"), *mix, *mapped), minimap2)
    yield row("assembly-graph, 12 strains, with alignment", cases.build("all.asm"), minimap2)
    yield row("map, mix20 on that graph", svweave("map", cases.graph("all.asm"), *mix, *mapped), minimap2)


if __name__ == "__main__":
    sections = {"headline": headline, "graphs": graphs}
    parser = parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=sections, default=sections, help="the tables to print")
    arguments = parser.parse_args()
    benchmark = Cases(arguments)
    for name in arguments.only:
        print_table(["Case", "Seconds", "Ratio", "Peak GB"], sections[name](benchmark))
