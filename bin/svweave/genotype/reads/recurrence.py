"""Charge a haplotype once for a mismatch that many reads share.

Such a mismatch is one SNP of the sample. Charged in every read, a few SNPs in a tandem repeat would outweigh
all evidence of its length, and call whichever allele happens to hold the same repeat units.
"""

import numpy as np

from svweave.arrays import Array, Row
from svweave.dna import COMPLEMENT_CODE
from svweave.jit import inline, kernel, routine, wide
from svweave.mapping.realign import Placements
from svweave.mapping.scoring import MISMATCH

# All reads of a SNP together cost as much as this many sequencing errors; repeats are where SNPs are commonest.
ERRORS_PER_SNP = 0.7
# A read with more mismatches is from another copy of a repeat, and is left as it is.
MAX_MISMATCHES = 25


@inline
def _differs(haplotype: Array, position: int, code: int) -> bool:
    return 0 <= position < len(haplotype) and haplotype[position] != code


@routine
def _mismatches(haplotype: Array, read: Array, row: Row, found: Array) -> int:
    """Write 4 × position + base for each mismatch, taking the alignment to have one gap at most."""
    length = len(read)
    left, right = wide(row.start), row.end - length
    inserted, split = max(0, left - right), length
    if left != right:
        change = best = split = 0
        for base in range(length - inserted):
            change += _differs(haplotype, left + base, read[base])
            change -= _differs(haplotype, right + base + inserted, read[base + inserted])
            if change < best:
                best, split = change, base + 1
    count = 0
    for base in range(length):
        position = left + base if base < split else right + base
        if _differs(haplotype, position, read[base]) and not split <= base < split + inserted and read[base] < 4:
            found[count], count = 4 * position + read[base], count + 1
    return count


@kernel
def discount_shared_mismatches(haplotype: Array, codes: Array, offsets: Array, placements: Placements) -> None:
    """Lowers the placements' penalties. A clipped read, whose mismatches were not all charged, keeps its own."""
    readers, total, longest = np.zeros(4 * len(haplotype), np.int32), 0, 0
    for read in range(len(placements.counts)):
        total, longest = total + placements.counts[read], max(longest, offsets[read + 1] - offsets[read])
    listed, counts = np.empty((total, MAX_MISMATCHES), np.int64), np.zeros(total, np.int64)
    turned, found, number = np.empty(longest, np.uint8), np.empty(longest, np.int64), 0
    for read in range(len(placements.counts)):
        bases = codes[offsets[read] : offsets[read + 1]]
        for place in range(placements.counts[read]):
            row = placements.rows[read, place]
            if row.penalty >= MISMATCH:
                for base in range(len(bases)):
                    turned[base] = COMPLEMENT_CODE[bases[len(bases) - 1 - base]] if row.is_reversed else bases[base]
                count = _mismatches(haplotype, turned[: len(bases)], row, found)
                counts[number] = count if count <= MAX_MISMATCHES and count * MISMATCH <= row.penalty else 0
                for each in range(counts[number]):
                    listed[number, each] = found[each]
                    readers[found[each]] += 1
            number += 1
    number = 0
    for read in range(len(placements.counts)):
        for place in range(placements.counts[read]):
            for each in range(counts[number]):
                placements.rows[read, place].penalty -= MISMATCH * (1 - ERRORS_PER_SNP / readers[listed[number, each]])
            number += 1
