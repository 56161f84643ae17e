"""A graph in its folder.

Format 1 kept a byte for each letter and two for each of the panel's alleles. Formats 1 and 2 have no loci.
"""

from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from svweave.arrays import Array
from svweave.formats.array_folder import ArrayFolder, FolderKind, GrowingArray, save_array, save_group
from svweave.formats.fasta import Genome
from svweave.formats.graphs.path_names import PathName
from svweave.formats.packed_letters import LetterWriter, PackedGenome, all_letters, pack_letters
from svweave.graph.model import Graph, NodeNames
from svweave.graph.panel import Panel
from svweave.graph.sites import Windows
from svweave.graph.topology import Topology, Walks, require_small_enough
from svweave.graph.variants import Variants

GRAPH_FOLDER = FolderKind("graph", version=3)


class TopologyWriter:
    """Joins graphs that share no node, straight on disk."""

    def __init__(self, folder: Path) -> None:
        self._letters = LetterWriter(folder / "topology.packed.npy")
        self._node_start = GrowingArray(folder / "topology.node_start.npy", np.int64)
        self._edge_start = GrowingArray(folder / "topology.edge_start.npy", np.int32)
        self._edge_to = GrowingArray(folder / "topology.edge_to.npy", np.int32)
        self.bases = self.nodes = self.edges = 0
        self._is_closed = False

    def append(self, part: Topology) -> None:
        require_small_enough(self.nodes + part.node_count, self.edges + len(part.edge_to))
        self._letters.append(part.sequence)
        self._node_start.append(part.node_start[:-1] + self.bases)
        self._edge_start.append(part.edge_start[:-1] + self.edges)
        self._edge_to.append(part.edge_to + 2 * self.nodes)
        self.bases += len(part.sequence)
        self.nodes, self.edges = self.nodes + part.node_count, self.edges + len(part.edge_to)

    def close(self) -> None:
        if self._is_closed:
            return
        self._is_closed = True
        with closing(self._letters), closing(self._node_start), closing(self._edge_start), closing(self._edge_to):
            self._node_start.append(np.array([self.bases]))
            self._edge_start.append(np.array([self.edges]))


def save_reference(folder: Path, reference: Genome) -> None:
    with closing(LetterWriter(folder / "reference.packed.npy")) as writer:
        writer.append(reference.letters)
    save_array(folder, "reference.offsets", reference.offsets)


def save_variants(folder: Path, variants: Variants) -> None:
    """Offsets take 32 bits where that is enough."""
    offsets = {name: values for name, values in variants._asdict().items() if name.endswith("_start")}
    narrow = {name: values.astype(np.int32) for name, values in offsets.items() if values[-1] < 1 << 30}
    save_group(folder, "variants", variants._replace(**narrow))


def load_reference(folder: ArrayFolder) -> Genome:
    offsets = folder.array("reference.offsets")
    names = [PathName(*name) for name in folder.facts["paths"][: len(offsets) - 1]]
    contigs, origins = [name.contig for name in names], [name.origin for name in names]
    if folder.version == 1:
        return Genome(contigs, folder.array("reference.letters"), offsets, origins)
    return PackedGenome(contigs, folder.array("reference.packed"), offsets, origins)


def load_variants(folder: ArrayFolder) -> Variants:
    panel = Panel.of(folder.array("variants.panel")) if folder.version == 1 else folder.group("variants.panel", Panel)
    return folder.group("variants", Variants, panel=panel)


def load_packed_nodes(folder: ArrayFolder, is_resident: bool = False) -> Array:
    if folder.version == 1:
        return pack_letters(folder.array("topology.sequence"))
    return folder.resident("topology.packed") if is_resident else folder.array("topology.packed")


def load_graph(folder: ArrayFolder) -> Graph:
    """With the nodes' letters unpacked, which the mapper and the genotyper do without."""
    facts: dict[str, Any] = folder.facts
    topology = folder.group(
        "topology", Topology, sequence=all_letters(load_packed_nodes(folder), facts["size"]["bases"])
    )
    return Graph(
        topology=topology._replace(edge_start=topology.edge_start.astype(np.int32, copy=False)),
        paths=folder.group("paths", Walks),
        path_names=[PathName(*name) for name in facts["paths"]],
        reference=load_reference(folder),
        variants=load_variants(folder),
        panel_names=facts["panel"],
        foreign_contigs=facts["foreign_contigs"],
        node_names=folder.group("node_names", NodeNames),
        catalog_header=facts.get("catalog_header", []),
        outside_sites={name: bases for name, bases in facts["size"].items() if name.startswith("outside_")},
    )


def load_exact_windows(folder: ArrayFolder) -> Windows:
    """Before format 3 there was one kind of window."""
    return folder.group("exact_windows" if "exact_windows.start" in folder.checksums else "windows", Windows)
