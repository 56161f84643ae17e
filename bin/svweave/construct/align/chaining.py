"""Chains: anchors that follow one another in both sequences."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.jit import inline, kernel

# The search for an anchor's predecessor ends after so many that are no better, or so many in all.
MAX_NO_BETTER = 25
MAX_LOOKED_AT = 5_000


class Costs(NamedTuple):
    reach: int  # an anchor stands for at most so many bases
    opening: int  # of a shift to another diagonal
    bases_per_point: int  # that a shift has to be long to cost one more
    max_gap: int


@inline
def link_score(costs: Costs, query_gap: int, target_gap: int) -> int:
    shift, shorter = abs(query_gap - target_gap), min(query_gap, target_gap)
    cost = min(costs.opening, 2 * shift) + shift // costs.bases_per_point + shorter // 100
    return min(shorter, costs.reach) - cost


@kernel
def best_links(query: Array, target: Array, groups: Array, starting: Array, costs: Costs) -> tuple[Array, Array]:
    """By anchor: the score of the best chain that ends with it, and its predecessor there, or -1.

    Only anchors of one group are chained. `starting` is the score of each as a chain's first.
    """
    scores, before = starting.copy(), np.full(len(query), -1, np.int64)
    for number in range(len(query)):
        no_better = 0
        for other in range(number - 1, max(number - MAX_LOOKED_AT, -1), -1):
            query_gap, target_gap = query[number] - query[other], target[number] - target[other]
            if query_gap > costs.max_gap or no_better > MAX_NO_BETTER:
                break
            if groups[other] == groups[number] and query_gap > 0 and 0 < target_gap <= costs.max_gap:
                score = scores[other] + link_score(costs, query_gap, target_gap)
                if score > scores[number]:
                    scores[number], before[number], no_better = score, other, 0
                elif (
                    before[number] >= 0
                    and abs(query[number] - query[before[number]] - target[number] + target[before[number]]) < 50
                ):
                    no_better += 1
                else:
                    no_better += query_gap > costs.max_gap // 4
    return scores, before


@kernel
def split_into_chains(scores: Array, before: Array, ends: Array, least: int) -> tuple[Array, Array, Array]:
    """From the best of the `ends` down, each as far back as no better chain goes; those that score at `least` so much.

    Returns the chains' offsets, their anchors, and their scores.
    """
    is_taken, members = np.zeros(len(scores), np.bool_), np.empty(len(scores), np.int64)
    offsets, found = [0], [0 for _ in range(0)]
    for end in ends:
        count, number, lowest, kept = offsets[-1], end, scores[end], offsets[-1]
        while number >= 0 and not is_taken[number]:
            is_taken[number], members[count], count = True, number, count + 1
            # The way back to a better chain may cost more than it brings.
            if scores[number] <= lowest:
                lowest, kept = scores[number], count
            number = before[number]
        if kept > offsets[-1] and scores[end] - lowest >= least:
            members[offsets[-1] : kept] = members[offsets[-1] : kept][::-1].copy()
            offsets.append(kept)
            found.append(scores[end] - lowest)
    return np.array(offsets), members[: offsets[-1]], np.array(found)


def find_chains(query: Array, target: Array, groups: Array, costs: Costs, least: int) -> list[tuple[int, Array]]:
    """Each with its score, the best first."""
    scores, before = best_links(query, target, groups, np.zeros(len(query), np.int64), costs)
    is_end = scores >= least
    is_end[before[(before >= 0) & (scores > scores[before])]] = False
    ends = np.flatnonzero(is_end)
    offsets, members, found = split_into_chains(scores, before, ends[np.argsort(-scores[ends], kind="stable")], least)
    chains = zip(found.tolist(), np.split(members, offsets[1:]), strict=False)
    return sorted(chains, key=lambda chain: -chain[0])
