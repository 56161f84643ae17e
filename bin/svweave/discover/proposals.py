"""From a sample's signals to the alleles and places that the genotyper is to look at."""

import logging
import math
from collections.abc import Sequence
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.discover import clusters, contigs
from svweave.discover.clusters import Breakpoint, Signals
from svweave.discover.ends import (
    MAX_SPAN,
    End,
    copy_between,
    joined_edit,
    lies_elsewhere,
    make_end,
    returning,
)
from svweave.discover.insertions import MIN_END, Elements, Inserted, overlapped, poorly_overlapped, read_through
from svweave.discover.junctions import MAX_REPLACED, MAX_TARGET, facing_ends, read_junctions
from svweave.discover.unplaced import Unplaced
from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bed import Regions
from svweave.formats.vcf.info import join_ends
from svweave.genotype.sample.profile import Sample
from svweave.genotype.site.catalog import Catalog
from svweave.graph.equivalence import Distinct
from svweave.graph.footprints import imprecision_of, repeat_around
from svweave.graph.sites import Proposal, usable_edits
from svweave.mapping.evidence.signals import DISCORDANT, SOFT_CLIPPED
from svweave.workers import forked_map

# A place needs the molecules of this share of one copy's depth, and never fewer than two.
MIN_SUPPORT_SHARE = 0.25
# A distant sample has signals everywhere. Only the strongest breakpoint in so many bases is followed up, on average.
BASES_PER_BREAKPOINT, MIN_BREAKPOINTS = 2_000, 200
MIN_TANDEM, MAX_PLACE = 40, 5_000
MISMATCHED_GAP = 60
MIN_READ_LENGTH = 70
log = logging.getLogger(__name__)


class Proposed(NamedTuple):
    proposals: list[Proposal]
    break_ends: int  # joins between contigs, which are not genotyped


