from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import seeds
from svweave.formats.fasta import Genome
from svweave.graph import depth_regions
from svweave.graph.sites import Sites, Windows

pytestmark = pytest.mark.kernels


@given(st.integers(0, 1000), st.integers(0, 200_000))
def test_chunks_tile_a_stretch_or_sample_it_evenly(start, length):
    chunks = depth_regions.chunks_of(start, start + length)
    sizes, gaps = chunks[:, 1] - chunks[:, 0], chunks[1:, 0] - chunks[:-1, 1]
    assert ((sizes > 0) & (sizes <= 1.5 * depth_regions.CHUNK)).all() and (gaps >= 0).all()
    assert ((chunks >= start) & (chunks <= start + length)).all()
    assert sizes.sum() == length or (len(chunks) == depth_regions.MAX_CHUNKS and np.ptp(gaps) <= sizes.max() + 3)


@settings(max_examples=30)
@given(seeds)
def test_probes_cover_interiors_and_flanks_and_controls_avoid_the_sites(seed):
    random = np.random.default_rng(seed)
    lengths = random.permutation([1, 900, 5000, 150_000])
    reference = Genome.of([(f"c{number}", b"A" * length) for number, length in enumerate(lengths)])
    first, last = reference.bounds(int(lengths.argmax()))
    # Three long deletions; the outer two lie at the contig's very ends.
    start = np.array([first, first + random.integers(30_000, 100_000), last - 9000])
    end = start + 9000
    sites = Sites(start, end, np.zeros(3, bool), np.arange(4), np.arange(3))
    edges = np.stack([start, start + 300, end - 300, end], axis=1).reshape(-1, 2)
    windows = Windows(edges[:, 0], edges[:, 1], edges[:, 1], np.repeat(np.arange(3), 2))
    expected, controls = (
        np.zeros(len(reference), bool),
        depth_regions.control_blocks(reference, sites, windows).tolist(),
    )
    for low, high in controls:
        assert low < high and reference.contig_at(low) == reference.contig_at(high - 1)
        assert not ((start < high) & (low < end)).any()
        expected[low:high] = True
    assert len(controls) >= 20 and all(before[1] <= after[0] for before, after in pairwise(controls))
    for low, high in depth_regions.small_contig_blocks(reference, sites, windows).tolist():
        expected[low:high] = True
    reach = depth_regions.FLANK_CHUNKS * depth_regions.CHUNK
    for low, high in zip(start, end, strict=True):
        expected[max(first, low - reach) : low] = expected[low + 300 : high - 300] = True
        expected[high : min(last, high + reach)] = True
    positions = np.arange(len(reference))
    found = depth_regions.probed_regions(reference, sites, windows).covered_share(positions, positions + 1)
    assert np.array_equal(found, expected)
