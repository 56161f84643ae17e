"""Where a haplotype's path leaves the reference path and comes back to it.

A *rank* is a step's number along the reference's paths. A path's steps on reference nodes form runs that
follow the reference, in either direction. Detours lie inside runs, or bridge a few short runs between two
that line up. A translocation does neither, so it hides nothing around it.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.graph.sites import LONG_SPAN
from svweave.jit import inline, kernel

NO_RANK = -1
# A run is bridged to one of so many that follow it.
MAX_BRIDGED_RUNS = 64
# Where detours chain into a snarl too long for reads, those over more of the reference than this are taken out.
WIDE_DETOUR = 1_000


class Backbone(NamedTuple):
    steps: Array  # by rank
    position: Array  # by rank, and one more: global
    contig: Array  # by rank
    rank: Array  # by node; NO_RANK off the reference, where the reference comes more than once, and in its cycles
    node_start: Array
    acyclic: Array  # as `position`, but counting only the bases outside the reference's cycles


# A run's first and last step on the path, their ranks, and how far along the path it starts and ends.
RUN = np.dtype([(name, "i8") for name in ("first", "last", "first_rank", "last_rank", "start", "end", "strand")])


@inline
def strand_at(backbone: Backbone, handle: int) -> int:
    return 1 if backbone.steps[backbone.rank[handle >> 1]] == handle else -1


@inline
def reference_gap(backbone: Backbone, from_rank: int, to_rank: int, strand: int) -> int:
    """The bases between two ranks; negative unless the second follows the first on this strand of one contig.

    A cycle counts for nothing, so that it lies in one snarl however long it is.
    """
    if (to_rank - from_rank) * strand <= 0 or backbone.contig[from_rank] != backbone.contig[to_rank]:
        return -1
    return backbone.acyclic[max(from_rank, to_rank)] - backbone.acyclic[min(from_rank, to_rank) + 1]


@inline
def _count_detour(changes: Array, left: int, right: int, count: int) -> None:
    changes[0, left] += count
    changes[0, right] -= count
    # A detour's inner nodes can bound no site. The edges on both their sides are marked, and so are they.
    changes[1, left + 1] += count
    changes[1, right] -= count


@kernel
def unmark(changes: Array, left: int, right: int) -> None:
    _count_detour(changes, left, right, -1)


@inline
def _mark(backbone: Backbone, steps: Array, first: int, last: int, changes: Array, wide_ends: Array) -> None:
    """Note the detour between two steps on the reference's edges that it passes by."""
    one, other = backbone.rank[steps[first] >> 1], backbone.rank[steps[last] >> 1]
    left, right = min(one, other), max(one, other)
    _count_detour(changes, left, right, 1)
    if reference_gap(backbone, left, right, 1) > WIDE_DETOUR:
        wide_ends[first] = last


@kernel
def find_runs(backbone: Backbone, steps: Array, changes: Array) -> tuple[Array, Array]:
    """The path's runs; and by step, the last step of a wide detour that starts there, or 0.

    All detours are added to `changes`: two difference arrays, for edges and for nodes.
    """
    runs, wide_ends, count, walked = np.empty(len(steps), RUN), np.zeros(len(steps), np.int64), 0, 0
    for step in range(len(steps)):
        node = steps[step] >> 1
        rank, length = backbone.rank[node], backbone.node_start[node + 1] - backbone.node_start[node]
        if rank != NO_RANK:
            strand, run = strand_at(backbone, steps[step]), runs[max(count - 1, 0)]
            if (
                count
                and strand == run.strand
                and 0 <= reference_gap(backbone, run.last_rank, rank, strand) <= LONG_SPAN
            ):
                if step != run.last + 1 or rank != run.last_rank + strand:
                    _mark(backbone, steps, run.last, step, changes, wide_ends)
            else:
                run, count = runs[count], count + 1
                run.first, run.first_rank, run.start, run.strand = step, rank, walked, strand
            run.last, run.last_rank, run.end = step, rank, walked + length
        walked += length
    for number in range(count):
        run = runs[number]
        for later in range(number + 1, min(count, number + MAX_BRIDGED_RUNS)):
            other = runs[later]
            if other.start - run.end > LONG_SPAN:
                break
            if (
                other.strand == run.strand
                and 0 <= reference_gap(backbone, run.last_rank, other.first_rank, run.strand) <= LONG_SPAN
            ):
                _mark(backbone, steps, run.last, other.first, changes, wide_ends)
                break
    return runs[:count].copy(), wide_ends


class LongDetour(NamedTuple):
    left: int  # ranks
    right: int
    steps: Array  # between them, in the reference's direction


def detour_between(backbone: Backbone, steps: Array, first: int, last: int) -> LongDetour:
    one, other, inner = (
        int(backbone.rank[steps[first] >> 1]),
        int(backbone.rank[steps[last] >> 1]),
        steps[first + 1 : last],
    )
    return LongDetour(one, other, inner) if one < other else LongDetour(other, one, inner[::-1] ^ 1)


def long_detours(backbone: Backbone, steps: Array, runs: Array, is_covered: Array) -> list[LongDetour]:
    """Inversions and deletions too long to be one site.

    `is_covered` marks the ranks that the haplotype has anywhere.
    """
    if len(runs) < 2:
        return []
    detours = []
    spans = np.sort(np.stack([runs["first_rank"], runs["last_rank"]], axis=1), axis=1)
    for number, run in enumerate(runs):
        for later in range(number + 1, min(len(runs), number + MAX_BRIDGED_RUNS)):
            ranks = int(run["last_rank"]), int(runs[later]["first_rank"])
            left, right = sorted(ranks)
            is_in_line = runs[later]["strand"] == run["strand"] and (ranks[1] - ranks[0]) * run["strand"] > 0
            if not is_in_line or backbone.contig[left] != backbone.contig[right]:
                continue
            gap, between = backbone.position[right] - backbone.position[left + 1], slice(number + 1, later)
            is_turned = (
                (runs["strand"][between] != run["strand"]) & (spans[between, 0] > left) & (spans[between, 1] < right)
            )
            turned = (runs["end"] - runs["start"])[between][is_turned].sum()
            walked = runs[later]["start"] - run["end"]
            is_inversion = 2 * turned > max(gap, walked)
            lengths = np.diff(backbone.position[left + 1 : right + 1])
            is_lost = later == number + 1 and 2 * lengths[is_covered[left + 1 : right]].sum() < gap
            if gap > LONG_SPAN and (is_inversion or is_lost):
                detours.append(detour_between(backbone, steps, run["last"], runs[later]["first"]))
            break
    return detours
