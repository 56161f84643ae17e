"""The alleles of a graph's snarls: the distinct sequences that its paths spell between the boundary nodes."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.graph.detours import NO_RANK, Backbone, strand_at
from svweave.graph.sites import LONG_SPAN
from svweave.graph.topology import Topology, Walks, find_edge, letter_at, node_length
from svweave.jit import inline, kernel, routine
from svweave.rolling import MULTIPLIER

MISSING = -1
# A path that takes this much longer than the reference between two boundaries is taken not to traverse the snarl.
MAX_EXTRA_BASES = 10 * LONG_SPAN
# Only small variants get supporting edges, and only where that search stays small.
MAX_SUPPORT_STEPS = 64
MAX_SUPPORT_ALLELES = 16
UNKNOWN_BASE = ord("N")
# `first` and `last` are the steps on the left and right boundary; `following` is the snarl's next allele.
TRAVERSAL = np.dtype([(name, "i8") for name in ("snarl", "first", "last", "length", "hash", "following")])


class Snarls(NamedTuple):
    left: Array  # ranks of the boundary nodes
    right: Array


@inline
def _step(steps: Array, first: int, last: int, index: int) -> int:
    """The traversal's steps in the reference's direction, from the left boundary at 0."""
    return steps[first + index] if first < last else steps[first - index] ^ 1


@routine
def _digest(topology: Topology, steps: Array, first: int, last: int, longest: int) -> tuple[int, int, bool]:
    length, digest, has_gap = 0, 0, False
    for index in range(1, abs(last - first)):
        handle = _step(steps, first, last, index)
        length += node_length(topology.node_start, handle)
        if length > longest:
            break
        for offset in range(node_length(topology.node_start, handle)):
            letter = letter_at(topology, handle, offset)
            digest, has_gap = (digest + letter) * MULTIPLIER, has_gap or letter == UNKNOWN_BASE
            digest ^= digest >> 31
    return length, digest, has_gap


@kernel
def reference_traversals(topology: Topology, backbone: Backbone, snarls: Snarls) -> Array:
    found = np.empty(len(snarls.left), TRAVERSAL)
    for snarl in range(len(found)):
        row = found[snarl]
        row.snarl, row.first, row.last, row.following = snarl, snarls.left[snarl], snarls.right[snarl], MISSING
        row.length, row.hash, _ = _digest(topology, backbone.steps, row.first, row.last, 1 << 62)
    return found


@kernel
def first_visits(backbone: Backbone, paths: Walks, members: Array) -> Array:
    """By rank: the first of these paths' steps on that node, or -1."""
    visits = np.full(len(backbone.steps), MISSING, np.int64)
    for path in members:
        for step in range(paths.start[path], paths.start[path + 1]):
            rank = backbone.rank[paths.steps[step] >> 1]
            if rank != NO_RANK and visits[rank] == MISSING:
                visits[rank] = step
    return visits


@kernel
def add_haplotype(
    topology: Topology,
    backbone: Backbone,
    paths: Walks,
    snarls: Snarls,
    visits: Array,
    allowed: Array,
    found: Array,
    count: int,
    alleles: Array,
) -> int:
    """Write the haplotype's allele of each snarl, appending new ones to `found`.

    An assembly gap is a missing allele. So is a new one that is longer than its snarl has `allowed`.
    """
    path = 0
    for snarl in range(len(snarls.left)):
        first, last = visits[snarls.left[snarl]], visits[snarls.right[snarl]]
        alleles[snarl] = MISSING
        if first == MISSING or last == MISSING:
            continue
        if not paths.start[path] <= first < paths.start[path + 1]:
            path = np.searchsorted(paths.start, first, "right") - 1
        strand = 1 if first < last else -1
        is_in_line = strand_at(backbone, paths.steps[first]) == strand == strand_at(backbone, paths.steps[last])
        if not (is_in_line and paths.start[path] <= last < paths.start[path + 1]):
            continue
        longest = found[snarl].length + MAX_EXTRA_BASES
        length, digest, has_gap = _digest(topology, paths.steps, first, last, longest)
        number, row, is_known = 0, found[snarl], False
        while True:
            is_known = row.length == length and row.hash == digest
            if is_known or row.following == MISSING:
                break
            number, row = number + 1, found[row.following]
        if is_known:
            alleles[snarl] = number
        elif length <= min(longest, allowed[snarl]) and not has_gap:
            row.following, new = count, found[count]
            new.snarl, new.first, new.last, new.length, new.hash, new.following = (
                snarl,
                first,
                last,
                length,
                digest,
                MISSING,
            )
            alleles[snarl], count = number + 1, count + 1
    return count


@kernel
def spell_traversals(topology: Topology, steps: Array, traversals: Array, offsets: Array) -> Array:
    letters = np.empty(offsets[-1], np.uint8)
    for number in range(len(traversals)):
        row, filled = traversals[number], offsets[number]
        for index in range(1, abs(row.last - row.first)):
            handle = _step(steps, row.first, row.last, index)
            for offset in range(node_length(topology.node_start, handle)):
                letters[filled] = letter_at(topology, handle, offset)
                filled += 1
    return letters


@routine
def _is_shared(steps: Array, traversals: Array, own: int, source: int, target: int) -> bool:
    for other in range(len(traversals)):
        row = traversals[other]
        for index in range(abs(row.last - row.first) if other != own else 0):
            if (
                _step(steps, row.first, row.last, index) == source
                and _step(steps, row.first, row.last, index + 1) == target
            ):
                return True
    return False


@kernel
def telling_edges(topology: Topology, steps: Array, traversals: Array, allele_start: Array, is_small: Array) -> Array:
    """For each allele, an edge that no other allele of its snarl takes, from both ends; or -1."""
    edges = np.full((len(traversals), 2), MISSING, np.int64)
    for record in range(len(is_small)):
        alleles = traversals[allele_start[record] : allele_start[record + 1]]
        for own in range(len(alleles) if is_small[record] and len(alleles) <= MAX_SUPPORT_ALLELES else 0):
            row = alleles[own]
            for index in range(min(abs(row.last - row.first), MAX_SUPPORT_STEPS)):
                source, target = _step(steps, row.first, row.last, index), _step(steps, row.first, row.last, index + 1)
                if not _is_shared(steps, alleles, own, source, target):
                    edges[allele_start[record] + own, 0] = find_edge(
                        topology.edge_start, topology.edge_to, source, target
                    )
                    edges[allele_start[record] + own, 1] = find_edge(
                        topology.edge_start, topology.edge_to, target ^ 1, source ^ 1
                    )
                    break
    return edges
