"""The commands that call a cohort together."""

from pathlib import Path

from svweave.commands.options import Arguments, Commands, Parser, add_command, count, emit, seed
from svweave.errors import UsageError


def _joint(arguments: Arguments) -> None:
    if arguments.part and not arguments.model and arguments.haplotypes is None:
        raise UsageError("--part needs the --model that all parts share, from `svweave joint-model`")
    if arguments.model and arguments.haplotypes is not None:
        raise UsageError("give --model or --haplotypes, not both")
    from svweave.outputs import refuse_overwriting
    from svweave.steps.joint import call_jointly

    refuse_overwriting(
        [arguments.output, arguments.ancestry, arguments.summary], [arguments.graph, *arguments.evidence]
    )
    model = call_jointly(
        arguments.graph,
        arguments.evidence,
        arguments.output,
        ancestry=arguments.ancestry,
        haplotypes=arguments.haplotypes,
        model=arguments.model,
        part=arguments.part,
        uses_panel=not arguments.no_panel,
        threads=arguments.threads,
    )
    if arguments.summary:
        emit(model, arguments.summary)


def _model(arguments: Arguments) -> None:
    from svweave.outputs import refuse_overwriting
    from svweave.steps.joint import joint_model

    refuse_overwriting([arguments.output], [arguments.graph, *arguments.evidence])
    options = {"haplotypes": arguments.haplotypes, "uses_panel": not arguments.no_panel, "threads": arguments.threads}
    emit(joint_model(arguments.graph, arguments.evidence, **options), arguments.output)


def _merge(arguments: Arguments) -> None:
    from svweave.steps.joint import merge_parts

    merge_parts(arguments.parts, arguments.tables, arguments.output, arguments.ancestry)


def _discover_pooled(arguments: Arguments) -> None:
    from svweave.steps.pooling import discover_in_pools

    options = {"uses_panel": not arguments.no_panel, "threads": arguments.threads}
    discover_in_pools(arguments.graph, arguments.mapped, arguments.output, **options)


def _add_cohort(parser: Parser) -> None:
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.add_argument("evidence", type=Path, nargs="+", metavar="EVIDENCE", help="from `svweave genotype --evidence`")
    help = "how many to learn beside the panel's; by default as many as the reads bear out"
    parser.option("haplotypes", help, type=seed, metavar="N")
    parser.flag("no-panel", "ignore the graph's haplotypes")


def register(commands: Commands) -> None:
    parser = add_command(commands, "joint", "call a cohort's SNPs and SVs together, and phase them", _joint)
    _add_cohort(parser)
    parser.option("ancestry", "also write each sample's stretches of founders", type=Path, metavar="TSV")
    parser.option("summary", "also write what the report shows of it", type=Path, metavar="JSON")
    parser.option("model", "from `svweave joint-model`", type=Path, metavar="JSON")
    parser.option("part", "call only this part of the genome, from 1 to the model's parts", type=count, metavar="K")
    parser.output("VCF", "ends in .vcf.gz or .vcf")

    parser = add_command(commands, "joint-model", "decide what the parts of a scattered joint call share", _model)
    _add_cohort(parser)
    parser.output("JSON", "default: standard output", required=False)

    parser = add_command(commands, "joint-merge", "join the parts of a scattered joint call", _merge)
    parser.add_argument("parts", type=Path, nargs="+", metavar="VCF", help="all of them, in order")
    parser.option("tables", "the parts' ancestry tables", type=Path, nargs="+", default=[], metavar="TSV")
    parser.option("ancestry", "where to join those", type=Path, metavar="TSV")
    parser.output("VCF", "ends in .vcf.gz")

    parser = add_command(commands, "discover-pooled", "find SVs in shallow samples' reads together", _discover_pooled)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    folders = {"type": Path, "nargs": "+", "action": "append", "required": True, "metavar": "DIR"}
    parser.option("mapped", "one sample's mapping folders; repeatable", **folders)
    parser.flag("no-panel", "ignore the graph's haplotypes")
    parser.output("DIR", "gets a VCF for each pool, for `svweave augment`")
