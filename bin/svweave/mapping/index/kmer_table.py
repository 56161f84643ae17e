"""Canonical k-mers, and a hash table of a fixed set of them."""

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel, words
from svweave.jit.machine import prefetch
from svweave.rolling import (
    MULTIPLIER,
    SPAN,
    Rolled,
    before_start,
    roll,
    whole_kmers,
)

NO_NEGATIVE_INDICES = True
K = 31
NO_KMER = -1
SAMPLING = 8
_LOOK_AHEAD = 16


@kernel
def kmers_of(codes: Array) -> Array:
    """By first base; NO_KMER where one has an unknown base."""
    kmers, rolled, unknown = np.empty(len(codes) + words.WIDTH, np.int64), before_start(), -1
    for start in range(0, len(codes), SPAN):
        before, (rolled, unknown) = unknown, _roll_span(rolled, codes, start, kmers[start:])
        is_whole = whole_kmers(before, unknown, K)
        for offset in range(min(SPAN, len(codes) - start)):
            kmers[start + offset] = kmers[start + offset] if is_whole >> offset & 1 else NO_KMER
    return kmers[K - 1 : len(codes)]


@inline
def _roll_span(rolled: Rolled, codes: Array, start: int, kmers: Array) -> tuple[Rolled, int]:
    """Fill `kmers` by last base. Also gives a bit for each unknown base."""
    is_unknown = 0
    for offset in range(0, min(SPAN, len(codes) - start), words.WIDTH):
        rolled = roll(rolled, codes, start + offset, K)
        words.store(kmers, offset, words.least(rolled.forward, rolled.reverse))
        is_unknown |= rolled.is_unknown << offset
    return rolled, is_unknown


def sampled_kmers(codes: Array) -> tuple[Array, Array]:
    """One in `SAMPLING`, the same in any sequence; and their positions."""
    kmers = kmers_of(codes)
    positions = np.flatnonzero((kmers * MULTIPLIER >> 40 & SAMPLING - 1 == 0) & (kmers != NO_KMER))
    return kmers[positions], positions


@inline
def first_slot(table: Array, kmer: int) -> int:
    return (kmer ^ kmer >> 29) * MULTIPLIER >> 30 & len(table) - 1


@inline
def slot_of(table: Array, kmer: int) -> int:
    slot = first_slot(table, kmer)
    while table[slot] != kmer and table[slot] != NO_KMER:
        slot = slot + 1 & len(table) - 1
    return slot


@kernel
def _find(table: Array, kmers: Array, adds: bool) -> Array:
    slots = np.empty(len(kmers), np.int64)
    for number in range(len(kmers)):
        prefetch(table, first_slot(table, kmers[min(number + _LOOK_AHEAD, len(kmers) - 1)]))
        slot = slot_of(table, kmers[number])
        if adds:
            table[slot] = kmers[number]
        slots[number] = slot if table[slot] == kmers[number] else -1
    return slots


def make_table(kmers: Array) -> tuple[Array, Array]:
    """The table, which has NO_KMER where it is empty; and each k-mer's slot in it."""
    table = np.full(2 << len(kmers).bit_length(), NO_KMER, np.int64)
    return table, _find(table, kmers, True)


def slots_of(table: Array, kmers: Array) -> Array:
    """-1 for a k-mer that the table lacks."""
    return _find(table, kmers, False)
