"""The functions that programs may rely on. Each takes and writes the same files as its command."""

from pathlib import Path

from svweave.errors import SvweaveError
from svweave.formats.array_folder import ArrayFolder
from svweave.genotype.settings import Settings
from svweave.graph import store
from svweave.graph.model import Graph
from svweave.steps.genotyping import genotype_alone as genotype_reads
from svweave.steps.genotyping import genotype_mapped
from svweave.steps.graphs import import_gfa, make_vcf_graph
from svweave.steps.mapping import map_reads
from svweave.steps.summaries import summarise

__all__ = [
    "Graph",
    "Settings",
    "SvweaveError",
    "genotype_mapped",
    "genotype_reads",
    "import_gfa",
    "load_graph",
    "make_vcf_graph",
    "map_reads",
    "summarise",
]


def load_graph(path: Path) -> Graph:
    return store.load_graph(ArrayFolder(path, store.GRAPH_FOLDER))
