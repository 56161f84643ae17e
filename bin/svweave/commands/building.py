"""Commands that make catalogs and graphs."""

from pathlib import Path
from typing import TYPE_CHECKING

from svweave.commands.options import Arguments, Commands, Parser, add_command, assignment
from svweave.errors import UsageError

if TYPE_CHECKING:
    from svweave.steps.building.assemblies import AssemblyFile


def assembly_files(arguments: Arguments) -> tuple["AssemblyFile", list["AssemblyFile"]]:
    from svweave.steps.building.assemblies import AssemblyFile

    paths = [arguments.reference, *arguments.assemblies]
    files = [AssemblyFile.named_by_file(path) for path in paths]
    if arguments.label:
        if len(arguments.label) != len(paths):
            raise UsageError("give --label once for the reference and once for each assembly")
        files = [
            AssemblyFile(name, identifier, path)
            for (identifier, name), path in zip(arguments.label, paths, strict=True)
        ]
    return files[0], files[1:]


def given_alternates(arguments: Arguments) -> list[str] | None:
    from svweave.formats.fasta import contig_names

    return contig_names(arguments.alternates) if arguments.alternates else None


def _guide_tree(arguments: Arguments) -> None:
    from svweave.steps.building.guide import make_guide_tree

    sets = [list(filter(None, members.split(","))) for members in arguments.set] if arguments.set else None
    make_guide_tree(*assembly_files(arguments), arguments.output, sets, arguments.threads)


def _align(arguments: Arguments) -> None:
    from svweave.steps.building.assemblies import align_pair

    align_pair(arguments.query, arguments.target, arguments.output, arguments.threads)


def _catalog(arguments: Arguments) -> None:
    from svweave.steps.building.assemblies import make_catalog

    make_catalog(
        *assembly_files(arguments),
        arguments.output,
        alignments=arguments.alignments,
        is_merged=not arguments.no_merge,
        threads=arguments.threads,
    )


def _assembly_graph(arguments: Arguments) -> None:
    from svweave.steps.building.graph_parts import make_assembly_graph

    make_assembly_graph(
        *assembly_files(arguments),
        arguments.output,
        alignments=arguments.alignments,
        threads=arguments.threads,
        alternates=given_alternates(arguments),
    )


def _share_assemblies(arguments: Arguments) -> None:
    from svweave.steps.building.graph_parts import share_assemblies

    share_assemblies(
        *assembly_files(arguments), arguments.output, alignments=arguments.alignments, threads=arguments.threads
    )


def _graph_part(arguments: Arguments) -> None:
    from svweave.steps.building.graph_parts import make_graph_part

    make_graph_part(arguments.share, arguments.output)


def _join_parts(arguments: Arguments) -> None:
    from svweave.steps.building.graph_parts import join_graph_parts

    join_graph_parts(arguments.parts, arguments.output, given_alternates(arguments))


def _vcf_graph(arguments: Arguments) -> None:
    from svweave.steps.building.graphs import make_vcf_graph

    make_vcf_graph(
        arguments.reference,
        arguments.vcf,
        arguments.output,
        insertions=arguments.insertions,
        name=arguments.name,
        alternates=given_alternates(arguments),
    )


def _kmer_index(arguments: Arguments) -> None:
    from svweave.steps.building.kmers import make_kmer_index

    make_kmer_index(arguments.graph, arguments.output, arguments.threads)


def _sample_graph(arguments: Arguments) -> None:
    from svweave.steps.building.graphs import make_sample_graph

    make_sample_graph(arguments.reference, arguments.vcf, arguments.output, sample=arguments.sample)


def _import_gfa(arguments: Arguments) -> None:
    from svweave.steps.building.graphs import import_gfa

    import_gfa(arguments.gfa, arguments.reference, arguments.output, alternates=given_alternates(arguments))


def _augment(arguments: Arguments) -> None:
    from svweave.steps.building.augmenting import augment

    augment(arguments.graph, arguments.calls, arguments.output)


def _export_gfa(arguments: Arguments) -> None:
    from svweave.steps.building.graphs import export_gfa

    export_gfa(arguments.graph, arguments.output, arguments.gfa_version)


def _export_vcf(arguments: Arguments) -> None:
    from svweave.steps.exporting import export_vcf

    export_vcf(arguments.graph, arguments.output, arguments.threads)


