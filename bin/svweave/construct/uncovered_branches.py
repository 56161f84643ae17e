"""Walks for the branches of an imported graph that none of its paths takes, as in rGFA, so that they become alleles."""

from collections import deque

import numpy as np

from svweave.arrays import Array, owners
from svweave.graph.topology import Topology, Walks, edges_along, find_edges

# A branch that does not find back to the reference within this many nodes is no allele.
MAX_SEARCH = 10_000
# So many branches may overlap; each walk costs a pass over the reference.
MAX_WALKS = 64


def _way_to(topology: Topology, handle: int, ranks: dict[int, int]) -> list[int]:
    """The fewest steps from `handle` to one that has a rank, both included; or none."""
    parents, waiting = {handle: handle}, deque([handle])
    while waiting and len(parents) < MAX_SEARCH:
        way = [waiting.popleft()]
        if way[0] in ranks:
            while way[-1] != handle:
                way.append(parents[way[-1]])
            return way[::-1]
        for target in topology.edge_to[topology.edge_start[way[0]] : topology.edge_start[way[0] + 1]].tolist():
            if target not in parents:
                parents[target] = way[0]
                waiting.append(target)
    return []


def _detours(
    topology: Topology, is_walked: Array, steps: list[int], contig_of: Array
) -> set[tuple[int, int, tuple[int, ...]]]:
    """For each unwalked edge: the ranks where its branch leaves and rejoins the reference, and the steps between."""
    onward, backward = ({handle ^ flip: rank for rank, handle in enumerate(steps)} for flip in (0, 1))
    found = set()
    for source, target in zip(
        owners(topology.edge_start)[~is_walked].tolist(), topology.edge_to[~is_walked].tolist(), strict=True
    ):
        if source & target & 1:
            continue  # the same edge, seen against the reference
        behind, ahead = _way_to(topology, source ^ 1, backward), _way_to(topology, target, onward)
        if (
            behind
            and ahead
            and (left := backward[behind[-1]]) < (right := onward[ahead[-1]])
            and contig_of[left] == contig_of[right]
        ):
            found.add((left, right, (*(handle ^ 1 for handle in behind[-2::-1]), *ahead[:-1])))
    return found


def branch_haplotypes(topology: Topology, paths: Walks, contigs: int) -> list[list[Array]]:
    """Copies of the reference's paths that take the unwalked branches, as many at a time as do not overlap."""
    sources, targets = edges_along(paths)
    is_walked = np.zeros(len(topology.edge_to), bool)
    is_walked[find_edges(topology, sources, targets)] = is_walked[find_edges(topology, targets ^ 1, sources ^ 1)] = True
    if is_walked.all():
        return []
    steps, contig_of = paths.steps[: paths.start[contigs]].tolist(), owners(paths.start[: contigs + 1])
    layers: list[list[tuple[int, int, tuple[int, ...]]]] = []
    for detour in sorted(_detours(topology, is_walked, steps, contig_of)):
        if layer := next((layer for layer in layers if layer[-1][1] <= detour[0]), None):
            layer.append(detour)
        elif len(layers) < MAX_WALKS:
            layers.append([detour])
    haplotypes = []
    for layer in layers:
        walks: list[list[int]] = [[] for _ in range(contigs)]
        reached = paths.start[:contigs].tolist()
        for left, right, inner in layer:
            contig = contig_of[left]
            walks[contig] += [*steps[reached[contig] : left + 1], *inner]
            reached[contig] = right
        ends = paths.start[1 : contigs + 1]
        haplotypes.append(
            [np.array(walk + steps[start:end]) for walk, start, end in zip(walks, reached, ends, strict=True)]
        )
    return haplotypes
