"""Haplotypes that are mosaics of assemblies, as their offspring's would be."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from svweave.arrays import Array, concatenate
from svweave.evaluate.sex_chromosomes import sex_chromosomes
from svweave.evaluate.ties import oriented, syntenic_blocks
from svweave.formats.fasta import Genome

# Of a larger genome, only some chromosomes are simulated.
ENOUGH_BASES = 50_000_000
MAX_SWITCH_RATE = 1e-5
# A crossover moves on to the next anchor that both founders have, among so many of each.
ANCHORS_TRIED = 2_000


class _Piece(NamedTuple):
    anchors: Array  # on the reference
    offsets: Array  # of those in the letters
    letters: Array


def simulated_contigs(reference: Genome) -> list[int]:
    """The shortest autosomes that are not scraps come first."""
    lengths, sexed = np.diff(reference.offsets), sex_chromosomes(reference)
    others = [each for each in range(len(lengths)) if each not in sexed] or sexed
    ranked = sorted(others, key=lambda each: (4 * lengths[each] < lengths.max(), lengths[each]))
    return sorted(ranked[: int(np.searchsorted(np.cumsum(lengths[ranked]), ENOUGH_BASES)) + 1])


class Founder:
    """An assembly in the reference's order. What lies between two blocks is shared out, since its reads matter too."""

    def __init__(self, genome: Genome, reference: Genome, contigs: Sequence[int]) -> None:
        blocks = sorted(syntenic_blocks(genome, reference), key=lambda block: block.own.min())
        spans, self.pieces = [(int(each.own.min()), int(each.own.max())) for each in blocks], []
        for number, block in enumerate(blocks):
            if reference.contig_at(block.reference[0]) not in contigs:
                continue
            (start, end), (low, high) = spans[number], genome.bounds(genome.contig_at(spans[number][0]))
            if number and spans[number - 1][1] >= low:
                low = (spans[number - 1][1] + start) // 2
            if number + 1 < len(spans) and spans[number + 1][0] < high:
                high = (end + spans[number + 1][0]) // 2
            first, last = (low, high) if block.own[0] < block.own[-1] else (high - 1, low - 1)
            self.pieces.append(_Piece(block.reference, np.abs(block.own - first), oriented(genome, first, last).copy()))
        self.pieces.sort(key=lambda piece: piece.anchors[0])
        self._anchors = concatenate([piece.anchors for piece in self.pieces], np.int64)

    def anchors_from(self, position: int) -> Array:
        return self._anchors[np.searchsorted(self._anchors, position) :][:ANCHORS_TRIED]

    def letters(self, start: int, end: int) -> Iterator[bytes | None]:
        """From one anchor up to another, or from and to a contig's ends. None stands where its own contig ends."""
        for anchors, offsets, letters in self.pieces:
            if anchors[0] < end and start <= anchors[-1]:
                first = offsets[np.searchsorted(anchors, start)] if start >= anchors[0] else 0
                last = offsets[np.searchsorted(anchors, end)] if end <= anchors[-1] else None
                yield letters[first:last].tobytes()
                yield from [None] * (last is None)


def _chromosome(
    random: Generator, bounds: tuple[int, int], founders: Sequence[Founder], shares: Array, switch_rate: float
) -> Iterator[bytes | None]:
    (start, end), founder = bounds, founders[random.choice(len(founders), p=shares)]
    count = 1 + random.poisson(min(switch_rate, MAX_SWITCH_RATE) * (end - start))
    for position in np.sort(random.integers(start, end, count)).tolist():
        other = founders[random.choice(len(founders), p=shares)]
        earliest = max(position, start + 1)
        shared = np.intersect1d(founder.anchors_from(earliest), other.anchors_from(earliest))
        if len(shared) and shared[0] < end:
            yield from founder.letters(start, shared[0])
            start, founder = int(shared[0]), other
    yield from founder.letters(start, end)


def _contigs(parts: Iterator[bytes | None]) -> list[bytes]:
    contigs = [bytearray()]
    for part in parts:
        if part is None:
            contigs.append(bytearray())
        else:
            contigs[-1] += part
    return [bytes(each) for each in contigs if each]


class Descent(NamedTuple):
    ploidy: int
    shares: Array  # by founder
    switch_rate: float
    inbreeding: float  # the probability that a chromosome's copies are the same


def mosaic(
    random: Generator, reference: Genome, contigs: Sequence[int], founders: Sequence[Founder], descent: Descent
) -> list[Genome]:
    """One sample's haplotypes."""
    haplotypes: list[list[bytes]] = [[] for _ in range(descent.ploidy)]
    for contig in contigs:
        is_inbred, own = random.random() < descent.inbreeding, list[bytes]()
        for haplotype in haplotypes:
            if not (own and is_inbred):
                own = _contigs(
                    _chromosome(random, reference.bounds(contig), founders, descent.shares, descent.switch_rate)
                )
            haplotype += own
    return [Genome.of((str(number), bases) for number, bases in enumerate(each)) for each in haplotypes]
