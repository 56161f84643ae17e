"""Measure how badly even the best genotype accounts for a site's fragments."""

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
from svweave.mapping.align.scoring import UNPAIRED

# Copies that the graph lacks, or lost ones, change the depth by such factors.
ODD_DEPTHS = np.array([0.3, 2.0, 3.5])
# Between the share of unexplained fragments that poor reads make, and that of a missing junction.
SUSPECT_SHARE = 0.1
# Reads of both strands over a junction share so many k-mers.
MIN_TELLING_KMERS = 3


def breakpoints_disagree(found: Likelihoods) -> bool:
    """Each end is genotyped from the fragments over it."""
    cores = np.array([each.spelled[2:] for each in found.best])[found.sources]
    starts, ends = found.at_best("start"), found.at_best("end")
    left, right = (found.log_likelihood_of((starts < edge) & (edge < ends)) for edge in cores.T)
    if left.max() + right.max() - (left + right).max() < MODEL.disagreement_nats:
        return False
    one, other = found.genotypes.members[[left.argmax(), right.argmax()]].astype(np.int16)
    return not are_alike(one[None], other, alike(found.site, found.candidates))[0]


def _depth_nats(found: Likelihoods) -> float:
    model, best, count, shape = found.model, found.best_members, found.observed, found.model.shape
    mean = np.array([found.expected[best] @ model.copies + 0.1])

    def fits(means: Array) -> Array:
        return count * np.log(means) - (count + shape) * np.log(means + shape)

    nats = np.logaddexp.reduce(fits(mean * ODD_DEPTHS)) - np.log(len(ODD_DEPTHS)) - fits(mean)[0]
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


def _unexplained(found: Likelihoods, is_judged: Array, is_in_repeat: Array) -> Array:
    """By fragment. In a repeat, units in another order show as mismatches."""
    model, nats, is_clipped = found.model, found.misfit_nats(), found.at_best("is_clipped")
    is_discordant, is_mismatched = found.at_best("is_discordant"), is_in_repeat & (nats > MODEL.unexplained_nats)
    is_suspect, fragments = is_judged & (is_clipped | is_mismatched), model.fragments
    if model.sample.library.depth(1) * fragments.share < MODEL.min_corroborating_depth or not is_suspect.any():
        return np.asarray(is_discordant | is_mismatched)
    haplotypes = np.concatenate([np.append(each.spelled.codes, np.uint8(GRAPH_UNKNOWN)) for each in found.best])
    is_clean = ~is_discordant & (nats < MODEL.unexplained_nats / 2) & found.belongs_here()
    shown = corroborate(fragments.codes, fragments.offsets, is_suspect, is_clean, haplotypes)
    return np.asarray(
        np.where(is_clipped, shown.telling >= MIN_TELLING_KMERS, is_discordant)
        | (is_mismatched & (shown.shared >= shown.lone))
    )


def measure_misfit(found: Likelihoods) -> Misfit:
    """Fragments that reach into another site may be explained there, and are left out."""
    model = found.model
    site, best = found.site, [each.spelled for each in found.best]
    own = found.sources
    low = np.array([each.core_start for each in best])[own] - (site.start - site.clear[0])
    high = np.array([each.core_end for each in best])[own] + (site.clear[1] - site.end)
    starts, ends, cores = found.at_best("start"), found.at_best("end"), np.array([each[2:] for each in best])[own]
    is_judged = (starts >= low) & (ends <= high) & found.is_counted() & (model.fragments.lead >= UNPAIRED)
    carried = [alt for each in found.best for alt in own_alleles(site, each.candidate.haplotype)]
    if padding := min((site.alleles[alt].imprecision for alt in carried), default=0):
        # The imprecise ends are found, so what lies further out is no matter of theirs.
        is_judged &= (ends > cores[:, 0] + padding) & (starts < cores[:, 1] - padding)
    for number, each in enumerate(best):
        # Nothing is claimed about bases that are not known.
        if len(unknown := np.flatnonzero(each.codes > 3)):
            reach = model.sample.lengths.typical[2] - model.sample.lengths.typical[0]
            is_judged &= (own != number) | (
                np.searchsorted(unknown, starts - reach) == np.searchsorted(unknown, ends + reach)
            )
    is_inside = (starts + ends > 2 * cores[:, 0]) & (starts + ends < 2 * cores[:, 1])
    is_unexplained = _unexplained(found, is_judged, is_inside & site.is_repeat)
    worst = _worst_point((starts - cores[:, 0])[is_judged], (ends - cores[:, 0])[is_judged], is_unexplained[is_judged])
    return Misfit(*worst, _depth_nats(found), _hidden_share(found))
