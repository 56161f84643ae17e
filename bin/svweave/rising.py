"""The longest rising subsequence, which puts shared words in one order."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import kernel


@kernel
def longest_rising(values: Array) -> Array:
    """Its indices. Each value is greater than the one before."""
    lasts, before, longest = np.empty(len(values), np.int64), np.empty(len(values), np.int64), 0
    for number in range(len(values)):
        low, high = 0, longest
        if longest and values[lasts[longest - 1]] < values[number]:
            low = longest
        while low < high:
            middle = (low + high) // 2
            if values[lasts[middle]] < values[number]:
                low = middle + 1
            else:
                high = middle
        lasts[low], before[number], longest = number, lasts[low - 1] if low else -1, max(longest, low + 1)
    for place in range(longest - 1, 0, -1):
        lasts[place - 1] = before[lasts[place]]
    return lasts[:longest].copy()
