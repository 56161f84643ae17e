"""What the genotyper reads of a graph."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of, owners, runs_of
from svweave.formats.alleles import Kind
from svweave.formats.array_folder import ArrayFolder, release
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.formats.packed_letters import PackedGenome
from svweave.graph.loci import Loci, load_loci
from svweave.graph.sites import Proposal, Sites, Windows, differing_windows, windows_by_site
from svweave.graph.store import load_exact_windows, load_reference, load_variants
from svweave.graph.topology import Walks
from svweave.graph.variants import Variants

# A pass over the sites gives back what it has read of the catalog after so many.
RELEASE_EVERY = 512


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
        return self.records[self.starts.searchsorted(start) : self.starts.searchsorted(end, "right")]


class Deletions(NamedTuple):
    """The ALT alleles that delete reference, where the graph has a panel."""

    starts: Array
    ends: Array
    records: Array
    alleles: Array  # as GT numbers them

    @classmethod
    def of(cls, variants: Variants) -> "Deletions":
        alts = np.flatnonzero(variants.kind == int(Kind.DEL)) if variants.panel.width else np.zeros(0, np.int64)
        records = np.searchsorted(variants.alt_start, alts, "right") - 1
        return cls(variants.start[alts], variants.end[alts], records, alts - variants.alt_start[records] + 1)


class Catalog(NamedTuple):
    reference: Genome
    variants: Variants
    sites: Sites
    windows: list[list[tuple[int, int]]]  # by site
    small: SmallVariants
    deletions: Deletions
    revisited: Regions  # the reference on nodes that it passes more than once, where reads of all passes pile up
    foreign_contigs: list[str]
    header: list[str]  # the lines that the catalog's INFO fields and symbolic alleles need
    loci: Loci | None = None
    haplotype_names: Sequence[str] = ()  # the panel's, and then the reference's
    proposals: Sequence[Proposal] = ()
    stand_ins: Mapping[int, list[int]] = {}  # by a proposal's number: the insertions without sequence that it is
    # By site, where they differ: its windows if ends that are not said to be imprecise are exact
    exact_windows: Mapping[int, list[tuple[int, int]]] = {}
    graph_checksum: str = ""

    def release(self) -> None:
        """Work goes along the genome, so what has been read is not needed again soon."""
        arrays = [each for each in (*self.variants, *self.variants.panel) if isinstance(each, np.ndarray)]
        release(*arrays, self.reference.packed if isinstance(self.reference, PackedGenome) else self.reference.letters)


def revisited_regions(paths: Walks, node_start: Callable[[], Array], contigs: int) -> Regions:
    nodes = paths.steps[: paths.start[contigs]] >> 1
    if (nodes[1:] > nodes[:-1]).all():
        return Regions.merged([])
    firsts, lasts = runs_of(np.bincount(nodes)[nodes] > 1)
    positions = offsets_of(np.diff(node_start())[nodes] if len(firsts) else [])
    return Regions(positions[firsts], positions[lasts])


def _haplotype_names(facts: dict[str, Any]) -> list[str]:
    """A sample with several has them numbered, as its paths are or else in the order of its GT."""
    samples, paths = facts["panel"], list(dict.fromkeys((name[0], name[1]) for name in facts["paths"]))
    counts, numbers = Counter(samples), [number for _, number in paths[1:]]
    if [sample for sample, _ in paths[1:]] != samples:
        numbers = [number for _, own in groupby(samples) for number, _ in enumerate(own, 1)]
    names = zip(samples, numbers, strict=True)
    return [*(f"{sample}#{number}" if counts[sample] > 1 else sample for sample, number in names), paths[0][0]]


def load_catalog(folder: ArrayFolder) -> Catalog:
    variants, sites = load_variants(folder), folder.group("sites", Sites)
    windows = windows_by_site(folder.group("windows", Windows), len(sites.start))
    reference = load_reference(folder)
    paths, facts = folder.group("paths", Walks), folder.facts
    revisited = revisited_regions(paths, lambda: folder.array("topology.node_start"), len(reference.names))
    listing = facts["foreign_contigs"], facts.get("catalog_header", []), load_loci(folder), _haplotype_names(facts)
    small, deletions = SmallVariants.of(variants), Deletions.of(variants)
    catalog = Catalog(reference, variants, sites, windows, small, deletions, revisited, *listing)
    catalog.release()
    exact_windows = differing_windows(load_exact_windows(folder), windows)
    return catalog._replace(exact_windows=exact_windows, graph_checksum=folder.checksum)
