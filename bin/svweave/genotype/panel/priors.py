"""Prior probabilities of a site's genotypes. Their few parameters are learned from the sample itself."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.site.evidence import UNKNOWN, Evidence
from svweave.genotype.site.genotypes import as_pairs, drawn_chances
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.prior import HaplotypePrior

ALLELE_ODDS = (0.03, 0.08, 0.15, 0.3, 0.6)
INBREEDING = (0.0, 0.2, 0.5, 0.8, 0.97)
NOVELTY = (0.0003, 0.003, 0.01, 0.03, 0.1, 0.3)
MAX_NOVELTY_IN_PANEL, MAX_STRANGENESS_IN_PANEL = 0.03, 0.1
TRAINING_SITES = 300
# The head start of the defaults, which counts where there are few sites to learn from; and of not being in the panel.
HEAD_START_NATS = 4.0
_NEGLIGIBLE = 1e-12


class Ancestry(NamedTuple):
    """The states that a sample copies at a site."""

    states: Array  # each stands for all that are the same here
    pairs: Array  # state × state, summing to 1; a polyploid's frequencies are on the diagonal
    marker_count: int = 0  # that have reads, and so speak for them
    likeliest: tuple[int, int, float] | None = None  # two of all the states, and their probability
    strangeness: float = 1.0  # by the small variants: 0 for the states' own haplotypes, 1 for their mere relatives


class Tendencies(NamedTuple):
    allele_odds: float = 0.15  # of a haplotype carrying any one SV allele
    inbreeding: float = 0.2  # the chance that two copies are one haplotype
    novelty: float = 0.03  # the chance that a haplotype differs here from the one that it copies
    # Then what fits no candidate is not a new haplotype, but reads from some place that the graph lacks.
    is_in_panel: bool = False
    strangeness: float = 1.0  # under 1 only if it is in the panel

    def at(self, ancestry: Ancestry | None) -> "Tendencies":
        """What holds for the sample's strange haplotypes, at a site where they may be the panel's own."""
        if ancestry is None:
            return self
        return self._replace(
            novelty=self.novelty * ancestry.strangeness,
            is_in_panel=self.is_in_panel or ancestry.strangeness < MAX_STRANGENESS_IN_PANEL,
            strangeness=self.strangeness * ancestry.strangeness,
        )


def free_frequencies(site: Evidence, allele_odds: float | Array) -> Array:
    """Haplotype frequencies without a panel; a row for each of several odds. Those with the same alleles share."""
    weights = np.power.outer(allele_odds, site.sv_counts) / site.namesakes
    return weights / weights.sum(axis=-1, keepdims=True)


def copied_candidates(site: Evidence) -> Array:
    """By state."""
    return np.concatenate([site.panel, (0, UNKNOWN)])


def _possible_copies(site: Evidence, states: Array, is_polyploid: bool) -> Array:
    """State × candidate. A state with missing alleles may be any candidate that agrees with its others."""
    copied = copied_candidates(site)[states]
    is_possible = copied[:, None] == np.arange(len(site.alleles))
    if is_polyploid:
        # A local frequency is that of a set of alleles, also where the reads have rebuilt it with SNPs of their own.
        is_respelled = [bool(each.rebuilt) and each.has_own_alleles for each in site.candidates]
        is_possible |= (site.alleles[copied, None] == site.alleles).all(axis=2) & is_respelled
    for state in (copied == UNKNOWN).nonzero()[0].tolist():
        if states[state] >= len(site.panel):
            is_possible[state] = True
            continue
        alleles = site.panel_alleles[states[state]]
        agrees = ((site.alleles == alleles) | (alleles < 0)).all(axis=1)
        is_possible[state] = agrees if agrees.any() else True
    return is_possible


def _emitted(
    site: Evidence, ancestry: Ancestry | None, odds: Array, novelty: Array, is_polyploid: bool
) -> tuple[Array, Array]:
    """The chances of pairs of states, and as odds × novelty × state × candidate, those of what a state gives."""
    free = free_frequencies(site, odds)[:, None, None, :]
    if ancestry is None:
        return np.ones((1, 1)), free
    copies, novelty = free * _possible_copies(site, ancestry.states, is_polyploid), novelty[:, None, None]
    return ancestry.pairs, (1 - novelty) * (copies / copies.sum(axis=3, keepdims=True)) + novelty * free


def _is_paired(site: Evidence, ancestry: Ancestry | None, is_polyploid: bool) -> bool:
    """Only a diploid's ancestry says which haplotypes go together."""
    return bool(ancestry) and len(site.copies) == 2 and not is_polyploid


