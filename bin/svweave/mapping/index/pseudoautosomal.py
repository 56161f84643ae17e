"""The ends of Y that repeat those of X. Unless a reference masks them, they halve the evidence of X's own allele."""

import re

import numpy as np

from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.graph.variants import Variants

_SEX_CHROMOSOME = re.compile(r"(?:chr)?([XY])", re.IGNORECASE)
# The shorter region of GRCh38 has 330 kb, and the longer 2.8 Mb.
MIN_LENGTH, MAX_LENGTH = 10_000, 20_000_000


def _end_of(reference: Genome, contig: int, step: int) -> tuple[bytes, int]:
    """From the first known base inwards, and how many N come before that. `step` is -1 for the contig's far end."""
    first, last = reference.bounds(contig)
    length = min(last - first, MAX_LENGTH)
    bases = reference.spell(first, first + length) if step > 0 else reference.spell(last - length, last)[::-1]
    return (known := bases.lstrip(b"N")), length - len(known)


def _shared_length(one: bytes, other: bytes) -> int:
    length = min(len(one), len(other))
    return int(np.append(np.frombuffer(one, np.uint8, length) != np.frombuffer(other, np.uint8, length), True).argmax())


def repeated_ends_of_y(reference: Genome, variants: Variants) -> Regions:
    """Global positions. An end with SV records of its own is to be genotyped, and so is none."""
    names = (_SEX_CHROMOSOME.fullmatch(name) for name in reference.names)
    contigs = {found[1].upper(): number for number, found in enumerate(names) if found}
    spans = []
    for step in (1, -1) if len(contigs) == 2 else ():
        (of_x, _), (of_y, unknown) = (_end_of(reference, contigs[name], step) for name in "XY")
        length, edge = _shared_length(of_x, of_y), reference.bounds(contigs["Y"])[step < 0] + step * unknown
        start, end = sorted((edge, edge + step * length))
        starts = variants.start[variants.alt_start[:-1][variants.is_structural()]]
        if length >= MIN_LENGTH and not ((start <= starts) & (starts < end)).any():
            spans.append((start, end))
    return Regions.merged(spans)
