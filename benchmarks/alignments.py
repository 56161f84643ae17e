"""`--surject` beside bwa mem on the same reads: small variants by bcftools, balance at indels, and real reads."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import pysam
from cases import PARADOXUS, Cases, made, made_whole, print_table, scoring_parser, svweave, timed
from duplicated import person_reads, simulated_person
from real_reads import SETS

# Of yeast, only these are called.
CONTIGS = "chrII,chrV,chrXI"
MIN_QUALITY, MAX_INDEL = 20, 49
Variant = tuple[str, int, str, str]


def plain(cases: Cases, reference: Path) -> Path:
    path = cases.fresh / f"{reference.parent.name}.{reference.name}.fa"
    return made(path, lambda _: timed("gzip", "-cdf", reference, output=path))


def both(cases: Cases, graph: Path, reference: Path, reads: Sequence[Path]) -> list[Path]:
    """Ours and bwa's, sorted."""
    bam = cases.fresh / f"{reads[0].parent.name}.{graph.name}.bam"
    svweave(
        "map", graph, *reads, "--surject", bam.with_suffix(".u.bam"), "-o", bam.with_suffix(".m"), threads=cases.jobs
    )
    svweave("sort-alignments", graph, bam.with_suffix(".u.bam"), "-o", bam, threads=cases.jobs)
    return [bam, cases.aligned(reference, reads)]


def variants(vcf: Path, fasta: Path, ploidy: int, regions: Sequence[str]) -> dict[Variant, int]:
    """The first sample's share of each, in halves, split and left-aligned."""
    normal, found = vcf.with_name(f".{vcf.name}.normal.vcf"), {}
    timed("bcftools", "norm", "-f", fasta, "-m-", "--atomize", "--force", *regions, "-o", normal, vcf)
    record: Any
    for record in pysam.VariantFile(str(normal)):
        alleles = record.samples[0]["GT"]
        is_small = record.alts[0].isalpha() and max(map(len, record.alleles)) <= MAX_INDEL + 1
        if is_small and 1 in alleles and (record.qual is None or record.qual >= MIN_QUALITY):
            found[record.contig, record.pos, *record.alleles] = alleles.count(1) if ploidy == 2 else 2
    return found


def small_f1(
    cases: Cases, bams: list[Path], reference: Path, truth: Path, ploidy: int, contigs: str, indel_bias: int = 1
) -> list[float]:
    fasta, regions = plain(cases, reference), ["-t", contigs] if contigs else []
    true, scores = variants(truth, fasta, ploidy, regions), dict[bool, list[float]]()
    for number, bam in enumerate(bams):
        calls = cases.fresh / f"{number}.vcf"
        piled = (
            "bcftools",
            "mpileup",
            "--indel-bias",
            indel_bias,
            "-Ou",
            "-f",
            fasta,
            *["-r", contigs] * bool(contigs),
            bam,
        )
        timed(
            "bash", "-o", "pipefail", "-c", f'"$@" | bcftools call -mv --ploidy {ploidy}', "bash", *piled, output=calls
        )
        called = variants(calls, fasta, ploidy, [])
        for is_snp in (True, False):
            own = [
                {each for each in side.items() if (len(each[0][2]) == len(each[0][3])) == is_snp}
                for side in (true, called)
            ]
            scores.setdefault(is_snp, []).append(2 * len(own[0] & own[1]) / sum(map(len, own)))
    return [*scores[True], *scores[False]]


def yeast_f1(cases: Cases, strain: str, graph: Path, seed: int, indel_bias: int = 1) -> list[float]:
    genomes = cases.reference, cases.assembly(strain)
    truth = made_whole(cases.work / strain, lambda own: cases.yardstick("make_catalog.py", own / "c", *genomes))
    bams = both(cases, graph, cases.reference, cases.simulated(strain, genomes[1:], 5, seed))
    return small_f1(cases, bams, cases.reference, truth / "c.panel.vcf.gz", 1, CONTIGS, indel_bias)


def calling(cases: Cases, seed: int) -> Iterator[list[object]]:
    folder, graph = simulated_person(cases, seed, megabases=6)
    bams = both(cases, graph, folder / "h.fa", person_reads(cases, folder, 10))
    yield ["The simulated person, 10×", *small_f1(cases, bams, folder / "h.fa", folder / "h.truth.vcf.gz", 2, "")]
    yield ["SK1, not in the panel, 5×", *yeast_f1(cases, "SK1", cases.graph("no_mix.panel"), seed)]
    relatives = cases.fresh / "relatives.g"
    svweave(
        "assembly-graph",
        "--reference",
        cases.reference,
        *map(cases.assembly, PARADOXUS[1:3]),
        "-o",
        relatives,
        threads=cases.jobs,
    )
    yield ["CBS432, with two relatives in the graph, 5×", *yeast_f1(cases, "CBS432", relatives, seed)]
    # By default, bcftools calls hardly any indel among so many SNPs.
    yield ["The same, with `--indel-bias 10`", *yeast_f1(cases, "CBS432", relatives, seed, 10)]


