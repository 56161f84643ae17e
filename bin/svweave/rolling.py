"""Roll and hash k-mers, at two bits for a base: one base at a time, or both strands at eight positions at a time."""

from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, wide, words
from svweave.jit.machine import EACH_BYTE, eight_bytes, swapped_bytes

NO_NEGATIVE_INDICES = True
# As many positions as a mask has bits.
SPAN = 64
# Odd, with well-mixed bits, so that a product's high bits depend on all of the k-mer.
MULTIPLIER = 0x2545F4914F6CDD1D


@inline
def next_kmer(kmer: int, code: int, k: int) -> int:
    return (kmer << 2 | code & 3) & (1 << 2 * k) - 1


@inline
def next_reverse(reverse: int, code: int, k: int) -> int:
    """The reverse complement of `next_kmer`."""
    return reverse >> 2 | (~code & 3) << 2 * (k - 1)


@inline
def long_slot(kmer: int, slots: int) -> int:
    """In a table of up to 2^24 slots, a power of two."""
    return kmer * MULTIPLIER >> 40 & slots - 1


@inline
def short_slot(word: int, slots: int, shift: int) -> int:
    """The same for a word of up to 16 bases, from the bits of a product above `shift`."""
    return word * 0x9E3779B1 >> shift & slots - 1


class Rolled(NamedTuple):
    """The k-mers that end at eight positions. k is from 8 to 31."""

    forward: Any
    reverse: Any
    newest: int  # the last 16 bases, the newest lowest
    complements: int  # theirs, the newest highest
    is_unknown: int  # a bit for each of the eight bases


@inline
def before_start() -> Rolled:
    return Rolled(words.ramp(0, 0), words.ramp(0, 0), wide(0), wide(0), wide(0))


@inline
def two_bits_each(eight: int) -> int:
    packed = (eight | eight >> 6) & 0x000F000F000F000F
    packed = (packed | packed >> 12) & 0x000000FF000000FF
    return (packed | packed >> 24) & 0xFFFF


@inline
def eight_codes(codes: Array, position: int, beyond: int) -> int:
    """A byte each, the first lowest. The code `beyond` stands for those past the end."""
    if position + words.WIDTH <= len(codes):
        return eight_bytes(codes, position)
    eight = beyond * EACH_BYTE
    for index in range(len(codes) - 1, position - 1, -1):
        eight = eight << 8 | codes[index]
    return eight


@inline
def roll(before: Rolled, codes: Array, position: int, k: int) -> Rolled:
    """Take in the bases from `position` on. Those beyond the end are unknown."""
    eight = eight_codes(codes, position, 4)
    bases = eight & 3 * EACH_BYTE
    newest = (before.newest << 16 | two_bits_each(swapped_bytes(bases))) & 0xFFFFFFFF
    complements = before.complements >> 16 | (two_bits_each(bases) ^ 0xFFFF) << 16
    forward = words.either(words.left(before.forward, 16), words.right(newest, words.ramp(14, -2)))
    added = words.both(words.right(complements, words.ramp(2, 2)), 0xFFFF)
    reverse = words.either(words.right(before.reverse, 16), words.left(added, 2 * k - 16))
    is_unknown = (eight >> 2 & EACH_BYTE) * 0x0102040810204080 >> 56 & 0xFF
    return Rolled(words.both(forward, (1 << 2 * k) - 1), reverse, newest, complements, is_unknown)


@inline
def whole_kmers(unknown_before: int, is_unknown: int, k: int) -> int:
    """By position of a span: whether the k-mer that ends there has only known bases."""
    earlier, spoiled, width = np.uint64(unknown_before), np.uint64(is_unknown), 1
    while width < k:
        step = np.uint64(min(width, k - width))
        spoiled |= spoiled << step | earlier >> np.uint64(SPAN) - step
        earlier, width = earlier | earlier << step, width + wide(step)
    return ~wide(spoiled)
