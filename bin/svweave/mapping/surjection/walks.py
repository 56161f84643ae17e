"""The stretches of a read's walk that run along the reference."""

import numpy as np

from svweave.arrays import Array, Row
from svweave.formats.alleles import MIN_SV
from svweave.jit import inline, routine
from svweave.mapping.index.target import Target

NO_NEGATIVE_INDICES = True
# `first` and `last` are bases on the reference, counted along the read as it was sequenced.
STRETCH = np.dtype([("first", "i8"), ("last", "i8"), ("is_reversed", "i8")])
MAX_STRETCHES = 12


@inline
def _goes_on(stretch: Row, places: Array, base: int, is_reversed: int) -> bool:
    """Only small variants lie between."""
    along = (places[base] - places[stretch.last]) * (1 - 2 * is_reversed)
    return is_reversed == stretch.is_reversed and along > 0 and abs(along - base + stretch.last) < MIN_SV


@routine
def follow(target: Target, steps: Array, walk_offsets: Array, row: Row, places: Array, stretches: Array) -> int:
    """Set each base's place on the reference, or -1. Returns the number of stretches."""
    node_start, step, walked, count = target.text.node_start, 0, 0, 0
    length = node_start[(steps[0] >> 1) + 1] - node_start[steps[0] >> 1]
    places[:] = -1
    for base in range(row.start, row.end):
        while walk_offsets[base] >= walked + length:
            step, walked = step + 1, walked + length
            length = node_start[(steps[step] >> 1) + 1] - node_start[steps[step] >> 1]
        place, is_reversed, inside = target.places[steps[step] >> 1], steps[step] & 1, walk_offsets[base] - walked
        if walk_offsets[base] < 0 or not place.on_reference:
            continue
        places[base] = place.position + (length - 1 - inside if is_reversed else inside)
        if not count or not _goes_on(stretches[count - 1], places, base, is_reversed):
            if count == MAX_STRETCHES:
                break
            stretches[count].first, stretches[count].is_reversed, count = base, is_reversed, count + 1
        stretches[count - 1].last = base
    return count
