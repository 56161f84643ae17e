"""Decide which listed alleles a rebuilt haplotype stands for."""

import math
from typing import NamedTuple

import edlib
import numpy as np

from svweave.arrays import offsets_of
from svweave.dna import decode
from svweave.formats.alleles import MIN_SV, Edit, Kind, kind_by_size, left_aligned, shared_ends, trimmed_edit
from svweave.genotype.site.haplotypes import Haplotype, clash, in_order, length_change, own_alleles
from svweave.genotype.site.site import Site
from svweave.genotype.site.spelling import Spelled, spell
from svweave.graph.equivalence import SAME_CALL_SHARE

# Listed alleles are near a haplotype if they change the length as it does, to `SAME_CALL_SHARE` or so many bases.
# They are roughly so up to a third of the change, if that is less than an SV.
SIZE_SLACK = 20
# Either way they must take away this share of their own differences from its differences to the reference.
# An unrelated insertion takes away half by chance. In a repeat none is unrelated, and haplotypes differ in much else.
MIN_EXPLAINED, EXPLAINED_IN_REPEAT = 0.7, 0.4
MAX_ALLELES = 3
MAX_COMPARED = 12
MARGIN = 60
# Bases that a new allele may leave out to be a plain insertion or deletion
PLAIN_MISMATCHES, PLAIN_SHARE = 3, 0.02
_MAX_SETS = 3_000


class Label(NamedTuple):
    haplotype: Haplotype
    is_unlisted: bool
    differences: int
    is_approximate: bool = False

    @property
    def rank(self) -> tuple[bool, bool, int]:
        return self.is_unlisted, self.is_approximate, self.differences


class Labeller:
    def __init__(self, site: Site, known: list[Haplotype]) -> None:
        """Beside the `known` haplotypes, it considers all small sets of the site's SVs."""
        self._site, self._cores = site, dict[Haplotype, bytes]()
        self._sizes: dict[Haplotype, int] = {}  # their differences from the reference
        svs = in_order(site, [alt for alt in site.alleles if site.edits[alt].kind != Kind.SMALL])
        self._changes = {in_order(site, own_alleles(site, each)): length_change(site, each) for each in [(), *known]}
        sizes = {alt: length_change(site, (alt,)) for alt in svs}
        growing: list[tuple[Haplotype, int, int]] = [((), 0, 0)]  # with the change, and the first SV that may follow
        for _ in range(MAX_ALLELES):
            if len(growing) * len(svs) > _MAX_SETS:
                break
            growing = [
                ((*alts, alt), change + sizes[alt], number + 1)
                for alts, change, first in growing
                for number, alt in enumerate(svs[first:], first)
                if not any(clash(site, alt, other) for other in alts)
            ]
            self._changes.update({alts: change for alts, change, _ in growing})

    def _core(self, haplotype: Haplotype) -> bytes:
        if haplotype not in self._cores:
            self._cores[haplotype] = spell(self._site, haplotype, 10 * MARGIN).around_core(MARGIN)
        return self._cores[haplotype]

    def _differences(self, haplotype: Haplotype, bases: bytes, most: int = -1) -> int:
        """-1 where there are more than `most`."""
        core = self._core(haplotype)
        head, tail = shared_ends([bases, core])
        short, long = sorted((each[head : len(each) - tail] for each in (bases, core)), key=len)
        if not short:
            return -1 if 0 <= most < len(long) else len(long)
        return int(edlib.align(short, long, k=most)["editDistance"])

    def label(self, bases: bytes, change: int) -> Label:
        """`bases` are the haplotype's core and `MARGIN` on either side."""
        slack, from_reference = max(SIZE_SLACK, SAME_CALL_SHARE * abs(change)), self._differences((), bases)
        approximate = min(MIN_SV - 1, abs(change) // 3) * (abs(change) >= MIN_SV)
        near = [each for each, size in self._changes.items() if each and abs(size - change) <= max(slack, approximate)]
        near.sort(key=lambda each: (abs(self._changes[each] - change), len(each)))
        best = Label((), abs(change) >= MIN_SV, from_reference, from_reference >= MIN_SV and not self._site.is_repeat)
        needed = EXPLAINED_IN_REPEAT if self._site.is_repeat and abs(change) >= MIN_SV else MIN_EXPLAINED
        for haplotype in near[:MAX_COMPARED]:
            exact = Label(haplotype, False, 0, abs(self._changes[haplotype] - change) > slack)
            if exact.rank >= best.rank:
                continue
            if haplotype not in self._sizes:
                self._sizes[haplotype] = self._differences((), self._core(haplotype))
            most = math.floor(from_reference - needed * self._sizes[haplotype])
            if exact.rank[:2] == best.rank[:2]:
                most = min(most, best.differences - 1)
            if most >= 0 and (differences := self._differences(haplotype, bases, most)) >= 0:
                best = exact._replace(differences=differences)
        return best


def rebuilt_edit(site: Site, reference: Spelled, rebuilt: Spelled) -> Edit | None:
    """A plain insertion or deletion where the rest differs only by scattered bases, and otherwise a replacement."""
    old, new = (np.frombuffer(each.around_core(0), np.uint8) for each in (reference, rebuilt))
    shared, change = min(len(old), len(new)), len(new) - len(old)
    if abs(change) < MIN_SV or new.max(initial=0) > 3:
        return None
    from_start = offsets_of(old[:shared] != new[:shared])
    from_end = offsets_of(old[::-1][:shared] != new[::-1][:shared])[::-1]
    cut, letters = int((from_start + from_end).argmin()), decode(new)
    if from_start[cut] + from_end[cut] > PLAIN_MISMATCHES + PLAIN_SHARE * shared:
        return trimmed_edit(site.start, site.reference.spell(site.start, site.end), letters)
    start = site.start + cut
    edit = Edit(start, start + max(-change, 0), letters[cut : cut + max(change, 0)], kind_by_size(change))
    return left_aligned(site.reference, site.contig, edit)
