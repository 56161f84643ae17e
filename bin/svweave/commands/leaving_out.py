"""Commands that tell how graphs would serve a sample that is not in them."""

from pathlib import Path
from typing import Any

from svweave.commands.building import add_assemblies, assembly_files, given_alternates
from svweave.commands.options import LANE, Arguments, Commands, add_command, checked_lanes, count, emit, positive, seed

_IDENTITIES: dict[str, Any] = {"type": Path, "nargs": "+", "metavar": "JSON"}


def _cross_validate(arguments: Arguments) -> None:
    from svweave.formats.ploidy_file import read_ploidy_file
    from svweave.genotype.settings import Settings
    from svweave.outputs import refuse_overwriting
    from svweave.steps.leaving_out import LeftOut, cross_validate, usual_depth

    lanes, (reference, others) = checked_lanes(arguments.reads), assembly_files(arguments)
    inputs = [
        arguments.reference,
        *arguments.assemblies,
        *arguments.depth_of,
        *arguments.like,
        *(path for lane in lanes for path in lane),
    ]
    refuse_overwriting([arguments.output, arguments.calls], [*inputs, arguments.ploidy_file, arguments.cram_reference])
    sample = LeftOut(
        arguments.sample,
        lanes,
        arguments.depth or (usual_depth(arguments.depth_of) if arguments.depth_of else None),
        arguments.seed,
        Settings(arguments.ploidy, panel=not arguments.no_panel, discover=arguments.discover),
        arguments.sex or "",
        read_ploidy_file(arguments.ploidy_file) if arguments.ploidy_file else [],
        arguments.method,
        arguments.cram_reference,
    )
    shared = {
        "alignments": arguments.alignments,
        "alternates": given_alternates(arguments),
        "like": arguments.like,
        "kept": arguments.calls,
        "threads": arguments.threads,
    }
    emit(cross_validate(reference, others, sample, arguments.output, **shared), arguments.output)


def _growth(arguments: Arguments) -> None:
    from svweave.outputs import refuse_overwriting
    from svweave.steps.leaving_out import growth

    refuse_overwriting([arguments.output], [arguments.reference, *arguments.assemblies])
    emit(
        growth(*assembly_files(arguments), arguments.output, arguments.alignments, arguments.threads), arguments.output
    )


def _mosaics(arguments: Arguments) -> None:
    from svweave.graph.model import ASSEMBLY, VCF
    from svweave.outputs import refuse_overwriting
    from svweave.steps.mosaics import Trial, score_mosaics

    graphs, (reference, others) = (
        {ASSEMBLY: arguments.assembly_graph, VCF: arguments.vcf_graph},
        assembly_files(arguments),
    )
    refuse_overwriting(
        [arguments.output], [arguments.reference, *arguments.assemblies, *graphs.values(), *arguments.like]
    )
    trial = Trial(arguments.like, arguments.method, arguments.seed, arguments.threads)
    emit(score_mosaics([reference, *others], graphs, trial, arguments.output), arguments.output)


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "cross-validate", "score a sample on both graphs of the other assemblies", _cross_validate
    )
    add_assemblies(parser)
    parser.alternates()
    parser.option("sample", "whose assemblies to leave out", required=True, metavar="NAME")
    parser.option("reads", "one lane of its reads; repeatable", **LANE)
    parser.option("depth", "without reads, simulate them at this depth", type=positive)
    parser.option(
        "depth-of", "or at the median of these calls' summaries", type=Path, nargs="+", default=[], metavar="JSON"
    )
    parser.option("seed", "for simulated reads", type=seed, default=1)
    parser.option("ploidy", "1 to 8", type=count, default=2)
    parser.option("sex", "as for genotype")
    parser.option("ploidy-file", "as for genotype", type=Path, metavar="FILE")
    parser.option("cram-reference", "the FASTA that a CRAM was aligned to", type=Path, metavar="FASTA")
    parser.option("method", "align the reads, or count k-mers in them", choices=("map", "kmer"), default="map")
    parser.flag("no-panel", "ignore the graphs' haplotypes")
    parser.flag("discover", "also score discovery on the VCF graph")
    parser.option(
        "like", "also score mosaics like these samples, with this one as what is new", default=[], **_IDENTITIES
    )
    parser.option("calls", "keep its calls here", type=Path, metavar="DIR")
    parser.output("JSON", "the scores")

    parser = add_command(commands, "mosaics", "score both graphs on simulated samples that are like yours", _mosaics)
    add_assemblies(parser, takes_alignments=False)
    parser.option("assembly-graph", "of these assemblies", type=Path, required=True, metavar="DIR")
    parser.option("vcf-graph", "of their SVs", type=Path, required=True, metavar="DIR")
    parser.option("like", "from `genotype --identity` on the assembly graph", required=True, **_IDENTITIES)
    parser.option("method", "align the reads, or count k-mers in them", choices=("map", "kmer"), default="map")
    parser.option("seed", "for the mosaics and their reads", type=seed, default=1)
    parser.output("JSON", "each mosaic's scores")

    parser = add_command(commands, "growth", "find the share of each assembly's SVs that so many others have", _growth)
    add_assemblies(parser)
    parser.output("JSON", "by sample, for 1, 2, ... others")
