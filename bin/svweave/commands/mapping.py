"""The command that maps reads."""

import argparse
from pathlib import Path

from svweave.commands.options import (
    LANE,
    Arguments,
    Commands,
    add_command,
    checked_lanes,
    count,
    mean_and_deviation,
)
from svweave.errors import UsageError


def _chunk(text: str) -> tuple[int, int]:
    number, _, total = text.partition("/")
    if count(number) > count(total):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I at most N")
    return int(number), int(total)


def _map(arguments: Arguments) -> None:
    from svweave.steps.mapping import map_reads

    lanes = checked_lanes([arguments.files, *arguments.reads] if arguments.files else arguments.reads)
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
        sample=arguments.sample,
        discovery=not arguments.no_discovery,
        surject=arguments.surject,
    )


def _sort_alignments(arguments: Arguments) -> None:
    from svweave.steps.surjecting import sort_alignments

    sort_alignments(arguments.graph, arguments.parts, arguments.output, arguments.threads)


def _split_reads(arguments: Arguments) -> None:
    from svweave.steps.mapping import split_reads

    if not arguments.reads:
        raise UsageError("give the reads to split")
    given = {"graph_path": arguments.graph, "reference": arguments.reference, "sample": arguments.sample}
    given |= {"threads": arguments.threads, "keeps_qualities": arguments.qualities}
    split_reads(checked_lanes(arguments.reads), arguments.output, arguments.chunks, **given)


def register(commands: Commands) -> None:
    parser = add_command(commands, "split-reads", "share a sample's reads out for `map --chunk`", _split_reads)
    parser.option("reads", "one lane; repeatable", **LANE)
    parser.option("chunks", "how many shares", type=count, required=True, metavar="N")
    parser.option("reference", "the FASTA that a CRAM was aligned to", type=Path, metavar="FASTA")
    parser.option("graph", "or a graph, whose own reference decodes it", type=Path)
    parser.option("sample", "whose reads to take, where the read groups of a BAM or CRAM name several samples")
    parser.flag("qualities", "keep all base qualities, which `map --surject` needs")
    parser.output("PREFIX", "writes PREFIX.1.gz to PREFIX.N.gz")

    parser = add_command(commands, "map", "map short reads to a graph", _map)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.add_argument(
        "files",
        type=Path,
        nargs="*",
        metavar="READS",
        help="two FASTQ files; one, interleaved or single-end; or a SAM, BAM or CRAM",
    )
    parser.option("reads", "a further lane; repeatable", **LANE)
    parser.option("gaf", "also write the alignments to the graph", type=Path, metavar="GAF")
    parser.surject()
    parser.option(
        "fragment-length", "instead of learning it from the first pairs", type=mean_and_deviation, metavar="MEAN,SD"
    )
    parser.add_argument(
        "--chunk", type=_chunk, default=(1, 1), metavar="I/N", help="map only the I-th of N shares of the reads"
    )
    parser.flag("no-evidence", "keep only identity and MAPQ, which is enough for `compare`")
    parser.flag("no-discovery", "save disk: leave out what only `genotype --discover` needs")
    parser.option(
        "reference", "the FASTA that a CRAM was aligned to; by default the graph's own", type=Path, metavar="FASTA"
    )
    parser.option("sample", "whose reads to take, where the read groups of a BAM or CRAM name several samples")
    parser.output("DIR", "the mapping folder")

    parser = add_command(commands, "sort-alignments", "sort and index what `map --surject` wrote", _sort_alignments)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.add_argument("parts", type=Path, nargs="+", metavar="BAM", help="one sample's, or each of its chunks'")
    parser.output("FILE", "ends in .cram or .bam")
