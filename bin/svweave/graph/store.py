"""A graph in its folder."""

from pathlib import Path
from typing import Any

from svweave.formats.array_folder import ArrayFolder, FolderKind, save_array, save_group
from svweave.formats.fasta import Genome
from svweave.formats.path_names import PathName
from svweave.graph.model import Graph, NodeNames
from svweave.graph.topology import Topology, Walks
from svweave.graph.variants import Variants

GRAPH_FOLDER = FolderKind("graph", version=2)


def save_graph(folder: Path, graph: Graph) -> dict[str, Any]:
    """Write the arrays, and return the facts that belong in the manifest."""
    for name in ("topology", "paths", "variants", "node_names"):
        save_group(folder, name, getattr(graph, name))
    save_array(folder, "reference.letters", graph.reference.letters)
    save_array(folder, "reference.offsets", graph.reference.offsets)
    return {
        "paths": graph.path_names,
        "panel": graph.panel_names,
        "foreign_contigs": graph.foreign_contigs,
        "catalog_header": graph.catalog_header,
    }


def load_reference(folder: ArrayFolder) -> Genome:
    offsets = folder.array("reference.offsets")
    names = [PathName(*name) for name in folder.facts["paths"][: len(offsets) - 1]]
    contigs, origins = [name.contig for name in names], [name.origin for name in names]
    return Genome(contigs, folder.array("reference.letters"), offsets, origins)


def load_graph(folder: ArrayFolder) -> Graph:
    return Graph(
        topology=folder.group("topology", Topology),
        paths=folder.group("paths", Walks),
        path_names=[PathName(*name) for name in folder.facts["paths"]],
        reference=load_reference(folder),
        variants=folder.group("variants", Variants),
        panel_names=folder.facts["panel"],
        foreign_contigs=folder.facts["foreign_contigs"],
        node_names=folder.group("node_names", NodeNames),
        catalog_header=folder.facts.get("catalog_header", []),
        outside_sites={name: bases for name, bases in folder.facts["size"].items() if name.startswith("outside_")},
    )
