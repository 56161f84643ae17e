"""Commands that measure and show results."""

from pathlib import Path

from svweave.commands.options import LANE, Arguments, Commands, add_command, checked_lanes, emit
from svweave.errors import InputError, UsageError
from svweave.outputs import refuse_overwriting


def _stats(arguments: Arguments) -> None:
    from svweave.steps.summaries import summarise

    refuse_overwriting([arguments.output], arguments.paths)
    emit(summarise(arguments.paths), arguments.output)


def _samples(arguments: Arguments) -> None:
    from svweave.formats.reads.bam_samples import require_sample, samples_in

    for path in arguments.files:
        if arguments.require:
            require_sample(path, arguments.require)
        for sample in samples_in(path):
            print(f"{path}\t{sample}")


def _compare(arguments: Arguments) -> None:
    from svweave.steps.comparing import CallFiles, compare_mappings

    files = arguments.fasta, arguments.assembly_calls, arguments.vcf_calls
    if any(files) and not all(files):
        raise UsageError("give all of --assembly-calls, --vcf-calls and --fasta, or none")
    refuse_overwriting([arguments.output], [*arguments.assembly, *arguments.vcf, *arguments.reference, *files])
    calls = CallFiles(*files, arguments.sample) if all(files) else None
    emit(
        compare_mappings(arguments.assembly, arguments.vcf, arguments.reference, calls, arguments.threads),
        arguments.output,
    )


def _evaluate(arguments: Arguments) -> None:
    from svweave.steps.evaluation import evaluate_calls

    inputs = [
        arguments.calls,
        arguments.reference,
        arguments.regions,
        arguments.graph,
        *arguments.truth,
        *arguments.alignment,
        *arguments.stratum,
    ]
    refuse_overwriting([arguments.output], inputs)
    summary = evaluate_calls(
        arguments.reference,
        arguments.calls,
        arguments.truth,
        alignments=arguments.alignment,
        sample=arguments.sample,
        truth_sample=arguments.truth_sample,
        regions=arguments.regions,
        strata=arguments.stratum,
        keeps_filtered=arguments.keep_filtered,
        graph=arguments.graph,
        threads=arguments.threads,
    )
    emit(summary, arguments.output)


def _report(arguments: Arguments) -> None:
    from svweave.formats.tables import read_json
    from svweave.run.plan import Plan
    from svweave.run.reporting import write_report

    try:
        plan = Plan.from_json(read_json(arguments.plan))
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(arguments.plan, "is not a plan that `svweave plan` or `svweave run` wrote") from error
    write_report(
        plan,
        [file for path in arguments.summaries for file in (path.glob("*.json") if path.is_dir() else [path])],
        arguments.outdir,
        arguments.ancestry,
    )


def _view(arguments: Arguments) -> None:
    from svweave.formats.array_folder import ArrayFolder
    from svweave.graph.store import GRAPH_FOLDER
    from svweave.steps import sources
    from svweave.steps.read_files import ReadFiles
    from svweave.steps.viewing import view_site

    if sum(map(bool, (arguments.reads, arguments.mapped, arguments.bam))) > 1:
        raise UsageError("give only one of --reads, --mapped and --bam")
    lanes = checked_lanes(arguments.reads) or [[path] for path in arguments.bam]
    refuse_overwriting(
        [arguments.output], [arguments.reference, *arguments.mapped, *(path for lane in lanes for path in lane)]
    )
    reads: sources.Input | None = sources.Mappings(arguments.mapped) if arguments.mapped else None
    if lanes:
        graph = ArrayFolder(arguments.graph, GRAPH_FOLDER)
        files = ReadFiles(lanes, graph, arguments.reference, arguments.sample, threads=arguments.threads)
        reads = sources.ReadsNearSites(files) if arguments.bam else sources.AllReads(files)
    given = {"calls": arguments.vcf, "sample": arguments.sample, "threads": arguments.threads}
    view_site(arguments.graph, arguments.site, arguments.output, reads=reads, **given)


def register(commands: Commands) -> None:
    json_output = ("JSON", "default: standard output", False)
    parser = add_command(commands, "stats", "summarise a graph, a sample's mappings, or its calls", _stats)
    parser.add_argument("paths", type=Path, nargs="+", metavar="PATH")
    parser.output(*json_output)

    parser = add_command(commands, "samples", "list the samples whose reads a BAM or CRAM holds", _samples)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.option("require", "fail unless every file has this sample", metavar="NAME")

    parser = add_command(
        commands, "compare", "compute the structural, identity and MAPQ deltas between two sample graphs", _compare
    )
    for name, graph in (
        ("assembly", "the sample graph from the assembly graph"),
        ("vcf", "the one from the VCF graph"),
        ("reference", "the bare reference"),
    ):
        parser.option(name, f"the reads mapped to {graph}", type=Path, nargs="+", required=True, metavar="DIR")
    parser.option(
        "assembly-calls",
        "the calls on the assembly graph, to list loci and keep SNPs out of the structural delta",
        type=Path,
        metavar="VCF",
    )
    parser.option("vcf-calls", "and those on the VCF graph", type=Path, metavar="VCF")
    parser.option("fasta", "and the reference genome", type=Path, metavar="FASTA")
    parser.option("sample", "which sample, where a VCF has several")
    parser.output(*json_output)

    files = {"type": Path, "action": "append", "default": []}
    parser = add_command(commands, "evaluate", "score calls against a truth set", _evaluate)
    parser.add_argument("calls", type=Path, metavar="CALLS", help="VCF")
    parser.reference()
    parser.option(
        "truth", "a VCF, or the sample's assembly; twice for two haplotypes", required=True, metavar="FILE", **files
    )
    parser.option("alignment", "each assembly's alignment to the reference, to save time", metavar="PAF", **files)
    parser.option("sample", "which sample, where a VCF has several")
    parser.option("truth-sample", "its name in the truth VCF, if that differs")
    parser.option("regions", "count only SVs in these regions", type=Path, metavar="BED")
    parser.option("stratum", "also give the figures for these regions; repeatable", metavar="BED", **files)
    parser.option("graph", "the calls' graph, to count the loci that it cannot spell", type=Path, metavar="DIR")
    parser.flag("keep-filtered", "also score calls that fail a filter")
    parser.output(*json_output)

    parser = add_command(commands, "report", "make the report and its tables from a run's summaries", _report)
    parser.add_argument("summaries", type=Path, nargs="+", metavar="SUMMARY", help="JSON files, or folders of them")
    parser.option("plan", "the run's plan", type=Path, required=True, metavar="JSON")
    parser.option("ancestry", "from `svweave joint`, to paint and to copy", type=Path, metavar="TSV")
    parser.option("outdir", "where to write", type=Path, required=True, metavar="DIR")

    parser = add_command(commands, "view", "draw one site: its alleles, and the reads on each", _view)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.add_argument("site", metavar="SITE", help="CONTIG:POSITION, or the ID of a record or a biallelic row")
    parser.option("vcf", "a sample's calls on this graph, for its genotype and read support", type=Path)
    parser.option("reads", "one lane of its reads, to draw them; repeatable", **LANE)
    parser.option(
        "mapped", "or its mapping folders, which is quickest", type=Path, nargs="+", default=[], metavar="DIR"
    )
    parser.option("bam", "or its indexed BAM or CRAM files", type=Path, nargs="+", default=[])
    parser.option("reference", "to decode a CRAM; by default the graph's own", type=Path, metavar="FASTA")
    parser.option("sample", "which sample, where the VCF or a BAM has several")
    parser.output("SVG", "the drawing")
