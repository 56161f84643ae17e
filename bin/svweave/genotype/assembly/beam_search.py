"""Thread one haplotype through a site's overlap graph, from flank to flank: a beam search over chains of nodes.

A chain is scored as the fragments' Poisson likelihood would score it, given what the sample's other haplotype already
explains. Each base costs the fragments that it should have yielded. Each read gains by the logarithm of how much more
often it is now spelled, and so does each pair that lies a fragment's length apart.
"""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.assembly.overlaps import MAX_SUCCESSORS, NOWHERE, Overlaps
from svweave.jit import inline, kernel, routine, wide

NO_NEGATIVE_INDICES = True
# A chain is dropped if another has reached its node with this much more. Chains at different nodes are not compared
# so: one that skips ahead gains early what the true one gains later.
BEAM_NATS = 8.0
# Of the chains that end within one bucket of positions, so many go on; more if they lead at their nodes.
BUCKET = 16
BEAM, MAX_BEAM = 20, 48
# Chains that differ by less at one node and position are one.
SAME_CHAIN_NATS = 0.2
_LEAD_WEIGHT = 20.0
# A fragment's weight goes half to the pair, which is seen late, and a quarter to each read.
READ_WEIGHT, PAIR_WEIGHT = 0.25, 0.5
# A chain starts at a node that ends at most this far before the core.
START_REACH = 160
# Short indels in a flank put a chain this far from its nodes' places.
FLANK_SLACK = 40
MAX_RESULTS = 4
# Results whose lengths differ by less are one.
DISTINCT_LENGTH = 10
_WAITING = 3 * BEAM
_RING = 32
_COUNTED_REPEATS = 3

LINK = np.dtype([("node", "i4"), ("position", "i4"), ("parent", "i4"), ("recent", "i4"), ("score", "f8")])
RESULT = np.dtype([("link", "i8"), ("change", "i8"), ("score", "f8")])


class Threads(NamedTuple):
    """The reads on the nodes. Strand 2n is read n as sequenced, and 2n + 1 its reverse complement."""

    node_of: Array  # by strand; -1 for a read that could not be corrected
    strand_start: Array  # by node
    strands: Array
    trimmed: Array  # by read: the bases before its node
    chances: Array  # library × fragment length
    library: Array  # by fragment
    rate: float


class Explained(NamedTuple):
    """How often the other haplotype, or some other place, spells each read and each pair."""

    reads: Array
    pairs: Array


class _Visits(NamedTuple):
    """Where the current chain has each node, latest first."""

    head: Array  # by node: a link, or -1
    following: Array  # by link
    links: Array
    entered: Array  # scratch


@kernel
def _no_visits(nodes: int, links: Array) -> _Visits:
    return _Visits(np.full(nodes, -1, np.int32), np.empty(len(links), np.int32), links, np.empty(len(links), np.int32))


@inline
def _change_chain(visits: _Visits, old: int, new: int) -> None:
    """Chains are known by their last links. They differ only after their last shared one."""
    links, count = visits.links, 0
    while old != new:
        if old > new:
            visits.head[links[old].node], old = visits.following[old], links[old].parent
        else:
            visits.entered[count], count, new = new, count + 1, links[new].parent
    for number in range(count - 1, -1, -1):
        link = visits.entered[number]
        visits.following[link], visits.head[links[link].node] = visits.head[links[link].node], link


@inline
def _pair_chance(
    graph: Overlaps, threads: Threads, visits: _Visits, read: int, position: int, core_start: int
) -> float:
    """Summed over the mate's places before it, for a read that is turned and starts at `position`."""
    mate = threads.node_of[2 * (read ^ 1)]
    if mate < 0:
        return 0.0
    chances = threads.chances[threads.library[read >> 1]]
    end, total = position + graph.nodes.shape[1] + threads.trimmed[read] + threads.trimmed[read ^ 1], 0.0
    if NOWHERE != graph.places[mate] < core_start:
        return chances[min(max(end - graph.places[mate], 0), len(chances) - 1)]
    visit = visits.head[mate]
    while visit >= 0:
        total += chances[min(max(end - visits.links[visit].position, 0), len(chances) - 1)]
        visit = visits.following[visit]
    return total


@routine
def _gain(
    graph: Overlaps,
    threads: Threads,
    other: Explained,
    visits: _Visits,
    node: int,
    position: int,
    core_start: int,
) -> float:
    times, visit = 0, visits.head[node]
    while visit >= 0:
        times, visit = times + 1, visits.following[visit]
    gain = 0.0
    for strand in threads.strands[threads.strand_start[node] : threads.strand_start[node + 1]]:
        read = strand >> 1
        is_paired = threads.node_of[2 * (read ^ 1)] >= 0
        if graph.places[node] == NOWHERE:
            gain += (READ_WEIGHT if is_paired else 2 * READ_WEIGHT) * math.log(1 + 1 / (times + other.reads[read]))
        added = _pair_chance(graph, threads, visits, read, position, core_start) if strand & 1 else 0.0
        if added > 0:
            before, visit = 0.0, visits.head[node]
            for _repeat in range(min(times, _COUNTED_REPEATS)):
                before += _pair_chance(graph, threads, visits, read, visits.links[visit].position, core_start)
                visit = visits.following[visit]
            before *= max(1.0, times / _COUNTED_REPEATS)
            gain += PAIR_WEIGHT * math.log(1 + added / (before + other.pairs[read >> 1]))
    return gain


@inline
def _rank(leaders: Array, node: int, score: float) -> float:
    return score + _LEAD_WEIGHT * (score - leaders[node])


