"""Where a read's poor tail starts, by its base qualities. Binned qualities serve as well as fine ones."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel

PHRED_OFFSET = 33
# The tail is the longest stretch whose qualities are below this on the whole, as in bwa and cutadapt.
GOOD_QUALITY = 15
# A read that is poor all along has placeholders for qualities, or is poor enough to fit nowhere.
MIN_GOOD_BASES = 30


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
