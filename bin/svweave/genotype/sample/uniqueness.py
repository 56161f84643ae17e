"""Which bases of a haplotype are unique enough for their fragments to count."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.site.spelling import JUNCTION, Spelled
from svweave.jit import kernel
from svweave.mapping.index.specificity import local_seeds
from svweave.mapping.index.target import Target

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
    for position in range(len(codes)):
        is_specific[position] = codes[position] < 4
    first = last = local = seen = 0
    for position in range(max(start, 0), min(end, len(codes))):
        while last < len(seed_positions) and seed_positions[last] <= position + SPECIFIC_RADIUS:
            local, seen, last = local + is_local[last], seen + is_seen[last], last + 1
        while first < last and seed_positions[first] < position - SPECIFIC_RADIUS:
            local, seen, first = local - is_local[first], seen - is_seen[first], first + 1
        is_specific[position] &= (local >= share * (last - first)) & (seen >= IN_REFERENCE_SHARE * (last - first))
    return is_specific


@kernel
def anchors(is_specific: Array, in_site: Array, new_seeds: Array, k: int) -> Array:
    """As the fit takes them. Inside a transposon, a junction is unique all the same if a new seed lies across it."""
    found, count = np.empty(len(is_specific), np.int32), 0
    for position in range(len(found)):
        if in_site[position] == JUNCTION:
            is_unique = False
            for seed in new_seeds:
                is_unique |= 2 * abs(seed - position) < k
            count += is_unique
        found[position] = 2 * count + is_specific[position]
    return found


@kernel
def haplotype_anchors(target: Target, spelled: Spelled, low: int, high: int, known: Array, sees_new: bool) -> Array:
    """Seeds are local between `low` and `high`. Unless it `sees_new` sequence, only the reference's have reads."""
    codes, in_site, start, end = spelled
    first = max(0, start - SPECIFIC_RADIUS)
    seeds, is_local, is_in_reference = local_seeds(target, codes[first : end + SPECIFIC_RADIUS], low, high, known)
    is_seen, new_seeds, count = is_local if sees_new else is_in_reference, np.empty_like(seeds), 0
    for number in range(len(seeds)):
        seeds[number] += first
        new_seeds[count] = seeds[number]
        count += is_seen[number] and not is_in_reference[number]
    is_specific = specific_bases(codes, start, end, seeds, is_local, is_seen, SPECIFIC_SHARE)
    return anchors(is_specific, in_site, new_seeds[:count], target.seeds.k)
