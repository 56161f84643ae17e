"""Where each node lies, seen from the reference."""

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.graph.model import Graph, haplotype_paths
from svweave.graph.sites import Sites

NO_SITE = -1
PLACE = np.dtype(
    [
        ("position", "i8"),  # global; for a node off the reference, where it branches off
        ("haplotypes", "u8"),  # one bit for each haplotype whose path takes the node, modulo 64
        ("site", "i4"),
        ("on_reference", "i4"),
    ]
)


def lay_out(graph: Graph, sites: Sites) -> Array:
    lengths = np.diff(graph.topology.node_start)
    places = np.zeros(len(lengths), PLACE)
    nodes = graph.reference_steps >> 1
    starts = offsets_of(lengths[nodes])[:-1]
    # Written backwards, so that a node's first visit is the one that stays.
    places["position"][nodes[::-1]] = starts[::-1]
    places["on_reference"][nodes] = 1
    is_off = places["on_reference"] == 0
    reached = np.maximum.accumulate(np.where(is_off, 0, places["position"] + lengths))
    places["position"][is_off] = reached[is_off]

    for bit, paths in enumerate(haplotype_paths(graph.path_names).values()):
        for path in paths:
            places["haplotypes"][graph.paths.walk(path) >> 1] |= np.uint64(1 << bit % 64)

    places["site"] = NO_SITE
    inner = np.flatnonzero(~sites.is_outer)
    if len(inner):
        nearest = inner[np.maximum(np.searchsorted(sites.start[inner], places["position"], "right") - 1, 0)]
        last = places["position"] + np.where(is_off, 0, lengths)
        is_inside = (places["position"] >= sites.start[nearest]) & (last <= sites.end[nearest])
        places["site"][is_inside] = nearest[is_inside]
    return places
