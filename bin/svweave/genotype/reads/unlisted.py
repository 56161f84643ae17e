"""The hypothesis that the sample has a haplotype that no candidate is like.

Under it, a share of the fragments over some point fit nothing, or their number is off. Otherwise only chimeras and
poor reads fit nothing. How common those are, and how often the hypothesis holds, is learned from all the sites.
"""

from dataclasses import replace

import numpy as np

from svweave.arrays import Array
from svweave.genotype.background.counts import log_mean
from svweave.genotype.site.evidence import Case
from svweave.genotype.site.parameters import MODEL

# The shares of unexplained fragments that an unknown haplotype may cause, and that a sample's reads may have anyway.
_UNKNOWN_SHARES = np.array([0.2, 0.35, 0.65])
_USUAL_SHARES = 1 / (1 + np.geomspace(500, 0.1, 24))
# The usual share varies from site to site by these factors of its odds.
_VARIATION = np.array([0.5, 1.0, 2.0])
# Few libraries have more than this, so it takes many sites to show that one does.
_LIKELY_SHARE = 0.05
_CHANCES = np.geomspace(0.001, 0.5, 12)


def unknown_chances(unexplained: Array, fragments: Array, depth_nats: Array, hidden: Array) -> Array:
    """By site: the chance of the hypothesis."""

    def fits(shares: Array) -> Array:
        return np.multiply.outer(np.log(shares), unexplained) + np.multiply.outer(
            np.log1p(-shares), fragments - unexplained
        )

    odds = np.outer(_USUAL_SHARES / (1 - _USUAL_SHARES), _VARIATION)
    usual = log_mean(fits(odds / (1 + odds)), 1)  # usual share × site
    raised = log_mean(fits(1 - np.outer(1 - _USUAL_SHARES, 1 - _UNKNOWN_SHARES)), 1)
    shown = np.logaddexp(
        np.log1p(-MODEL.depth_only_share) + raised, np.log(MODEL.depth_only_share) + usual + depth_nats
    )
    unknown = np.logaddexp(np.log1p(-hidden) + shown, np.log(hidden + 1e-30) + usual)
    unknown = np.log(_CHANCES)[:, None, None] + unknown
    either = np.logaddexp(np.log1p(-_CHANCES)[:, None, None] + usual, unknown)
    # With few sites nothing is learned, so the parameters are summed over, not chosen.
    totals = either.sum(axis=2) - _USUAL_SHARES[None] / _LIKELY_SHARE
    weights = np.exp(totals - np.logaddexp.reduce(totals, axis=None))
    return np.asarray((weights[:, :, None] * np.exp(unknown - either)).sum(axis=(0, 1)))


def with_unlisted(cases: list[Case]) -> list[Case]:
    """Tandem repeats have far more such haplotypes, and are learned apart."""
    misfits = np.array([case.evidence.misfit for case in cases]).reshape(-1, 4)
    are_repeats, probabilities = np.array([case.evidence.is_repeat for case in cases], bool), np.zeros(len(cases))
    for is_of_kind in (are_repeats, ~are_repeats):
        probabilities[is_of_kind] = unknown_chances(*misfits[is_of_kind].T)
    pairs = zip(cases, probabilities.tolist(), strict=True)
    return [case._replace(evidence=replace(case.evidence, unlisted=unlisted)) for case, unlisted in pairs]
