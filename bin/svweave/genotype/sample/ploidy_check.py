"""Whether a sample's allele fractions are those of its stated ploidy."""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.genotype.site.fractions import GRID

MAX_SITES = 2_000
# At so many sites of any sample, the fraction follows no ploidy.
ODD_SHARE = 0.1
# Another ploidy has to fit so much better, beyond what its further dosages gain by chance.
MIN_GAIN_NATS = 15.0
# Reads of copies elsewhere give some sites of any sample a fraction of a half or a third. Another ploidy does so at
# more than this share of the sites where the sample has the allele.
MIN_CONTRADICTING_SHARE = 0.25
_ROUNDS = 30


def _fit(likelihoods: Array, ploidy: int) -> tuple[float, Array]:
    """The likeliest shares of the dosages, after their fit less their cost by Schwarz's criterion."""
    at_dosages = np.array([np.interp(np.linspace(0, 1, ploidy + 1), GRID, row) for row in np.eye(len(GRID))])
    own, odd = (1 - ODD_SHARE) * likelihoods @ at_dosages, ODD_SHARE * likelihoods.mean(axis=1)
    shares = np.full(ploidy + 1, 1 / (ploidy + 1))
    for _ in range(_ROUNDS):
        shares *= (1 / (own @ shares + odd)) @ own + 1e-30
        shares /= shares.sum()
    return float(np.log(own @ shares + odd).sum() - ploidy * np.log(len(likelihoods)) / 2), shares


def contradicting_ploidy(profiles: Sequence[Array], stated: int) -> int | None:
    """An inbred sample fits a lower ploidy too, so only one is named that explains what the stated one cannot."""
    if not profiles:
        return None
    fits = np.array(profiles[:: len(profiles) // MAX_SITES + 1], float)
    likelihoods = np.exp(fits - fits.max(axis=1, keepdims=True))
    by_ploidy = {ploidy: _fit(likelihoods, ploidy) for ploidy in range(1, MAX_PLOIDY + 1)}
    best = max(by_ploidy, key=lambda ploidy: by_ploidy[ploidy][0])
    (fit, shares), is_foreign = by_ploidy[best], np.arange(best + 1) * stated % best > 0
    is_common = shares @ is_foreign > MIN_CONTRADICTING_SHARE * shares[1:].sum()
    return best if is_common and fit > by_ploidy[stated][0] + MIN_GAIN_NATS else None
