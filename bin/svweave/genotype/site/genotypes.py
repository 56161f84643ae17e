"""The genotypes that are weighed at a site. Each is a row of `members`: a candidate haplotype for every copy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.genotype_order import all_genotypes, genotype_count
from svweave.jit import inline, kernel

# Where a polyploid has more genotypes, they are searched for.
MAX_GENOTYPES = 1_300

# For each of the sample's haplotypes that has the site, how often it has it: an enclosing duplication makes that 2.
Copies = tuple[int, ...]
Score = Callable[[Array], Array]


class Scored(NamedTuple):
    """The first genotype has only the reference."""

    members: Array  # genotype × copy, in the order of the site's `Copies`
    log_likelihood: Array


def _in_best_order(members: Array, copies: Copies, score: Score) -> Scored:
    """Where the copies are unequal, it matters which haplotype has the most."""
    best = score(members)
    ordered = members.copy() if len(set(copies)) > 1 else members
    for turn in range(1, len(copies)) if ordered is not members else ():
        turned = np.roll(members, turn, axis=1)
        is_better = (own := score(turned)) > best
        ordered[is_better], best[is_better] = turned[is_better], own[is_better]
    return Scored(ordered, best)


def _swaps(genotype: Array, count: int) -> Array:
    """Every genotype that differs in one copy."""
    places = np.unique(genotype, return_index=True)[1]
    swapped = np.tile(genotype, (len(places) * count, 1))
    swapped[np.arange(len(swapped)), np.repeat(places, count)] = np.tile(np.arange(count), len(places))
    return np.sort(swapped, axis=1)


def strongest_first(members: Array, scores: Array, count: int) -> Array:
    """The candidates, by the best genotype that each is in."""
    best = np.full(count, -np.inf)
    np.maximum.at(best, members.ravel(), scores.repeat(members.shape[1]))
    return (-best).argsort(kind="stable")


def score_genotypes(copies: Copies, score: Score, costs: Array) -> Scored:
    """All genotypes, if there are few enough. The `costs` of a copy of each candidate only guide the search.

    It starts from every dosage of each candidate beside the reference, swaps one copy at a time, and ends with all
    genotypes of the strongest candidates.
    """
    count, ploidy = len(costs), len(copies)
    if ploidy <= 2 or genotype_count(count, ploidy) <= MAX_GENOTYPES:
        return _in_best_order(all_genotypes(count, ploidy), copies, score)
    new = np.multiply.outer(np.arange(count), all_genotypes(2, ploidy)[1:]).reshape(-1, ploidy)
    parts, ranks, best = list[Scored](), list[Array](), -np.inf
    while True:
        parts.append(_in_best_order(new, copies, score))
        ranks.append(parts[-1].log_likelihood - costs[new].sum(axis=1))
        if ranks[-1].max() <= best + 1e-9:
            break
        best, new = ranks[-1].max(), _swaps(new[ranks[-1].argmax()], count)
    most = max(each for each in range(count) if genotype_count(each, ploidy) <= MAX_GENOTYPES)
    strongest = strongest_first(np.concatenate([each.members for each in parts]), np.concatenate(ranks), count)
    parts.append(_in_best_order(np.sort(strongest[:most])[all_genotypes(most, ploidy)], copies, score))
    members, log_likelihood = (np.concatenate(each) for each in zip(*parts, strict=True))
    rows = np.ascontiguousarray(np.sort(members, axis=1), ">u2")
    distinct = np.unique(rows.view(f"V{2 * ploidy}").ravel(), return_index=True)[1]
    return Scored(members[distinct], log_likelihood[distinct])


@inline
def _pairs_off(own: Array, genotype: Array, is_alike: Array, is_backwards: int) -> bool:
    taken = 0
    for step in range(len(own)):
        candidate, partner = own[len(own) - 1 - step if is_backwards else step], 0
        while partner < len(own) and (taken >> partner & 1 or not is_alike[candidate, genotype[partner]]):
            partner += 1
        if partner == len(own):
            return False
        taken |= 1 << partner
    return True


@kernel
def are_alike(members: Array, genotype: Array, is_alike: Array) -> Array:
    """By genotype: whether its haplotypes pair off with haplotypes like them in this one."""
    found = np.zeros(len(members), np.bool_)
    for row in range(len(members)):
        for is_backwards in range(2):
            found[row] = found[row] or _pairs_off(members[row], genotype, is_alike, is_backwards)
    return found


@kernel
def drawn_chances(members: Array, frequencies: Array, inbreeding: float) -> Array:
    """Case × genotype, from case × candidate. As in Pólya's urn, each copy makes its own haplotype likelier."""
    chances = np.ones((len(frequencies), len(members)))
    for row in range(len(members)):
        for copy in range(members.shape[1]):
            own, before = members[row, copy], 0
            for other in range(copy):
                before += members[row, other] == own
            orders = (copy + 1) / (before + 1) / (1 + (copy - 1) * inbreeding)
            for case in range(len(frequencies)):
                chances[case, row] *= orders * ((1 - inbreeding) * frequencies[case, own] + inbreeding * before)
    return chances


def from_pairs(members: Array, chances: Array) -> Array:
    """By genotype of one or two copies, from the chances of ordered pairs of candidates."""
    first, second = members[:, 0], members[:, -1]
    return np.asarray((chances[first, second] + chances[second, first]) / (1 + (first == second)))


def as_pairs(members: Array, values: Array, count: int) -> Array:
    """Candidate × candidate, from genotypes of one or two copies."""
    table = np.zeros((count, count))
    table[members[:, 0], members[:, -1]] = table[members[:, -1], members[:, 0]] = values
    return table
