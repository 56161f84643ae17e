"""What an SV does to the genes that it touches."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import mappy
import numpy as np

from svweave.formats.alleles import Edit, Kind
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.formats.genes import Gene

# Inserted sequence of this length is sought in the reference, this far beyond its own length on each side.
MIN_COPIED, REACH = 200, 100_000
# An SV takes or copies a whole gene from this share of its coding bases on.
WHOLE = 0.95


class Effect(NamedTuple):
    gene: int
    word: str
    gain: float  # in copies of the gene: the share of its bases that are added, or minus that of those lost


def _bases_in(regions: Regions, start: int, end: int) -> int:
    return int(np.ptp(regions.bases_before(np.array([start, end]))))


def _share(gene: Gene, start: int, end: int) -> float:
    counted = gene.counted
    return _bases_in(counted, start, end) / max(1, int((counted.end - counted.start).sum()))


def _part_hit(gene: Gene, start: int, end: int) -> str:
    """An insertion hits a part if it has that on both sides."""
    span, least = ((start, end), 1) if start < end else ((start - 1, end + 1), 2)
    if not len(gene.exons.start):
        return "inside"
    is_coding, is_exon = (_bases_in(each, *span) >= least for each in (gene.coding, gene.exons))
    return "coding" if is_coding else "exon" if is_exon else "intron"


class GeneEffects:
    def __init__(self, genes: Sequence[Gene], reference: Genome | None) -> None:
        """The genes are sorted. Without the `reference`, no insertion is known for a copy."""
        self.genes, self._reference = genes, reference
        self._by_contig = {
            contig: np.array([(number, each.start, each.end) for number, each in own]).T
            for contig, own in groupby(enumerate(genes), lambda row: row[1].contig)
        }

    def _overlapping(self, contig: str, start: int, end: int) -> list[int]:
        if contig not in self._by_contig:
            return []
        numbers, starts, ends = self._by_contig[contig]
        return list(numbers[(starts < end) & (ends > start)].tolist())

    def _sources(self, contig: str, edit: Edit) -> Iterator[tuple[int, int]]:
        """The stretches nearby that an edit's sequence copies."""
        reference, reach = self._reference, REACH + len(edit.sequence)
        if (
            not reference
            or len(edit.sequence) < MIN_COPIED
            or not self._overlapping(contig, edit.start - reach, edit.end + reach)
        ):
            return
        for piece in reference.pieces.get(contig, []):
            (first, last), origin = reference.bounds(piece), reference.origins[piece]
            start, end = max(edit.start - reach, origin), min(edit.end + reach, origin + last - first)
            if start <= edit.start <= end:
                aligner = mappy.Aligner(
                    seq=reference.spell(first + start - origin, first + end - origin).decode(), preset="asm20"
                )
                for hit in (each for each in aligner.map(edit.sequence.decode()) if each.is_primary):
                    lengths = np.array([length for length, operation in hit.cigar if operation != 1])
                    is_match = np.array([operation == 0 for _, operation in hit.cigar if operation != 1])
                    ends = start + hit.r_st + np.cumsum(lengths)
                    yield from zip((ends - lengths)[is_match].tolist(), ends[is_match].tolist(), strict=True)

    def of(self, contig: str, edit: Edit, is_symbolic: bool) -> list[Effect]:
        """Positions are on the contig."""
        start, end = edit[:2]
        gains = dict[int, float]()
        if edit.kind == Kind.DUP and is_symbolic:
            end = start + edit.size
            copied = [(start, end)]
        else:
            copied = [] if edit.kind == Kind.INV else list(self._sources(contig, edit))
        touched = self._overlapping(contig, start, end)
        if edit.kind != Kind.INV:
            gains = {number: -_share(self.genes[number], *edit[:2]) for number in touched}
        for span in copied:
            for number in self._overlapping(contig, *span):
                gains[number] = gains.get(number, 0) + _share(self.genes[number], *span)
        effects = []
        for number in sorted({*touched, *(number for number, gain in gains.items() if gain)}):
            gene, gain = self.genes[number], gains.get(number, 0)
            if abs(gain) >= WHOLE:
                word = "duplicated" if gain > 0 else "deleted"
            elif edit.kind == Kind.INV and start <= gene.start and gene.end <= end:
                word = "inverted"
            else:
                word = _part_hit(gene, start, end) if number in touched else "copied_in_part"
            effects.append(Effect(number, word, gain))
        return effects
