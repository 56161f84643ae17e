"""The header lines that say where a VCF came from."""

import hashlib
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from svweave import __version__
from svweave.formats.escaping import percent_encode

if TYPE_CHECKING:
    from svweave.formats.fasta import Genome

COMMAND_LINE, GRAPH_LINE, REFERENCE_LINE = "##svweave_command=", "##svweave_graph=", "##svweave_reference_md5="
_UNPRINTABLE = re.compile("[%\0-\x1f\x7f-\x9f\u2028\u2029\udc80-\udcff]")
_HASHED_BASES = 1 << 22
_command = ContextVar("command", default="svweave.api")


@contextmanager
def recording(words: Sequence[str]) -> Iterator[None]:
    """VCFs that are written meanwhile name this command."""
    token = _command.set(percent_encode(_UNPRINTABLE, shlex.join(words)))
    try:
        yield
    finally:
        _command.reset(token)


def command_line() -> str:
    return _command.get()


def origin_lines() -> list[str]:
    return [f"##source=svweave {__version__}", COMMAND_LINE + command_line()]


def reference_line(reference: "Genome") -> str:
    """The MD5 of all contigs' bases in upper case, so that it does not depend on how a file holds them."""
    digest = hashlib.md5(usedforsecurity=False)
    for start in range(0, len(reference), _HASHED_BASES):
        digest.update(reference.spell(start, min(start + _HASHED_BASES, len(reference))))
    return REFERENCE_LINE + digest.hexdigest()


def checksum_lines(header: Iterable[str]) -> list[str]:
    """Those that a VCF made from others takes over."""
    return sorted(line for line in header if line.startswith((GRAPH_LINE, REFERENCE_LINE)))
