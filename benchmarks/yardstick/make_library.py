#!/usr/bin/env python3
"""Simulate Illumina pairs with the faults of real libraries, which ART's reads lack.

Writes PREFIX_1.fq.gz and PREFIX_2.fq.gz. Depth counts the sample's own sequenced bases, with adapters and duplicates.
"""

import argparse
import gzip
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mappy
import numpy as np


class Library(NamedTuple):
    read: int = 150
    fragment: int = 400  # the median of a log-normal
    spread: float = 0.13
    last_quality: tuple[int, int] = (30, 27)  # where each mate's mean quality ends; both start at 37
    gc_slope: float = 0.0  # log coverage per unit of a fragment's GC
    waves: float = 0.0  # deviation of log coverage between 2 kb windows
    copies: float = 1.0  # mean reads of one molecule
    poly_g: float = 0.0
    chimeras: float = 0.0
    foreign: float = 0.0  # share of pairs from another organism


KINDS = {
    "clean": Library(),
    "short_inserts": Library(fragment=170, spread=0.45),
    "wide_inserts": Library(fragment=350, spread=0.45),
    "miseq": Library(read=300, fragment=450, spread=0.3, last_quality=(14, 7)),
    "old": Library(read=50, fragment=250, spread=0.2, last_quality=(20, 16)),
    "pcr": Library(gc_slope=7, waves=0.3, copies=2.0, chimeras=0.02),
    "two_colour": Library(poly_g=0.08, foreign=0.3),
    "everyday": Library(
        fragment=280, spread=0.4, last_quality=(25, 18), gc_slope=4, waves=0.15, copies=1.25,
        poly_g=0.02, chimeras=0.01, foreign=0.05,
    ),
}  # fmt: skip
ADAPTERS = (b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", b"AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT")
LETTERS = np.frombuffer(b"ACGT", np.uint8)
CODES = np.zeros(256, np.uint8)
CODES[LETTERS] = range(4)
BATCH, WINDOW, G = 50_000, 2000, 2


class Genome:
    def __init__(self, paths: list[Path], doubled: list[str], library: Library, rng: np.random.Generator) -> None:
        """`doubled` contigs of the first haplotype get one more copy."""
        contigs = [
            sequence.upper()
            for number, path in enumerate(paths)
            for name, sequence, _ in mappy.fastx_read(str(path))
            for _ in range(2 if number == 0 and name in doubled else 1)
        ]
        self.codes = CODES[np.frombuffer("".join(contigs).encode(), np.uint8)]
        self.ends = np.cumsum([len(contig) for contig in contigs])
        self.gc = np.concatenate([[0], np.cumsum((self.codes == 1) | (self.codes == 2), dtype=np.int64)])
        self.waves = rng.normal(0, library.waves, len(self.codes) // WINDOW + 1)

    def molecules(self, count: int, library: Library, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        starts = rng.integers(0, len(self.codes), 6 * count)
        lengths = np.maximum(30, rng.lognormal(np.log(library.fragment), library.spread, len(starts))).astype(int)
        fits = starts + lengths <= self.ends[np.searchsorted(self.ends, starts, "right")]
        starts, lengths = starts[fits], lengths[fits]
        gc = (self.gc[starts + lengths] - self.gc[starts]) / lengths
        weights = np.exp(library.gc_slope * np.minimum(gc, 0.5) + self.waves[starts // WINDOW])
        chosen = rng.choice(len(starts), count, replace=False, p=weights / weights.sum())
        chosen = rng.permutation(np.repeat(chosen, rng.geometric(1 / library.copies, count)))
        return starts[chosen], lengths[chosen]


def pairs(
    genome: Genome, count: int, library: Library, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    starts, lengths = genome.molecules(count, library, rng)
    cycle = np.arange(library.read)
    other = np.where(rng.random(len(starts)) < library.chimeras, rng.permutation(starts), starts)
    forward = genome.codes.take(starts[:, None] + cycle, mode="clip")
    backward = 3 - genome.codes.take((other + lengths - 1)[:, None] - cycle, mode="clip")
    is_flipped = ((starts + lengths) & 1 == 1)[:, None]  # the same for all copies of a molecule
    is_foreign = rng.random(len(starts)) < library.foreign
    for mate, codes in enumerate((np.where(is_flipped, backward, forward), np.where(is_flipped, forward, backward))):
        adapter = CODES[np.frombuffer(ADAPTERS[mate].ljust(library.read, b"G"), np.uint8)]
        beyond = cycle - lengths[:, None]
        codes = np.where(beyond >= 0, adapter[np.maximum(beyond, 0)], codes)
        codes[is_foreign] = rng.integers(0, 4, (is_foreign.sum(), library.read))
        fall = (37 - library.last_quality[mate]) * (cycle / library.read) ** 2 * rng.gamma(6, 1 / 6, (len(codes), 1))
        quality = np.clip(37 - fall + rng.normal(0, 4, codes.shape), 2, 41).astype(np.uint8)
        is_wrong = rng.random(codes.shape) < 10 ** (quality / -10)
        codes[is_wrong] = (codes[is_wrong] + rng.integers(1, 4, is_wrong.sum())) & 3
        is_dark = (rng.random((len(codes), 1)) < library.poly_g) & (
            cycle >= rng.integers(30, library.read, (len(codes), 1))
        )
        codes[is_dark] = G
        yield LETTERS[codes], quality + 33


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prefix")
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("depth", type=float, help="of all haplotypes together")
    parser.add_argument("seed", type=int)
    parser.add_argument("assemblies", type=Path, nargs="+")
    parser.add_argument("--double", action="append", default=[], metavar="CONTIG", help="make it aneuploid")
    args = parser.parse_args()
    library, rng = KINDS[args.kind], np.random.default_rng(args.seed)
    genome = Genome(args.assemblies, args.double, library, rng)
    wanted = args.depth * len(genome.codes) / len(args.assemblies) / (2 * library.read) / (1 - library.foreign)
    with gzip.open(f"{args.prefix}_1.fq.gz", "wb", 1) as one, gzip.open(f"{args.prefix}_2.fq.gz", "wb", 1) as two:
        written = 0
        while written < wanted:
            count = max(1, int(min(BATCH, wanted - written) / library.copies))
            for out, (bases, qualities) in zip((one, two), pairs(genome, count, library, rng), strict=False):
                records = enumerate(zip(bases, qualities, strict=False), written)
                out.write(b"".join(b"@r%d\n%s\n+\n%s\n" % (n, b.tobytes(), q.tobytes()) for n, (b, q) in records))
            written += len(bases)


if __name__ == "__main__":
    main()
