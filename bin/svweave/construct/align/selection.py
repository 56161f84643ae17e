"""Keep a one-to-one selection of alignments, and tell the contigs that are a second haplotype's."""

import numpy as np

from svweave.arrays import Array
from svweave.formats.fasta import Genome
from svweave.formats.graphs.paf import Aligned, Alignment
from svweave.jit import kernel

# Longer than most transposons. A shorter alignment must lie beside a kept one in both genomes, or fill most of
# its contig.
TRUSTED_LENGTH = 10_000
SYNTENY_DISTANCE = 20_000
MIN_LENGTH = 50
# A contig is a haplotig if this share of it aligns where longer contigs do.
HAPLOTIG_SHARE = 0.5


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


def _is_beside(one: Alignment, other: Alignment) -> bool:
    """Whether `one` is near the diagonal of `other`, or of its continuation."""
    start = one.target_span[0]
    block = max(0, int(np.searchsorted(other.target, start)) - 1)
    expected = other.query[block] + other.strand * np.clip(start - other.target[block], 0, other.length[block])
    return bool(min(abs(expected - edge) for edge in one.query_span) <= SYNTENY_DISTANCE)


def one_to_one(alignments: list[Alignment], stretches: Array, target_length: int) -> list[Alignment]:
    """Longer alignments claim their bases first; the others keep their longest unclaimed stretch."""
    if not alignments:
        return []
    query_used, target_used = np.zeros(stretches[-1], bool), np.zeros(target_length, bool)
    kept: list[Alignment] = []
    nearby: dict[tuple[int, int, int], list[Alignment]] = {}  # by their contigs, and by each bin that they come near
    for whole in sorted(alignments, key=lambda each: (-each.length.sum(), each.target_span, each.query_span)):
        alignment = whole.clipped(*_longest_free(whole, query_used, target_used))
        if (length := alignment.length.sum()) < MIN_LENGTH:
            continue
        start, end = alignment.target_span
        stretch = int(stretches.searchsorted(alignment.query[0], "right"))
        bins = range(start // SYNTENY_DISTANCE, end // SYNTENY_DISTANCE + 1)
        if length >= min(TRUSTED_LENGTH, (stretches[stretch] - stretches[stretch - 1]) / 2) or any(
            max(start - other.target_span[1], other.target_span[0] - end) <= SYNTENY_DISTANCE
            and _is_beside(alignment, other)
            for number in bins
            for other in nearby.get((*alignment[:2], number), ())
        ):
            _claim(alignment, query_used, target_used)
            kept.append(alignment)
            for number in range(bins.start - 1, bins.stop + 1):
                nearby.setdefault((*alignment[:2], number), []).append(alignment)
    return in_place(sorted(kept, key=lambda each: each.query_span))


def are_in_line(one: Alignment, other: Alignment) -> bool:
    """Whether `other`, which follows on the assembly, goes on along the reference."""
    left, right = (one, other)[:: one.strand]
    return one[:3] == other[:3] and left.target_span[1] <= right.target_span[0]


def _fills_a_gap(inner: Alignment, outer: Alignment) -> bool:
    """Whether `outer` passes `inner` at the same place in both genomes, as it does an inversion."""
    block = int(np.searchsorted(outer.target, sum(inner.target_span) // 2)) - 1
    if not 0 <= block < len(outer.target) - 1:
        return False
    start, end = inner.query_span
    last = outer.query[block] + outer.strand * outer.length[block]
    return bool(abs(last - (start + end) // 2) <= end - start)


def _lies_between(middle: Alignment, one: Alignment, other: Alignment) -> bool:
    left, right = (one, other)[:: one.strand]
    start, end = middle.target_span
    return left.target_span[1] <= start and end <= right.target_span[0]


def in_place(alignments: list[Alignment]) -> list[Alignment]:
    """Without the short alignments of sequence that has moved, such as a transposon that the reference has nearby.

    One of those lies inside an insertion, and would hide it, or the inversion next to it.
    """
    if not alignments:
        return []
    kept: list[Alignment] = []
    outer = alignments[0]
    for each in alignments:
        is_nested = each is not outer and each.query_span[1] <= outer.query_span[1]
        outer = outer if is_nested else each
        if not is_nested or _fills_a_gap(each, outer) or each.length.sum() >= TRUSTED_LENGTH:
            kept.append(each)
    lengths, dropped = [int(each.length.sum()) for each in kept], set[int]()
    before, after = list(range(-1, len(kept) - 1)), list(range(1, len(kept) + 1))
    for number in sorted(range(len(kept)), key=lengths.__getitem__):
        if lengths[number] < TRUSTED_LENGTH and before[number] >= 0 and after[number] < len(kept):
            one, each, other = kept[before[number]], kept[number], kept[after[number]]
            if (
                are_in_line(one, other)
                and not _lies_between(each, one, other)
                and each.query_span[0] >= one.query_span[1]
            ):
                after[before[number]], before[after[number]] = after[number], before[number]
                dropped.add(number)
    return [each for number, each in enumerate(kept) if number not in dropped]


def _haplotigs(alignments: list[Alignment], query: Genome, target_length: int) -> set[int]:
    by_contig: dict[int, list[tuple[int, int, int]]] = {}
    for each in alignments:
        by_contig.setdefault(each.query_contig, []).append((*each.target_span, int(each.length.sum())))
    lengths, is_covered, found = np.diff(query.offsets), np.zeros(target_length, bool), set()
    for contig in sorted(by_contig, key=lambda contig: (-lengths[contig], query.names[contig])):
        # Short alignments are of repeats, which lie all over.
        own = [each for each in by_contig[contig] if each[2] >= min(TRUSTED_LENGTH, lengths[contig] / 2)]
        again = sum(bases * np.count_nonzero(is_covered[start:end]) / (end - start) for start, end, bases in own)
        if again >= HAPLOTIG_SHARE * lengths[contig]:
            found.add(contig)
            continue
        for start, end, _ in own:
            is_covered[start:end] = True
    return found


def select(alignments: list[Alignment], query: Genome, stretches: Array, target_length: int) -> Aligned:
    """`stretches` are the edges of the query's contigs and gaps."""
    haplotigs = _haplotigs(alignments, query, target_length)
    layers = ([each for each in alignments if (each.query_contig in haplotigs) == layer] for layer in (False, True))
    return Aligned(*(one_to_one(own, stretches, target_length) for own in layers))
