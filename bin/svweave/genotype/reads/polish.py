"""Mend a candidate haplotype where the sample has a short indel that the graph lacks.

In a tandem repeat, a 45-base insertion fits a catalog's 63-base one far better than it fits the
reference, and would be called as that SV. The reads' own gaps show the true length.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import COMPLEMENT_CODE
from svweave.formats.alleles import MIN_SV, Kind
from svweave.genotype.reads.evidence import Fragments
from svweave.genotype.site.haplotypes import Haplotype, Site, Spelled
from svweave.mapping.realign import Placements

MIN_GAP = 3
MAX_PATCHES = 2
# A read patches a haplotype if one gap leaves at most this share of its bases mismatched.
MAX_MISMATCH_SHARE = 0.08
# A gap this near the site changes the length of its allele.
NEAR_CORE = 10
# An allele stands for a patched one whose size agrees to this share.
MIN_SIZE_RATIO = 0.7


class Patch(NamedTuple):
    spelled: Spelled
    change: int  # in the length of the site


def _gap_place(read: Array, stretch: Array) -> int | None:
    """Where in the read a single gap lies, if one explains it."""
    shared = min(len(read), len(stretch))
    from_left = np.append(0, np.cumsum(read[:shared] != stretch[:shared]))
    from_right = np.append(0, np.cumsum(read[::-1][:shared] != stretch[::-1][:shared]))[::-1]
    mismatches = from_left + from_right
    return int(mismatches.argmin()) if mismatches.min() <= MAX_MISMATCH_SHARE * shared else None


def _patched(spelled: Spelled, read: Array, start: int, end: int) -> Patch | None:
    place = _gap_place(read, spelled.codes[start:end]) if 0 <= start < end <= len(spelled.codes) else None
    if place is None:
        return None
    change, at = len(read) - (end - start), start + place
    sources = np.concatenate(
        [np.arange(at), np.full(max(change, 0), min(at, end - 1)), np.arange(at + max(-change, 0), len(spelled.codes))]
    )
    codes = np.concatenate([spelled.codes[:start], read, spelled.codes[end:]])
    # The place found is the leftmost; in a repeat the gap could as well lie further right.
    is_before, is_after = at + max(-change, 0) < spelled.core_start - NEAR_CORE, at > spelled.core_end + NEAR_CORE
    core_start = spelled.core_start + change * is_before
    core_end = max(core_start, spelled.core_end + change * (not is_after))
    in_site = spelled.in_site[sources]
    in_site[max(0, core_start - 1) : core_start + 1] = True
    return Patch(
        Spelled(codes, in_site, spelled.in_allele[sources], core_start, min(core_end, len(codes))),
        change * (not is_before and not is_after),
    )


def patches(spelled: Spelled, placements: Placements, fragments: Fragments, is_own: Array) -> Iterator[Patch]:
    """For the commonest gaps among the haplotype's own fragments: the haplotype as the best such read spells it."""
    reads = np.flatnonzero(np.repeat(is_own, 2) & (placements.counts > 0))
    rows = placements.rows[reads]
    penalties = np.where(np.arange(rows.shape[1]) < placements.counts[reads, None], rows["penalty"], np.inf)
    best = rows[np.arange(len(reads)), penalties.argmin(axis=1)]
    gaps = np.diff(fragments.offsets)[reads] - (best["end"] - best["start"])
    for gap, _ in Counter(gaps[np.abs(gaps) >= MIN_GAP].tolist()).most_common(MAX_PATCHES):
        chosen = np.flatnonzero(gaps == gap)
        number = chosen[best["penalty"][chosen].argmin()]
        read = fragments.codes[fragments.offsets[reads[number]] : fragments.offsets[reads[number] + 1]]
        read = COMPLEMENT_CODE[read[::-1]] if best["is_reversed"][number] else read
        if patch := _patched(spelled, read, int(best["start"][number]), int(best["end"][number])):
            yield patch


def _lone_size(site: Site, haplotype: Haplotype) -> int | None:
    """The size of the haplotype's only insertion or deletion, 0 if it has no SV, and otherwise None."""
    edits = [
        site.edits[alt]
        for alt in site.svs(haplotype)
        if site.edits[alt].kind == Kind.INV or abs(site.edits[alt].size) >= MIN_SV
    ]
    return 0 if not edits else edits[0].size if len(edits) == 1 and edits[0].kind != Kind.INV else None


def stands_for(site: Site, parent: Haplotype, change: int, known: list[Haplotype]) -> Haplotype:
    """Which known haplotype to report for one whose length the patches have changed."""
    own = _lone_size(site, parent)
    if own is None or not change:
        return parent
    size = own + change
    if abs(size) < MIN_SV:
        return () if own else parent
    ratios = {
        haplotype: min(other / size, size / other)
        for haplotype in [parent, *known]
        if (other := _lone_size(site, haplotype))
    }
    nearest = parent if ratios.get(parent, 0) >= MIN_SIZE_RATIO else max(ratios, key=ratios.__getitem__, default=())
    return nearest if ratios.get(nearest, 0) >= MIN_SIZE_RATIO else ()
