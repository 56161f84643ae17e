"""Commands that run, or prepare, the whole job."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING

from svweave.commands.options import Arguments, Commands, Parser, add_command, emit, positive, seed

if TYPE_CHECKING:
    from svweave.run.planning import Request


def _request(arguments: Arguments) -> "Request":
    from svweave.run.planning import Request

    return Request(**{field.name: getattr(arguments, field.name) for field in fields(Request)})


def _demo(arguments: Arguments) -> None:
    from svweave.run.runner import demo

    print(f"Report: {demo(arguments.outdir, arguments.seed, arguments.threads)}")


def _run(arguments: Arguments) -> None:
    from svweave.run.runner import run

    print(f"Report: {run(_request(arguments), arguments.outdir, arguments.threads, arguments.resume)}")


def _plan(arguments: Arguments) -> None:
    from svweave.outputs import refuse_overwriting
    from svweave.run.planning import make_plan
    from svweave.run.versions import NEXTFLOW

    refuse_overwriting([arguments.output], [arguments.input, arguments.ploidy_file and Path(arguments.ploidy_file)])
    plan = make_plan(
        _request(arguments),
        folder=arguments.relative_to,
        fasta=arguments.reference_file,
        ploidy_file=arguments.ploidy_file_copy,
        checks_files=not arguments.skip_file_checks,
    )
    if arguments.nextflow_version:
        plan.versions[NEXTFLOW] = arguments.nextflow_version
    emit(asdict(plan), arguments.output)


def _compile(arguments: Arguments) -> None:
    from svweave.run.versions import software_versions
    from svweave.steps.compiling import compile_kernels

    compile_kernels(arguments.threads)
    if arguments.versions:
        emit(software_versions(), arguments.versions)


def _add_request(parser: Parser) -> None:
    parser.option("input", "the samplesheet", type=Path, required=True, metavar="SHEET")
    parser.option(
        "reference",
        "a sample of the sheet that has an assembly, or a FASTA file",
        required=True,
        metavar="NAME_OR_FASTA",
    )
    parser.option("catalog", "build the VCF graph from this instead of from the assemblies", metavar="VCF")
    parser.option("gfa", "import the assembly graph instead of building it", metavar="GFA")
    parser.option("gfa-reference", "the reference's name in the GFA, if that differs", metavar="NAME")
    parser.option("vcf-graph", "reuse a VCF graph of an earlier run", metavar="DIR")
    parser.option("assembly-graph", "reuse an assembly graph of an earlier run", metavar="DIR")
    parser.alternates()
    parser.option("annotation", "GFF3, GTF or BED of genes and repeats, for the cohort", metavar="FILE")
    parser.option("cram-reference", "the FASTA that CRAMs were aligned to; by default the reference", metavar="FASTA")
    parser.option("ploidy-file", "ploidy by region and sex, as for bcftools call", metavar="FILE")
    parser.flag("keep-going", "if a sample fails, finish the others, and only then exit with an error")
    parser.option("simulate-depth", "simulate reads for samples that have only an assembly", type=positive, metavar="N")
    parser.flag("reads-are-simulated", "have the report say that the sheet's own reads are simulated")
    parser.option(
        "method",
        "map all reads, realign only those of a BAM that lie near sites, or count k-mers",
        choices=("map", "bam", "kmer"),
        default="map",
    )
    parser.flag("refine", "move breakpoints to where the reads have them")
    parser.flag("discover", "also find the SVs that the graphs lack, and genotype every sample at all of them")
    help = "leave out up to N assemblies in turn, to see which graph serves new samples"
    parser.option("cross-validate", help, type=seed, default=0, metavar="N")
    parser.flag("skip-panel", "ignore the graphs' haplotypes when genotyping")
    parser.flag("small-variants", "also write the graphs' SNPs and short indels, imputed from their panels")
    parser.flag("phase", "phase each diploid's calls by the graph's panel")
    parser.flag("joint", "also call the cohort together: phased SNPs and SVs in one VCF, and each sample's founders")
    parser.flag("surject", "also write each sample's alignments to the reference, as a sorted CRAM")
    parser.flag("skip-comparison", "stop at genotypes: no sample graphs and no deltas")
    parser.option("seed", "for simulated reads", type=seed, default=1)


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", "simulate a small panel and run everything on it", _demo)
    parser.option("outdir", "where to write", type=Path, required=True, metavar="DIR")
    parser.option("seed", "for the simulation", type=seed, default=1)

    parser = add_command(commands, "run", "run the whole job on this machine, without Nextflow", _run)
    _add_request(parser)
    parser.option("outdir", "where to write", type=Path, required=True, metavar="DIR")
    parser.flag("resume", "reuse the graphs and samples that an earlier run into this folder finished")

    parser = add_command(commands, "plan", "check a samplesheet and list what a run would do", _plan)
    _add_request(parser)
    parser.option(
        "relative-to", "the folder that the sheet's paths start from; by default its own", metavar="DIR_OR_URL"
    )
    parser.option("reference-file", "where the FASTA that --reference names really is", metavar="FASTA")
    parser.option("ploidy-file-copy", "a local copy of the ploidy file", metavar="FILE")
    parser.option("nextflow-version", "to record among the software's versions", metavar="VERSION")
    parser.flag("skip-file-checks", "for a container, which cannot see the files")
    parser.output("JSON", "default: standard output", required=False)

    parser = add_command(commands, "compile", "compile all kernels into the cache", _compile)
    parser.option("versions", "also write the versions of svweave and its libraries", type=Path, metavar="JSON")
