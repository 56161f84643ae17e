"""Random genomes, and a panel of two clades that differ as yeast species do."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from svweave.dna import as_array, reverse_complement

Contigs = dict[str, bytes]
_BASES = as_array(b"ACGT")
# Yeast has 38% G and C.
_COMPOSITION = (0.31, 0.19, 0.19, 0.31)
INDELS_PER_SUBSTITUTION = 0.08
TRANSPOSON_BODY, TERMINAL_REPEAT, TARGET_DUPLICATION = 2400, 200, 5


class Divergence(NamedTuple):
    """What happens along one branch of the panel's tree; counts are for each 100 kb."""

    substitutions: float
    svs: int
    transpositions: int


def random_bases(random: Generator, length: int) -> bytes:
    return random.choice(_BASES, length, p=_COMPOSITION).tobytes()


def apply_edits(sequence: bytes, edits: Iterable[tuple[int, int, bytes]]) -> bytes:
    """Edits are start, end and new bases. One that overlaps an earlier one is left out."""
    parts, position = [], 0
    for start, end, bases in sorted(edits):
        if start >= position:
            parts += [sequence[position:start], bases]
            position = end
    return b"".join([*parts, sequence[position:]])


def mutate(random: Generator, sequence: bytes, rate: float) -> bytes:
    """Substitutions at this rate, and some short indels."""
    letters = as_array(sequence)
    changed = np.flatnonzero(random.random(len(letters)) < rate)
    letters[changed] = _BASES[(np.searchsorted(_BASES, letters[changed]) + random.integers(1, 4, len(changed))) % 4]
    starts = random.integers(1, len(letters), random.poisson(len(changed) * INDELS_PER_SUBSTITUTION)).tolist()
    sizes = random.geometric(0.4, len(starts)).tolist()
    edits = [
        (start, start + size, b"") if start % 2 else (start, start, random_bases(random, size))
        for start, size in zip(starts, sizes, strict=True)
    ]
    return apply_edits(letters.tobytes(), edits)


def _descend(random: Generator, contigs: Contigs, transposon: bytes, branch: Divergence) -> Contigs:
    descendant = {}
    for name, sequence in contigs.items():
        edits, scale = [], len(sequence) / 100_000
        for start in random.integers(2000, len(sequence) - 4000, round(branch.svs * scale)).tolist():
            size = int(np.exp(random.uniform(np.log(55), np.log(1500))))
            kinds = [(start + size, b""), (start, random_bases(random, size)), (start, sequence[start : start + size])]
            edits.append((start, *kinds[random.choice(3, p=(0.45, 0.45, 0.1))]))
        for start in random.integers(2000, len(sequence) - 4000, round(branch.transpositions * scale)).tolist():
            copy = mutate(random, transposon, 0.005)
            edits.append(
                (
                    start,
                    start,
                    sequence[start : start + TARGET_DUPLICATION] + (copy if start % 2 else reverse_complement(copy)),
                )
            )
        descendant[name] = mutate(random, apply_edits(sequence, edits), branch.substitutions)
    return descendant


def _invert(contigs: Contigs, name: str, start: int, end: int) -> Contigs:
    return {**contigs, name: apply_edits(contigs[name], [(start, end, reverse_complement(contigs[name][start:end]))])}


def _translocate(contigs: Contigs, one: str, other: str) -> Contigs:
    first, second = contigs[one], contigs[other]
    cuts = len(first) * 3 // 5, len(second) // 2
    return {**contigs, one: first[: cuts[0]] + second[cuts[1] :], other: second[: cuts[1]] + first[cuts[0] :]}


def two_clades(seed: int, contig_length: int = 100_000) -> dict[str, Contigs]:
    """REF and A1 to A3 are 0.7% apart, and 8% from B1 to B3.

    A1 has an inversion; B2 a longer one, and a translocation.
    """
    random = np.random.default_rng(seed)
    repeat = random_bases(random, TERMINAL_REPEAT)
    transposon = repeat + random_bases(random, TRANSPOSON_BODY) + repeat

    def child(parent: Contigs, *branch: float) -> Contigs:
        return _descend(random, parent, transposon, Divergence(branch[0], int(branch[1]), int(branch[2])))

    root = child({f"chr{number}": random_bases(random, contig_length) for number in (1, 2, 3)}, 0, 0, 1)
    near, far = child(root, 0.04, 3, 1), child(root, 0.04, 3, 1)
    near_kin, far_kin = child(near, 0.002, 5, 1), child(far, 0.002, 4, 1)
    return {
        "REF": child(near, 0.003, 3, 1),
        "A1": _invert(
            child(near_kin, 0.002, 2, 1), "chr1", contig_length // 3, contig_length // 3 + contig_length // 40
        ),
        "A2": child(near, 0.003, 4, 1),
        "A3": child(near_kin, 0.001, 1, 0),
        "B1": child(far_kin, 0.002, 2, 1),
        "B2": _translocate(
            _invert(child(far, 0.003, 3, 1), "chr1", contig_length // 2, contig_length * 4 // 5), "chr2", "chr3"
        ),
        "B3": child(far_kin, 0.001, 1, 0),
    }
