"""Tie two genomes together by the words that each has once, and find where they differ. No aligner takes part."""

from collections.abc import Iterator
from typing import NamedTuple

import edlib
import numpy as np

from svweave.arrays import Array
from svweave.construct.align.anchors import Anchors, genome_anchors
from svweave.dna import COMPLEMENT_LETTER
from svweave.formats.alleles import MIN_SV
from svweave.formats.fasta import GAP, Genome
from svweave.rising import longest_rising

WORD = 21
# One word in so many is tried: between two sequences, between two genomes, and between two large ones.
FINE, COARSE, COARSEST, LARGE_GENOME = 4, 16, 128, 200_000_000
# Fewer shared words may be a moved transposon's.
MIN_BLOCK_WORDS, MIN_BLOCK_ANCHORS = 1_200, 16
# A block ends where both genomes go on so far without an anchor, or one of them does ten times as far.
MAX_GAP = 100_000
_BIN_BITS = 7
# Unrelated sequences are about 0.5 apart. Of a long stretch, only the middle is compared.
MAX_UNLIKE, MIN_COMPARED, MAX_COMPARED = 0.35, 3 * MIN_SV, 30_000
JOINED_WITHIN = 100


class Block(NamedTuple):
    """Anchors that run in one order along a genome and the reference, as global positions."""

    reference: Array  # rising
    own: Array  # falling on the other strand

    def letters(self, genome: Genome) -> Array:
        """From the first anchor to the last, on the reference's strand."""
        return oriented(genome, int(self.own[0]), int(self.own[-1]))


class Tie(NamedTuple):
    """Of a true sequence with another."""

    # The anchors at the ends of each run that needs no gap
    true: Array
    other: Array
    # Place × (start, end), along the true sequence, where the two differ by an SV
    places: Array

    def on_other(self, positions: Array) -> Array:
        return np.asarray(np.interp(positions, self.true, self.other).round(), np.int64)

    def on_true(self, positions: Array) -> Array:
        return np.asarray(np.interp(positions, self.other, self.true).round(), np.int64)


def oriented(genome: Genome, first: int, last: int) -> Array:
    """From one position up to another, which is not included; backwards on the other strand."""
    if first <= last:
        return genome.letters[first:last]
    return np.asarray(COMPLEMENT_LETTER[genome.letters[last + 1 : first + 1][::-1]])


def _lone_anchors(query: Array, target: Array, sparsity: int) -> Anchors:
    anchors = genome_anchors(query, target, WORD, sparsity)
    ordered = np.sort(anchors.target)
    is_lone = ~np.isin(anchors.target, ordered[1:][ordered[1:] == ordered[:-1]])
    return Anchors(*(column[is_lone] for column in anchors))


def _pieces(chain: Block, is_taken: tuple[Array, Array]) -> Iterator[Block]:
    """Cut at long gaps, and at those that hold most of another block."""
    gaps = np.abs(np.diff(chain))
    is_cut = (gaps.min(axis=0) > MAX_GAP) | (gaps.max(axis=0) > 10 * MAX_GAP)
    for number in np.flatnonzero(gaps.max(axis=0) > MIN_BLOCK_WORDS).tolist():
        for side, taken in zip(chain, is_taken, strict=True):
            low, high = np.sort(side[number : number + 2]) >> _BIN_BITS
            is_cut[number] |= taken[low:high].any()
    for rows in np.split(np.arange(len(chain.own)), np.flatnonzero(is_cut) + 1):
        yield Block(chain.reference[rows], chain.own[rows])


def syntenic_blocks(genome: Genome, reference: Genome) -> list[Block]:
    """Along the reference. They overlap in neither genome; the pairs of contigs with the most anchors choose first."""
    sparsity = COARSE if len(reference) < LARGE_GENOME else COARSEST
    own, there, strands = _lone_anchors(genome.letters, reference.letters, sparsity)
    contigs, targets = np.searchsorted(genome.offsets, own, "right"), np.searchsorted(reference.offsets, there, "right")
    keys = 2 * (contigs * len(reference.offsets) + targets) + (strands < 0)
    order = np.lexsort((there, keys))
    groups = sorted(np.split(order, np.flatnonzero(np.diff(keys[order])) + 1), key=len, reverse=True)
    is_taken = np.zeros((len(reference) >> _BIN_BITS) + 1, bool), np.zeros((len(genome) >> _BIN_BITS) + 1, bool)
    blocks, fewest = [], max(MIN_BLOCK_ANCHORS, MIN_BLOCK_WORDS // sparsity)
    for rows in (each for each in groups if len(each) >= fewest):
        rows = rows[~is_taken[0][there[rows] >> _BIN_BITS] & ~is_taken[1][own[rows] >> _BIN_BITS]]
        rows = rows[longest_rising(own[rows] * strands[rows])]
        for block in list(_pieces(Block(there[rows], own[rows]), is_taken)):
            if len(block.own) >= fewest:
                blocks.append(block)
                for side, taken in zip(block, is_taken, strict=True):
                    taken[side.min() >> _BIN_BITS : (side.max() >> _BIN_BITS) + 1] = True
    return sorted(blocks, key=lambda block: block.reference[0])


def joined_spans(spans: Array) -> Array:
    """Span × (start, end), sorted, with those that are near each other as one."""
    starts, ends = spans[np.argsort(spans[:, 0], kind="stable")].T
    ends = np.maximum.accumulate(ends)
    is_first = starts > np.append(-np.inf, ends)[:-1] + JOINED_WITHIN
    return np.column_stack([starts[is_first], ends[np.roll(is_first, -1)]])


def meets(spans: Array, others: Array) -> Array:
    """By span: whether it is near one of the others, which are joined."""
    reached = np.searchsorted(others[:, 0], spans[:, 1] + JOINED_WITHIN, "right")
    return np.asarray(reached > np.searchsorted(others[:, 1], spans[:, 0] - JOINED_WITHIN))


def _differ(one: bytes, other: bytes) -> bool:
    """A run of N may stand for anything."""
    if GAP in one or GAP in other:
        return False
    if abs(len(one) - len(other)) >= MIN_SV:
        return True
    margin = max(0, len(one) - MAX_COMPARED) // 2
    one, other = (each[margin : len(each) - margin] for each in (one, other))
    return bool(edlib.align(one, other, k=int(MAX_UNLIKE * len(one)))["editDistance"] < 0)


def tie(true: Array, other: Array) -> Tie:
    """Of letters that start together and end together."""
    own, there, strands = _lone_anchors(true, other, FINE)
    own, there = own[strands > 0], there[strands > 0]
    chain = longest_rising(there)
    own, there = np.concatenate([[0], own[chain], [len(true)]]), np.concatenate([[0], there[chain], [len(other)]])
    gaps, shifts = np.diff(own), np.diff(own - there)

    def differing(spans: Array) -> Array:
        others = there[np.searchsorted(own, spans)]
        pairs = (
            (true[start:end], other[first:last]) for (start, end), (first, last) in zip(spans, others, strict=True)
        )
        return np.asarray(spans[np.array([_differ(one.tobytes(), two.tobytes()) for one, two in pairs], bool)])

    suspects = np.flatnonzero((np.abs(shifts) >= MIN_SV) | (gaps >= MIN_COMPARED))
    # In a tandem repeat a SNP can tie the wrong units, and the next gap then takes that back.
    places = differing(joined_spans(differing(own[suspects[:, None] + np.arange(2)])))
    is_end = np.append(True, shifts != 0) | np.append(shifts != 0, True)
    return Tie(own[is_end], there[is_end], places)
