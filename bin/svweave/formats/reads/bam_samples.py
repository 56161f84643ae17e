"""Whose reads a BAM or CRAM holds."""

from pathlib import Path

from svweave.errors import InputError, some_of
from svweave.formats.reads.bam import decoding
from svweave.formats.reads.sam_header import header_rows
from svweave.formats.streams import Source


def samples_in(path: Path) -> list[str]:
    """As its read groups name them."""
    import pysam

    with Source(path) as source:
        if not (kind := source.alignment_format()):
            raise InputError(path, "is neither BAM nor CRAM")
    pysam.set_verbosity(0)
    pysam.set_encoding_error_handler("surrogateescape")
    with decoding(path, kind), pysam.AlignmentFile(str(path.absolute()), check_sq=False) as file:
        return sorted({row["SM"] for row in header_rows(str(file.header), "RG") if row.get("SM")})


def require_sample(path: Path, sample: str) -> None:
    """For a file that is given for several samples. One of a single sample would be taken whole for each of them."""
    if sample not in (samples := samples_in(path)):
        cause = f"is given for several samples, but has no read group of {sample} (it has {some_of(samples) or 'none'})"
        raise InputError(path, cause)
