"""Write BAM from compressed blocks, and make SAM, CRAM or a sorted file of that with samtools.

Each block has its batch's number where gzip keeps a time. So the files of a sample's chunks can be joined in the order
of its reads, and sort to the same file however many they are.
"""

import hashlib
import heapq
import os
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO

from isal import igzip

from svweave import __version__
from svweave.errors import InputError, SvweaveError, UsageError
from svweave.formats import bgzf
from svweave.formats.escaping import header_name
from svweave.formats.fasta import Genome
from svweave.formats.streams import require_file, to_bytes, to_text

ENDINGS = (".sam", ".bam", ".cram")
MAX_CONTIG = (1 << 31) - 1
_TIME = slice(4, 8)
_BATCH_BITS = 20
_SORT_MEMORY = "400M"


def check_alignment_name(path: Path, endings: Sequence[str] = ENDINGS) -> None:
    if path.suffix.lower() not in endings:
        raise UsageError(f"{path}: the name must end in {' or '.join(endings)}")


def group_id(sample: str, lane: int) -> str:
    return f"{sample}.{lane + 1}"


def _header(lines: Sequence[str], genome: Genome) -> bytes:
    text = to_bytes("".join(f"{line}\n" for line in lines))
    parts = [b"BAM\1", struct.pack("<i", len(text)), text, struct.pack("<i", len(genome.extents))]
    for name, length in genome.extents.items():
        own = to_bytes(header_name(name)) + b"\0"
        parts += [struct.pack("<i", len(own)), own, struct.pack("<i", length)]
    return b"".join(bgzf.deflated_blocks(b"".join(parts)))


def _contig_lines(genome: Genome) -> list[str]:
    if long := [name for name, length in genome.extents.items() if length > MAX_CONTIG]:
        raise UsageError(f"{long[0]} has over {MAX_CONTIG:,} bases, which BAM cannot hold; cut it in the reference")
    return [f"@SQ\tSN:{header_name(name)}\tLN:{length}" for name, length in genome.extents.items()]


def write_header(stream: BinaryIO, genome: Genome, sample: str, lanes: int, command: str) -> None:
    groups = [f"@RG\tID:{group_id(sample, lane)}\tSM:{sample}\tLB:{sample}\tPL:ILLUMINA" for lane in range(lanes)]
    program = f"@PG\tID:svweave\tPN:svweave\tVN:{__version__}\tCL:{command}"
    stream.write(_header(["@HD\tVN:1.6\tSO:unsorted\tGO:query", *_contig_lines(genome), *groups, program], genome))


def write_batch(stream: BinaryIO, blocks: Sequence[bytes], lane: int, batch: int) -> None:
    number = struct.pack("<I", (lane << _BATCH_BITS) + batch + 1 & 0xFFFFFFFF)
    for block in (memoryview(each) for each in blocks):
        stream.writelines([block[: _TIME.start], number, block[_TIME.stop :]])


def _blocks(path: Path) -> Iterator[bytes]:
    require_file(path)
    with path.open("rb") as stream:
        while bgzf.is_block(start := stream.read(bgzf.HEADER_BYTES)):
            block = start + stream.read(bgzf.block_size(start) - len(start))
            if block == bgzf.END:
                return
            yield block
    raise InputError(path, "is not a whole BAM file of `svweave map --surject`")


def _batch_of(block: bytes) -> int:
    return int.from_bytes(block[_TIME], "little")


def _header_lines(path: Path, genome: Genome) -> list[str]:
    plain = b"".join(igzip.decompress(block) for block in takewhile(lambda each: not _batch_of(each), _blocks(path)))
    lines = to_text(plain[8 : 8 + int.from_bytes(plain[4:8], "little")]).splitlines()
    if not lines or not lines[-1].startswith("@PG\tID:svweave\t"):
        raise InputError(path, "is not a BAM file of `svweave map --surject`")
    if [line for line in lines if line.startswith("@SQ")] != _contig_lines(genome):
        raise InputError(path, "was mapped to a graph with other contigs")
    return lines


def _store_by_digest(genome: Genome, folder: Path) -> list[str]:
    """Each contig under its MD5, as htslib looks for it. What the graph lacks of one is N."""
    digests = []
    for name in genome.extents:
        letters = bytearray(b"N" * genome.extents[name])
        for piece in genome.pieces[name]:
            bases = genome.spell(*genome.bounds(piece))
            letters[genome.origins[piece] : genome.origins[piece] + len(bases)] = bases
        digests.append(hashlib.md5(letters, usedforsecurity=False).hexdigest())
        (folder / digests[-1]).write_bytes(letters)
    return digests


@contextmanager
def _references_in(folder: Path) -> Iterator[None]:
    """So htslib neither goes online nor names a file of ours in the header."""
    before, place = {name: os.environ.get(name) for name in ("REF_PATH", "REF_CACHE")}, os.open(folder, os.O_RDONLY)
    # The folder's own name may have the : and % that these variables give a meaning.
    os.environ.update(dict.fromkeys(before, f"/proc/self/fd/{place}/%s"))
    try:
        yield
    finally:
        os.close(place)
        for name, value in before.items():
            del os.environ[name]
            os.environ.update({} if value is None else {name: value})


def convert(
    parts: Sequence[Path], genome: Genome, output: Path, scratch: Path, *, sorts: bool, embeds: bool, threads: int
) -> None:
    """To the format that the name says. A sorted file gets an index; a CRAM that `embeds` needs no reference."""
    import pysam

    lines, is_cram, whole = _header_lines(parts[0], genome), output.suffix.lower() == ".cram", scratch / "whole.bam"
    for part in parts[1:]:
        _header_lines(part, genome)
    if is_cram:
        digests = iter(_store_by_digest(genome, scratch))
        lines = [f"{line}\tM5:{next(digests)}" if line.startswith("@SQ") else line for line in lines]
    if sorts:  # the command was one chunk's
        lines = ["@HD\tVN:1.6", *lines[1:-1], re.sub("\tCL:.*", "", lines[-1])]
    with whole.open("wb") as stream:
        stream.write(_header(lines, genome))
        stream.writelines(each for each in heapq.merge(*map(_blocks, parts), key=_batch_of) if _batch_of(each))
        stream.write(bgzf.END)
    kind = "cram,version=3.0" + ",embed_ref=1" * embeds if is_cram else output.suffix.lower()[1:]
    words = ["--no-PG", "-@", str(threads - 1), "-O", kind, "-o", str(output.absolute()), str(whole)]
    try:
        with _references_in(scratch):
            if sorts:
                pysam.sort("-m", _SORT_MEMORY, "-T", str(scratch / "sorting"), *words, catch_stdout=False)
                pysam.index(*["-c"] * (index_ending(output, genome) == ".csi"), str(output.absolute()))
            else:
                pysam.view("-h", *words, catch_stdout=False)
    except pysam.SamtoolsError as error:
        raise SvweaveError(f"{output.name}: cannot be written: {' '.join(str(error).split())}") from error


def index_ending(output: Path, genome: Genome) -> str:
    return ".crai" if output.suffix.lower() == ".cram" else ".csi" if max(genome.extents.values()) >> 29 else ".bai"
