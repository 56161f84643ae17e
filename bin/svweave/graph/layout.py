"""Where each node lies, seen from the reference."""

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.formats.graphs.path_names import PathName
from svweave.graph.model import haplotype_paths
from svweave.graph.sites import Sites
from svweave.graph.topology import Walks

NO_SITE = -1
# `position` is global; for a node off the reference, where it branches off.
PLACE = np.dtype([("position", "i8"), ("site", "i4"), ("on_reference", "u1")])


def lay_out(node_start: Array, reference_steps: Array, sites: Sites) -> Array:
    lengths = np.diff(node_start)
    places = np.zeros(len(lengths), PLACE)
    nodes = reference_steps >> 1
    # Written backwards, so that a node's first visit is the one that stays.
    places["position"][nodes[::-1]] = offsets_of(lengths[nodes])[-2::-1]
    places["on_reference"][nodes] = 1
    is_off = places["on_reference"] == 0
    lengths[is_off] = 0
    places["position"][is_off] = np.maximum.accumulate(places["position"] + lengths)[is_off]

    places["site"] = NO_SITE
    inner = np.flatnonzero(~sites.is_outer).astype(np.int32)
    if len(inner):
        nearest = inner[np.maximum(np.searchsorted(sites.start[inner], places["position"], "right") - 1, 0)]
        is_inside = (places["position"] >= sites.start[nearest]) & (places["position"] + lengths <= sites.end[nearest])
        places["site"][is_inside] = nearest[is_inside]
    return places


def haplotype_bits(node_count: int, paths: Walks, names: list[PathName]) -> Array:
    """By node, a bit for each haplotype whose path takes it, modulo 64. Empty where the reference is the only one."""
    haplotypes = haplotype_paths(names).values()
    bits = np.zeros(node_count * (len(haplotypes) > 1), np.uint64)
    for bit, own in enumerate(haplotypes if len(bits) else []):
        for path in own:
            bits[paths.walk(path) >> 1] |= np.uint64(1 << bit % 64)
    return bits
