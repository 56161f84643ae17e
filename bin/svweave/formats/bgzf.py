"""BGZF's blocks stand alone, so they can be inflated on several threads."""

import io
from collections.abc import Iterator
from typing import Any, BinaryIO

from isal import igzip, isal_zlib

from svweave.parallel import ordered_map

START = b"\x1f\x8b\x08\x04"
END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_HEADER_BYTES, _GZIP_WINDOW = 18, 31
_READ_BYTES = 1 << 19


def is_block(start: bytes | memoryview) -> bool:
    return start[:4] == START and start[10:14] == b"\x06\x00BC" and len(start) >= _HEADER_BYTES


def _runs_of_blocks(raw: BinaryIO) -> Iterator[list[memoryview]]:
    """Up to the first thing that is no whole block; the file is left there."""
    while True:
        data, blocks = memoryview(raw.read(_READ_BYTES)), []
        while (
            is_block(data) and (size := int.from_bytes(data[16:18], "little") + 1) <= len(data) and size > _HEADER_BYTES
        ):
            blocks.append(data[:size])
            data = data[size:]
        raw.seek(-len(data), io.SEEK_CUR)
        if not blocks:
            return
        yield blocks


def _inflated(blocks: list[memoryview]) -> bytes:
    return b"".join([isal_zlib.decompress(block, _GZIP_WINDOW, 1 << 16) for block in blocks])


class Inflater(io.RawIOBase):
    """The plain bytes of a file that can seek. Whatever follows its blocks is read as any gzip is."""

    def __init__(self, raw: BinaryIO, threads: int) -> None:
        self._parts, self._rest = self._all(raw, threads), memoryview(b"")

    @staticmethod
    def _all(raw: BinaryIO, threads: int) -> Iterator[bytes]:
        raw.seek(0)
        yield from filter(None, ordered_map(_inflated, _runs_of_blocks(raw), threads))
        rest = igzip.IGzipFile(fileobj=raw)
        yield from iter(lambda: rest.read(_READ_BYTES), b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._parts, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count
