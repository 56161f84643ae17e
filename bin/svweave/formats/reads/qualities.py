"""A read's poor tail and its other poor bases, by their qualities. Binned qualities serve as well as fine ones."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel

NO_NEGATIVE_INDICES = True
PHRED_OFFSET = 33
# What every base of a read without qualities gets
UNKNOWN_QUALITY = ord("~")
# The tail is the longest stretch whose qualities are below this on the whole, as in bwa and cutadapt.
GOOD_QUALITY = 15
# A read that is poor all along has placeholders for qualities, or is poor enough to fit nowhere.
MIN_GOOD_BASES = 30
# Below this, a base is wrong more than once in a hundred.
SURE_QUALITY = 20
# Where bases are stored, a poor one has this bit beside its code.
POOR = 8


@inline
def good_length(text: Array, start: int, length: int) -> int:
    good, deficit, worst = length, 0, 0
    for base in range(length - 1, -1, -1):
        deficit += PHRED_OFFSET + GOOD_QUALITY - text[start + base]
        if deficit > worst:
            good, worst = base, deficit
        elif deficit < -GOOD_QUALITY:
            break
    return good if good else length


@kernel
def good_lengths(text: Array, starts: Array, lengths: Array) -> Array:
    """Of reads whose qualities lie at these `starts`."""
    found = np.empty(len(starts), np.int64)
    for number in range(len(starts)):
        found[number] = max(good_length(text, starts[number], lengths[number]), min(MIN_GOOD_BASES, lengths[number]))
    return found


@kernel
def mark_poor(text: Array, starts: Array, lengths: Array, is_poor: Array, places: Array) -> None:
    """Each read's marks go to its place in `is_poor`."""
    for number in range(len(starts)):
        qualities, marks = text[starts[number] :], is_poor[places[number] :]
        for base in range(lengths[number]):
            marks[base] = qualities[base] < PHRED_OFFSET + SURE_QUALITY


@kernel
def copy_qualities(text: Array, starts: Array, lengths: Array, kept: Array, places: Array) -> None:
    for number in range(len(starts)):
        qualities, own = text[starts[number] :], kept[places[number] :]
        for base in range(lengths[number]):
            own[base] = qualities[base]
