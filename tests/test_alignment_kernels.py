"""Seeds and extension against slow, obvious versions, on random graphs with bubbles, inversions and cycles."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from helpers import seed_index
from svweave.arrays import pack_bytes
from svweave.dna import encode, reverse_complement
from svweave.graph.topology import Walks, make_topology, spell
from svweave.mapping import extend
from svweave.mapping.index import hit_position, look_up
from svweave.mapping.reach import distance_to, explore, make_reach
from svweave.mapping.realign import Realigner
from svweave.mapping.scoring import CLIP, DELETED_BASE, GAP_OPEN, INSERTED_BASE, MISMATCH
from svweave.mapping.sorting import MAX_RANKED, rank_sort, shell_sort
from svweave.mapping.syncmers import SEED, find_syncmers
from svweave.mapping.text import make_text
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 2**32 - 1)


@njit
def align(text, read, codes, base, position, aligner):
    extend.load_read(read, codes)
    return extend.align_at(text, read, base, position, extend.NO_LIMIT, aligner)


@njit
def syncmers(codes, k):
    found = np.zeros(len(codes) // 2 + 1, SEED)
    return found[: find_syncmers(codes, k, found)]


@njit
def hits(text, index, found, number):
    look_up(index, found[number])
    return [hit_position(text, index, found[number], hit) for hit in range(found[number].count)]


@njit
def distances(text, reach, handle, position, starts):
    explore(text, handle, position, 60, reach)
    return [distance_to(text, reach, other, starts[other]) for other in range(len(starts))]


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


@settings(max_examples=150)
@given(seeds)
def test_extension_scores_equal_the_full_table(seed):
    random = np.random.default_rng(seed)
    graph = RandomGraph(random)
    text, positions = graph.text, graph.wander(random, random.integers(60, 160))
    letters, middle = bytes(b"ACGT"[code] for code in graph.bases[positions]), len(positions) // 2
    rate = random.choice([0.01, 0.05, 0.12])
    left, right = (
        mutate(random, part, rate) if len(part) > 2 else part for part in (letters[:middle], letters[middle + 1 :])
    )
    if random.random() < 0.5:
        right = right[:8] + random_bases(random, random.integers(12)) + right[8 + random.integers(12) :]
    codes = encode(left + letters[middle : middle + 1] + right)
    expected = graph.best_penalty(encode(right), positions[middle])
    expected += graph.best_penalty(encode(reverse_complement(left)), 2 * text.size - 1 - positions[middle])

    read = extend.make_read()
    is_kept = align(text, read, codes, len(left), positions[middle], extend.make_aligner())
    found = read.alignments[0]
    assert found["penalty"] == expected
    if is_kept:
        steps, placed = read.steps[0, : found["step_count"]].tolist(), read.positions[0, found["start"] : found["end"]]
        assert all(target in graph.targets(source) for source, target in pairwise(steps))
        walked = iter(position for handle in steps for position in range(*graph.spans[handle]))
        assert all(position in walked for position in placed[placed >= 0])
        assert found["matches"] == (graph.bases[placed] == codes[found["start"] : found["end"]])[placed >= 0].sum()


@pytest.mark.parametrize(("deleted", "inserted"), [(49, 0), (0, 25)])
def test_a_long_gap_is_inside_the_band(deleted, inserted):
    random = np.random.default_rng(1)
    sequence, no_edges = random_bases(random, 600), np.zeros(0, int)
    text = make_text(make_topology(*pack_bytes([sequence]), no_edges, no_edges))
    codes = encode(sequence[100:200] + random_bases(random, inserted) + sequence[200 + deleted : 300 + deleted])
    read = extend.make_read()
    assert align(text, read, codes, 10, 110, extend.make_aligner())
    assert read.alignments[0]["penalty"] == GAP_OPEN + deleted * DELETED_BASE + inserted * INSERTED_BASE


@given(st.text("ACGTN", max_size=20), seeds, st.sampled_from([15, 17, 31]))
def test_syncmers_are_the_kmers_whose_middle_hashes_lowest(noise, seed, k):
    random = np.random.default_rng(seed)
    sequence = random_bases(random, 70) + noise.encode() + random_bases(random, 70)

    def hashed(word):
        value = min(
            int(strand.translate(bytes.maketrans(b"ACGT", b"0123")), 4) for strand in (word, reverse_complement(word))
        )
        return (value + 1) * 0x9E3779B97F4A7C15 % 2**64

    expected = []
    for start in range(len(sequence) - k + 1):
        if b"N" not in sequence[start : start + k]:
            hashes = [hashed(sequence[start + shift : start + shift + k - 4]) for shift in range(5)]
            expected += [start + k // 2] * (hashes[2] < min(hashes[:2] + hashes[3:]))
    found = syncmers(encode(sequence), k)
    assert found["middle"].tolist() == expected
    assert Counter(found["key"]) == Counter(syncmers(encode(reverse_complement(sequence)), k)["key"])


@given(seeds)
def test_the_index_has_every_syncmer_of_a_path_once(seed):
    random = np.random.default_rng(seed)
    graph, steps = RandomGraph(random), [0]
    while len(steps) < 40 and graph.targets(steps[-1]):
        steps.append(random.choice(graph.targets(steps[-1])))
    walks = Walks.of([np.array(steps)])
    index = seed_index(graph.text, walks)
    positions = [position for handle in steps for position in range(*graph.spans[handle])]
    found = syncmers(encode(spell(graph.topology, walks.steps)), index.k)
    for number, middle in enumerate(found["middle"]):
        assert hits(graph.text, index, found, number).count(positions[middle]) == 1


@given(seeds)
def test_reach_gives_shortest_distances(seed):
    graph = RandomGraph(np.random.default_rng(seed))
    expected, frontier = {}, {0}
    for distance in range(60):
        expected = dict.fromkeys(frontier, distance) | expected
        frontier = {other for position in frontier for other in graph.following[position]}
    starts = np.array([start for start, _ in graph.spans])
    found = distances(graph.text, make_reach(), 0, 0, starts)
    assert [distance if distance < 60 else None for distance in found] == [expected.get(start) for start in starts]


@given(seeds)
def test_remembered_realignments_equal_fresh_ones(seed):
    random = np.random.default_rng(seed)
    first = random_bases(random, 900)
    second = first[:400] + random_bases(random, 70) + first[430:]
    starts = random.integers(780, size=20).tolist()
    letters, offsets = pack_bytes(
        [
            first[start : start + 100] if start % 2 else reverse_complement(first[start : start + 100])
            for start in starts
        ]
    )
    realigner = Realigner(encode(letters), offsets)
    placed = realigner.place(encode(first)).rows[:, 0]
    assert placed.tolist() == [(0, start, start + 100, 1 - start % 2, 0) for start in starts]
    remembered, fresh = (
        realigner.place(encode(second)),
        Realigner(encode(letters), offsets).place(encode(second)),
    )
    assert remembered.counts.tolist() == fresh.counts.tolist()
    assert remembered.rows[fresh.counts > 0, 0].tolist() == fresh.rows[fresh.counts > 0, 0].tolist()


@njit
def sort_both_ways(ranked, shelled):
    rank_sort(ranked)
    shell_sort(shelled)


@given(seeds, st.integers(0, MAX_RANKED))
def test_short_arrays_are_sorted(seed, count):
    values = np.random.default_rng(seed).integers(-(2**61), 2**61, count)
    ranked, shelled = values.copy(), values.copy()
    sort_both_ways(ranked, shelled)
    assert ranked.tolist() == shelled.tolist() == sorted(values.tolist())
