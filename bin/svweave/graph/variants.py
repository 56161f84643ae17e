"""A graph's variants in reference coordinates, whether they came from a VCF or from its paths."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of, pack_bytes
from svweave.formats.alleles import Edit, Kind
from svweave.formats.streams import to_text
from svweave.formats.vcf.info import parse_info
from svweave.graph.packed_lines import packed_line
from svweave.graph.panel import Panel

NO_PARENT = -1
# Allele numbers are stored in 16 bits.
MAX_ALLELES = 30_000

_KINDS = {kind.value: kind for kind in Kind}


class Variants(NamedTuple):
    # By record, sorted by contig and position
    contig: Array
    parent: Array  # the record that this one is nested in
    panel: Panel
    text_start: Array
    text: Array  # POS, ID, REF and ALT as the user gave them; empty for records found in a graph
    alt_start: Array
    # By ALT allele
    start: Array
    end: Array
    kind: Array
    sequence_start: Array
    sequence: Array
    # By allele, REF included: the edges whose reads support a small variant's allele
    support_start: Array
    support_edges: Array
    # The catalog's INFO columns, as packed lines. Format 1 has none.
    info_start: Array = np.zeros(1, np.int64)
    info: Array = np.zeros(0, np.uint8)

    @property
    def record_count(self) -> int:
        return len(self.contig)

    def alts(self, record: int) -> range:
        return range(self.alt_start[record], self.alt_start[record + 1])

    def edit(self, alt: int) -> Edit:
        sequence = self.sequence[self.sequence_start.item(alt) : self.sequence_start.item(alt + 1)].tobytes()
        return Edit(self.start.item(alt), self.end.item(alt), sequence, _KINDS[self.kind.item(alt)])

    def edits(self, record: int) -> list[Edit]:
        return [self.edit(alt) for alt in self.alts(record)]

    def given_columns(self, record: int) -> list[str]:
        text = self.text[self.text_start[record] : self.text_start[record + 1]].tobytes()
        return to_text(text).split("\t") if text else []

    def given_info(self, record: int) -> dict[str, str]:
        """The catalog's INFO fields. A flag has the empty string for its value."""
        return parse_info(packed_line(self.info, self.info_start, record)) if len(self.info) else {}

    def allele_start(self) -> Array:
        """By record: where its alleles, REF first, begin in `support_start`."""
        return self.alt_start + np.arange(len(self.alt_start))

    def first_allele(self, records: Array | int) -> Array:
        """As `allele_start`, for some."""
        return np.asarray(self.alt_start[records] + records)

    def records_with(self, first: Kind, last: Kind) -> Array:
        """A mask of the records that have an ALT of a kind in this range."""
        is_of_kind = (self.kind >= int(first)) & (self.kind <= int(last))
        found = is_of_kind[self.alt_start[:-1]]
        # Nearly all ALTs are of the kind of the one before, and add nothing.
        others = np.flatnonzero(is_of_kind[1:] > is_of_kind[:-1]) + 1
        found[np.searchsorted(self.alt_start, others.astype(self.alt_start.dtype), "right") - 1] = True
        return found

    def is_structural(self) -> Array:
        return self.records_with(Kind.INS, Kind.COMPLEX)

    def unspelled_insertions(self) -> Array:
        """The records whose one ALT is an insertion without its sequence."""
        records = np.searchsorted(self.alt_start, np.flatnonzero(self.kind == int(Kind.NO_SEQUENCE)), "right") - 1
        return records[self.alt_start[records + 1] - self.alt_start[records] == 1]

    def is_small(self) -> Array:
        return self.records_with(Kind.SMALL, Kind.SMALL) & ~self.is_structural()

    def is_only_small(self) -> Array:
        """The records that are written only on request: those with an allele that cannot be genotyped always are."""
        return self.is_small() & ~self.records_with(Kind.BREAKEND, max(Kind))


def is_usable(kind: Array | int) -> Any:
    # numpy is slow to compare with an enum's member.
    return (kind >= int(Kind.SMALL)) & (kind <= int(Kind.COMPLEX))


def make_variants(
    contigs: Sequence[int], edits: Sequence[Sequence[Edit]], texts: Sequence[bytes], panel: Array
) -> Variants:
    """A table with no supporting edges yet. `edits` holds each record's ALT alleles."""
    flat = [edit for record in edits for edit in record]
    sequence, sequence_start = pack_bytes([edit.sequence for edit in flat])
    text, text_start = pack_bytes(texts)
    return Variants(
        contig=np.array(contigs, np.int32),
        parent=np.full(len(contigs), NO_PARENT, np.int32),
        panel=Panel.of(panel),
        text_start=text_start,
        text=text,
        alt_start=offsets_of(map(len, edits)),
        start=np.array([edit.start for edit in flat], np.int64),
        end=np.array([edit.end for edit in flat], np.int64),
        kind=np.array([edit.kind for edit in flat], np.uint8),
        sequence_start=sequence_start,
        sequence=sequence,
        support_start=np.zeros(len(flat) + len(contigs) + 1, np.int64),
        support_edges=np.zeros(0, np.int32),
    )


def no_variants() -> Variants:
    return make_variants([], [], [], np.zeros((0, 0), np.int16))
