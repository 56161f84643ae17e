"""How many haplotypes to learn: tried on a few short windows, and judged by the likelihood of held-out samples."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.genotype.panel.windows import Window
from svweave.graph.depth_regions import spread
from svweave.joint.calling import log_likelihood
from svweave.joint.cohort import Cohort, CohortWindow
from svweave.joint.learning import Learner
from svweave.workers import forked_stream

COUNTS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
PILOT_BLOCKS, WINDOW_BLOCKS, PILOT_SAMPLES = 600, 300, 200
# More haplotypes have to add this share to the gain, and so many nats. The search ends when so many counts do not.
MIN_GAIN_SHARE, MIN_GAIN_NATS, PATIENCE = 0.005, 5.0, 2


class Pilot(NamedTuple):
    learned: int | None  # None if the cohort teaches nothing
    gains: dict[int, float]  # in nats over calling alone, by the number of learned haplotypes


def _windows(cohort: Cohort) -> Iterator[tuple[int, Window]]:
    """From the middles of the parts, the largest first."""
    offsets, left = cohort.catalog.reference.offsets, PILOT_BLOCKS
    for part in np.argsort([offsets[each.start] - offsets[each.stop] for each in cohort.parts], kind="stable").tolist():
        if left > 0 and (ruler := cohort.ruler(part)).blocks:
            count = PILOT_BLOCKS // WINDOW_BLOCKS if len(cohort.parts) == 1 and ruler.blocks > PILOT_BLOCKS else 1
            yield from ((part, window) for window in ruler.samples(count, count * WINDOW_BLOCKS))
            left -= min(ruler.blocks, count * WINDOW_BLOCKS)


def run_pilot(whole: Cohort, threads: int) -> Pilot:
    cohort = Cohort(whole.catalog, [whole.members[each] for each in spread(len(whole.members), PILOT_SAMPLES).tolist()])
    windows = [CohortWindow(cohort, *each) for each in _windows(cohort)]
    strands = [[strand for sample in range(len(cohort.members)) for strand in each.strands(sample)] for each in windows]

    def gain(learned: int) -> float:
        total = 0.0
        for window, own in zip(windows, strands, strict=True):
            learner = Learner(window, own, learned)
            learner.learn()
            for number, emitted in learner.in_turn():
                total += log_likelihood(own[number], learner.fitted(number, emitted))
                total -= log_likelihood(own[number], learner.alone(number))
        return total

    best, most, gains = None, 0.0, dict[int, float]()
    counts = [count for count in COUNTS if count <= len(cohort.members)] * (len(cohort.members) > 1)
    for learned, found in zip(counts, forked_stream(gain, counts, threads), strict=True):
        gains[learned] = round(found, 1)
        if found > (1 + MIN_GAIN_SHARE) * most + MIN_GAIN_NATS:
            best, most = learned, found
        elif counts.index(learned) >= counts.index(best or 0) + PATIENCE:
            break
    return Pilot(best, gains)
