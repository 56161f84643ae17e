"""Describe a haplotype as differences from the reference, as minimap2 aligns it."""

import re
from collections import namedtuple
from collections.abc import Iterator
from pathlib import Path

import mappy
import numpy as np

MIN_SV = 50
PRESET = "asm20"
MIN_ALIGNMENT = 10_000
CS_OPERATION = re.compile(r"([:*+-])(\w+)")

# Reference bases [start, end) are replaced by `sequence`. No padding base.
Edit = namedtuple("Edit", "contig start end sequence")
# A haplotype's edits, and by contig the bases that it covers once
Compared = tuple[list[Edit], dict[str, np.ndarray]]


def read_fasta(path: Path) -> dict[str, str]:
    return {name: seq.upper() for name, seq, _ in mappy.fastx_read(str(path))}


def make_aligner(reference_path: Path) -> mappy.Aligner:
    return mappy.Aligner(str(reference_path), preset=PRESET)


def compare(aligner: mappy.Aligner, reference: dict[str, str], haplotype: dict[str, str]) -> Compared:
    """Return the haplotype's edits, and per contig a mask of the bases it covers once."""
    depth = {name: np.zeros(len(seq), np.int8) for name, seq in reference.items()}
    edits: list[Edit] = []
    for sequence in haplotype.values():
        for hit in aligner.map(sequence, cs=True):
            if hit.is_primary and hit.mapq >= 5 and hit.blen >= MIN_ALIGNMENT:
                depth[hit.ctg][hit.r_st : hit.r_en] += 1
                edits.extend(edits_of(hit))
    once = {name: counts == 1 for name, counts in depth.items()}
    return sorted(e for e in edits if is_inside(e, once)), once


def edits_of(hit: mappy.Alignment) -> Iterator[Edit]:
    position = hit.r_st
    for operation, value in CS_OPERATION.findall(hit.cs):
        if operation == ":":
            position += int(value)
        elif operation == "+":
            yield Edit(hit.ctg, position, position, value.upper())
        else:
            length, new = (1, value[1].upper()) if operation == "*" else (len(value), "")
            yield Edit(hit.ctg, position, position + length, new)
            position += length


def is_inside(edit: Edit, masks: dict[str, np.ndarray]) -> bool:
    return edit.start > 0 and bool(masks[edit.contig][edit.start - 1 : edit.end + 1].all())


def size(edit: Edit) -> int:
    """Positive for an insertion, negative for a deletion."""
    return len(edit.sequence) - (edit.end - edit.start)


def apply_edits(sequence: str, edits: list[Edit], offset: int = 0) -> str:
    """Spell `sequence`, which starts at `offset`, with sorted, disjoint edits applied."""
    parts, position = [], 0
    for edit in edits:
        parts += [sequence[position : edit.start - offset], edit.sequence]
        position = edit.end - offset
    return "".join(parts) + sequence[position:]
