"""Place the clipped ends of reads.

A read that holds more of a new transposon than of its flank is mapped to another copy, together with its mate. Those
are the pairs that reach furthest into the insertion, and only the clipped end says where they belong.
"""

import numpy as np

from svweave.arrays import Array, Row
from svweave.formats.reads.fastq import Reads
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, kernel, routine
from svweave.mapping.index.projection import project
from svweave.mapping.index.seeds import hit_position, look_up
from svweave.mapping.index.syncmers import SEED, find_syncmers
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import Text, base_at, handle_at, mirror

MIN_SPLIT = 22
_MISMATCH, _DROP = 4, 10
# A fragment that lies this near already needs no second place.
_NEAR = 2_000


@inline
def _reach(reference: Text, read: Array, base: int, position: int, step: int) -> tuple[int, int]:
    """How many bases beyond this one the read stays on the reference, and their score."""
    score = best = reach = 0
    strand_start = reference.size * (position >= reference.size)
    for distance in range(1, base + 1 if step < 0 else len(read) - base):
        place = position + step * distance
        if score < best - _DROP or not strand_start <= place < strand_start + reference.size:
            break
        score += 1 if read[base + step * distance] == base_at(reference, place) else -_MISMATCH
        if score > best:
            best, reach = score, distance
    return reach, best


@routine
def _place_end(target: Target, reference: Text, read: Array, first: int, end: int, seeds: Array, row: Row) -> None:
    """By a seed of `read[first:end]` that the graph has once."""
    for seed in seeds[: find_syncmers(read[first:end], target.seeds.k, seeds)]:
        look_up(target.seeds, seed)
        if seed.count != 1:
            continue
        hit, base = hit_position(target.text, target.seeds, seed, 0), first + seed.middle
        handle = handle_at(target.text, hit)
        place, is_reversed = project(target.text, target.places, handle, hit), handle & 1
        position = mirror(reference, place) if is_reversed else place
        before, score_before = _reach(reference, read, base, position, -1)
        after, score_after = _reach(reference, read, base, position, 1)
        if score_before + score_after >= MIN_SPLIT:
            left_over = base - before, len(read) - 1 - base - after
            row.low, row.high = place - (before, after)[is_reversed], place + (after, before)[is_reversed] + 1
            row.clipped_low, row.clipped_high = left_over[is_reversed], left_over[1 - is_reversed]
            row.is_reversed, row.lead = is_reversed, score_before + score_after
            row.is_mapped = row.is_low_plain = row.is_high_plain = True
            return


@inline
def _is_near(one: Row, other: Row) -> bool:
    return other.is_mapped and abs(one.low - other.low) < _NEAR


@kernel
def place_splits(target: Target, reference: Text, batch: Reads, placed: Array) -> Array:
    """Rows like `placed`, for the reads whose longer clipped end lies surely elsewhere."""
    splits, seeds = np.zeros_like(placed), np.empty(MAX_READ_LENGTH // 2 + 1, SEED)
    for number in range(len(placed)):
        own, row, mate = placed[number], splits[number], number ^ batch.mates - 1
        clipped = max(own.clipped_low, own.clipped_high)
        if own.is_mapped and clipped >= MIN_SPLIT:
            read = batch.codes[batch.offsets[number] : batch.offsets[number + 1]]
            is_at_start = (own.clipped_low >= own.clipped_high) != own.is_reversed
            first = 0 if is_at_start else max(0, len(read) - clipped - _DROP)
            _place_end(target, reference, read, first, min(first + clipped + _DROP, len(read)), seeds, row)
            is_known = (
                _is_near(row, own) or _is_near(row, placed[mate]) or (mate < number and _is_near(row, splits[mate]))
            )
            row.is_mapped &= not is_known
    return splits
