"""Measure how badly even the best genotype accounts for a site's fragments."""

import math

import numpy as np

from svweave.arrays import Array
from svweave.dna import GRAPH_UNKNOWN
from svweave.genotype.reads.corroboration import corroborate
from svweave.genotype.reads.model import Likelihoods
from svweave.genotype.site.candidates import alike
from svweave.genotype.site.evidence import Misfit
from svweave.genotype.site.genotypes import are_alike
from svweave.genotype.site.haplotypes import own_alleles
from svweave.genotype.site.parameters import MODEL
from svweave.jit import inline, kernel
from svweave.mapping.align.scoring import UNPAIRED

# Copies that the graph lacks, or lost ones, change the depth by such factors.
ODD_DEPTHS = (0.3, 2.0, 3.5)
# Between the share of unexplained fragments that poor reads make, and that of a missing junction.
SUSPECT_SHARE = 0.1
# Reads of both strands over a junction share so many k-mers.
MIN_TELLING_KMERS = 3


def _cores(found: Likelihoods) -> Array:
    """Start and end × fragment: the site, on each fragment's source."""
    return np.array([each.spelled[2:] for each in found.best]).T.take(found.sources, axis=1)


def breakpoints_disagree(found: Likelihoods) -> bool:
    """Each end is genotyped from the fragments over it."""
    edges = _cores(found)
    is_over = (found.at_best["start"] < edges) & (edges < found.at_best["end"]) & found.is_counted
    if (is_over[0] == is_over[1]).all():
        return False
    left, right = map(found.log_likelihood_of, is_over)
    if left.max() + right.max() - (left + right).max() < MODEL.disagreement_nats:
        return False
    one, other = found.genotypes.members[[left.argmax(), right.argmax()]].astype(np.int16)
    return not are_alike(one[None], other, alike(found.site, found.candidates))[0]


def _depth_nats(found: Likelihoods) -> float:
    model, best, count, shape = found.model, found.best_members, found.observed, found.model.shape
    mean = float(found.expected[best] @ model.copies) + 0.1

    def fit_of(factor: float) -> float:
        return count * math.log(mean * factor) - (count + shape) * math.log(mean * factor + shape)

    nats = np.logaddexp.reduce([fit_of(factor) for factor in ODD_DEPTHS]) - math.log(len(ODD_DEPTHS)) - fit_of(1)
    inside = model.depth.odd_nats([found.copy_changes(each) for each in best]) if model.depth else 0
    # An interior whose depth says nothing casts no doubt on its ends.
    return float(max(nats, inside) if inside > 0 else nats)


def _hidden_share(found: Likelihoods) -> float:
    """Fragments reach only so far into new or repeated sequence from its flanks. What lies beyond may be otherwise."""
    site, sample = found.site, found.model.sample
    reach, best = sample.lengths.typical[1], found.best
    if site.is_repeat and len(site.windows) == 1:
        longest = max(each.spelled.core_end - each.spelled.core_start for each in best) - 2 * max(
            (allele.imprecision for allele in site.alleles.values()), default=0
        )
        return MODEL.hidden_in_repeat * max(0.0, 1 - reach / max(longest, 1))
    return 0.0


@inline
def _median(counts: Array, total: int) -> int:
    """Rounded down, of so many numbers, from how often each occurs."""
    lower = upper = seen = 0
    for value in range(len(counts)):
        seen += counts[value]
        lower, upper = lower + (2 * seen < total), upper + (2 * seen <= total)
    return (lower + upper) // 2


