"""Random graphs, and the slow versions of what is asked of them."""

from itertools import pairwise

import numpy as np
from numba import njit

from svweave.arrays import pack_bytes
from svweave.dna import encode, reverse_complement
from svweave.graph.topology import make_topology
from svweave.mapping.align.scoring import CLIP, DELETED_BASE, GAP_OPEN, INSERTED_BASE, MISMATCH
from svweave.mapping.index.syncmers import SEED, find_syncmers
from svweave.mapping.index.text import make_text
from svweave.simulate.genomes import random_bases


@njit
def syncmers(codes, k):
    found = np.zeros(len(codes) // 2 + 1, SEED)
    return found[: find_syncmers(codes, k, found)]


class RandomGraph:
    def __init__(self, random):
        count = random.integers(15, 45)
        nodes = [random_bases(random, random.choice([1, 1, 2, 5, 12, 40])) for _ in range(count)]
        edges = [(2 * node, 2 * node + 2) for node in range(count - 1)]
        edges += [
            (2 * node, 2 * node + 2 * random.integers(2, 5)) for node in random.integers(count - 4, size=count // 2)
        ]
        edges += [tuple(random.integers(2 * count, size=2)) for _ in range(random.integers(5))]
        self.topology = make_topology(*pack_bytes(nodes), *np.array(edges).T)
        self.text = text = make_text(self.topology)
        self.bases = encode(b"".join(nodes) + reverse_complement(b"".join(nodes)))
        bounds = list(pairwise(text.node_start.tolist()))
        self.spans = [
            span for start, end in bounds for span in ((start, end), (2 * text.size - end, 2 * text.size - start))
        ]
        self.following = {position: [position + 1] for position in range(2 * text.size)}
        for handle, (_, end) in enumerate(self.spans):
            self.following[end - 1] = [self.spans[target][0] for target in self.targets(handle)]

    def targets(self, handle):
        return self.text.edge_to[self.text.edge_start[handle] : self.text.edge_start[handle + 1]].tolist()

    def wander(self, random, length):
        positions = [int(random.integers(self.text.size // 3))]
        while len(positions) < length and self.following[positions[-1]]:
            positions.append(int(random.choice(self.following[positions[-1]])))
        return positions

    def best_penalty(self, query, anchor):
        """The full table over all graph bases, row by row; deletions are relaxed until nothing changes."""
        sources, targets = np.array([(one, other) for one, others in self.following.items() for other in others]).T
        bases, infinite = self.bases, 10**6

        def onward(values):
            moved = np.full(len(bases), infinite)
            np.minimum.at(moved, targets, values[sources])
            return moved

        row, inserting, best = (
            np.full(len(bases), infinite),
            np.full(len(bases), infinite),
            len(query) + CLIP if len(query) else 0,
        )
        row[anchor] = 0
        for consumed, code in enumerate(query, 1):
            deleting = np.full(len(bases), infinite)
            while (
                (further := onward(np.minimum(row + GAP_OPEN, deleting)) + DELETED_BASE) < np.minimum(deleting, best)
            ).any():
                deleting = np.minimum(deleting, further)
            row = np.minimum(row, deleting)
            inserting = np.minimum(inserting, row + GAP_OPEN) + INSERTED_BASE
            row = np.minimum(onward(row) + MISMATCH * (bases != code), inserting)
            best = min(best, row.min() + (len(query) - consumed + CLIP if consumed < len(query) else 0))
        return best
