"""Ragged data as one flat array plus offsets."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]
# One row of a structured array, as kernels see it.
Row = Any


def offsets_of(lengths: Iterable[int] | Array) -> Array:
    counts = lengths if isinstance(lengths, np.ndarray) else np.fromiter(lengths, np.int64)
    offsets = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=offsets[1:])
    return offsets


def concatenate(parts: Sequence[Array], dtype: npt.DTypeLike) -> Array:
    """Like `np.concatenate`, but an empty list is fine."""
    return np.concatenate(parts).astype(dtype, copy=False) if len(parts) else np.zeros(0, dtype)


def pack_bytes(parts: Sequence[bytes]) -> tuple[Array, Array]:
    return np.frombuffer(bytearray().join(parts), np.uint8), offsets_of(map(len, parts))


def rows_as_bytes(table: Array) -> list[bytes]:
    """So that equal rows can be counted and looked up."""
    if not table.shape[1]:
        return [b""] * len(table)
    return list(np.ascontiguousarray(table).view(f"V{table.shape[1] * table.itemsize}").ravel().tolist())


def ranges(starts: Array, lengths: Array) -> Array:
    """The indices start, start + 1, ... of every range, one range after another."""
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])


def owners(offsets: Array) -> Array:
    """For each element of a ragged array, the row that holds it."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def group_offsets(rows: Array, row_count: int) -> Array:
    """Offsets of a ragged array whose elements belong to `rows`, once they are sorted by row."""
    return offsets_of(np.bincount(rows, minlength=row_count))


def runs_of(mask: Array) -> tuple[Array, Array]:
    """Starts and ends of the runs of True."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes[::2], changes[1::2]


def sorted_unique(values: Array) -> Array:
    """As `np.unique`, whose hashing is several times slower on millions of integers."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])] if len(ordered) else ordered


def groups_of(sizes: Array, least: float) -> list[range]:
    """Runs of neighbours whose sizes add up to at least so much, where the whole does."""
    totals, cuts = offsets_of(sizes), [0]
    while (cut := int(np.searchsorted(totals, totals[cuts[-1]] + least))) < len(sizes):
        if totals[-1] - totals[cut] < least:
            break
        cuts.append(cut)
    return [range(*each) for each in pairwise([*cuts, len(sizes)])]


def hash_weights(count: int) -> Array:
    """A row of small integers times these is a key that other rows hardly share."""
    return np.random.default_rng(0).integers(1 << 40, size=count)
