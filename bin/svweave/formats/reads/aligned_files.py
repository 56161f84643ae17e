"""Open SAM, BAM and CRAM, from a file or a pipe, and see that they are whole."""

import codecs
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from svweave.errors import InputError
from svweave.formats.fasta import Genome
from svweave.formats.reads.aligned_reference import AlignedReference
from svweave.formats.reads.bam import AlignedReads, decoding
from svweave.formats.reads.sam_header import ReadGroups, header_rows
from svweave.formats.streams import Source, reading, to_bytes

# The empty container that ends a CRAM, by major version. Before 2.1 there was none.
_CRAM_ENDS = {
    2: bytes.fromhex("0b000000ffffffff0fe0454f460000000001000001000606010001000100"),
    3: bytes.fromhex("0f000000ffffffff0fe0454f4600000000010005bdd94f0001000606010001000100ee63014b"),
}
# Writers differ in this byte's four high bits, which its integer encoding does not use.
_LOOSE_BYTE = 8
# Every column, and of the tags only RG
_CRAM_OPTIONS = [b"required_fields=0x17ff", b"decode_md=0"]


def _require_whole_cram(source: Source) -> None:
    """Cut between two containers, a CRAM is valid but for its missing end."""
    if not source.path.is_file():
        raise InputError(source.path, "is CRAM, which cannot come from a pipe; give the file, or pipe BAM")
    version = tuple(source.peek(6)[4:])
    if len(version) == 2 and (version < (2, 1) or version[0] not in _CRAM_ENDS):
        return
    end = _CRAM_ENDS[version[0] if len(version) == 2 else 3]
    with reading(source.path), source.path.open("rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - len(end)))
        tail = bytes(byte & 0xF if place == _LOOSE_BYTE else byte for place, byte in enumerate(stream.read()))
    if tail != end:
        raise InputError(source.path, "the CRAM's closing container is missing; the file is truncated")


@contextmanager
def _relayed(source: Source) -> Iterator[Any]:
    """A pipe with the source's bytes from their start, since htslib cannot take over one that was looked into."""
    (outlet, inlet), failures = os.pipe(), list[InputError]()

    def relay() -> None:
        with suppress(BrokenPipeError), os.fdopen(inlet, "wb") as pipe:
            try:
                if source.alignment_format() == "SAM":
                    # htslib takes a blank line or a byte-order mark for damage.
                    pipe.writelines(to_bytes(f"{line.rstrip()}\n") for _, line in source.lines())
                else:
                    source.copy_to(pipe)
            except InputError as error:
                failures.append(error)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        with os.fdopen(outlet, "rb") as pipe:
            yield pipe
    except InputError:
        if not failures:
            raise
    finally:
        thread.join()
    if failures:
        raise failures[0]


@contextmanager
def _opened(target: Any, **options: Any) -> Iterator[Any]:
    import pysam

    pysam.set_verbosity(0)
    pysam.set_encoding_error_handler("surrogateescape")
    file = pysam.AlignmentFile(target, check_sq=False, **options)
    try:
        yield file
    finally:
        # Closing fails after a failed read, which has been reported.
        with suppress(OSError):
            file.close()


@contextmanager
def open_aligned(source: Source, reference: Path | Genome, sample: str | None = None) -> Iterator[AlignedReads]:
    """`reference` decodes a CRAM. `sample` matters only where the read groups name several."""
    path, kind = source.path, source.alignment_format()
    if not kind:
        raise InputError(path, "is neither BAM nor CRAM")
    if kind == "CRAM":
        _require_whole_cram(source)
    if kind == "SAM" and not source.peek(4).removeprefix(codecs.BOM_UTF8).startswith(b"@"):
        raise InputError(path, "is SAM without its header; write it with samtools view -h, or give BAM")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="svweave-")))
        if kind == "CRAM":
            # Without these, htslib may ask a server for any contig that the reference lacks.
            os.environ["REF_PATH"] = os.environ["REF_CACHE"] = f"{folder}/%s"
        (link := folder / "reads").symlink_to(path.absolute())
        target = str(link) if path.is_file() and kind != "SAM" else stack.enter_context(_relayed(source))
        with decoding(path, kind):
            file = stack.enter_context(_opened(target))
            header, contigs = str(file.header), dict(zip(file.references, file.lengths, strict=True))
        groups = ReadGroups(path, header, sample)
        digests = {row["SN"]: row["M5"] for row in header_rows(header, "SQ") if "SN" in row and "M5" in row}
        bases = AlignedReference(reference, folder, contigs, digests)
        options = {}
        if kind == "CRAM":
            options = {"reference_filename": bases.path if contigs else None, "format_options": _CRAM_OPTIONS}
            with decoding(path, kind):
                file = stack.enter_context(_opened(target, **options))
        yield AlignedReads(
            path, kind, file, groups, bases, link, lambda: stack.enter_context(_opened(target, **options))
        )
