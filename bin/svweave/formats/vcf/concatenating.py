"""Put bgzipped VCFs of the same samples end to end, without packing their records again."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import pysam
from isal import isal_zlib

from svweave.errors import InputError
from svweave.formats import bgzf
from svweave.formats.streams import require_file, to_bytes, to_text
from svweave.formats.vcf.writer import index_suffix, replacing_vcf

_COPY_BYTES = 1 << 20


def _read_header(path: Path, stream: BinaryIO) -> tuple[list[str], bytes]:
    """Its lines, and the rest of the block in which it ends. The stream is left at the next block."""
    text = b""
    while (start := text.find(b"\n#CHROM")) < 0 or (end := text.find(b"\n", start + 1)) < 0:
        head = stream.read(bgzf.HEADER_BYTES)
        if not bgzf.is_block(head):
            raise InputError(path, "is not a whole, bgzipped VCF")
        try:
            text += isal_zlib.decompress(head + stream.read(bgzf.block_size(head) - len(head)), bgzf.GZIP_WINDOW)
        except bgzf.DAMAGE as error:
            raise InputError(path, f"is damaged ({error})") from None
    return to_text(text[:end]).split("\n"), text[end + 1 :]


def header_lines(path: Path) -> list[str]:
    require_file(path)
    with path.open("rb") as stream:
        return _read_header(path, stream)[0]


def _packed(text: bytes, scratch: Path) -> bytes:
    with pysam.BGZFile(str(scratch), "wb", None) as out:
        out.write(text)
    return scratch.read_bytes().removesuffix(bgzf.END)


def concatenate_vcfs(paths: Sequence[Path], header: Sequence[str], output: Path, longest_contig: int) -> None:
    with replacing_vcf(output, index_suffix(output, longest_contig, longest_contig)) as draft, draft.open("wb") as out:
        scratch = draft.with_name("block")
        out.write(_packed(to_bytes("\n".join([*header, ""])), scratch))
        for path in paths:
            with path.open("rb") as stream:
                out.write(_packed(_read_header(path, stream)[1], scratch))
                left = path.stat().st_size - len(bgzf.END) - stream.tell()
                while left > 0 and (blocks := stream.read(min(left, _COPY_BYTES))):
                    left -= out.write(blocks)
                if stream.read() != bgzf.END:
                    raise InputError(path, "is cut short: it lacks the end of a bgzipped file")
        out.write(bgzf.END)
