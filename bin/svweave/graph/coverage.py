"""How much of the reference can hold no site, because no other haplotype runs along it."""

import numpy as np

from svweave.formats.alleles import MIN_SV
from svweave.formats.bed import Regions
from svweave.graph.detours import find_runs
from svweave.graph.model import Graph
from svweave.graph.snarls import make_backbone


def bases_outside_sites(graph: Graph) -> dict[str, int]:
    """Split by cause: beyond a contig's outermost shared bases, or between rearranged or unaligned stretches.

    A graph with no paths but the reference's takes its sites from elsewhere, and has no such figure.
    """
    contigs, variants = len(graph.reference.names), graph.variants
    if len(graph.path_names) == contigs:
        return {}
    backbone = make_backbone(graph.topology, graph.paths, contigs)
    unused = np.zeros((2, len(backbone.position)), np.int64)
    runs = np.concatenate([find_runs(backbone, walk, unused)[0] for walk in graph.paths.each()[contigs:]])
    low, high = np.sort([runs["first_rank"], runs["last_rank"]], axis=0)
    is_long = variants.end - variants.start >= MIN_SV
    starts = np.concatenate([backbone.position[low], variants.start[is_long]])
    ends = np.concatenate([backbone.position[high + 1], variants.end[is_long]])
    covered, edges = Regions.merged(list(zip(starts.tolist(), ends.tolist(), strict=True))), graph.reference.offsets
    gap_start, gap_end = np.append(0, covered.end), np.append(covered.start, edges[-1])
    is_at_end = np.searchsorted(edges, gap_end, "right") > np.searchsorted(edges, gap_start)
    lengths = gap_end - gap_start
    return {"outside_at_ends": int(lengths[is_at_end].sum()), "outside_between": int(lengths[~is_at_end].sum())}
