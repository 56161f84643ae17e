"""Grow a graph by the alleles that samples have discovered."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from svweave.construct.augmentation import graft
from svweave.construct.vcf_variants import VcfVariants
from svweave.discover.joining import new_alleles
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.streams import require_distinct
from svweave.formats.vcf.header import declarations
from svweave.genotype import discovered
from svweave.genotype.site.catalog import load_catalog
from svweave.graph.store import GRAPH_FOLDER, load_graph
from svweave.graph.variant_tables import joined, take
from svweave.graph.variants import Variants, is_usable
from svweave.limits import require_memory
from svweave.outputs import new_folder, refuse_overwriting
from svweave.steps.building.graphs import store_vcf_graph
from svweave.steps.building.indexing import store_indexed

log = logging.getLogger(__name__)
_BYTES_PER_BASE = 2
# Marks a folder with the VCFs of pooled samples.
POOLS = "pools.json"


def _merged(old: Variants, new: Variants) -> Variants:
    """Each new record comes before the first old one that starts later, so that the old keep their order."""
    firsts = old.alt_start[:-1]
    places = old.start[firsts] * is_usable(old.kind[firsts])
    keys = np.maximum.accumulate(old.contig.astype(np.int64) << 40 | places)
    before = np.searchsorted(keys, new.contig.astype(np.int64) << 40 | new.start, "right")
    return take(
        joined([old, new]), np.insert(np.arange(old.record_count), before, old.record_count + np.arange(len(before)))
    )


def augment(graph_path: Path, calls: Sequence[Path], output: Path) -> None:
    """`calls` are VCFs, or folders of pools."""
    refuse_overwriting([output], [graph_path, *calls])
    pools = [each for path in calls if (path / POOLS).is_file() for each in sorted(path.glob("*.vcf.gz"))]
    calls = [path for path in calls if not (path / POOLS).is_file()]
    require_distinct([*calls, *pools], "each sample's calls are needed once")
    source = ArrayFolder(graph_path, GRAPH_FOLDER)
    with new_folder(output, GRAPH_FOLDER.manifest) as folder:
        require_memory(_BYTES_PER_BASE * source.facts["size"]["bases"], "augmenting this graph")
        catalog, paths = load_catalog(source), source.facts["paths"]
        proposals, seen = new_alleles(catalog, calls, pools)
        log.info("adding %s alleles, from %s discovered in the samples", f"{len(proposals):,}", f"{seen:,}")
        new = discovered.as_records(catalog.reference, proposals, catalog.variants.panel.width)
        header = list((declarations(catalog.header) | declarations(discovered.HEADER)).values())
        alternates = source.facts.get("given_alternates")
        if len(paths) == len(catalog.reference.names) and not len(source.array("node_names.text")):
            found = VcfVariants(_merged(catalog.variants, new), source.facts["panel"], catalog.foreign_contigs, header)
            store_vcf_graph(folder, catalog.reference, paths[0][0], found, alternates)
        else:
            graph = graft(load_graph(source), [each.edit for each in proposals])
            store_indexed(
                folder, replace(graph, variants=_merged(graph.variants, new), catalog_header=header), alternates
            )
