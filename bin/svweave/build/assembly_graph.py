"""The graph of aligned assemblies: runs of columns that never branch become nodes, and each contig a path."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.build.columns import NONE, Columns, Member, join_aligned, join_rest, start_columns
from svweave.build.guide_tree import Pair
from svweave.formats.fasta import Genome
from svweave.formats.paf import Alignment
from svweave.formats.path_names import PathName
from svweave.graph.model import Graph
from svweave.graph.snarls import graph_from_paths
from svweave.graph.topology import Walks, edges_along, make_topology
from svweave.jit import inline, kernel

_BRANCHES = -2


class Assembly(NamedTuple):
    sample: str
    haplotype: int  # 0 for a haploid assembly; otherwise counted from 1
    genome: Genome


@inline
def _link(successor: Array, source: int, target: int) -> None:
    successor[source] = target if successor[source] == NONE or successor[source] == target else _BRANCHES


@kernel
def _link_contigs(successor: Array, handles: Array, contig_offsets: Array) -> None:
    for contig in range(len(contig_offsets) - 1):
        first, last = contig_offsets[contig], contig_offsets[contig + 1] - 1
        for base in range(first, last):
            _link(successor, handles[base], handles[base + 1])
            _link(successor, handles[base + 1] ^ 1, handles[base] ^ 1)
        successor[handles[first] ^ 1] = successor[handles[last]] = _BRANCHES


@inline
def _goes_on(successor: Array, handle: int) -> bool:
    """Whether the only way on from `handle` keeps its strand, and is the only way there."""
    following = successor[handle]
    return following >= 0 and (following ^ handle) & 1 == 0 and successor[following ^ 1] == handle ^ 1


@kernel
def _compact(columns: Columns, successor: Array) -> tuple[Array, Array, Array]:
    """The nodes' letters and starts, and each column's node."""
    count = columns.state[0]
    letters, node_start, node_of = np.empty(count, np.uint8), np.empty(count + 1, np.int64), np.empty(count, np.int32)
    listed = nodes = filled = 0
    while listed != NONE:
        if not _goes_on(successor, 2 * listed + 1):
            node_start[nodes], column = filled, listed
            while column != NONE:
                letters[filled], node_of[column], filled = columns.rows[column].letter, nodes, filled + 1
                column = successor[2 * column] >> 1 if _goes_on(successor, 2 * column) else NONE
            nodes += 1
        listed = columns.rows[listed].following
    node_start[nodes] = filled
    return letters, node_start[: nodes + 1].copy(), node_of


@kernel
def _steps(handles: Array, node_of: Array, node_start: Array) -> Array:
    steps, count, base = np.empty(len(handles), np.int32), 0, 0
    while base < len(handles):
        node = node_of[handles[base] >> 1]
        steps[count] = 2 * node + (handles[base] & 1)
        count, base = count + 1, base + node_start[node + 1] - node_start[node]
    return steps[:count].copy()


def _fill_columns(
    assemblies: Sequence[Assembly], aligned: Iterable[tuple[Pair, list[Alignment]]]
) -> tuple[Columns, dict[int, Member]]:
    columns, reference = start_columns(assemblies[0].genome, sum(len(assembly.genome) for assembly in assemblies))
    members, current = {0: reference}, 0
    for (query, target), alignments in aligned:
        if query != current:
            join_rest(columns, members[current], assemblies[current].genome.offsets)
            genome, current = assemblies[query].genome, query
            members[query] = Member(query, genome.letters, np.full(len(genome), NONE, np.int64))
        for alignment in alignments:
            join_aligned(columns, members[query], members[target], alignment)
    join_rest(columns, members[current], assemblies[current].genome.offsets)
    return columns, members


def build_assembly_graph(assemblies: Sequence[Assembly], aligned: Iterable[tuple[Pair, list[Alignment]]]) -> Graph:
    """The first assembly is the reference. `aligned` comes in the order of `pairs_to_align`."""
    columns, members = _fill_columns(assemblies, aligned)
    successor = np.full(2 * columns.state[0], NONE, np.int64)
    for number, member in members.items():
        _link_contigs(successor, member.handles, assemblies[number].genome.offsets)
    letters, node_start, node_of = _compact(columns, successor)
    del columns, successor

    walks, names = [], []
    for number, (sample, haplotype, genome) in enumerate(assemblies):
        handles = members.pop(number).handles
        walks += [_steps(contig, node_of, node_start) for contig in np.split(handles, genome.offsets[1:-1])]
        names += [PathName(sample, haplotype, contig) for contig in genome.names]
    paths = Walks.of(walks)
    return graph_from_paths(make_topology(letters, node_start, *edges_along(paths)), paths, names)
