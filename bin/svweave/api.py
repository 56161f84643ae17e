"""The functions that programs may rely on. Each takes and writes the same files as its command."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from svweave.errors import SvweaveError
from svweave.formats.array_folder import ArrayFolder
from svweave.genotype.settings import Settings
from svweave.graph import store
from svweave.graph.model import Graph
from svweave.steps.building.augmenting import augment
from svweave.steps.building.graphs import import_gfa, make_vcf_graph
from svweave.steps.exporting import export_vcf
from svweave.steps.genotyping import genotype_alone as genotype_reads
from svweave.steps.genotyping import genotype_mapped
from svweave.steps.joint import call_jointly
from svweave.steps.mapping import map_reads
from svweave.steps.summaries import summarise

__all__ = [
    "Graph",
    "Settings",
    "SvweaveError",
    "augment",
    "call_jointly",
    "export_vcf",
    "genotype_mapped",
    "genotype_reads",
    "import_gfa",
    "load_graph",
    "make_vcf_graph",
    "map_reads",
    "summarise",
]


def load_graph(path: Path) -> Graph:
    """All in plain arrays, the panel as record × haplotype. For a human genome that takes about 10 GB."""
    graph = store.load_graph(ArrayFolder(path, store.GRAPH_FOLDER))
    panel: Any = np.ascontiguousarray(graph.variants.panel.alleles())
    return replace(graph, variants=graph.variants._replace(panel=panel))
