"""Whether the bases that a fragment has and the called haplotypes lack are in other fragments too.

Poor tails and chimeras differ from read to read, and a cycle's errors come from one strand. A haplotype's bases do not.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel, routine
from svweave.rolling import long_slot, next_kmer, next_reverse

NO_NEGATIVE_INDICES = True
K = 21
_EMPTY = -1
_FORWARD, _REVERSE, _SEVERAL, _IN_HAPLOTYPE, _IN_CLEAN = 1, 2, 4, 8, 16
_SHARED = _FORWARD | _REVERSE | _SEVERAL


class Corroboration(NamedTuple):
    """By fragment, its k-mers that the haplotypes lack."""

    lone: Array  # in no other fragment, or on one strand only
    shared: Array
    telling: Array  # shared, but not with a fragment that fits, as those of a SNP are


class _Table(NamedTuple):
    kmers: Array
    flags: Array
    owner: Array  # the first fragment to have it


@inline
def _slot(table: _Table, kmer: int) -> int:
    slot = long_slot(kmer, len(table.kmers))
    while table.kmers[slot] != kmer and table.kmers[slot] != _EMPTY:
        slot = slot + 1 & len(table.kmers) - 1
    return slot


@routine
def _visit(table: _Table, codes: Array, fragment: int, flag: int, adds: bool, counts: Array) -> None:
    """Mark the k-mers that the table has or `adds`; or, given `counts`, only sort them into those."""
    forward = reverse = valid = 0
    for code in codes:
        forward, reverse = next_kmer(forward, code, K), next_reverse(reverse, code, K)
        valid = valid + 1 if code < 4 else 0
        if valid < K:
            continue
        slot = _slot(table, min(forward, reverse))
        flags = table.flags[slot]
        if len(counts):
            if not flags & _IN_HAPLOTYPE:
                counts[int(flags & _SHARED == _SHARED)] += 1
                counts[2] += flags == _SHARED
            continue
        if table.kmers[slot] == _EMPTY and adds:
            table.kmers[slot], table.owner[slot] = min(forward, reverse), fragment
        if table.kmers[slot] != _EMPTY:
            table.flags[slot] |= flag | (_FORWARD << (reverse < forward)) | _SEVERAL * (table.owner[slot] != fragment)


@kernel
def corroborate(codes: Array, offsets: Array, is_suspect: Array, is_clean: Array, haplotypes: Array) -> Corroboration:
    """For the suspect fragments. Each has two reads in `offsets`."""
    size, bases = 64, 0
    for fragment in range(len(is_suspect)):
        bases += is_suspect[fragment] * (offsets[2 * fragment + 2] - offsets[2 * fragment])
    while size < 2 * bases:
        size *= 2
    table = _Table(np.full(size, _EMPTY, np.int64), np.zeros(size, np.int64), np.empty(size, np.int64))
    counts, nothing = np.zeros((len(is_suspect), 3), np.int64), np.zeros(0, np.int64)
    for turn in range(3):
        if turn == 2:
            _visit(table, haplotypes, len(is_suspect), _IN_HAPLOTYPE, turn == 0, nothing)
        for read in range(2 * len(is_suspect)):
            fragment, own = read // 2, codes[offsets[read] : offsets[read + 1]]
            if is_suspect[fragment] == (turn != 1):
                flag = _IN_CLEAN * is_clean[fragment]
                _visit(table, own, fragment, flag, turn == 0, counts[fragment] if turn == 2 else nothing)
    return Corroboration(counts[:, 0].copy(), counts[:, 1].copy(), counts[:, 2].copy())
