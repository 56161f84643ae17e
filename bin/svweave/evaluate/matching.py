"""Match calls to true SVs, by the method of sveval (Hickey et al. 2020)."""

from bisect import bisect_left
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import edlib
import numpy as np

from svweave.arrays import Array
from svweave.dna import as_array
from svweave.evaluate.normalise import Sv, reciprocal_overlap
from svweave.formats.alleles import Kind
from svweave.jit import kernel

MIN_COVERED = 0.5
MIN_RECIPROCAL_OVERLAP = 0.1
INSERTION_DISTANCE = 20
# Sequences this alike align from end to end, which spares the full table; nor is a table larger than this filled.
_SURELY_ALIGNED = 0.05
_MAX_CELLS = 400_000_000
MATCH, MISMATCH, GAP_OPEN, GAP_EXTEND = 2, 3, 5, 2


class Link(NamedTuple):
    other: int
    start: int  # the part that it covers; for an insertion, a count of aligned bases from 0
    end: int


@kernel
def local_matches(one: Array, other: Array) -> int:
    """The matching bases in the best Smith-Waterman alignment. Each cell holds its score above its matches."""
    unit = 1 << 32
    cells, vertical, best = np.zeros(len(other) + 1, np.int64), np.zeros(len(other) + 1, np.int64), 0
    for letter in one:
        diagonal = horizontal = 0
        for column in range(1, len(other) + 1):
            vertical[column] = max(vertical[column], cells[column] - GAP_OPEN * unit) - GAP_EXTEND * unit
            horizontal = max(horizontal, cells[column - 1] - GAP_OPEN * unit) - GAP_EXTEND * unit
            paired = diagonal + (MATCH * unit + 1 if letter == other[column - 1] else -MISMATCH * unit)
            diagonal, cells[column] = cells[column], max(paired, vertical[column], horizontal, 0)
            best = max(best, cells[column])
    return best % unit


@lru_cache(maxsize=1 << 12)
def aligned_bases(one: bytes, other: bytes) -> int:
    short, long = sorted((one, other), key=len)
    is_too_large = len(short) * len(long) > _MAX_CELLS
    distance = edlib.align(
        short, long, "HW", k=int(len(short) * (MIN_COVERED / 2 if is_too_large else _SURELY_ALIGNED))
    )["editDistance"]
    if distance >= 0 or is_too_large:
        return len(short) - distance if distance >= 0 else 0
    return local_matches(as_array(short), as_array(long))


def find_links(svs: list[Sv], others: list[Sv], needs_genotype: bool) -> list[list[Link]]:
    """For each SV, the sorted `others` that count towards covering it."""
    starts, furthest = [other.start for other in others], list(accumulate((other.end for other in others), max))
    links: list[list[Link]] = []
    for sv in svs:
        links.append([])
        for number in range(
            bisect_left(furthest, sv.start - INSERTION_DISTANCE), bisect_left(starts, sv.end + INSERTION_DISTANCE + 1)
        ):
            other = others[number]
            if (other.contig, other.kind) != (sv.contig, sv.kind) or (needs_genotype and other.share != sv.share):
                continue
            if sv.kind == Kind.INS and abs(sv.start - other.start) <= INSERTION_DISTANCE:
                links[-1].append(Link(number, 0, aligned_bases(*sorted((sv.sequence, other.sequence)))))
            elif sv.kind != Kind.INS and reciprocal_overlap(sv, other) >= MIN_RECIPROCAL_OVERLAP:
                links[-1].append(Link(number, max(sv.start, other.start), min(sv.end, other.end)))
    return links


def is_matched(sv: Sv, links: list[Link]) -> bool:
    if sv.kind == Kind.INS:
        return sum(link.end for link in links) >= MIN_COVERED * sv.size
    covered, reached = 0, sv.start
    for link in links:
        covered, reached = covered + max(0, link.end - max(link.start, reached)), max(reached, link.end)
    return covered > MIN_COVERED * sv.size
