"""Move a site's alleles to the junctions that the reads show."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from svweave.dna import reverse_complement
from svweave.formats.alleles import MIN_SV, SV_KINDS, Edit, Kind
from svweave.genotype.search.candidates import Search
from svweave.genotype.search.junctions import Junction, JunctionFinder, Side
from svweave.genotype.site.alleles import Piece
from svweave.genotype.site.haplotypes import Site
from svweave.graph.footprints import span_of

# A record that claims to be precise is still sought this far off, but has to keep this much of its size.
PRECISE_REACH = 110
PRECISE_SIZE_RATIO = 0.8
# One that is imprecise only has to share this much of its span.
IMPRECISE_OVERLAP = 0.25
# What it costs that an allele is not as listed: less than one fragment can gain, and more.
IMPRECISE_NATS, PRECISE_NATS = 5.0, 10.0
# A read across a junction that is a few bases off fits about this much worse.
MISFIT_NATS = 1.0
# Without a discordant fragment, it takes two that fit this much worse to start a search.
CLEAR_MISFIT_NATS = 4.0
MAX_SEARCHES = 4
MAX_FRAGMENTS = 120

Moved = tuple[Edit, list[Piece]]


class _Mover:
    def __init__(self, site: Site, finder: JunctionFinder, alt: int, reach: int, flank: int) -> None:
        self._site, self._finder, self._reach, self._flank = site, finder, reach, flank
        self._edit = site.edits[alt]
        self._start, self._end = span_of(self._edit)

    def _side(self, position: int, is_left: bool, is_reversed: bool = False) -> Side:
        before, after = (self._flank, self._reach) if is_left != is_reversed else (self._reach, self._flank)
        low, high = max(self._site.bounds[0], position - before), min(self._site.bounds[1], position + after)
        letters = self._site.reference.spell(low, high)
        return Side(reverse_complement(letters), high - position) if is_reversed else Side(letters, position - low)

    def _find(self, left: Side, right: Side) -> list[Junction]:
        return self._finder.find(left, right, self._reach)

    def _made(self, start: int, end: int, pieces: list[Piece]) -> Iterator[Moved]:
        pieces = [piece for piece in pieces if piece.length]
        if start <= end and all(piece.length > 0 for piece in pieces):
            sequence = b"".join(piece.letters(self._site.reference) for piece in pieces)
            yield Edit(start, end, sequence, self._edit.kind), pieces

    def _deletions(self) -> Iterator[Moved]:
        for leaves, enters, inserted in self._find(self._side(self._start, True), self._side(self._end, False)):
            yield from self._made(self._start + leaves, self._end + enters, [Piece(bases=inserted)])

    def _duplications(self) -> Iterator[Moved]:
        for leaves, enters, inserted in self._find(self._side(self._end, True), self._side(self._start, False)):
            start = self._start + enters
            yield from self._made(start, start, [Piece(start, self._end + leaves), Piece(bases=inserted)])

    def _inversions(self) -> Iterator[Moved]:
        """Each junction has its own place on both ends; where only one is found, the other mirrors it."""
        start, end = self._start, self._end
        firsts = self._find(self._side(start, True), self._side(end, False, is_reversed=True))
        seconds = self._find(self._side(start, True, is_reversed=True), self._side(end, False))
        mirrored = [(each, Junction(-each.leaves, -each.enters)) for each in firsts]
        mirrored += [(Junction(-each.leaves, -each.enters), each) for each in seconds]
        for first, second in dict.fromkeys([*product(firsts[:1], seconds[:1]), *mirrored]):
            turned = Piece(start - second.leaves, end - first.enters, is_reversed=True)
            pieces = [Piece(bases=first.inserted), turned, Piece(bases=second.inserted)]
            yield from self._made(start + first.leaves, end + second.enters, pieces)

    def _insertions(self) -> Iterator[Moved]:
        """Where only one junction is found, the other end is taken to have moved as far."""
        start, end, bases = self._start, self._end, self._edit.sequence
        firsts = self._find(self._side(start, True), Side(bases[: self._flank], 0))
        seconds = self._find(Side(bases[-self._flank :], min(len(bases), self._flank)), self._side(end, False))
        shifted = [(each, Junction(0, each.leaves - each.enters - len(each.inserted))) for each in firsts]
        shifted += [(Junction(each.enters - each.leaves + len(each.inserted), 0), each) for each in seconds]
        for first, second in dict.fromkeys([*product(firsts[:1], seconds[:1]), *shifted]):
            low, high = start + first.leaves, end + second.enters
            new = first.inserted + bases[first.enters : len(bases) + second.leaves] + second.inserted
            # Where the ends cross, the bases between them are the target's duplication.
            yield from self._made(low, max(low, high), [Piece(bases=new + self._site.reference.spell(high, low))])

    def proposals(self, is_turned: bool) -> Iterator[Moved]:
        if is_turned:
            return self._inversions()
        if self._edit.kind == Kind.DUP:
            return self._duplications()
        return self._deletions() if len(self._edit.sequence) < MIN_SV else self._insertions()


def distance(one: Edit, other: Edit) -> int:
    (start, end), (other_start, other_end) = span_of(one), span_of(other)
    return abs(start - other_start) + abs(end - other_end) + abs(one.size - other.size)


def _is_same_event(listed: Edit, moved: Edit, is_imprecise: bool) -> bool:
    sizes = sorted((abs(listed.size), abs(moved.size)))
    if sizes[0] < MIN_SV or listed.size * moved.size < 0:
        return False
    if not is_imprecise:
        return sizes[0] >= PRECISE_SIZE_RATIO * sizes[1]
    (start, end), (other_start, other_end) = span_of(listed), span_of(moved)
    shared = sizes[0] if listed.kind == Kind.INS else min(end, other_end) - max(start, other_start)
    return shared >= IMPRECISE_OVERLAP * sizes[1]


def _try_move(search: Search, alt: int, edit: Edit, pieces: list[Piece]) -> None:
    """Keep the move if the best genotype then has the allele."""
    site = search.site
    before = site.edits[alt], site.pieces[alt], dict(site.moved)
    site.move(alt, edit, pieces, IMPRECISE_NATS if site.imprecisions[alt] else PRECISE_NATS)
    if not search.if_better(search.fitted_as_listed((alt,))):
        site.edits[alt], site.pieces[alt], site.moved = before


def _movable(site: Site) -> list[int]:
    """In a tandem repeat, a precise allele that does not fit is another allele."""
    edits = site.edits
    return [alt for alt in site.alts if edits[alt].kind in SV_KINDS and (site.imprecisions[alt] or not site.is_repeat)]


def find_moves(search: Search) -> bool:
    """Whether any allele has moved, which leaves the search's candidates out of date."""
    site, model, weighing = search.site, search.model, search.weighing
    misfits, is_discordant = weighing.misfit_nats(), weighing.is_discordant()
    odd = np.flatnonzero((misfits > MISFIT_NATS) | is_discordant)
    is_carried = any(each.candidate.haplotype for each in weighing.best)
    is_suspect = is_discordant.any() or (is_carried and np.count_nonzero(misfits > CLEAR_MISFIT_NATS) > 1)
    if not (is_suspect and (movable := _movable(site))):
        return False
    odd = np.sort(odd[np.argsort(-misfits[odd], kind="stable")[:MAX_FRAGMENTS]])
    finder = JunctionFinder(model.fragments.only(odd), int(model.sample.lengths.typical[1]))
    searched: list[Edit] = []
    for alt in movable:
        edit, reach = site.edits[alt], site.imprecisions[alt] or PRECISE_REACH
        if len(searched) == MAX_SEARCHES or any(
            each.kind == edit.kind and distance(each, edit) < reach for each in searched
        ):
            continue
        searched.append(edit)
        is_turned = any(piece.is_reversed for piece in site.pieces[alt])
        for moved, pieces in _Mover(site, finder, alt, reach, reach + model.flank).proposals(is_turned):
            rivals = (other for other in site.alts if site.edits[other].kind == edit.kind)
            nearest = min(rivals, key=lambda other: distance(site.edits[other], moved))
            is_open = nearest not in site.moved and moved != site.edits[nearest]
            if is_open and _is_same_event(site.edits[nearest], moved, bool(site.imprecisions[nearest])):
                _try_move(search, nearest, moved, pieces)
    return bool(site.moved)
