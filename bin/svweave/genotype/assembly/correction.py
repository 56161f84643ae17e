"""Correct a site's reads by the k-mers that other reads and the candidates have, so that they overlap exactly."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import COMPLEMENT_CODE, READ_UNKNOWN
from svweave.jit import inline, kernel, routine
from svweave.rolling import long_slot, next_kmer, next_reverse

K = 25
# A read that needs more is from somewhere else, or too poor.
MAX_CORRECTIONS = 10
_EMPTY = -1


class Spectrum(NamedTuple):
    """A hash table of the k-mers of both strands."""

    kmers: Array
    counts: Array


@inline
def _slot(spectrum: Spectrum, kmer: int) -> int:
    slot = long_slot(kmer, len(spectrum.kmers))
    while spectrum.kmers[slot] != kmer and spectrum.kmers[slot] != _EMPTY:
        slot = slot + 1 & len(spectrum.kmers) - 1
    return slot


@inline
def _roll(forward: int, reverse: int, code: int) -> tuple[int, int]:
    return next_kmer(forward, code, K), next_reverse(reverse, code, K)


@routine
def _count(spectrum: Spectrum, codes: Array, weight: int) -> None:
    forward = reverse = valid = 0
    for code in codes:
        forward, reverse = _roll(forward, reverse, code)
        valid = valid + 1 if code < 4 else 0
        if valid >= K:
            slot = _slot(spectrum, min(forward, reverse))
            spectrum.kmers[slot] = min(forward, reverse)
            spectrum.counts[slot] += weight


@inline
def _is_solid(spectrum: Spectrum, forward: int, reverse: int, solid: int) -> bool:
    return spectrum.counts[_slot(spectrum, min(forward, reverse))] >= solid


@inline
def _solid_run(spectrum: Spectrum, forward: int, reverse: int, following: Array, solid: int) -> int:
    """How many k-mers are solid in a row, from this one on."""
    run = 0
    while _is_solid(spectrum, forward, reverse, solid):
        run += 1
        if run > min(len(following), K):
            break
        forward, reverse = _roll(forward, reverse, following[run - 1])
    return run


@routine
def _correct_onward(spectrum: Spectrum, read: Array, start: int, solid: int) -> int:
    """From the solid k-mer at `start`. Returns the end of what is solid."""
    forward = reverse = corrections = 0
    for base in range(start, len(read)):
        before = forward, reverse
        forward, reverse = _roll(forward, reverse, read[base])
        if base >= start + K and (read[base] > 3 or not _is_solid(spectrum, forward, reverse, solid)):
            longest = 0
            for code in range(4):
                trial = _roll(before[0], before[1], code)
                run = _solid_run(spectrum, trial[0], trial[1], read[base + 1 :], solid)
                if run > longest:
                    longest, read[base], forward, reverse = run, code, trial[0], trial[1]
            corrections += 1
            if longest == 0 or 2 * corrections > MAX_CORRECTIONS:
                return base
    return len(read)


@inline
def _turn(read: Array) -> None:
    for base in range((len(read) + 1) // 2):
        read[base], read[-1 - base] = COMPLEMENT_CODE[read[-1 - base]], COMPLEMENT_CODE[read[base]]


@routine
def _longest_solid(spectrum: Spectrum, read: Array, solid: int) -> tuple[int, int]:
    """The start and the number of the longest run of solid k-mers."""
    forward = reverse = valid = run = start = longest = 0
    for base in range(len(read)):
        forward, reverse = _roll(forward, reverse, read[base])
        valid = valid + 1 if read[base] < 4 else 0
        run = run + 1 if valid >= K and _is_solid(spectrum, forward, reverse, solid) else 0
        if run > longest:
            start, longest = base + 2 - K - run, run
    return start, longest


@kernel
def _empty_spectrum(bases: int) -> Spectrum:
    slots = 1024
    while slots < bases * 5 // 4:
        slots *= 2
    return Spectrum(np.full(slots, _EMPTY, np.int64), np.zeros(slots, np.int32))


@kernel
def corrected_reads(codes: Array, offsets: Array, known: Array, solid: int) -> tuple[Array, Array]:
    """The reads, corrected; and the start and end of each one's solid part.

    A k-mer is solid if so many reads have it, or if it is in `known` and one read has it.
    """
    spectrum = _empty_spectrum(len(codes) + len(known))
    _count(spectrum, known, 0)
    for slot in range(len(spectrum.kmers)):
        spectrum.counts[slot] = (solid - 1) * (spectrum.kmers[slot] != _EMPTY)
    for number in range(len(offsets) - 1):
        _count(spectrum, codes[offsets[number] : offsets[number + 1]], 1)
    corrected, parts = codes.copy(), np.zeros((len(offsets) - 1, 2), np.int64)
    for number in range(len(parts)):
        read = corrected[offsets[number] : offsets[number + 1]]
        start, run = _longest_solid(spectrum, read, solid)
        if run and run == len(read) - K + 1:
            parts[number, 1] = len(read)
        elif run:
            parts[number, 1] = _correct_onward(spectrum, read, start + run - 1, solid)
            _turn(read)
            parts[number, 0] = len(read) - _correct_onward(spectrum, read, len(read) - start - K, solid)
            _turn(read)
    return corrected, parts


@inline
def _count_after(spectrum: Spectrum, forward: int, reverse: int, code: int) -> int:
    return int(spectrum.counts[_slot(spectrum, min(next_kmer(forward, code, K), next_reverse(reverse, code, K)))])


@routine
def _mend(spectrum: Spectrum, read: Array, is_poor: Array) -> None:
    forward = reverse = 0
    for base in range(len(read)):
        if is_poor[base] and base >= K - 1 and not _count_after(spectrum, forward, reverse, read[base]):
            most = 1
            for code in range(4):
                count = _count_after(spectrum, forward, reverse, code)
                if count > most:
                    most, read[base] = count, code
        forward, reverse = _roll(forward, reverse, read[base])


@kernel
def with_poor_bases_mended(codes: Array, offsets: Array, is_poor: Array) -> Array:
    """A poor base that no read's good bases bear out becomes the one that most do, if two or more do.

    In a repeat, a machine makes the same error in many reads, so that their number alone would not expose it.
    """
    spectrum, mended = _empty_spectrum(len(codes)), codes.copy()
    good = np.where(is_poor, np.uint8(READ_UNKNOWN), codes)
    for number in range(len(offsets) - 1):
        _count(spectrum, good[offsets[number] : offsets[number + 1]], 1)
    for number in range(len(offsets) - 1):
        own = slice(offsets[number], offsets[number + 1])
        _mend(spectrum, mended[own], is_poor[own])
    return mended
