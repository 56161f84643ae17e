"""Align two genomes. Work grows with their length, since only k-mers that the target has once are looked up."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.construct.align.anchors import Anchors, genome_anchors
from svweave.construct.align.chaining import Costs, find_chains
from svweave.construct.align.filling import Scoring, extension, fill_chain
from svweave.construct.align.refining import Side, untangled
from svweave.construct.align.selection import MIN_LENGTH, SYNTENY_DISTANCE, TRUSTED_LENGTH, one_to_one, select
from svweave.dna import COMPLEMENT_CODE, encode
from svweave.formats.fasta import Genome
from svweave.formats.graphs.paf import Aligned, Alignment
from svweave.parallel import ordered_map

# Beyond this distance long k-mers are too rarely shared, and matches have to score double to hold alignments together.
DIVERGENT = 0.04
# A chain's ends are extended by up to so many bases, through repeats that have no anchors.
MAX_EXTENSION = 30_000
# No end pays for a longer deletion than so many times its own bases.
MAX_SKIPPED = 12
MIN_CHAIN_SCORE = 100
_COSTS = Costs(reach=200, opening=20, bases_per_point=10, max_gap=50_000)


class Preset(NamedTuple):
    k: int
    sparsity: int
    scoring: Scoring


def _preset(distance: float, size: int) -> Preset:
    if distance > DIVERGENT:
        return Preset(19 if size < 1 << 27 else 21, 4 if size < 1 << 27 else 8, Scoring(2, 11))
    return Preset(31, 4 if size < 1 << 20 else 16 if size < 1 << 28 else 32, Scoring(1, 15))


def _stretch_edges(genome: Genome) -> Array:
    """No alignment crosses the end of a contig, or a gap."""
    return np.union1d(genome.offsets, np.concatenate(genome.gaps))


def _in_their_place(chains: list[tuple[int, Array]], anchors: Anchors, contigs: Array) -> list[Array]:
    """Without the short chains inside a better one's insertions, which are of repeats that lie elsewhere too.

    A chain is cut where an inversion or a long moved stretch lies within it.
    """
    outer_of, kept, cuts = np.full(len(anchors.query), -1, np.int32), list[Array](), dict[int, list[Array]]()
    for score, chain in chains:
        first, last = chain[0], chain[-1]
        if (number := outer_of[first]) >= 0 and outer_of[last] == number:
            place = np.searchsorted(kept[number], [first, last])
            beside = kept[number][min(place[0], len(kept[number]) - 1)]
            reach = anchors.query[last] - anchors.query[first] + SYNTENY_DISTANCE
            is_inversion = anchors.strand[first] != anchors.strand[beside] and contigs[first] == contigs[beside]
            is_inversion &= abs(anchors.target[first] - anchors.target[beside]) <= reach
            if 4 * (place[1] - place[0]) > len(chain) or not (is_inversion or score >= TRUSTED_LENGTH):
                continue
            cuts.setdefault(number, []).append(place)
        own = outer_of[first : last + 1]
        own[own < 0] = len(kept)
        kept.append(chain)
    pieces = []
    for number, chain in enumerate(kept):
        edges = np.sort(np.ravel(cuts.get(number, []))).astype(np.int64)
        pieces += [piece for piece in np.split(chain, edges)[::2] if len(piece)]
    return pieces


def _sound_parts(whole: Alignment, stretches: Array) -> list[Alignment]:
    parts = (whole.clipped(start, end) for start, end in stretches.tolist())
    return [part for part in parts if part.length.sum() >= MIN_LENGTH]


def align_assemblies(query: Genome, target: Genome, distance: float, threads: int) -> Aligned:
    preset = _preset(distance, max(len(query), len(target)))
    anchors = genome_anchors(query.letters, target.letters, preset.k, preset.sparsity)
    query_edges, target_edges = _stretch_edges(query), _stretch_edges(target)
    stretches = np.searchsorted(target_edges, anchors.target, "right")
    own_stretches = np.searchsorted(query_edges, anchors.query, "right")
    groups = (own_stretches * len(target_edges) + stretches) * anchors.strand
    # Contigs are set far apart, so that the search for a predecessor ends with its own.
    found = find_chains(
        anchors.query + own_stretches * _COSTS.max_gap, anchors.target * anchors.strand, groups, _COSTS, MIN_CHAIN_SCORE
    )
    chains = _in_their_place(found, anchors, stretches)
    starts, ends = (sorted(int(anchors.query[chain[side]]) for chain in chains) for side in (0, -1))
    del groups, found, own_stretches

    def align_chain(chain: Array) -> list[Alignment]:
        ones, others, strand = anchors.query[chain], anchors.target[chain], int(anchors.strand[chain[0]])
        # Up to the next chain, which will come as far from its side
        stretch = int(np.searchsorted(query_edges, ones[0], "right"))
        before, after = bisect_right(ends, int(ones[0]) - 1), bisect_right(starts, int(ones[-1]))
        low = max(query_edges[stretch - 1], ones[0] - MAX_EXTENSION, *ends[before - 1 : before])
        high = min(query_edges[stretch], ones[-1] + MAX_EXTENSION, *starts[after : after + 1])
        ones, others = ones[::strand], others[::strand]
        reaches = (
            min(MAX_EXTENSION, MAX_SKIPPED * int(bases))
            for bases in (ones.min() - low + 1, high - ones.max())[::strand]
        )
        first = max(target_edges[stretches[chain[0]] - 1], others[0] - next(reaches))
        last = min(target_edges[stretches[chain[0]]], others[-1] + next(reaches))
        own, theirs = encode(query.letters[low:high]), encode(target.letters[first:last])
        own, origin = (own, low) if strand > 0 else (COMPLEMENT_CODE[own[::-1]], high - 1)
        ones, others = (ones - origin) * strand, others - first
        left = extension(own[: ones[0]][::-1].copy(), theirs[: others[0]][::-1].copy(), preset.scoring)
        right = extension(own[ones[-1] :], theirs[others[-1] :], preset.scoring)
        ones = np.concatenate([ones[0] - left[0][::-1], ones, ones[-1] + right[0]])
        others = np.concatenate([others[0] - left[1][::-1], others, others[-1] + right[1]])
        rows, sound = fill_chain(own, theirs, ones, others, preset.scoring)
        contigs = query.contig_at(low), target.contig_at(first)
        whole = Alignment(*contigs, strand, origin + strand * rows[:, 0], first + rows[:, 1], rows[:, 2].copy())
        return _sound_parts(whole, first + sound)

    aligned = [each for own in ordered_map(align_chain, chains, threads) for each in own]
    sides, is_divergent = (Side(query, query_edges), Side(target, target_edges)), distance > DIVERGENT
    layers = (untangled(own, *sides, is_divergent, threads) for own in select(aligned, query, query_edges, len(target)))
    return Aligned(*(one_to_one(own, query_edges, len(target)) for own in layers))
