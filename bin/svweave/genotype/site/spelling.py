"""Spell a candidate haplotype with its flanks."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import encode
from svweave.formats.alleles import Kind
from svweave.genotype.site.alleles import Piece
from svweave.genotype.site.haplotypes import Haplotype
from svweave.genotype.site.site import Site
from svweave.graph.sites import LONG_SPAN

# A fragment over a SEEN base was handed to the site. One over a NESTED base fits as another site's genotype has it.
# A JUNCTION is a SEEN base where an SV joins two pieces.
SEEN, NESTED, JUNCTION = 1, 2, 3

Stretches = Sequence[tuple[int, int]]


class Spelled(NamedTuple):
    codes: Array
    in_site: Array  # by base: SEEN, NESTED or 0
    core_start: int  # between these lies what differs from haplotype to haplotype
    core_end: int

    def around_core(self, margin: int) -> bytes:
        return self.codes[max(0, self.core_start - margin) : self.core_end + margin].tobytes()


def _letters(site: Site, start: int, end: int, small: Sequence[int]) -> bytes:
    """A stretch of the reference, with these small variants."""
    letters, parts, done = site.reference.spell(start, end), list[bytes](), 0
    for edit in map(site.edits.__getitem__, small):
        parts += letters[done : max(edit.start - start, 0)], edit.sequence
        done = edit.end - start
    return b"".join([*parts, letters[done:]])


def _between(site: Site, start: int, end: int, small: Sequence[int]) -> Iterator[Piece]:
    """The same in pieces. A repeat may have hundreds, so what lies in one window is kept together."""
    is_seen = small and not site.nested and any(low <= start and end <= high for low, high in site.windows)
    if is_seen and len(letters := _letters(site, start, end, small)) <= LONG_SPAN:
        yield Piece(bases=letters)
        return
    for edit in map(site.edits.__getitem__, small):
        yield from (Piece(start, edit.start), Piece(bases=edit.sequence))
        start = edit.end
    yield Piece(start, end)


def _edited(site: Site, start: int, end: int, alts: Sequence[int], extra_copies: int) -> Iterator[Piece | None]:
    """The pieces from `start` to `end`. None marks the junctions of SVs."""
    small: list[int] = []
    for alt in alts:
        if alt not in site.alleles:
            small.append(alt)
            continue
        edit = site.edits[alt]
        yield from (*_between(site, start, edit.start, small), None)
        for piece in site.alleles[alt].pieces * (extra_copies if edit.kind == Kind.DUP else 1):
            yield from (piece, None)
        start, small = edit.end, []
    yield from _between(site, start, end, small)


def _shortened(piece: Piece, flank: int, kept: Stretches) -> list[Piece | int]:
    """Without what is more than `flank` from its ends and from the `kept` stretches; a number stands for so many N."""
    if piece.bases:
        is_long = piece.length > LONG_SPAN
        return [Piece(bases=piece.bases[:flank]), flank, Piece(bases=piece.bases[-flank:])] if is_long else [piece]
    anchors = [(piece.start, piece.start), *(each for each in kept if each[1] > piece.start and each[0] < piece.end)]
    parts: list[Piece | int] = []
    start = piece.start
    for (_, low), (high, _) in pairwise([*anchors, (piece.end, piece.end)]):
        if high - low > 3 * flank:
            parts += [Piece(start, low + flank, piece.is_reversed), flank]
            start = high - flank
    parts.append(Piece(start, piece.end, piece.is_reversed))
    return parts[::-1] if piece.is_reversed else parts


def spell(site: Site, haplotype: Haplotype, flank: int, extra_copies: int = 1, kept: Stretches = ()) -> Spelled:
    """Stretches too long for reads to span are cut down to their ends, unless they are to be `kept`."""
    edits, windows = site.edits, site.windows
    before = [alt for alt in haplotype if edits[alt].start < site.start and alt not in site.alleles]
    inside = [alt for alt in haplotype[len(before) :] if edits[alt].start <= site.end or alt in site.alleles]
    after = haplotype[len(before) + len(inside) :]
    start = min([max([site.start, *(edits[alt].end for alt in before)]), *(edits[alt].start for alt in inside)])
    end = max([site.end, start, *(edits[alt].end for alt in inside)])
    first = min(start, max(site.bounds[0], min(site.reach[0], site.start - flank)))
    last = max(end, min(site.bounds[1], max(site.reach[1], site.end + flank)))

    parts = [_letters(site, first, start, before)]
    core_start = length = len(parts[0])
    seen, nested, junctions = [(length - 1, length + 1)], list[tuple[int, int]](), list[int]()
    for piece in _edited(site, start, end, inside, extra_copies):
        if piece is None:
            seen.append((length - 1, length + 1))
            junctions.append(length)
            continue
        for part in _shortened(piece, flank, kept or windows) if piece.length > 3 * flank else [piece]:
            if isinstance(part, int):
                parts.append(b"N" * part)
            else:
                parts.append(part.letters(site.reference))
                # A small variant lies in a window if the base before it does.
                is_beyond = bool(part.bases) and max(high for _, high in seen[-len(windows) - 1 :]) < length
                seen += [] if is_beyond else _handed_over(part, length, piece, windows)
                nested += [] if part.bases else _placed(part, length, site.nested)
            length += len(parts[-1])
    codes = encode(b"".join([*parts, _letters(site, end, last, after)]))
    in_site = np.zeros(len(codes), np.uint8)
    for low, high in [*seen, (length - 1, length + 1)]:
        in_site[max(low, 0) : high] = SEEN
    for junction in junctions:
        in_site[junction : junction + 1] = JUNCTION
    for low, high in nested:
        in_site[low:high] = NESTED
    return Spelled(codes, in_site, core_start, length)


def _handed_over(part: Piece, at: int, whole: Piece, windows: Stretches) -> Stretches:
    """Where on the haplotype the part, which lies at `at`, has bases whose fragments the mapper gave the site."""
    if part.bases:
        return [(at, at + part.length)] if whole.length <= LONG_SPAN else []
    return _placed(part, at, windows)


def _placed(part: Piece, at: int, stretches: Stretches) -> Stretches:
    """Where on the haplotype these stretches of the reference lie, with a base on either side."""
    shared = [(max(low - 1, part.start), min(high + 1, part.end)) for low, high in stretches]
    if part.is_reversed:
        return [(at + part.end - high, at + part.end - low) for low, high in shared if low < high]
    return [(at + low - part.start, at + high - part.start) for low, high in shared if low < high]
