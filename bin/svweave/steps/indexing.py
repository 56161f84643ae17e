"""Turn a built graph into a folder that is ready to map to."""

import logging
from pathlib import Path

import numpy as np

from svweave.arrays import owners
from svweave.build.vcf_variants import skipped_alleles
from svweave.errors import some_of
from svweave.formats.alleles import SV_KINDS
from svweave.formats.array_folder import save_group, seal
from svweave.graph.layout import lay_out
from svweave.graph.model import Graph
from svweave.graph.sites import find_sites
from svweave.graph.store import GRAPH_FOLDER, save_graph
from svweave.graph.topology import Walks, distinct_edges
from svweave.mapping.alternates import find_alternates, without_seeds_of
from svweave.mapping.batch import Target
from svweave.mapping.index import build_index
from svweave.mapping.mapper import save_target
from svweave.mapping.text import make_text

log = logging.getLogger(__name__)


def store_indexed(folder: Path, graph: Graph, haplotypes: Walks | None = None) -> None:
    """Seeds come from the graph's paths, and from `haplotypes` that are not kept as paths."""
    variants = graph.variants
    (sites, windows), text = find_sites(graph.reference, variants), make_text(graph.topology)
    index = build_index(text, [graph.paths, haplotypes] if haplotypes else [graph.paths])
    target = Target(text, index, lay_out(graph, sites), windows)
    alternates = find_alternates(graph, target)
    save_target(folder, without_seeds_of(graph, target, alternates) if alternates else target)
    save_group(folder, "sites", sites)
    is_sv = np.isin(variants.kind, SV_KINDS)
    size = {
        "nodes": graph.topology.node_count,
        "edges": len(distinct_edges(graph.topology)[0]),
        "bases": text.size,
        "reference_bases": len(graph.reference),
        "sites": len(sites.start),
        "sv_records": len(set(owners(variants.alt_start)[is_sv].tolist())),
        "small_records": int(variants.is_small().sum()),
        "panel_haplotypes": len(graph.panel_names),
        **graph.outside_sites,
    }
    skipped, names = skipped_alleles(variants), [graph.reference.names[contig] for contig in alternates]
    seal(folder, GRAPH_FOLDER, {**save_graph(folder, graph), "size": size, "skipped": skipped, "alternates": names})
    log.info("graph: {nodes:,} nodes, {bases:,} bases, {sv_records:,} SV records in {sites:,} sites".format(**size))
    if names:
        log.warning("no reads will be mapped to %d ALT, HLA or decoy contigs: %s", len(names), some_of(names))
    for reason, count in skipped.items():
        log.warning("%d alleles will be no-calls: %s", count, reason)
