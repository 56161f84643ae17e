"""The succinct structures that a GBZ file is made of, by the serialization format of simple-sds."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import zstandard

from svweave.arrays import Array, offsets_of
from svweave.formats.streams import to_text
from svweave.jit import inline, kernel

_BLOCK = 1 << 22


class DamagedError(ValueError):
    """Says what is wrong."""


def require(is_so: object, cause: str) -> None:
    if not is_so:
        raise DamagedError(cause)


class Integers(NamedTuple):
    """Bit-packed."""

    length: int
    width: int
    words: Array


@inline
def _item(integers: Integers, number: int) -> int:
    word, shift = divmod(number * integers.width, 64)
    value = integers.words[word] >> shift & (-1 if shift == 0 else (1 << 64 - shift) - 1)
    if shift + integers.width > 64:
        value |= integers.words[word + 1] << 64 - shift
    return int(value if integers.width == 64 else value & (1 << integers.width) - 1)


@kernel
def _elias_fano(high: Array, low: Integers) -> Array:
    values, count = np.empty(low.length, np.int64), 0
    for bit in range(64 * len(high)):
        if high[bit >> 6] >> (bit & 63) & 1 and count < low.length:
            values[count] = _item(low, count) + (bit - count << low.width)
            count += 1
    return values[:count]


@kernel
def _spelled(items: Integers, alphabet: Array, starts: Array, offsets: Array) -> Array:
    letters = np.empty(offsets[-1], np.uint8)
    for number in range(len(starts)):
        for step in range(offsets[number + 1] - offsets[number]):
            letters[offsets[number] + step] = alphabet[_item(items, starts[number] + step) & 255]
    return letters


class Strings(NamedTuple):
    offsets: Array
    alphabet: Array  # 256 letters
    items: Integers

    def letters(self, numbers: Array) -> tuple[Array, Array]:
        """Of these strings, with their offsets."""
        offsets = offsets_of(self.offsets[numbers + 1] - self.offsets[numbers])
        return _spelled(self.items, self.alphabet, self.offsets[numbers], offsets), offsets

    def texts(self) -> list[str]:
        letters, offsets = self.letters(np.arange(len(self.offsets) - 1))
        return [to_text(letters[start:end].tobytes()) for start, end in pairwise(offsets.tolist())]


def _mapped(path: Path) -> Array:
    return np.asarray(np.memmap(path, np.uint8, "r"))


class Reader:
    """Large structures stay on disk, and what is under zstd goes to `scratch`."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self._bytes, self._scratch, self.position = _mapped(path), scratch, 0

    def elements(self, count: int) -> Array:
        start, end = self.position, self.position + 8 * count
        require(count >= 0 and end <= len(self._bytes), "it ends early")
        self.position = end
        return self._bytes[start:end].view(np.int64)

    def element(self) -> int:
        return int(self.elements(1)[0])

    def skip_optional(self) -> None:
        self.elements(self.element())

    def byte_vector(self) -> Array:
        require((length := self.element()) >= 0, "a vector has a negative length")
        return self.elements(-(-length // 8)).view(np.uint8)[:length]

    def inflated(self) -> tuple[Array, int]:
        """A byte vector under zstd, padded to whole elements; and its length."""
        path, packed = self._scratch / f"{self.position}", self.byte_vector()
        inflater, length = zstandard.ZstdDecompressor().decompressobj(), 0
        try:
            with path.open("wb") as out:
                for start in range(0, len(packed), _BLOCK):
                    length += out.write(inflater.decompress(packed[start : start + _BLOCK].tobytes()))
                out.write(bytes(8 - length % 8))
        except zstandard.ZstdError as error:
            raise DamagedError(str(error)) from error
        require(inflater.eof, "compressed data end early")
        return _mapped(path), length

    def _bits(self) -> tuple[int, Array]:
        length, words = self.element(), self.elements(self.element())
        require(len(words) == -(-length // 64), "a bit vector has another length than it says")
        return length, words

    def integers(self) -> Integers:
        length, width, (bits, words) = self.element(), self.element(), self._bits()
        require(1 <= width <= 64 and length >= 0 and bits == length * width, "a vector of integers is malformed")
        return Integers(length, width, words)

    def sorted_integers(self) -> Array:
        """A sparse bit vector."""
        self.element()
        ones, (_, high) = self.element(), self._bits()
        for _ in range(3):
            self.skip_optional()
        values = _elias_fano(high, self.integers())
        require(len(values) == ones and (np.diff(values, prepend=0) >= 0).all(), "a sparse vector is malformed")
        return values

    def offsets(self, starts: Array, length: int) -> Array:
        require(not len(starts) or starts[-1] <= length, "an index points past its data")
        return np.append(starts, length)

    def strings(self) -> Strings:
        starts, alphabet, items = self.sorted_integers(), self.byte_vector()[:256], self.integers()
        return Strings(self.offsets(starts, items.length), np.pad(alphabet, (0, 256 - len(alphabet))), items)

    def compressed_strings(self) -> Strings:
        starts, stated, (letters, length) = self.sorted_integers(), self.element(), self.inflated()
        require(stated == length, "the sequences have another length than they say")
        items = Integers(length, 8, letters.view(np.int64))
        return Strings(self.offsets(starts, length), np.arange(256, dtype=np.uint8), items)

    def dictionary(self) -> list[str]:
        names = self.strings().texts()
        self.integers()
        return names
