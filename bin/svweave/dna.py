"""Bases as letters and as codes."""

import numpy as np

from svweave.arrays import Array

LETTERS = b"ACGTNRYSWKMBDHV"
_COMPLEMENTS = bytes.maketrans(LETTERS, b"TGCANYRSWMKVHDB")
COMPLEMENT_LETTER = np.frombuffer(_COMPLEMENTS, np.uint8)

# A, C, G and T are 0 to 3. Unknown bases get one code in reads and another in graphs, so they never match.
READ_UNKNOWN = 4
GRAPH_UNKNOWN = 5
COMPLEMENT_CODE = np.array([3, 2, 1, 0, READ_UNKNOWN, GRAPH_UNKNOWN], np.uint8)
_GRAPH_CODES = bytes(b"ACGT".index(letter) if letter in b"ACGT" else GRAPH_UNKNOWN for letter in range(256))
_CODE_LETTERS = b"ACGT".ljust(256, b"N")


def reverse_complement(sequence: bytes) -> bytes:
    return sequence.translate(_COMPLEMENTS)[::-1]


def as_array(sequence: bytes) -> Array:
    return np.frombuffer(bytearray(sequence), np.uint8)


def encode(letters: Array | bytes) -> Array:
    return np.frombuffer(
        bytearray(letters.data if isinstance(letters, np.ndarray) else letters).translate(_GRAPH_CODES), np.uint8
    )


def decode(codes: Array) -> bytes:
    return codes.tobytes().translate(_CODE_LETTERS)


def first_non_base(sequence: bytes) -> str:
    """The first character that is no upper-case IUPAC code, or the empty string."""
    return sequence.translate(None, LETTERS)[:1].decode("latin-1")
