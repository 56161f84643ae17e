"""What the genotyper reads of a graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of, owners, runs_of
from svweave.formats.alleles import Kind
from svweave.formats.array_folder import ArrayFolder, release
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.formats.packed_letters import PackedGenome
from svweave.graph.sites import Proposal, Sites, Windows, windows_by_site
from svweave.graph.store import load_reference, load_variants
from svweave.graph.topology import Walks
from svweave.graph.variants import Variants


class SmallVariants(NamedTuple):
    """The records of small variants, by where they start."""

    starts: Array
    records: Array

    @classmethod
    def of(cls, variants: Variants) -> "SmallVariants":
        records, alts = owners(variants.alt_start), np.flatnonzero(variants.kind == Kind.SMALL)
        alts = alts[variants.is_small()[records[alts]]]
        alts = alts[np.diff(records[alts], prepend=-1) > 0]
        alts = alts[np.argsort(variants.start[alts], kind="stable")]
        return cls(variants.start[alts], records[alts].astype(np.int32))

    def between(self, start: int, end: int) -> Array:
        return self.records[np.searchsorted(self.starts, start) : np.searchsorted(self.starts, end, "right")]


class Catalog(NamedTuple):
    reference: Genome
    variants: Variants
    sites: Sites
    windows: list[list[tuple[int, int]]]  # by site
    small: SmallVariants
    revisited: Regions  # the reference on nodes that it passes more than once, where reads of all passes pile up
    foreign_contigs: list[str]
    header: list[str]  # the lines that the catalog's INFO fields and symbolic alleles need
    proposals: Sequence[Proposal] = ()

    def release(self) -> None:
        """Work goes along the genome, so what has been read is not needed again soon."""
        arrays = [each for each in (*self.variants, *self.variants.panel) if isinstance(each, np.ndarray)]
        release(*arrays, self.reference.packed if isinstance(self.reference, PackedGenome) else self.reference.letters)


def _revisited(folder: ArrayFolder, contigs: int) -> Regions:
    paths = folder.group("paths", Walks)
    nodes = paths.steps[: paths.start[contigs]] >> 1
    if (nodes[1:] > nodes[:-1]).all():
        return Regions.merged([])
    firsts, lasts = runs_of(np.bincount(nodes)[nodes] > 1)
    positions = offsets_of(np.diff(folder.array("topology.node_start"))[nodes] if len(firsts) else [])
    return Regions(positions[firsts], positions[lasts])


def load_catalog(folder: ArrayFolder) -> Catalog:
    variants, sites = load_variants(folder), folder.group("sites", Sites)
    windows = windows_by_site(folder.group("windows", Windows), len(sites.start))
    reference = load_reference(folder)
    revisited, facts = _revisited(folder, len(reference.names)), folder.facts
    listing = facts["foreign_contigs"], facts.get("catalog_header", [])
    catalog = Catalog(reference, variants, sites, windows, SmallVariants.of(variants), revisited, *listing)
    catalog.release()
    return catalog
