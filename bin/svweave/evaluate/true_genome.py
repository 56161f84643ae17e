"""A sample's assemblies, tied to the reference, and the loci at which they differ from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, runs_of
from svweave.evaluate.sex_chromosomes import Coverage
from svweave.evaluate.ties import Tie, joined_spans, syntenic_blocks, tie
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.parallel import ordered_map


class TiedBlock(NamedTuple):
    """A stretch of the reference, and what one haplotype has in its place."""

    start: int
    end: int
    letters: Array
    tie: Tie

    def on_reference(self, positions: Array) -> Array:
        return self.start + self.tie.on_other(positions)

    def on_haplotype(self, positions: Array) -> Array:
        return self.tie.on_true(positions - self.start)


class Haplotype:
    def __init__(self, genome: Genome, reference: Genome, threads: int) -> None:
        def tied(start: int, end: int, letters: Array) -> TiedBlock:
            return TiedBlock(start, end, letters, tie(letters, reference.letters[start:end]))

        found = syntenic_blocks(genome, reference)
        parts = ((int(each.reference[0]), int(each.reference[-1]), each.letters(genome)) for each in found)
        self.blocks = list(ordered_map(lambda part: tied(*part), parts, threads))
        self._starts = np.array([block.start for block in self.blocks], np.int64)
        self.places = np.vstack(
            [np.zeros((0, 2), np.int64), *(each.on_reference(each.tie.places) for each in self.blocks)]
        )

    def block_with(self, start: int, end: int) -> TiedBlock | None:
        number = int(np.searchsorted(self._starts, start, "right")) - 1
        return self.blocks[number] if number >= 0 and end <= self.blocks[number].end else None


class TrueGenome:
    def __init__(
        self, genomes: Sequence[Genome], reference: Genome, regions: Regions | None = None, threads: int = 1
    ) -> None:
        """Only what all haplotypes cover is scored, and of that only the `regions`."""
        self.reference, self.haplotypes = reference, [Haplotype(genome, reference, threads) for genome in genomes]
        coverage = Coverage(reference)
        for haplotype in self.haplotypes:
            is_covered = np.zeros(len(reference), bool)
            for block in haplotype.blocks:
                is_covered[block.start : block.end] = True
            coverage.add(is_covered)
        covered = Regions(*runs_of(coverage.is_confident()))
        self.scored = covered.within(regions) if regions else covered
        self.loci = joined_spans(np.vstack([haplotype.places for haplotype in self.haplotypes]))

    def is_scored(self, spans: Array) -> Array:
        return self.scored.covered_share(*spans.T) > 0.5
