"""Align one set of reads to many candidate haplotypes of a site.

The candidates share most of their sequence, so each alignment is remembered by the read and by a hash
of the stretch of haplotype under it, and is computed only once.
"""

import threading
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, Row
from svweave.dna import GRAPH_UNKNOWN, READ_UNKNOWN
from svweave.formats.packed_letters import PADDING
from svweave.formats.reads.fastq_scan import MAX_READ_LENGTH
from svweave.jit import inline, kernel, routine, wide
from svweave.jit.machine import STRIDE, bit_count, differing_bytes
from svweave.mapping.align.candidates import CERTAIN_MARGIN
from svweave.mapping.align.extend import NO_LIMIT, Aligner, Read, align_at, load_read, make_aligner, make_read
from svweave.mapping.align.scoring import MISMATCH
from svweave.mapping.index.text import Text, lone_node, mirror
from svweave.rolling import MULTIPLIER, next_kmer, short_slot

NO_NEGATIVE_INDICES = True
# `start` and `end` are where the read would lie had nothing been clipped.
# `unaligned` are its bases that were, or lie in gaps.
PLACEMENT = np.dtype([("penalty", "i4"), ("start", "i4"), ("end", "i4"), ("is_reversed", "i2"), ("unaligned", "i2")])
MAX_PLACEMENTS = 48
# Most reads lie somewhere with so few mismatches that no gap need be tried, unless those are near an end.
_MAX_PLAIN_MISMATCHES = 3
_END_BASES = 10
_MAX_GAPPED_TRIES = 4
_WORD = 12
_WORD_STEP = 4
_NUMBER_BITS = 16
_NO_RANK = 1 << 62
# Most reads are settled by every so many of their words agreeing on one diagonal.
_QUICK_STEP = 5
# A word is followed to this many places, and a read to this many diagonals.
_MAX_WORD_HITS = 8
_MAX_DIAGONALS = 48
# How far beyond the read an alignment may reach through gaps.
_SLACK = 50
_MEMO_SLOTS_PER_READ = 64
_DIAGONAL = np.dtype([("diagonal", "i8"), ("votes", "i8"), ("base", "i8")])
_MEMO = np.dtype(
    [("key", "i8"), ("penalty", "i2"), ("limit", "i2"), ("first", "i2"), ("last", "i2"), ("clipped", "i2")]
)
_local = threading.local()


class Placements(NamedTuple):
    rows: Array  # read × MAX_PLACEMENTS
    counts: Array


_NO_PLACEMENTS = Placements(np.empty((0, MAX_PLACEMENTS), PLACEMENT), np.zeros(0, np.int64))


class _Reads(NamedTuple):
    codes: Array
    offsets: Array
    limits: Array  # by read: a placement with a higher penalty is of no interest; with a negative one, none is
    words: Array  # at a read's offset ÷ _WORD_STEP: its words, one for every few bases
    memo: Array


class _Haplotype(NamedTuple):
    """Both strands, with a chained hash table of their words by first position."""

    text: Text
    bases: Array
    head: Array
    crowd: Array  # by slot: the length of its chain
    following: Array
    word: Array
    prefix_hash: Array
    diagonal_slot: Array  # where in the list of a read's diagonals each may be; never cleared


@inline
def _roll(word: int, code: int) -> int:
    return next_kmer(word, code, _WORD)


@inline
def _slot(word: int, slots: int) -> int:
    return short_slot(word, slots, 12)


