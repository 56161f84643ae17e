"""The command that joins samples."""

from pathlib import Path

from svweave.commands.options import Arguments, Commands, add_command, emit
from svweave.errors import UsageError


def _cohort(arguments: Arguments) -> None:
    from svweave.formats.samplesheet import read_groups, read_relations
    from svweave.outputs import refuse_overwriting
    from svweave.steps.cohort import merge_cohort

    refuse_overwriting(
        [arguments.output, arguments.summary, arguments.biallelic],
        [*arguments.vcfs, arguments.groups, arguments.annotation, arguments.pedigree],
    )
    if arguments.pedigree and not arguments.biallelic:
        raise UsageError("--pedigree is for the rows of --biallelic; give that too")
    groups = read_groups(arguments.groups) if arguments.groups else {}
    summary = merge_cohort(
        arguments.vcfs,
        arguments.output,
        groups=groups,
        annotation=arguments.annotation,
        feeds_back=arguments.frequency_priors,
        biallelic=arguments.biallelic,
        reference=arguments.reference,
        graph=arguments.graph,
        relations=read_relations(arguments.pedigree) if arguments.pedigree else {},
    )
    if arguments.summary:
        emit(summary, arguments.summary)


def register(commands: Commands) -> None:
    parser = add_command(commands, "cohort", "join samples that were genotyped on one graph", _cohort)
    parser.add_argument("vcfs", type=Path, nargs="+", metavar="VCF")
    parser.option(
        "groups", "a table with the columns sample and group, such as the samplesheet", type=Path, metavar="SHEET"
    )
    parser.option(
        "pedigree",
        "a table with sample, and father, mother or sex, such as the samplesheet",
        type=Path,
        metavar="SHEET",
    )
    parser.option("annotation", "GFF3, GTF or BED of genes and repeats", type=Path, metavar="FILE")
    parser.flag("frequency-priors", "call again from PL and the cohort's allele frequencies, where no panel spoke")
    parser.option(
        "biallelic", "also write one row for each SV, and the tandem repeats' lengths", type=Path, metavar="VCF"
    )
    parser.option("reference", "to left-align those rows beyond their records", type=Path, metavar="FASTA")
    parser.option("graph", "without --reference: to tell which genes an insertion copies", type=Path, metavar="DIR")
    parser.option("summary", "write the spectrum, PCA, Fst and frequency by annotation", type=Path, metavar="JSON")
    parser.output("VCF", "ends in .vcf.gz or .vcf")
