"""Mapping quality: the best alignment against other places in the graph."""

import math

from svweave.arrays import Array
from svweave.graph.layout import NO_SITE
from svweave.jit import inline, routine
from svweave.mapping.align.extend import Read
from svweave.mapping.align.scoring import MIN_SCORE

NO_NEGATIVE_INDICES = True
MAX_MAPQ = 60
# Phred per point of penalty for a read that matches well: one mismatch behind is MAPQ 22.
PHRED_PER_PENALTY = 4.5
# A read that differs this much from the graph anyway learns half as much from one mismatch.
HALVING_PENALTY_PER_BASE = 0.6
# Short alignments are often to a related sequence whose true copy is not in the graph.
PHRED_PER_SCORE = 2.0
SCORE_OF_NO_CONFIDENCE = MIN_SCORE - 5
# Sequence that leaves the reference within this distance is taken for alternatives to each other.
BRANCH_DISTANCE = 200


@inline
def _is_same_place(places: Array, haplotypes: Array, read: Read, one: int, other: int) -> bool:
    """Alignments that share a base, or lie on different haplotypes' ways through one site."""
    first, second = read.alignments[one], read.alignments[other]
    for base in range(max(first.start, second.start), min(first.end, second.end)):
        if read.positions[one, base] == read.positions[other, base] >= 0:
            return True
    here, there = places[first.anchor_node], places[second.anchor_node]
    if first.anchor_node == second.anchor_node or (here.on_reference and there.on_reference):
        return False
    if (here.site == NO_SITE or here.site != there.site) and abs(here.position - there.position) > BRANCH_DISTANCE:
        return False
    if not len(haplotypes):
        return True
    shared = haplotypes[first.anchor_node] & haplotypes[second.anchor_node]
    for number in (one, other):
        for handle in read.steps[number][: read.alignments[number].step_count]:
            shared &= haplotypes[handle >> 1]
    return shared == 0


@routine
def mapping_quality(places: Array, haplotypes: Array, read: Read, chosen: int, margin: int, score: int) -> int:
    """`margin` is the lead over places that were not tried, and `score` that of the whole fragment."""
    alignment = read.alignments[chosen]
    rate = PHRED_PER_PENALTY / (1 + alignment.penalty / (HALVING_PENALTY_PER_BASE * read.state[0].length))
    quality = min(MAX_MAPQ, PHRED_PER_SCORE * (score - SCORE_OF_NO_CONFIDENCE))
    if read.state[0].count == 1 and rate * margin >= MAX_MAPQ:
        return max(0, int(quality))
    odds = 10 ** (-rate * max(margin, 0) / 10)
    for other in range(read.state[0].count):
        lead = read.alignments[other].pair_penalty - alignment.pair_penalty
        if (
            other != chosen
            and rate * lead < MAX_MAPQ + 10
            and not _is_same_place(places, haplotypes, read, chosen, other)
        ):
            odds += 10 ** (-rate * lead / 10)
    return max(0, int(min(quality, -10 * math.log10(odds / (1 + odds) + 1e-9))))
