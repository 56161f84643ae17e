"""Have minimap2 align two kinds of tangle again: the ends of inversions, and tandem repeats where gaps crowd.

Its work is bounded, since it sees only short stretches and the places that the anchors have found for them.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import mappy
import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.construct.align.selection import SYNTENY_DISTANCE
from svweave.formats.bed import Regions
from svweave.formats.fasta import Genome
from svweave.formats.graphs.paf import Alignment
from svweave.parallel import ordered_map

PRESET = "asm20"
# Doubling the match score holds the alignments of divergent genomes together.
DIVERGENT_SCORES = (2, 4, 6, 2, 26, 1)
MIN_MAPQ = 5
# Gaps of these lengths that lie within twice the margin of each other are a tangle. Among longer ones, as between
# transposons, minimap2 takes most of the time and spells the genome no better.
MIN_TANGLED_GAP, MAX_TANGLED_GAP, MARGIN = 20, 600, 200
# A longer tangle is a satellite, and stays as it is.
MAX_TANGLE = 60_000
MIN_FLANK, MIN_TURNED_FLANK = 500, 4_000


class Side(NamedTuple):
    genome: Genome
    edges: Array  # of its contigs and gaps

    def within(self, position: int, start: int, end: int) -> tuple[int, int]:
        """As much of a stretch as lies with the position between two edges."""
        number = int(np.searchsorted(self.edges, position, "right"))
        return max(start, int(self.edges[number - 1])), min(end, int(self.edges[number]))


class _Minimap:
    def __init__(self, query: Genome, target: Genome, stretches: Regions, is_divergent: bool) -> None:
        self._query, self._target, self._stretches = query, target, stretches
        self._offsets = offsets_of(stretches.end - stretches.start)
        letters = b"".join(target.spell(*span) for span in zip(*stretches, strict=True)).decode()
        self._aligner = mappy.Aligner(
            seq=letters, preset=PRESET, scoring=DIVERGENT_SCORES if is_divergent else None, n_threads=1
        )

    def align(self, start: int, end: int) -> Iterator[Alignment]:
        for hit in self._aligner.map(self._query.spell(start, end).decode()):
            if hit.is_primary and hit.mapq >= MIN_MAPQ:
                span, cigar = (start + hit.q_st, start + hit.q_en), np.array(hit.cigar, np.int64)
                whole = Alignment.from_cigar((self._query.contig_at(start), 0), hit.strand, span, hit.r_st, cigar)
                first, last = np.searchsorted(self._offsets, [hit.r_st, hit.r_en - 1], "right") - 1
                for number in range(first, last + 1):
                    own, origin = whole.clipped(*self._offsets[number : number + 2]), self._stretches.start[number]
                    if len(own.length):
                        moved = own.target - self._offsets[number] + origin
                        yield own._replace(target=moved, target_contig=self._target.contig_at(origin))


def _on_query(alignment: Alignment, start: int, end: int) -> Alignment:
    """Clipped to this stretch of the query."""
    strand = alignment.strand
    turned = alignment._replace(query=alignment.target, target=strand * alignment.query, strand=1)
    own = turned.clipped(*((start, end) if strand > 0 else (1 - end, 1 - start)))
    return alignment._replace(query=strand * own.target, target=own.query, length=own.length)


def _tangles(alignments: list[Alignment], query: Side) -> list[tuple[int, int, int]]:
    """On the query, each with the flank that it needs."""
    events = []
    for each in alignments:
        inserted, deleted = each.gaps()
        longest = np.maximum(inserted, deleted)
        for block in np.flatnonzero((longest >= MIN_TANGLED_GAP) & (longest <= MAX_TANGLED_GAP)).tolist():
            start = each.query[block + 1] + 1 if each.strand < 0 else each.query[block] + each.length[block]
            events.append((int(start), int(start + inserted[block]), MIN_FLANK, 1))
    for one, other in pairwise(alignments):
        start, end = sorted((one.query_span[1], other.query_span[0]))
        if one[:2] == other[:2] and one.strand != other.strand:
            events.append((start, end, max(MIN_TURNED_FLANK, end - start), 2))
    tangles: list[list[int]] = []
    for start, end, flank, weight in sorted(events):
        low, high = query.within(min(start, len(query.genome) - 1), start - MARGIN, end + MARGIN)
        if tangles and low < tangles[-1][1]:
            last = tangles[-1]
            last[1:] = max(last[1], high), max(last[2], flank), last[3] + weight
        else:
            tangles.append([low, high, flank, weight])
    return [(start, end, flank) for start, end, flank, weight in tangles if weight > 1 and end - start <= MAX_TANGLE]


def _joined(pieces: list[Alignment]) -> list[Alignment]:
    """Those that go on from one another, base for base, become one again."""
    runs: list[list[Alignment]] = []
    open_ends: dict[tuple[int, int, int, int, int], list[Alignment]] = {}
    for each in sorted(pieces, key=lambda each: each.target_span):
        if (run := open_ends.pop((*each[:3], int(each.query[0]), int(each.target[0])), None)) is None:
            runs.append(run := [])
        run.append(each)
        open_ends[(*each[:3], int(each.query[-1] + each.strand * each.length[-1]), each.target_span[1])] = run
    found = []
    for run in runs:
        query, target, length = (np.concatenate([each[column] for each in run]) for column in (3, 4, 5))
        whole = Alignment(run[0].query_contig, run[0].target_contig, run[0].strand, query, target, length)
        firsts = np.flatnonzero(np.append(True, np.maximum(*whole.gaps()) > 0))
        found.append(whole._replace(query=query[firsts], target=target[firsts], length=np.add.reduceat(length, firsts)))
    return found


def untangled(
    alignments: list[Alignment], query: Side, target: Side, is_divergent: bool, threads: int
) -> list[Alignment]:
    """From a one-to-one selection in the query's order. What comes back may overlap."""
    tangles, spans = _tangles(alignments, query), np.array([each.query_span for each in alignments]).reshape(-1, 2)

    def as_anchored(start: int, end: int) -> list[Alignment]:
        numbers = np.flatnonzero((spans[:, 0] < end) & (spans[:, 1] > start)).tolist()
        return [_on_query(alignments[number], start, end) for number in numbers]

    def realign(tangle: tuple[int, int, int]) -> list[Alignment]:
        start, end, flank = tangle
        low, high = query.within(start, start - flank, end + flank)
        stretches = []
        for number in np.flatnonzero((spans[:, 0] < high) & (spans[:, 1] > low)).tolist():
            if len((own := _on_query(alignments[number], low, high)).length):
                first, last = own.target_span
                # Beyond an alignment's end there is no telling where the query goes on.
                reach = [
                    (edge == whole) * (flank + SYNTENY_DISTANCE)
                    for edge, whole in zip(own.target_span, alignments[number].target_span, strict=True)
                ]
                stretches.append(target.within(first, first - reach[0], last + reach[1]))
        regions = _cut_at(Regions.merged(stretches), target.edges)
        if (regions.end - regions.start).sum() > 8 * MAX_TANGLE:
            return as_anchored(start, end)
        minimap = _Minimap(query.genome, target.genome, regions, is_divergent)
        found = [own for each in minimap.align(low, high) if len((own := _on_query(each, start, end)).length)]
        if flank < MIN_TURNED_FLANK:
            return found
        # minimap2 may pass over a short inversion, which then keeps the ends that its anchors gave it.
        covered = Regions.merged([each.query_span for each in found])
        left = zip([start, *covered.end.tolist()], [*covered.start.tolist(), end], strict=True)
        return found + [each for first, last in left if first < last for each in as_anchored(first, last)]

    pieces = [each for own in ordered_map(realign, tangles, threads) for each in own]
    edges = np.array([0, *(edge for tangle in tangles for edge in tangle[:2]), len(query.genome)])
    starts, ends = edges[::2], edges[1::2]
    for each, (low, high) in zip(alignments, spans.tolist(), strict=True):
        own = range(int(np.searchsorted(ends, low, "right")), int(np.searchsorted(starts, high)))
        pieces += [_on_query(each, starts[number], ends[number]) for number in own]
    return _joined([each for each in pieces if len(each.length)])


def _cut_at(regions: Regions, edges: Array) -> Regions:
    inner = edges[(regions.covered_share(edges, edges) > 0) & ~np.isin(edges, regions.start)]
    return Regions(np.sort(np.append(regions.start, inner)), np.sort(np.append(regions.end, inner)))
