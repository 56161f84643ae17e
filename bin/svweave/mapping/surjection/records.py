"""A batch's linear alignments as BAM records, before they are compressed."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.dna import COMPLEMENT_CODE, LETTERS, as_array
from svweave.formats.printing import put_digits, put_text
from svweave.formats.reads.fastq import Reads
from svweave.formats.reads.fastq_scan import ONE, SLASH, TWO
from svweave.formats.reads.qualities import PHRED_OFFSET, UNKNOWN_QUALITY
from svweave.jit import inline, kernel, routine, wide
from svweave.mapping.index.text import code_at
from svweave.mapping.surjection.cigars import DELETION, INSERTION, MATCH, SOFT_CLIP, Reference, differs
from svweave.mapping.surjection.placing import Parts, is_proper

NO_NEGATIVE_INDICES = True
MAX_NAME = 254
PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSED, MATE_REVERSED, FIRST, SECOND = (1 << bit for bit in range(8))
SUPPLEMENTARY = 0x800
_NIBBLES, _LETTERS, _OPERATIONS = np.array([1, 2, 4, 8, 15], np.uint8), as_array(LETTERS), as_array(b"MIDNS")
_NM, _MD, _AS, _MC, _MQ, _RG, _SA = map(as_array, (b"NMi", b"MDZ", b"ASi", b"MCZ", b"MQi", b"RGZ", b"SAZ"))
CARET, COMMA, SEMICOLON, PLUS, MINUS, STAR = b"^,;+-*"
# Beside its bases, qualities and names: generous for a record's fields, operations and tags.
_RECORD_BYTES = 2_000


class Contigs(NamedTuple):
    """By contig of the graph, which may be a piece of one in the header."""

    numbers: Array
    shifts: Array  # from a global position to one on it
    names: Array
    name_offsets: Array


class _Batch(NamedTuple):
    reference: Reference
    contigs: Contigs
    reads: Reads
    parts: Parts
    results: Array
    longest: int
    group: Array


@inline
def _put(out: Array, at: int, value: int, size: int) -> int:
    for byte in range(size):
        out[at + byte] = value >> 8 * byte & 255
    return at + size


@routine
def _put_decimal(out: Array, at: int, number: int, then: int) -> int:
    """And the byte that follows it."""
    return _put(out, put_digits(out, at, number), then, 1)


@inline
def _bin(start: int, end: int) -> int:
    """As the specification's reg2bin; 0 beyond what BAI can index."""
    for level in range(5 * (end <= 1 << 29)):
        shift = 14 + 3 * level
        if start >> shift == end - 1 >> shift:
            return ((1 << 15 - 3 * level) - 1) // 7 + (start >> shift)
    return 0


@inline
def _length(batch: _Batch, read: int) -> int:
    return batch.reads.offsets[read + 1] - batch.reads.offsets[read]


@routine
def _put_name(out: Array, at: int, reads: Reads, read: int) -> int:
    """Without the /1 or .1 that tells mates apart."""
    name, other = (
        reads.names[reads.name_offsets[read] : reads.name_offsets[read + 1]],
        reads.names[reads.name_offsets[read ^ reads.mates - 1] :],
    )
    cut = len(name)
    for index in range(1, len(name)):
        is_numbered = index == len(name) - 1 and name[index - 1] == SLASH and ONE <= name[index] <= TWO
        if name[index] != other[index] or (reads.mates == 1 and is_numbered and index > 1):
            cut = index - 1
    end = put_text(out, put_text(out, at, name[:cut]), name[min(cut + 2, len(name)) :])
    return _put(out, end if end > at else _put(out, at, STAR, 1), 0, 1)


@routine
def _put_cigar(out: Array, at: int, batch: _Batch, read: int, number: int, is_text: bool) -> int:
    part = batch.parts.rows[read, number]
    for index in range(-1, part.operations + 1):
        operation = (part.first if index < 0 else _length(batch, read) - part.last) << 4 | SOFT_CLIP
        if 0 <= index < part.operations:
            operation = wide(batch.parts.operations[read, number, index])
        if operation >> 4:
            at = (
                _put_decimal(out, at, operation >> 4, wide(_OPERATIONS[operation & 15]))
                if is_text
                else _put(out, at, operation, 4)
            )
    return at


