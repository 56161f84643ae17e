"""The insertion between two ends that face each other: assembled, inferred from the graph, or known by its ends."""

from collections.abc import Iterator
from typing import NamedTuple

import edlib
import numpy as np

from svweave.discover.ends import MAX_MATCHES, End
from svweave.dna import reverse_complement
from svweave.formats.fasta import Genome
from svweave.graph.variants import Variants

MIN_OVERLAP = 30
OVERLAP_DIFFERENCE = 0.06
# Copies of one family of transposons differ by up to so much.
ELEMENT_DIFFERENCE = 0.2
SAME_LENGTH = 0.03
MAX_ELEMENT = 12_000
# Two copies of a short element lie at some distance by chance, but not at the same one in several places.
MIN_ELEMENTS = 2
# An element is so many times as long as its terminal repeat. Twice as long are two whole ones in tandem.
MIN_ELEMENT_REPEATS = 2.5
MIN_END = 40
_FLANK_WORD = 12
# An allele's node branches off this near its record's start, whatever was trimmed from it.
_ALLELE_SLACK = 50


class Inserted(NamedTuple):
    bases: bytes
    is_inferred: bool = False
    shortest: int = 0  # where it is taken for a whole transposon, the length of its terminal repeat alone


def overlapped(left: bytes, right: bytes) -> bytes | None:
    """Both as one, if the end of `left` is the start of `right`."""
    for skipped in range(0, min(len(right) - MIN_OVERLAP + 1, 4 * MIN_OVERLAP), MIN_OVERLAP // 2):
        start = left.rfind(right[skipped : skipped + MIN_OVERLAP // 2]) - skipped
        shared = min(len(left) - start, len(right))
        if start >= 0 and shared >= MIN_OVERLAP:
            limit = int(OVERLAP_DIFFERENCE * shared)
            if edlib.align(left[start : start + shared], right[:shared], k=limit)["editDistance"] >= 0:
                return left[: start + shared // 2] + right[shared // 2 :]
    return None


def read_through(reference: Genome, left: End, right: End) -> bytes | None:
    """The insertion, if one end runs on into the other's flank. Reads may misspell its first bases, as in a poly-A."""
    for skipped in range(0, MIN_END, _FLANK_WORD // 2):
        after = reference.spell(right.position + skipped, right.position + skipped + _FLANK_WORD)
        before = reference.spell(max(left.position - skipped - _FLANK_WORD, 0), max(left.position - skipped, 0))
        if len(set(after)) > 2 and (length := left.forward.rfind(after) - skipped) > 0:
            return left.forward[:length]
        if len(set(before)) > 2 and (start := right.forward.find(before)) >= 0:
            return right.forward[start + len(before) + skipped :]
    return None


def poorly_overlapped(left: End, right: End) -> bytes | None:
    """Reads that have come through a transposon's poly-A tail are full of errors, so that end stays short and poor."""
    good, poor = (left, right) if len(left.bases) > len(right.bases) else (right, left)
    rest = reverse_complement(poor.bases)
    found = _found_in(good.bases, rest[:MIN_END])
    if not found or len(good.bases) - found[1] > len(rest):
        return None
    whole = good.bases[: found[1]] + rest[MIN_END:]
    return whole if good.side > 0 else reverse_complement(whole)


def _found_in(source: bytes, end: bytes) -> tuple[int, int] | None:
    """The differences of its best match, and where that ends."""
    if 2 * len(source) < len(end):
        return None
    found = edlib.align(end, source, "HW", k=int(ELEMENT_DIFFERENCE * len(end)))
    return (found["editDistance"], found["locations"][0][1] + 1) if found["editDistance"] >= 0 else None


def _all_in(source: bytes, end: bytes) -> list[tuple[int, int]]:
    """As `_found_in`, for the best match and the best on either side of it, in order."""
    if not (best := _found_in(source, end)):
        return []
    before, after = _found_in(source[: max(0, best[1] - len(end))], end), _found_in(source[best[1] :], end)
    return [*filter(None, [before]), best, *([(after[0], best[1] + after[1])] if after else [])]


def _commonest(joins: list[bytes]) -> tuple[bytes, int]:
    """The first of those whose length most have, and how many do."""
    counts = [sum(abs(len(other) - len(bases)) <= SAME_LENGTH * len(bases) for other in joins) for bases in joins]
    return (joins[counts.index(max(counts))], max(counts)) if joins else (b"", 0)


class Elements:
    """The sequences that an insertion may be a copy of: the reference, and the graph's long alleles."""

    def __init__(self, reference: Genome, variants: Variants) -> None:
        self._reference, self._variants = reference, variants
        alts = np.flatnonzero(np.diff(variants.sequence_start) >= 2 * MIN_END)
        self._alts = alts[np.argsort(variants.start[alts], kind="stable")]
        self._starts = variants.start[self._alts]

    def _near(self, end: End) -> Iterator[bytes]:
        """Each is read as the insertion is."""
        reference = self._reference
        for match in end.matches[:MAX_MATCHES]:
            first, last = reference.bounds(reference.contig_at(match.position))
            low, high = sorted(match.position + match.strand * each for each in (-match.first - MIN_END, MAX_ELEMENT))
            letters = reference.spell(max(first, low), min(last, high))
            yield letters if match.strand == end.side else reverse_complement(letters)
        for place in end.alleles[: MAX_MATCHES // 3]:
            own = self._alts[slice(*np.searchsorted(self._starts, [place - MAX_ELEMENT // 10, place + _ALLELE_SLACK]))]
            for letters in (self._variants.edit(alt).sequence[: 4 * MAX_ELEMENT] for alt in own[-3:].tolist()):
                yield from (letters, reverse_complement(letters))

    def _joins(self, left: End, right: End) -> Iterator[tuple[int, bytes, bool]]:
        """The ends as each element joins them, with their differences from it.

        Where the element has the second end twice, both joins come, and the second says so.
        """
        head, tail = left.forward, right.forward
        for source in dict.fromkeys([*self._near(left), *self._near(right)]):
            if not (heads := _all_in(source, head)):
                continue
            first = heads[0]
            reached = first[1]
            low = max(0, reached - len(head))
            for number, (differences, end) in enumerate(_all_in(source[low : reached + MAX_ELEMENT], tail)[:2]):
                if (resumes := low + end - len(tail)) >= 0:
                    bases = head + source[reached:resumes] + tail[max(0, reached - resumes) :]
                    yield first[0] + differences, bases, number > 0

    def between(self, left: End, right: End, reach: float) -> list[Inserted]:
        """A transposon begins and ends with the same long repeat, which also lies alone in many places.

        If fragments `reach` across that repeat, both are returned, for the pairs to decide. Otherwise the whole element
        is, since a lone repeat only arises from one. A length that many elements have counts for more than a close fit.
        """
        joins = sorted(self._joins(left, right))
        short, _ = _commonest([bases for _, bases, is_second in joins if not is_second])
        long, elements = _commonest([bases for _, bases, _ in joins if len(bases) > MIN_ELEMENT_REPEATS * len(short)])
        has_repeat = any(is_second for _, _, is_second in joins)
        met, long = overlapped(left.forward, right.forward), long if has_repeat and elements >= MIN_ELEMENTS else b""
        if long and len(short) > reach:
            return [Inserted(long, True, len(short))]
        return [Inserted(bases, bases is not met) for bases in (met, short, long) if bases]
