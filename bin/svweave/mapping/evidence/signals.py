"""Signs that a read comes from a haplotype that the graph lacks."""

import numpy as np

from svweave.arrays import Array, Row
from svweave.formats.reads.fastq import Reads
from svweave.jit import inline, kernel
from svweave.mapping.align.scoring import MISMATCH

# SOFT_CLIPPED: the read leaves the graph at `position`. DISCORDANT: it points there, and its mate is elsewhere or
# unmapped. MISMATCHED: it lies there with a gap or with many mismatches.
SOFT_CLIPPED, DISCORDANT, MISMATCHED = 0, 1, 2
NOWHERE = -1
# `side` is 1 where what is new lies to the right, and -1 to the left. `clipped` are the read's bases there.
# `origin` is the read's first base, from `position`: copies of one molecule share it.
# `mate` and `mate_side` are those of a mate that lies surely elsewhere. `word` is the fragment's place in the archive.
SIGNAL = np.dtype(
    [
        *((name, "i8") for name in ("position", "mate", "word")),
        *((name, "i2") for name in ("origin", "clipped", "first", "second")),
        *((name, "i1") for name in ("kind", "side", "mate_side", "read", "is_reversed")),
    ]
)
MIN_CLIPPED = 12
MIN_GAP = 12
MIN_MISMATCHED_PENALTY = 5 * MISMATCH
# A read that fits as well elsewhere is no sign of anything here.
MIN_LEAD = MISMATCH + 1
# Mates that read past their fragment's ends go on into the adapter.
_ADAPTER_SLACK = 5


@inline
def _add(signal: Row, batch: Reads, number: int, read: Row, kind: int, side: int) -> None:
    first = number - number % batch.mates
    signal.kind, signal.side, signal.read, signal.is_reversed = kind, side, number - first, read.is_reversed
    signal.position = read.high if side > 0 else read.low if side < 0 else (read.low + read.high) // 2
    signal.origin = min(max((read.high if read.is_reversed else read.low) - signal.position, -30_000), 30_000)
    signal.clipped = read.clipped_high if side > 0 else read.clipped_low
    signal.mate, signal.word = NOWHERE, first // batch.mates
    signal.first = batch.offsets[first + 1] - batch.offsets[first]
    signal.second = batch.offsets[first + batch.mates] - batch.offsets[first + 1]


@kernel
def find_signals(batch: Reads, placed: Array) -> Array:
    """Until the fragments are archived, `word` is a fragment's number."""
    signals, count = np.zeros(3 * len(placed), SIGNAL), 0
    for number in range(len(placed)):
        read, mate = placed[number], placed[number ^ batch.mates - 1]
        if not read.is_mapped or read.lead < MIN_LEAD:
            continue
        onward, length = -1 if read.is_reversed else 1, batch.offsets[number + 1] - batch.offsets[number]
        for side in (-1, 1):
            clipped = read.clipped_high if side > 0 else read.clipped_low
            is_plain = read.is_high_plain if side > 0 else read.is_low_plain
            is_adapter = side == onward and 0 < read.fragment_length <= length - clipped + _ADAPTER_SLACK
            if clipped >= MIN_CLIPPED and is_plain and not is_adapter:
                _add(signals[count], batch, number, read, SOFT_CLIPPED, side)
                count += 1
        is_mate_clipped = mate.is_mapped and max(mate.clipped_low, mate.clipped_high) >= MIN_CLIPPED
        if (
            batch.mates == 2
            and (not read.fragment_length or is_mate_clipped)
            and (read.is_low_plain or read.is_high_plain)
        ):
            _add(signals[count], batch, number, read, DISCORDANT, onward)
            if mate.is_mapped and mate.lead >= MIN_LEAD and not read.fragment_length:
                signals[count].mate = mate.low if mate.is_reversed else mate.high
                signals[count].mate_side = -1 if mate.is_reversed else 1
            count += 1
        elif read.gap >= MIN_GAP or read.penalty - read.clipped_low - read.clipped_high >= MIN_MISMATCHED_PENALTY:
            _add(signals[count], batch, number, read, MISMATCHED, 0)
            count += 1
    return signals[:count]
