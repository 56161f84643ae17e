"""Letters at four bits each, which holds every IUPAC code. A, C, G and T are 0 to 3, and the high half comes first."""

from binascii import hexlify, unhexlify
from functools import cached_property
from pathlib import Path

import numpy as np

from svweave.arrays import Array
from svweave.dna import LETTERS, as_array
from svweave.formats.array_folder import GrowingArray
from svweave.formats.fasta import Genome

# So many N stand at both ends, so that kernels can read whole vectors in either direction.
PADDING = 64
_DIGITS = b"0123456789abcde"
_TO_DIGITS, _FROM_DIGITS = bytes.maketrans(LETTERS, _DIGITS), bytes.maketrans(_DIGITS, LETTERS)
_MARGIN = b"N" * PADDING
_PIECE = 1 << 24


def _packed(letters: bytes) -> Array:
    return as_array(unhexlify(letters.translate(_TO_DIGITS)))


def pack_letters(letters: Array) -> Array:
    return _packed(b"".join([_MARGIN, letters.data, _MARGIN, b"N" * (len(letters) % 2)]))


def unpack_letters(packed: Array | memoryview, start: int, end: int) -> bytes:
    digits = hexlify(packed[start + PADDING >> 1 : end + PADDING + 1 >> 1])  # type: ignore[arg-type]
    return digits[start & 1 : (start & 1) + end - start].translate(_FROM_DIGITS)


def all_letters(packed: Array, length: int) -> Array:
    letters = np.empty(length, np.uint8)
    for start in range(0, length, _PIECE):
        letters[start : start + _PIECE] = as_array(unpack_letters(packed, start, min(length, start + _PIECE)))
    return letters


class LetterWriter:
    def __init__(self, path: Path) -> None:
        self._packed, self._waiting = GrowingArray(path, np.uint8), _MARGIN

    def append(self, letters: Array) -> None:
        for start in range(0, len(letters), _PIECE):
            piece = self._waiting + letters[start : start + _PIECE].tobytes()
            even = len(piece) & ~1
            self._packed.append(_packed(piece[:even]))
            self._waiting = piece[even:]

    def close(self) -> None:
        self._packed.append(_packed(self._waiting + _MARGIN + b"N" * (len(self._waiting) % 2)))
        self._packed.close()


class PackedGenome(Genome):
    """Spells stretches without unpacking the whole, which only `letters` does."""

    packed: Array

    def __init__(self, names: list[str], packed: Array, offsets: Array, origins: list[int]) -> None:
        vars(self).update(names=names, packed=packed, offsets=offsets, origins=origins)

    @cached_property
    def letters(self) -> Array:
        return all_letters(self.packed, len(self))

    @cached_property
    def _view(self) -> tuple[memoryview, int]:
        return self.packed.data, len(self)

    def renamed(self, names: list[str]) -> Genome:
        return PackedGenome(names, self.packed, self.offsets, self.origins)

    def spell(self, start: int, end: int) -> bytes:
        view, length = self._view
        return unpack_letters(view, int(start), min(int(end), length)) if 0 <= start < min(end, length) else b""
