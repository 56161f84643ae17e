from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from numba import njit

from helpers import seeds
from mapping.random_graphs import RandomGraph
from svweave.arrays import pack_bytes
from svweave.dna import encode, reverse_complement
from svweave.graph.topology import make_topology
from svweave.mapping.align import extend
from svweave.mapping.align.scoring import DELETED_BASE, GAP_OPEN, INSERTED_BASE
from svweave.mapping.index.text import make_text
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


@njit
def align(text, read, codes, base, position, aligner):
    extend.load_read(read, codes)
    return extend.align_at(text, read, base, position, extend.NO_LIMIT, aligner)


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
