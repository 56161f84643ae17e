"""Wall time and memory of whole processes on two threads, as ratios to minimap2 and bwa in the same run."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from cases import Cases, Cost, made_whole, parser_for, print_table, svweave, timed

from svweave.formats.vcf.reader import VcfReader

Row = tuple[str, str, str, str]
# From Debian's vt-examples.
CHR20 = Path("/usr/share/doc/vt/examples/ref/20.fa.gz")
# On a shared machine one run can be a quarter off, so the headline cases are repeated.
ROUNDS = 5


def row(case: str, cost: Cost, peer: Cost, name: str) -> Row:
    return case, f"{cost.seconds:.1f}", f"{cost.seconds / peer.seconds:.2f} × {name}", f"{cost.gigabytes:.2f}"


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
    peer, reads, kmers, bams = [], [], [], []
    for _ in range(ROUNDS):
        peer.append(timed("minimap2", "-t2", "-ax", "sr", cases.reference, *mix))
        reads.append(svweave("genotype", panel, "--reads", *mix, "-o", calls))
        kmers.append(svweave("genotype", panel, "--reads", *mix, "--method", "kmer", "-o", calls))
        bams.append(svweave("genotype", sites, "--bam", bam, "-o", calls, threads=1))
    for case, costs in (
        ("minimap2 -ax sr, mix20 to S288C", peer),
        ("genotype --reads, mix20 on six.panel", reads),
        ("genotype --method kmer, mix20 on six.panel", kmers),
    ):
        ratios = [cost.seconds / other.seconds for cost, other in zip(costs, peer, strict=True)]
        yield repeated(case, costs, f"{spread(ratios, 2)} × minimap2")
    records = sum(1 for _ in VcfReader(calls))
    rates = [records / cost.seconds for cost in bams]
    yield repeated("genotype --bam, 30× on all.sites, one thread", bams, f"{spread(rates, 0)} SVs a second")


def yeast(cases: Cases) -> Iterator[Row]:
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
    yield beside("map, mix20 on the 12-strain graph", svweave("map", twelve, *mix, *mapped))
    yield beside("the same with --gaf", svweave("map", twelve, *mix, *mapped, "--gaf", work / "reads.gaf"))
    # A ratio this close to its limit needs more than one run: the best of three each, in turn.
    turns = [svweave("map", panel, *mix, *mapped, threads=threads) for threads in (1, 2) * 3]
    one, two = min(turns[::2]), min(turns[1::2])
    yield beside("map, mix20 on six.panel", two)
    yield row("the same on one thread", one, two, "two threads")
    yield beside("kmer-index, six.panel", svweave("kmer-index", panel))
    yield beside(
        "genotype --bam, mix20 on six.catalog, one thread",
        svweave("genotype", catalog, "--bam", bam, *calls, threads=1),
    )
    (work / "none.fq").touch()
    yield beside("map with no reads: the start-up", svweave("map", panel, work / "none.fq", *mapped))
    bwa = timed("bwa", "mem", "-t2", index, *cbs)
    yield row("bwa mem, cbs5 to S288C", bwa, bwa, "bwa")
    yield row("map, cbs5 on the bare reference", svweave("map", bare, *cbs, *mapped), bwa, "bwa")


def chr20_reads(cases: Cases) -> list[Path]:
    def spell(folder: Path) -> None:
        truth = folder / "truth.vcf.gz"
        timed("bcftools", "view", "-Oz", "-o", truth, cases.data / "human/chr20/whole.HG002.vcf.gz")
        timed("bcftools", "index", truth)
        for number in (1, 2):
            timed("bcftools", "consensus", "-H", number, "-f", CHR20, truth, output=folder / f"h{number}.fa")

    return cases.simulated("chr20.", sorted(made_whole(cases.work / "chr20", spell).glob("h?.fa")), 10, 1)


def human(cases: Cases) -> Iterator[Row]:
    folder, calls = cases.data / "human/chr20", cases.work / "calls.vcf.gz"
    reads = chr20_reads(cases)
    whole = cases.vcf_graph("whole.sites", CHR20, folder / "whole.sites.vcf.gz")
    minimap2 = timed("minimap2", "-t2", "-ax", "sr", CHR20, *reads)
    yield row("minimap2 -ax sr, HG002 at 10× to chr20", minimap2, minimap2, "minimap2")
    cost = svweave("genotype", whole, "--reads", *reads, "-o", calls)
    yield row("genotype --reads, the same on whole.sites", cost, minimap2, "minimap2")


if __name__ == "__main__":
    sections = {"headline": headline, "yeast": yeast, "human": human}
    parser = parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=sections, default=sections, help="the tables to print")
    arguments = parser.parse_args()
    benchmark = Cases(arguments)
    for name in arguments.only:
        print_table(["Case", "Seconds", "Ratio", "Peak GB"], sections[name](benchmark))
