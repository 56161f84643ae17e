"""A graph's variants, read off its paths.

Overlapping detours from the reference merge into a snarl, bounded by two reference nodes that no detour
passes by. Inversions and deletions too long for reads to settle as a whole are records of their own, and
the parents of the snarls inside them. So are the wide detours of a snarl that has grown too long.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of, owners, ranges
from svweave.errors import SvweaveError
from svweave.formats.alleles import MIN_SV, Edit, Kind, classify, kind_by_size, longest_beside_gaps, trimmed_edit
from svweave.formats.bed import Regions
from svweave.formats.fasta import GAP, Genome
from svweave.formats.graphs.path_names import PathName
from svweave.graph import traversals
from svweave.graph.coverage import bases_outside_sites
from svweave.graph.detours import (
    NO_RANK,
    WIDE_DETOUR,
    Backbone,
    LongDetour,
    detour_between,
    find_runs,
    long_detours,
    unmark,
)
from svweave.graph.model import Graph, haplotype_paths, is_path_cover
from svweave.graph.panel import Panel
from svweave.graph.sites import LONG_SPAN
from svweave.graph.topology import Topology, Walks, spell
from svweave.graph.traversals import MISSING, TRAVERSAL, Snarls
from svweave.graph.variant_tables import joined, take
from svweave.graph.variants import MAX_ALLELES, NO_PARENT, Variants, make_variants

# A longer cycle of the reference joins distant paralogs, and would put all that lies between them into one record.
MAX_CYCLE = 500_000


class _Haplotype(NamedTuple):
    paths: Array
    runs: list[Array]  # by path
    freed: list[LongDetour]  # taken out of their snarls

    def spans(self) -> Array:
        """The lowest rank of each run, and the highest."""
        return np.sort([np.concatenate([own[end] for own in self.runs]) for end in ("first_rank", "last_rank")], axis=0)


def _in_cycles(nodes: Array, position: Array, contig: Array) -> Array:
    """By rank: whether it lies from one visit of a node to the next.

    A node that the reference has once in there may be in any of a haplotype's copies, so it can bound no snarl.
    """
    order = np.argsort(nodes, kind="stable")
    is_again = nodes[order[1:]] == nodes[order[:-1]]
    first, last = order[:-1][is_again], order[1:][is_again] + 1
    is_near = (position[last] - position[first] <= MAX_CYCLE) & (contig[first] == contig[last - 1])
    cycles = Regions.merged(list(zip(first[is_near].tolist(), last[is_near].tolist(), strict=True)))
    is_short, found = position[cycles.end] - position[cycles.start] <= MAX_CYCLE, np.zeros(len(nodes), bool)
    found[ranges(cycles.start[is_short], (cycles.end - cycles.start)[is_short])] = True
    return found


def make_backbone(topology: Topology, paths: Walks, contigs: int) -> Backbone:
    steps = paths.steps[: paths.start[contigs]]
    nodes, contig = steps >> 1, owners(paths.start[: contigs + 1])
    lengths, is_single = np.diff(topology.node_start)[nodes], np.bincount(nodes)[nodes] == 1
    acyclic = position = offsets_of(lengths)
    if not is_single.all():
        is_cyclic = _in_cycles(nodes, position, contig)
        is_single, acyclic = is_single & ~is_cyclic, offsets_of(lengths * ~is_cyclic)
    rank = np.full(topology.node_count, NO_RANK, np.int64)
    rank[nodes] = np.where(is_single, np.arange(len(nodes)), NO_RANK)
    return Backbone(steps, position, contig, rank, topology.node_start, acyclic)


def _bounded(changes: Array) -> Snarls:
    has_detour, is_passed_by = changes.cumsum(axis=1) > 0
    boundaries = np.flatnonzero(~is_passed_by[:-1])
    is_snarl = has_detour[boundaries[:-1]]
    return Snarls(boundaries[:-1][is_snarl], boundaries[1:][is_snarl])


def find_snarls(backbone: Backbone, paths: Walks, members: list[list[int]]) -> tuple[Snarls, list[_Haplotype]]:
    """`members` lists the paths of each haplotype other than the reference."""
    changes = np.zeros((2, len(backbone.steps) + 1), np.int64)
    haplotypes, wide = [_Haplotype(np.array(own), [], []) for own in members], []
    for haplotype in haplotypes:
        for steps in map(paths.walk, haplotype.paths):
            runs, ends = find_runs(backbone, steps, changes)
            haplotype.runs.append(runs)
            firsts = np.flatnonzero(ends).tolist()
            wide += [(haplotype, detour_between(backbone, steps, first, ends[first])) for first in firsts]
    snarls = _bounded(changes)
    spans = backbone.position[snarls.right] - backbone.position[snarls.left + 1]
    for haplotype, detour in wide:
        if spans[np.searchsorted(snarls.left, detour.left, "right") - 1] > LONG_SPAN:
            unmark(changes, detour.left, detour.right)
            haplotype.freed.append(detour)
    return _bounded(changes), haplotypes


def _require_few_alleles(reference: Genome, backbone: Backbone, snarls: Snarls, alleles: Array) -> None:
    """Call after each haplotype, which adds at most one allele to a snarl, so that no number can overflow."""
    if alleles.max(initial=0) >= MAX_ALLELES:
        rank = snarls.left[alleles.argmax()]
        contig = int(backbone.contig[rank])
        position = backbone.position[rank + 1] - reference.bounds(contig)[0] + reference.origins[contig]
        place = f"{reference.names[contig]}:{position}"
        raise SvweaveError(f"the paths spell more than {MAX_ALLELES} alleles at {place}; use fewer haplotypes")


def _inner_variants(
    topology: Topology,
    backbone: Backbone,
    paths: Walks,
    reference: Genome,
    snarls: Snarls,
    haplotypes: list[_Haplotype],
) -> Variants:
    found = traversals.reference_traversals(topology, backbone, snarls)
    snarl_count = count = len(found)
    allowed = longest_beside_gaps(reference, backbone.position[snarls.left + 1], backbone.position[snarls.right])
    panel = np.empty((len(haplotypes), snarl_count), np.int16)
    for haplotype, alleles in zip(haplotypes, panel, strict=True):
        if len(found) < count + snarl_count:
            found = np.concatenate([found[:count], np.empty(2 * snarl_count, TRAVERSAL)])
        visits = traversals.first_visits(backbone, paths, haplotype.paths)
        count = traversals.add_haplotype(topology, backbone, paths, snarls, visits, allowed, found, count, alleles)
        _require_few_alleles(reference, backbone, snarls, alleles)
    is_record = found["following"][:snarl_count] != MISSING
    found = found[:count][is_record[found["snarl"][:count]]]
    found = found[np.argsort(found["snarl"], kind="stable")]
    is_alt = np.diff(found["snarl"], prepend=-1) == 0
    alts = found[is_alt]
    alt_start = offsets_of(np.bincount(alts["snarl"], minlength=snarl_count)[is_record])

    start, end = backbone.position[snarls.left + 1][alts["snarl"]], backbone.position[snarls.right][alts["snarl"]]
    offsets, lengths = offsets_of(alts["length"]), alts["length"].copy()
    letters, firsts = traversals.spell_traversals(topology, paths.steps, alts, offsets), offsets[:-1].copy()
    kind = np.full(len(alts), Kind.SMALL, np.uint8)
    for alt in np.flatnonzero(np.maximum(end - start, lengths) >= MIN_SV).tolist():
        sequence = letters[offsets[alt] : offsets[alt + 1]].tobytes()
        edit = trimmed_edit(int(start[alt]), reference.spell(start[alt], end[alt]), sequence)
        firsts[alt] += edit.start - start[alt]
        start[alt], end[alt], lengths[alt], kind[alt] = edit.start, edit.end, len(edit.sequence), edit.kind

    records = int(is_record.sum())
    variants = Variants(
        contig=backbone.contig[snarls.left[is_record]].astype(np.int32),
        parent=np.full(records, NO_PARENT, np.int32),
        panel=Panel.of(panel[:, is_record].T),
        text_start=np.zeros(records + 1, np.int64),
        text=np.zeros(0, np.uint8),
        alt_start=alt_start,
        start=start,
        end=end,
        kind=kind,
        sequence_start=offsets_of(lengths),
        sequence=letters[ranges(firsts, lengths)],
        support_start=np.zeros(0, np.int64),
        support_edges=np.zeros(0, np.int64),
    )
    edges = traversals.telling_edges(topology, paths.steps, found, variants.allele_start(), variants.is_small())
    has_edge = edges[:, 0] != MISSING
    return variants._replace(
        support_start=offsets_of(2 * has_edge), support_edges=edges[has_edge].ravel().astype(np.int32)
    )


def _outer_edit(topology: Topology, backbone: Backbone, reference: Genome, detour: LongDetour) -> Edit:
    start, end = int(backbone.position[detour.left + 1]), int(backbone.position[detour.right])
    sequence = spell(topology, np.ascontiguousarray(detour.steps)).tobytes()
    if end - start <= LONG_SPAN:
        return Edit(start, end, sequence, classify(reference.spell(start, end), sequence))
    ranks = backbone.rank[detour.steps >> 1]
    is_turned = ((ranks > detour.left) & (ranks < detour.right)).any()
    return Edit(start, end, sequence, Kind.INV if is_turned else kind_by_size(len(sequence) - (end - start)))


def _is_known(reference: Genome, edit: Edit) -> bool:
    """Whether no run of N may stand for it. An inversion may have some inside."""
    if edit.kind != Kind.INV:
        return GAP not in edit.sequence and bool(len(edit.sequence) <= longest_beside_gaps(reference, *edit[:2]))
    ends = edit.sequence[:WIDE_DETOUR] + edit.sequence[-WIDE_DETOUR:]
    return GAP not in ends and bool(longest_beside_gaps(reference, *edit[:2]) >= 0)


def _outer_variants(
    topology: Topology, backbone: Backbone, paths: Walks, reference: Genome, haplotypes: list[_Haplotype]
) -> Variants:
    """A haplotype has the reference allele where one run passes each end.

    Detours too long for reads are told apart only by their ends; the others also by their sequence.
    """
    found: dict[tuple[int, int, bytes], tuple[Edit, list[int]]] = {}
    for number, haplotype in enumerate(haplotypes):
        is_covered = traversals.first_visits(backbone, paths, haplotype.paths) != MISSING
        for path, runs in zip(haplotype.paths, haplotype.runs, strict=True):
            for detour in long_detours(backbone, paths.walk(path), runs, is_covered):
                if _is_known(reference, edit := _outer_edit(topology, backbone, reference, detour)):
                    found.setdefault((*detour[:2], b""), (edit, []))[1].append(number)
        for detour in haplotype.freed:
            edit = _outer_edit(topology, backbone, reference, detour)
            if _is_known(reference, edit):
                found.setdefault((*detour[:2], edit.sequence), (edit, []))[1].append(number)
    panel, spans = np.full((len(found), len(haplotypes)), MISSING, np.int16), [each.spans() for each in haplotypes]
    contigs, edits = [], []
    for record, ((left, right, _), (edit, carriers)) in enumerate(sorted(found.items())):
        for number, (low, high) in enumerate(spans):
            if all(((low <= rank) & (rank < high)).any() for rank in (left, right - 1)):
                panel[record, number] = 0
        panel[record, carriers] = 1
        contigs.append(int(backbone.contig[left]))
        edits.append([edit])
    return make_variants(contigs, edits, [b""] * len(edits), panel)


def _nest(outer: Variants, inner: Variants) -> Variants:
    """Both tables as one, sorted, with each record's smallest enclosing outer record as its parent."""
    if not outer.record_count:
        return inner
    both = (outer, inner)
    starts = concatenate([np.minimum.reduceat(each.start, each.alt_start[:-1]) for each in both], np.int64)
    ends = concatenate([np.maximum.reduceat(each.end, each.alt_start[:-1]) for each in both], np.int64)
    contig = np.concatenate([each.contig for each in both])
    order = np.lexsort((starts, contig))
    parent = np.full(len(order), NO_PARENT, np.int32)
    for record in np.argsort(outer.start - outer.end, kind="stable").tolist():
        is_inside = (
            (starts >= starts[record]) & (ends <= ends[record]) & (ends - starts < ends[record] - starts[record])
        )
        parent[is_inside[order]] = np.flatnonzero(order == record)[0]

    return take(joined(both), order)._replace(parent=parent)


