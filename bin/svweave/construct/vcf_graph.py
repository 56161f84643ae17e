"""The graph of a reference and its variants.

The reference is cut at every breakpoint, and each allele adds a node or, for a deletion, a duplication or an
exact inversion, only edges. Whatever ends at a breakpoint is joined to whatever starts there, so neighbouring
alleles combine freely. Positions here are *points*: global positions plus the contig's number, which
keeps one contig's end apart from the next one's start.
"""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, group_offsets, offsets_of, owners, ranges, sorted_unique
from svweave.formats.alleles import Kind
from svweave.formats.fasta import Genome
from svweave.formats.graphs.gfa import PathName
from svweave.graph.footprints import as_duplication, is_reversal, span_of
from svweave.graph.model import Graph
from svweave.graph.topology import Topology, Walks, find_edges, make_topology
from svweave.graph.variants import Variants, is_usable
from svweave.jit import kernel
from svweave.ragged import gather

# Seeds come from this many panel haplotypes; alleles that they miss are indexed with their surroundings.
MAX_INDEXED_HAPLOTYPES = 16
# How many deletions in a row an edge may span.
MAX_DELETION_CHAIN = 3
# A shorter duplication is spelled out, since short cycles slow the mapper.
MIN_LOOP = 100
NO_NODE, REVERSAL = -1, -2


class _Alleles(NamedTuple):
    """The distinct alleles, by their points."""

    start: Array
    end: Array
    sequences: list[bytes]
    is_reversal: Array
    of_alt: Array  # for each ALT of the table, its allele or -1
    loops: Array  # duplication × (start, end); these are edges back along the reference, and have no allele


class _Ends(NamedTuple):
    """Handles that end at, or start from, a point."""

    point: Array
    handle: Array


def _ends(*parts: tuple[Array, Array]) -> _Ends:
    points, handles = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(points, kind="stable")
    return _Ends(points[order], handles[order])


def _at(ends: _Ends, points: Array) -> tuple[Array, Array]:
    """Every handle at each of `points`, with the number of the point that it belongs to."""
    first = np.searchsorted(ends.point, points)
    counts = np.searchsorted(ends.point, points, "right") - first
    return np.repeat(np.arange(len(points)), counts), ends.handle[ranges(first, counts)]


def _connect(arrivals: _Ends, left: Array, departures: _Ends, right: Array) -> tuple[Array, Array, Array]:
    """All edges from left[i] to right[i], as i, source and target."""
    rows, sources = _at(arrivals, left)
    picks, targets = _at(departures, right[rows])
    return rows[picks], sources[picks], targets


def _find_loops(reference: Genome, variants: Variants) -> tuple[Array, Array]:
    """The ALTs that are duplications, and the points between which each copies the reference."""
    is_long = np.isin(variants.kind, (Kind.INS, Kind.DUP)) & (np.diff(variants.sequence_start) >= MIN_LOOP)
    alts, loops = np.flatnonzero(is_long), []
    for alt, contig in zip(alts.tolist(), variants.contig[owners(variants.alt_start)[alts]].tolist(), strict=True):
        edit = as_duplication(reference, contig, variants.edit(alt))
        if edit.kind == Kind.DUP:
            loops.append((alt, *(position + contig for position in span_of(edit))))
    table = np.array(loops, np.int64).reshape(-1, 3)
    return table[:, 0], table[:, 1:]


def _collect_alleles(reference: Genome, variants: Variants) -> _Alleles:
    """A small record's alleles are widened to one span, so that each read counts for exactly one of them."""
    (looping, loops), is_allele = _find_loops(reference, variants), is_usable(variants.kind)
    is_allele[looping] = False
    alts = np.flatnonzero(is_allele)
    records = owners(variants.alt_start)[alts]
    starts, ends = variants.start[alts], variants.end[alts]
    first, last = np.full(variants.record_count, len(reference)), np.zeros(variants.record_count, np.int64)
    np.minimum.at(first, records, starts)
    np.maximum.at(last, records, ends)
    is_small = variants.is_small()[records]
    wide_starts, wide_ends = np.where(is_small, first[records], starts), np.where(is_small, last[records], ends)

    letters, offsets = variants.sequence.tobytes(), variants.sequence_start.tolist()
    numbers: dict[tuple[int, int, bytes], int] = {}
    of_alt = np.full(len(variants.kind), -1)
    columns = (alts, variants.contig[records], starts, ends, wide_starts, wide_ends)
    for alt, contig, start, end, wide_start, wide_end in zip(*(column.tolist() for column in columns), strict=True):
        sequence = letters[offsets[alt] : offsets[alt + 1]]
        if (start, end) != (wide_start, wide_end):
            sequence = reference.spell(wide_start, start) + sequence + reference.spell(end, wide_end)
        of_alt[alt] = numbers.setdefault((wide_start + contig, wide_end + contig, sequence), len(numbers))

    is_turned = np.zeros(len(numbers), bool)
    for alt in np.flatnonzero(variants.kind == Kind.INV).tolist():
        is_turned[of_alt[alt]] = is_reversal(reference, variants.edit(alt))
    start_points, end_points = (np.array([key[column] for key in numbers], np.int64) for column in (0, 1))
    return _Alleles(start_points, end_points, [key[2] for key in numbers], is_turned, of_alt, loops)


