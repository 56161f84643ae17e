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
# An element is a rival if it fits the ends worse than the best by no more than this share.
RIVAL_DIFFERENCE = 0.08
SAME_LENGTH = 0.03
MAX_ELEMENT = 12_000
MIN_END = 40
_FLANK_WORD = 12
# An allele's node branches off this near its record's start, whatever was trimmed from it.
_ALLELE_SLACK = 50


class Inserted(NamedTuple):
    bases: bytes
    is_inferred: bool = False
    cost: float = 0.0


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
    """The insertion, if one end runs on into the other's flank."""
    after = reference.spell(right.position, right.position + _FLANK_WORD)
    before = reference.spell(max(left.position - _FLANK_WORD, 0), left.position)
    if (length := left.forward.rfind(after)) > 0:
        return left.forward[:length]
    start = right.forward.find(before)
    return right.forward[start + len(before) :] if start >= 0 else None


def _found_in(source: bytes, end: bytes) -> tuple[int, int] | None:
    """The differences of its best match, and where that ends."""
    found = edlib.align(end, source, "HW", k=int(ELEMENT_DIFFERENCE * len(end)))
    return (found["editDistance"], found["locations"][0][1] + 1) if found["editDistance"] >= 0 else None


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

    def _joins(self, left: End, right: End) -> Iterator[tuple[int, bytes, int]]:
        """The ends as each element joins them, with their differences from it and its number.

        Ends that may overlap come both ways.
        """
        head, tail = left.forward, right.forward
        for number, source in enumerate(dict.fromkeys([*self._near(left), *self._near(right)])):
            if not (first := _found_in(source, head)):
                continue
            reached = first[1]
            for low, high in ((max(0, reached - len(head)), reached + len(tail)), (reached, reached + MAX_ELEMENT)):
                if (last := _found_in(source[low:high], tail)) and (resumes := low + last[1] - len(tail)) >= 0:
                    yield first[0] + last[0], head + source[reached:resumes] + tail[max(0, reached - resumes) :], number

    def between(self, left: End, right: End) -> list[Inserted]:
        """A transposon begins and ends with the same long repeat, which also lies alone in many places.

        So the best join whose ends meet is returned beside the best whose ends lie apart, for the pairs to decide.
        Of the latter, a length that many elements have counts for more than a close fit.
        """
        joins, ends = sorted(self._joins(left, right)), len(left.bases) + len(right.bases)
        near = [bases for differences, bases, _ in joins if differences <= joins[0][0] + RIVAL_DIFFERENCE * ends]
        short, long = (
            [bases for bases in near if (len(bases) > ends + MIN_END) == is_long] for is_long in (False, True)
        )
        long.sort(key=lambda bases: -sum(abs(len(other) - len(bases)) <= SAME_LENGTH * len(bases) for other in long))
        met = overlapped(left.forward, right.forward)
        return [Inserted(bases, bases is not met) for bases in filter(None, [met, *short[:1], *long[:1]])]
