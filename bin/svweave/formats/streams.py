"""Open input by its content: plain or gzip, from a file or a pipe."""

import codecs
import io
import logging
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from isal import igzip, isal_zlib

from svweave.errors import InputError
from svweave.formats import bgzf

log = logging.getLogger(__name__)
_OTHER_ARCHIVES = {b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd", b"PK\x03\x04": "zip or Excel"}
_DAMAGE: Any = igzip.BadGzipFile, isal_zlib.error, zlib.error
# A header line, or the first six columns of a record
_SAM_START = re.compile(
    rb"@(?:(?:HD|SQ|RG|PG)\t[A-Za-z]\w:|CO\t)|[^@\t\n]+\t\d+\t\S+\t\d+\t\d+\t(?:\*\t|\d+[MIDNSHP=X])"
)
_SNIFFED_BYTES = 512
_COPIED_BYTES = 1 << 20
# Holds bgzip's end mark and any padding after it
_TAIL_BYTES = 1 << 16
_SAMPLED_BYTES = 1 << 25


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading `path` into a message."""
    try:
        yield
    except EOFError as error:
        raise InputError(path, "the compressed data end early; the file is truncated") from error
    except _DAMAGE as error:
        raise InputError(path, f"the compressed data are damaged ({error})") from error
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror or error}") from error


def require_file(path: Path) -> None:
    """Fail before heavy work. Does not open the file, which may be a pipe."""
    with reading(path):
        path.stat()
    if path.is_dir():
        raise InputError(path, "is a folder, not a file")


def require_distinct(paths: Iterable[Path], consequence: str) -> None:
    seen = set()
    for path in paths:
        require_file(path)
        identity = (path.stat().st_dev, path.stat().st_ino)
        if identity in seen:
            raise InputError(path, f"is given twice; {consequence}")
        seen.add(identity)


class _BgzfPipe(io.RawIOBase):
    """Remembers its last bytes, since a pipe's end cannot be looked at beforehand."""

    def __init__(self, pipe: Any, on_missing_mark: Callable[[], None]) -> None:
        self._pipe, self._on_missing_mark, self._tail = pipe, on_missing_mark, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._pipe.readinto(buffer)
        self._tail = (self._tail + bytes(buffer[max(count - _TAIL_BYTES, 0) : count]))[-_TAIL_BYTES:]
        if not count and not bgzf.ends_with_mark(self._tail):
            self._tail = bgzf.END
            self._on_missing_mark()
        return count


class Source:
    """The decompressed bytes of a file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._needs_end_mark = False  # a short pipe can end before its content is known
        with reading(path), ExitStack() as opened:
            self._raw = opened.enter_context(path.open("rb"))
            start = self._raw.peek(18)
            for magic, name in _OTHER_ARCHIVES.items():
                if start.startswith(magic):
                    raise InputError(path, f"is a {name} file; give plain text or gzip")
            is_bgzf = bgzf.is_block(start)
            is_piped = not self._raw.seekable()
            self._lacks_end_mark = is_bgzf and not is_piped and not bgzf.ends_with_mark(self._last_bytes())
            packed: Any = _BgzfPipe(self._raw, self._note_missing_mark) if is_bgzf and is_piped else self._raw
            self.is_compressed = start.startswith(b"\x1f\x8b")
            self.stream: Any = igzip.IGzipFile(fileobj=packed) if self.is_compressed else self._raw
            self._needs_end_mark = is_bgzf and (self.peek(1) != b"@" or self.alignment_format() == "SAM")
            if self._lacks_end_mark:
                self._note_missing_mark()
            opened.pop_all()

    def inflate_on(self, threads: int) -> None:
        """Where the file allows it. Call before reading; `peek` does not work afterwards."""
        if self.is_compressed and self._raw.seekable() and threads > 1:
            self.stream = bgzf.inflated(self._raw, threads)

    def _last_bytes(self) -> bytes:
        self._raw.seek(max(0, self._raw.seek(0, io.SEEK_END) - _TAIL_BYTES))
        tail = self._raw.read()
        self._raw.seek(0)
        return tail

    def _note_missing_mark(self) -> None:
        """bgzip cut between two blocks is valid gzip: only the missing end mark gives it away.

        Some sequencers never write the mark, so FASTQ has to do with the checks of its last block and record.
        """
        self._lacks_end_mark = True
        if self._needs_end_mark:
            raise InputError(self.path, "bgzip's end mark is missing; the file is truncated")

    def warn_of_missing_mark(self) -> None:
        """Call when every record has turned out whole."""
        if self._lacks_end_mark:
            log.warning(
                "%s: bgzip's end mark is missing; its records are whole, but more may have been cut off", self.path
            )

    def alignment_format(self) -> str:
        """BAM, CRAM, SAM, or the empty string."""
        start = self.peek(_SNIFFED_BYTES).removeprefix(codecs.BOM_UTF8)
        return "SAM" if _SAM_START.match(start) else {b"BAM\x01": "BAM", b"CRAM": "CRAM"}.get(start[:4], "")

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *_: object) -> None:
        self._raw.close()

    def peek(self, count: int) -> bytes:
        with reading(self.path):
            return self.stream.peek(count)[:count]

    def read(self, count: int = -1) -> bytes:
        with reading(self.path):
            return self.stream.read(count)

    def read_into(self, buffer: memoryview) -> int:
        with reading(self.path):
            # The gzip reader's own buffer fills ours directly; the file object would go through a copy.
            return getattr(self.stream, "_buffer", self.stream).readinto(buffer)

    def copy_to(self, out: Any) -> None:
        while block := self.read(_COPIED_BYTES):
            out.write(block)
        out.flush()

    def position(self) -> int:
        """Compressed bytes read so far; zero for a pipe."""
        if self._raw.closed:
            return self.path.stat().st_size
        return self._raw.tell() if self._raw.seekable() else 0

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines that are not blank, without their endings. Bytes that are not UTF-8 survive."""
        is_utf16 = self.peek(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        text = io.TextIOWrapper(self.stream, "utf-16" if is_utf16 else "utf-8-sig", "surrogateescape")
        with reading(self.path):
            try:
                for number, line in enumerate(text, 1):
                    if not line.isspace():
                        yield number, line.rstrip("\n")
            except UnicodeError as error:
                raise InputError(self.path, "starts as UTF-16 text but is not") from error


def guess_size(path: Path) -> tuple[int, int]:
    """The file's decompressed bytes and lines, from its start. Zero for a pipe, which can be read only once."""
    if not path.is_file():
        return 0, 0
    with Source(path) as source:
        start = source.read(_SAMPLED_BYTES)
        scale = path.stat().st_size / max(source.position(), 1) if len(start) == _SAMPLED_BYTES else 1
    return int(scale * len(start)), int(scale * start.count(b"\n"))


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    with Source(path) as source:
        yield from source.lines()


def has_control_character(text: str) -> bool:
    """Such as a tab or a line break, which would tear a table or a VCF apart."""
    return any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text)


def to_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def to_text(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def open_output(path: Path) -> BinaryIO:
    """Compresses if the name ends in .gz, with no time stamp so that equal content gives equal files."""
    stream: Any = igzip.IGzipFile(path, "wb", compresslevel=1, mtime=0) if path.suffix == ".gz" else path.open("wb")
    return stream
