"""Every mapped fragment by its place on the reference, so that sites found later can have their reads.

A fragment that lies along the reference is kept as its differences from it, and any other as its bases.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.formats.fasta import Genome
from svweave.formats.packed_letters import PackedGenome, pack_letters
from svweave.formats.reads.fastq import Reads
from svweave.jit import inline, kernel, routine, wide
from svweave.jit.machine import STRIDE, lowest_bit
from svweave.mapping.evidence.signals import MIN_LEAD, find_signals
from svweave.mapping.evidence.split_reads import place_splits
from svweave.mapping.index.target import Target
from svweave.mapping.index.text import Text, base_at, differing_bases, lone_node, mirror
from svweave.ragged import gather

# A fragment takes so many `words`: each a read's offset above its base, or with SPELLED five bases.
# One whose mates lie apart has an entry for each, of which the second repeats the words.
ENTRY = np.dtype(
    [
        ("start", "i8"),
        *((name, "u2") for name in ("length", "first", "second", "words")),
        ("lead", "i1"),
        ("flags", "u1"),
    ]
)
REVERSED, SPELLED, HAS_SPAN, APART = 1, 2, 4, 8
_PER_WORD, _BITS = 5, 3
_MAX_LEAD = 127
_PLACED_IDENTITY = 0.7


class Archived(NamedTuple):
    entries: Array
    words: Array
    signals: Array
    # The fragments that map nowhere: their bases, and two lengths for each
    unplaced: Array
    unplaced_lengths: Array


def reference_text(reference: Genome) -> Text:
    packed = reference.packed if isinstance(reference, PackedGenome) else pack_letters(reference.letters)
    return lone_node(packed, len(reference))


@inline
def _read_start(text: Text, start: int, length: int, is_reversed: bool) -> int:
    return mirror(text, start + length - 1) if is_reversed else start


@routine
def _put_differences(text: Text, codes: Array, first: int, start: int, length: int, flags: int, words: Array) -> int:
    """`codes` are both reads, with STRIDE readable bytes behind them. Returns -1 if `words` are too few."""
    count = 0
    if start < 0 or start + length > text.size or max(first, len(codes) - first) > length:
        return -1
    for mate in range(2):
        position = _read_start(text, start, length, (flags & REVERSED) != mate)
        low, high = (first, len(codes)) if mate else (0, first)
        for done in range(low, high, STRIDE):
            differing = differing_bases(text, position + done - low, codes, done) & (1 << min(STRIDE, high - done)) - 1
            while differing:
                if count == len(words):
                    return -1
                base, differing = done + lowest_bit(differing), differing & differing - 1
                words[count], count = base << _BITS | codes[base], count + 1
    return count


@routine
def _put_bases(codes: Array, words: Array) -> None:
    for word in range(len(words)):
        value = 0
        for base in range(min(len(codes), (word + 1) * _PER_WORD) - 1, word * _PER_WORD - 1, -1):
            value = value << _BITS | codes[base]
        words[word] = value


@routine
def _get_bases(words: Array, codes: Array) -> None:
    for base in range(len(codes)):
        codes[base] = words[base // _PER_WORD] >> base % _PER_WORD * _BITS & 7


@kernel
def _archive(text: Text, batch: Reads, placed: Array, spans: Array, is_signal: Array) -> tuple[Array, Array, Array]:
    """The entries, their words, and each fragment's first word."""
    entries, count, mates = np.zeros(len(placed), ENTRY), 0, batch.mates
    words, used = np.empty(2 * len(batch.codes) // _PER_WORD + 2 * len(placed), np.uint16), 0
    padded, firsts = np.concatenate((batch.codes, np.zeros(STRIDE, np.uint8))), np.zeros(len(spans), np.int64)
    for fragment in range(len(spans)):
        span, offsets, firsts[fragment] = spans[fragment], batch.offsets[fragment * mates :], used
        codes, last = padded[offsets[0] : offsets[mates]], placed[fragment * mates + mates - 1]
        is_apart = mates == 2 and not last.fragment_length
        for mate in range(1 + is_apart):
            read, entry = placed[fragment * mates + mate], entries[count]
            other = read if is_apart else last
            # Of mates that lie apart, one in a repeat has no place of its own.
            if not read.is_mapped or (is_apart and read.lead < MIN_LEAD):
                continue
            entry.first, entry.second = offsets[1] - offsets[0], offsets[mates] - offsets[1]
            entry.lead, room = max(-_MAX_LEAD, min(read.lead, _MAX_LEAD)), -(-len(codes) // _PER_WORD)
            start = min(read.low - read.clipped_low, other.low - other.clipped_low)
            length, flags = (
                max(read.high + read.clipped_high, other.high + other.clipped_high) - start,
                APART * is_apart,
            )
            size = -1
            if span.length:
                start, length, flags = span.start, wide(span.length), HAS_SPAN | REVERSED * wide(span.is_reversed)
                if not is_signal[fragment]:
                    size = _put_differences(
                        text, codes, wide(entry.first), start, length, flags, words[used : used + room]
                    )
            if size < 0:
                size, flags = room, flags | SPELLED
                _put_bases(codes, words[used : used + room])
            entry.start, entry.length, entry.flags, entry.words = start, min(length, 0xFFFF), flags, size
            count, used = count + 1, used + size
    return entries[:count], words[:used], firsts


def _unplaced(batch: Reads, reads: Array) -> tuple[Array, Array]:
    """Those without a read that aligns over most of its length."""
    is_placed = (reads["bin"] >= 0) & (reads["matches"] >= _PLACED_IDENTITY * reads["span"])
    fragments = np.flatnonzero(~is_placed.reshape(-1, batch.mates).any(axis=1))
    edges = batch.offsets[batch.mates * fragments[:, None] + np.array([0, 1, batch.mates])]
    codes = gather(batch.codes, edges[:, 0].copy(), offsets_of(edges[:, 2] - edges[:, 0]))
    return codes, np.diff(edges).ravel().astype(np.uint16)


def archive(target: Target, reference: Text, batch: Reads, placed: Array, spans: Array, reads: Array) -> Archived:
    parts, used = [], 0
    for rows, own_spans in ((placed, spans), (place_splits(target, reference, batch, placed), np.zeros_like(spans))):
        signals, is_signal = find_signals(batch, rows), np.zeros(len(spans), bool)
        is_signal[signals["word"]] = True
        entries, words, firsts = _archive(reference, batch, rows, own_spans, is_signal)
        signals["word"] = used + firsts[signals["word"]]
        parts.append((entries, words, signals))
        used += len(words)
    entries, words, signals = map(np.concatenate, zip(*parts, strict=True))
    return Archived(entries, words, signals, *_unplaced(batch, reads))


@kernel
def restore(text: Text, entries: Array, firsts: Array, words: Array, offsets: Array) -> Array:
    """The bases of these entries, whose words start at `firsts`, each at its offset."""
    restored = np.empty(offsets[-1], np.uint8)
    for number in range(len(entries)):
        entry, codes = entries[number], restored[offsets[number] : offsets[number + 1]]
        own, first = words[firsts[number] : firsts[number] + entry.words], wide(entry.first)
        if entry.flags & SPELLED:
            _get_bases(own, codes)
            continue
        for mate in range(2):
            position = _read_start(text, entry.start, wide(entry.length), (entry.flags & REVERSED) != mate)
            for base in range(len(codes) - first if mate else first):
                codes[mate * first + base] = base_at(text, position + base)
        for word in own:
            codes[word >> _BITS] = word & 7
    return restored


@kernel
def spelled_fragments(words: Array, firsts: Array, offsets: Array) -> Array:
    """As `restore`, for fragments that gave a signal."""
    restored = np.empty(offsets[-1], np.uint8)
    for number in range(len(firsts)):
        _get_bases(words[firsts[number] :], restored[offsets[number] : offsets[number + 1]])
    return restored
