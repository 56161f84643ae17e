"""Alignments of one assembly to another, and their PAF file."""

import re
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.errors import InputError
from svweave.formats.fasta import Genome
from svweave.formats.streams import open_output, read_lines, to_bytes

MATCH, INSERTION, DELETION = range(3)
_HAPLOTIG = "hp:i:2"
_OPERATION = re.compile(r"(\d+)([MID=X])")
_CODES = {"M": MATCH, "=": MATCH, "X": MATCH, "I": INSERTION, "D": DELETION}


class Alignment(NamedTuple):
    """Gapless blocks in the target's order, at global positions.

    On the reverse strand, a block's `query` is the position that pairs with its *first* target base, and falls
    from there.
    """

    query_contig: int
    target_contig: int
    strand: int  # 1 or -1
    query: Array
    target: Array
    length: Array

    @classmethod
    def from_cigar(
        cls, contigs: tuple[int, int], strand: int, query_span: tuple[int, int], target_start: int, cigar: Array
    ) -> "Alignment":
        lengths, codes = cigar.T
        query, target = (offsets_of(lengths * (codes != skipped))[:-1] for skipped in (DELETION, INSERTION))
        query = query_span[0] + query if strand > 0 else query_span[1] - 1 - query
        is_block = codes == MATCH
        return cls(
            *contigs, strand, query[is_block], (target_start + target)[is_block], lengths[is_block].astype(np.int64)
        )

    @property
    def target_span(self) -> tuple[int, int]:
        return self.target.item(0), self.target.item(-1) + self.length.item(-1)

    @property
    def query_span(self) -> tuple[int, int]:
        first, last = self.query.item(0), self.query.item(-1) + self.strand * (self.length.item(-1) - 1)
        return min(first, last), max(first, last) + 1

    def clipped(self, start: int, end: int) -> "Alignment":
        """To this stretch of the target. It may be left without blocks."""
        if len(self.length) and start <= self.target[0] and self.target[-1] + self.length[-1] <= end:
            return self
        own = slice(max(int(self.target.searchsorted(start)) - 1, 0), int(self.target.searchsorted(end)))
        target, length = self.target[own], self.length[own]
        first, last = np.maximum(target, start), np.minimum(target + length, end)
        kept, query = first < last, self.query[own] + self.strand * (first - target)
        return self._replace(query=query[kept], target=first[kept], length=(last - first)[kept])

    def gaps(self) -> tuple[Array, Array]:
        """The query bases and the target bases between each block and the next."""
        query, target, length = self.query, self.target, self.length[:-1]
        return self.strand * (query[1:] - query[:-1]) - length, target[1:] - target[:-1] - length


class Aligned(NamedTuple):
    """An assembly's alignments. Each list is one-to-one, and in the assembly's order."""

    primary: list[Alignment]
    haplotigs: list[Alignment]  # of contigs that spell a stretch of longer ones again, as a second haplotype does


def _cigar(alignment: Alignment) -> str:
    inserted, deleted = (np.append(gap, 0).tolist() for gap in alignment.gaps())
    blocks = zip(alignment.length.tolist(), inserted, deleted, strict=True)
    return "".join(f"{count}{letter}" for block in blocks for count, letter in zip(block, "MID", strict=True) if count)


def write_paf(path: Path, query: Genome, target: Genome, aligned: Aligned) -> None:
    """Column 10 counts aligned bases, whether they match or not."""
    with open_output(path) as out:
        for alignment, tags in (*zip(aligned.primary, repeat(())), *zip(aligned.haplotigs, repeat((_HAPLOTIG,)))):
            sides = []
            for genome, contig, span in (
                (query, alignment.query_contig, alignment.query_span),
                (target, alignment.target_contig, alignment.target_span),
            ):
                first, last = genome.bounds(contig)
                sides.append([genome.names[contig], last - first, span[0] - first, span[1] - first])
            bases = alignment.length.sum()
            columns = bases + sum(gap.sum() for gap in alignment.gaps())
            fields = [
                *sides[0],
                "+" if alignment.strand > 0 else "-",
                *sides[1],
                bases,
                columns,
                255,
                f"cg:Z:{_cigar(alignment)}",
                *tags,
            ]
            out.write(to_bytes("\t".join(map(str, fields)) + "\n"))


def _side(genome: Genome, fields: list[str], consumed: int) -> tuple[int, tuple[int, int]]:
    contig, (length, start, end) = genome.numbers[fields[0]], map(int, fields[1:])
    first, last = genome.bounds(contig)
    if not (length == last - first and 0 <= start < end <= length and end - start == consumed):
        raise ValueError
    return contig, (first + start, first + end)


def read_paf(path: Path, query: Genome, target: Genome) -> Aligned:
    aligned = Aligned([], [])
    for number, line in read_lines(path):
        fields = line.split("\t")
        try:
            text = next(field for field in fields[12:] if field.startswith("cg:Z:"))
            cigar = np.array(
                [(int(count), _CODES[letter]) for count, letter in _OPERATION.findall(text) if int(count)], np.int64
            )
            query_contig, query_span = _side(query, fields[:4], cigar[cigar[:, 1] != DELETION, 0].sum())
            target_contig, target_span = _side(target, fields[5:9], cigar[cigar[:, 1] != INSERTION, 0].sum())
            alignment = Alignment.from_cigar(
                (query_contig, target_contig), {"+": 1, "-": -1}[fields[4]], query_span, target_span[0], cigar
            )
            if not len(alignment.length):
                raise ValueError
        except (StopIteration, KeyError, ValueError, IndexError, OverflowError):
            raise InputError(path, "is not a PAF alignment of these two assemblies, with a cg tag", number) from None
        aligned[_HAPLOTIG in fields[12:]].append(alignment)
    return aligned
