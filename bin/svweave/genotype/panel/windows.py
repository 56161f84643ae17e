"""Markers lie in blocks, and blocks in windows. A window is worked on alone, with a buffer on each side of its core."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.genotype.panel.copying import FAR

BLOCK_MARKERS, BLOCK_BASES = 8, 2_000
# A larger panel has its states chosen for each window, which is then shorter so that they suffice.
MAX_STATES = 96
CHOSEN_BLOCKS = 400
# A window's backward pass keeps about 40 MB, and small panels' windows are bounded by their markers.
WINDOW_PAIRS, MAX_BLOCKS = 10_000_000, 12_000
BUFFER_SHARE = 0.12


class Window(NamedTuple):
    """Global positions."""

    start: int
    core_start: int
    core_end: int
    end: int

    def holds(self, positions: Array) -> Array:
        return np.asarray((self.core_start <= positions) & (positions < self.core_end))


def core_blocks(states: int) -> int:
    return CHOSEN_BLOCKS if states > MAX_STATES else min(MAX_BLOCKS, WINDOW_PAIRS // states**2)


class Ruler:
    """Measures a stretch of the genome in blocks."""

    def __init__(self, small_starts: Array, site_starts: Array, span: tuple[int, int]) -> None:
        self._edges = np.append(np.arange(*span, BLOCK_BASES), span[1])
        small, sites = (np.diff(np.searchsorted(starts, self._edges)) for starts in (small_starts, site_starts))
        self._blocks = offsets_of(-(-small // BLOCK_MARKERS) + sites)
        self.blocks = int(self._blocks[-1])

    def _at(self, block: int) -> int:
        """The last place before which there are no more than so many blocks."""
        return int(self._edges[np.searchsorted(self._blocks, max(block, 0), "right") - 1])

    def windows(self, blocks: int) -> list[Window]:
        """Their cores cover every marker."""
        cuts = np.linspace(0, self.blocks, 1 - (-self.blocks // blocks)).astype(int).tolist()
        buffer = int(BUFFER_SHARE * blocks)
        return [Window(*map(self._at, (first - buffer, first, end, end + buffer))) for first, end in pairwise(cuts)]

    def samples(self, count: int, blocks: int) -> list[Window]:
        """Evenly spread windows without buffers, of so many blocks in all."""
        cuts, share = np.linspace(0, self.blocks, count + 1), min(1.0, blocks / max(self.blocks, 1))
        middles, reach = (cuts[1:] + cuts[:-1]) / 2, share * self.blocks / count / 2
        spans = ((self._at(round(middle - reach)), self._at(round(middle + reach))) for middle in middles.tolist())
        return [Window(start, start, end, end) for start, end in spans if start < end]


def blocks_of(positions: Array, is_site: Array, contig_offsets: Array) -> tuple[Array, Array]:
    """For sorted markers, each block's first and its gap. A site is a block of its own."""
    contigs, numbers = np.searchsorted(contig_offsets, positions, "right"), np.arange(len(positions))
    is_first = (np.diff(positions // BLOCK_BASES, prepend=-1) > 0) | (np.diff(contigs, prepend=-1) > 0)
    is_first |= is_site | np.roll(is_site, 1)
    firsts = np.flatnonzero((numbers - np.maximum.accumulate(numbers * is_first)) % BLOCK_MARKERS == 0)
    block_start = np.append(firsts, len(positions))
    middles = (positions[firsts] + positions[block_start[1:] - 1]) / 2
    return block_start, np.where(np.diff(contigs[firsts], prepend=-1) > 0, FAR, np.diff(middles, prepend=0) + 1)
