"""Pairs from a whole human-sized genome, as FASTQ and as a BAM, without the hours that an aligner would take.

Reads have substitutions only, and lie in the BAM where they came from, to within some bases. Their qualities are noise
that is not binned, which is the slowest kind to inflate.
"""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from svweave.arrays import Array
from svweave.dna import COMPLEMENT_LETTER, as_array
from svweave.formats.streams import open_output

READ, FRAGMENT, DEVIATION, ERRORS = 150, 400, 50, 0.003
ANCHOR, ANCHOR_STEP, ANCHOR_REACH = 40, 400, 20_000
ROWS = 200_000
QUALITIES = np.clip(np.random.default_rng(0).normal(35, 4, (4099, READ)), 2, 41).astype(np.uint8) + 33


def contigs(path: Path) -> Iterator[tuple[str, bytes]]:
    """Of a FASTA that has each on one line."""
    with path.open("rb") as stream:
        for header in stream:
            yield header[1:].strip().decode(), next(stream).rstrip()


def anchors(haplotype: bytes, reference: bytes) -> Array:
    """Positions on the haplotype, and the same bases' on the reference."""
    found, shift = [(0, 0)], 0
    for start in range(ANCHOR_STEP, len(haplotype) - ANCHOR, ANCHOR_STEP):
        word, expected = haplotype[start : start + ANCHOR], start + shift
        if not reference.startswith(word, expected):
            low, high = max(expected - ANCHOR_REACH, 0), expected + ANCHOR_REACH
            expected = reference.find(word, low, high)
            if expected < 0 or reference.find(word, expected + 1, high) >= 0:
                continue
        found.append((start, expected))
        shift = expected - start
    return np.array([*found, (len(haplotype), len(reference))]).T


def text(*columns: bytes | Array) -> bytes:
    """Rows of a fixed width. A column is the same bytes in each, letters by row, or numbers."""
    count, parts = max(len(each) for each in columns if not isinstance(each, bytes)), []
    for each in columns:
        if isinstance(each, bytes):
            parts.append(np.broadcast_to(as_array(each), (count, len(each))))
        else:
            parts.append(
                each if each.ndim == 2 else (each[:, None] // 10 ** np.arange(8, -1, -1) % 10 + 48).astype("u1")
            )
    return np.concatenate(parts, axis=1).tobytes()


def pairs(random: np.random.Generator, haplotype: bytes, reference: bytes, depth: float) -> tuple[Array, Array]:
    """Pair × mate × base, on the forward strand; and pair × mate, their positions on the reference."""
    count = round(depth * len(haplotype) / (2 * READ))
    lengths = np.maximum(random.normal(FRAGMENT, DEVIATION, count).astype(int), READ)
    starts = random.integers(len(haplotype) - lengths)
    starts = np.stack([starts, starts + lengths - READ], axis=1)
    bases = sliding_window_view(np.frombuffer(haplotype, np.uint8), READ)[starts]
    wrong = random.integers(bases.size, size=round(ERRORS * bases.size * 4 / 3))
    bases.ravel()[wrong] = as_array(b"ACGT")[random.integers(4, size=len(wrong))]
    return bases, np.interp(starts, *anchors(haplotype, reference)).astype(int)


def sam(name: str, first: int, bases: Array, places: Array) -> Iterator[bytes]:
    order = np.argsort(places.ravel(), kind="stable")
    for rows in np.array_split(order, len(order) // ROWS + 1):
        pair, mate = np.divmod(rows, 2)
        flags, signs = np.array([list(b"0x63"), list(b"0x93")], "u1")[mate], as_array(b"+-")[mate, None]
        own = first + pair, b"\t", flags, f"\t{name}\t".encode(), places[pair, mate] + 1, b"\t60\t%dM\t=\t" % READ
        mates = places[pair, 1 - mate] + 1, b"\t", signs, np.ptp(places[pair], axis=1) + READ, b"\t"
        yield text(*own, *mates, bases[pair, mate], b"\t", QUALITIES[rows % len(QUALITIES)], b"\n")


def write_reads(folder: Path, reference: Path, haplotypes: Sequence[Path], depth: float) -> None:
    """r_1.fq.gz and r_2.fq.gz, in random order within each contig, and r.bam."""
    random, serial = np.random.default_rng(1), 0
    with ExitStack() as stack:
        fastqs = [stack.enter_context(open_output(folder / f"r_{mate}.fq.gz")) for mate in (1, 2)]
        words = ["samtools", "view", "-1", "--write-index", "-o", str(folder / "r.bam"), "-"]
        bam = stack.enter_context(subprocess.Popen(words, stdin=subprocess.PIPE)).stdin
        assert bam
        bam.writelines(f"@SQ\tSN:{name}\tLN:{len(bases)}\n".encode() for name, bases in contigs(reference))
        for (name, letters), *own in zip(contigs(reference), *map(contigs, haplotypes), strict=True):
            drawn = [pairs(random, each, letters, depth / len(own)) for _, each in own]
            bases, places = (np.concatenate(column) for column in zip(*drawn, strict=True))
            for rows in np.array_split(random.permutation(len(bases)), len(bases) // ROWS + 1):
                mates = bases[rows, 0], COMPLEMENT_LETTER[bases[rows, 1, ::-1]]
                for mate, stream in enumerate(fastqs):
                    qualities = QUALITIES[(2 * rows + mate) % len(QUALITIES), :: -1 if mate else 1]
                    stream.write(text(b"@", serial + rows, b"\n", mates[mate], b"\n+\n", qualities, b"\n"))
            bam.writelines(sam(name, serial, bases, places))
            serial += len(bases)
