"""A site's candidate haplotypes: sets of alleles that do not overlap, spelled with their flanks."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, owners
from svweave.dna import encode
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome
from svweave.graph.sites import LONG_SPAN, Sites, breakpoints
from svweave.graph.variants import Variants, is_usable

# ALT numbers of the variants table, in reference order. The reference haplotype is the empty tuple.
Haplotype = tuple[int, ...]
UNKNOWN = -1
MAX_PANEL_CANDIDATES = 48
# Panel haplotypes bring their small variants this far beyond the site, so that its reads fit them.
MARGIN = 300
# Deletions this close together, and this long in all, are also tried as one haplotype from the start.
CHAIN_GAP = 400
MIN_CHAIN = 1500
MAX_CHAINS = 40


class Spelled(NamedTuple):
    codes: Array
    in_site: Array  # by base: a fragment over it was handed to the site
    in_allele: Array  # by base: not from the reference
    core_start: int  # between these lies what differs from haplotype to haplotype
    core_end: int


class SmallVariants(NamedTuple):
    """The records of small variants, by where they start."""

    starts: Array
    records: Array

    @classmethod
    def of(cls, variants: Variants) -> "SmallVariants":
        records, alts = owners(variants.alt_start), np.flatnonzero(variants.kind == Kind.SMALL)
        alts = alts[variants.is_small()[records[alts]]]
        alts = alts[np.diff(records[alts], prepend=-1) > 0]
        alts = alts[np.argsort(variants.start[alts], kind="stable")]
        return cls(variants.start[alts], records[alts])

    def between(self, start: int, end: int) -> Array:
        return self.records[np.searchsorted(self.starts, start) : np.searchsorted(self.starts, end, "right")]


class Site:
    def __init__(self, number: int, reference: Genome, variants: Variants, sites: Sites) -> None:
        self.number, self.reference, self.variants = number, reference, variants
        self.records: list[int] = sites.records_of(number).tolist()
        self.start, self.end, self.is_outer = (
            int(sites.start[number]),
            int(sites.end[number]),
            bool(sites.is_outer[number]),
        )
        self.contig = int(variants.contig[self.records[0]])
        self.bounds = reference.bounds(self.contig)
        self._breakpoints = breakpoints(variants, sites, number) if self.is_outer else []
        self.record_of = {
            alt: record for record in self.records for alt in variants.alts(record) if is_usable(variants.kind[alt])
        }
        # The site's own alleles; `edits` also gains the small variants that panel haplotypes bring along.
        self.alts, self._own = list(self.record_of), set(self.record_of)
        self.edits = {alt: variants.edit(alt) for alt in self.alts}
        self.refined: list[int] = []
        self.low, self.high = max(self.bounds[0], self.start - MARGIN), min(self.bounds[1], self.end + MARGIN)

    def move(self, alt: int, edit: Edit) -> None:
        self.edits[alt] = edit
        self.refined.append(alt)
        self.start, self.end = min(self.start, edit.start), max(self.end, edit.end)
        self.low, self.high = min(self.low, edit.start), max(self.high, edit.end)

    def _clash(self, one: int, other: int) -> bool:
        first, second = self.edits[one], self.edits[other]
        overlap = first.start < second.end and second.start < first.end
        return overlap or first[:2] == second[:2] or self.record_of[one] == self.record_of[other]

    def ordered(self, alts: list[int]) -> Haplotype:
        return tuple(sorted(alts, key=lambda alt: self.edits[alt][:2]))

    def neighbours(self, haplotype: Haplotype, wanted: set[int]) -> Iterator[Haplotype]:
        """The haplotypes that have one of the site's alleles less, or a wanted one in place of what it overlaps."""
        for alt in self.alts:
            if alt in haplotype:
                yield tuple(other for other in haplotype if other != alt)
            elif alt in wanted:
                yield self.ordered([*(other for other in haplotype if not self._clash(alt, other)), alt])

    def chains(self) -> list[Haplotype]:
        """Runs of long deletions with little between them. Reads over such a junction fit no one of them alone."""
        deletions = self.ordered([alt for alt in self.alts if self.edits[alt].size <= -CHAIN_GAP // 4])
        chains: list[Haplotype] = []
        growing: list[Haplotype] = [(alt,) for alt in deletions]
        while growing and len(chains) < MAX_CHAINS:
            growing = [
                (*chain, alt)
                for chain in growing[:MAX_CHAINS]
                for alt in deletions
                if 0 <= self.edits[alt].start - self.edits[chain[-1]].end < CHAIN_GAP
                and not self._clash(alt, chain[-1])
            ]
            chains += growing
        return [chain for chain in chains if sum(self.edits[alt].size for alt in chain) < -MIN_CHAIN][:MAX_CHAINS]

    def svs(self, haplotype: Haplotype) -> list[int]:
        """Its alleles that are the site's own."""
        return sorted(self._own.intersection(haplotype))

    def sv_count(self, haplotype: Haplotype) -> int:
        return sum(self.edits[alt].kind != Kind.SMALL for alt in self.svs(haplotype))

    def alleles(self, haplotypes: list[Haplotype]) -> Array:
        """Haplotype × record."""
        columns = {record: column for column, record in enumerate(self.records)}
        alleles = np.zeros((len(haplotypes), len(columns)), np.int64)
        for number, haplotype in enumerate(haplotypes):
            for alt in self.svs(haplotype):
                record = self.record_of[alt]
                alleles[number, columns[record]] = alt - self.variants.alt_start[record] + 1
        return alleles

    def panel_haplotypes(self, small: SmallVariants) -> list[Haplotype | None]:
        """What each panel haplotype has here; None where it is missing, or too rare to be a candidate."""
        variants = self.variants
        if not variants.panel.shape[1]:
            return []
        records = np.concatenate(
            [self.records, small.between(self.low, self.high) if not self.is_outer else []]
        ).astype(np.int64)
        columns = [column.tobytes() for column in variants.panel[records].T]
        common = {
            column: self._from_alleles(records, np.frombuffer(column, np.int16))
            for column, _ in Counter(columns).most_common(MAX_PANEL_CANDIDATES)
        }
        return [common.get(column) for column in columns]

    def _from_alleles(self, records: Array, alleles: Array) -> Haplotype | None:
        own = alleles[: len(self.records)]
        if own.min() < 0 and own.max() <= 0:
            return None
        carried = np.flatnonzero(alleles > 0)
        alts = self.variants.alt_start[records[carried]] + alleles[carried] - 1
        own_count = int(np.searchsorted(carried, len(self.records)))
        kept: list[int] = []
        for alt in alts[:own_count].tolist():
            if alt in self._own and not any(self._clash(alt, other) for other in kept):
                kept.append(alt)
        small, variants = alts[own_count:], self.variants
        starts, ends = variants.start[small], variants.end[small]
        fits = (variants.kind[small] == Kind.SMALL) & (starts >= self.low) & (ends <= self.high)
        fits[1:] &= (starts[1:] >= np.maximum.accumulate(ends)[:-1]) & (starts[1:] > starts[:-1])
        for start, end, _, _ in map(self.edits.__getitem__, kept):
            fits &= ((starts >= end) | (ends <= start)) & ((starts != start) | (ends != end))
        for alt, record in zip(small[fits].tolist(), records[carried[own_count:]][fits].tolist(), strict=True):
            if alt not in self.edits:
                self.edits[alt], self.record_of[alt] = variants.edit(alt), record
        return self.ordered(kept + small[fits].tolist())

    def _pieces(self, start: int, end: int, edits: list[Edit]) -> Iterator[tuple[bytes, bool]]:
        """The sequence from `start` to `end`, cut at its SVs; each piece with whether the reference lacks it."""
        letters, run = self.reference.letters.data, list[memoryview]()
        for edit in [*edits, Edit(end, end, b"", Kind.REFERENCE)]:
            for point in self._breakpoints:
                if start < point < edit.start:
                    yield b"".join([*run, letters[start:point]]), False
                    start, run = point, []
            run.append(letters[start : edit.start])
            if edit.kind is Kind.SMALL:
                run.append(memoryview(edit.sequence))
            else:
                yield b"".join(run), False
                yield edit.sequence, edit.kind != Kind.INV
                run = []
            start = edit.end

    def spell(self, haplotype: Haplotype, flank: int) -> Spelled:
        """A piece too long for reads to span is cut down to its two ends."""
        edits = [self.edits[alt] for alt in haplotype]
        before = [edit for edit in edits if edit.start < self.start]
        start = max([self.start, *(edit.end for edit in before)])
        inside = [edit for edit in edits[len(before) :] if edit.start <= self.end]
        end = max([self.end, start, *(edit.end for edit in inside)])
        first, last = (
            max(self.bounds[0], min(self.low, self.start - flank)),
            min(self.bounds[1], max(self.high, self.end + flank)),
        )
        parts = [b"".join(piece for piece, _ in self._pieces(first, start, before))]
        core_start = length = len(parts[0])
        blind, new = [], []
        for piece, is_new in self._pieces(start, end, inside):
            if len(piece) > LONG_SPAN and (is_new or self.is_outer):
                piece = piece[:flank] + b"N" * flank + piece[-flank:]
                blind.append(slice(length + 1, length + len(piece) - 1))
            if is_new:
                new.append(slice(length, length + len(piece)))
            parts.append(piece)
            length += len(piece)
        parts += [piece for piece, _ in self._pieces(end, last, edits[len(before) + len(inside) :])]
        codes = encode(b"".join(parts))
        in_site, in_allele = np.zeros((2, len(codes)), bool)
        in_site[max(0, core_start - 1) : length + 1] = True
        for span in blind:
            in_site[span] = False
        for span in new:
            in_allele[span] = True
        return Spelled(codes, in_site, in_allele, core_start, length)
