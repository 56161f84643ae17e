"""Steps that make a graph from a VCF or a GFA, or write one out."""

import logging
from dataclasses import replace
from pathlib import Path

from svweave.build import gfa_graph
from svweave.build.sample_graph import build_sample_graph
from svweave.build.vcf_graph import build_vcf_graph
from svweave.build.vcf_variants import VcfVariants, read_variants
from svweave.formats.alleles import MIN_SV
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.calls import read_carried
from svweave.formats.fasta import read_fasta, strain_name
from svweave.formats.gfa import write_gfa
from svweave.graph.store import GRAPH_FOLDER, load_graph
from svweave.graph.variants import no_variants
from svweave.outputs import new_file, new_folder, refuse_overwriting
from svweave.steps.indexing import store_indexed

log = logging.getLogger(__name__)


def make_vcf_graph(
    reference: Path, vcf: Path | None, output: Path, *, insertions: Path | None = None, name: str | None = None
) -> None:
    """Without a VCF, the graph is the bare reference."""
    refuse_overwriting([output], [reference, vcf, insertions])
    with new_folder(output, GRAPH_FOLDER.manifest) as folder:
        genome = read_fasta(reference)
        found = (
            read_variants(vcf, genome, read_fasta(insertions) if insertions else None)
            if vcf
            else VcfVariants(no_variants(), [], [], [])
        )
        graph, haplotypes = build_vcf_graph(genome, name or strain_name(reference), found.variants)
        graph = replace(
            graph, panel_names=found.panel_names, foreign_contigs=found.foreign_contigs, catalog_header=found.header
        )
        store_indexed(folder, graph, haplotypes)
    if small := int(graph.variants.is_only_small().sum()):
        log.info(
            "%s records are small (under %d bases), and are left out of the calls without --small-variants",
            f"{small:,}",
            MIN_SV,
        )


def make_sample_graph(reference: Path, calls: Path, output: Path, *, sample: str | None = None) -> None:
    refuse_overwriting([output], [reference, calls])
    with new_folder(output, GRAPH_FOLDER.manifest) as folder:
        genome = read_fasta(reference)
        store_indexed(
            folder, build_sample_graph(genome, sample or strain_name(calls), read_carried(calls, genome, sample))
        )


def import_gfa(gfa: Path, reference: str, output: Path) -> None:
    refuse_overwriting([output], [gfa])
    with new_folder(output, GRAPH_FOLDER.manifest) as folder:
        store_indexed(folder, gfa_graph.import_gfa(gfa, reference))


def export_gfa(graph: Path, output: Path, version: str = "1.1") -> None:
    refuse_overwriting([output], [graph])
    gfa = gfa_graph.export_gfa(load_graph(ArrayFolder(graph, GRAPH_FOLDER)))
    with new_file(output) as draft:
        write_gfa(draft, gfa, version)
