"""FASTQ as plain text, for the simulator: write reads, and count a real run's qualities."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from svweave.arrays import Array
from svweave.errors import InputError
from svweave.formats.reads.qualities import PHRED_OFFSET
from svweave.formats.streams import read_lines, to_bytes

_SAMPLED_READS = 50_000


def format_fastq(names: Sequence[str], mate: int, bases: Array, qualities: Array) -> bytes:
    rows = zip(names, bases, (qualities + PHRED_OFFSET).astype(np.uint8), strict=True)
    return b"".join(
        b"@%b/%d\n%b\n+\n%b\n" % (to_bytes(name), mate, read.data, quality.data) for name, read, quality in rows
    )


def count_qualities(path: Path, phred_values: int) -> Array:
    """Cycle × Phred value, over the file's first reads."""
    lines = list(islice(read_lines(path), 4 * _SAMPLED_READS))
    if len(lines) < 4 or not lines[0][1].startswith("@"):
        raise InputError(path, "is not FASTQ, or holds no read")
    counts = np.zeros((max(len(line) for _, line in lines[3::4]), phred_values))
    for (_, separator), (number, line) in zip(lines[2::4], lines[3::4], strict=False):
        phreds = np.array([ord(letter) for letter in line]) - PHRED_OFFSET
        if not separator.startswith("+") or phreds.min() < 0:
            raise InputError(path, "expected a line of Phred+33 qualities after a '+' line", number)
        counts[np.arange(len(line)), np.minimum(phreds, phred_values - 1)] += 1
    return counts
