"""Lines of text that are compressed as they come, and can still be read one at a time."""

import zlib
from functools import lru_cache

from isal import isal_zlib

from svweave.arrays import Array, pack_bytes
from svweave.formats.streams import to_bytes, to_text

# Part of the graph's format. Enough for the lines' shared words to compress, few enough to unpack for one of them.
BLOCK_LINES = 128


class LinePacker:
    def __init__(self) -> None:
        self._blocks: list[bytes] = []
        self._lines: list[str] = []

    def add(self, line: str) -> None:
        self._lines.append(line)
        if len(self._lines) == BLOCK_LINES:
            self._close_block()

    def _close_block(self) -> None:
        # ISA-L's bytes differ now and then from one process to the next, and so would the graph's checksum.
        self._blocks.append(zlib.compress(to_bytes("\n".join(self._lines)), 1))
        self._lines = []

    def finish(self) -> tuple[Array, Array]:
        """The blocks' bytes, and where each starts."""
        if self._lines:
            self._close_block()
        return pack_bytes(self._blocks)


@lru_cache(maxsize=8)
def _unpack(block: bytes) -> list[str]:
    return to_text(isal_zlib.decompress(block)).split("\n")


def packed_line(blocks: Array, block_start: Array, number: int) -> str:
    block, line = divmod(number, BLOCK_LINES)
    return _unpack(blocks[block_start[block] : block_start[block + 1]].tobytes())[line]
