"""Move an allele's breakpoints to where the reads have them."""

from itertools import product

import numpy as np

from svweave.dna import reverse_complement
from svweave.formats.alleles import SV_KINDS, Edit, Kind
from svweave.genotype.evidence import Fragments
from svweave.genotype.haplotypes import Site

# Callers are off by up to ten bases; trimming an allele against its flanks can add a few.
MAX_SHIFT = 14
# A junction is this many bases on either side: long enough to be unique, short enough to be read without error.
HALF_JUNCTION = 16
MIN_READS = 2
_LETTERS = np.frombuffer(b"ACGTN", np.uint8)
_SHIFTS = range(-MAX_SHIFT, MAX_SHIFT + 1)


class _Junctions:
    """Counts the reads that spell an allele's junctions, where the reference nearby does not."""

    def __init__(self, site: Site, fragments: Fragments) -> None:
        self._spell = site.reference.spell
        reads = np.insert(_LETTERS[fragments.codes], fragments.offsets[:-1], ord("N")).tobytes()
        self._reads = reads + b"N" + reverse_complement(reads)
        self._following: dict[bytes, list[bytes]] = {}

    def _count(self, left: bytes, right: bytes) -> int:
        if left not in self._following:
            self._following[left] = [rest[:HALF_JUNCTION] for rest in self._reads.split(left)[1:]]
        return self._following[left].count(right)

    def support(self, start: int, end: int, head: bytes, tail: bytes) -> int:
        """`head` and `tail` are the ends of the sequence put between `start` and `end`."""
        left, right = self._spell(start - HALF_JUNCTION, start), self._spell(end, end + HALF_JUNCTION)
        entering, leaving = (head + right)[:HALF_JUNCTION], (left + tail)[-HALF_JUNCTION:]
        enters_anew = entering != self._spell(start, start + HALF_JUNCTION)
        leaves_anew = bool(head) and leaving != self._spell(end - HALF_JUNCTION, end)
        return enters_anew * self._count(left, entering) + leaves_anew * self._count(leaving, right)


def _best_shift(site: Site, edit: Edit, junctions: _Junctions) -> Edit | None:
    spell = site.reference.spell
    is_reversal = edit.kind == Kind.INV and reverse_complement(edit.sequence) == spell(edit.start, edit.end)

    def support(shift: tuple[int, int]) -> int:
        start, end = edit.start + shift[0], edit.end + shift[1]
        if is_reversal:
            head, tail = spell(end - HALF_JUNCTION, end), spell(start, start + HALF_JUNCTION)
            return junctions.support(start, end, reverse_complement(head), reverse_complement(tail))
        return junctions.support(start, end, edit.sequence[:HALF_JUNCTION], edit.sequence[-HALF_JUNCTION:])

    shifts = [(shift, shift) for shift in _SHIFTS] if edit.start == edit.end else list(product(_SHIFTS, repeat=2))
    shifts = [shift for shift in shifts if edit.start + shift[0] <= edit.end + shift[1]]
    current = support((0, 0))
    best = max(shifts, key=lambda shift: (support(shift), -abs(shift[0]) - abs(shift[1])))
    if support(best) < max(MIN_READS, 2 * current + 1):
        return None
    start, end = edit.start + best[0], edit.end + best[1]
    return Edit(start, end, reverse_complement(spell(start, end)) if is_reversal else edit.sequence, edit.kind)


def refine_site(site: Site, fragments: Fragments) -> None:
    """Alleles stay as they are unless clearly more reads spell a shifted one, and the site does not have that already."""
    junctions, margin = _Junctions(site, fragments), MAX_SHIFT + HALF_JUNCTION
    for alt in site.alts:
        edit = site.edits[alt]
        if edit.kind in SV_KINDS and site.bounds[0] + margin <= edit.start and edit.end + margin <= site.bounds[1]:
            moved = _best_shift(site, edit, junctions)
            if moved and moved not in site.edits.values():
                site.move(alt, moved)