def _shows(read: Any, position: int, change: int) -> bool:
    """Whether its gap follows the base before this position, which counts from 0."""
    place = read.reference_start
    for operation, length in read.cigartuples:
        if place == position and (operation, length) == (1 if change > 0 else 2, abs(change)):
            return True
        place += length * (operation in (0, 2))
    return False


def balance(cases: Cases, seed: int) -> Iterator[list[object]]:
    """Of the reads that are aligned at the base before an indel and at the one after it."""
    own = []
    for strain in ("SK1", "Y12"):
        timed("bcftools", "view", "-s", strain, "-o", vcf := cases.fresh / f"{strain}.vcf", cases.catalog("six.panel"))
        own.append(set(variants(vcf, plain(cases, cases.reference), 1, [])))
    indels = [each for each in own[0] ^ own[1] if min(map(len, each[2:])) == 1 and max(map(len, each[2:])) > 10]
    bams = both(cases, cases.graph("six.panel"), cases.reference, cases.reads("mix", 5, seed))
    for name, changes in (("Deletions", range(-MAX_INDEL, 0)), ("Insertions", range(MAX_INDEL + 1))):
        chosen, shares = [each for each in indels if len(each[3]) - len(each[2]) in changes], []
        for bam in map(pysam.AlignmentFile, map(str, bams)):
            shown = [
                _shows(read, position, len(alt) - len(ref))
                for contig, position, ref, alt in chosen
                for read in bam.fetch(contig, position - 1, position)
                if not read.flag & 0x904 and (read.reference_end or 0) > position + len(ref) - 1
            ]
            shares.append(fmean(shown))
        yield [name, len(chosen), *shares]


def genotypes(cases: Cases, seed: int) -> list[object]:
    """By `genotype --bam`, from our alignments and from bwa's."""
    graph = cases.graph("six.panel")
    bams = both(cases, graph, cases.reference, cases.reads("mix", 5, seed))
    calls = (cases.genotype(f"surjected.{number}", graph, "bam", [bam]) for number, bam in enumerate(bams))
    ours, theirs = ([each.samples[0]["GT"] for each in pysam.VariantFile(str(path))] for path in calls)
    return [len(ours), sum(one == other for one, other in zip(ours, theirs, strict=True))]


def _primary(bam: Path) -> dict[tuple[str, bool], Any]:
    return {
        (read.query_name or "", read.is_read2): read for read in pysam.AlignmentFile(str(bam)) if not read.flag & 0x900
    }


def _kind(ours: Any, theirs: Any) -> str:
    if ours.is_unmapped or theirs.is_unmapped:
        return "neither" if ours.is_unmapped and theirs.is_unmapped else "bwa" if ours.is_unmapped else "ours"
    if ours.reference_name != theirs.reference_name or not ours.get_overlap(
        theirs.reference_start, theirs.reference_end
    ):
        return "elsewhere" if min(ours.mapping_quality, theirs.mapping_quality) >= MIN_QUALITY else "repeat"
    return (
        "same" if (ours.reference_start, ours.cigarstring) == (theirs.reference_start, theirs.cigarstring) else "cigar"
    )


def real(cases: Cases) -> Iterator[list[object]]:
    for name in (*SETS, "yeast_chip"):
        folder = cases.data / "real" / name
        source = folder / "genome.fa" if name in SETS else cases.assembly("SK1")
        reference = made(cases.work / f"{name}.fa", lambda path: timed("gzip", "-cdf", source, output=path))  # noqa: B023
        graph = cases.vcf_graph(name, reference, None)
        ours, theirs = map(_primary, both(cases, graph, reference, sorted(folder.glob("reads_?.fq.gz"))))
        kinds = Counter(_kind(read, theirs[key]) for key, read in ours.items())
        shares = (
            kinds[each] / len(ours) for each in ("same", "cigar", "repeat", "elsewhere", "bwa", "ours", "neither")
        )
        yield [name, *(f"{each:.2%}" for each in shares)]


def main() -> None:
    arguments = scoring_parser(__doc__, [21], ["calling", "balance", "genotypes", "real"]).parse_args()
    cases, seed = Cases(arguments), arguments.seeds[0]
    pysam.set_verbosity(0)
    if "calling" in arguments.only:
        print_table(["Reads", "SNP F1", "By bwa", "Indel F1", "By bwa"], calling(cases, seed))
    if "balance" in arguments.only:
        print_table(["Heterozygous, of 10 to 49 bases", "Sites", "Share of ALT reads", "By bwa"], balance(cases, seed))
    if "genotypes" in arguments.only:
        print_table(["SV records", "With the same genotype"], [genotypes(cases, seed)])
    if "real" in arguments.only:
        titles = [
            "The same",
            "Other CIGAR",
            "Another copy, MAPQ under 20",
            "Elsewhere",
            "Only by bwa",
            "Only by us",
            "By neither",
        ]
        print_table(["Real reads", *titles], real(cases))


if __name__ == "__main__":
    main()
