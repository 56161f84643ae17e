"""Measure how badly even the best genotype accounts for a site's fragments."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.reads import fit
from svweave.genotype.reads.search import UNEXPLAINED_NATS, Search
from svweave.genotype.site.likelihood import Misfit, alike, both
from svweave.mapping.scoring import UNPAIRED

# Two breakpoints disagree when each prefers its own genotype to the other's by this much.
DISAGREEMENT_NATS = 5.0
# Copies that the graph lacks, or lost ones, change the depth by such factors.
ODD_DEPTHS = np.array([0.3, 2.0, 3.5])
# Beyond the reach of fragments from the flanks, a repeat's own fragments give away about half of the changes.
HIDDEN_IN_REPEAT = 0.5
# Very short reads cannot place a mate in a repeat, however long their fragments are.
MAX_READS_REACHED = 3
# Between the share of unexplained fragments that poor reads make, and that of a missing junction.
SUSPECT_SHARE = 0.1


def breakpoints_disagree(search: Search) -> bool:
    """Each end is genotyped from the fragments over it; every haplotype yields equally many of those."""
    cores = np.array([search.tried[number].spelled[2:] for number in search.best])
    own, starts, ends = (
        cores[search.relative[search.best].argmax(axis=0)],
        search.at_best("start"),
        search.at_best("end"),
    )
    left, right = (
        fit.genotype_likelihoods(
            search.relative.compress(is_over, axis=1),
            search.background[is_over],
            np.zeros(len(search.tried)),
            both(search.copies),
            search.shape,
        )[0]
        for is_over in ((starts < own[:, side]) & (own[:, side] < ends) for side in (0, 1))
    )
    if left.max() + right.max() - (left + right).max() < DISAGREEMENT_NATS:
        return False
    numbers = [number for side in (left, right) for number in np.unravel_index(side.argmax(), side.shape)]
    is_alike = alike(search.site, [search.tried[number].candidate for number in numbers])
    return not ((is_alike[0, 2] and is_alike[1, 3]) or (is_alike[0, 3] and is_alike[1, 2]))


def _depth_nats(search: Search) -> float:
    pair, count, shape = (search.best * 2)[:2], search.observed, search.shape
    expected = search.expected[pair[: len(search.copies)]]
    mean = np.array([expected @ search.copies + 0.1])

    def fits(means: Array) -> Array:
        return count * np.log(means) - (count + shape) * np.log(means + shape)

    nats = np.logaddexp.reduce(fits(mean * ODD_DEPTHS)) - np.log(len(ODD_DEPTHS)) - fits(mean)[0]
    inside = search.depth.odd_nats(search.copy_changes(pair[0]), search.copy_changes(pair[1])) if search.depth else 0
    # A hollow whose depth says nothing casts no doubt on its ends.
    return float(max(nats, inside) if inside > 0 else nats)


def _hidden_share(search: Search) -> float:
    """Fragments reach only so far into new or repeated sequence from its flanks. What lies beyond may be otherwise."""
    site = search.site
    reach = min(search.sample.lengths.typical[1], MAX_READS_REACHED * search.sample.library.read_length)
    best = [search.tried[number] for number in search.best]
    if site.is_repeat and len(site.windows) == 1:
        longest = max(each.spelled.core_end - each.spelled.core_start for each in best) - 2 * max(
            site.doubts.values(), default=0
        )
        return HIDDEN_IN_REPEAT * max(0.0, 1 - reach / max(longest, 1))
    return 0.0


def _worst_point(starts: Array, ends: Array, is_unexplained: Array) -> tuple[int, int]:
    """The unexplained fragments over one point, and all over it. Poor reads scatter; a junction's do not."""
    if not len(starts):
        return 0, 0
    middles = (starts + ends) // 2

    def over_middles(is_counted: Array) -> Array:
        begun = np.searchsorted(np.sort(starts[is_counted]), middles, "right")
        return begun - np.searchsorted(np.sort(ends[is_counted]), middles)

    unexplained, fragments = over_middles(is_unexplained), over_middles(np.ones(len(starts), bool))
    # At the window's edge only some fragments were handed over, which would make one poor read look like many.
    fragments = np.maximum(fragments, int(np.median(fragments)))
    worst = (unexplained - SUSPECT_SHARE * fragments).argmax()
    return int(unexplained[worst]), int(fragments[worst])


def measure_misfit(search: Search) -> Misfit:
    """Fragments that reach into another site may be explained there, and are left out."""
    site, best = search.site, [search.tried[number].spelled for number in search.best]
    own = search.relative[search.best].argmax(axis=0)
    low = np.array([each.core_start for each in best])[own] - (site.start - site.clear[0])
    high = np.array([each.core_end for each in best])[own] + (site.clear[1] - site.end)
    starts, ends, cores = search.at_best("start"), search.at_best("end"), np.array([each[2:] for each in best])[own]
    is_judged = (starts >= low) & (ends <= high) & search.relative.any(axis=0) & (search.fragments.lead >= UNPAIRED)
    carried = [alt for number in search.best for alt in site.svs(search.tried[number].candidate.haplotype)]
    if padding := min((site.doubts[alt] for alt in carried), default=0):
        # The ends that were in doubt are found, so what lies further out is no matter of theirs.
        is_judged &= (ends > cores[:, 0] + padding) & (starts < cores[:, 1] - padding)
    for number, each in enumerate(best):
        # Nothing is claimed about bases that are not known.
        if len(unknown := np.flatnonzero(each.codes > 3)):
            reach = search.sample.lengths.typical[2] - search.sample.lengths.typical[0]
            is_judged &= (own != number) | (
                np.searchsorted(unknown, starts - reach) == np.searchsorted(unknown, ends + reach)
            )
    is_unexplained = search.at_best("is_torn")
    if site.is_repeat:
        # There, units in another order show as mismatches.
        is_inside = (starts + ends > 2 * cores[:, 0]) & (starts + ends < 2 * cores[:, 1])
        is_unexplained |= is_inside & (search.misfit_nats() > UNEXPLAINED_NATS)
    worst = _worst_point((starts - cores[:, 0])[is_judged], (ends - cores[:, 0])[is_judged], is_unexplained[is_judged])
    return Misfit(*worst, _depth_nats(search), _hidden_share(search), site.is_repeat)
