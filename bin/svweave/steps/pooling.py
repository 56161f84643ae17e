"""Discover SVs in the reads of many shallow samples together."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from svweave.arrays import groups_of
from svweave.discover.joining import MAX_POOLED_DEPTH
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.tables import write_json
from svweave.genotype.settings import Settings
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.mapping.evidence.folder import MAPPING_FOLDER
from svweave.outputs import new_folder, refuse_overwriting
from svweave.steps.building.augmenting import POOLS
from svweave.steps.genotyping import genotype_mapped

log = logging.getLogger(__name__)
# A pool shows the alleles of a twentieth of its copies. It has this depth or more, or else so many folders.
POOL_DEPTH, POOL_FOLDERS = 80, 100


def mapped_depth(graph: Path, mapped: Sequence[Path]) -> float:
    bases = sum(ArrayFolder(path, MAPPING_FOLDER).facts["span"] for path in mapped)
    return float(bases / max(len(load_reference(ArrayFolder(graph, GRAPH_FOLDER))), 1))


def discover_in_pools(
    graph: Path, samples: Sequence[Sequence[Path]], output: Path, *, uses_panel: bool = True, threads: int = 1
) -> None:
    """`samples` has each one's mapping folders. The folder `output` gets a VCF for each pool, for `augment`."""
    refuse_overwriting([output], [graph, *(path for own in samples for path in own)])
    depths = [mapped_depth(graph, own) for own in samples]
    shallow = [number for number, depth in enumerate(depths) if depth < MAX_POOLED_DEPTH]
    sizes = np.array([max(depths[each] / POOL_DEPTH, len(samples[each]) / POOL_FOLDERS) for each in shallow])
    pools = [[shallow[each] for each in group] for group in groups_of(sizes, 1)] if len(shallow) > 1 else []
    with new_folder(output, POOLS) as folder:
        for number, members in enumerate(pools, 1):
            log.info("discovering in pool %d of %d, with %d samples", number, len(pools), len(members))
            mapped, settings = (
                [path for each in members for path in samples[each]],
                Settings(panel=uses_panel, discover=True, is_pool=True),
            )
            genotype_mapped(
                graph,
                mapped,
                folder / f"pool{number}.vcf.gz",
                sample=f"pool{number}",
                settings=settings,
                threads=threads,
            )
        write_json(
            folder / POOLS,
            [{"samples": len(own), "depth": round(sum(depths[each] for each in own), 1)} for own in pools],
        )
