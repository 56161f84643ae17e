"""Merge the SVs of several assemblies into a catalog with each one's genotype."""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import edlib
import numpy as np

from svweave.arrays import Array
from svweave.construct.detectors import DETECTORS, Comparison
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome
from svweave.formats.vcf.provenance import reference_line
from svweave.formats.vcf.writer import SV_HEADER, declare, escape, format_genotype, spell_record, write_vcf
from svweave.graph.sites import LONG_SPAN


class Likeness(NamedTuple):
    share: float  # reciprocal overlap; for insertions, sequence identity
    distance: int  # between two insertions


# One strain's detectors may place an insertion anywhere along a repeat; strains with one insertion agree closely.
WITHIN_STRAIN = Likeness(0.5, 1000)
ACROSS_STRAINS = Likeness(0.9, 20)
# Another strain's SV may be spelled this far from where a gap hides it in this one.
HIDDEN_REACH = 50
_HEADER = [
    *SV_HEADER,
    declare("INFO", "DETECTORS", ".", "String", f"Detectors that found the SV: {', '.join(DETECTORS)}"),
    declare("INFO", "STRAINS", ".", "String", "Strains that have the SV"),
]


@dataclass
class Entry:
    edit: Edit
    detectors: set[str]
    carriers: set[int] = field(default_factory=set)


def is_alike(one: Edit, other: Edit, likeness: Likeness) -> bool:
    short, long = sorted((abs(one.size), abs(other.size)))
    if one.kind != other.kind or short < likeness.share * long:
        return False
    if one.kind != Kind.INS:
        overlap = min(one.end, other.end) - max(one.start, other.start)
        return overlap >= likeness.share * max(one.end - one.start, other.end - other.start)
    if max(one.start - other.end, other.start - one.end) > min(likeness.distance, long):
        return False
    inner, outer = sorted((one.sequence, other.sequence), key=len)
    # Shifting an insertion along a repeat rotates its sequence.
    return (
        edlib.align(inner, outer + outer[: likeness.distance], "HW", k=int((1 - likeness.share) * len(inner)))[
            "editDistance"
        ]
        >= 0
    )


class _Merger:
    """Entries by their start. With no `likeness`, only identical alleles are one."""

    def __init__(self, likeness: Likeness | None) -> None:
        self._likeness = likeness
        self.entries: list[Entry] = []

    def _same_event(self, edit: Edit) -> Entry | None:
        reach = 2 * (edit.end - edit.start) + WITHIN_STRAIN.distance
        first, last = (bisect_left(self.entries, bound, key=_start) for bound in (edit.start - reach, edit.end + reach))
        nearby = sorted(
            self.entries[first:last], key=lambda other: (other.edit != edit, abs(_start(other) - edit.start))
        )
        return next(
            (
                other
                for other in nearby
                if other.edit == edit or (self._likeness and is_alike(edit, other.edit, self._likeness))
            ),
            None,
        )

    def add(self, entries: Sequence[Entry]) -> None:
        """Each joins the nearest earlier one of its event. Those that come together are distinct, however alike."""
        for entry, same in [(entry, self._same_event(entry.edit)) for entry in entries]:
            if same:
                same.detectors |= entry.detectors
                same.carriers |= entry.carriers
            else:
                insort(self.entries, entry, key=_start)


def _start(entry: Entry) -> int:
    return entry.edit.start


def strain_svs(
    comparison: Comparison, detectors: Sequence[str] = tuple(DETECTORS), likeness: Likeness | None = WITHIN_STRAIN
) -> list[Entry]:
    """The union of the detectors."""
    union = _Merger(likeness)
    for name in detectors:
        union.add([Entry(edit, {name}) for edit in DETECTORS[name](comparison)])
    return union.entries


