"""The simulators."""

from pathlib import Path

from svweave.commands.options import Arguments, Commands, add_command, count, mean_and_deviation, positive, seed


def _panel(arguments: Arguments) -> None:
    from svweave.steps.simulation import simulate_panel

    simulate_panel(arguments.output, arguments.seed)


def _svs(arguments: Arguments) -> None:
    from svweave.steps.simulation import simulate_svs

    simulate_svs(
        arguments.output, arguments.count, arguments.samples, reference_path=arguments.reference, seed=arguments.seed
    )


def _reads(arguments: Arguments) -> None:
    from svweave.steps.simulation import simulate_reads

    simulate_reads(
        arguments.assemblies,
        arguments.output,
        arguments.depth,
        seed=arguments.seed,
        read_length=arguments.read_length,
        fragment=arguments.fragment_length,
        like=arguments.like or (),
    )


def register(commands: Commands) -> None:
    kinds = commands.add_parser("simulate", help="simulate a panel, SVs or reads").add_subparsers(
        metavar="WHAT", required=True
    )
    panel = add_command(kinds, "panel", "the demo's assemblies, reads and samplesheet", _panel)
    panel.output("DIR", "where to write")

    svs = add_command(kinds, "svs", "insertions, deletions and inversions, and samples that carry them", _svs)
    svs.option("reference", "the genome to put them on; by default a random one", type=Path, metavar="FASTA")
    svs.option("count", "SVs of each kind", type=count, default=1000)
    svs.option("samples", "diploid samples", type=count, default=3)
    svs.output("DIR", "where to write")

    reads = add_command(kinds, "reads", "paired reads from one or more haplotypes", _reads)
    reads.add_argument("assemblies", type=Path, nargs="+", metavar="FASTA")
    reads.option("depth", "total depth, shared evenly by the haplotypes", type=positive, required=True)
    reads.option("read-length", "bases", type=count, default=150)
    reads.option("fragment-length", "bases", type=mean_and_deviation, default="400,50", metavar="MEAN,SD")
    reads.option(
        "like", "take the read length and each cycle's qualities from a real run", type=Path, nargs="+", metavar="FASTQ"
    )
    reads.output("PREFIX", "writes PREFIX_1.fq.gz and PREFIX_2.fq.gz")
    for parser in (panel, svs, reads):
        parser.option("seed", "the same seed gives the same files", type=seed, default=1)
