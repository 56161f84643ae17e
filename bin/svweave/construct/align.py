"""Align one assembly to another with minimap2, and keep a one-to-one selection."""

import tempfile
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import mappy
import numpy as np

from svweave.arrays import Array, runs_of
from svweave.formats.fasta import Genome, write_fasta
from svweave.formats.graphs.paf import Alignment
from svweave.jit import kernel
from svweave.parallel import ordered_map

PRESET = "asm20"
# Beyond this distance the preset's scores break alignments up; doubling the match score holds them together.
DIVERGENT = 0.04
DIVERGENT_SCORES = (2, 4, 6, 2, 26, 1)
MIN_MAPQ = 5
# Longer than most transposons. A shorter alignment must lie beside a kept one in both genomes, or fill most of
# its contig.
TRUSTED_LENGTH = 10_000
SYNTENY_DISTANCE = 20_000
MIN_LENGTH = 50
# Longer than a transposon's terminal repeat.
MIN_LEFT_OVER = 1000


def aligner_options(distance: float) -> dict[str, Any]:
    return {"preset": PRESET, "scoring": DIVERGENT_SCORES if distance > DIVERGENT else None}


@kernel
def _longest_free(alignment: Alignment, query_used: Array, target_used: Array) -> tuple[int, int]:
    """The target span of the longest run of aligned bases that are still free in both genomes."""
    best = best_start = best_end = run = start = 0
    for block in range(len(alignment.length)):
        for offset in range(alignment.length[block]):
            target = alignment.target[block] + offset
            if query_used[alignment.query[block] + alignment.strand * offset] or target_used[target]:
                run = 0
                continue
            start, run = start if run else target, run + 1
            if run > best:
                best, best_start, best_end = run, start, target + 1
    return best_start, best_end


@kernel
def _claim(alignment: Alignment, query_used: Array, target_used: Array) -> None:
    for block in range(len(alignment.length)):
        for offset in range(alignment.length[block]):
            query_used[alignment.query[block] + alignment.strand * offset] = True
            target_used[alignment.target[block] + offset] = True


def _clip(alignment: Alignment, start: int, end: int) -> Alignment:
    first, last = np.maximum(alignment.target, start), np.minimum(alignment.target + alignment.length, end)
    kept, query = first < last, alignment.query + alignment.strand * (first - alignment.target)
    return alignment._replace(query=query[kept], target=first[kept], length=(last - first)[kept])


def _is_beside(one: Alignment, other: Alignment) -> bool:
    """Whether `one` is near the diagonal of `other`, or of its continuation."""
    if one[:2] != other[:2]:
        return False
    start, end = one.target_span
    if start - other.target_span[1] > SYNTENY_DISTANCE or other.target_span[0] - end > SYNTENY_DISTANCE:
        return False
    block = max(0, int(np.searchsorted(other.target, start)) - 1)
    expected = other.query[block] + other.strand * np.clip(start - other.target[block], 0, other.length[block])
    return bool(min(abs(expected - edge) for edge in one.query_span) <= SYNTENY_DISTANCE)


def one_to_one(alignments: list[Alignment], query: Genome, target: Genome) -> list[Alignment]:
    """Longer alignments claim their bases first; the others keep their longest unclaimed stretch."""
    query_used, target_used = np.zeros(len(query), bool), np.zeros(len(target), bool)
    kept: list[Alignment] = []
    for whole in sorted(
        alignments, key=lambda each: (-each.length.sum(), each.target_span, query.names[each.query_contig])
    ):
        alignment = _clip(whole, *_longest_free(whole, query_used, target_used))
        length, (first, last) = alignment.length.sum(), query.bounds(alignment.query_contig)
        if length >= MIN_LENGTH and (
            length >= min(TRUSTED_LENGTH, (last - first) / 2) or any(_is_beside(alignment, other) for other in kept)
        ):
            _claim(alignment, query_used, target_used)
            kept.append(alignment)
    return sorted(kept, key=lambda each: each.query_span)


def _left_over(alignments: list[Alignment], query: Genome) -> list[tuple[int, int]]:
    """The long stretches of the query that are not aligned, within contigs."""
    is_used, unused = (
        np.zeros(len(query), bool),
        np.zeros(max((each.target_span[1] for each in alignments), default=0), bool),
    )
    for alignment in alignments:
        _claim(alignment, is_used, unused)
    is_used[query.offsets[:-1]] = True
    starts, ends = runs_of(~is_used)
    is_long = ends - starts >= MIN_LEFT_OVER
    return list(zip(starts[is_long].tolist(), ends[is_long].tolist(), strict=True))


def align_assemblies(query: Genome, target: Genome, distance: float, threads: int) -> list[Alignment]:
    with tempfile.TemporaryDirectory(prefix="svweave-") as folder:
        # Numbered contigs keep users' names, and their files' quirks, away from minimap2.
        path = Path(folder, "target.fa")
        write_fasta(path, ((str(number), sequence) for number, (_, sequence) in enumerate(target.contigs())))
        aligner = mappy.Aligner(str(path), n_threads=threads, **aligner_options(distance))

    def align_stretch(span: tuple[int, int]) -> list[Alignment]:
        contig, first = query.contig_at(span[0]), span[0]
        return [
            Alignment.from_cigar(
                (contig, int(hit.ctg)),
                hit.strand,
                (first + hit.q_st, first + hit.q_en),
                target.bounds(int(hit.ctg))[0] + hit.r_st,
                np.array(hit.cigar, np.int64),
            )
            for hit in aligner.map(query.spell(*span).decode())
            if hit.is_primary and hit.mapq >= MIN_MAPQ
        ]

    def align_all(spans: Iterable[tuple[int, int]]) -> list[Alignment]:
        longest_first = sorted(spans, key=lambda span: span[0] - span[1])
        return [each for found in ordered_map(align_stretch, longest_first, threads) for each in found]

    kept = one_to_one(align_all(pairwise(query.offsets.tolist())), query, target)
    # A chain that runs past an inversion hides it, so what is left over gets a second chance on its own.
    again = [each for each in align_all(_left_over(kept, query)) if each.length.sum() >= MIN_LEFT_OVER]
    return one_to_one([*kept, *again], query, target)
