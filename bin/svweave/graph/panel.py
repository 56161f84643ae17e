"""Which allele each haplotype of a panel has at each record, at two bits where a record has few alleles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of

PER_BYTE = 4
_SHIFTS = 2 * np.arange(PER_BYTE, dtype=np.uint8)
# By byte, its four alleles. The code 3 is a missing one.
_ALLELES = np.array([0, 1, 2, -1], np.int16)[np.arange(256)[:, None] >> _SHIFTS & 3]


class Panel(NamedTuple):
    width: int  # its haplotypes
    codes: Array  # record × byte
    wide_records: Array  # those at which a haplotype has an allele beyond the second ALT
    wide: Array  # such a record × haplotype

    @classmethod
    def of(cls, alleles: Array) -> "Panel":
        """From record × haplotype, with -1 where missing."""
        count, width = alleles.shape
        codes = np.zeros((count, -(-width // PER_BYTE)), np.uint8)
        for place, shift in enumerate(_SHIFTS):
            column = alleles[:, place::PER_BYTE]
            codes[:, : column.shape[1]] |= (column.astype(np.uint8) & 3) << shift
        wide_records = np.flatnonzero(alleles.max(axis=1, initial=0) > 2)
        return cls(width, codes, wide_records, np.ascontiguousarray(alleles[wide_records], np.int16))

    @classmethod
    def joined(cls, parts: Sequence["Panel"]) -> "Panel":
        firsts = offsets_of(len(part.codes) for part in parts)
        return cls(
            parts[0].width,
            np.concatenate([part.codes for part in parts]),
            np.concatenate([part.wide_records + first for part, first in zip(parts, firsts, strict=False)]),
            np.concatenate([part.wide for part in parts]),
        )

    def wide_rows(self, records: Array) -> tuple[Array, Array]:
        """Which of these records are wide, and their rows."""
        rows = self.wide_records.searchsorted(records)
        is_wide = self.wide_records.take(rows, mode="clip") == records if len(self.wide) else rows < 0
        return is_wide, rows[is_wide]

    def take(self, records: Array) -> "Panel":
        is_wide, rows = self.wide_rows(records)
        return Panel(self.width, self.codes[records], np.flatnonzero(is_wide), self.wide[rows])

    def alleles(self, records: Array | Sequence[int] | None = None, most: int | None = None) -> Array:
        """Record × haplotype, for at `most` so many haplotypes."""
        chosen = np.arange(len(self.codes)) if records is None else np.asarray(records, np.int64)
        width = self.width if most is None else min(most, self.width)
        codes = self.codes[chosen, : -(-width // PER_BYTE)]
        alleles = _ALLELES.take(codes, axis=0).reshape(len(chosen), PER_BYTE * codes.shape[1])[:, :width]
        if len(self.wide):
            is_wide, rows = self.wide_rows(chosen)
            alleles[is_wide] = self.wide[rows, :width]
        return alleles

    def with_columns(self, columns: Array) -> "Panel":
        """These of its haplotypes; -1 gives one that is missing everywhere."""
        return Panel.of(np.pad(self.alleles(), ((0, 0), (0, 1)), constant_values=-1)[:, columns])
