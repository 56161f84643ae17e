"""Find an allele's junctions from the reads, where they are not as the catalog lists them.

A junction joins the end of a left sequence to the start of a right one. Split reads give it to the base. Pairs with
a mate on either side give it to within the spread of the fragments' lengths.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row, offsets_of
from svweave.dna import COMPLEMENT_CODE, encode
from svweave.genotype.sample.cleaning import Fragments
from svweave.jit import inline, kernel
from svweave.jit.machine import STRIDE, lowest_bit, matching_bytes

NO_NEGATIVE_INDICES = True
# So good a match does not come by chance among a few thousand places.
MIN_SCORE = 14
_MISMATCH, _DROP = 3, 12
# A match is followed only if so many first bases have at most three mismatches.
_OPENING = 14
# Repair puts a few bases of its own between the sides.
MAX_INSERTED = 60
_LETTERS = np.frombuffer(b"ACGTN", np.uint8)

# How a read's first bases match the left side, up to `position`; or its last bases the right side, from there.
MATCH = np.dtype([("score", "i8"), ("length", "i8"), ("position", "i8")])


class Junction(NamedTuple):
    """Left side up to `leaves`, then `inserted`, then right side from `enters`. Both count from the listed place."""

    leaves: int
    enters: int
    inserted: bytes = b""


class Side(NamedTuple):
    letters: bytes
    listed: int  # where the catalog puts the junction


@inline
def _opening_starts(read: Array, side: Array, first: int) -> int:
    """Bit i is set where the read's opening has few enough mismatches at first + i."""
    one = two = three = more = 0  # where there are at least so many
    for base in range(min(len(read), _OPENING)):
        differs = ~matching_bytes(side, first + base, read[base])
        one, two, three, more = one | differs, two | one & differs, three | two & differs, more | three & differs
    return ~more & (1 << min(STRIDE, len(side) - first)) - 1


@inline
def _follow(read: Array, side: Array, start: int, match: Row) -> None:
    score = best = 0
    for base in range(min(len(read), len(side) - start)):
        score += 1 if read[base] == side[start + base] else -_MISMATCH
        best = max(best, score)
        if score > match.score:
            match.score, match.length, match.position = score, base + 1, start + base + 1
        elif score < best - _DROP or (score < -_MISMATCH and best < 4):
            break


@kernel
def match_prefixes(codes: Array, offsets: Array, side: Array) -> Array:
    """Each read's best gapless match that starts with its first base."""
    matches = np.zeros(len(offsets) - 1, MATCH)
    side = np.concatenate((side, np.zeros(STRIDE + _OPENING, np.uint8)))[: len(side)]
    for number in range(len(matches)):
        read = codes[offsets[number] : offsets[number + 1]]
        for first in range(0, len(side) if len(read) else 0, STRIDE):
            starts = _opening_starts(read, side, first)
            while starts:
                _follow(read, side, first + lowest_bit(starts), matches[number])
                starts &= starts - 1
    return matches


class _Matched(NamedTuple):
    """All reads against the two sides. Places count from the listed junction."""

    left: Side
    right: Side
    heads: Array
    tails: Array
    leaves: Array
    enters: Array


class JunctionFinder:
    def __init__(self, fragments: Fragments, fragment_length: int) -> None:
        # All reads, then their reverse complements in the opposite order: read n turned is read ~n.
        self._codes = np.concatenate([fragments.codes, COMPLEMENT_CODE[fragments.codes[::-1]]])
        self._offsets = np.concatenate([fragments.offsets[:-1], len(self._codes) - fragments.offsets[::-1]])
        self._lengths, self._fragment_length = np.diff(self._offsets), fragment_length

    def _match(self, left: Side, right: Side) -> _Matched:
        heads = match_prefixes(self._codes, self._offsets, encode(left.letters))
        tails = match_prefixes(self._codes, self._offsets, COMPLEMENT_CODE[encode(right.letters)[::-1]])[::-1]
        enters = len(right.letters) - tails["position"] - right.listed
        return _Matched(left, right, heads, tails, heads["position"] - left.listed, enters)

    def find(self, left: Side, right: Side, reach: int) -> list[Junction]:
        """The best-supported junctions within `reach` of the listed one, the likeliest first."""
        matched = self._match(left, right)
        found = self._split(matched, reach) or self._paired(matched)
        return [each for each in found if max(abs(each.leaves), abs(each.enters)) <= reach]

    def _junction_of(self, matched: _Matched, read: int) -> Junction:
        leaves, enters = int(matched.leaves[read]), int(matched.enters[read])
        start, end = (
            self._offsets[read] + matched.heads["length"][read],
            self._offsets[read + 1] - matched.tails["length"][read],
        )
        if start <= end:
            return Junction(leaves, enters, _LETTERS[self._codes[start:end]].tobytes())
        # Both sides claim some bases. They are divided with the fewest mismatches, and nearest the listed place.
        shared, (left, right) = self._codes[end:start], matched[:2]
        as_left = shared != encode(left.letters[: left.listed + leaves][-len(shared) :])
        as_right = shared != encode(right.letters[right.listed + enters :][: len(shared)])
        kept = np.arange(len(shared) + 1)
        distances = np.abs(leaves - len(shared) + kept) + np.abs(enters + kept)
        best = int(np.lexsort((distances, offsets_of(as_left.astype(int) - as_right)))[0])
        return Junction(leaves - len(shared) + best, enters + best)

    def _split(self, matched: _Matched, reach: int) -> list[Junction]:
        heads, tails = matched.heads, matched.tails
        is_split = np.minimum(heads["score"], tails["score"]) >= MIN_SCORE
        is_split &= self._lengths - heads["length"] - tails["length"] <= MAX_INSERTED
        is_split &= np.maximum(heads["length"], tails["length"]) < self._lengths - MIN_SCORE // 2
        by_size: dict[int, list[Junction]] = {}
        for junction in (self._junction_of(matched, read) for read in np.flatnonzero(is_split).tolist()):
            if max(abs(junction.leaves), abs(junction.enters)) <= reach:
                by_size.setdefault(junction.enters - junction.leaves - len(junction.inserted), []).append(junction)
        groups = sorted(by_size.values(), key=len, reverse=True)[:2]
        return [min(group, key=lambda each: (-group.count(each), len(each.inserted))) for group in groups]

    def _paired(self, matched: _Matched) -> list[Junction]:
        heads, tails, leaves, enters = matched[2:]
        firsts = np.arange(len(heads) // 2)
        seconds = ~(firsts ^ 1)
        lengths = self._lengths
        spans = (2 * heads["score"][firsts] > lengths[firsts]) & (2 * tails["score"][seconds] > lengths[seconds])
        firsts, seconds = firsts[spans], seconds[spans]
        if not len(firsts):
            return []
        # Had the junction been the listed one, the fragments would have had these lengths.
        listed = heads["length"][firsts] - leaves[firsts] + enters[seconds] + tails["length"][seconds]
        last, first = int(leaves[firsts].max()), int(enters[seconds].min())
        room = max(0, int(self._fragment_length - np.median(listed)) - last + first)
        return [Junction(last + room // 2, first - (room - room // 2))]
