"""Join, reorder and move tables of variants."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from svweave.arrays import Array, offsets_of, ranges
from svweave.graph.packed_lines import LinePacker, packed_line
from svweave.graph.panel import Panel
from svweave.graph.variants import NO_PARENT, Variants, is_usable
from svweave.ragged import gather

_OFFSETS = ("text_start", "alt_start", "sequence_start", "support_start")
_VALUES = ("contig", "text", "start", "end", "kind", "sequence", "support_edges")


def _rows(offsets: Array, rows: Array) -> tuple[Array, Array]:
    """The offsets of these rows of a ragged array, and the indices of their elements."""
    lengths = offsets[rows + 1] - offsets[rows]
    return offsets_of(lengths), ranges(offsets[rows], lengths)


def _byte_rows(offsets: Array, values: Array, rows: Array) -> tuple[Array, Array]:
    new = offsets_of(offsets[rows + 1] - offsets[rows])
    return new, gather(values, offsets[rows].astype(np.int64), new)


def _info_lines(table: Variants, records: Iterable[int]) -> Iterator[str]:
    return (packed_line(table.info, table.info_start, record) if len(table.info) else "." for record in records)


def with_info(table: Variants, lines: Iterable[str]) -> Variants:
    packer = LinePacker()
    for line in lines:
        packer.add(line)
    info, info_start = packer.finish()
    return table._replace(info=info, info_start=info_start)


def take(table: Variants, records: Array) -> Variants:
    """These records, in this order. One whose parent is not among them has none."""
    alt_start, alts = _rows(table.alt_start, records)
    support_start, edges = _rows(table.support_start, _rows(table.allele_start(), records)[1])
    numbers = np.full(table.record_count + 1, NO_PARENT, np.int32)
    numbers[records] = np.arange(len(records))
    taken = Variants(
        table.contig[records],
        numbers[table.parent[records]],
        table.panel.take(records),
        *_byte_rows(table.text_start, table.text, records),
        alt_start,
        table.start[alts],
        table.end[alts],
        table.kind[alts],
        *_byte_rows(table.sequence_start, table.sequence, alts),
        support_start,
        table.support_edges[edges],
    )
    return with_info(taken, _info_lines(table, records.tolist())) if len(table.info) else taken


def joined(tables: Sequence[Variants]) -> Variants:
    """One after another. Their panels have the same haplotypes."""
    firsts = offsets_of(table.record_count for table in tables).tolist()
    parents = [
        np.where(table.parent == NO_PARENT, NO_PARENT, table.parent + first)
        for table, first in zip(tables, firsts, strict=False)
    ]
    whole = tables[0]._replace(
        parent=np.concatenate(parents),
        panel=Panel.joined([table.panel for table in tables]),
        **{name: offsets_of(np.concatenate([np.diff(getattr(each, name)) for each in tables])) for name in _OFFSETS},
        **{name: np.concatenate([getattr(each, name) for each in tables]) for name in _VALUES},
    )
    if any(len(table.info) for table in tables):
        return with_info(whole, (line for table in tables for line in _info_lines(table, range(table.record_count))))
    return whole


def shifted(table: Variants, contigs: int, bases: int, edges: int = 0) -> Variants:
    """For a graph that has so many more of each before these records."""
    moved = bases * is_usable(table.kind)
    return table._replace(
        contig=table.contig + contigs,
        start=table.start + moved,
        end=table.end + moved,
        support_edges=table.support_edges + edges,
    )
