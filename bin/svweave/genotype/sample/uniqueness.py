"""Which bases of a haplotype are unique enough for their fragments to count."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import kernel

NO_NEGATIVE_INDICES = True
# A stretch is specific to the site when this share of the seeds within this distance are.
SPECIFIC_SHARE = 0.8
SPECIFIC_RADIUS = 100
# An aligner puts a read of new sequence on the reference if this share of the seeds around it are there.
IN_REFERENCE_SHARE = 0.15


@kernel
def specific_bases(
    codes: Array, start: int, end: int, seed_positions: Array, is_local: Array, is_seen: Array, share: float
) -> Array:
    """Outside `start` to `end`, every known base is specific. Inside, enough seeds near it are local, and some seen."""
    is_specific = np.empty(len(codes), np.bool_)
    first = last = local = seen = 0
    for position in range(len(codes)):
        while last < len(seed_positions) and seed_positions[last] <= position + SPECIFIC_RADIUS:
            local, seen, last = local + is_local[last], seen + is_seen[last], last + 1
        while first < last and seed_positions[first] < position - SPECIFIC_RADIUS:
            local, seen, first = local - is_local[first], seen - is_seen[first], first + 1
        is_unique = local >= share * (last - first) and seen >= IN_REFERENCE_SHARE * (last - first)
        is_specific[position] = codes[position] < 4 and (is_unique or not start <= position < end)
    return is_specific


@kernel
def anchors(is_specific: Array, junctions: Array, new_seeds: Array, k: int) -> Array:
    """As the fit takes them. Inside a transposon, a junction is unique all the same if a new seed lies across it."""
    found, count, step = np.empty(len(is_specific), np.int32), 0, 0
    for position in range(len(found)):
        if step < len(junctions) and junctions[step] == position:
            is_unique = False
            for seed in new_seeds:
                is_unique |= 2 * abs(seed - position) < k
            count, step = count + is_unique, step + 1
        found[position] = 2 * count + is_specific[position]
    return found
