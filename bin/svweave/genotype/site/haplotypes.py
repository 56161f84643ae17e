"""A site's alleles, and its candidate haplotypes: the sets of them that can lie on one chromosome."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import Edit, Kind, left_aligned
from svweave.genotype.site.alleles import Piece, are_near_duplicates, pieces_of
from svweave.genotype.site.catalog import Catalog
from svweave.graph.footprints import as_duplication, imprecision_of, is_tandem, span_of, stated_imprecision
from svweave.graph.sites import NEW, Proposal
from svweave.graph.variants import is_usable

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
# The numbers that each site has for its rebuilt haplotypes
_MAX_NEW = 1 << 16


class Site:
    def __init__(self, number: int, catalog: Catalog, trusts_ends: bool = False) -> None:
        """With `trusts_ends`, a symbolic allele is as exact as a spelled one unless it says otherwise."""
        reference, variants, sites = catalog.reference, catalog.variants, catalog.sites
        self.number, self.reference, self.variants, self._small = number, reference, variants, catalog.small
        members: list[int] = sites.records_of(number).tolist()
        self.listed = [record for record in members if record < NEW]
        self.records, proposed = (
            list(self.listed),
            {each: catalog.proposals[each - NEW] for each in members if each >= NEW},
        )
        self.start, self.end = int(sites.start[number]), int(sites.end[number])
        self.is_outer, self.windows = bool(sites.is_outer[number]), catalog.windows[number]
        self.exact_windows = catalog.exact_windows.get(number, self.windows)
        if trusts_ends:
            self.windows = self.exact_windows
        elif number in catalog.exact_windows:
            self.start, self.end = min(self.start, self.windows[0][0]), max(self.end, self.windows[-1][1])
        self.contig = int(variants.contig[members[0]]) if self.listed else proposed[members[0]].contig
        self.bounds = reference.bounds(self.contig)
        self.record_of = {
            alt: record for record in self.records for alt in variants.alts(record) if is_usable(variants.kind[alt])
        }
        # `edits` also gains the small variants that panel haplotypes bring along.
        self.edits = {alt: as_duplication(reference, self.contig, variants.edit(alt)) for alt in self.record_of}
        # An allele that is listed again is genotyped once, as its first listing.
        spellings: dict[tuple[int, int, bytes], int] = {}
        self.first_listing = {
            alt: spellings.setdefault(left_aligned(reference, self.contig, edit)[:3], alt)
            for alt, edit in self.edits.items()
        }
        self.alts = list(spellings.values())
        self._own = set(self.alts)
        self.pieces = {alt: pieces_of(reference, self.edits[alt]) for alt in self.alts}
        self.imprecisions = dict.fromkeys(self.alts, 0)
        for alt, first in self.first_listing.items():
            imprecision = imprecision_of(variants, self.record_of[alt], self.edits[alt])
            if imprecision and not (trusts_ends and not stated_imprecision(variants, self.record_of[alt])):
                self.imprecisions[first] = max(self.imprecisions[first], imprecision)
        self.moved: dict[int, float] = {}  # what it costs, in nats, that an allele is not where it is listed
        self.low, self.high = max(self.bounds[0], self.start - MARGIN), min(self.bounds[1], self.end + MARGIN)
        # No other site lies between these.
        before, after = number > 0 and not sites.is_outer[number - 1], number + 1 < len(sites.start)
        self.clear = (
            max(self.bounds[0], int(sites.end[number - 1]) if before else 0),
            min(self.bounds[1], int(sites.start[number + 1])) if after and not self.is_outer else self.bounds[1],
        )
        # The spans of the sites that are genotyped given this one.
        later = np.arange(number + 1, len(sites.start)) if self.is_outer else np.zeros(0, int)
        later = later[(sites.start[later] < self.end) & (sites.end[later] > self.start)]
        self.nested = list(zip(sites.start[later].tolist(), sites.end[later].tolist(), strict=True))
        self._near_duplicates: dict[tuple[int, int], bool] = {}
        self.new: dict[int, Proposal] = {}  # its alleles that the catalog lacks
        self._next_new = NEW + len(catalog.proposals) + number * _MAX_NEW
        self._is_in_repeat = any(proposal.is_repeat for proposal in proposed.values())
        for alt, proposal in proposed.items():
            if proposal.edit.kind != Kind.REFERENCE:
                self._add(alt, proposal)

    def _add(self, alt: int, proposal: Proposal) -> None:
        self.new[alt], self.edits[alt], self.imprecisions[alt] = proposal, proposal.edit, proposal.imprecision
        self.record_of[alt] = self.first_listing[alt] = alt
        self.pieces[alt] = pieces_of(self.reference, proposal.edit)
        self.records.append(alt)
        self.alts.append(alt)
        self._own.add(alt)

    def allele_for(self, edit: Edit) -> int:
        """The allele that is this edit; a new one if there is none."""
        alt = next((alt for alt in self.alts if self.edits[alt] == edit), self._next_new + len(self.new))
        if alt not in self.edits:
            self._add(alt, Proposal(self.contig, edit))
        return alt

    def alts_of(self, record: int) -> range:
        return self.variants.alts(record) if record < NEW else range(record, record + 1)

    def listed_kind(self, alt: int) -> Kind:
        return Kind(self.variants.kind[alt]) if alt < NEW else self.edits[alt].kind

    @cached_property
    def is_repeat(self) -> bool:
        """Whether its alleles are changes in a tandem repeat: they slide far, or their words recur."""
        return self._is_in_repeat or any(is_tandem(self.reference, self.contig, self.edits[alt]) for alt in self.alts)

    def move(self, alt: int, edit: Edit, pieces: list[Piece], cost: float) -> None:
        self.edits[alt], self.pieces[alt], self.moved[alt] = edit, pieces, cost

    def clash(self, one: int, other: int) -> bool:
        """This shapes the panel's haplotypes, and so the columns of a stored k-mer index."""
        first, second = self.edits[one], self.edits[other]
        if first[:2] == second[:2] or self.record_of[one] == self.record_of[other]:
            return True
        (start, end), (other_start, other_end) = span_of(first), span_of(second)
        if start < other_end and other_start < end:
            return True
        if (one, other) not in self._near_duplicates:
            self._near_duplicates[one, other] = self._near_duplicates[other, one] = are_near_duplicates(first, second)
        return self._near_duplicates[one, other]

    def ordered(self, alts: list[int]) -> Haplotype:
        return tuple(sorted(alts, key=lambda alt: self.edits[alt][:2]))

    def neighbours(self, haplotype: Haplotype, wanted: set[int]) -> Iterator[Haplotype]:
        """The haplotypes that have one of the site's alleles less, or a wanted one in place of what it overlaps."""
        for alt in self.alts:
            if alt in haplotype:
                yield tuple(other for other in haplotype if other != alt)
            elif alt in wanted:
                yield self.ordered([*(other for other in haplotype if not self.clash(alt, other)), alt])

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
                if 0 <= self.edits[alt].start - self.edits[chain[-1]].end < CHAIN_GAP and not self.clash(alt, chain[-1])
            ]
            chains += growing
        return [chain for chain in chains if sum(self.edits[alt].size for alt in chain) < -MIN_CHAIN][:MAX_CHAINS]

    def svs(self, haplotype: Haplotype) -> list[int]:
        """Its alleles that are the site's own."""
        return sorted(self._own.intersection(haplotype))

    def sv_count(self, haplotype: Haplotype) -> int:
        return sum(self.edits[alt].kind != Kind.SMALL for alt in self.svs(haplotype))

    def change(self, haplotype: Haplotype) -> int:
        """In length, by the site's own alleles."""
        return sum(
            len(edit.sequence) - (edit.end - edit.start) for edit in map(self.edits.get, self.svs(haplotype)) if edit
        )

    def alleles(self, haplotypes: list[Haplotype]) -> Array:
        """Haplotype × record."""
        columns = {record: column for column, record in enumerate(self.records)}
        listings: dict[int, list[tuple[int, int]]] = {}
        for alt, first in reversed(self.first_listing.items()):
            record = self.record_of[alt]
            listings.setdefault(first, []).append((columns[record], alt - self.alts_of(record).start + 1))
        alleles = np.zeros((len(haplotypes), len(columns)), np.int64)
        for number, haplotype in enumerate(haplotypes):
            for column, allele in (listing for alt in self.svs(haplotype) for listing in listings[alt]):
                alleles[number, column] = allele
        return alleles

    def repeated_records(self) -> dict[int, int]:
        """For each record that lists only alleles of earlier ones, the first of those."""
        repeated = {}
        for record in self.listed:
            firsts = [self.first_listing[alt] for alt in self.variants.alts(record) if alt in self.first_listing]
            if all(self.record_of[first] != record for first in firsts):
                repeated[record] = self.record_of[firsts[0]]
        return repeated

    def panel_haplotypes(self, most: int | None = MAX_PANEL_CANDIDATES) -> list[Haplotype | None]:
        """What each panel haplotype has here; None where it is missing, or too rare to be a candidate."""
        variants = self.variants
        if not variants.panel.width:
            return []
        records = np.concatenate(
            [self.listed, self._small.between(self.low, self.high) if not self.is_outer else []]
        ).astype(np.int64)
        columns = [column.tobytes() for column in variants.panel.alleles(records).T]
        distinct = [column for column, _ in Counter(columns).most_common(most)]
        alleles = np.frombuffer(b"".join(distinct), np.int16).reshape(len(distinct), len(records))
        own, small = np.split(alleles, [len(self.listed)], axis=1)
        haplotypes = map(self._combined, own.tolist(), self._small_alts(records[len(self.listed) :], small))
        common = dict(zip(distinct, haplotypes, strict=True))
        return [common.get(column) for column in columns]

    def _small_alts(self, records: Array, alleles: Array) -> list[list[int]]:
        """For each row of alleles, the small variants that lie near the site and after those before them."""
        variants = self.variants
        alts = variants.alt_start[records] + np.maximum(alleles, 1) - 1
        starts, ends, is_carried = variants.start[alts], variants.end[alts], alleles > 0
        fits = is_carried & (variants.kind[alts] == int(Kind.SMALL)) & (starts >= self.low) & (ends <= self.high)
        reached = np.maximum.accumulate(np.maximum(ends, starts + 1) * is_carried, axis=1)
        fits[:, 1:] &= starts[:, 1:] >= reached[:, :-1]
        for alt, record in dict(zip(alts[fits].tolist(), records[fits.nonzero()[1]].tolist(), strict=True)).items():
            if alt not in self.edits:
                self.edits[alt], self.record_of[alt] = variants.edit(alt), record
        return [row[is_fitting].tolist() for row, is_fitting in zip(alts, fits, strict=True)]

    def _combined(self, alleles: list[int], small: list[int]) -> Haplotype | None:
        """These alleles of the site's records, with the small variants that they leave room for."""
        if min(alleles, default=0) < 0 and max(alleles) <= 0:
            return None
        kept: list[int] = []
        for record, allele in zip(self.listed, alleles, strict=True):
            alt = self.first_listing.get(self.variants.alts(record)[allele - 1], -1) if allele > 0 else -1
            if alt in self._own and not any(self.clash(alt, other) for other in kept):
                kept.append(alt)
        edits = self.edits
        for start, end, _, _ in map(edits.__getitem__, kept):
            small = [
                alt
                for alt in small
                if (edits[alt].start >= end or edits[alt].end <= start) and edits[alt][:2] != (start, end)
            ]
        return self.ordered(kept + small)
