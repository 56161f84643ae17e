"""Count a fixed set of k-mers in one pass over the reads.

Each k-mer of a read holds exactly one *core*: a 24-mer that starts at a multiple of eight. Only the cores are looked
up, in a filter that says which of the eight k-mers around each may be wanted.
"""

import numpy as np

from svweave.arrays import Array
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, kernel, wide, words
from svweave.jit.machine import EACH_BYTE, atomic_increment, lowest_bit, prefetch, swapped_bytes
from svweave.mapping.index.kmer_table import K, first_slot, make_table, slot_of
from svweave.rolling import MULTIPLIER, eight_codes, two_bits_each

NO_NEGATIVE_INDICES = True
_STEP = 8
_CORE = K + 1 - _STEP
_STEPS = MAX_READ_LENGTH // _STEP + 2
# K-mers wait in a queue while their slots are fetched.
_QUEUED = 128
_QUEUE = _QUEUED + MAX_READ_LENGTH


@inline
def _turned(bases: int, length: int) -> int:
    """The reverse complement of the last so many."""
    turned = swapped_bytes(~bases)
    turned = turned >> 4 & 0x0F * EACH_BYTE | (turned & 0x0F * EACH_BYTE) << 4
    turned = turned >> 2 & 0x33 * EACH_BYTE | (turned & 0x33 * EACH_BYTE) << 2
    return turned >> 64 - 2 * length & (1 << 2 * length) - 1


@inline
def _word(filter_words: Array, mixed: int) -> int:
    return mixed >> 36 & len(filter_words) - 1


@inline
def _shift(mixed: int, number: int) -> int:
    """A core has three runs of eight bits in its word: a bit for each number of bases that may come before it."""
    return (mixed >> 30 - 6 * number & 63) * 57 >> 6


@kernel
def _fill_filter(filter_words: Array, kmers: Array) -> None:
    for kmer in kmers:
        turned = _turned(kmer, K)
        for before in range(_STEP):
            core = kmer >> 2 * (_STEP - 1 - before) & (1 << 2 * _CORE) - 1
            other = turned >> 2 * before & (1 << 2 * _CORE) - 1
            mixed, bits = min(core, other) * MULTIPLIER, (core <= other) << before | (other <= core) << (before ^ 7)
            for number in range(3):
                filter_words[_word(filter_words, mixed)] |= bits << _shift(mixed, number)


@inline
def _is_whole(read: Array, start: int, has_unknown: int) -> bool:
    if not 0 <= start <= len(read) - K:
        return False
    codes = wide(0)
    for position in range(start, start + K if has_unknown else start):
        codes |= read[position]
    return codes < 4


@inline
def _count(table: Array, kmers: Array, counts: Array) -> None:
    for kmer in kmers:
        slot = slot_of(table, kmer)
        if table[slot] == kmer:
            atomic_increment(counts, slot)


@kernel
def _count_in_reads(
    table: Array, filter_words: Array, codes: Array, offsets: Array, reads: Array, counts: Array
) -> None:
    # By step: the last 32 bases, and the hash of the core that ends there, whose lowest bit says if it was turned
    latest, hashes, queue, waiting = words.on_stack(_STEPS), words.on_stack(_STEPS), words.on_stack(_QUEUE), 0
    for number in reads:
        read = codes[offsets[number] : offsets[number + 1]]
        bases = unknown = wide(0)
        for step in range(len(read) // _STEP + 1):
            eight = eight_codes(read, _STEP * step, 0)
            latest[step] = bases = bases << 2 * _STEP | two_bits_each(swapped_bytes(eight & 3 * EACH_BYTE))
            core, other = bases & (1 << 2 * _CORE) - 1, _turned(bases, _CORE)
            hashes[step], unknown = min(core, other) * MULTIPLIER & ~1 | (other < core), unknown | eight & 4 * EACH_BYTE
            prefetch(filter_words, _word(filter_words, hashes[step]))
        for step in range(_CORE // _STEP - 1, len(read) // _STEP):
            mixed = hashes[step]
            word = filter_words[_word(filter_words, mixed)]
            chosen = word >> _shift(mixed, 0) & word >> _shift(mixed, 1) & word >> _shift(mixed, 2) & 0xFF
            while chosen:
                before, chosen = lowest_bit(chosen) ^ 7 * (mixed & 1), chosen & chosen - 1
                if _is_whole(read, _STEP * (step + 1) - _CORE - before, unknown):
                    kmer = latest[step] << 2 * (_STEP - 1 - before) | (latest[step + 1] & 0xFFFF) >> 2 * (before + 1)
                    queue[waiting] = kmer = min(kmer & (1 << 2 * K) - 1, _turned(kmer, K))
                    waiting += 1
                    prefetch(table, first_slot(table, kmer))
        if waiting >= _QUEUED:
            _count(table, queue[:waiting], counts)
            waiting = 0
    _count(table, queue[:waiting], counts)


class KmerCounter:
    def __init__(self, kmers: Array) -> None:
        self._table, self._slots = make_table(kmers)
        self._filter = np.zeros(1 << len(kmers).bit_length(), np.int64)
        _fill_filter(self._filter, kmers)
        self._by_slot = np.zeros(len(self._table), np.uint32)

    def add(self, codes: Array, offsets: Array, reads: Array) -> None:
        """These of the reads. Any thread may call it."""
        _count_in_reads(self._table, self._filter, codes, offsets, reads, self._by_slot)

    def counts(self) -> Array:
        return np.asarray(self._by_slot[self._slots])
