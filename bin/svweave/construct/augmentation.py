"""Add alleles to a graph whose own paths and records have to stay as they are."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of, owners, pack_bytes, ranges, sorted_unique
from svweave.construct.vcf_graph import MIN_LOOP
from svweave.formats.alleles import Edit, Kind
from svweave.graph.footprints import is_reversal, span_of
from svweave.graph.model import Graph, NodeNames
from svweave.graph.topology import Walks, find_edges, make_topology
from svweave.ragged import gather


class _Cut(NamedTuple):
    """Nodes cut into pieces, which keep their order."""

    piece_start: Array
    first_piece: Array  # by node, and one more

    def entering(self, handles: Array) -> Array:
        nodes = handles >> 1
        return np.where(handles & 1, 2 * self.first_piece[nodes + 1] - 1, 2 * self.first_piece[nodes])

    def leaving(self, handles: Array) -> Array:
        return self.entering(handles ^ 1) ^ 1

    def walk(self, steps: Array) -> Array:
        counts = np.diff(self.first_piece)[steps >> 1]
        onward = ranges(np.zeros_like(counts), counts) * np.repeat(2 - 4 * (steps & 1), counts)
        return np.repeat(self.entering(steps), counts) + onward


def _cut_at(graph: Graph, positions: Array) -> _Cut:
    node_start, steps = graph.topology.node_start, graph.reference_steps
    starts = offsets_of(np.diff(node_start)[steps >> 1])
    ranks = np.searchsorted(starts[:-1], positions, "right") - 1
    nodes, offsets = steps[ranks] >> 1, positions - starts[ranks]
    cuts = np.where(steps[ranks] & 1, node_start[nodes + 1] - offsets, node_start[nodes] + offsets)
    piece_start = sorted_unique(np.concatenate([node_start, cuts]))
    return _Cut(piece_start, np.searchsorted(piece_start, node_start))


def _ways(graph: Graph, cut: _Cut, edits: list[Edit]) -> tuple[list[tuple[int, int]], list[bytes], list[int]]:
    """The new edges; and the new nodes, numbered on from the pieces, with the piece that each comes after."""
    steps = cut.walk(graph.reference_steps)
    starts = offsets_of(np.diff(cut.piece_start)[steps >> 1])
    edges, sequences, neighbours = list[tuple[int, int]](), list[bytes](), list[int]()
    for edit in edits:
        first, end = np.searchsorted(starts, span_of(edit)).tolist()
        contig = graph.reference.bounds(graph.reference.contig_at(max(edit.start - 1, 0)))
        before, after = steps[max(first - 1, 0) : first], steps[end : end + (span_of(edit)[1] < contig[1])]
        if edit.kind == Kind.DUP and edit.size >= MIN_LOOP:
            edges.append((steps[end - 1], steps[first]))
        elif is_reversal(graph.reference, edit):
            edges += [*((each, steps[end - 1] ^ 1) for each in before), *((steps[first] ^ 1, each) for each in after)]
        elif edit.sequence:
            after = steps[first : first + 1] if edit.kind == Kind.DUP else after
            handle = 2 * (len(cut.piece_start) - 1 + len(sequences))
            edges += [*((each, handle) for each in before), *((handle, each) for each in after)]
            sequences.append(edit.sequence)
            neighbours.append(steps[max(first - 1, 0)] >> 1)
        else:
            edges += zip(before, after, strict=False)
    return edges, sequences, neighbours


def _names(old: NodeNames, cut: _Cut, added: int, order: Array) -> NodeNames:
    """A segment that was cut gives its pieces its name and a number."""
    if not len(old.text):
        return old
    text, names = old.text.tobytes(), list[bytes]()
    counts = np.diff(cut.first_piece)
    own = [text[start:end] for start, end in pairwise(old.start.tolist())]
    taken = set(own)

    def unused(name: bytes) -> bytes:
        return unused(name + b"a") if name in taken else name

    for name, count in zip(own, counts.tolist(), strict=True):
        names += [name] if count == 1 else [unused(b"%b.%d" % (name, piece + 1)) for piece in range(count)]
    names += [unused(b"new%d" % (len(own) + number)) for number in range(added)]
    letters, start = pack_bytes([names[node] for node in order.tolist()])
    return NodeNames(start, letters, np.append(np.repeat(old.is_flipped, counts), np.zeros(added, np.uint8))[order])


def graft(graph: Graph, edits: list[Edit]) -> Graph:
    """The graph with a way through each edit. Its records are still the old ones."""
    old, variants = graph.topology, graph.variants
    cut = _cut_at(graph, np.array([span_of(edit) for edit in edits], np.int64).ravel())
    edges, sequences, neighbours = _ways(graph, cut, edits)
    pieces, (letters, offsets) = len(cut.piece_start) - 1, pack_bytes(sequences)
    order = np.argsort(np.append(2 * np.arange(pieces), 2 * np.array(neighbours, np.int64) + 1), kind="stable")
    forward = 2 * np.argsort(order)
    handles = np.stack([forward, forward + 1], axis=1).ravel().astype(np.int32)

    kept = handles[cut.leaving(owners(old.edge_start))], handles[cut.entering(old.edge_to)]
    inner = 2 * np.setdiff1d(np.arange(pieces), cut.first_piece, assume_unique=True)
    added = handles[np.concatenate([np.stack([inner - 2, inner], axis=1), np.array(edges, np.int64).reshape(-1, 2)])]
    starts = np.append(cut.piece_start[:-1], len(old.sequence) + offsets)
    node_start = offsets_of(np.diff(starts)[order])
    sequence = gather(np.append(old.sequence, letters), starts[order], node_start)
    topology = make_topology(sequence, node_start, np.append(kept[0], added[:, 0]), np.append(kept[1], added[:, 1]))
    support = find_edges(topology, *(each[variants.support_edges] for each in kept)).astype(np.int32)
    return replace(
        graph,
        topology=topology,
        paths=Walks.of([handles[cut.walk(walk)] for walk in graph.paths.each()]),
        variants=variants._replace(support_edges=support),
        node_names=_names(graph.node_names, cut, len(sequences), order),
    )
