"""Assemble across a long insertion of new sequence, with the fragments that map nowhere."""

from collections.abc import Iterator, Sequence

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of, ranges, sorted_unique
from svweave.discover.contigs import carried_on
from svweave.discover.insertions import MAX_ELEMENT, overlapped
from svweave.dna import decode, encode
from svweave.formats.array_folder import ArrayFolder
from svweave.mapping.index.kmer_table import sampled_kmers

# A contaminated sample has far more, and only so many bases of them are used.
MAX_BASES = 500_000_000
# A k-mer in more fragments is of a repeat, which would lead the assembly astray.
MAX_FRAGMENTS = 500
# The contig is carried on from so many bases, without its very tip, which one read may have spelled.
SEED_BASES, TIP_BASES = 200, 15
_CHUNK = 1 << 22


class Unplaced:
    def __init__(self, folders: Sequence[ArrayFolder]) -> None:
        """Mappings before format 3 have none."""
        stored = [each for each in folders if "unplaced" in each.checksums]
        self._codes = concatenate([each.array("unplaced")[: MAX_BASES // len(stored)] for each in stored], np.uint8)
        lengths = [each.array("unplaced_lengths").astype(np.int64) for each in stored]
        # Two reads for each fragment, as far as the bases were taken
        self._offsets = offsets_of(
            concatenate([np.diff(np.minimum(offsets_of(own), MAX_BASES // len(stored))) for own in lengths], np.int64)
        )
        parts = [
            (first, *sampled_kmers(self._codes[first : first + _CHUNK])) for first in range(0, len(self._codes), _CHUNK)
        ]
        kmers = concatenate([own for _, own, _ in parts], np.int64)
        order, places = np.argsort(kmers), concatenate([first + own for first, _, own in parts], np.int64)
        self._kmers = kmers[order]
        self._fragments = ((np.searchsorted(self._offsets, places[order], "right") - 1) // 2).astype(np.int32)

    def _reads_with(self, codes: Array) -> Iterator[Array]:
        """Both reads of each fragment that shares a k-mer."""
        first, end = (np.searchsorted(self._kmers, sampled_kmers(codes)[0], side) for side in ("left", "right"))
        counts = (end - first) * (end - first <= MAX_FRAGMENTS)
        for fragment in sorted_unique(self._fragments[ranges(first, counts)]).tolist():
            start, middle, stop = self._offsets[2 * fragment : 2 * fragment + 3]
            yield from (self._codes[start:middle], self._codes[middle:stop])

    def bridged(self, left: bytes, right: bytes) -> bytes | None:
        """The insertion that starts and ends so, if reads lead from the one to the other."""
        while len(left) < MAX_ELEMENT:
            kept = max(0, len(left) - TIP_BASES - SEED_BASES)
            seed = encode(left[kept:-TIP_BASES])
            # Sorted, so that the order of the reads changes nothing.
            longer = carried_on(seed, sorted(self._reads_with(encode(left[kept:])), key=np.ndarray.tobytes))
            if kept + len(longer) <= len(left):
                return None
            left = left[:kept] + decode(longer)
            if whole := overlapped(left, right):
                return whole
        return None
