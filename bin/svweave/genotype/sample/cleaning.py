"""Take out of a site's fragments what the library put in: adapters, poly-G tails, and copies of one molecule."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.dna import COMPLEMENT_CODE
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, kernel
from svweave.jit.machine import STRIDE, bit_count, differing_bytes
from svweave.ragged import gather

NO_NEGATIVE_INDICES = True
# Mates that read past each other share the fragment; it must be this long to show that.
MIN_OVERLAP = 30
MAX_DIFFERENCE = 0.12
# Two-colour machines read no signal as G.
_G, MIN_POLY_G = 2, 12
# Copies of a molecule start alike, in both mates; the first cycles have the fewest errors.
_START_BASES = 16


class Fragments(NamedTuple):
    """A site's fragments. Each has two reads in `offsets`; the second is empty for a single read."""

    codes: Array
    offsets: Array
    lead: Array
    library: Array
    share: float  # of all the site's fragments
    is_poor: Array = np.zeros(0, np.uint8)  # by base; empty if none is

    def only(self, chosen: Array, lengths: Array | None = None) -> "Fragments":
        """These fragments, with their reads cut to `lengths` (fragment × mate)."""
        kept = (np.diff(self.offsets).reshape(-1, 2) if lengths is None else lengths)[chosen].ravel()
        starts, offsets = self.offsets[:-1].reshape(-1, 2)[chosen].ravel(), offsets_of(kept)
        codes, is_poor = (gather(each, starts, offsets) if len(each) else each for each in (self.codes, self.is_poor))
        return Fragments(codes, offsets, self.lead[chosen], self.library[chosen], self.share, is_poor)


@inline
def _overlaps_by(first: Array, turned: Array, length: int) -> bool:
    if bit_count(differing_bytes(first, 0, turned, 0) & (1 << MIN_OVERLAP) - 1) > 2 + MAX_DIFFERENCE * MIN_OVERLAP:
        return False
    differences = 0
    for base in range(length):
        differences += first[base] != turned[base]
        if differences > 2 + MAX_DIFFERENCE * base:
            return False
    return True


@inline
def _before_poly_g(read: Array) -> int:
    length, score, best = len(read), 0, MIN_POLY_G - 1
    for base in range(len(read) - 1, -1, -1):
        score += 1 if read[base] == _G else -6
        if score > best:
            length, best = base, score
        elif score < best - MIN_POLY_G - 6:
            break
    return length


@inline
def _goes_on_alike(first: Array, second: Array, length: int) -> bool:
    """Both adapters start with the same bases. In a repeat, mates overlap without that."""
    count = min(len(first), len(second), length + 10)
    same = 0
    for base in range(length, count):
        same += first[base] == second[base]
    return 4 * same >= 3 * (count - length)


@kernel
def usable_lengths(codes: Array, offsets: Array) -> Array:
    """Fragment × mate."""
    lengths, turned = np.empty((len(offsets) // 2, 2), np.int64), np.zeros(MAX_READ_LENGTH + STRIDE, np.uint8)
    for fragment in range(len(lengths)):
        first = codes[offsets[2 * fragment] : offsets[2 * fragment + 1]]
        second = codes[offsets[2 * fragment + 1] : offsets[2 * fragment + 2]]
        lengths[fragment, 0], lengths[fragment, 1] = _before_poly_g(first), _before_poly_g(second)
        for base in range(len(second)):
            turned[len(second) - 1 - base] = COMPLEMENT_CODE[second[base]]
        overlaps = shared = 0
        for length in range(MIN_OVERLAP, min(len(first), len(second)) - 3):
            if _overlaps_by(first, turned[len(second) - length :], length):
                overlaps, shared = overlaps + 1, length
        # In a tandem repeat, mates overlap in several ways without any adapter.
        if overlaps == 1 and _goes_on_alike(first, second, shared):
            lengths[fragment, 0], lengths[fragment, 1] = shared, shared
    return lengths


@inline
def _are_copies(codes: Array, offsets: Array, lengths: Array, one: int, other: int) -> bool:
    differences = total = 0
    for mate in range(2):
        count = min(lengths[one, mate], lengths[other, mate])
        for base in range(count):
            differences += codes[offsets[2 * one + mate] + base] != codes[offsets[2 * other + mate] + base]
        total += count
    return differences <= MAX_DIFFERENCE * total


@kernel
def first_copies(codes: Array, offsets: Array, lengths: Array) -> Array:
    """Which fragments repeat no earlier one."""
    keys, is_first = np.zeros(len(lengths), np.int64), np.ones(len(lengths), np.bool_)
    for fragment in range(len(lengths)):
        for read in range(2 * fragment, 2 * fragment + 2):
            for base in range(offsets[read], min(offsets[read + 1], offsets[read] + _START_BASES)):
                keys[fragment] = keys[fragment] * 5 + codes[base]
        for earlier in range(fragment):
            if (
                keys[earlier] == keys[fragment]
                and is_first[earlier]
                and _are_copies(codes, offsets, lengths, earlier, fragment)
            ):
                is_first[fragment] = False
                break
    return is_first


def cleaned(fragments: Fragments, has_duplicates: bool) -> Fragments:
    lengths = usable_lengths(fragments.codes, fragments.offsets)
    is_kept = lengths[:, 0] > 0
    if has_duplicates:
        is_kept &= first_copies(fragments.codes, fragments.offsets, lengths)
    is_whole = is_kept.all() and lengths.sum() == len(fragments.codes)
    return fragments if is_whole else fragments.only(np.flatnonzero(is_kept), lengths)