class _Proposer:
    def __init__(self, catalog: Catalog, sample: Sample, signals: Signals, unplaced: Unplaced) -> None:
        self._unplaced = unplaced
        self._reference, self._target, self._signals = catalog.reference, sample.target, signals
        self._elements, self._library = Elements(catalog.reference, catalog.variants), sample.library
        self.reach, self._spanned = sample.lengths.longest, int(sample.lengths.typical[2])
        self.least = max(2, math.ceil(MIN_SUPPORT_SHARE * sample.library.depth(1)))
        self._listed, self._distinct, self.proposals = Distinct(), Distinct(), list[Proposal]()
        self._joins: set[tuple[int, ...]] = set()
        for record in catalog.sites.records.tolist():
            for edit in usable_edits(catalog.reference, catalog.variants, record):
                self._listed.add(edit, imprecision_of(catalog.variants, record, edit))

    @property
    def break_ends(self) -> int:
        return len(self._joins)

    def _propose(
        self, contig: int, edit: Edit | None, imprecision: int = 0, is_inferred: bool = False, shortest: int = 0
    ) -> None:
        first, last = self._reference.bounds(contig)
        if not (edit and first < edit.start and edit.end < last) or self._distinct.same_event(edit, imprecision):
            return
        # Reads across the origin of a circular contig
        if edit.kind == Kind.DUP and edit.start - first < self.reach > abs(last - first - edit.size):
            return
        if not self._listed.same_event(edit, imprecision):
            self._distinct.add(edit)
            self.proposals.append(Proposal(contig, edit, imprecision, is_inferred, shortest=shortest))

    def _end(self, place: Breakpoint) -> End:
        contig, support = (
            self._reference.contig_at(place.position - (place.side > 0)),
            len(place.clipped) + len(place.discordant),
        )
        return make_end(self._target, contig, *place[:2], contigs.beyond(place, self._signals), support)

    def _insertions(self, ends: tuple[End, End]) -> list[Inserted]:
        """A transposon's ends also overlap as its long terminal repeat alone."""
        left, right = ends
        if whole := read_through(self._reference, left, right):
            return [Inserted(whole)]
        if min(len(left.bases), len(right.bases)) < MIN_END:
            return [Inserted(bases)] if (bases := overlapped(left.forward, right.forward)) else []
        found = self._elements.between(left, right, self._spanned)
        if not found and (whole := poorly_overlapped(left, right)):
            return [Inserted(whole)]
        goes_on = any(lies_elsewhere(self._reference, end) or returning(self._reference, end) for end in ends)
        if not (found or goes_on or right.position > left.position + MAX_TARGET):
            return [
                Inserted(self._unplaced.bridged(left.forward, right.forward) or join_ends(left.forward, right.forward))
            ]
        return found

    def _propose_insertions(self, left: End, right: End, found: list[Inserted]) -> None:
        for each in found:
            edit = joined_edit(self._reference, left.contig, left.position, each.bases, right.position)
            self._propose(left.contig, edit, 0, each.is_inferred, each.shortest)

    def _copy(self, left: End, right: End, deletions: list[Edit]) -> tuple[list[Inserted], list[Edit]]:
        """A copy of one stretch; and if it is of a spliced gene, the deletions that are only its introns."""
        if not (copy := copy_between(self._reference, left, right)):
            return [], []
        introns: list[Edit] = []
        for edit in deletions:
            if (introns[-1].end if introns else copy.start) < edit.start and edit.end < copy.end:
                introns.append(edit)
        if len(introns) < 2 and -2 * sum(edit.size for edit in introns) < copy.end - copy.start:
            introns = []
        bases = copy.spelled(self._reference, introns)
        # A junction may also pass a short exon, and span two introns.
        spliced = [edit for edit in deletions if any(abs(edit.start - each.start) < MIN_SV for each in introns)]
        return [Inserted(bases, len(bases) > len(left.bases) + len(right.bases))], spliced

    def from_breakpoints(self, places: list[Breakpoint], threads: int) -> None:
        """A junction is half of an event. Two that one insertion explains are no deletion, duplication or inversion."""
        ends = sorted(
            forked_map(self._end, places, threads, "breakpoints"), key=lambda end: (-end.support, end.position)
        )
        junctions, closed = read_junctions(self._reference, ends, self.reach)
        deletions = sorted({edit for _, edit in junctions if edit.kind == Kind.DEL})
        by_end = {end[1:3]: edit for end, edit in junctions}
        open_ends = [end for end in ends if end[1:3] not in closed]
        facing = list(facing_ends(open_ends))
        for (left, right), found in zip(
            facing, forked_map(self._insertions, facing, threads, "insertions"), strict=True
        ):
            copied, introns = self._copy(left, right, deletions)
            if found := copied if copied and (introns or not found) else found:
                self._propose_insertions(left, right, found)
                closed.update((left[1:3], right[1:3]))
                is_sure = abs(right.position - left.position) <= MAX_TARGET
                for edit in [*introns, *(by_end[end[1:3]] for end in (left, right) if end[1:3] in by_end and is_sure)]:
                    self._distinct.add(edit)
        for end, edit in junctions:
            self._propose(end.contig, edit)
        for end in open_ends:
            if end[1:3] not in closed and end.support >= 2 * self.least and lies_elsewhere(self._reference, end):
                self._note_join(end.position, end.matches[0].position)

    def _note_join(self, one: int, other: int) -> None:
        """A join that is seen from both contigs counts once."""
        low, high = sorted((one // self.reach, other // self.reach))
        if not any((low + left, high + right) in self._joins for left in (-1, 0, 1) for right in (-1, 0, 1)):
            self._joins.add((low, high))

    def from_pairs(self, signals: Array) -> None:
        """Deletions and duplications whose junction no read is clipped at, as between two copies of a repeat."""
        library = self._library
        inner = max(0, round(library.mean - 2 * library.read_length))
        for side in (1, -1):
            for pairs in clusters.linked(signals, side, -side, self.reach // 2, self.least):
                contig, size = (
                    self._reference.contig_at(pairs["position"][0]),
                    int(np.median(pairs["mate"] - pairs["position"])),
                )
                low, high = (
                    int((side * pairs[name] * sign).max()) * side * sign
                    for name, sign in (("position", 1), ("mate", -1))
                )
                size -= side * inner
                if self._reference.contig_at(high) == contig and MIN_SV <= size <= MAX_SPAN:
                    start = (low + high - size) // 2
                    leaves, enters = (start, start + size)[::side]
                    self._propose(contig, joined_edit(self._reference, contig, leaves, b"", enters), self.reach // 3)

    def from_misfits(self, signals: Array, most: int) -> None:
        """Places for the genotyper to rebuild the haplotypes of: tandem repeats, and gaps too long for the mapper."""
        odd, reached = signals[signals["kind"] != DISCORDANT], 0
        runs = sorted(
            clusters.chained(odd["position"], MISMATCHED_GAP, self.least + 1), key=lambda run: run.start - run.stop
        )
        for own in (odd[run] for run in sorted(runs[:most], key=lambda run: run.start)):
            middle = int(np.median(own["position"]))
            if middle < reached or clusters.molecules(own) <= self.least:
                continue
            contig = self._reference.contig_at(middle)
            spans = (repeat_around(self._reference, contig, each, each) for each in {middle, *_clip_places(own)})
            start, end = max(spans, key=lambda span: span[1] - span[0])
            if MIN_TANDEM <= end - start <= MAX_PLACE:
                self.proposals.append(Proposal(contig, Edit(start, end, b"", Kind.REFERENCE), is_repeat=True))
                reached = end


def _clip_places(signals: Array) -> list[int]:
    """On each side, the median soft clip: there lies the repeat that the reads have too much or little of."""
    own = (signals["position"][(signals["kind"] == SOFT_CLIPPED) & (signals["side"] == side)] for side in (1, -1))
    return [int(np.median(positions)) for positions in own if len(positions) > 1]


def propose(
    catalog: Catalog, sample: Sample, mapped: Sequence[ArrayFolder], threads: int, places: Regions | None = None
) -> Proposed:
    """With `places`, only the breakpoints in those are followed up."""
    signals = Signals(mapped, len(catalog.reference))
    proposer = _Proposer(catalog, sample, signals, Unplaced(mapped))
    if sample.library.rate and (length := sample.library.read_length) < MIN_READ_LENGTH:
        log.warning(
            "reads of %.0f bases are too short to be split at a junction, so few SVs will be discovered", length
        )
    for start, end, held in signals.stretches(2 * proposer.reach + MAX_REPLACED):
        if places:
            held = held[places.covered_share(held["position"], held["position"]) > 0]
        most = MIN_BREAKPOINTS + (end - start) // BASES_PER_BREAKPOINT
        found = clusters.breakpoints(held, proposer.reach - round(sample.library.read_length), proposer.least)
        proposer.from_breakpoints(nlargest(most, found, key=lambda place: len(place.clipped)), threads)
        inside = held[(held["position"] >= start) & (held["position"] < end)]
        proposer.from_pairs(inside)
        proposer.from_misfits(inside, most)
    return Proposed(proposer.proposals, proposer.break_ends)
