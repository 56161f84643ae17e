"""Where a file is: a local path, or a URL that only Nextflow opens."""

import posixpath
import re
from pathlib import Path

_URL = re.compile(r"[a-z][a-z0-9+]+://[^/]*")
# htslib's order. An index may also replace the file's own suffix.
_INDEX_SUFFIXES = {".bam": (".csi", ".bai"), ".cram": (".crai",)}


def is_url(text: str) -> bool:
    return bool(_URL.match(text))


def locate(text: str, folder: str = ".") -> str:
    """An absolute path or a URL. `folder`, which may be either, is where a relative path starts."""
    if is_url(text):
        return text
    path = Path(text).expanduser() if text.startswith("~/") else Path(text)
    if (server := _URL.match(folder)) and not path.is_absolute():
        return server[0] + posixpath.normpath(posixpath.join(folder[server.end() :] or "/", text))
    return str((Path(folder) / path).absolute())


def is_same_file(one: str, other: str) -> bool:
    return one == other if is_url(one) or is_url(other) else Path(one).resolve() == Path(other).resolve()


def index_places(alignments: str) -> list[str]:
    """Where the index of a BAM or CRAM may be. One of the other format with the same stem is another file's."""
    stem, suffix = posixpath.splitext(alignments)
    if suffix.lower() not in _INDEX_SUFFIXES:
        return [alignments + ending for endings in _INDEX_SUFFIXES.values() for ending in endings]
    return [start + ending for start in (alignments, stem) for ending in _INDEX_SUFFIXES[suffix.lower()]]