@kernel
def _sample_words(codes: Array, offsets: Array) -> Array:
    words = np.zeros(len(codes) // _WORD_STEP + 1, np.int32)
    for number in range(len(offsets) - 1):
        word = 0
        for base in range(offsets[number + 1] - offsets[number]):
            word = _roll(word, codes[offsets[number] + base])
            if base >= _WORD - 1 and (base + 1) % _WORD_STEP == 0:
                words[(offsets[number] + base + 1 - _WORD) // _WORD_STEP] = word
    return words


@routine
def _file_words(codes: Array, haplotype: _Haplotype) -> None:
    bases, size = haplotype.bases, len(codes)
    for position in range(size):
        bases[position] = codes[position]
    for position in range(size):
        code = codes[size - 1 - position]
        bases[size + position] = code ^ 3 if code < READ_UNKNOWN else code
    for strand in (0, size):
        word = valid = 0
        for position in range(strand, strand + size):
            word, valid = _roll(word, bases[position]), 0 if bases[position] > 3 else valid + 1
            if valid >= _WORD:
                slot, start = _slot(word, len(haplotype.head)), position + 1 - _WORD
                haplotype.word[start], haplotype.following[start] = word, haplotype.head[slot]
                haplotype.head[slot] = start
                haplotype.crowd[slot] += 1


@routine
def _prepare_for_gaps(haplotype: _Haplotype) -> None:
    """Few reads may all lie plainly, so this waits for the first that does not."""
    bases, packed, size, running = haplotype.bases, haplotype.text.packed, haplotype.text.size, 0
    for position in range(size):
        packed[position + PADDING >> 1] |= bases[position] << (~position & 1) * 4
    haplotype.prefix_hash[0] = 0
    for position in range(2 * size):
        haplotype.prefix_hash[position + 1] = running = running * MULTIPLIER + bases[position] + 1


@inline
def _vote(haplotype: _Haplotype, words: Array, step: int, diagonals: Array) -> int:
    count = 0
    for number in range(0, len(words), step):
        position, hits = haplotype.head[_slot(words[number], len(haplotype.head))], 0
        while position >= 0 and hits < _MAX_WORD_HITS:
            if haplotype.word[position] == words[number]:
                diagonal, hits = position - number * _WORD_STEP, hits + 1
                latest = wide(haplotype.diagonal_slot[diagonal + MAX_READ_LENGTH])
                latest = latest if latest < count and diagonals[latest].diagonal == diagonal else count
                if latest == count and count < _MAX_DIAGONALS:
                    haplotype.diagonal_slot[diagonal + MAX_READ_LENGTH] = latest
                    diagonals[latest].diagonal, diagonals[latest].votes, count = diagonal, 0, count + 1
                if latest < count:
                    # The third word of a run is a safer anchor than the first.
                    diagonals[latest].votes += 1
                    if diagonals[latest].votes <= 3:
                        diagonals[latest].base = number * _WORD_STEP + _WORD // 2
            position = haplotype.following[position]
    return count


@inline
def _stretch_key(haplotype: _Haplotype, number: int, length: int, diagonal: int) -> int:
    start = max(0, diagonal - _SLACK)
    end = min(2 * haplotype.text.size, diagonal + length + _SLACK)
    power, factor, remaining = 1, MULTIPLIER, end - start
    while remaining > 0:
        power, factor, remaining = power * factor if remaining & 1 else power, factor * factor, remaining >> 1
    stretch = haplotype.prefix_hash[end] - haplotype.prefix_hash[start] * power
    return ((stretch * MULTIPLIER + diagonal - start) * MULTIPLIER + number + 1) * MULTIPLIER


@inline
def _recall(
    haplotype: _Haplotype, reads: _Reads, number: int, candidate: Row, limit: int, read: Read, aligner: Aligner
) -> Row:
    """The alignment on this diagonal, with its ends relative to the diagonal; computed unless it is remembered."""
    codes = reads.codes[reads.offsets[number] : reads.offsets[number + 1]]
    key = _stretch_key(haplotype, number, len(codes), candidate.diagonal)
    memo = reads.memo[number * _MEMO_SLOTS_PER_READ + (key >> 40 & _MEMO_SLOTS_PER_READ - 1)]
    if memo.key != key or (memo.penalty == NO_LIMIT and memo.limit < limit):
        memo.key, memo.limit, memo.penalty = key, limit, NO_LIMIT
        load_read(read, codes)
        if align_at(haplotype.text, read, candidate.base, candidate.diagonal + candidate.base, limit, aligner):
            found = read.alignments[0]
            memo.penalty, memo.clipped = found.penalty, len(codes) - (found.end - found.start)
            memo.first = read.positions[0, found.start] - found.start - candidate.diagonal
            memo.last = read.positions[0, found.end - 1] + len(codes) - found.end - candidate.diagonal
    return memo


@inline
def _mismatches(haplotype: _Haplotype, reads: _Reads, first: int, length: int, diagonal: int, most: int) -> int:
    """More than `most` where it has more, or has several near an end, where clipping may be better."""
    count = last = before_last = 0
    for done in range(0, length, STRIDE):
        before_last, last = last, differing_bytes(haplotype.bases, diagonal + done, reads.codes, first + done)
        last &= (1 << min(STRIDE, length - done)) - 1
        count += bit_count(last)
    if count < 2 or count > most:
        return count
    ending = (last << STRIDE | before_last) >> (length - 1) % STRIDE + 1 + STRIDE - _END_BASES
    opening = differing_bytes(haplotype.bases, diagonal, reads.codes, first)
    opening &= (1 << min(_END_BASES, length - _END_BASES)) - 1
    return most + 1 if bit_count(opening) + bit_count(ending & (1 << _END_BASES) - 1) > 1 else count


@inline
def _next_rarest(haplotype: _Haplotype, words: Array, after: int) -> int:
    """Of the words that do not overlap. The rank holds the word's number in its low bits."""
    rarest = _NO_RANK
    for number in range(0, len(words), _WORD // _WORD_STEP):
        rank = wide(haplotype.crowd[_slot(words[number], len(haplotype.crowd))]) << _NUMBER_BITS | number
        rarest = min(rarest, rank if rank > after else _NO_RANK)
    return rarest


@routine
def _place_plainly(haplotype: _Haplotype, reads: _Reads, number: int, words: Array, tried: Array, rows: Array) -> int:
    """All gapless placements within a mismatch of the best, however many a repeat has.

    With m mismatches, one of any m + 1 words that do not overlap must match, so the rarest are followed.
    """
    first, size = reads.offsets[number], haplotype.text.size
    length = reads.offsets[number + 1] - first
    count, best, rank = 0, _MAX_PLAIN_MISMATCHES, wide(-1)
    for followed in range(_MAX_PLAIN_MISMATCHES + 1 if length <= size else 0):
        rank = _next_rarest(haplotype, words, rank) if followed <= best + 1 else _NO_RANK
        if rank == _NO_RANK:
            break
        word = rank & (1 << _NUMBER_BITS) - 1
        position = haplotype.head[_slot(words[word], len(haplotype.head))]
        while position >= 0:
            start = position - word * _WORD_STEP
            # In a repeat most places fail this first test, so that its branch is foreseen.
            mismatches = _mismatches(haplotype, reads, first, length, min(max(start, 0), 2 * size - length), best + 1)
            if (
                mismatches <= best + 1
                and haplotype.word[position] == words[word]
                and (0 <= start <= size - length or size <= start <= 2 * size - length)
                and tried[start] != number
            ):
                tried[start] = number
                if mismatches < best:
                    best, kept = mismatches, 0
                    for earlier in range(count):
                        rows[kept] = rows[earlier]
                        kept += rows[kept].penalty <= MISMATCH * (best + 1)
                    count = kept
                if mismatches <= min(best + 1, _MAX_PLAIN_MISMATCHES) and count < MAX_PLACEMENTS:
                    row, count = rows[count], count + 1
                    row.penalty, row.is_reversed, row.unaligned = MISMATCH * mismatches, start >= size, 0
                    row.start = 2 * size - start - length if start >= size else start
                    row.end = row.start + length
            position = haplotype.following[position]
    return count


@routine
def _place_read(
    haplotype: _Haplotype,
    reads: _Reads,
    number: int,
    words: Array,
    diagonals: Array,
    read: Read,
    aligner: Aligner,
    rows: Array,
) -> int:
    """Diagonals are tried by their votes, down to two thirds of the most."""
    length = reads.offsets[number + 1] - reads.offsets[number]
    diagonal_count = _vote(haplotype, words, _QUICK_STEP, diagonals)
    if diagonal_count != 1 or 3 * diagonals[0].votes * _QUICK_STEP < 2 * len(words):
        diagonal_count = _vote(haplotype, words, 1, diagonals)
    count, best, needed = 0, reads.limits[number] - CERTAIN_MARGIN, 2
    for _ in range(min(diagonal_count, _MAX_GAPPED_TRIES)):
        top = diagonals[0]
        for candidate in range(1, diagonal_count):
            if diagonals[candidate].votes > top.votes:
                top = diagonals[candidate]
        if top.votes < needed:
            break
        needed, top.votes = max(needed, 2 * top.votes // 3), 0
        is_new = True
        for earlier in range(count):
            is_new &= rows[earlier].start != top.diagonal and rows[earlier].end != top.diagonal + length
        if not is_new:
            continue
        memo = _recall(haplotype, reads, number, top, best + CERTAIN_MARGIN, read, aligner)
        start, end, same = top.diagonal + memo.first, top.diagonal + memo.last + 1, count
        for earlier in range(count):
            if rows[earlier].start == start or rows[earlier].end == end:
                same = earlier
        if memo.penalty < (NO_LIMIT if same == count else rows[same].penalty):
            row = rows[same]
            row.penalty, row.start, row.end, row.is_reversed = (
                memo.penalty,
                start,
                end,
                top.diagonal + top.base >= haplotype.text.size,
            )
            row.unaligned = memo.clipped + abs(end - start - length)
            count, best = max(count, same + 1), min(best, memo.penalty)
    for placed in range(count):
        row = rows[placed]
        if row.is_reversed:
            row.start, row.end = mirror(haplotype.text, row.end - 1), mirror(haplotype.text, row.start) + 1
    return count


@kernel
def _place(codes: Array, reads: _Reads, read: Read, aligner: Aligner) -> Placements:
    size, count, slots = len(codes), len(reads.offsets) - 1, 1024
    while slots < min(4 * size, 4 * len(reads.words)):
        slots *= 2
    bases, packed = np.full(2 * size + STRIDE, GRAPH_UNKNOWN, np.uint8), np.zeros(size // 2 + PADDING + 1, np.uint8)
    text = lone_node(packed, size)
    head, following, word = np.full(slots, -1, np.int32), np.empty(2 * size, np.int32), np.empty(2 * size, np.int32)
    haplotype = _Haplotype(
        text,
        bases,
        head,
        np.zeros(slots, np.int32),
        following,
        word,
        np.empty(2 * size + 1, np.int64),
        np.zeros(2 * size + MAX_READ_LENGTH, np.uint8),
    )
    _file_words(codes, haplotype)
    rows, counts = np.empty((count, MAX_PLACEMENTS), PLACEMENT), np.zeros(count, np.int64)
    diagonals, tried = np.zeros(_MAX_DIAGONALS, _DIAGONAL), np.full(2 * size, -1, np.int32)
    is_prepared = False
    for number in range(count):
        first, length = reads.offsets[number] // _WORD_STEP, reads.offsets[number + 1] - reads.offsets[number]
        words = reads.words[first : first + max(0, (length - _WORD) // _WORD_STEP + 1)]
        if reads.limits[number] < 0:
            continue
        counts[number] = _place_plainly(haplotype, reads, number, words, tried, rows[number])
        if counts[number] == 0:
            if not is_prepared:
                _prepare_for_gaps(haplotype)
                is_prepared = True
            counts[number] = _place_read(haplotype, reads, number, words, diagonals, read, aligner, rows[number])
    return Placements(rows, counts)


class Realigner:
    def __init__(self, codes: Array, offsets: Array, limits: Array | None = None) -> None:
        """`limits` on each read's penalty are the caller's, who may change them between haplotypes."""
        memo = np.zeros((len(offsets) - 1) * _MEMO_SLOTS_PER_READ, _MEMO)
        self._reads = _Reads(
            np.concatenate([codes, np.zeros(STRIDE, np.uint8)]),
            offsets,
            np.full(len(offsets) - 1, NO_LIMIT) if limits is None else limits,
            _sample_words(codes, offsets),
            memo,
        )

    def place(self, haplotype: Array) -> Placements:
        """Every good placement of each read on the encoded haplotype, up to its limit on the penalty."""
        if len(self._reads.offsets) == 1:
            return _NO_PLACEMENTS
        if not hasattr(_local, "aligner"):
            _local.read, _local.aligner = make_read(), make_aligner(prefers_ungapped=True)
        return _place(haplotype, self._reads, _local.read, _local.aligner)
