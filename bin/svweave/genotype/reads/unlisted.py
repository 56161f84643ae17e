"""The hypothesis that the sample has a haplotype that no candidate is like.

Under it, a share of the fragments over some point fit nothing, or their number is off. Otherwise only chimeras and
poor reads fit nothing. How common those are, and how often the hypothesis holds, is learned from all the sites.
"""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.site.counts import log_mean
from svweave.genotype.site.likelihood import SiteLikelihood

# The shares of unexplained fragments that an unknown haplotype may cause, and that a sample's reads may have anyway.
_UNKNOWN_SHARES = np.array([0.2, 0.35, 0.65])
_USUAL_SHARES = 1 / (1 + np.geomspace(500, 0.1, 24))
# The usual share varies from site to site by these factors of its odds.
_VARIATION = np.array([0.5, 1.0, 2.0])
# Few libraries have more than this, so it takes many sites to show that one does.
_LIKELY_SHARE = 0.05
_CHANCES = np.geomspace(0.001, 0.5, 12)
# An unknown haplotype shows in the depth alone this often.
DEPTH_ONLY_SHARE = 0.1


def unknown_chances(unexplained: Array, fragments: Array, depth_nats: Array, hidden: Array) -> Array:
    """By site: the chance of the hypothesis."""

    def fits(shares: Array) -> Array:
        return np.multiply.outer(np.log(shares), unexplained) + np.multiply.outer(
            np.log1p(-shares), fragments - unexplained
        )

    odds = np.outer(_USUAL_SHARES / (1 - _USUAL_SHARES), _VARIATION)
    usual = log_mean(fits(odds / (1 + odds)), 1)  # usual share × site
    raised = log_mean(fits(1 - np.outer(1 - _USUAL_SHARES, 1 - _UNKNOWN_SHARES)), 1)
    shown = np.logaddexp(np.log1p(-DEPTH_ONLY_SHARE) + raised, np.log(DEPTH_ONLY_SHARE) + usual + depth_nats)
    unknown = np.logaddexp(np.log1p(-hidden) + shown, np.log(hidden + 1e-30) + usual)
    unknown = np.log(_CHANCES)[:, None, None] + unknown
    either = np.logaddexp(np.log1p(-_CHANCES)[:, None, None] + usual, unknown)
    # With few sites nothing is learned, so the parameters are summed over, not chosen.
    totals = either.sum(axis=2) - _USUAL_SHARES[None] / _LIKELY_SHARE
    weights = np.exp(totals - np.logaddexp.reduce(totals, axis=None))
    return np.asarray((weights[:, :, None] * np.exp(unknown - either)).sum(axis=(0, 1)))


def allow_for_unknown_haplotypes(sites: list[SiteLikelihood]) -> None:
    """Tandem repeats have far more such haplotypes, and are learned apart."""
    for is_repeat in (False, True):
        alike = [site for site in sites if site.misfit.is_repeat == is_repeat]
        misfits = np.array([site.misfit[:4] for site in alike]).reshape(-1, 4)
        for site, chance in zip(alike, unknown_chances(*misfits.T).tolist(), strict=True):
            site.unlisted_chance = chance
