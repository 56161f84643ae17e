"""Made-up reads and repeats."""

from svweave.dna import encode
from svweave.simulate.genomes import random_bases

WIDTH, FLANK, FRAGMENT = 60, 400, 220


def letters_of(codes):
    return bytes(b"ACGTNN"[code] for code in codes)


def as_nodes(sequences, width=WIDTH):
    return encode(b"".join(sequences)).reshape(-1, width)


def with_repeat(random):
    unit = random_bases(random, random.integers(1, 40))
    return random_bases(random, 90) + (unit * 150)[: random.integers(150)] + random_bases(random, 90)


def windows(random, sequence, count, width=WIDTH):
    return sorted({sequence[start : start + width] for start in random.integers(len(sequence) - width + 1, size=count)})
