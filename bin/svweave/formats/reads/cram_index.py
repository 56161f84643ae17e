"""Find a CRAM's records by place, once its index has been shown to list every container."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from svweave.arrays import groups_of

# A contig's number, and a start and end on it
Tile = tuple[int, int, int | None]
# The magic number, the version and the file's ID
_DEFINITION_BYTES = 26
# A container's header takes less than this beside its slices' offsets, and so does the end mark; a container, more.
_HEADER_BYTES, _BYTES_PER_SLICE = 80, 5


def _tiles_the_file(path: Path, index: Path) -> bool:
    """gzip's checksum guards the index's lines. Those of a cut one, or another file's, leave a gap or overlap."""
    slices: dict[int, set[tuple[int, int]]] = {}
    with gzip.open(index) as lines:
        for line in lines:
            container, start, size = map(int, line.split()[3:])
            slices.setdefault(container, set()).add((start, size))
    with path.open("rb") as file:

        def length_at(container: int) -> int:
            """Without the container's header, which starts with this."""
            file.seek(container)
            return int.from_bytes(file.read(4), "little")

        reached, slack = _DEFINITION_BYTES + length_at(_DEFINITION_BYTES), _HEADER_BYTES
        for container, own in sorted(slices.items()):
            if not 0 < container - reached <= slack or length_at(container) != sum(max(own)):
                return False
            reached, slack = container + sum(max(own)), _HEADER_BYTES + _BYTES_PER_SLICE * len(own)
    return 0 < path.stat().st_size - reached <= slack + _HEADER_BYTES


class CramIndex:
    """htslib loads the index, from beside `path`."""

    def __init__(self, path: Path, lengths: list[int]) -> None:
        self._path, self._lengths = path, lengths

    @classmethod
    def checked(cls, path: Path, index: Path, file: Any) -> "CramIndex | None":
        """None for an index that is damaged or another file's. A sound one is linked to `path`, which is our own."""
        try:
            if not _tiles_the_file(path, index):
                return None
        except (OSError, ValueError, EOFError, zlib.error):
            return None
        Path(f"{path}.crai").symlink_to(index.absolute())
        return cls(path, list(file.lengths))

    def starting_in(self, file: Any, contig: int, start: int, end: int | None) -> Iterator[Any]:
        return (record for record in file.fetch(tid=contig, start=start, stop=end) if record.reference_start >= start)

    def shards(self, size: int) -> list[list[Tile]]:
        """Each of about so many bytes. They tile the file; the last has the reads without a place."""
        step = max(1, sum(self._lengths) * size // self._path.stat().st_size)
        # A read may lie past its contig's end.
        tiles = [
            (contig, start, start + step if start + step < length else None)
            for contig, length in enumerate(self._lengths)
            for start in range(0, length, step)
        ]
        groups = groups_of(np.array([(end or self._lengths[contig]) - start for contig, start, end in tiles]), step)
        return [*(tiles[own.start : own.stop] for own in groups), []]

    def in_shard(self, file: Any, shard: list[Tile]) -> Iterator[Any]:
        return (record for tile in shard for record in self.starting_in(file, *tile)) if shard else file.fetch("*")
