"""Print alignments as GAF, a batch at a time. An unmapped read has `*` in every column of its alignment."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import COMPLEMENT_LETTER, LETTERS, as_array
from svweave.formats.packed_letters import PADDING
from svweave.formats.printing import put_digits, put_text
from svweave.formats.reads.fastq import Reads
from svweave.jit import inline, kernel, routine, wide

# `start` and `end` bound the aligned part of the read; an unmapped read has no steps.
ALIGNED = np.dtype([("first_step", "i8"), ("step_count", "i8"), ("start", "i8"), ("end", "i8"), ("score", "i8")])
_READ_LETTERS, _NODE_LETTERS = as_array(b"ACGTN"), as_array(LETTERS)
_UNMAPPED = as_array(b"\t*\t*\t*\t*\t*\t*\t*\t*\t*\t0\n")
_SCORE_TAG, _IDENTITY_TAG, _DIFFERENCE_TAG = (as_array(tag) for tag in (b"\tAS:i:", b"\tid:f:", b"\tcs:Z:"))
TAB, NEWLINE, FORWARD, BACKWARD, PLUS, MINUS, STAR, COLON, DOT, ZERO, SLASH, ONE = b"\t\n><+-*:.0/1"
# Generous for the numbers and tags of one line, and for one step's number.
_FIXED_BYTES = 256
_NUMBER_BYTES = 12
# The top bit of a walk's letter marks the first of a node.
_NODE_START, _LETTER = 0x80, 0x7F


class Alignments(NamedTuple):
    rows: Array
    steps: Array
    step_count: Array  # one number: how many steps are in use
    walk_offsets: Array  # by base of the batch: its offset on the read's walk, or -1 where inserted


class Segments(NamedTuple):
    """The graph's nodes. Without names they are numbered from 1."""

    packed: Array  # their letters
    node_start: Array
    name_start: Array
    names: Array
    is_flipped: Array


@inline
def _put(out: Array, at: int, byte: int) -> int:
    out[at] = byte
    return at + 1


@routine
def _put_number(out: Array, at: int, lead: int, number: int) -> int:
    """Write the byte `lead`, then the number."""
    return put_digits(out, _put(out, at, lead), number)


@routine
def _put_walk(out: Array, at: int, segments: Segments, steps: Array) -> tuple[int, int]:
    length = 0
    for handle in steps:
        node = handle >> 1
        length += segments.node_start[node + 1] - segments.node_start[node]
        if len(segments.names):
            at = _put(out, at, BACKWARD if handle & 1 ^ segments.is_flipped[node] else FORWARD)
            at = put_text(out, at, segments.names[segments.name_start[node] : segments.name_start[node + 1]])
        else:
            at = _put_number(out, at, BACKWARD if handle & 1 else FORWARD, node + 1)
    return at, length


@routine
def _spell_walk(segments: Segments, steps: Array, skipped: int, letters: Array) -> None:
    filled = 0
    for handle in steps:
        start, end = segments.node_start[handle >> 1], segments.node_start[(handle >> 1) + 1]
        count = min(end - start - skipped, len(letters) - filled)
        for index in range(count):
            place = PADDING + (end - 1 - skipped - index if handle & 1 else start + skipped + index)
            letter = _NODE_LETTERS[segments.packed[place >> 1] >> (~place & 1) * 4 & 15]
            letters[filled + index] = COMPLEMENT_LETTER[letter] if handle & 1 else letter
        letters[filled] |= _NODE_START
        filled, skipped = filled + count, 0


@routine
def _put_differences(out: Array, at: int, codes: Array, offsets: Array, letters: Array) -> int:
    """The cs tag as vg needs it: in upper case, and with a deletion cut where it enters another node."""
    run, expected = 0, offsets[0]
    for base in range(len(codes)):
        letter, offset = _READ_LETTERS[codes[base]], offsets[base]
        is_match = offset >= 0 and codes[base] < 4 and letter == letters[offset - offsets[0]] & _LETTER
        if run and not (is_match and offset == expected):
            at, run = _put_number(out, at, COLON, run), 0
        if offset < 0:
            at = _put(out, at if offsets[base - 1] < 0 else _put(out, at, PLUS), letter)
            continue
        for deleted in range(expected - offsets[0], offset - offsets[0]):
            if deleted == expected - offsets[0] or letters[deleted] & _NODE_START:
                at = _put(out, at, MINUS)
            at = _put(out, at, letters[deleted] & _LETTER)
        if not is_match:
            at = _put(out, _put(out, _put(out, at, STAR), letters[offset - offsets[0]] & _LETTER), letter)
        run, expected = run + is_match, offset + 1
    return _put_number(out, at, COLON, run) if run else at


@routine
def _put_name(out: Array, at: int, batch: Reads, number: int) -> int:
    """Mates with one name get /1 and /2, so that each line names one read."""
    name = batch.names[batch.name_offsets[number] : batch.name_offsets[number + 1]]
    at = put_text(out, at, name)
    if batch.mates == 2 and len(name) and name[-1] == batch.names[batch.name_offsets[(number ^ 1) + 1] - 1]:
        at = _put(out, _put(out, at, SLASH), ONE + (number & 1))
    return at


@kernel
def format_gaf(segments: Segments, batch: Reads, alignments: Alignments, results: Array) -> Array:
    """`results` gives each read's matches, span and MAPQ."""
    size = (
        len(batch.names) + 6 * len(batch.codes) + _FIXED_BYTES * len(results) + _NUMBER_BYTES * alignments.step_count[0]
    )
    if len(segments.names):
        for handle in alignments.steps[: alignments.step_count[0]]:
            size += segments.name_start[(handle >> 1) + 1] - segments.name_start[handle >> 1]
    out, letters, at = np.empty(size, np.uint8), np.empty(1 << 16, np.uint8), 0
    for number in range(len(results)):
        row, result, first = alignments.rows[number], results[number], batch.offsets[number]
        length = batch.offsets[number + 1] - first
        at = _put_number(out, _put_name(out, at, batch, number), TAB, length)
        if row.step_count == 0:
            at = put_text(out, at, _UNMAPPED)
            continue
        steps = alignments.steps[row.first_step : row.first_step + row.step_count]
        offsets = alignments.walk_offsets[first + row.start : first + row.end]
        at = _put_number(out, _put_number(out, at, TAB, row.start), TAB, row.end)
        at, walk_length = _put_walk(out, _put(out, _put(out, _put(out, at, TAB), PLUS), TAB), segments, steps)
        columns, matches = row.end - row.start + result.span - length, wide(result.matches)
        for value in (walk_length, offsets[0], offsets[-1] + 1, matches, columns, wide(result.mapq)):
            at = _put_number(out, at, TAB, value)
        at = _put_number(out, put_text(out, at, _SCORE_TAG) - 1, COLON, row.score)
        # Five digits of 1dddd, with the 1 turned into the point.
        identity = matches * 10_000 // result.span
        at = _put_number(out, put_text(out, at, _IDENTITY_TAG) - 1, COLON, identity // 10_000)
        at = _put_number(out, at - 1, out[at - 1], 10_000 + identity % 10_000)
        out[at - 5] = DOT
        walked = letters[: offsets[-1] + 1 - offsets[0]]
        _spell_walk(segments, steps, offsets[0], walked)
        at = put_text(out, at, _DIFFERENCE_TAG)
        at = _put(
            out, _put_differences(out, at, batch.codes[first + row.start : first + row.end], offsets, walked), NEWLINE
        )
    return out[:at]