class _Builder:
    def __init__(self, reference: Genome, variants: Variants) -> None:
        self.reference, self.variants = reference, variants
        self.alleles = alleles = _collect_alleles(reference, variants)
        contigs = np.arange(len(reference.names))
        self.contig_starts, contig_ends = reference.offsets[:-1] + contigs, reference.offsets[1:] + contigs
        cuts = sorted_unique(
            np.concatenate([self.contig_starts, contig_ends, alleles.start, alleles.end, *alleles.loops.T])
        )
        is_piece = ~np.isin(cuts[:-1], contig_ends)
        self.piece_start, self.piece_end = cuts[:-1][is_piece], cuts[1:][is_piece]
        self.lengths = np.array([len(sequence) for sequence in alleles.sequences], np.int64)
        self.has_node = (self.lengths > 0) & ~alleles.is_reversal
        self.is_insertion = alleles.start == alleles.end

        # At one point, insertions come first, then other alleles, then the reference.
        allele_keys = 3 * alleles.start + ~self.is_insertion
        keys = np.concatenate([3 * self.piece_start + 2, allele_keys[self.has_node]])
        self.order = np.argsort(keys, kind="stable")
        handles = np.empty(len(self.order), np.int64)
        handles[self.order] = 2 * np.arange(len(self.order))
        self.piece_handle = handles[: len(self.piece_start)]
        self.allele_handle = np.where(alleles.is_reversal, REVERSAL, NO_NODE)
        self.allele_handle[self.has_node] = handles[len(self.piece_start) :]
        self.contig_handles = 2 * np.searchsorted(keys[self.order], 3 * self.contig_starts)
        self._find_ends()

    def _find_ends(self) -> None:
        alleles, turned = self.alleles, self.alleles.is_reversal
        replaces, inserts = self.has_node & ~self.is_insertion, self.has_node & self.is_insertion
        first_piece = np.searchsorted(self.piece_start, alleles.start[turned])
        last_piece = np.searchsorted(self.piece_end, alleles.end[turned])
        self.pieces = _Ends(self.piece_start, self.piece_handle)
        self.insertions = _ends((alleles.start[inserts], self.allele_handle[inserts]))
        self.arrivals = _ends(
            (self.piece_end, self.piece_handle),
            (alleles.end[replaces], self.allele_handle[replaces]),
            (alleles.end[turned], self.piece_handle[first_piece] ^ 1),
        )
        self.departures = _ends(
            self.pieces,
            (alleles.start[replaces], self.allele_handle[replaces]),
            (alleles.start[turned], self.piece_handle[last_piece] ^ 1),
        )
        self.all_arrivals = _ends(self.arrivals, self.insertions)
        self.all_departures = _ends(self.departures, self.insertions)

    def _deletion_spans(self) -> tuple[Array, Array]:
        is_deletion = self.lengths == 0
        starts, ends = [self.alleles.start[is_deletion]], [self.alleles.end[is_deletion]]
        following = _ends((starts[0], ends[0]))
        for _ in range(MAX_DELETION_CHAIN - 1):
            rows, further = _at(following, ends[-1])
            starts.append(starts[-1][rows])
            ends.append(further)
        return np.concatenate(starts), np.concatenate(ends)

    def topology(self) -> Topology:
        points = sorted_unique(self.all_departures.point)
        inserted = sorted_unique(self.insertions.point)
        deletion_starts, deletion_ends = self._deletion_spans()
        joins = [
            _connect(self.arrivals, points, self.all_departures, points),
            _connect(self.insertions, inserted, self.departures, inserted),
            _connect(self.all_arrivals, deletion_starts, self.all_departures, deletion_ends),
            _connect(self.all_arrivals, self.alleles.loops[:, 1], self.all_departures, self.alleles.loops[:, 0]),
        ]
        _, sources, targets = (np.concatenate(column) for column in zip(*joins, strict=True))

        piece_positions = self.piece_start - (np.searchsorted(self.contig_starts, self.piece_start, "right") - 1)
        allele_positions = len(self.reference) + offsets_of(self.lengths)[:-1]
        letters = np.concatenate([self.reference.letters, np.frombuffer(b"".join(self.alleles.sequences), np.uint8)])
        positions = np.concatenate([piece_positions, allele_positions[self.has_node]])[self.order]
        node_start = offsets_of(
            np.concatenate([self.piece_end - self.piece_start, self.lengths[self.has_node]])[self.order]
        )
        return make_topology(gather(letters, positions, node_start), node_start, sources, targets)

    def reference_walks(self) -> list[Array]:
        return np.split(self.piece_handle, np.searchsorted(self.piece_start, self.contig_starts[1:]))

    def haplotype_walks(self, most: int) -> list[Array]:
        """For each of so many panel haplotypes, a walk along each contig."""
        alleles, variants, walks = self.alleles, self.variants, []
        first_piece = np.searchsorted(self.piece_start, alleles.start)
        end_piece = np.searchsorted(self.piece_start, alleles.end)
        for column in variants.panel.alleles(most=most).T:
            carried = alleles.of_alt[(variants.alt_start[:-1] + column - 1)[column > 0]]
            carried = carried[carried >= 0]
            carried = carried[np.lexsort((alleles.end[carried], alleles.start[carried]))]
            steps = _walk(self.piece_handle, first_piece[carried], end_piece[carried], self.allele_handle[carried])
            walks += np.split(steps, np.searchsorted(steps, self.contig_handles[1:]))
        return walks

    def with_support(self, topology: Topology) -> Variants:
        """A small allele is supported by the edges that enter it, in either direction."""
        variants, alleles = self.variants, self.alleles
        records = owners(variants.alt_start)
        alts = np.flatnonzero(variants.is_small()[records] & (alleles.of_alt >= 0))
        slots, picked = alts + records[alts] + 1, alleles.of_alt[alts]
        starts, ends, handles = alleles.start[picked], alleles.end[picked], self.allele_handle[picked]
        is_first = np.diff(records[alts], prepend=-1) > 0
        reference_slots = variants.allele_start()[records[alts]]
        inserts = starts == ends
        found = []
        for chosen, arrivals in ((inserts, self.arrivals), (~inserts & (handles >= 0), self.all_arrivals)):
            rows, sources = _at(arrivals, starts[chosen])
            found.append((slots[chosen][rows], sources, handles[chosen][rows]))
        for chosen, owner, arrivals, departures, right in (
            (handles < 0, slots, self.all_arrivals, self.all_departures, ends),
            (is_first & inserts, reference_slots, self.arrivals, self.departures, starts),
            (is_first & ~inserts, reference_slots, self.all_arrivals, self.pieces, starts),
        ):
            rows, sources, targets = _connect(arrivals, starts[chosen], departures, right[chosen])
            found.append((owner[chosen][rows], sources, targets))
        slots, sources, targets = (concatenate(column, np.int64) for column in zip(*found, strict=True))
        order = np.argsort(slots, kind="stable")
        both = [find_edges(topology, sources, targets)[order], find_edges(topology, targets ^ 1, sources ^ 1)[order]]
        support_start = 2 * group_offsets(slots, len(variants.support_start) - 1)
        return variants._replace(
            support_start=support_start, support_edges=np.stack(both, axis=1).ravel().astype(np.int32)
        )


