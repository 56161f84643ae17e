"""Paired reads whose errors follow their qualities, cycle by cycle."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from svweave.arrays import Array
from svweave.dna import COMPLEMENT_LETTER, as_array
from svweave.formats.fasta import Genome

PHRED_VALUES = 64
_BASES = as_array(b"ACGT")
_BATCH = 20_000


class Sequencer(NamedTuple):
    qualities: Array  # mate × cycle × Phred value: how often it occurs
    fragment_mean: float = 400
    fragment_deviation: float = 50


class Pairs(NamedTuple):
    names: list[str]
    bases: Array  # mate × pair × cycle
    qualities: Array


def typical_qualities(read_length: int) -> Array:
    """Four quality bins as on recent Illumina machines: 0.1% errors at the start of a read, more at its end and
    in the second.
    """
    poor = np.outer([1, 1.5], 0.01 + 0.04 * np.linspace(0, 1, read_length) ** 2)
    qualities = np.zeros((2, read_length, PHRED_VALUES))
    for phred, share in ((11, poor), (25, 2 * poor), (32, 0.1), (38, 0.9 - 3 * poor)):
        qualities[:, :, phred] = share
    return qualities


def _sequence(random: Generator, templates: Array, qualities: Array) -> tuple[Array, Array]:
    cumulative = np.cumsum(qualities, axis=1) / qualities.sum(axis=1, keepdims=True)
    draws = random.random(templates.shape[::-1])
    phreds = np.zeros(draws.shape, np.uint8)
    # Few Phred values occur, so a comparison with each is faster than a search.
    bounds, widths = np.unique(cumulative, axis=1, return_counts=True)
    for bound, width in zip(bounds.T, widths.astype(np.uint8), strict=True):
        phreds += (draws > bound[:, None]) * width
    phreds = np.ascontiguousarray(phreds.T)
    is_wrong = (random.random(templates.shape) < (10 ** (-np.arange(PHRED_VALUES + 1) / 10))[phreds]) & (
        templates != ord("N")
    )
    templates[is_wrong] = _BASES[
        (np.searchsorted(_BASES, templates[is_wrong]) + random.integers(1, 4, is_wrong.sum())) % 4
    ]
    return templates, phreds


def simulate_pairs(haplotypes: Sequence[Genome], depth: float, sequencer: Sequencer, seed: int) -> Iterator[Pairs]:
    """`depth` is shared evenly by the haplotypes. A name gives the haplotype, contig, 0-based start, end and strand."""
    random, read_length = np.random.default_rng(seed), sequencer.qualities.shape[1]
    genome = Genome.of(
        (f"{number}:{name}", bases) for number, each in enumerate(haplotypes, 1) for name, bases in each.contigs()
    )
    total, serial = round(depth * len(genome) / len(haplotypes) / (2 * read_length)), 0
    for first in range(0, total, _BATCH):
        count = min(_BATCH, total - first)
        lengths = np.maximum(
            read_length, np.rint(random.normal(sequencer.fragment_mean, sequencer.fragment_deviation, count))
        ).astype(np.int64)
        starts = random.integers(len(genome), size=count)
        contigs = np.searchsorted(genome.offsets, starts, "right") - 1
        fits = starts + lengths <= genome.offsets[contigs + 1]
        starts, ends, contigs = starts[fits], (starts + lengths)[fits], contigs[fits]
        is_reversed, cycles = random.random(len(starts)) < 0.5, np.arange(read_length)
        left, right = (
            genome.letters[starts[:, None] + cycles],
            COMPLEMENT_LETTER[genome.letters[ends[:, None] - 1 - cycles]],
        )
        templates = np.where(is_reversed[:, None], right, left), np.where(is_reversed[:, None], left, right)
        bases, qualities = zip(
            *(_sequence(random, *mate) for mate in zip(templates, sequencer.qualities, strict=True)), strict=True
        )
        origins = zip(
            contigs.tolist(),
            (starts - genome.offsets[contigs]).tolist(),
            lengths[fits].tolist(),
            is_reversed.tolist(),
            strict=True,
        )
        names = [
            f"r{number}:{genome.names[contig]}:{start}:{start + length}:{'+-'[strand]}"
            for number, (contig, start, length, strand) in enumerate(origins, serial)
        ]
        serial += len(names)
        yield Pairs(names, np.array(bases), np.array(qualities))
