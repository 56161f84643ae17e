"""Anchors: the middles of k-mers that two sequences share and that are rare in both."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import COMPLEMENT_LETTER, encode
from svweave.jit import inline, kernel, wide
from svweave.rolling import MULTIPLIER, next_kmer, next_reverse

# A query may have an anchor twice, as a duplication or a second haplotype does.
MAX_QUERY_COPIES = 2
# Within a gap between anchors, a k-mer with more copies is a tandem repeat's.
MAX_LOCAL_COPIES = 4
LOCAL_STEP = 4
# A genome with more sampled k-mers is searched in passes, each for a share of the hashes.
_KMERS_PER_PASS = 1 << 25
_CODES = encode(bytes(range(256)))


class Anchors(NamedTuple):
    """By query position."""

    query: Array
    target: Array
    strand: Array


@kernel
def _sampled(letters: Array, k: int, mask: int, wanted: int, position_bits: int) -> Array:
    """A hash above each k-mer's middle and strand. Other bits of the hash, under the `mask`, are the `wanted` ones."""
    found, count = np.empty(len(letters) // (mask + 1) * 5 // 4 + 16, np.int64), 0
    forward = reverse = valid = 0
    for position in range(len(letters)):
        code = wide(_CODES[letters[position]])
        forward = next_kmer(forward, code, k)
        reverse = next_reverse(reverse, code, k)
        valid = valid + 1 if code < 4 else 0
        mixed = (min(forward, reverse) + 1) * MULTIPLIER
        if mixed >> 44 & mask == wanted and valid >= k and count < len(found):
            key = (mixed ^ mixed >> 29) * MULTIPLIER >> position_bits + 1 << position_bits + 1
            found[count], count = key | position - k // 2 << 1 | (reverse < forward), count + 1
    return found[:count]


@inline
def _group_end(keys: Array, first: int, shift: int) -> int:
    end = first + 1
    while end < len(keys) and keys[end] >> shift == keys[first] >> shift:
        end += 1
    return end


@kernel
def _shared(query_keys: Array, target_keys: Array, position_bits: int) -> Array:
    """Rows of query position, target position and strand."""
    rows, count, shift = np.empty((min(len(query_keys), 2 * len(target_keys)), 3), np.int64), 0, position_bits + 1
    one = other = 0
    while one < len(query_keys) and other < len(target_keys):
        own, theirs = query_keys[one] >> shift, target_keys[other] >> shift
        one_end = _group_end(query_keys, one, shift) if own <= theirs else one
        other_end = _group_end(target_keys, other, shift) if theirs <= own else other
        if other_end - other == 1 and one_end - one <= MAX_QUERY_COPIES:
            for key in query_keys[one:one_end]:
                rows[count, 0] = key >> 1 & (1 << position_bits) - 1
                rows[count, 1] = target_keys[other] >> 1 & (1 << position_bits) - 1
                rows[count, 2], count = 1 - 2 * ((key ^ target_keys[other]) & 1), count + 1
        one, other = one_end, other_end
    return rows[:count]


@kernel
def _are_real(anchors: Anchors, query: Array, target: Array, k: int) -> Array:
    """Hashes collide."""
    is_real = np.ones(len(anchors.query), np.bool_)
    for number in range(len(is_real)):
        strand = anchors.strand[number]
        for offset in range(-(k // 2), k // 2 + 1, 2):
            letter = query[anchors.query[number] + strand * offset]
            is_real[number] &= target[anchors.target[number] + offset] == (
                letter if strand > 0 else COMPLEMENT_LETTER[letter]
            )
    return is_real


def genome_anchors(query: Array, target: Array, k: int, sparsity: int) -> Anchors:
    """From one in `sparsity` k-mers, which is a power of two. `k` is odd."""
    size = max(len(query), len(target))
    passes, bits = 1 << (size // sparsity // _KMERS_PER_PASS).bit_length(), size.bit_length()
    found = []
    for number in range(passes):
        keys = [_sampled(letters, k, sparsity * passes - 1, number, bits) for letters in (query, target)]
        for own in keys:
            own.sort()
        found.append(_shared(keys[0], keys[1], bits))
    rows = np.concatenate(found)
    del found, keys
    order = np.argsort(rows[:, 0])
    anchors = Anchors(*(column[order] for column in rows.T))
    is_real = _are_real(anchors, query, target, k)
    return Anchors(*(column[is_real] for column in anchors))


@inline
def _slot(word: int, bits: int) -> int:
    return word * MULTIPLIER >> 64 - bits & (1 << bits) - 1


@kernel
def local_anchors(query: Array, target: Array, k: int) -> tuple[Array, Array]:
    """Of two stretches of codes, on one strand, by query position."""
    bits = 4
    while 1 << bits < 2 * len(target):
        bits += 1
    latest, earlier, words = (
        np.full(1 << bits, -1, np.int32),
        np.empty(len(target), np.int32),
        np.empty(len(target), np.int64),
    )
    word = valid = count = 0
    for end in range(len(target)):
        word, valid = next_kmer(word, target[end], k), valid + 1 if target[end] < 4 else 0
        if valid >= k:
            words[end], earlier[end], latest[_slot(word, bits)] = word, latest[_slot(word, bits)], end
    found, valid = np.empty((2, (len(query) // LOCAL_STEP + 1) * (MAX_LOCAL_COPIES + 1)), np.int64), 0
    for end in range(len(query)):
        word, valid = next_kmer(word, query[end], k), valid + 1 if query[end] < 4 else 0
        if valid >= k and end % LOCAL_STEP == 0:
            place, first, steps = latest[_slot(word, bits)], count, 0
            while place >= 0 and count - first <= MAX_LOCAL_COPIES and steps < 4 * MAX_LOCAL_COPIES:
                found[0, count], found[1, count] = end - k // 2, place - k // 2
                count, place, steps = count + (words[place] == word), earlier[place], steps + 1
            count = count if count - first <= MAX_LOCAL_COPIES else first
    return found[0, :count].copy(), found[1, :count].copy()
