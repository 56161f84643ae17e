"""Find a read's seeds and its anchor.

Each stage asks the memory for what the next one needs, and runs on a read some way ahead of that one.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.reads.fastq import Reads
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, routine, view
from svweave.jit.machine import prefetch
from svweave.mapping.index.seeds import SeedIndex, bucket_of, hit_position, look_up
from svweave.mapping.index.syncmers import SEED, find_syncmers
from svweave.mapping.index.text import Text, first_node_near, prefetch_around

NO_NEGATIVE_INDICES = True
MAX_SEEDS = MAX_READ_LENGTH // 2 + 1
# In reads: between two stages, and from the first to the alignment.
_STAGE = 2
LEAD = 5 * _STAGE
_RING = 16
# With fewer spaced seeds that hit at most once, a read will probably need all its seeds.
_USUALLY_ENOUGH = 4
# `anchor` is a spaced seed with a single hit, or -1; `node` is near that hit.
_STATE = np.dtype([(name, "i8") for name in ("count", "spaced", "anchor", "position", "node", "is_imprecise")])


class Seeds(NamedTuple):
    all: Array
    spaced: Array  # numbers of seeds that do not overlap
    state: Array


def make_ring() -> Seeds:
    """With a row for each read that is on its way."""
    return Seeds(
        np.zeros((_RING, MAX_SEEDS), SEED), np.zeros((_RING, MAX_SEEDS), np.int64), np.zeros((_RING, 1), _STATE)
    )


@view
def seeds_of(ring: Seeds, read: int) -> Seeds:
    row = read & _RING - 1
    return Seeds(ring.all[row], ring.spaced[row], ring.state[row])


@inline
def _find_seeds(index: SeedIndex, codes: Array, seeds: Seeds) -> None:
    count = find_syncmers(codes, index.k, seeds.all)
    spaced = free_from = 0
    for number in range(count):
        is_free = seeds.all[number].middle >= free_from
        seeds.spaced[spaced] = number
        free_from = seeds.all[number].middle + index.k if is_free else free_from
        spaced += is_free
    seeds.state[0].count, seeds.state[0].spaced = count, spaced
    for number in range(spaced):
        prefetch(index.bucket_start, bucket_of(seeds.all[seeds.spaced[number]].key, index.bucket_bits))


@inline
def _fetch_entries(index: SeedIndex, seeds: Seeds) -> None:
    for number in range(seeds.state[0].spaced):
        prefetch(index.entries, index.bucket_start[bucket_of(seeds.all[seeds.spaced[number]].key, index.bucket_bits)])


@inline
def fetch_all_buckets(index: SeedIndex, seeds: Seeds) -> None:
    for number in range(seeds.state[0].count):
        prefetch(index.bucket_start, bucket_of(seeds.all[number].key, index.bucket_bits))


@inline
def fetch_all_entries(index: SeedIndex, seeds: Seeds) -> None:
    for number in range(seeds.state[0].count):
        prefetch(index.entries, index.bucket_start[bucket_of(seeds.all[number].key, index.bucket_bits)])


@inline
def _pick_anchor(text: Text, index: SeedIndex, seeds: Seeds) -> None:
    state, anchor, rare = seeds.state[0], -1, 0
    for number in range(state.spaced):
        seed = seeds.all[seeds.spaced[number]]
        look_up(index, seed)
        anchor, rare = seeds.spaced[number] if (anchor < 0) & (seed.count == 1) else anchor, rare + (seed.count <= 1)
    state.anchor, state.is_imprecise = anchor, anchor < 0 or rare < _USUALLY_ENOUGH
    if anchor >= 0:
        state.position = hit_position(text, index, seeds.all[anchor], 0)
        prefetch_around(text, state.position)
    if state.is_imprecise:
        fetch_all_buckets(index, seeds)


@inline
def _fetch_nodes(text: Text, index: SeedIndex, places: Array, seeds: Seeds) -> None:
    state = seeds.state[0]
    if state.anchor >= 0:
        state.node = first_node_near(text, state.position)
        for node in (state.node - 4, state.node + 1, state.node + 6):
            prefetch(text.node_start, node)
            prefetch(text.edge_start, 2 * node)
            prefetch(places, node)
    if state.is_imprecise:
        fetch_all_entries(index, seeds)


@inline
def _fetch_edges(text: Text, edge_counts: Array, seeds: Seeds) -> None:
    if seeds.state[0].anchor >= 0:
        edge = text.edge_start[2 * seeds.state[0].node]
        for shift in (-12, 4, 20):
            prefetch(text.edge_to, edge + shift)
            prefetch(edge_counts, edge + shift)


@routine
def advance(
    text: Text, index: SeedIndex, places: Array, edge_counts: Array, batch: Reads, read: int, ring: Seeds
) -> None:
    """Take the reads that follow this one a stage further. Start LEAD before the first."""
    count, read = len(batch.offsets) - 1, read + LEAD
    if 0 <= read < count:
        _find_seeds(index, batch.codes[batch.offsets[read] : batch.offsets[read + 1]], seeds_of(ring, read))
    if 0 <= read - _STAGE < count:
        _fetch_entries(index, seeds_of(ring, read - _STAGE))
    if 0 <= read - 2 * _STAGE < count:
        _pick_anchor(text, index, seeds_of(ring, read - 2 * _STAGE))
    if 0 <= read - 3 * _STAGE < count:
        _fetch_nodes(text, index, places, seeds_of(ring, read - 3 * _STAGE))
    if 0 <= read - 4 * _STAGE < count:
        _fetch_edges(text, edge_counts, seeds_of(ring, read - 4 * _STAGE))
