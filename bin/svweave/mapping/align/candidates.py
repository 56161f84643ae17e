"""From a read's seeds to its alignments: a cheap pass on a few seeds, and a full one where that leaves doubt."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, routine
from svweave.mapping.align.extend import MAX_ALIGNMENTS, NO_LIMIT, Aligner, Read, align_at, is_explained
from svweave.mapping.align.scoring import MISMATCH, UNPAIRED
from svweave.mapping.align.seeding import MAX_SEEDS, Seeds, fetch_all_buckets, fetch_all_entries
from svweave.mapping.index.seeds import SeedIndex, hit_position, look_up
from svweave.mapping.index.sorting import rank_sort
from svweave.mapping.index.text import Text, prefetch_around

NO_NEGATIVE_INDICES = True
# A lead of three mismatches over every other place is MAPQ 60.
CERTAIN_MARGIN = 3 * MISMATCH
# Alignments further behind the best change neither the pairing nor the MAPQ.
RELEVANT_MARGIN = UNPAIRED + CERTAIN_MARGIN
# The rarest seeds are used, up to this many hits in all.
MAX_HITS = 200
# Leaves room for alignments that the mate finds.
MAX_SEEDED_ALIGNMENTS = MAX_ALIGNMENTS - 8
MAX_TRIES = 24
# Once this many places tie for best, more of them change nothing that matters.
MAX_TIES = 6
# Tandem repeats and parallel alleles put several alignments into one cluster.
TRIES_PER_CLUSTER = 3
# Hits further apart than this, along the text, are different clusters.
CLUSTER_GAP = 120
# One syncmer starts every five bases, so a mismatch spoils k / 5 of them.
SEED_SPACING = 5
_FETCHED_CLUSTERS = 8
_SEED_BITS = 10
_SEED_MASK = (1 << _SEED_BITS) - 1


class ClusterScratch(NamedTuple):
    by_rarity: Array
    hits: Array  # the diagonal, above the seed's number
    clusters: Array  # minus the votes, above a tie-break, above the first hit
    voted: Array  # by seed: the last cluster that it voted for
    numbers: Array  # of all seeds


def make_cluster_scratch() -> ClusterScratch:
    by_rarity, hits, clusters, voted = (np.zeros(size, np.int64) for size in (MAX_SEEDS, MAX_HITS, MAX_HITS, MAX_SEEDS))
    return ClusterScratch(by_rarity, hits, clusters, voted, np.arange(MAX_SEEDS))


@inline
def _is_settled(text: Text, index: SeedIndex, read: Read, seeds: Seeds, numbers: Array) -> bool:
    """Any other place must mismatch in each of these seeds that hits nowhere else and overlaps no earlier such."""
    elsewhere = free_from = 0
    for number in numbers:
        seed = seeds.all[number]
        if seed.middle >= free_from and (
            seed.count == 0 or (seed.count == 1 and is_explained(read, seed.middle, hit_position(text, index, seed, 0)))
        ):
            elsewhere, free_from = elsewhere + MISMATCH, seed.middle + index.k
    read.state[0].margin = elsewhere - read.state[0].best
    return read.state[0].margin >= CERTAIN_MARGIN


@inline
def _look_up_all(index: SeedIndex, seeds: Seeds) -> None:
    if not seeds.state[0].is_imprecise:
        fetch_all_buckets(index, seeds)
        fetch_all_entries(index, seeds)
    for number in range(seeds.state[0].count):
        look_up(index, seeds.all[number])


@routine
def _gather_hits(
    text: Text, index: SeedIndex, seeds: Array, tie_break: int, scratch: ClusterScratch
) -> tuple[int, int]:
    """Sorted hits of the rarest seeds. Returns their number, and the count from which seeds were left out."""
    hitting = total = 0
    for number in range(len(seeds)):
        scratch.by_rarity[hitting] = seeds[number].count << _SEED_BITS | number
        hitting, total = hitting + (seeds[number].count > 0), total + seeds[number].count
    if total > MAX_HITS:
        rank_sort(scratch.by_rarity[:hitting])
    count, too_common = 0, 1 << 40
    for rank in range(hitting):
        number = scratch.by_rarity[rank] & _SEED_MASK
        seed, skipped = seeds[number], 0
        if count + seed.count > MAX_HITS:
            too_common = seed.count
            if count:
                break
            skipped = tie_break % (seed.count - MAX_HITS + 1)
        for hit in range(skipped, skipped + min(seed.count, MAX_HITS)):
            diagonal = hit_position(text, index, seed, hit) - seed.middle + MAX_READ_LENGTH
            scratch.hits[count] = diagonal << _SEED_BITS | number
            count += 1
    rank_sort(scratch.hits[:count])
    return count, too_common


@inline
def _starts_cluster(hits: Array, hit: int) -> bool:
    return hit == len(hits) or (hits[hit] >> _SEED_BITS) - (hits[hit - 1] >> _SEED_BITS) > CLUSTER_GAP


@routine
def _rank_clusters(hits: Array, seed_count: int, tie_break: int, scratch: ClusterScratch) -> int:
    """Order the clusters by how many different seeds they hold."""
    scratch.voted[:seed_count] = -1
    count = first = votes = 0
    for hit in range(len(hits)):
        number = hits[hit] & _SEED_MASK
        votes += scratch.voted[number] != count
        scratch.voted[number] = count
        if _starts_cluster(hits, hit + 1):
            shuffled = (first + 1) * (tie_break | 1) >> 8 & _SEED_MASK
            scratch.clusters[count] = (-votes << _SEED_BITS | shuffled) << _SEED_BITS | first
            count, first, votes = count + 1, hit + 1, 0
    rank_sort(scratch.clusters[:count])
    return count


@inline
def _next_anchor(read: Read, seeds: Array, hits: Array, first: int) -> int:
    """The rarest hit of the cluster that no alignment explains and that was not tried; the most central of those."""
    chosen, chosen_rank, hit = -1, 1 << 62, first
    while hit == first or not _starts_cluster(hits, hit):
        seed = seeds[hits[hit] & _SEED_MASK]
        rank = seed.count * MAX_READ_LENGTH + abs(seed.middle - read.state[0].length // 2)
        if rank < chosen_rank and not is_explained(read, seed.middle, _position_of(seeds, hits[hit])):
            chosen, chosen_rank = hit, rank
        hit += 1
    return chosen


@inline
def _position_of(seeds: Array, hit: int) -> int:
    return (hit >> _SEED_BITS) - MAX_READ_LENGTH + seeds[hit & _SEED_MASK].middle


@inline
def _rare_matches(index: SeedIndex, seeds: Array, too_common: int) -> int:
    """How many seeds were used, hit something, and do not overlap."""
    count = free_from = 0
    for number in range(len(seeds)):
        if 0 < seeds[number].count < too_common and seeds[number].middle >= free_from:
            count, free_from = count + 1, seeds[number].middle + index.k
    return count


@inline
def _least_penalty(index: SeedIndex, seeds: Array, too_common: int, hits: Array, first: int, voted: Array) -> int:
    """At the cluster: a mismatch for each used seed that it lacks, where those do not overlap."""
    hit = first
    while hit == first or not _starts_cluster(hits, hit):
        voted[hits[hit] & _SEED_MASK], hit = MAX_HITS + first, hit + 1
    penalty = free_from = 0
    for number in range(len(seeds)):
        seed = seeds[number]
        is_lacked = (seed.count < too_common) & (voted[number] != MAX_HITS + first) & (seed.middle >= free_from)
        penalty, free_from = penalty + MISMATCH * is_lacked, seed.middle + index.k if is_lacked else free_from
    return penalty


@routine
def find_alignments(
    text: Text,
    index: SeedIndex,
    read: Read,
    seeds: Seeds,
    tie_break: int,
    scratch: ClusterScratch,
    aligner: Aligner,
) -> None:
    state, seeded, found = read.state[0], seeds.state[0], seeds.all[: seeds.state[0].count]
    if seeded.anchor >= 0:
        align_at(text, read, found[seeded.anchor].middle, seeded.position, NO_LIMIT, aligner)
        if _is_settled(text, index, read, seeds, seeds.spaced[: seeded.spaced]):
            return
    _look_up_all(index, seeds)
    if state.count and _is_settled(text, index, read, seeds, scratch.numbers[: len(found)]):
        return
    hit_count, too_common = _gather_hits(text, index, found, tie_break, scratch)
    hits = scratch.hits[:hit_count]
    # A copy that only the common seeds would have found mismatches in all the rare ones.
    state.margin = MISMATCH * _rare_matches(index, found, too_common) if too_common < 1 << 40 else NO_LIMIT
    tries = top_votes = 0
    clusters = scratch.clusters[: _rank_clusters(hits, len(found), tie_break, scratch)]
    for cluster in clusters[:_FETCHED_CLUSTERS]:
        prefetch_around(text, _position_of(found, hits[cluster & _SEED_MASK]))
    for cluster in clusters:
        votes, first = -(cluster >> 2 * _SEED_BITS), cluster & _SEED_MASK
        top_votes = max(top_votes, votes)
        behind = (top_votes - votes) * MISMATCH * SEED_SPACING // index.k
        # A read that differs much anyway learns less from a mismatch.
        telling, ties = CERTAIN_MARGIN + state.best // 4, 0
        for number in range(state.count):
            ties += read.alignments[number].penalty == state.best
        is_enough = (
            tries >= MAX_TRIES or state.count >= MAX_SEEDED_ALIGNMENTS or (ties >= MAX_TIES and state.best <= MISMATCH)
        )
        if is_enough or (state.count and behind > telling and 3 * votes < 2 * top_votes):
            state.margin = min(state.margin, behind)
            break
        limit = min(NO_LIMIT, state.best + min(telling, RELEVANT_MARGIN))
        # A large cluster may be one part of a read across a junction, whose other seeds lie in another.
        if 3 * votes < top_votes and _least_penalty(index, found, too_common, hits, first, scratch.voted) > limit:
            continue
        for _ in range(TRIES_PER_CLUSTER):
            hit = _next_anchor(read, found, hits, first)
            if hit < 0:
                break
            tries += 1
            base, limit = found[hits[hit] & _SEED_MASK].middle, min(limit, state.best + RELEVANT_MARGIN)
            if not align_at(text, read, base, _position_of(found, hits[hit]), limit, aligner):
                break
