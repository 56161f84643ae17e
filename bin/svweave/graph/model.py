"""The one graph type, whatever it was built from."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.fasta import Genome
from svweave.formats.graphs.path_names import PathName
from svweave.graph.topology import Topology, Walks
from svweave.graph.variants import Variants

# The two kinds of graph that a run compares
ASSEMBLY, VCF = "assembly", "vcf"


class NodeNames(NamedTuple):
    """An imported graph's own segment names. Empty for a built graph, whose nodes are numbered from 1."""

    start: Array
    text: Array
    is_flipped: Array  # stored on the other strand than the segment was

    @classmethod
    def numbered(cls) -> "NodeNames":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.uint8), np.zeros(0, np.uint8))


@dataclass(frozen=True, eq=False)
class Graph:
    topology: Topology
    paths: Walks  # the reference's come first, one for each of its contigs
    path_names: list[PathName]
    reference: Genome
    variants: Variants
    # The sample of each column of the variants' panel
    panel_names: list[str] = field(default_factory=list)
    # Contigs that records name and the reference lacks; numbered after the reference's
    foreign_contigs: list[str] = field(default_factory=list)
    node_names: NodeNames = field(default_factory=NodeNames.numbered)
    # The catalog's header lines that its INFO fields and symbolic alleles need
    catalog_header: list[str] = field(default_factory=list)
    # Reference bases that no other path runs along, by cause
    outside_sites: dict[str, int] = field(default_factory=dict)

    @property
    def reference_steps(self) -> Array:
        return self.paths.steps[: self.paths.start[len(self.reference.names)]]


class Contents(NamedTuple):
    """A graph without its nodes, edges and paths."""

    path_names: list[PathName]
    reference: Genome
    variants: Variants
    panel_names: list[str]
    foreign_contigs: list[str]
    catalog_header: list[str]
    node_names: NodeNames
    outside_sites: dict[str, int]


def haplotype_paths(path_names: list[PathName]) -> dict[tuple[str, int], list[int]]:
    """The numbers of each haplotype's paths, in order of first appearance."""
    haplotypes: dict[tuple[str, int], list[int]] = {}
    for number, name in enumerate(path_names):
        haplotypes.setdefault((name.sample, name.haplotype), []).append(number)
    return haplotypes


def is_haplotype_of(name: str, sample: str) -> bool:
    """A sample with several has them named SAMPLE#1 and so on."""
    stem, _, number = name.rpartition("#")
    return name == sample or (stem == sample and number.isdecimal())


def is_path_cover(sample: str) -> bool:
    """vg makes such paths up to fill a graph that has no haplotypes."""
    return bool(re.fullmatch(r"path_cover(_\d+)?", sample))


def panel_paths(path_names: list[PathName]) -> dict[tuple[str, int], list[int]]:
    """As `haplotype_paths`, for those that are somebody's."""
    return {name: own for name, own in haplotype_paths(path_names).items() if not is_path_cover(name[0])}
