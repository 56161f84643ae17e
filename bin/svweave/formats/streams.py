"""Open input by its content: plain or gzip, from a file or a pipe."""

import codecs
import io
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from isal import igzip, isal_zlib

from svweave.errors import InputError

_OTHER_ARCHIVES = {b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd", b"PK\x03\x04": "zip or Excel"}
_DAMAGE: Any = igzip.BadGzipFile, isal_zlib.error, zlib.error
_BGZF_START = b"\x1f\x8b\x08\x04"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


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


class Source:
    """The decompressed bytes of a file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path), ExitStack() as opened:
            self._raw = opened.enter_context(path.open("rb"))
            start = self._raw.peek(18)
            for magic, name in _OTHER_ARCHIVES.items():
                if start.startswith(magic):
                    raise InputError(path, f"is a {name} file; give plain text or gzip")
            if start.startswith(_BGZF_START) and start[12:14] == b"BC" and self._raw.seekable():
                self._require_last_block()
            self.stream: Any = igzip.IGzipFile(fileobj=self._raw) if start.startswith(b"\x1f\x8b") else self._raw
            opened.pop_all()

    def _require_last_block(self) -> None:
        # bgzip cut between two blocks is valid gzip: only the missing end mark gives it away.
        self._raw.seek(max(0, self._raw.seek(0, io.SEEK_END) - len(_BGZF_END)))
        if self._raw.read() != _BGZF_END:
            raise InputError(self.path, "bgzip's end mark is missing; the file is truncated")
        self._raw.seek(0)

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

    def position(self) -> int:
        """Compressed bytes read so far; zero for a pipe."""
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
