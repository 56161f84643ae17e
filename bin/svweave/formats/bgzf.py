"""BGZF's blocks stand alone, so they can be inflated and deflated on several threads."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, BinaryIO

from isal import igzip, isal_zlib

from svweave.parallel import ahead, ordered_map

START = b"\x1f\x8b\x08\x04"
END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
HEADER_BYTES, GZIP_WINDOW = 18, 31
_READ_BYTES, _PLAIN_BYTES = 1 << 19, 0xFF00
DAMAGE: Any = isal_zlib.error


def is_block(start: bytes | memoryview) -> bool:
    return start[:4] == START and start[10:14] == b"\x06\x00BC" and len(start) >= HEADER_BYTES


def block_size(start: bytes | memoryview) -> int:
    return int.from_bytes(start[16:18], "little") + 1


def ends_with_mark(tail: bytes) -> bool:
    """Tape and block copies pad a file with zeros."""
    return END in tail and tail.rstrip(b"\0").endswith(END.rstrip(b"\0"))


def deflated_blocks(plain: bytes | memoryview) -> list[bytes]:
    blocks = []
    for start in range(0, len(plain), _PLAIN_BYTES):
        part = plain[start : start + _PLAIN_BYTES]
        packed = isal_zlib.compress(part, 1, -15)
        if len(packed) > len(part):
            packed = zlib.compress(part, 0, -15)
        size, check = (
            struct.pack("<H", HEADER_BYTES + len(packed) + 7),
            struct.pack("<2I", isal_zlib.crc32(part), len(part)),
        )
        blocks.append(b"".join([END[:16], size, packed, check]))
    return blocks


def _runs_of_blocks(raw: BinaryIO) -> Iterator[list[memoryview]]:
    """Up to the first thing that is no whole block; the file is left there."""
    while True:
        data, blocks = memoryview(raw.read(_READ_BYTES)), []
        while is_block(data) and (size := block_size(data)) <= len(data) and size > HEADER_BYTES:
            blocks.append(data[:size])
            data = data[size:]
        raw.seek(-len(data), io.SEEK_CUR)
        if not blocks:
            return
        yield blocks


def _inflated(blocks: list[memoryview]) -> tuple[bytes | None, int]:
    """The plain bytes, or None if a block is not one whole gzip member; and the packed length."""
    parts, length = [], sum(map(len, blocks))
    for block in blocks:
        member = isal_zlib.decompressobj(GZIP_WINDOW)
        with suppress(DAMAGE):
            parts.append(member.decompress(block))
        if not member.eof or member.unused_data:
            return None, length
    return b"".join(parts), length


class _Joined(io.RawIOBase):
    def __init__(self, parts: Iterator[bytes]) -> None:
        self._parts, self._rest = parts, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._parts, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def _read_ahead(stream: Any) -> Iterator[bytes]:
    return ahead(iter(lambda: stream.read(_READ_BYTES), b""))


def inflated(raw: BinaryIO, threads: int) -> io.RawIOBase:
    """The plain bytes of any gzip file that can seek. What is not in blocks gets a thread that does nothing else."""

    def parts() -> Iterator[bytes]:
        done = raw.seek(0)
        for plain, length in ordered_map(_inflated, _runs_of_blocks(raw), threads):
            if plain is None:
                break
            done += length
            yield from filter(None, [plain])
        # The reader that one thread uses judges the rest. After an empty member, it passes over padding of zeros.
        raw.seek(done)
        yield from _read_ahead(igzip.IGzipFile(fileobj=_Joined(chain([END], _read_ahead(raw)))))

    return _Joined(parts())