@inline
def _wait(
    waiting: Array, counts: Array, leaders: Array, node: int, position: int, parent: int, recent: int, score: float
) -> None:
    """Queue a link in its bucket, in place of the worst one if that is full."""
    if score < leaders[node] - BEAM_NATS:
        return
    bucket, leaders[node] = position // BUCKET % _RING, max(leaders[node], score)
    slot, lowest = counts[bucket], _rank(leaders, node, score)
    for number in range(_WAITING if slot == _WAITING else 0):
        rank = _rank(leaders, waiting[bucket, number].node, waiting[bucket, number].score)
        slot, lowest = number if rank < lowest else slot, min(rank, lowest)
    if slot == _WAITING:
        return
    counts[bucket] = max(counts[bucket], slot + 1)
    link = waiting[bucket, slot]
    link.node, link.position, link.parent, link.score = node, position, parent, score
    link.recent = (recent << 2 ^ node * 0x9E3779B1 >> 7) & 0x7FFFFFFF


@inline
def _keep_result(results: Array, link: int, change: int, score: float) -> None:
    slot = 0
    for number in range(len(results)):
        if results[number].score < results[slot].score:
            slot = number
    for number in range(len(results)):
        if results[number].link >= 0 and abs(results[number].change - change) < DISTINCT_LENGTH:
            slot = number
    if score > results[slot].score:
        results[slot].link, results[slot].change, results[slot].score = link, change, score


@kernel
def thread(
    graph: Overlaps, threads: Threads, other: Explained, core_start: int, core_end: int, longest: int
) -> tuple[Array, Array]:
    """The links of all chains, and the best few ends of different lengths. Positions run on from the template's."""
    count, width = graph.nodes.shape
    most = MAX_BEAM * ((longest + width + START_REACH) // BUCKET + 2)
    links, results = np.empty(most, LINK), np.empty(MAX_RESULTS, RESULT)
    visits = _no_visits(count, links)
    waiting, counts = np.empty((_RING, _WAITING), LINK), np.zeros(_RING, np.int64)
    leaders = np.full(count, -np.inf)
    for number in range(MAX_RESULTS):
        results[number].link, results[number].score = -1, -np.inf
    first, ends = max(0, core_start - width - START_REACH), np.flatnonzero(graph.places >= core_end)
    for node in range(count):
        if first <= graph.places[node] < core_start:
            _wait(waiting, counts, leaders, node, graph.places[node], -1, 0, -threads.rate * graph.places[node])
    used = 0
    for bucket in range(first // BUCKET, (core_start + longest) // BUCKET):
        queue, opened = waiting[bucket % _RING], used
        while counts[bucket % _RING] and used - opened < MAX_BEAM:
            top, highest, last = 0, -np.inf, counts[bucket % _RING] - 1
            for number in range(last + 1):
                rank = _rank(leaders, queue[number].node, queue[number].score)
                top, highest = number if rank > highest else top, max(rank, highest)
            links[used], queue[top], counts[bucket % _RING] = queue[top], queue[last], last
            link, is_new = (
                links[used],
                links[used].score >= leaders[links[used].node] - BEAM_NATS * (used - opened < BEAM),
            )
            for earlier in range(opened, used if is_new else 0):
                same = links[earlier]
                is_here = same.node == link.node and same.position == link.position
                is_new &= not (
                    is_here and (same.recent == link.recent or abs(same.score - link.score) < SAME_CHAIN_NATS)
                )
            if not is_new:
                continue
            _change_chain(visits, used - 1, used)
            used += 1
            if graph.places[link.node] >= core_end:
                change = link.position - graph.places[link.node]
                score = link.score + threads.rate * (graph.places[link.node] - core_end)
                for end in ends:
                    score += _gain(graph, threads, other, visits, wide(end), graph.places[end] + change, core_start)
                _keep_result(results, used - 1, change, score)
                continue
            for number in range(MAX_SUCCESSORS):
                node, shift = graph.successors[link.node, number], graph.shifts[link.node, number]
                place, position = graph.places[node], link.position + shift
                if shift and (place >= core_end or place == NOWHERE or abs(place - position) < FLANK_SLACK):
                    score = link.score - threads.rate * shift
                    if place == NOWHERE:
                        score += _gain(graph, threads, other, visits, node, position, core_start)
                    _wait(waiting, counts, leaders, node, position, used - 1, link.recent, score)
        counts[bucket % _RING] = 0
    return links, results


@kernel
def follow(
    graph: Overlaps, threads: Threads, links: Array, last: int, core_start: int, core_end: int
) -> tuple[Array, int, int, Explained]:
    """A chain's bases, the stretch of the template that they replace, and what the haplotype explains."""
    count, width = graph.nodes.shape
    visits = _no_visits(count, links)
    _change_chain(visits, -1, last)
    end, change = graph.places[links[last].node] + width, links[last].position - graph.places[links[last].node]
    bases, start = np.empty(end + change, np.uint8), 0
    explained = Explained(np.zeros(len(threads.trimmed)), np.zeros(len(threads.library)))
    while last >= 0:
        node, start = links[last].node, links[last].position
        for base in range(width):
            bases[start + base] = graph.nodes[node, base]
        for strand in threads.strands[threads.strand_start[node] : threads.strand_start[node + 1]]:
            explained.reads[strand >> 1] += 1
            if strand & 1 and graph.places[node] == NOWHERE:
                explained.pairs[strand >> 2] += _pair_chance(graph, threads, visits, strand >> 1, start, core_start)
        last = links[last].parent
    for strand in range(1, len(threads.node_of), 2):
        place = graph.places[threads.node_of[strand]] if threads.node_of[strand] >= 0 else NOWHERE
        if place >= core_end:
            explained.pairs[strand >> 2] += _pair_chance(
                graph, threads, visits, strand >> 1, place + change, core_start
            )
    return bases[start:].copy(), start, end, explained
