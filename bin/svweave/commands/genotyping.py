"""The command that genotypes one sample."""

import argparse
from pathlib import Path

from svweave.commands.options import (
    LANE,
    Arguments,
    Commands,
    add_command,
    checked_lanes,
    count,
    positive,
)
from svweave.errors import UsageError


def _contig_ploidy(text: str) -> tuple[str, int]:
    contig, _, ploidy = text.rpartition("=")
    if not (contig and ploidy.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not CONTIG=N")
    return contig, int(ploidy)


def _genotype(arguments: Arguments) -> None:
    if [bool(arguments.reads), bool(arguments.mapped), bool(arguments.bam)].count(True) != 1:
        raise UsageError("give exactly one of --reads, --mapped and --bam")
    if arguments.mapped and arguments.method == "kmer":
        raise UsageError("--method kmer counts in the reads themselves; give --reads or --bam")
    if arguments.surject and not (arguments.reads and arguments.method == "map"):
        raise UsageError("--surject needs all reads to be mapped here; give --reads, without --method kmer")
    from svweave.formats.ploidy_file import read_ploidy_file
    from svweave.genotype.settings import Settings
    from svweave.outputs import refuse_overwriting
    from svweave.steps.genotyping import genotype_alone, genotype_mapped, settings_on

    settings = Settings(
        arguments.ploidy,
        dict(arguments.contig_ploidy),
        arguments.depth,
        not arguments.no_panel,
        arguments.refine,
        arguments.small_variants,
        discover=arguments.discover,
        is_pool=arguments.pool or bool(arguments.pool_size),
        pool_size=arguments.pool_size,
        phase=arguments.phase,
    )
    refuse_overwriting([arguments.output, arguments.evidence, arguments.identity], [arguments.ploidy_file])
    rules = read_ploidy_file(arguments.ploidy_file) if arguments.ploidy_file else []
    settings = settings_on(arguments.graph, settings, arguments.sex or "", rules)
    shared = {"sample": arguments.sample, "settings": settings, "threads": arguments.threads}
    shared |= {"explain": arguments.explain, "evidence": arguments.evidence, "identity": arguments.identity}
    if arguments.mapped:
        genotype_mapped(arguments.graph, arguments.mapped, arguments.output, **shared)
    else:
        method = "bam" if arguments.bam and arguments.method == "map" else arguments.method
        genotype_alone(
            arguments.graph,
            checked_lanes(arguments.reads) or [[path] for path in arguments.bam],
            arguments.output,
            method=method,
            kmer_index=arguments.kmer_index,
            reference=arguments.reference,
            surject=arguments.surject,
            **shared,
        )


def register(commands: Commands) -> None:
    parser = add_command(commands, "genotype", "genotype a sample's SVs on a graph", _genotype)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.option("reads", "one lane: two FASTQ files, one, or a BAM or CRAM to map whole; repeatable", **LANE)
    parser.option("mapped", "the sample's mapping folders", type=Path, nargs="+", metavar="DIR")
    parser.option("bam", "indexed BAM or CRAM files; only reads near the sites are realigned", type=Path, nargs="+")
    parser.option("method", "align the reads, or count k-mers in them", choices=("map", "kmer"), default="map")
    parser.option(
        "kmer-index",
        "from `svweave kmer-index`; by default the one in the graph, built at first use",
        type=Path,
        metavar="DIR",
    )
    parser.option("reference", "to decode a CRAM; by default the graph's own", type=Path, metavar="FASTA")
    parser.option("sample", "the name in the VCF", default="sample")
    parser.option("ploidy", "1 to 8", type=count, default=2)
    parser.option("sex", "male, female, M, F, XY or XX: sets the ploidy of X and Y")
    parser.option("ploidy-file", "ploidy by region and sex, as for bcftools call", type=Path, metavar="FILE")
    parser.option(
        "contig-ploidy",
        "0 to 8 for one contig; repeatable",
        type=_contig_ploidy,
        action="append",
        default=[],
        metavar="CONTIG=N",
    )
    parser.flag("pool", "the reads are of many individuals: write allele fractions with intervals, and no GT")
    parser.option(
        "pool-size", "its individuals times their ploidy, for Fst; implies --pool", type=count, metavar="COPIES"
    )
    parser.option("depth", "total depth, instead of the estimate", type=positive)
    parser.flag("no-panel", "ignore the graph's haplotypes")
    parser.flag("refine", "move breakpoints to where the reads have them")
    parser.flag("discover", "also find SVs that the graph lacks; a BAM is then read whole")
    parser.flag("small-variants", "also write the graph's SNPs and short indels, imputed from its panel")
    parser.flag("phase", "phase a diploid's SVs and small variants by the graph's panel")
    parser.option("evidence", "also write what `svweave joint` needs of the sample", type=Path, metavar="DIR")
    parser.surject()
    parser.option("identity", "also write its founders, contamination and fingerprint", type=Path, metavar="JSON")
    help = "also print why the record with this ID, or at CONTIG:POS, got its call; repeatable"
    parser.option("explain", help, action="append", default=[], metavar="ID")
    parser.output("VCF", "ends in .vcf.gz or .vcf")