def add_assemblies(parser: Parser, takes_alignments: bool = True) -> None:
    parser.reference()
    parser.add_argument(
        "assemblies",
        type=Path,
        nargs="+",
        metavar="ASM",
        help=(
            "FASTA files. A strain is named by its file name up to the first dot; files of one name are its haplotypes"
        ),
    )
    parser.option(
        "label",
        "name the files instead: once for the reference, then for each assembly",
        type=assignment,
        action="append",
        metavar="ID=STRAIN",
    )
    if takes_alignments:
        parser.option(
            "alignments",
            "reuse the files QUERY.to.TARGET.paf.gz that `svweave align` wrote here",
            type=Path,
            metavar="DIR",
        )


def register(commands: Commands) -> None:
    parser = add_command(commands, "guide-tree", "estimate the assemblies' distances and tree", _guide_tree)
    add_assemblies(parser, takes_alignments=False)
    parser.option(
        "set", "list the pairs to align for a graph of these assemblies; repeatable", action="append", metavar="ID,ID"
    )
    parser.output("DIR", "folder for the tree and the distances")

    parser = add_command(commands, "align", "align one assembly to another, one to one", _align)
    parser.add_argument("query", type=Path, metavar="QUERY", help="FASTA")
    parser.add_argument("target", type=Path, metavar="TARGET", help="FASTA")
    parser.output("PAF", "the alignments")

    parser = add_command(commands, "catalog", "find the assemblies' SVs and merge them", _catalog)
    add_assemblies(parser)
    parser.flag("no-merge", "keep every distinct allele")
    parser.output("VCF", "the catalog, with each strain's genotype")

    parser = add_command(commands, "assembly-graph", "build an indexed graph from aligned assemblies", _assembly_graph)
    add_assemblies(parser)
    parser.alternates()
    parser.output("GRAPH", "the graph folder")

    summary = "do assembly-graph's first step: share out the assemblies by chromosome"
    parser = add_command(commands, "share-assemblies", summary, _share_assemblies)
    add_assemblies(parser)
    parser.output("DIR", "holds a folder shareN for each part of the graph")

    parser = add_command(commands, "graph-part", "do assembly-graph's second step: build one part", _graph_part)
    parser.add_argument("share", type=Path, metavar="SHARE", help="a folder from share-assemblies")
    parser.output("PART", "the part's folder")

    parser = add_command(commands, "join-parts", "do assembly-graph's last step: join and index its parts", _join_parts)
    parser.add_argument("parts", type=Path, nargs="+", metavar="PART", help="the folders from graph-part")
    parser.alternates()
    parser.output("GRAPH", "the graph folder")

    parser = add_command(commands, "vcf-graph", "build an indexed graph from a reference and a VCF", _vcf_graph)
    parser.reference()
    parser.option(
        "vcf", "VCF or BCF files; without any, the graph is the bare reference", type=Path, nargs="+", action="extend"
    )
    parser.option("insertions", "sequences of <INS> records, named by record ID", type=Path, metavar="FASTA")
    parser.option("name", "the reference's name in exported GFA; by default from its file name")
    parser.alternates()
    parser.output("GRAPH", "the graph folder")

    parser = add_command(commands, "augment", "add the SVs that samples have discovered to a graph", _augment)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.add_argument(
        "calls", type=Path, nargs="+", metavar="CALLS", help="from `genotype --discover` or `discover-pooled`"
    )
    parser.output("GRAPH2", "the new graph's folder")

    parser = add_command(commands, "kmer-index", "choose a graph's k-mers, for genotype --method kmer", _kmer_index)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.output("DIR", "default: inside the graph folder", required=False)

    parser = add_command(commands, "sample-graph", "build the graph of the SVs that one sample carries", _sample_graph)
    parser.reference()
    parser.option("vcf", "the sample's calls", type=Path, required=True)
    parser.option("sample", "which sample, where the VCF has several")
    parser.output("GRAPH", "the graph folder")

    parser = add_command(commands, "import-gfa", "build an indexed graph from GFA", _import_gfa)
    parser.add_argument(
        "gfa",
        type=Path,
        nargs="+",
        metavar="GFA",
        help="GFA 1.0, GFA 1.1 or rGFA; one file, or one for each chromosome",
    )
    parser.option(
        "reference",
        "the sample whose paths are the reference, or their names separated by commas",
        required=True,
        metavar="NAME",
    )
    parser.alternates()
    parser.output("GRAPH", "the graph folder")

    parser = add_command(commands, "export-gfa", "write a graph as GFA", _export_gfa)
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.option("gfa-version", "1.1 has W lines; 1.0 has P lines", choices=("1.0", "1.1"), default="1.1")
    parser.output("GFA", "compressed if it ends in .gz")

    parser = add_command(
        commands, "export-vcf", "write a graph's SVs and SNPs, with its panel's genotypes", _export_vcf
    )
    parser.add_argument("graph", type=Path, metavar="GRAPH")
    parser.output("VCF", "ends in .vcf.gz or .vcf")
