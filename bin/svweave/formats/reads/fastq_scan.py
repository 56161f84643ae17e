"""Kernels that find and check FASTQ records, so that no read becomes a Python object."""

import numpy as np

from svweave.arrays import Array
from svweave.dna import LETTERS, READ_UNKNOWN
from svweave.jit import inline, kernel, wide
from svweave.jit.machine import EACH_BYTE, STRIDE, eight_bytes, lowest_bit, matching_bytes, set_eight_bytes

NO_NEGATIVE_INDICES = True
# Three times the longest Illumina read. The mapper's scratch space is sized by it.
MAX_READ_LENGTH = 1000
RECORD = np.dtype(
    [("name", "i8"), ("name_end", "i8"), ("bases", "i8"), ("length", "i8"), ("qualities", "i8"), ("line", "i8")]
)
FINE, NO_HEADER, NO_SEPARATOR, QUALITY_LENGTH, TOO_LONG = range(5)
NEWLINE, RETURN, SPACE, AT, PLUS, SLASH, DOT, ZERO, ONE, TWO = b"\n\r @+/.012"
A, C, G, T = b"ACGT"
NOT_A_BASE = 255
_CODES = np.full(256, NOT_A_BASE, np.uint8)
_CODES[list(LETTERS + LETTERS.lower() + b".")] = READ_UNKNOWN
_CODES[list(b"ACGTUacgtu")] = [0, 1, 2, 3, 3] * 2


@inline
def _line_end(text: Array, start: int) -> int:
    """The next newline, or the text's length."""
    while start + STRIDE <= len(text):
        mask = matching_bytes(text, start, NEWLINE)
        if mask:
            return start + lowest_bit(mask)
        start += STRIDE
    while start < len(text) and text[start] != NEWLINE:
        start += 1
    return min(start, len(text))


@inline
def _line_length(text: Array, start: int, end: int) -> int:
    while end > start and text[end - 1] <= SPACE:
        end -= 1
    return end - start


@kernel
def scan_records(text: Array, line: int, records: Array) -> tuple[int, int, int, int]:
    """Fill `records` with whole records. Returns their count, the bytes used, the next line's number and a fault."""
    count = start = 0
    while count < len(records):
        header_end = _line_end(text, start)
        if header_end == len(text):
            break
        if _line_length(text, start, header_end) == 0:
            start, line = header_end + 1, line + 1
            continue
        if text[start] != AT:
            return count, start, line, NO_HEADER
        bases_end = _line_end(text, header_end + 1)
        length = _line_length(text, header_end + 1, bases_end)
        if length > MAX_READ_LENGTH:
            return count, start, line + 1, TOO_LONG
        separator_end = _line_end(text, bases_end + 1)
        quality_end = _line_end(text, separator_end + 1)
        if quality_end == len(text):
            break
        if text[bases_end + 1] != PLUS and quality_end > separator_end + 1:
            return count, start, line + 2, NO_SEPARATOR
        if _line_length(text, separator_end + 1, quality_end) != length or text[bases_end + 1] != PLUS:
            return count, start, line + 3, QUALITY_LENGTH
        name_end = start + 1
        while text[name_end] > SPACE:
            name_end += 1
        record = records[count]
        record.name, record.name_end, record.line = start + 1, name_end, line
        record.bases, record.length, record.qualities = header_end + 1, length, separator_end + 1
        count, start, line = count + 1, quality_end + 1, line + 4
    return count, start, line, FINE


@kernel
def first_stranger(first_text: Array, first: Array, second_text: Array, second: Array) -> int:
    """The first pair whose names differ in more than /1 and /2, with or without a UMI behind, or a closing .1 and .2.

    -1 if there is none.
    """
    for pair in range(len(first)):
        one = first_text[first[pair].name : first[pair].name_end]
        other = second_text[second[pair].name : second[pair].name_end]
        length = len(one)
        if length != len(other):
            return pair
        for index in range(length):
            if one[index] != other[index]:
                if index < 2 or one[index] != ONE or other[index] != TWO:
                    return pair
                is_last = index == length - 1
                if not (one[index - 1] == DOT and is_last) and not (
                    one[index - 1] == SLASH and (is_last or not ZERO <= one[index + 1] <= ZERO + 9)
                ):
                    return pair
    return -1


@inline
def _encode_plain(letters: Array, read: Array) -> bool:
    """Eight letters at a time, by their bits. Fails unless all are A, C, G or T."""
    wrong = wide(len(read) < 8)
    for step in range(0, len(read) * (1 - wrong), 8):
        start = min(step, len(read) - 8)
        eight = eight_bytes(letters, start)
        codes = (eight >> 1 ^ eight >> 2) & 3 * EACH_BYTE
        low, high = codes & EACH_BYTE, codes >> 1 & EACH_BYTE
        wrong |= eight ^ A * EACH_BYTE + (C - A) * low + (G - A) * high + (T - G - C + A) * (low & high)
        set_eight_bytes(read, start, codes)
    return not wrong


@kernel
def copy_reads(text: Array, records: Array, codes: Array, starts: Array) -> int:
    """Encode each record's bases at its start in `codes`. Returns the first record with a stray character, or -1."""
    for number in range(len(records)):
        record = records[number]
        letters = text[record.bases : record.bases + record.length]
        read = codes[starts[number] : starts[number] + record.length]
        if _encode_plain(letters, read):
            continue
        seen = 0
        for index in range(len(read)):
            read[index] = _CODES[letters[index]]
            seen |= read[index]
        if seen == NOT_A_BASE:
            return number
    return -1


@kernel
def copy_names(text: Array, records: Array, names: Array, starts: Array) -> None:
    for number in range(len(records)):
        record = records[number]
        start, first = starts[number], record.name
        for index in range(record.name_end - first):
            names[start + index] = text[first + index]