@inline
def _code(codes: Array, base: int, is_reversed: int) -> int:
    return wide(COMPLEMENT_CODE[codes[len(codes) - 1 - base]] if is_reversed else codes[base])


@routine
def _put_bases(out: Array, at: int, reads: Reads, read: int, is_reversed: int) -> int:
    """And their qualities."""
    first, end = reads.offsets[read], reads.offsets[read + 1]
    codes, qualities, is_known = reads.codes[first:end], reads.qualities[first:end], False
    for base in range(0, len(codes), 2):
        second = _NIBBLES[_code(codes, base + 1, is_reversed)] if base + 1 < len(codes) else 0
        at = _put(out, at, wide(_NIBBLES[_code(codes, base, is_reversed)]) << 4 | second, 1)
    for base in range(len(qualities)):
        quality = qualities[len(codes) - 1 - base if is_reversed else base]
        out[at + base], is_known = max(quality, PHRED_OFFSET) - PHRED_OFFSET, is_known | (quality != UNKNOWN_QUALITY)
    if not is_known:
        out[at : at + len(codes)] = 255
    return at + len(codes)


@routine
def _put_differences(out: Array, at: int, batch: _Batch, read: int, number: int) -> int:
    """The value of MD."""
    part, text = batch.parts.rows[read, number], batch.reference.text
    codes = batch.reads.codes[batch.reads.offsets[read] : batch.reads.offsets[read + 1]]
    base, place, run = part.first, part.start, wide(0)
    for operation in batch.parts.operations[read, number][: part.operations]:
        kind, length = operation & 15, wide(operation >> 4)
        if kind == DELETION:
            at, run = _put_decimal(out, at, run, wide(CARET)), 0
            for step in range(length):
                at = _put(out, at, _LETTERS[code_at(text, place + step)], 1)
        elif kind == MATCH and not part.edits:
            run += length
        elif kind == MATCH:
            for step in range(length):
                if differs(text, _code(codes, base + step, part.is_reversed), place + step):
                    at, run = _put_decimal(out, at, run, wide(_LETTERS[code_at(text, place + step)])), -1
                run += 1
        base, place = base + length * (kind != DELETION), place + length * (kind != INSERTION)
    return _put_decimal(out, at, run, wide(0))


@routine
def _put_other_parts(out: Array, at: int, batch: _Batch, read: int, number: int) -> int:
    """The value of SA."""
    contigs = batch.contigs
    for other in range(batch.parts.counts[read]):
        if other != number:
            part = batch.parts.rows[read, other]
            at = put_text(
                out, at, contigs.names[contigs.name_offsets[part.contig] : contigs.name_offsets[part.contig + 1]]
            )
            at = _put_decimal(out, _put(out, at, COMMA, 1), part.start + contigs.shifts[part.contig] + 1, wide(COMMA))
            at = _put(out, _put(out, at, MINUS if part.is_reversed else PLUS, 1), COMMA, 1)
            at = _put(out, _put_cigar(out, at, batch, read, other, True), COMMA, 1)
            at = _put_decimal(
                out, _put_decimal(out, at, wide(batch.results[read].mapq), wide(COMMA)), part.edits, wide(SEMICOLON)
            )
    return _put(out, at, 0, 1)


@routine
def _put_tags(out: Array, at: int, batch: _Batch, read: int, number: int) -> int:
    part, counts, mate = batch.parts.rows[read, number], batch.parts.counts, read ^ batch.reads.mates - 1
    if counts[read]:
        at = _put(out, put_text(out, at, _NM), part.edits, 4)
        at = _put_differences(out, put_text(out, at, _MD), batch, read, number)
        at = _put(out, put_text(out, at, _AS), part.score, 4)
    if mate != read and counts[mate]:
        at = _put(out, _put_cigar(out, put_text(out, at, _MC), batch, mate, wide(0), True), 0, 1)
        at = _put(out, put_text(out, at, _MQ), wide(batch.results[mate].mapq), 4)
    if counts[read] > 1:
        at = _put_other_parts(out, put_text(out, at, _SA), batch, read, number)
    return _put(out, put_text(out, put_text(out, at, _RG), batch.group), 0, 1)


