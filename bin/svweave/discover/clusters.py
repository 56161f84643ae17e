"""Gather a sample's signals into the places where several molecules agree."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, groups_of, offsets_of
from svweave.formats.array_folder import ArrayFolder, release
from svweave.mapping.evidence.archive import spelled_fragments
from svweave.mapping.evidence.folder import read_results
from svweave.mapping.evidence.signals import DISCORDANT, NOWHERE, SIGNAL, SOFT_CLIPPED

# Signals are held for a stretch of the genome at a time, however many a distant sample gives.
MAX_HELD = 2_000_000
_BIN_BITS = 14
# Errors beside a junction move a read's clipped end by a few bases.
CLIP_JITTER = 6
# A short indel near its end gets a read clipped too, but not by so much.
MIN_LONGEST_CLIP = 25
MAX_FRAGMENTS = 60
# Signals, with the mapping that each came from
HELD = np.dtype([*SIGNAL.descr, ("folder", "i2")])


class Breakpoint(NamedTuple):
    """Where reads leave the graph."""

    position: int
    side: int
    clipped: Array  # the signals of those reads
    discordant: Array  # and of the reads that point there


class Signals:
    def __init__(self, folders: Sequence[ArrayFolder], length: int) -> None:
        self._folders, self._length = folders, length
        self._words = [folder.array("words") for folder in folders]

    def _chunks(self) -> Iterator[tuple[int, Array]]:
        return ((number, rows) for number, each in enumerate(self._folders) for rows in read_results(each, "signals"))

    def stretches(self, margin: int) -> Iterator[tuple[int, int, Array]]:
        """Start, end, and the signals up to `margin` around, in an order that owes nothing to the reads'."""
        counts = np.zeros((self._length >> _BIN_BITS) + 1, np.int64)
        for _, rows in self._chunks():
            counts += np.bincount(rows["position"] >> _BIN_BITS, minlength=len(counts))
        for bins in groups_of(counts, MAX_HELD // 2):
            start, end, parts = bins.start << _BIN_BITS, bins.stop << _BIN_BITS, []
            for number, rows in self._chunks():
                own = rows[(rows["position"] >= start - margin) & (rows["position"] < end + margin)]
                parts.append(np.full(len(own), number, HELD))
                parts[-1][list(SIGNAL.names or ())] = own
            held = concatenate(parts, HELD)
            keys = ("read", "mate", "clipped", "origin", "side", "kind", "position")
            yield start, end, held[np.lexsort([held[key] for key in keys])]
            release(*self._words)

    def reads(self, signals: Array) -> list[tuple[Array, Array]]:
        """For each signal, its read and the mate."""
        found = []
        for number in np.unique(signals["folder"]).tolist():
            rows = np.flatnonzero(signals["folder"] == number)
            offsets = offsets_of(signals["first"][rows].astype(np.int64) + signals["second"][rows])
            codes = spelled_fragments(self._words[number], signals["word"][rows], offsets)
            middles = offsets[:-1] + signals["first"][rows]
            for row, start, middle, end in zip(rows, offsets[:-1], middles, offsets[1:], strict=True):
                found.append((row, codes[start:middle], codes[middle:end]))
        is_second = signals["read"].tolist()
        return [(second, first) if is_second[row] else (first, second) for row, first, second in sorted(found)]


def molecules(*groups: Array) -> int:
    return len({origin for signals in groups for origin in (signals["position"] + signals["origin"]).tolist()})


def chained(positions: Array, gap: int, least: int) -> Iterator[slice]:
    """The runs of at least so many sorted positions, each within `gap` of the next."""
    edges = np.flatnonzero(np.diff(positions, prepend=-(1 << 62), append=1 << 62) > gap)
    runs = np.flatnonzero(np.diff(edges) >= least)
    return map(slice, edges[runs].tolist(), edges[runs + 1].tolist())


def breakpoints(signals: Array, reach: int, least: int) -> Iterator[Breakpoint]:
    """It takes `least` molecules, of which half are clipped. Discordant reads count up to `reach` before."""
    for side in (1, -1):
        clipped, discordant = (
            signals[(signals["kind"] == kind) & (signals["side"] == side)] for kind in (SOFT_CLIPPED, DISCORDANT)
        )
        discordant_positions = discordant["position"].copy()
        runs = list(chained(clipped["position"], CLIP_JITTER, max(least // 2, 1)))
        places, lengths = clipped["position"].tolist(), clipped["clipped"].tolist()
        for run in (run for run in runs if max(lengths[run]) >= MIN_LONGEST_CLIP):
            position = Counter(places[run]).most_common(1)[0][0]
            bounds = sorted((position - side * reach, position + side * CLIP_JITTER))
            pointing = discordant[slice(*np.searchsorted(discordant_positions, bounds))]
            own = clipped[run][np.abs(clipped["position"][run] - position) <= CLIP_JITTER]
            count = molecules(own)
            if count >= least or (count >= least // 2 and molecules(own, pointing) > least):
                yield Breakpoint(position, side, *(each[:: len(each) // MAX_FRAGMENTS + 1] for each in (own, pointing)))


def linked(signals: Array, side: int, mate_side: int, reach: int, least: int) -> Iterator[Array]:
    """Groups of pairs whose reads point so, and lie together on both ends. The mate is the further on."""
    pairs = signals[(signals["mate"] != NOWHERE) & (signals["side"] == side) & (signals["mate_side"] == mate_side)]
    pairs = pairs[pairs["mate"] > pairs["position"]]
    for run in chained(pairs["position"], reach, least):
        by_mate = pairs[run][np.argsort(pairs["mate"][run], kind="stable")]
        groups = (by_mate[own] for own in chained(by_mate["mate"], reach, least))
        yield from (group for group in groups if molecules(group) >= least)