def site_prior(site: Evidence, ancestry: Ancestry | None, tendencies: Tendencies, is_polyploid: bool) -> HaplotypePrior:
    odds, novelty = np.array([tendencies.allele_odds]), np.array([tendencies.novelty])
    pairs, emitted = _emitted(site, ancestry, odds, novelty, is_polyploid)
    return HaplotypePrior(pairs, emitted[0, 0], _is_paired(site, ancestry, is_polyploid), tendencies.inbreeding)


def _marginals(site: Evidence, ancestry: Ancestry | None, novelty: Array, is_polyploid: bool) -> Array:
    """The site's likelihood summed over its prior, as odds × inbreeding × novelty."""
    novelty = novelty * ancestry.strangeness if ancestry else novelty
    pairs, emitted = _emitted(site, ancestry, np.array(ALLELE_ODDS), novelty, is_polyploid)
    likelihood = site.tempered_likelihood(MODEL.tempered_nats) if ancestry else site.likelihood
    if not _is_paired(site, ancestry, is_polyploid):
        frequencies, is_likely = pairs.sum(axis=1) @ emitted, likelihood > _NEGLIGIBLE
        cases, members = frequencies.reshape(-1, len(site.candidates)), site.members[is_likely]
        sums = [drawn_chances(members, cases, each) @ likelihood[is_likely] for each in INBREEDING]
        return np.reshape(sums, (len(INBREEDING), *frequencies.shape[:2])).swapaxes(0, 1)
    likelihood = as_pairs(site.members, likelihood, len(site.candidates))
    as_one, weighed = emitted @ likelihood.diagonal(), emitted @ likelihood
    same, inbreeding = pairs.diagonal(), np.array(INBREEDING)[:, None]
    apart = (weighed * ((pairs - np.diag(same)) @ emitted)).sum(axis=(2, 3))
    outbred, inbred = (weighed * emitted).sum(axis=3) @ same, as_one @ same
    return np.asarray(apart[:, None] + (1 - inbreeding) * outbred[:, None] + inbreeding * inbred[:, None])


def learn_tendencies(
    sites: Sequence[Evidence], ancestries: Sequence[Ancestry | None], is_polyploid: bool
) -> Tendencies:
    """Discovery finds something in any sample, so whether one is in the panel is judged without that."""
    known = [number for number, site in enumerate(sites) if not site.discovered and site.records]
    prior = _expected([sites[number] for number in known], [ancestries[number] for number in known], is_polyploid)
    return prior if prior.is_in_panel or len(known) == len(sites) else _expected(sites, ancestries, is_polyploid)


def _expected(sites: Sequence[Evidence], ancestries: Sequence[Ancestry | None], is_polyploid: bool) -> Tendencies:
    """The mean over a small grid, by how well each point fits: the best alone would make all GQs jump with one read."""
    has_panel = any(ancestry is not None for ancestry in ancestries)
    novelties = NOVELTY if has_panel else (Tendencies().novelty,)
    choices = list(product(ALLELE_ODDS, INBREEDING, novelties))
    grid, sums = np.array(choices), np.zeros((len(ALLELE_ODDS), len(INBREEDING), len(novelties)))
    step = max(1, len(sites) // TRAINING_SITES)
    for site, ancestry in zip(sites[::step], ancestries[::step], strict=True):
        sums += np.log(_marginals(site, ancestry, np.array(novelties), is_polyploid))
    fits = sums.ravel()
    weights = np.exp(fits - fits.max())
    weights[choices.index(Tendencies()[:3])] *= np.exp(HEAD_START_NATS)
    as_stranger = fits[grid[:, 2] > MAX_NOVELTY_IN_PANEL].max(initial=-np.inf)
    # Frequencies do not show that a polyploid's haplotypes are the panel's own.
    is_in_panel = has_panel and not is_polyploid and bool(fits.max() > as_stranger + HEAD_START_NATS)
    odds, inbreeding, novelty = np.average(grid, axis=0, weights=weights).tolist()
    return Tendencies(odds, inbreeding, novelty, is_in_panel, min(1, novelty / NOVELTY[-2]) if is_in_panel else 1.0)
