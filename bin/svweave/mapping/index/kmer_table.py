"""Canonical k-mers, and counting a fixed set of them in one pass over the reads."""

from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel, words
from svweave.jit.machine import atomic_increment, lowest_bit, prefetch
from svweave.rolling import SPAN, Rolled, before_start, roll, whole_kmers

K = 31
NO_KMER = -1
# The filter has this many bits for each k-mer, so few k-mers of the reads get as far as the table.
_FILTER_BITS_PER_KMER = 24
_MULTIPLIER = 0x2545F4914F6CDD1D
_QUEUE = 4 * SPAN
_LOOK_AHEAD = 16


class KmerTable(NamedTuple):
    slots: Array  # open addressing; NO_KMER where empty
    filter: Array  # 64-bit words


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


@inline
def _filter_places(table: KmerTable, kmers: Any) -> tuple[Any, Any]:
    """For eight k-mers: a word each, and two bits in it."""
    mixed = words.times(kmers, _MULTIPLIER)
    one, other = words.both(words.right(mixed, 30), 63), words.both(words.right(mixed, 24), 63)
    bits = words.either(words.left(1, one), words.left(1, other))
    return words.both(words.right(mixed, 36), len(table.filter) - 1), bits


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
    slots, place = np.empty(len(kmers), np.int64), words.on_stack(16)
    for number in range(len(kmers)):
        slots[number] = _slot(table, kmers[number])
        table.slots[slots[number]] = kmers[number]
        word, bits = _filter_places(table, words.ramp(kmers[number], 0))
        words.store(place, 0, word)
        words.store(place, words.WIDTH, bits)
        table.filter[place[0]] |= place[words.WIDTH]
    return slots


def make_table(kmers: Array) -> tuple[KmerTable, Array]:
    """The table, and each k-mer's slot in it."""
    size = 1 << (len(kmers) * _FILTER_BITS_PER_KMER // 64).bit_length()
    table = KmerTable(np.full(2 << len(kmers).bit_length(), NO_KMER, np.int64), np.zeros(size, np.int64))
    return table, _fill(table, kmers)


@inline
def _passing(table: KmerTable, kmers: Array, count: int) -> int:
    """A bit for each k-mer that the filter lets through."""
    is_passing = 0
    for offset in range(0, count, words.WIDTH):
        word, bits = _filter_places(table, words.load(kmers, offset))
        is_passing |= words.below(words.add(bits, -1), words.both(words.gather(table.filter, word), bits)) << offset
    return is_passing


@inline
def _count(table: KmerTable, kmers: Array, counts: Array) -> None:
    for kmer in kmers:
        slot = _slot(table, kmer)
        if table.slots[slot] == kmer:
            atomic_increment(counts, slot)


@kernel
def count_in_reads(table: KmerTable, codes: Array, offsets: Array, reads: Array, counts: Array) -> None:
    """In these reads. `counts` is by slot, and shared by all threads. K-mers queue while their slots are fetched."""
    kmers, queue, waiting = words.on_stack(SPAN), words.on_stack(_QUEUE), 0
    for number in reads:
        read, rolled, unknown = codes[offsets[number] : offsets[number + 1]], before_start(), -1
        for start in range(0, len(read), SPAN):
            before, (rolled, unknown) = unknown, _roll_span(rolled, read, start, kmers)
            chosen = _passing(table, kmers, min(SPAN, len(read) - start)) & whole_kmers(before, unknown, K)
            while chosen:
                queue[waiting] = kmer = kmers[lowest_bit(chosen)]
                waiting, chosen = waiting + 1, chosen & chosen - 1
                prefetch(table.slots, _first_slot(table, kmer))
                prefetch(counts, _first_slot(table, kmer))
            if waiting > _QUEUE - SPAN:
                _count(table, queue[:waiting], counts)
                waiting = 0
    _count(table, queue[:waiting], counts)


@kernel
def slots_of(table: KmerTable, kmers: Array) -> Array:
    """-1 for a k-mer that the table lacks."""
    slots = np.empty(len(kmers), np.int64)
    for number in range(len(kmers)):
        prefetch(table.slots, _first_slot(table, kmers[min(number + _LOOK_AHEAD, len(kmers) - 1)]))
        slot = _slot(table, kmers[number])
        slots[number] = slot if table.slots[slot] == kmers[number] else -1
    return slots
