"""The graph of aligned assemblies: runs of columns that never branch become nodes, and each contig a path."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.construct.columns import NONE, Columns, Member, join_aligned, join_rest, start_columns, with_room
from svweave.formats.array_folder import release
from svweave.formats.fasta import Genome
from svweave.formats.graphs.paf import Alignment
from svweave.formats.graphs.path_names import PathName
from svweave.graph.model import Graph
from svweave.graph.snarls import graph_from_paths
from svweave.graph.topology import Walks, edges_along, make_topology
from svweave.jit import inline, kernel

_BRANCHES = -2
# Each genome in its turn, with its alignments to the reference and to earlier ones, whose numbers they come with
Alignments = Iterable[tuple[int, list[tuple[int, Alignment]]]]


class _Runs(NamedTuple):
    """An assembly's handles, as runs along consecutive columns."""

    lengths: Array
    firsts: Array

    @classmethod
    def of(cls, handles: Array) -> "_Runs":
        starts = np.flatnonzero(np.append(True, handles[1:] != handles[:-1] + 2 - 4 * (handles[:-1] & 1)))
        return cls(np.diff(starts, append=len(handles)).astype(np.uint32), handles[starts])


@kernel
def _handles(runs: _Runs) -> Array:
    handles, filled = np.empty(runs.lengths.sum(), np.int32), 0
    for run in range(len(runs.lengths)):
        for offset in range(runs.lengths[run]):
            handles[filled], filled = runs.firsts[run] + offset * (2 - 4 * (runs.firsts[run] & 1)), filled + 1
    return handles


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


def _fill_columns(genomes: Mapping[int, Genome], aligned: Alignments) -> tuple[Columns, dict[int, _Runs]]:
    columns, reference = start_columns(genomes[0])
    placed = {0: _Runs.of(reference.handles)}
    for query, alignments in aligned:
        genome = genomes[query]
        columns, member = (
            with_room(columns, len(genome)),
            Member(query, genome.letters, np.full(len(genome), NONE, np.int32)),
        )
        for number, own in groupby(sorted(alignments, key=lambda each: each[0]), lambda each: each[0]):
            target = Member(number, genomes[number].letters, _handles(placed[number]))
            for _, alignment in own:
                join_aligned(columns, member, target, alignment)
        join_rest(columns, member, genome.offsets)
        placed[query] = _Runs.of(member.handles)
        release(*(each.letters for each in genomes.values()))
    return columns, placed


def build_assembly_graph(genomes: Mapping[int, Genome], aligned: Alignments) -> Graph:
    """Genome 0 is the reference. Paths are named for their genomes' numbers, and come in that order."""
    columns, placed = _fill_columns(genomes, aligned)
    successor = np.full(2 * columns.state[0], NONE, np.int32)
    for number, runs in placed.items():
        _link_contigs(successor, _handles(runs), genomes[number].offsets)
    letters, node_start, node_of = _compact(columns, successor)
    del columns, successor

    walks, names = [], []
    for number, genome in sorted(genomes.items()):
        handles = _handles(placed.pop(number))
        walks += [_steps(contig, node_of, node_start) for contig in np.split(handles, genome.offsets[1:-1])]
        names += [PathName(str(number), 0, contig) for contig in genome.names]
    paths = Walks.of(walks)
    del walks
    return graph_from_paths(make_topology(letters, node_start, *edges_along(paths)), paths, names)
