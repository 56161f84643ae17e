"""Move a site's alleles to the junctions that the reads show."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from svweave.dna import reverse_complement
from svweave.formats.alleles import MIN_SV, SV_KINDS, Edit, Kind
from svweave.genotype.search.candidates import Search
from svweave.genotype.search.junctions import Junction, JunctionFinder, Side
from svweave.genotype.site.alleles import Piece
from svweave.genotype.site.site import Site
from svweave.graph.equivalence import distance, is_same_when_moved
from svweave.graph.footprints import span_of

# A record that claims to be precise is still sought this far off.
PRECISE_REACH = 110
# A read across a junction that is a few bases off fits about this much worse.
SLIGHT_MISFIT_NATS = 1.0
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
            inverted = Piece(start - second.leaves, end - first.enters, is_reversed=True)
            pieces = [Piece(bases=first.inserted), inverted, Piece(bases=second.inserted)]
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

    def proposals(self, is_reversed: bool) -> Iterator[Moved]:
        if is_reversed:
            return self._inversions()
        if self._edit.kind == Kind.DUP:
            return self._duplications()
        return self._deletions() if len(self._edit.sequence) < MIN_SV else self._insertions()


def _movable(site: Site) -> list[int]:
    """In a tandem repeat, a precise allele that does not fit is another allele."""
    alleles = site.alleles.items()
    return [alt for alt, each in alleles if each.edit.kind in SV_KINDS and (each.imprecision or not site.is_repeat)]


def _with_move(search: Search, site: Site, kind: Kind, edit: Edit, pieces: list[Piece]) -> Site:
    """The nearest allele of this kind moves there, if the best genotype then has it."""
    rivals = (alt for alt, allele in site.alleles.items() if allele.edit.kind == kind)
    alt = min(rivals, key=lambda other: distance(site.edits[other], edit))
    allele = site.alleles[alt]
    if allele.is_moved or edit == allele.edit or not is_same_when_moved(allele.edit, edit, bool(allele.imprecision)):
        return site
    moved = site.with_moved(alt, edit, pieces)
    return moved if search.if_better(moved, (alt,)) else site


def moved_site(search: Search) -> Site:
    """With its alleles where the reads have them; the very same site if none has moved."""
    site, model, found = search.site, search.model, search.likelihoods
    misfits, is_discordant = found.misfit_nats, found.is_discordant()
    is_carried = any(each.candidate.haplotype for each in found.best)
    is_suspect = is_discordant.any() or (is_carried and np.count_nonzero(misfits > CLEAR_MISFIT_NATS) > 1)
    if not (is_suspect and (movable := _movable(site))):
        return site
    odd = np.flatnonzero((misfits > SLIGHT_MISFIT_NATS) | is_discordant)
    odd = np.sort(odd[np.argsort(-misfits[odd], kind="stable")[:MAX_FRAGMENTS]])
    finder = JunctionFinder(model.fragments.only(odd), int(model.sample.lengths.typical[1]))
    searched: list[Edit] = []
    for alt in movable:
        allele = site.alleles[alt]
        edit, reach = allele.edit, allele.imprecision or PRECISE_REACH
        is_searched = any(each.kind == edit.kind and distance(each, edit) < reach for each in searched)
        if len(searched) < MAX_SEARCHES and not is_searched:
            searched.append(edit)
            is_reversed = any(piece.is_reversed for piece in allele.pieces)
            for moved, pieces in _Mover(site, finder, alt, reach, reach + model.flank).proposals(is_reversed):
                site = _with_move(search, site, edit.kind, moved, pieces)
    return site