@kernel
def _walk(piece_handle: Array, first_piece: Array, end_piece: Array, allele_handle: Array) -> Array:
    """The reference's pieces with sorted alleles put in. An allele that overlaps the one before is left out."""
    steps = np.empty(len(piece_handle) + len(allele_handle), np.int32)
    count = piece = 0
    for allele in range(len(allele_handle) + 1):
        stop = first_piece[allele] if allele < len(allele_handle) else len(piece_handle)
        if stop < piece:
            continue
        for kept in range(piece, stop):
            steps[count] = piece_handle[kept]
            count += 1
        if allele < len(allele_handle):
            piece = end_piece[allele]
            if allele_handle[allele] == REVERSAL:
                for turned in range(piece - 1, stop - 1, -1):
                    steps[count] = piece_handle[turned] ^ 1
                    count += 1
            elif allele_handle[allele] != NO_NODE:
                steps[count] = allele_handle[allele]
                count += 1
    return steps[:count]


def reference_path_names(reference: Genome, name: str) -> list[PathName]:
    return [
        PathName(name, 0, contig, origin) for contig, origin in zip(reference.names, reference.origins, strict=True)
    ]


def build_vcf_graph(
    reference: Genome, name: str, variants: Variants, haplotypes: int = MAX_INDEXED_HAPLOTYPES
) -> tuple[Graph, Walks]:
    """The graph, and walks of its panel's haplotypes to take seeds from."""
    builder = _Builder(reference, variants)
    topology = builder.topology()
    path_names = reference_path_names(reference, name)
    graph = Graph(topology, Walks.of(builder.reference_walks()), path_names, reference, builder.with_support(topology))
    return graph, Walks.of([walk for walk in builder.haplotype_walks(haplotypes) if len(walk)])
