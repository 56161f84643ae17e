"""A graph from a GFA file, and back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from svweave.arrays import Array, offsets_of, pack_bytes, ranges
from svweave.construct.gfa_reference import reference_first
from svweave.construct.uncovered_branches import branch_haplotypes
from svweave.dna import COMPLEMENT_LETTER
from svweave.errors import InputError, SvweaveError, UsageError, some_of
from svweave.formats.graphs.gfa import Gfa, GivenPath
from svweave.formats.graphs.graph_files import Part
from svweave.formats.graphs.path_names import pansn_label
from svweave.formats.streams import to_bytes, to_text
from svweave.graph.model import Graph, NodeNames
from svweave.graph.snarls import graph_from_paths
from svweave.graph.topology import Topology, Walks, distinct_edges, find_edges, make_topology
from svweave.jit import kernel
from svweave.ragged import gather


@kernel
def _thread_in(steps: Array, following: Array, is_flipped: Array, last: int) -> int:
    """Put a path's new nodes into the linked list, each beside the known node before it. Returns the list's last node.

    `following` is -2 for nodes not yet listed; its last entry is the list's head.
    """
    first_known = 0
    while first_known < len(steps) and following[steps[first_known] >> 1] == -2:
        first_known += 1
    after, is_against = last, 0
    if first_known < len(steps):
        after, is_against = steps[first_known] >> 1, steps[first_known] & 1 ^ is_flipped[steps[first_known] >> 1]
    for index in range(len(steps)):
        handle = steps[len(steps) - 1 - index] ^ 1 if is_against else steps[index]
        node = handle >> 1
        if following[node] == -2:
            following[node], following[after], is_flipped[node] = following[after], node, handle & 1
            last = node if after == last else last
        after = node
    return last


def _sort_nodes(gfa: Gfa, walks: list[Array], contigs: int) -> tuple[Array, Array]:
    """The segments in order along the reference, and which of them lie the other way."""
    count = len(gfa.names)
    following, is_flipped, last = np.append(np.full(count, -2), -1), np.zeros(count, np.uint8), count
    for number, walk in enumerate(walks):
        # The reference's own paths go to the end of the list even where they share a node with an earlier one.
        last = _thread_in(walk[following[walk >> 1] == -2] if number < contigs else walk, following, is_flipped, last)
    links = gfa.links[(following[gfa.links >> 1] == -2).any(axis=1)]
    while len(links):
        is_listed = following[links >> 1] != -2
        frontier, links = links[is_listed.sum(axis=1) == 1], links[~is_listed.any(axis=1)]
        if not len(frontier):
            frontier, links = links[:1], links[1:]
        for link in frontier:
            last = _thread_in(link, following, is_flipped, last)
    order, node, successors = [], int(following[count]), following.tolist()
    while node >= 0:
        order.append(node)
        node = successors[node]
    return np.concatenate([order, np.flatnonzero(following == -2)]).astype(np.int64), is_flipped


def _turn(letters: Array, node_start: Array, is_flipped: Array) -> None:
    nodes = np.flatnonzero(is_flipped)
    lengths = node_start[nodes + 1] - node_start[nodes]
    places = ranges(node_start[nodes], lengths)
    letters[places] = COMPLEMENT_LETTER[letters[np.repeat(2 * node_start[nodes] + lengths - 1, lengths) - places]]


def _sorted_graph(path: Path, gfa: Gfa, given: list[GivenPath], contigs: int) -> tuple[Topology, Walks, NodeNames]:
    """Empties `given`, so that no path's steps are held twice."""
    order, is_flipped = _sort_nodes(gfa, [each.steps for each in given], contigs)
    forward = 2 * np.argsort(order) + is_flipped
    handles = np.stack([forward, forward ^ 1], axis=1).ravel().astype(np.int32)
    node_start = offsets_of(gfa.lengths[order])
    letters = gather(gfa.letters, gfa.starts[order], node_start)
    _turn(letters, node_start, is_flipped[order])
    topology, start = (
        make_topology(letters, node_start, *handles[gfa.links].T),
        offsets_of(len(each.steps) for each in given),
    )
    paths = Walks(start, np.empty(start[-1], np.int32))
    gfa.paths.clear()
    given.reverse()
    for walk in paths.each():
        name, _, steps, *_ = given.pop()
        walk[:] = handles[steps]
        if len(unlinked := np.flatnonzero(find_edges(topology, walk[:-1], walk[1:]) < 0)):
            ends = " to ".join(gfa.names[handle >> 1] for handle in steps[unlinked[0] : unlinked[0] + 2])
            cause = f"the path {name.sample} {name.contig} goes from segment {ends}, but no L line links them"
            raise InputError(path, cause)
    text, text_start = pack_bytes([to_bytes(gfa.names[node]) for node in order.tolist()])
    return topology, paths, NodeNames(text_start, text, is_flipped[order])


def _import(part: Part, reference: str, unseen: set[str] | None) -> Graph:
    path, gfa = part.path, part.read()
    given = reference_first(path, gfa, reference, unseen)
    names = [each.name for each in given]
    contigs = sum(name[:2] == names[0][:2] for name in names)
    topology, paths, node_names = _sorted_graph(path, gfa, given, contigs)
    del gfa
    try:
        graph = graph_from_paths(topology, paths, names, branch_haplotypes(topology, paths, contigs))
    except SvweaveError as error:
        raise InputError(path, str(error)) from error
    return replace(graph, node_names=node_names)


def import_parts(parts: Sequence[Part], reference: str) -> Iterator[Graph]:
    """A graph for each part. Where `reference` lists paths, each part has some of them."""
    unseen = set(filter(None, reference.split(",")))
    for part in parts:
        yield _import(part, reference, unseen if len(parts) > 1 else None)
    if len(parts) > 1 and unseen:
        raise UsageError(f"none of the files has a path of {some_of(sorted(unseen))}")


def export_gfa(graph: Graph) -> Gfa:
    """An imported graph's segments get their own names and strands back."""
    topology, names = graph.topology, graph.node_names
    letters = topology.sequence.copy()
    links, walks = np.stack(distinct_edges(topology), axis=1), graph.paths.each()
    labels = [str(node + 1) for node in range(topology.node_count)]
    if len(names.text):
        _turn(letters, topology.node_start, names.is_flipped)
        text = names.text.tobytes()
        labels = [to_text(text[start:end]) for start, end in pairwise(names.start.tolist())]
        links, *walks = (handles ^ names.is_flipped[handles >> 1] for handles in (links, *walks))
    paths, node_lengths = [], np.diff(topology.node_start)
    for name, steps in zip(graph.path_names, walks, strict=True):
        length = int(node_lengths[steps >> 1].sum())
        paths.append(GivenPath(name, pansn_label(name, length), steps, length, has_start=True))
    return Gfa(labels, letters, topology.node_start[:-1], node_lengths, links, paths)
