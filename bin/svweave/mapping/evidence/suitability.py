"""Tell from how reads have mapped that they cannot do what is asked of them, and why."""

from collections.abc import Iterator

import numpy as np

from svweave.arrays import Array
from svweave.mapping.align.mate_rescue import MAX_FRAGMENT

MIN_READS = 200
# Of a usual library, nearly all pairs whose mates are both placed with confidence face each other nearby.
MIN_PROPER_SHARE, SURE_MAPQ = 0.6, 20
# Reads that hold two mates all align over one mate's length. A distant sample's identities spread widely.
MAX_JOINED_IDENTITY, JOINED_PERCENTS = 85, 6


class Suitability:
    def __init__(self) -> None:
        self._identities = np.zeros(101, np.int64)  # of single reads, in percent
        self._placed_pairs = self._proper_pairs = 0

    def add(self, reads: Array, mates: int, fragment_lengths: Array) -> None:
        if mates == 1:
            mapped = reads[reads["bin"] >= 0]
            self._identities += np.bincount(100 * mapped["matches"].astype(np.int64) // mapped["span"], minlength=101)
        else:
            self._placed_pairs += int(
                np.count_nonzero(np.minimum(reads["mapq"][::2], reads["mapq"][1::2]) >= SURE_MAPQ)
            )
            self._proper_pairs += int(np.count_nonzero(fragment_lengths))

    def warnings(self) -> Iterator[str]:
        together = np.convolve(self._identities[:MAX_JOINED_IDENTITY], np.ones(JOINED_PERCENTS), "same")
        if self._identities.sum() >= MIN_READS and 2 * together.max() > self._identities.sum():
            cause = "Each likely holds both mates, as fastq-dump writes them without --split-3"
            yield f"most reads align over only {self._identities.argmax()}% of their length. {cause}"
        if self._placed_pairs >= MIN_READS and self._proper_pairs < MIN_PROPER_SHARE * self._placed_pairs:
            cause = (
                f"They likely face outwards, as in a mate-pair library, or lie over {MAX_FRAGMENT:,} bases apart; "
                "give each file as a lane of its own"
            )
            yield f"only {self._proper_pairs / self._placed_pairs:.0%} of the pairs face each other nearby. {cause}"
