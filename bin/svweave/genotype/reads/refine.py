"""Move an allele's breakpoints to where the reads have them."""

from itertools import product
from operator import ne

import numpy as np

from svweave.dna import reverse_complement
from svweave.formats.alleles import SV_KINDS, Edit, Kind
from svweave.genotype.reads.evidence import Fragments
from svweave.genotype.site.haplotypes import Site

# Callers are off by up to ten bases; trimming an allele against its flanks can add a few.
MAX_SHIFT = 14
# A junction is this many bases on either side: long enough to be unique, short enough to be read without error.
HALF_JUNCTION = 16
MIN_READS = 2
# So many reads on an allele as it is end the search.
SETTLED_READS = 8
_LETTERS = np.frombuffer(b"ACGTN", np.uint8)
_SHIFTS = range(-MAX_SHIFT, MAX_SHIFT + 1)


class _Junctions:
    """Counts the reads that spell an allele's junctions, where the reference nearby does not."""

    def __init__(self, site: Site, fragments: Fragments) -> None:
        self._spell = site.reference.spell
        reads = np.insert(_LETTERS[fragments.codes], fragments.offsets[:-1], ord("N")).tobytes()
        self._reads = reads + b"N" + reverse_complement(reads)
        self._following: dict[bytes, list[bytes]] = {}

    def _after(self, left: bytes) -> list[bytes]:
        if left not in self._following:
            self._following[left] = [rest[:HALF_JUNCTION] for rest in self._reads.split(left)[1:]]
        return self._following[left]

    def leaves_reference(self, position: int) -> bool:
        """Whether reads go on from here with something else, and by more than a sequencing error."""
        usual = self._spell(position, position + HALF_JUNCTION)
        others = set(self._after(self._spell(position - HALF_JUNCTION, position))) - {usual}
        return any(b"N" not in other and sum(map(ne, other, usual)) > 1 for other in others)

    def support(self, start: int, end: int, head: bytes, tail: bytes) -> int:
        """`head` and `tail` are the ends of the sequence put between `start` and `end`."""
        left, right = self._spell(start - HALF_JUNCTION, start), self._spell(end, end + HALF_JUNCTION)
        entering, leaving = (head + right)[:HALF_JUNCTION], (left + tail)[-HALF_JUNCTION:]
        enters_anew = entering != self._spell(start, start + HALF_JUNCTION)
        leaves_anew = bool(head) and leaving != self._spell(end - HALF_JUNCTION, end)
        return enters_anew * self._after(left).count(entering) + leaves_anew * self._after(leaving).count(right)


def _best_shift(site: Site, edit: Edit, junctions: _Junctions) -> tuple[int, Edit] | None:
    spell = site.reference.spell
    is_reversal = edit.kind == Kind.INV and reverse_complement(edit.sequence) == spell(edit.start, edit.end)

    def support(shift: tuple[int, int]) -> int:
        start, end = edit.start + shift[0], edit.end + shift[1]
        if is_reversal:
            head, tail = spell(end - HALF_JUNCTION, end), spell(start, start + HALF_JUNCTION)
            return junctions.support(start, end, reverse_complement(head), reverse_complement(tail))
        return junctions.support(start, end, edit.sequence[:HALF_JUNCTION], edit.sequence[-HALF_JUNCTION:])

    shifts = [(shift, shift) for shift in _SHIFTS] if edit.start == edit.end else list(product(_SHIFTS, _SHIFTS))
    shifts = [shift for shift in shifts if edit.start + shift[0] <= edit.end + shift[1]]
    current = support((0, 0))
    # An allele starts where reads leave the reference, which rules out most shifts at once.
    leaving = {shift for shift in _SHIFTS if junctions.leaves_reference(edit.start + shift)}
    shifts = [shift for shift in shifts if shift[0] in leaving]
    if current >= SETTLED_READS or not shifts:
        return None
    best = max(shifts, key=lambda shift: (support(shift), -abs(shift[0]) - abs(shift[1])))
    if support(best) < max(MIN_READS, 2 * current + 1):
        return None
    start, end = edit.start + best[0], edit.end + best[1]
    return support(best), Edit(
        start, end, reverse_complement(spell(start, end)) if is_reversal else edit.sequence, edit.kind
    )


def refine_site(site: Site, fragments: Fragments) -> None:
    """Alleles stay as they are unless clearly more reads spell a shifted one, and the site does not have that
    already.
    """
    junctions, margin = _Junctions(site, fragments), MAX_SHIFT + HALF_JUNCTION
    for alt in site.alts:
        edit = site.edits[alt]
        if edit.kind in SV_KINDS and site.bounds[0] + margin <= edit.start and edit.end + margin <= site.bounds[1]:
            spellings = [edit]
            if edit.start == edit.end and edit.sequence[0] == site.reference.letters[edit.start]:
                # Trimming may have turned the inserted sequence by the padding base, which is wrong at any other place.
                spellings.append(Edit(edit.start + 1, edit.end + 1, edit.sequence[1:] + edit.sequence[:1], edit.kind))
            _, moved = max(filter(None, (_best_shift(site, each, junctions) for each in spellings)), default=(0, edit))
            if moved not in site.edits.values():
                site.move(alt, moved)
