"""Three ways to find an assembly's SVs in its alignments to the reference."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate
from svweave.construct.align import TRUSTED_LENGTH
from svweave.dna import COMPLEMENT_LETTER, reverse_complement
from svweave.formats.alleles import MIN_SV, SV_KINDS, Edit, Kind, trimmed_edit
from svweave.formats.fasta import Genome
from svweave.formats.graphs.paf import Alignment
from svweave.jit import kernel

# An exact match of this length, within a one-to-one alignment, is an anchor.
MIN_ANCHOR = 20
# Over a long stretch too diverged for anchors, short indels add up to an SV's length. An SV is this share of it.
MIN_CHANGE_SHARE = 0.5
# What lies between two anchors or alignments further apart is a rearrangement, not an insertion or deletion.
MAX_GAP = 100_000
# Nor is it one where both genomes have more than this that does not align.
MAX_UNALIGNED = 10_000
# An alignment is a flank if what is between it and the inversion is at most this long.
MAX_INVERSION_SLACK = 10_000


class Comparison(NamedTuple):
    reference: Genome
    assembly: Genome
    alignments: list[Alignment]  # one-to-one, in the assembly's order

    def between(self, strand: int, last: int, following: int) -> bytes:
        """The assembly's bases between two of its positions, in the reference's direction."""
        return (
            self.assembly.spell(last + 1, following)
            if strand > 0
            else reverse_complement(self.assembly.spell(following + 1, last))
        )

    def replacement(self, start: int, end: int, sequence: bytes) -> Iterator[Edit]:
        if max(end - start, len(sequence)) <= MAX_GAP and min(end - start, len(sequence)) <= MAX_UNALIGNED:
            edit = trimmed_edit(start, self.reference.spell(start, end), sequence)
            if edit.kind in SV_KINDS:
                yield edit


def _gaps_of(comparison: Comparison, blocks: Alignment, chosen: Array) -> Iterator[tuple[int, int, bytes]]:
    for block in np.flatnonzero(chosen).tolist():
        last = blocks.query[block] + blocks.strand * (blocks.length[block] - 1)
        sequence = comparison.between(blocks.strand, last, blocks.query[block + 1])
        yield int(blocks.target[block] + blocks.length[block]), int(blocks.target[block + 1]), sequence


def alignment_gaps(comparison: Comparison) -> Iterator[Edit]:
    """Long gaps inside alignments, as paftools reports them."""
    for alignment in comparison.alignments:
        for start, end, sequence in _gaps_of(comparison, alignment, np.maximum(*alignment.gaps()) >= MIN_SV):
            if len(sequence) >= MIN_SV:
                yield Edit(start, start, sequence, Kind.INS)
            if end - start >= MIN_SV:
                yield Edit(start, end, b"", Kind.DEL)


@kernel
def _exact_matches(alignment: Alignment, query: Array, target: Array) -> Array:
    """Rows of query position, target position and length."""
    anchors, count = np.empty((alignment.length.sum() // MIN_ANCHOR + 1, 3), np.int64), 0
    for block in range(len(alignment.length)):
        run = 0
        for offset in range(alignment.length[block] + 1):
            base, position = alignment.query[block] + alignment.strand * offset, alignment.target[block] + offset
            if offset < alignment.length[block] and target[position] == (
                query[base] if alignment.strand > 0 else COMPLEMENT_LETTER[query[base]]
            ):
                run += 1
                continue
            if run >= MIN_ANCHOR:
                anchors[count, 0], anchors[count, 1], anchors[count, 2] = (
                    base - alignment.strand * run,
                    position - run,
                    run,
                )
                count += 1
            run = 0
    return anchors[:count]


def _are_in_line(one: Alignment, other: Alignment) -> bool:
    """Whether `other`, which follows on the assembly, goes on along the reference."""
    left, right = (one, other)[:: one.strand]
    return one[:3] == other[:3] and left.target_span[1] <= right.target_span[0]


def _fills_a_gap(inner: Alignment, outer: Alignment) -> bool:
    """Whether `outer` passes `inner` at the same place in both genomes, as it does an inversion."""
    block = int(np.searchsorted(outer.target, sum(inner.target_span) // 2)) - 1
    if not 0 <= block < len(outer.target) - 1:
        return False
    start, end = inner.query_span
    last = outer.query[block] + outer.strand * outer.length[block]
    return bool(abs(last - (start + end) // 2) <= end - start)


def _lies_between(middle: Alignment, one: Alignment, other: Alignment) -> bool:
    left, right = (one, other)[:: one.strand]
    start, end = middle.target_span
    return left.target_span[1] <= start and end <= right.target_span[0]


def in_place(alignments: list[Alignment]) -> list[Alignment]:
    """Without the short alignments of sequence that has moved, such as a transposon that the reference has nearby.

    One of those lies inside an insertion, and would hide it, or the inversion next to it.
    """
    if not alignments:
        return []
    kept: list[Alignment] = []
    outer = alignments[0]
    for each in alignments:
        is_nested = each is not outer and each.query_span[1] <= outer.query_span[1]
        outer = outer if is_nested else each
        if not is_nested or _fills_a_gap(each, outer) or each.length.sum() >= TRUSTED_LENGTH:
            kept.append(each)
    short = [each for each in kept if each.length.sum() < TRUSTED_LENGTH]
    for each in sorted(short, key=lambda each: each.length.sum()):
        number = next(number for number, other in enumerate(kept) if other is each)
        if 0 < number < len(kept) - 1:
            one, other = kept[number - 1], kept[number + 1]
            if (
                _are_in_line(one, other)
                and not _lies_between(each, one, other)
                and each.query_span[0] >= one.query_span[1]
            ):
                del kept[number]
    return kept


def anchor_gaps(comparison: Comparison) -> Iterator[Edit]:
    """Neighbouring anchors that are further apart in one genome than in the other, as Assemblytics finds them."""
    chains: list[list[Alignment]] = []
    for alignment in comparison.alignments:
        if not (chains and _are_in_line(chains[-1][-1], alignment)):
            chains.append([])
        chains[-1].append(alignment)
    for chain in chains:
        found = [
            _exact_matches(each, comparison.assembly.letters, comparison.reference.letters)
            for each in chain[:: chain[0].strand]
        ]
        query, target, length = concatenate(found, np.int64).T
        anchors = chain[0]._replace(query=query, target=target, length=length)
        inserted, deleted = anchors.gaps()
        is_sv = np.abs(inserted - deleted) >= np.maximum(MIN_SV, MIN_CHANGE_SHARE * np.maximum(inserted, deleted))
        for start, end, sequence in _gaps_of(comparison, anchors, is_sv):
            yield from comparison.replacement(start, end, sequence)


def _inversion(reference: Genome, start: int, end: int) -> Edit:
    return Edit(start, end, reverse_complement(reference.spell(start, end)), Kind.INV)


def split_alignments(comparison: Comparison) -> Iterator[Edit]:
    """Breaks between alignments, and alignments that are turned against their neighbours, as AsmVar reads them."""
    alignments = in_place(comparison.alignments)
    for one, other in pairwise(alignments):
        if _are_in_line(one, other):
            left, right = (one, other)[:: one.strand]
            ends = (one.query_span[1] - 1, other.query_span[0])[:: one.strand]
            yield from comparison.replacement(
                left.target_span[1], right.target_span[0], comparison.between(one.strand, *ends)
            )
    for number, flank in enumerate(alignments):
        last = number + 1
        while last < len(alignments) and alignments[last][:3] == (*flank[:2], -flank.strand):
            last += 1
        if last == number + 1 or last == len(alignments) or not _are_in_line(flank, alignments[last]):
            continue
        left, right = (flank, alignments[last])[:: flank.strand]
        start = min(each.target_span[0] for each in alignments[number + 1 : last])
        end = max(each.target_span[1] for each in alignments[number + 1 : last])
        slack = start - left.target_span[1], right.target_span[0] - end
        if all(0 <= gap <= MAX_INVERSION_SLACK for gap in slack) and end - start >= MIN_SV:
            # Bases that a chance match gave to neither side belong to the inversion.
            start, end = start - slack[0] * (slack[0] < MIN_SV), end + slack[1] * (slack[1] < MIN_SV)
            yield _inversion(comparison.reference, start, end)


# In order of preference: where several find one SV, the first one's allele is kept.
DETECTORS: dict[str, Callable[[Comparison], Iterator[Edit]]] = {
    "gaps": alignment_gaps,
    "split": split_alignments,
    "anchors": anchor_gaps,
}