def graph_from_paths(
    topology: Topology, paths: Walks, names: list[PathName], invented: Sequence[list[Array]] = ()
) -> Graph:
    """The first haplotype's paths, which must come first, are the reference.

    `invented` haplotypes add alleles, but are neither kept as paths nor put in the panel. Nor is a path cover.
    """
    (_, reference_paths), *others = haplotype_paths(names).items()
    others.sort(key=lambda each: is_path_cover(each[0][0]))
    panel_names = [sample for (sample, _), _ in others if not is_path_cover(sample)]
    contigs = [(names[path].contig, spell(topology, paths.walk(path)).tobytes()) for path in reference_paths]
    reference = Genome.of(contigs, [names[path].origin for path in reference_paths])
    backbone, members = make_backbone(topology, paths, len(contigs)), [own for _, own in others]
    members += [list(range(*span)) for span in pairwise(len(names) + offsets_of(map(len, invented)))]
    walks = Walks.of([*paths.each(), *(walk for own in invented for walk in own)]) if invented else paths
    snarls, haplotypes = find_snarls(backbone, walks, members)
    inner = _inner_variants(topology, backbone, walks, reference, snarls, haplotypes)
    variants = _nest(_outer_variants(topology, backbone, walks, reference, haplotypes), inner)
    variants = variants._replace(panel=Panel.of(variants.panel.alleles(most=len(panel_names))))
    outside = {}
    if others:  # without them the sites come from links alone, and no path says where there could be any
        low, high = np.concatenate([each.spans() for each in haplotypes[: len(others)]], axis=1)
        outside = bases_outside_sites(reference, variants, backbone.position[low], backbone.position[high + 1])
    return Graph(topology, paths, names, reference, variants, panel_names, outside_sites=outside)
