"""Turn a built graph into a folder that is ready to map to, one part at a time."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.construct.vcf_variants import skipped_alleles
from svweave.errors import UsageError, some_of
from svweave.formats.alleles import SV_KINDS
from svweave.formats.array_folder import GrowingArray, map_array, release, save_array, save_group, seal
from svweave.formats.fasta import Genome
from svweave.genotype.loci.building import build_loci
from svweave.genotype.site.catalog import Catalog, Deletions, SmallVariants, revisited_regions
from svweave.graph.layout import haplotype_bits, lay_out
from svweave.graph.model import Contents, Graph
from svweave.graph.sites import NO_WINDOWS, Sites, find_sites, windows_by_site
from svweave.graph.store import GRAPH_FOLDER, TopologyWriter, save_reference, save_variants
from svweave.graph.topology import Topology, Walks, distinct_edges
from svweave.mapping.index.alternates import find_alternates, without_seeds_of
from svweave.mapping.index.building import SeedIndexBuilder
from svweave.mapping.index.pseudoautosomal import repeated_ends_of_y
from svweave.mapping.index.seeds import SeedIndex
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import binned_text, make_text

log = logging.getLogger(__name__)
# The contigs that are to get no seeds; None to have them guessed
Alternates = Sequence[str] | None


def require_contigs(reference: Genome, names: Alternates) -> None:
    if unknown := sorted(set(names or ()) - set(reference.names)):
        raise UsageError(f"--alternates: the reference has no contig {some_of(unknown)}")


class _Indexed(NamedTuple):
    counts: dict[str, int]  # of sites and loci
    # What gets no seeds
    alternates: list[str]
    masked: list[tuple[int, int]]


class GraphWriter:
    """Parts share no node, and come in the order of their contigs."""

    def __init__(self, folder: Path, topology: TopologyWriter, bases: int) -> None:
        self._folder, self.topology, self._seeds = folder, topology, SeedIndexBuilder(folder, bases)
        self._edges = 0
        # The paths of the reference, and the others, with the first handle of their part
        self._paths: tuple[list[tuple[Walks, int]], ...] = ([], [])

    def add(
        self,
        topology: Topology,
        paths: Walks,
        contigs: int,
        haplotypes: Walks | None = None,
        joined_up: Topology | None = None,
    ) -> None:
        """Seeds come from the paths, and from `haplotypes` that are not kept as paths.

        A part that is `joined_up` has edges to others too, and of its paths only the reference's are whole.
        """
        self._seeds.add(make_text(topology), self.topology.bases, [paths, haplotypes] if haplotypes else [paths])
        for kept, start in zip(self._paths, (paths.start[: contigs + 1], paths.start[contigs:]), strict=True):
            if kept is self._paths[0] or not joined_up:
                kept.append((Walks(start - start[0], paths.steps[start[0] : start[-1]]), 2 * self.topology.nodes))
        self._edges += len(distinct_edges(joined_up or topology)[0])
        self.topology.append(joined_up or topology)

    def add_path(self, pieces: list[tuple[Array, int]]) -> None:
        """From its steps in each part that it passes, with that part's first handle."""
        steps, first = pieces[0] if len(pieces) == 1 else (np.concatenate([own + first for own, first in pieces]), 0)
        self._paths[1].append((Walks(offsets_of([len(steps)]), steps), first))

    def _save_paths(self) -> Walks:
        parts, self._paths = [*self._paths[0], *self._paths[1]], ()
        start = offsets_of(np.concatenate([np.diff(walks.start) for walks, _ in parts]))
        save_array(self._folder, "paths.start", start)
        with closing(GrowingArray(self._folder / "paths.steps.npy", np.int32)) as steps:
            for walks, first in parts:
                for some in walks.in_groups():
                    steps.append(some.steps + first)
                release(walks.steps)
        return Walks(start, map_array(self._folder / "paths.steps.npy"))

    def _save_loci(self, contents: Contents, sites: Sites, target: Target, paths: Walks) -> int:
        reference, variants = contents.reference, contents.variants
        revisited = revisited_regions(paths, lambda: target.text.node_start, len(reference.names))
        windows = windows_by_site(target.windows, len(sites.start))
        catalog = Catalog(
            reference, variants, sites, windows, SmallVariants.of(variants), Deletions.of(variants), revisited, [], []
        )
        if loci := build_loci(catalog, target):
            save_group(self._folder, "loci", loci)
        return len(loci.start) if loci else 0

    def _save_target(self, contents: Contents, given: Alternates, finds_loci: bool) -> _Indexed:
        folder, reference, paths = self._folder, contents.reference, self._save_paths()
        names = ("packed", "node_start", "edge_start", "edge_to")
        text = binned_text(*(map_array(folder / f"topology.{name}.npy") for name in names))
        sites, windows, exact = find_sites(reference, contents.variants)
        own = Walks(paths.start[: len(reference.names) + 1], paths.steps[: paths.start[len(reference.names)]])
        places = lay_out(text.node_start, own.steps, sites)
        haplotypes = haplotype_bits(len(places), paths, contents.path_names)
        release(paths.steps)
        for name, group in (("sites", sites), ("windows", windows), ("exact_windows", exact)):
            save_group(folder, name, group)
        arrays = {"places": places, "haplotypes": haplotypes, "text.node_in_bin": text.node_in_bin}
        for name, values in (*arrays.items(), ("text.bin_bits", np.array(text.bin_bits))):
            save_array(folder, name, values)
        k, bits, starts, entries = (map_array(folder / f"index.{name}.npy") for name in SeedIndex._fields)
        target = Target(
            text, SeedIndex(k.item(), bits.item(), starts, entries), places, haplotypes, windows, NO_WINDOWS
        )
        require_contigs(reference, given)
        if given is None:
            alternates = find_alternates(reference, contents.variants, target)
        else:
            alternates = [contig for contig, name in enumerate(reference.names) if name in given]
        masked = repeated_ends_of_y(reference, contents.variants)
        if alternates or len(masked.start):
            seeds = without_seeds_of(target, own, alternates, masked)
            for name in ("bucket_start", "entries"):
                (folder / f"index.{name}.npy").unlink()  # its mapping stays whole, as it would not if overwritten
            save_group(folder, "index", seeds)
        loci = self._save_loci(contents, sites, target, paths) if finds_loci else 0
        return _Indexed(
            {"sites": len(sites.start), "loci": loci},
            [reference.names[contig] for contig in alternates],
            list(zip(masked.start.tolist(), masked.end.tolist(), strict=True)),
        )

    def finish(self, contents: Contents, given: Alternates = None, finds_loci: bool = True) -> None:
        """A graph that is only mapped to needs no loci."""
        folder, variants = self._folder, contents.variants
        self.topology.close()
        self._seeds.finish(self.topology.bases)
        save_reference(folder, contents.reference)
        save_variants(folder, variants)
        save_group(folder, "node_names", contents.node_names)
        counts, alternates, masked = self._save_target(contents, given, finds_loci)
        size = {
            "nodes": self.topology.nodes,
            "edges": self._edges,
            "bases": self.topology.bases,
            "reference_bases": len(contents.reference),
            **counts,
            "sv_records": int(variants.records_with(min(SV_KINDS), max(SV_KINDS)).sum()),
            "small_records": int(variants.is_small().sum()),
            "panel_haplotypes": len(contents.panel_names),
            **contents.outside_sites,
        }
        skipped = skipped_alleles(variants)
        if unspelled := len(variants.unspelled_insertions()):
            size["unspelled_insertions"] = unspelled
            log.info("%s insertions lack their sequence; reads can genotype them, but k-mers cannot", f"{unspelled:,}")
        facts = {
            "paths": contents.path_names,
            "panel": contents.panel_names,
            "foreign_contigs": contents.foreign_contigs,
            "catalog_header": contents.catalog_header,
            "given_alternates": given,
            "masked": masked,
        }
        seal(folder, GRAPH_FOLDER, {**facts, "size": size, "skipped": skipped, "alternates": alternates})
        log.info("graph: {nodes:,} nodes, {bases:,} bases, {sv_records:,} SV records in {sites:,} sites".format(**size))
        if size["loci"]:
            log.info("duplicated loci, which are genotyped by their copies: %s", f"{size['loci']:,}")
        if alternates:
            names, advice = some_of(alternates), ". If that is wrong, give --alternates" * (given is None)
            log.warning("no reads will be mapped to %d ALT, HLA or decoy contigs: %s%s", len(alternates), names, advice)
        if masked:
            bases = sum(end - start for start, end in masked)
            log.warning("%s pseudoautosomal bases of Y repeat those of X, which gets all their reads", f"{bases:,}")
        for reason, count in skipped.items():
            log.warning("%d alleles will be no-calls: %s", count, reason)


@contextmanager
def graph_writer(folder: Path, bases: int) -> Iterator[GraphWriter]:
    """`bases` are about those of all nodes."""
    with closing(TopologyWriter(folder)) as topology:
        yield GraphWriter(folder, topology, bases)


def contents_of(graph: Graph) -> Contents:
    return Contents._make(getattr(graph, name) for name in Contents._fields)


def store_indexed(folder: Path, graph: Graph, alternates: Alternates = None) -> None:
    with graph_writer(folder, len(graph.topology.sequence)) as writer:
        writer.add(graph.topology, graph.paths, len(graph.reference.names))
        writer.finish(contents_of(graph), alternates)
