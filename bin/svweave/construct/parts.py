"""Share out assemblies among the parts of a graph, which are groups of the reference's contigs.

A contig is cut where its alignments pass from one part to another, so a translocation lies in both.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.formats.graphs.paf import Aligned, Alignment
from svweave.graph.sites import LONG_SPAN

# A shorter stretch of another part, in the midst of one, is an inserted copy and stays where it is.
MIN_MOVED = 2 * LONG_SPAN


class Pieces(NamedTuple):
    """They tile an assembly. Each goes to a part, as a contig of one member: the assembly, or its haplotigs."""

    edges: Array
    contig: Array
    part: Array
    member: Array
    offset: Array  # among the member's bases in that part

    def of(self, part: int, member: int) -> Array:
        return np.flatnonzero((self.part == part) & (self.member == member))


def _with_offsets(edges: Array, contigs: Array, parts: Array, members: Array) -> Pieces:
    pieces = Pieces(edges, contigs, parts, members, np.zeros(len(parts), np.int64))
    for part, member in set(zip(parts.tolist(), members.tolist(), strict=True)):
        own = pieces.of(part, member)
        pieces.offset[own] = offsets_of(np.diff(edges)[own])[:-1]
    return pieces


def reference_pieces(offsets: Array, groups: Sequence[range]) -> Pieces:
    parts = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return _with_offsets(offsets, np.arange(len(parts)), parts, np.zeros_like(parts))


def _cuts(alignments: list[Alignment], part_of: Array) -> Iterator[tuple[int, int]]:
    """Of one contig: where each piece's first alignment starts, and its part."""
    runs = [(part, list(own)) for part, own in groupby(alignments, lambda each: int(part_of[each.target_contig]))]
    sizes = [sum(int(each.length.sum()) for each in own) for _, own in runs]
    kept = [run for run, size in zip(runs, sizes, strict=True) if size >= min(MIN_MOVED, max(sizes))]
    for part, own in groupby(kept, lambda run: run[0]):
        yield next(own)[1][0].query_span[0], part


def assembly_pieces(offsets: Array, aligned: Aligned, reference: Pieces, members: tuple[int, int]) -> Pieces:
    """A contig that does not align to the reference goes to any part."""
    by_contig = {
        contig: (member, list(own))
        for member, alignments in zip(members, aligned, strict=True)
        for contig, own in groupby(alignments, lambda each: each.query_contig)
    }
    rows = []
    for contig, first in enumerate(offsets[:-1].tolist()):
        member, own = by_contig.get(contig, (members[0], []))
        cuts = list(_cuts(own, reference.part)) or [(first, contig % (reference.part[-1] + 1))]
        rows += [(start if number else first, contig, part, member) for number, (start, part) in enumerate(cuts)]
    starts, contigs, parts, own_members = np.array(rows, np.int64).T
    return _with_offsets(np.append(starts, offsets[-1]), contigs, parts, own_members)


class Placed(NamedTuple):
    """An alignment within a part. Positions count each member's bases there."""

    part: int
    member: int
    target: int  # a member too
    alignment: Alignment


def place(alignment: Alignment, query: Pieces, target: Pieces) -> Iterator[Placed]:
    """Without the blocks whose two sides lie in different parts."""
    lasts = alignment.query + alignment.strand * (alignment.length - 1), alignment.target + alignment.length - 1
    ones, one_ends, others, other_ends = (
        np.searchsorted(pieces.edges, positions, "right") - 1
        for pieces, positions in (
            (query, alignment.query),
            (query, lasts[0]),
            (target, alignment.target),
            (target, lasts[1]),
        )
    )
    kept = np.flatnonzero((ones == one_ends) & (others == other_ends) & (query.part[ones] == target.part[others]))
    changes = np.flatnonzero((np.diff(ones[kept]) != 0) | (np.diff(others[kept]) != 0)) + 1
    for blocks in np.split(kept, changes) if len(kept) else ():
        one, other = ones[blocks[0]], others[blocks[0]]
        own = alignment._replace(
            query=alignment.query[blocks] - query.edges[one] + query.offset[one],
            target=alignment.target[blocks] - target.edges[other] + target.offset[other],
            length=alignment.length[blocks],
        )
        yield Placed(int(query.part[one]), int(query.member[one]), int(target.member[other]), own)
