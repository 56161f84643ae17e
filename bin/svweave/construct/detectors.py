"""Three ways to find an assembly's SVs in its alignments to the reference."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from svweave.arrays import Array, concatenate
from svweave.construct.align.selection import are_in_line, in_place
from svweave.dna import COMPLEMENT_LETTER, reverse_complement
from svweave.formats.alleles import MIN_SV, SV_KINDS, Edit, Kind, longest_beside_gaps, trimmed_edit
from svweave.formats.fasta import GAP, Genome
from svweave.formats.graphs.paf import Alignment
from svweave.jit import kernel

# An exact match of this length, within a one-to-one alignment, is an anchor.
MIN_ANCHOR = 20
# Over a long stretch too diverged for anchors, short indels add up to an SV's length. An SV is this share of it.
MIN_CHANGE_SHARE = 0.5
# What lies between two anchors or alignments further apart is a rearrangement, not an insertion or deletion.
MAX_GAP = 1_000_000
# Nor is a stretch longer than this lost if the assembly has it somewhere else.
MAX_MOVED = 20_000
# An alignment is a flank if what is between it and the inversion is at most this long.
MAX_INVERSION_SLACK = 10_000


@dataclass(frozen=True)
class Comparison:
    reference: Genome
    assembly: Genome
    alignments: list[Alignment]  # one-to-one, in the assembly's order
    # What the detectors have passed over, by the number of the alignment before it on the reference, with the cause
    left_out: dict[int, str] = field(default_factory=dict)
    hidden: list[tuple[int, int]] = field(default_factory=list)  # the reference where the assembly has a run of N

    @cached_property
    def _spans(self) -> Array:
        return np.array(sorted(each.target_span for each in self.alignments), np.int64).reshape(-1, 2)

    def between(self, strand: int, last: int, following: int) -> bytes:
        """The assembly's bases between two of its positions, in the reference's direction."""
        return (
            self.assembly.spell(last + 1, following)
            if strand > 0
            else reverse_complement(self.assembly.spell(following + 1, last))
        )

    def _why_not(self, start: int, end: int, sequence: bytes) -> str:
        if GAP in sequence or len(sequence) > longest_beside_gaps(self.reference, start, end):
            return "a run of N hides what is there"
        if max(end - start, len(sequence)) > MAX_GAP:
            return f"they are longer than {MAX_GAP:,} bases"
        inside = self._spans[slice(*np.searchsorted(self._spans[:, 0], [start, end]))]
        if end - start > MAX_MOVED and 2 * np.diff(inside[inside[:, 1] <= end]).sum() > end - start:
            return "the sequence has moved"
        return ""

    def replacement(self, start: int, end: int, sequence: bytes) -> Iterator[Edit]:
        if GAP in sequence:
            self.hidden.append((start, end))
        if cause := self._why_not(start, end, sequence):
            self.left_out[int(np.searchsorted(self._spans[:, 0], start))] = cause
        elif (edit := trimmed_edit(start, self.reference.spell(start, end), sequence)).kind in SV_KINDS:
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


def anchor_gaps(comparison: Comparison) -> Iterator[Edit]:
    """Neighbouring anchors that are further apart in one genome than in the other, as Assemblytics finds them."""
    chains: list[list[Alignment]] = []
    for alignment in comparison.alignments:
        if not (chains and are_in_line(chains[-1][-1], alignment)):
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
        if are_in_line(one, other):
            left, right = (one, other)[:: one.strand]
            ends = (one.query_span[1] - 1, other.query_span[0])[:: one.strand]
            yield from comparison.replacement(
                left.target_span[1], right.target_span[0], comparison.between(one.strand, *ends)
            )
    for number, flank in enumerate(alignments):
        last = number + 1
        while last < len(alignments) and alignments[last][:3] == (*flank[:2], -flank.strand):
            last += 1
        if last == number + 1 or last == len(alignments) or not are_in_line(flank, alignments[last]):
            continue
        left, right = (flank, alignments[last])[:: flank.strand]
        start = min(each.target_span[0] for each in alignments[number + 1 : last])
        end = max(each.target_span[1] for each in alignments[number + 1 : last])
        slack = start - left.target_span[1], right.target_span[0] - end
        # A scaffold that has a contig the wrong way round has gaps at both its ends.
        turned = alignments[number + 1].query_span[0], alignments[last - 1].query_span[1]
        sides = (
            (comparison.assembly, flank.query_span[1], turned[0]),
            (comparison.assembly, turned[1], alignments[last].query_span[0]),
            (comparison.reference, left.target_span[1], start),
            (comparison.reference, end, right.target_span[0]),
        )
        if any(genome.has_gap(low - 1, high + 1) for genome, low, high in sides):
            continue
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
