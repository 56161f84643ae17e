"""How many copies a site has, summed over the genotypes of the outer sites around it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.site.candidates import CopyChange, gain_at
from svweave.genotype.site.evidence import Evidence
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.parameters import MODEL

# Less than a GQ of 99 could show
NEGLIGIBLE = 1e-11


class _Outcome(NamedTuple):
    chance: float
    changes: tuple[tuple[CopyChange, ...], ...]  # by haplotype


def _outcomes(site: Evidence, posterior: Array, weight: float) -> Iterable[_Outcome]:
    """Only those that change any copies. Where no candidate may be right, they are doubted."""
    chances: dict[tuple[tuple[CopyChange, ...], ...], float] = defaultdict(float)
    changes, posterior = [tuple(own) for own in site.copy_changes], posterior * weight
    is_likely = posterior > NEGLIGIBLE
    for members, chance in zip(site.members[is_likely].tolist(), posterior[is_likely].tolist(), strict=True):
        chances[tuple(sorted(changes[number] for number in members))] += chance
    trust = 1 - MODEL.wrong_if_unlisted * site.unlisted * site.own_share
    return (_Outcome(chance * trust, own) for own, chance in chances.items() if any(own))


class Nesting:
    """Nothing shows how outer sites are phased, so each is taken to change the copies that are left, the most first."""

    def __init__(self) -> None:
        self._outer: list[list[_Outcome]] = []
        self._spans = np.zeros((0, 3), np.int64)  # start, end and the place's number

    def add(self, number: int, cases: Iterable[tuple[Evidence, Array, float]]) -> None:
        """One outer site: for each number of copies that it may have itself, its posterior and that number's chance."""
        outcomes = [outcome for case in cases for outcome in _outcomes(*case)]
        if changes := [change for outcome in outcomes for own in outcome.changes for change in own]:
            self._outer.append(outcomes)
            span = min(change.start for change in changes), max(change.end for change in changes)
            self._spans = np.vstack([self._spans, (*span, number)])

    def chances(self, position: int, ploidy: int, place: int) -> dict[Copies, float]:
        """Given the outer sites whose numbers are lower than the `place`'s. The likeliest first."""
        chances = {(1,) * ploidy: 1.0}
        if not self._outer:
            return chances
        starts, ends, numbers = self._spans.T
        for number in np.flatnonzero((starts <= position) & (position < ends) & (numbers < place)).tolist():
            by_gains: dict[tuple[int, ...], float] = defaultdict(float)
            for chance, changes in self._outer[number]:
                gains = (gain for own in changes if (gain := gain_at(own, position)))
                by_gains[tuple(sorted(gains, key=lambda gain: (-abs(gain), gain)))] += chance
            by_gains[()] += max(0.0, 1 - sum(by_gains.values()))
            before, chances = chances, defaultdict(float)
            for copies, chance in before.items():
                for own, share in by_gains.items():
                    padded = zip(copies, (*own, *(0,) * ploidy), strict=False)
                    chances[tuple(count * (1 + gain) for count, gain in padded if gain > -1)] += chance * share
        return dict(sorted(chances.items(), key=lambda item: -item[1]))
