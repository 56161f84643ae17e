"""Commands that take a sample's reads to genotypes, and samples to a cohort."""

import argparse
from pathlib import Path

from svweave.commands.options import Arguments, Commands, add_command, count, emit, mean_and_deviation, positive
from svweave.errors import UsageError


def _chunk(text: str) -> tuple[int, int]:
    number, _, total = text.partition("/")
    if count(number) > count(total):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I at most N")
    return int(number), int(total)


def _contig_ploidy(text: str) -> tuple[str, int]:
    contig, _, ploidy = text.rpartition("=")
    if not (contig and ploidy.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not CONTIG=N")
    return contig, int(ploidy)


def _checked(lanes: list[list[Path]]) -> list[list[Path]]:
    if any(len(lane) > 2 for lane in lanes):
        raise UsageError("a lane is one file or two; give each further lane with its own --reads")
    return lanes


def _map(arguments: Arguments) -> None:
    from svweave.steps.mapping import map_reads

    lanes = _checked([arguments.files, *arguments.reads] if arguments.files else arguments.reads)
    if not lanes:
        raise UsageError("give the reads to map")
    map_reads(
        arguments.graph,
        lanes,
        arguments.output,
        gaf=arguments.gaf,
        threads=arguments.threads,
        fragment=arguments.fragment_length,
        evidence=not arguments.no_evidence,
        chunk=arguments.chunk,
        reference=arguments.reference,
    )


def _genotype(arguments: Arguments) -> None:
    if [bool(arguments.reads), bool(arguments.mapped), bool(arguments.bam)].count(True) != 1:
        raise UsageError("give exactly one of --reads, --mapped and --bam")
    if arguments.mapped and arguments.method == "kmer":
        raise UsageError("--method kmer counts in the reads themselves; give --reads or --bam")
    from svweave.genotype.genotyper import Settings
    from svweave.steps.genotyping import genotype_alone, genotype_mapped

    settings = Settings(
        arguments.ploidy,
        dict(arguments.contig_ploidy),
        arguments.depth,
        not arguments.no_panel,
        arguments.refine,
        arguments.small_variants,
    )
    shared = {"sample": arguments.sample, "settings": settings, "threads": arguments.threads}
    if arguments.mapped:
        genotype_mapped(arguments.graph, arguments.mapped, arguments.output, **shared)
    else:
        method = "bam" if arguments.bam and arguments.method == "map" else arguments.method
        genotype_alone(
            arguments.graph,
            _checked(arguments.reads) or [[path] for path in arguments.bam],
            arguments.output,
            method=method,
            kmer_index=arguments.kmer_index,
            **shared,
        )


def _cohort(arguments: Arguments) -> None:
    from svweave.formats.samplesheet import read_groups
    from svweave.outputs import refuse_overwriting
    from svweave.steps.cohort import merge_cohort

    refuse_overwriting([arguments.output, arguments.summary], [*arguments.vcfs, arguments.groups, arguments.annotation])
    groups = read_groups(arguments.groups) if arguments.groups else {}
    summary = merge_cohort(
        arguments.vcfs,
        arguments.output,
        groups=groups,
        annotation=arguments.annotation,
        feeds_back=arguments.frequency_priors,
    )
    if arguments.summary:
        emit(summary, arguments.summary)


def register(commands: Commands) -> None:
    lane = {"type": Path, "nargs": "+", "action": "append", "default": [], "metavar": "FILE"}
    parser = add_command(commands, "map", "map short reads to a graph", _map)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.add_argument(
        "files",
        type=Path,
        nargs="*",
        metavar="READS",
        help="two FASTQ files; one, interleaved or single-end; or a BAM or CRAM",
    )
    parser.option("reads", "a further lane; repeatable", **lane)
    parser.option("gaf", "also write the alignments", type=Path, metavar="GAF")
    parser.option(
        "fragment-length", "instead of learning it from the first pairs", type=mean_and_deviation, metavar="MEAN,SD"
    )
    parser.add_argument(
        "--chunk", type=_chunk, default=(1, 1), metavar="I/N", help="map only the I-th of N shares of the reads"
    )
    parser.flag("no-evidence", "keep only identity and MAPQ, which is enough for `compare`")
    parser.option("reference", "to decode a CRAM; by default the graph's own", type=Path, metavar="FASTA")
    parser.output("DIR", "the mapping folder")

    parser = add_command(commands, "genotype", "genotype a sample's SVs on a graph", _genotype)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.option("reads", "one lane: two FASTQ files, one, or a BAM or CRAM to map whole; repeatable", **lane)
    parser.option("mapped", "the sample's mapping folders", type=Path, nargs="+", metavar="DIR")
    parser.option("bam", "indexed BAM or CRAM files; only reads near the sites are realigned", type=Path, nargs="+")
    parser.option("method", "align the reads, or count k-mers in them", choices=("map", "kmer"), default="map")
    parser.option(
        "kmer-index",
        "from `svweave kmer-index`; by default the one in the graph, built at first use",
        type=Path,
        metavar="DIR",
    )
    parser.option("sample", "the name in the VCF", default="sample")
    parser.option("ploidy", "1 or 2", type=count, default=2)
    parser.option(
        "contig-ploidy",
        "0, 1 or 2 for one contig; repeatable",
        type=_contig_ploidy,
        action="append",
        default=[],
        metavar="CONTIG=N",
    )
    parser.option("depth", "total depth, instead of the estimate", type=positive)
    parser.flag("no-panel", "ignore the graph's haplotypes")
    parser.flag("refine", "move breakpoints to where the reads have them")
    parser.flag("small-variants", "also write the graph's SNPs and short indels")
    parser.output("VCF", "ends in .vcf.gz or .vcf")

    parser = add_command(commands, "cohort", "join samples that were genotyped on one graph", _cohort)
    parser.add_argument("vcfs", type=Path, nargs="+", metavar="VCF")
    parser.option(
        "groups", "a table with the columns sample and group, such as the samplesheet", type=Path, metavar="SHEET"
    )
    parser.option("annotation", "GFF or BED of genes and repeats", type=Path, metavar="FILE")
    parser.flag("frequency-priors", "call genotypes again from PL, with the cohort's allele frequencies as the prior")
    parser.option("summary", "write the spectrum, PCA, Fst and frequency by annotation", type=Path, metavar="JSON")
    parser.output("VCF", "ends in .vcf.gz or .vcf")