def covered_bases(comparison: Comparison, entries: Sequence[Entry]) -> Array:
    """The reference bases whose state the assembly shows: those under an alignment or one of its SVs."""
    is_covered = np.zeros(len(comparison.reference), bool)
    for start, end in [*(each.target_span for each in comparison.alignments), *(entry.edit[:2] for entry in entries)]:
        is_covered[start:end] = True
    # An insertion may hide in a gap whose flanks meet on the reference.
    for one, other in pairwise(comparison.alignments):
        if one.query_contig == other.query_contig and comparison.assembly.has_gap(
            one.query_span[1], other.query_span[0]
        ):
            for each, is_last in ((one, one.strand > 0), (other, other.strand < 0)):
                edge = each.target_span[is_last]
                is_covered[max(edge - HIDDEN_REACH, 0) : edge + HIDDEN_REACH] = False
    for start, end in comparison.hidden:
        is_covered[max(start - HIDDEN_REACH, 0) : end + HIDDEN_REACH] = False
    return is_covered


class Catalog:
    def __init__(self, reference: Genome, is_merged: bool = True) -> None:
        self._reference, self._is_merged = reference, is_merged
        self._samples: list[str] = []
        self._merger = _Merger(ACROSS_STRAINS if is_merged else None)
        self.left_out = Counter[str]()  # differences of single assemblies, by cause
        self._gaps: list[Array] = []  # by haplotype: the edges of what it does not cover

    def add(self, sample: str, comparison: Comparison) -> None:
        """Add a strain, or one more haplotype of it."""
        entries = strain_svs(comparison, likeness=WITHIN_STRAIN if self._is_merged else None)
        self._gaps.append(np.flatnonzero(np.diff(~covered_bases(comparison, entries), prepend=False, append=False)))
        self._merger.add([Entry(entry.edit, entry.detectors, {len(self._samples)}) for entry in entries])
        self._samples.append(sample)
        self.left_out.update(comparison.left_out.values())

    def carriers(self) -> Iterator[set[str]]:
        """Each SV's samples."""
        return ({self._samples[each] for each in entry.carriers} for entry in self._merger.entries)

    def _allele(self, entry: Entry, haplotype: int) -> int:
        """A long SV is judged at its ends."""
        if haplotype in entry.carriers:
            return 1
        start, end = max(entry.edit.start - 1, 0), min(entry.edit.end, len(self._reference) - 1)
        first, last = np.searchsorted(self._gaps[haplotype], [start, end], "right")
        return 0 if first % 2 == last % 2 == 0 and (first == last or end - start > LONG_SPAN) else -1

    def _rows(self) -> Iterator[list[object]]:
        for number, entry in enumerate(self._merger.entries, 1):
            edit, contig = entry.edit, self._reference.contig_at(entry.edit.start)
            if edit.kind == Kind.INV:
                position, ref, _ = spell_record(self._reference, contig, [Edit(edit.start, edit.start, b"N", Kind.INS)])
                alt, end = "<INV>", position + edit.size
            else:
                position, ref, alt = spell_record(self._reference, contig, [edit])
                end = position + len(ref) - 1
            strains = ",".join(dict.fromkeys(escape(self._samples[carrier]) for carrier in sorted(entry.carriers)))
            detectors = ",".join(name for name in DETECTORS if name in entry.detectors)
            info = f"SVTYPE={edit.kind.name};SVLEN={edit.size};END={end};DETECTORS={detectors};STRAINS={strains}"
            alleles: dict[str, list[int]] = {}
            for haplotype, sample in enumerate(self._samples):
                alleles.setdefault(sample, []).append(self._allele(entry, haplotype))
            genotypes = [format_genotype(each, "|") for each in alleles.values()]
            yield [
                self._reference.names[contig],
                position,
                f"sv{number}",
                ref,
                alt,
                ".",
                "PASS",
                info,
                "GT",
                *genotypes,
            ]

    def write(self, path: Path) -> int:
        rows = sorted(self._rows(), key=lambda row: (self._reference.numbers[str(row[0])], int(str(row[1]))))
        header = [reference_line(self._reference), *_HEADER]
        write_vcf(path, self._reference.extents, header, list(dict.fromkeys(self._samples)), rows)
        return len(rows)
