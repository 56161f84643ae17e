"""Distances between assemblies from MinHash sketches, their neighbour-joining tree, and who is aligned to whom."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, sorted_unique
from svweave.dna import encode
from svweave.formats.fasta import Genome
from svweave.formats.graphs.newick import Tree
from svweave.jit import kernel, wide
from svweave.rolling import MULTIPLIER, next_kmer, next_reverse

K = 21
# At 15% divergence one 21-mer in fifty is still shared, which this many estimate well.
SKETCH_SIZE = 20_000
_HASH_RANGE = 1 << 62


class Pair(NamedTuple):
    query: int
    target: int


@kernel
def _low_hashes(codes: Array, limit: int) -> Array:
    found = [wide(0) for _ in range(0)]
    forward = reverse = valid = 0
    for code in codes:
        forward = next_kmer(forward, code, K)
        reverse = next_reverse(reverse, code, K)
        valid = valid + 1 if code < 4 else 0
        mixed = (min(forward, reverse) + 1) * MULTIPLIER
        mixed = (mixed ^ mixed >> 29) * MULTIPLIER & _HASH_RANGE - 1
        if mixed < limit and valid >= K:
            found.append(mixed)
    return np.array(found)


def sketch(genome: Genome) -> Array:
    """The lowest hashes of the genome's canonical k-mers."""
    limit = min(_HASH_RANGE, _HASH_RANGE * 4 * SKETCH_SIZE // len(genome))
    hashes = [_low_hashes(encode(sequence), limit) for _, sequence in genome.contigs()]
    return sorted_unique(np.concatenate(hashes))[:SKETCH_SIZE]


@kernel
def _shared_of_lowest(one: Array, other: Array) -> tuple[int, int]:
    """How many hashes the sketch of both together has, and how many of those are in each."""
    first = second = union = shared = 0
    while union < SKETCH_SIZE and first < len(one) and second < len(other):
        own, theirs = one[first], other[second]
        first, second, union, shared = (
            first + (own <= theirs),
            second + (theirs <= own),
            union + 1,
            shared + (own == theirs),
        )
    return min(SKETCH_SIZE, union + len(one) - first + len(other) - second), shared


def sketch_distance(one: Array, other: Array) -> float:
    """Substitutions per base, estimated as in Mash (Ondov et al. 2016); 1 where nothing is shared."""
    union, shared = _shared_of_lowest(one, other)
    return math.log((union + shared) / (2 * shared)) / K if shared else 1.0


def distance_matrix(sketches: Sequence[Array]) -> Array:
    distances = np.zeros((len(sketches), len(sketches)))
    for one, other in combinations(range(len(sketches)), 2):
        distances[one, other] = distances[other, one] = sketch_distance(sketches[one], sketches[other])
    return distances


def neighbour_joining(distances: Array) -> Tree:
    """Rooted beside leaf 0, the reference, which is therefore never joined before the end."""
    trees, matrix = [Tree(leaf) for leaf in range(len(distances))], distances.copy()
    while len(trees) > 2:
        count, totals = len(trees), matrix.sum(axis=1)
        criterion = (count - 2) * matrix - totals[:, None] - totals
        # A tree has at least two cherries, so ignoring the reference's still leaves a true one.
        criterion[np.tril_indices(count)] = criterion[0] = np.inf
        one, other = (int(index) for index in np.unravel_index(criterion.argmin(), criterion.shape))
        length = matrix[one, other] / 2 + (totals[one] - totals[other]) / (2 * (count - 2))
        children = (
            trees[one]._replace(length=max(length, 0)),
            trees[other]._replace(length=max(matrix[one, other] - length, 0)),
        )
        matrix[one] = matrix[:, one] = (matrix[one] + matrix[other] - matrix[one, other]) / 2
        matrix[one, one] = 0
        trees[one] = Tree(None, children)
        del trees[other]
        matrix = np.delete(np.delete(matrix, other, 0), other, 1)
    return Tree(None, (trees[0], *(tree._replace(length=max(matrix[0, 1], 0)) for tree in trees[1:])))


def merge_order(distances: Array) -> list[int]:
    """The guide tree's leaves, the reference first and nearer clades before further ones."""

    def leaves(tree: Tree) -> list[int]:
        clades = [leaves(child) for child in tree.children] or [[tree.leaf or 0]]
        return [
            leaf
            for clade in sorted(clades, key=lambda clade: (distances[0, clade].min(), min(clade)))
            for leaf in clade
        ]

    return leaves(neighbour_joining(distances))


def pairs_to_align(distances: Array) -> list[Pair]:
    """In merge order: each assembly to the reference, then to the nearest one that went before it."""
    order, pairs = merge_order(distances), []
    for rank, query in enumerate(order[1:], 1):
        pairs.append(Pair(query, 0))
        if rank > 1:
            pairs.append(Pair(query, min(order[1:rank], key=lambda earlier: distances[query, earlier])))
    return pairs