@kernel
def worst_point(starts: Array, ends: Array, is_unexplained: Array) -> tuple[int, int]:
    """The unexplained fragments over one point, and all over it. Poor reads scatter; a junction's do not."""
    unexplained, fragments = np.zeros(len(starts), np.int64), np.zeros(len(starts), np.int64)
    depths = np.zeros(len(starts) + 1, np.int64)
    for point in range(len(starts)):
        middle, over, odd = (starts[point] + ends[point]) // 2, 0, 0
        for other in range(len(starts)):
            is_over = (starts[other] <= middle) & (middle <= ends[other])
            over, odd = over + is_over, odd + (is_over & is_unexplained[other])
        unexplained[point], fragments[point] = odd, over
        depths[over] += 1
    # At the window's edge only some fragments were handed over, which would make one poor read look like many.
    least, worst, most = _median(depths, len(starts)), (0, 0), -np.inf
    for point in range(len(starts)):
        over = max(fragments[point], least)
        if unexplained[point] - SUSPECT_SHARE * over > most:
            worst, most = (unexplained[point], over), unexplained[point] - SUSPECT_SHARE * over
    return worst


def _unexplained(found: Likelihoods, is_judged: Array, is_in_repeat: Array) -> Array:
    """By fragment. In a repeat, units in another order show as mismatches."""
    model, nats, is_clipped = found.model, found.misfit_nats, found.at_best["is_clipped"]
    is_discordant, is_mismatched = found.at_best["is_discordant"], is_in_repeat & (nats > MODEL.unexplained_nats)
    is_suspect, fragments = is_judged & (is_clipped | is_mismatched), model.fragments
    if model.sample.library.depth(1) * fragments.share < MODEL.min_corroborating_depth or not is_suspect.any():
        return np.asarray(is_discordant | is_mismatched)
    haplotypes = np.concatenate([np.append(each.spelled.codes, np.uint8(GRAPH_UNKNOWN)) for each in found.best])
    is_clean = ~is_discordant & (nats < MODEL.unexplained_nats / 2) & found.belongs_here
    shown = corroborate(fragments.codes, fragments.offsets, is_suspect, is_clean, haplotypes)
    return np.asarray(
        np.where(is_clipped, shown.telling >= MIN_TELLING_KMERS, is_discordant)
        | (is_mismatched & (shown.shared >= shown.lone))
    )


def _judged(found: Likelihoods, cores: Array) -> Array:
    """By fragment. Those that reach into another site may be explained there, and are left out."""
    model, site, starts, ends = found.model, found.site, found.at_best["start"], found.at_best["end"]
    is_judged = (starts >= cores[0] - (site.start - site.clear[0])) & (ends <= cores[1] + (site.clear[1] - site.end))
    is_judged &= found.is_counted & (model.fragments.lead >= UNPAIRED)
    carried = [alt for each in found.best for alt in own_alleles(site, each.candidate.haplotype)]
    if padding := min((site.alleles[alt].imprecision for alt in carried), default=0):
        # The imprecise ends are found, so what lies further out is no matter of theirs.
        is_judged &= (ends > cores[0] + padding) & (starts < cores[1] - padding)
    for number, each in enumerate(found.best):
        # Nothing is claimed about bases that are not known.
        if len(unknown := (each.spelled.codes > 3).nonzero()[0]):
            reach = model.sample.lengths.typical[2] - model.sample.lengths.typical[0]
            is_clear = unknown.searchsorted(starts - reach) == unknown.searchsorted(ends + reach)
            is_judged &= (found.sources != number) | is_clear
    return np.asarray(is_judged)


def _worst_of(found: Likelihoods) -> tuple[int, int]:
    if not found.observed:
        return 0, 0
    cores = _cores(found)
    is_judged, starts, ends = _judged(found, cores), found.at_best["start"] - cores[0], found.at_best["end"] - cores[0]
    is_in_repeat = (starts + ends > 0) & (starts + ends < 2 * (cores[1] - cores[0])) & found.site.is_repeat
    return worst_point(starts[is_judged], ends[is_judged], _unexplained(found, is_judged, is_in_repeat)[is_judged])


def measure_misfit(found: Likelihoods) -> Misfit:
    return Misfit(*_worst_of(found), _depth_nats(found), _hidden_share(found))
