"""Canonical k-mers, and counting a fixed set of them in one pass over the reads."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, kernel
from svweave.jit.machine import atomic_increment, prefetch

K = 31
NO_KMER = -1
# The filter has this many bits for each k-mer, so few k-mers of the reads get as far as the table.
_FILTER_BITS_PER_KMER = 24
_MULTIPLIER = 0x2545F4914F6CDD1D


class KmerTable(NamedTuple):
    slots: Array  # open addressing; NO_KMER where empty
    filter: Array  # 64-bit words


@kernel
def kmers_of(codes: Array) -> Array:
    """By first base; NO_KMER where one has an unknown base."""
    kmers = np.full(max(len(codes) - K + 1, 0), NO_KMER, np.int64)
    forward = reverse = valid = 0
    for position in range(len(codes)):
        forward, reverse = _roll(forward, reverse, codes[position])
        valid = valid + 1 if codes[position] < 4 else 0
        if valid >= K:
            kmers[position + 1 - K] = min(forward, reverse)
    return kmers


@inline
def _roll(forward: int, reverse: int, code: int) -> tuple[int, int]:
    return (forward << 2 | code & 3) & (1 << 2 * K) - 1, reverse >> 2 | (~code & 3) << 2 * (K - 1)


@inline
def _filter_place(table: KmerTable, kmer: int) -> tuple[int, int]:
    """A word, and two bits in it."""
    mixed = kmer * _MULTIPLIER
    return mixed >> 36 & len(table.filter) - 1, 1 << (mixed >> 30 & 63) | 1 << (mixed >> 24 & 63)


@inline
def _first_slot(table: KmerTable, kmer: int) -> int:
    return (kmer ^ kmer >> 29) * _MULTIPLIER >> 30 & len(table.slots) - 1


@inline
def _slot(table: KmerTable, kmer: int) -> int:
    slot = _first_slot(table, kmer)
    while table.slots[slot] != kmer and table.slots[slot] != NO_KMER:
        slot = slot + 1 & len(table.slots) - 1
    return slot


@kernel
def _fill(table: KmerTable, kmers: Array) -> Array:
    slots = np.empty(len(kmers), np.int64)
    for number in range(len(kmers)):
        slots[number] = _slot(table, kmers[number])
        table.slots[slots[number]] = kmers[number]
        word, bits = _filter_place(table, kmers[number])
        table.filter[word] |= bits
    return slots


def make_table(kmers: Array) -> tuple[KmerTable, Array]:
    """The table, and each k-mer's slot in it."""
    words = 1 << (len(kmers) * _FILTER_BITS_PER_KMER // 64).bit_length()
    table = KmerTable(np.full(2 << len(kmers).bit_length(), NO_KMER, np.int64), np.zeros(words, np.int64))
    return table, _fill(table, kmers)


@kernel
def count_in_reads(table: KmerTable, codes: Array, offsets: Array, counts: Array) -> None:
    """`counts` is by slot, and shared by all threads. Each pass over a read fetches the memory for the next."""
    kmers = np.empty(MAX_READ_LENGTH + 1, np.int64)
    for number in range(len(offsets) - 1):
        forward = reverse = valid = count = passed = 0
        for code in codes[offsets[number] : offsets[number + 1]]:
            forward, reverse = _roll(forward, reverse, code)
            valid = valid + 1 if code < 4 else 0
            # Written always and kept sometimes, which spares a branch.
            kmers[count] = kmer = min(forward, reverse)
            count += valid >= K
            prefetch(table.filter, _filter_place(table, kmer)[0])
        for kmer in kmers[:count]:
            word, bits = _filter_place(table, kmer)
            if table.filter[word] & bits == bits:
                kmers[passed], passed = kmer, passed + 1
                prefetch(table.slots, _first_slot(table, kmer))
                prefetch(counts, _first_slot(table, kmer))
        for kmer in kmers[:passed]:
            slot = _slot(table, kmer)
            if table.slots[slot] == kmer:
                atomic_increment(counts, slot)