@inline
def _place_of(batch: _Batch, read: int, number: int) -> tuple[int, int, int]:
    """The header's contig, the start and the end. An unmapped read lies where its mate starts."""
    counts, mate = batch.parts.counts, read ^ batch.reads.mates - 1
    if not counts[read] and not counts[mate]:
        return wide(-1), wide(-1), wide(0)
    part = batch.parts.rows[read, number] if counts[read] else batch.parts.rows[mate, 0]
    shift = batch.contigs.shifts[part.contig]
    return (
        batch.contigs.numbers[part.contig],
        part.start + shift,
        (part.end if counts[read] else part.start + 1) + shift,
    )


@inline
def _flags(batch: _Batch, read: int, part: Row) -> int:
    counts, rows, mate = batch.parts.counts, batch.parts.rows, read ^ 1
    flags = REVERSED * part.is_reversed if counts[read] else UNMAPPED
    if batch.reads.mates == 2:
        flags |= PAIRED | (SECOND if read & 1 else FIRST)
        flags |= MATE_REVERSED * rows[mate, 0].is_reversed if counts[mate] else MATE_UNMAPPED
        flags |= (
            PROPER if counts[read] and counts[mate] and is_proper(rows[read, 0], rows[mate, 0], batch.longest) else 0
        )
    return flags


@routine
def _put_record(out: Array, at: int, batch: _Batch, read: int, number: int) -> int:
    part, is_mapped = batch.parts.rows[read, number], batch.parts.counts[read] > 0
    (contig, start, end), mate_contig, mate_start, template = _place_of(batch, read, number), -1, -1, 0
    flags = _flags(batch, read, part) | SUPPLEMENTARY * (number > 0)
    if batch.reads.mates == 2:
        mate_contig, mate_start, mate_end = _place_of(batch, read ^ 1, wide(0))
        if contig == mate_contig and not flags & (UNMAPPED | MATE_UNMAPPED):
            is_leftmost = (start, part.is_reversed, read) < (mate_start, wide(flags & MATE_REVERSED > 0), read ^ 1)
            template = (max(end, mate_end) - min(start, mate_start)) * (1 if is_leftmost else -1)
    named = _put_name(out, at + 36, batch.reads, read)
    listed = _put_cigar(out, named, batch, read, number, False) if is_mapped else named
    last = _put_tags(out, _put_bases(out, listed, batch.reads, read, wide(flags & REVERSED > 0)), batch, read, number)
    name_length, operations, mapq = named - at - 36, (listed - named) // 4, wide(batch.results[read].mapq) * is_mapped
    packed = _bin(start, end) << 16 | mapq << 8 | name_length, flags << 16 | operations
    for value in (
        last - at - 4,
        contig,
        start,
        packed[0],
        packed[1],
        _length(batch, read),
        mate_contig,
        mate_start,
        template,
    ):
        at = _put(out, at, value, 4)
    return last


@kernel
def bam_records(
    reference: Reference, contigs: Contigs, reads: Reads, parts: Parts, results: Array, longest: int, group: Array
) -> Array:
    """`results` gives each read's MAPQ, and `group` is the ID of their read group."""
    batch, size, at = _Batch(reference, contigs, reads, parts, results, longest, group), 0, 0
    for read in range(len(results)):
        size += max(parts.counts[read], 1) * (_RECORD_BYTES + len(group) + 2 * _length(batch, read))
        for part in parts.rows[read][: parts.counts[read]]:
            size += 2 * part.edits + 2 * (contigs.name_offsets[part.contig + 1] - contigs.name_offsets[part.contig])
    out = np.empty(size, np.uint8)
    for read in range(len(results)):
        for number in range(max(parts.counts[read], 1)):
            at = _put_record(out, at, batch, read, number)
    return out[:at]
