"""Assemble a site's haplotypes from its reads, with the best candidates to bridge gaps in coverage."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from svweave.arrays import Array, group_offsets
from svweave.dna import GRAPH_UNKNOWN
from svweave.genotype.assembly import beam_search
from svweave.genotype.assembly.beam_search import Explained, Threads
from svweave.genotype.assembly.correction import corrected_reads
from svweave.genotype.assembly.overlaps import MIN_OVERLAP, NOWHERE, find_overlaps, occur_in, place_in_flanks
from svweave.genotype.reads.fit import NATS_PER_PENALTY
from svweave.genotype.reads.model import SiteModel
from svweave.genotype.site.spelling import Spelled
from svweave.mapping.align.scoring import UNPAIRED

# Nodes are as wide as all but this share of the corrected reads.
SHORT_READS_SHARE = 0.15
MAX_WIDTH = 200
TEMPLATE_STEP = 25
# Reads leave no gap in which so many were expected.
GAP_READS = 6
# Above this depth for each copy, two reads often share an error.
DEEP = 20
# What a read's absence from all haplotypes leaves of its likelihood.
UNEXPLAINED = 0.004
# While another haplotype is unknown, it is taken to spell each read with this chance.
UNKNOWN_OTHER = 0.4
# A haplotype may be this much longer than twice the longest template.
MAX_GROWTH = 1_500
RIVAL_NATS = 10.0
MIN_NEW_READS = 2
FURTHER_TURNS = 2


class Assembled(NamedTuple):
    """These bases in place of a stretch of the first template."""

    start: int
    end: int
    codes: Array


def _tiles(spelled: Spelled, width: int) -> Array:
    first, last = (
        max(0, spelled.core_start - width - 2 * TEMPLATE_STEP),
        min(len(spelled.codes) - width, spelled.core_end + 2 * TEMPLATE_STEP),
    )
    tiles = spelled.codes[np.append(np.arange(first, last, TEMPLATE_STEP), last)[:, None] + np.arange(width)]
    return tiles[(tiles < 4).all(axis=1)]


class _Nodes(NamedTuple):
    bases: Array  # node × width
    is_read: Array  # and not only a template's tile
    node_of: Array  # by strand of a read; -1 where it could not be corrected
    trimmed: Array  # by read


def _make_nodes(model: SiteModel, templates: list[Spelled]) -> _Nodes | None:
    fragments = model.fragments
    known = np.concatenate([np.append(each.codes, np.uint8(GRAPH_UNKNOWN)) for each in templates])
    solid = 2 + (model.sample.library.depth(1) * fragments.share > DEEP)
    codes, parts = corrected_reads(fragments.codes, fragments.offsets, known, solid)
    lengths = parts[:, 1] - parts[:, 0]
    if not len(ranked := np.sort(lengths[lengths >= 2 * MIN_OVERLAP])):
        return None
    width = min(MAX_WIDTH, int(ranked[int(SHORT_READS_SHARE * len(ranked))]))
    if min(len(each.codes) for each in templates) < 2 * width:
        return None
    usable = np.flatnonzero(lengths >= width)
    reads = sliding_window_view(codes, width)[fragments.offsets[usable] + parts[usable, 0]]
    strands = np.stack([reads, reads[:, ::-1] ^ 3], axis=1).reshape(-1, width)
    rows = np.concatenate([strands, *(_tiles(each, width) for each in templates)])
    _, firsts, numbers = np.unique(rows.view(f"V{width}").ravel(), return_index=True, return_inverse=True)
    node_of = np.full((len(lengths), 2), -1)
    node_of[usable] = numbers[: len(strands)].reshape(-1, 2)
    return _Nodes(rows[firsts], firsts < len(strands), node_of.ravel(), parts[:, 0].copy())


def _spell_something_new(nodes: _Nodes, places: Array, best: list[Spelled]) -> bool:
    """Whether several corrected reads outside the flanks are in none of these haplotypes."""
    is_known = places != NOWHERE
    for spelled in best:
        is_known |= occur_in(nodes.bases, spelled.codes)
    strands = nodes.node_of[nodes.node_of >= 0]
    return bool(np.count_nonzero(~is_known[strands].reshape(-1, 2).any(axis=1)) >= MIN_NEW_READS)


def _threads(model: SiteModel, nodes: _Nodes) -> Threads:
    strands, lengths = np.flatnonzero(nodes.node_of >= 0), model.sample.lengths
    return Threads(
        nodes.node_of,
        group_offsets(nodes.node_of[strands], len(nodes.bases)),
        strands[np.argsort(nodes.node_of[strands], kind="stable")],
        nodes.trimmed,
        lengths.chances,
        lengths.row_of[model.fragments.library],
        model.rate * max(model.copies) * len(strands) / np.count_nonzero(np.diff(model.fragments.offsets)) / 2,
    )


def assemble(model: SiteModel, templates: list[Spelled], best_count: int) -> Iterator[Assembled]:
    """Each haplotype is threaded given the others, in turn. Runners-up of other lengths come too.

    Nothing comes if the first `best_count` templates already spell the reads.
    """
    template, core = templates[0], templates[0][2:]
    if not (nodes := _make_nodes(model, templates)):
        return
    places = place_in_flanks(nodes.bases, template.codes, *core)
    if not _spell_something_new(nodes, places, templates[:best_count]):
        return
    threads = _threads(model, nodes)
    # A template's tiles stand where no read need be, so what follows them may lie any way off.
    gaps = np.where(nodes.is_read, int(GAP_READS / max(2 * threads.rate, 1e-3)), nodes.bases.shape[1])
    graph = find_overlaps(nodes.bases, places, gaps)
    elsewhere = UNEXPLAINED + 2 * np.exp(-NATS_PER_PENALTY * np.maximum(model.fragments.lead, -UNPAIRED))
    longest = 2 * max(each.core_end - each.core_start for each in templates) + MAX_GROWTH
    ploidy, seen = len(model.copies), set()
    unknown = Explained(*(np.full(count, UNKNOWN_OTHER) for count in (2 * len(elsewhere), len(elsewhere))))
    others = deque([unknown] * (ploidy - 1), ploidy - 1)
    for turn in range(ploidy + FURTHER_TURNS if ploidy > 1 else 1):
        reads, pairs = sum(each.reads for each in others), sum(each.pairs for each in others)
        given = Explained(reads + np.repeat(elsewhere, 2), pairs + elsewhere)
        links, results = beam_search.thread(graph, threads, given, *core, longest)
        results = np.sort(results[results["link"] >= 0], order="score")[::-1]
        if not len(results):
            return
        chains = [
            beam_search.follow(graph, threads, links, link, *core)
            for link in results["link"][results["score"] > results["score"][0] - RIVAL_NATS].tolist()
        ]
        keys = [(start, bases.tobytes()) for bases, start, _, _ in chains]
        yield from (
            Assembled(start, end, bases)
            for (bases, start, end, _), key in zip(chains, keys, strict=True)
            if key not in seen
        )
        if turn >= ploidy and keys[0] in seen:
            return
        others.append(chains[0][3])
        seen.update(keys)
