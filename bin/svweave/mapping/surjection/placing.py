"""Each read's linear alignments: a primary one, and up to two more of other parts of it.

A walk with only small variants is projected, so that the graph's indels stay. Any other is aligned again, to the
stretches of reference that it touches, and so is clipped or split as by an aligner that has only the reference.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.formats.alleles import MIN_SV
from svweave.formats.graphs.gaf import Alignments
from svweave.formats.reads.fastq import Reads
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, kernel, routine, view, wide
from svweave.mapping.align.extend import NO_LIMIT, Aligner, Read, align_at, load_read, make_aligner, make_read, strand
from svweave.mapping.align.scoring import CLIP, MISMATCH
from svweave.mapping.index.projection import project
from svweave.mapping.index.seeds import hit_position, look_up
from svweave.mapping.index.syncmers import SEED, find_syncmers
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import code_at, handle_at
from svweave.mapping.surjection.cigars import MAX_OPERATIONS, PART, Reference, complete, describe, differs
from svweave.mapping.surjection.walks import MAX_STRETCHES, STRETCH, follow
from svweave.rolling import next_kmer

NO_NEGATIVE_INDICES = True
MAX_PARTS, MAX_TRIALS = 3, 16
# As in bwa mem
MIN_PART_SCORE = 30
# An end this long off the reference is an SV's.
_LONG_END = 20
# A read that lies wholly off the reference is sought this near, where a tandem copy would be. Further away it would
# only bring a paralog's SNPs along.
NEAR = 30_000
_MAX_HITS, _WORD, _WORDS = 8, 14, 4


class Parts(NamedTuple):
    rows: Array  # read × part, the primary one first
    operations: Array  # read × part × operation
    counts: Array  # by read


class Scratch(NamedTuple):
    strands: tuple[Read, Read]  # the read as it was sequenced, and turned
    aligner: Aligner
    places: Array  # 2 × base
    stretches: Array
    seeds: Array
    trials: Array
    operations: Array  # by trial
    used: Array  # one number: the trials so far


def make_scratch() -> Scratch:
    return Scratch(
        (make_read(), make_read()),
        make_aligner(),
        np.zeros((2, MAX_READ_LENGTH), np.int64),
        np.zeros(MAX_STRETCHES, STRETCH),
        np.zeros(MAX_READ_LENGTH // 2 + 1, SEED),
        np.zeros(MAX_TRIALS, PART),
        np.zeros((MAX_TRIALS, MAX_OPERATIONS + 1), np.int32),
        np.zeros(1, np.int64),
    )


@view
def _codes(scratch: Scratch, is_reversed: int) -> Array:
    return strand(scratch.strands[0], is_reversed)


@inline
def _load(scratch: Scratch, batch: Reads, read: int) -> None:
    load_read(scratch.strands[0], batch.codes[batch.offsets[read] : batch.offsets[read + 1]])
    scratch.used[0] = 0


@routine
def _add_trial(reference: Reference, scratch: Scratch, places: Array, anchor: int, is_reversed: int) -> None:
    trial = scratch.trials[scratch.used[0]]
    describe(reference, _codes(scratch, is_reversed), places, anchor, trial, scratch.operations[scratch.used[0]])
    trial.is_reversed = is_reversed
    scratch.used[0] += trial.operations > 0


@routine
def _project(reference: Reference, scratch: Scratch, row: Row) -> None:
    stretch, length = scratch.stretches[0], len(_codes(scratch, 0))
    places, first, last, bounds = scratch.places[1][:length], stretch.first, stretch.last, (row.start, row.end)
    for base in range(length):
        places[base] = scratch.places[0, length - 1 - base if stretch.is_reversed else base]
    if stretch.is_reversed:
        first, last, bounds = length - 1 - last, length - 1 - first, (length - row.end, length - row.start)
    complete(reference.text, _codes(scratch, stretch.is_reversed), places, first, last, bounds)
    middle = (first + last) // 2
    while places[middle] < 0:
        middle += 1
    _add_trial(reference, scratch, places, middle, stretch.is_reversed)


@routine
def _align(reference: Reference, scratch: Scratch, base: int, place: int, is_reversed: int) -> None:
    """Through a base, as counted along the read as it was sequenced."""
    codes, read = _codes(scratch, is_reversed), scratch.strands[1]
    base = len(codes) - 1 - base if is_reversed else base
    if scratch.used[0] < MAX_TRIALS:
        load_read(read, codes)
        if align_at(reference.text, read, base, place, NO_LIMIT, scratch.aligner):
            _add_trial(reference, scratch, read.positions[0][: len(codes)], base, is_reversed)


@inline
def _is_tried(scratch: Scratch, base: int, place: int, is_reversed: int) -> bool:
    base, found = len(_codes(scratch, 0)) - 1 - base if is_reversed else base, False
    for trial in scratch.trials[: scratch.used[0]]:
        is_along = abs(place - base - trial.start + trial.first) < MIN_SV // 2
        found |= trial.is_reversed == is_reversed and trial.first <= base < trial.last and is_along
    return found


@routine
def _align_stretch(reference: Reference, scratch: Scratch, stretch: Row, only_if_new: bool) -> None:
    """Through the middle of its longest exact match."""
    codes, places, step = _codes(scratch, 0), scratch.places[0], 1 - 2 * stretch.is_reversed
    run = longest = middle = 0
    for base in range(stretch.first, stretch.last + 1):
        code = codes[base] ^ 3 * stretch.is_reversed if codes[base] < 4 else codes[base]
        is_next = run > 0 and places[base] == places[base - 1] + step
        run = 0 if differs(reference.text, code, places[base]) else run + 1 if is_next else 1
        if run > longest:
            longest, middle = run, base - run // 2
    if longest and not (only_if_new and _is_tried(scratch, middle, places[middle], stretch.is_reversed)):
        _align(reference, scratch, middle, places[middle], stretch.is_reversed)


@routine
def _align_seeds(target: Target, reference: Reference, scratch: Scratch, first: int, end: int, near: int) -> None:
    """Of these bases: the hits `near` a place, or with -1 those that the graph has once."""
    tries = 0
    for seed in scratch.seeds[: find_syncmers(_codes(scratch, 0)[first:end], target.seeds.k, scratch.seeds)]:
        look_up(target.seeds, seed)
        for number in range(seed.count if seed.count <= (1 if near < 0 else _MAX_HITS) else 0):
            hit = hit_position(target.text, target.seeds, seed, number)
            handle, base = handle_at(target.text, hit), first + seed.middle
            place = project(target.text, target.places, handle, hit)
            is_allowed = target.places[handle >> 1].on_reference and (near < 0 or abs(place - near) <= NEAR)
            if is_allowed and tries < MAX_TRIALS and not _is_tried(scratch, base, place, handle & 1):
                _align(reference, scratch, base, place, handle & 1)
                tries += 1


@inline
def _as_sequenced(part: Row, length: int) -> tuple[int, int]:
    return (length - part.last, length - part.first) if part.is_reversed else (part.first, part.last)


@inline
def _with_ends(part: Row, length: int) -> int:
    return part.score + CLIP * (wide(part.first == 0) + (part.last == length))


@routine
def _keep(scratch: Scratch, trial: int, parts: Parts, read: int) -> None:
    number = parts.counts[read]
    parts.rows[read, number], parts.counts[read] = scratch.trials[trial], number + 1
    for operation in range(scratch.trials[trial].operations):
        parts.operations[read, number, operation] = scratch.operations[trial, operation]


@routine
def _choose(scratch: Scratch, parts: Parts, read: int, least: int) -> None:
    """The best trials of which no two share half of their bases. The first needs a score of only `least`."""
    length, parts.counts[read] = len(_codes(scratch, 0)), 0
    while parts.counts[read] < MAX_PARTS:
        best = -1
        for number in range(scratch.used[0]):
            trial = scratch.trials[number]
            (first, last), is_free = _as_sequenced(trial, length), trial.score >= least
            for kept in parts.rows[read][: parts.counts[read]]:
                other_first, other_last = _as_sequenced(kept, length)
                shared = min(last, other_last) - max(first, other_first)
                is_free &= 2 * shared < min(last - first, other_last - other_first)
            if is_free and (best < 0 or _with_ends(trial, length) > _with_ends(scratch.trials[best], length)):
                best = number
        if best < 0:
            break
        _keep(scratch, best, parts, read)
        least = MIN_PART_SCORE


@routine
def _projected(reference: Reference, scratch: Scratch, row: Row) -> None:
    """The mapper takes an indel near an end for mismatches, so a read with several is tried with gaps."""
    length, trials = len(_codes(scratch, 0)), scratch.trials
    _project(reference, scratch, row)
    if scratch.used[0] and row.score <= length - 2 * MISMATCH:
        _align_stretch(reference, scratch, scratch.stretches[0], False)
        is_clipped = trials[1].first > trials[0].first or trials[1].last < trials[0].last
        scratch.used[0] = 1 if is_clipped else scratch.used[0]


@routine
def _place(
    target: Target, reference: Reference, scratch: Scratch, aligned: Alignments, offset: int, parts: Parts, read: int
) -> None:
    row, length = aligned.rows[read], len(_codes(scratch, 0))
    steps, stretches = aligned.steps[row.first_step : row.first_step + row.step_count], scratch.stretches
    count = follow(target, steps, aligned.walk_offsets[offset:], row, scratch.places[0][:length], stretches)
    least = min(MIN_PART_SCORE, length * 3 // 4)
    if count == 1 and max(stretches[0].first - row.start, row.end - 1 - stretches[0].last) < _LONG_END:
        _projected(reference, scratch, row)
        least = -NO_LIMIT
    else:
        for stretch in stretches[:count]:
            _align_stretch(reference, scratch, stretch, True)
        _align_seeds(target, reference, scratch, row.start, row.end, target.places[steps[0] >> 1].position)
    if row.start >= _LONG_END:
        _align_seeds(target, reference, scratch, wide(0), row.start, wide(-1))
    if length - row.end >= _LONG_END:
        _align_seeds(target, reference, scratch, row.end, length, wide(-1))
    _choose(scratch, parts, read, least)
    # MAPQ is about the place that the graph gave, so a part that only seeds have found cannot stand alone.
    if parts.counts[read] == 1:
        first, last = _as_sequenced(parts.rows[read, 0], length)
        parts.counts[read] = min(last, row.end) - max(first, row.start) >= min(_LONG_END, length // 2)


@inline
def is_proper(one: Row, other: Row, longest: int) -> bool:
    left, right = (other, one) if one.is_reversed else (one, other)
    return one.contig == other.contig and one.is_reversed != other.is_reversed and 0 < right.end - left.start <= longest


@routine
def _align_beside(reference: Reference, scratch: Scratch, mate: Row, longest: int) -> None:
    """Through each of a few words that the reference has where a mate belongs."""
    is_reversed, bounds = 1 - mate.is_reversed, reference.offsets[mate.contig :]
    codes, start = _codes(scratch, is_reversed), mate.start if is_reversed else mate.end - longest
    for number in range(_WORDS if len(codes) >= _WORD else 0):
        last, word, found = _WORD - 1 + number * (len(codes) - _WORD) // (_WORDS - 1), 0, 0
        for code in codes[last + 1 - _WORD : last + 1]:
            word = next_kmer(word, code, _WORD)
        base = len(codes) - 1 - last if is_reversed else last
        for place in range(max(start, bounds[0]), min(start + longest, bounds[1])):
            found = next_kmer(found, code_at(reference.text, place), _WORD)
            if found == word and not _is_tried(scratch, base, place, is_reversed):
                _align(reference, scratch, base, place, is_reversed)


@routine
def _rejoin(reference: Reference, scratch: Scratch, batch: Reads, longest: int, parts: Parts, read: int) -> None:
    """Move a read to its mate if it fits there as well, as where the reference passes its nodes twice."""
    own, mate = parts.rows[read, 0], parts.rows[read ^ 1, 0]
    if not parts.counts[read ^ 1] or (parts.counts[read] and is_proper(own, mate, longest)):
        return
    _load(scratch, batch, read)
    _align_beside(reference, scratch, mate, longest)
    least = own.score if parts.counts[read] else MIN_PART_SCORE
    for number in range(scratch.used[0]):
        if scratch.trials[number].score >= least and is_proper(scratch.trials[number], mate, longest):
            parts.counts[read], least = 0, scratch.trials[number].score + 1
            _keep(scratch, number, parts, read)


@routine
def _place_all(
    target: Target,
    reference: Reference,
    batch: Reads,
    aligned: Alignments,
    longest: int,
    scratch: Scratch,
    parts: Parts,
) -> None:
    for read in range(len(parts.counts)):
        if aligned.rows[read].step_count:
            _load(scratch, batch, read)
            _place(target, reference, scratch, aligned, batch.offsets[read], parts, read)
    for read in range(len(parts.counts) * (batch.mates - 1)):
        if aligned.rows[read].step_count:
            _rejoin(reference, scratch, batch, longest, parts, read)


@kernel
def surject(
    target: Target, reference: Reference, batch: Reads, aligned: Alignments, longest: int, scratch: Scratch
) -> Parts:
    """`longest` is the longest proper fragment."""
    reads = len(batch.offsets) - 1
    rows, operations = np.empty((reads, MAX_PARTS), PART), np.empty((reads, MAX_PARTS, MAX_OPERATIONS), np.int32)
    parts = Parts(rows, operations, np.zeros(reads, np.int64))
    _place_all(target, reference, batch, aligned, longest, scratch, parts)
    return parts
