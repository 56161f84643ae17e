"""Whether an index is that of a BAM or CRAM. Another file's would lose reads, and times do not survive a copy."""

import gzip
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from svweave.formats import bgzf
from svweave.formats.locations import index_places

# A container's header and the end mark after it take less than this, and another container more.
_CRAM_END_BYTES = 200


def _bam_ends_as_indexed(path: Path, file: Any) -> bool:
    """After the last indexed read come those without a place, or nothing."""
    if (first := next(file.fetch("*"), None)) is not None:
        return bool(first.reference_id < 0)
    return bool(0 <= path.stat().st_size - (file.tell() >> 16) <= len(bgzf.END))


def _cram_ends_as_indexed(path: Path) -> bool:
    """The last indexed slice ends its container, which starts with its length and is the file's last."""
    index = next(place for place in index_places(str(path)) if place.endswith(".crai") and Path(place).is_file())
    with gzip.open(index) as lines, path.open("rb") as file:
        start, slice_start, slice_size = max(tuple(map(int, line.split()[3:])) for line in lines)
        file.seek(start)
        length = int.from_bytes(file.read(4), "little")
    return length == slice_start + slice_size and 0 < path.stat().st_size - start - length < _CRAM_END_BYTES


def index_fits(path: Path, kind: str, reopen: Callable[[], Any]) -> bool:
    """`reopen` gives a handle to spare, with its index loaded."""
    try:
        return _bam_ends_as_indexed(path, reopen()) if kind == "BAM" else _cram_ends_as_indexed(path)
    except (OSError, ValueError, EOFError, StopIteration, zlib.error):
        return False
