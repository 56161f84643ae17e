"""What follows a breakpoint: the consensus of the clipped reads, carried on by the mates of the reads before it."""

import numpy as np

from svweave.arrays import Array, pack_bytes
from svweave.discover.clusters import Breakpoint, Signals
from svweave.dna import COMPLEMENT_CODE
from svweave.jit import inline, kernel
from svweave.rolling import next_kmer, short_slot

# So much of the reads before the breakpoint is kept, so that reads over it can be laid on the contig.
ANCHOR = 40
MAX_LENGTH = 1_500
MAX_DIFFERENCE = 0.08
_WORD, _MIN_OVERLAP = 12, 24
_UNPLACED = -(1 << 30)
_SLOTS = 1 << 13


@inline
def _slot(word: int) -> int:
    return short_slot(word, _SLOTS, 12)


@inline
def _fits(read: Array, contig: Array, shift: int) -> bool:
    first, end, differences = max(0, -shift), min(len(read), len(contig) - shift), 0
    for base in range(first, end):
        differences += read[base] != contig[base + shift]
    return end - first >= _MIN_OVERLAP and differences <= MAX_DIFFERENCE * (end - first)


@inline
def _shift_of(read: Array, contig: Array, last_seen: Array) -> int:
    word = 0
    for base in range(len(read)):
        word = next_kmer(word, read[base], _WORD)
        position = last_seen[_slot(word)]
        if base >= _WORD - 1 and base % 4 == 3 and position >= 0 and _fits(read, contig, position - base):
            return position - base
    return _UNPLACED


@kernel
def extend(codes: Array, offsets: Array, shifts: Array) -> Array:
    """The consensus of the reads that have a shift, and of all others that come to overlap it."""
    votes, length = np.zeros((MAX_LENGTH, 5), np.int64), 0
    contig, is_counted = np.zeros(MAX_LENGTH, np.uint8), np.zeros(len(shifts), np.bool_)
    while True:
        added = 0
        for number in range(len(shifts)):
            if shifts[number] != _UNPLACED and not is_counted[number]:
                read, shift, is_counted[number] = codes[offsets[number] : offsets[number + 1]], shifts[number], True
                for position in range(max(shift, 0), min(shift + len(read), MAX_LENGTH)):
                    votes[position, read[position - shift]] += 1
                length, added = max(length, min(shift + len(read), MAX_LENGTH)), added + 1
        if not added:
            return contig[:length]
        last_seen, word = np.full(_SLOTS, -1, np.int64), 0
        for position in range(length):
            contig[position] = votes[position, :4].argmax()
            word = next_kmer(word, contig[position], _WORD)
            last_seen[_slot(word)] = position
        for number in range(len(shifts)):
            if shifts[number] == _UNPLACED:
                shifts[number] = _shift_of(codes[offsets[number] : offsets[number + 1]], contig[:length], last_seen)


def _turned(codes: Array) -> Array:
    return COMPLEMENT_CODE[codes[::-1]]


def beyond(place: Breakpoint, signals: Signals) -> Array:
    """The bases past the breakpoint, read away from it."""
    reads, shifts = [], []
    for signal, (read, _) in zip(place.clipped, signals.reads(place.clipped), strict=True):
        is_onward = bool(signal["is_reversed"]) == (place.side < 0)
        reads.append(read if is_onward else _turned(read))
        shifts.append(
            ANCHOR + place.side * (int(signal["position"]) - place.position) - len(read) + int(signal["clipped"])
        )
    reads += [_turned(mate) for _, mate in signals.reads(place.discordant)]
    codes, offsets = pack_bytes([read.tobytes() for read in reads])
    return extend(codes, offsets, np.array(shifts + [_UNPLACED] * len(place.discordant)))[ANCHOR:]


def carried_on(seed: Array, reads: list[Array]) -> Array:
    """The seed, and what follows it in these reads, whose strands are not known."""
    both = [seed, *reads, *map(_turned, reads)]
    return extend(*pack_bytes([each.tobytes() for each in both]), np.array([0] + [_UNPLACED] * (len(both) - 1)))
