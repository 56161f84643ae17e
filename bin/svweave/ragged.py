"""Kernels over ragged arrays."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import kernel


@kernel
def gather(letters: Array, positions: Array, offsets: Array) -> Array:
    """Copy the piece at each of `positions` to its offset."""
    gathered = np.empty(offsets[-1], np.uint8)
    for piece in range(len(positions)):
        source, target = letters[positions[piece] :], gathered[offsets[piece] : offsets[piece + 1]]
        for index in range(len(target)):
            target[index] = source[index]
    return gathered
