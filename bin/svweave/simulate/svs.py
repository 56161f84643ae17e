"""Known SVs on a genome, samples that carry them, and a catalog whose breakpoints are off."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from svweave.arrays import Array
from svweave.dna import reverse_complement
from svweave.errors import UsageError
from svweave.formats.alleles import MIN_SV, Edit, Kind
from svweave.formats.fasta import Genome
from svweave.simulate.genomes import apply_edits, random_bases

SPACING = 500
MAX_SIZE = 3000
MAX_SHIFT = 10
KINDS = (Kind.INS, Kind.DEL, Kind.INV)


class Planted(NamedTuple):
    edits: list[Edit]  # sorted
    genotypes: Array  # SV × sample × 2


def _edit(reference: Genome, kind: Kind, start: int, end: int, inserted: bytes) -> Edit:
    return Edit(start, end, reverse_complement(reference.spell(start, end)) if kind == Kind.INV else inserted, kind)


def room_needed(count: int) -> int:
    return count * len(KINDS) * (SPACING + MAX_SIZE // 3) + 4 * (SPACING + MAX_SIZE)


def plant_svs(random: Generator, reference: Genome, count: int, samples: int) -> Planted:
    """`count` of each kind, with log-uniform sizes. Each sample is 0/0, 0/1 or 1/1 with equal chance."""
    edits: list[Edit] = []
    is_taken = reference.letters == ord("N")
    is_taken[reference.offsets[:-1]] = is_taken[-1] = True
    sizes = np.exp(random.uniform(np.log(MIN_SV + 2 * MAX_SHIFT), np.log(MAX_SIZE), count * len(KINDS))).astype(int)
    for number, size in sorted(enumerate(sizes.tolist()), key=lambda item: -item[1]):
        kind = KINDS[number % len(KINDS)]
        span = 0 if kind == Kind.INS else size
        places = (
            start
            for start in random.integers(len(reference), size=2000).tolist()
            if not is_taken[max(0, start - SPACING) : start + span + SPACING].any()
        )
        start = next(places, None)
        if start is None:
            raise UsageError(f"the reference has no room for {count} SVs of each kind, {SPACING} bases apart")
        is_taken[start : start + span + 1] = True
        edits.append(
            _edit(reference, kind, start, start + span, random_bases(random, size) if kind == Kind.INS else b"")
        )
    copies = random.integers(3, size=(len(edits), samples, 1))
    return Planted(sorted(edits), random.permuted(np.arange(2) < copies, axis=2).astype(int))


def shift_breakpoints(random: Generator, reference: Genome, edits: list[Edit]) -> list[Edit]:
    """Insertions move by 1 to 10 bases. Deletions and inversions get one wrong end, or two."""
    shifted = []
    for edit in edits:
        left, right = (random.integers(1, MAX_SHIFT + 1, 2) * random.choice((-1, 1), 2)).tolist()
        left, right = (
            (left, left)
            if edit.kind == Kind.INS
            else [(left, 0), (0, right), (left, right), (left, right)][random.integers(4)]
        )
        shifted.append(_edit(reference, edit.kind, edit.start + left, edit.end + right, edit.sequence))
    return shifted


def haplotype(reference: Genome, edits: list[Edit], is_carried: Array) -> Genome:
    contigs = []
    for number, (name, sequence) in enumerate(reference.contigs()):
        first, last = reference.bounds(number)
        own = [edit for edit, carried in zip(edits, is_carried, strict=True) if carried and first <= edit.start < last]
        contigs.append(
            (name, apply_edits(sequence, ((edit.start - first, edit.end - first, edit.sequence) for edit in own)))
        )
    return Genome.of(contigs)
