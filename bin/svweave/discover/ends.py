"""Where the bases past a breakpoint lie in the graph, and the allele that one such end makes on its own."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.discover.clusters import chained
from svweave.dna import decode, encode, reverse_complement
from svweave.formats.alleles import MIN_SV, Edit, Kind, left_aligned, trimmed_edit
from svweave.formats.fasta import Genome
from svweave.graph.footprints import MIN_SPELLED_DUPLICATION, as_duplication
from svweave.mapping.index.specificity import seed_hits
from svweave.mapping.index.target import Target

MAX_HITS = 400
MAX_MATCHES = 12
# Longer SVs are not sought, and those beyond `NEAR` only where nothing else matches nearly as well.
MAX_SPAN, NEAR = 1_000_000, 2_000
MAX_COPY, MIN_SOURCE_VOTES = 100_000, 4
RIVAL_SHARE = 0.8
# Small indels move a match's diagonal by so much.
_DIAGONAL_GAP = 25
# A match has to reach this near the contig's end, which few reads have spelled.
_OPEN_END = 70
_MISMATCH = 3


class Match(NamedTuple):
    """Bases `first` to `last` of an end lie along the reference, with the first at `position`."""

    votes: int
    strand: int
    first: int
    last: int
    position: int


class End(NamedTuple):
    contig: int
    position: int
    side: int
    bases: bytes  # read away from the breakpoint
    support: int
    matches: list[Match]  # the best first
    alleles: list[int]  # the places of the long alleles that it matches, the best first
    seeds: int

    @property
    def forward(self) -> bytes:
        return self.bases if self.side > 0 else reverse_complement(self.bases)


def locate(target: Target, codes: Array) -> tuple[list[Match], list[int], int]:
    hits, seeds = seed_hits(target, codes, MAX_HITS)
    plain = hits[hits["is_plain"]]
    diagonals = plain["position"] - plain["strand"] * plain["offset"] + (plain["strand"] << 50)
    order = np.argsort(diagonals, kind="stable")
    runs = sorted(chained(diagonals[order], _DIAGONAL_GAP, 2), key=lambda run: run.start - run.stop)
    matches, rows = [], plain[order]
    for run in runs[: 8 * MAX_MATCHES]:
        offsets = rows["offset"][run].tolist()
        offset, position, strand, _ = rows[run.start + offsets.index(min(offsets))].tolist()
        matches.append(Match(len(set(offsets)), strand, offset, max(offsets), position))
    places, votes = np.unique(hits["position"][~hits["is_plain"]], return_counts=True)
    return sorted(matches, reverse=True), places[np.argsort(-votes, kind="stable")[:MAX_MATCHES]].tolist(), seeds


def _entry(reference: Genome, end: End, match: Match) -> tuple[int, int]:
    """The first base of the end that belongs to the match, and the reference's edge before it."""
    first, last = reference.bounds(reference.contig_at(match.position))
    if match.strand > 0:
        edge = match.position
        before = reference.spell(max(first, edge - match.first), edge)
    else:
        edge = match.position + 1
        before = reverse_complement(reference.spell(edge, min(last, edge + match.first)))
    is_same = encode(before)[::-1] == encode(end.bases[: match.first])[::-1][: len(before)]
    reach = int(offsets_of(np.where(is_same, 1, -_MISMATCH)).argmax())
    return match.first - reach, edge - match.strand * reach


def returning(reference: Genome, end: End) -> Match | None:
    """The match on the end's own contig that it stays on, unless a better one says that it is another copy's."""
    first, last = reference.bounds(end.contig)
    tails = [each for each in end.matches if each.last >= len(end.bases) - _OPEN_END]
    for match in sorted(tails, key=lambda each: abs(each.position - end.position)):
        distance = abs(match.position - end.position)
        rivals = next((each.votes for each in tails if each is not match), 0)
        is_sure = (
            match.votes >= RIVAL_SHARE * rivals if distance <= NEAR else RIVAL_SHARE * match.votes > max(rivals, 1)
        )
        if first <= match.position < last and distance <= MAX_SPAN and is_sure:
            return match
    return None


def joined_edit(reference: Genome, contig: int, leaves: int, inserted: bytes, enters: int) -> Edit | None:
    """The reference up to `leaves`, these bases, and the reference from `enters` on; if that is an SV."""
    if leaves - enters >= MIN_SPELLED_DUPLICATION and len(inserted) < MIN_SV:
        return Edit(enters, enters, reference.spell(enters, leaves), Kind.DUP)
    inserted += reference.spell(enters, leaves)
    edit = trimmed_edit(leaves, reference.spell(leaves, enters), inserted)
    if abs(edit.size) < MIN_SV:
        return None
    return as_duplication(reference, contig, left_aligned(reference, contig, edit))


def own_edit(reference: Genome, end: End, match: Match) -> Edit | None:
    """A match that runs against the reference is one junction of an inversion."""
    offset, edge = _entry(reference, end, match)
    if match.strand != end.side:
        start, stop = sorted((end.position, edge))
        return (
            Edit(start, stop, reverse_complement(reference.spell(start, stop)), Kind.INV)
            if stop - start >= MIN_SV
            else None
        )
    if end.side > 0:
        return joined_edit(reference, end.contig, end.position, end.bases[:offset], edge)
    return joined_edit(reference, end.contig, edge, reverse_complement(end.bases[:offset]), end.position)


def lies_elsewhere(reference: Genome, end: End) -> bool:
    """Whether it goes on at one place of another contig."""
    best, *others = end.matches or [Match(0, 0, 0, 0, 0)]
    is_sure = 2 * best.votes > end.seeds and all(each.votes < RIVAL_SHARE * best.votes for each in others)
    return is_sure and reference.contig_at(best.position) != end.contig


def make_end(target: Target, contig: int, position: int, side: int, codes: Array, support: int) -> End:
    return End(contig, position, side, decode(codes), support, *locate(target, codes))


def _entering(end: End) -> Match | None:
    """The one place that an end leads into. It may go on elsewhere, as from one exon to the next."""
    best, *others = [each for each in end.matches if each.first <= _OPEN_END] or [Match(0, 0, 0, 0, 0)]
    is_sure = best.votes >= MIN_SOURCE_VOTES and all(each.votes < RIVAL_SHARE * best.votes for each in others)
    return best if is_sure else None


class Copy(NamedTuple):
    """A stretch of the reference that is inserted elsewhere too, between some new bases."""

    start: int
    end: int
    strand: int
    before: bytes
    after: bytes

    def spelled(self, reference: Genome, introns: list[Edit]) -> bytes:
        edges = [self.start, *(edge for intron in introns for edge in intron[:2]), self.end]
        letters = b"".join(reference.spell(*exon) for exon in zip(edges[::2], edges[1::2], strict=True))
        return self.before + (letters if self.strand > 0 else reverse_complement(letters)) + self.after


def copy_between(reference: Genome, left: End, right: End) -> Copy | None:
    """Where two ends that face each other lead into the two ends of one stretch."""
    head, tail = _entering(left), _entering(right)
    if not (head and tail and head.strand == -tail.strand):
        return None
    (head_offset, head_edge), (tail_offset, tail_edge) = _entry(reference, left, head), _entry(reference, right, tail)
    start, end = (head_edge, tail_edge)[:: head.strand]
    if not MIN_SV <= end - start <= MAX_COPY or start - MIN_SV <= left.position <= end + MIN_SV:
        return None
    copy = Copy(start, end, head.strand, left.bases[:head_offset], reverse_complement(right.bases[:tail_offset]))
    return copy if reference.contig_at(start) == reference.contig_at(end - 1) else None
