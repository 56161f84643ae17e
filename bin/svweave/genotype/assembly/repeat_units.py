"""A repeat with some units more or fewer: the rivals that show how well the reads fix a haplotype's length."""

from collections.abc import Iterator

import numpy as np

from svweave.arrays import Array
from svweave.genotype.assembly.assembler import Assembled
from svweave.genotype.site.spelling import Spelled
from svweave.jit import kernel

# Reads see any change of units in a haplotype that repeats itself for less than this share of their length.
MIN_REPEATED_SHARE = 0.4
MAX_PERIOD = 600
# Such a rival is worth trying if it changes the length by so much, and by this share of the haplotype's own change.
MIN_UNIT_CHANGE, UNIT_CHANGE_SHARE = 30, 0.25


@kernel
def longest_repeat(codes: Array, shortest: int, longest: int) -> tuple[int, int, int]:
    """The start and length of the longest stretch that comes again, and how far on: `shortest` to `longest` bases."""
    start = length = period = 0
    for shift in range(shortest, min(longest + 1, len(codes))):
        # A longer run than the best must hold one of these positions.
        position = length
        while position < len(codes) - shift:
            first = last = position
            while first >= 0 and codes[first] == codes[first + shift] and codes[first] < 4:
                first -= 1
            while last < len(codes) - shift and codes[last] == codes[last + shift] and codes[last] < 4:
                last += 1
            if last - first - 1 > length:
                start, length, period = first + 1, last - first - 1, shift
            position = last + length + 1
    return start, length, period


def unit_changes(spelled: Spelled, change: int, read_length: float) -> Iterator[Assembled]:
    """One longer and one shorter, by the stretch whose gain or loss reads would see least."""
    first, codes = spelled.core_start, spelled.codes
    shortest = max(MIN_UNIT_CHANGE, int(UNIT_CHANGE_SHARE * abs(change)))
    start, length, period = longest_repeat(codes[first : spelled.core_end], shortest, shortest + MAX_PERIOD)
    if length >= MIN_REPEATED_SHARE * read_length:
        start += first
        yield Assembled(start, start, codes[start : start + period])
        yield Assembled(start, start + period, np.zeros(0, np.uint8))
