"""The share of a sample's reads that are another's.

The share is the one that best predicts each marker's reads from the other markers. The sample is a mosaic of the panel.
The other one first has each allele at its frequency, and if that shows foreign reads, it is followed as a mosaic too.
Following it from the start would make it a copy of the sample, beside which any share fits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate
from svweave.genotype.panel.copying import Observed
from svweave.genotype.panel.markers import Mutation, SmallMarkers
from svweave.genotype.panel.posterior import backward, forward
from svweave.genotype.panel.stretches import PanelModel, Stretch, make_chain
from svweave.genotype.site.parameters import MODEL

# Markers lie about this far apart, so that few fragments show two.
SPACING = 400
MIN_MARKERS, MAX_ROUNDS = 300, 8
# A sample is called clean only if the share is this sure. A share from the next on must be ahead of none by so much.
MAX_STANDARD_ERROR, MIN_FOLLOWED, MIN_NATS = 0.03, 0.025, 10
_COPIES = np.array([0, 1, 1, 2])


class _Fit(NamedTuple):
    share: float = 0.1
    read_error: float = 0.002  # that a read shows the marker's other allele
    mutation: float = 0.01  # that a copy of the sample has an allele at random, and not its state's
    noisy: float = 0.003  # that a marker has any fraction, as in a paralog


_GRIDS = {
    "share": np.linspace(0, 0.5, 101),
    "read_error": np.geomspace(2e-4, 0.01, 6),
    "mutation": np.geomspace(1e-3, 0.5, 10),
    "noisy": np.geomspace(1e-3, 0.1, 5),
}


def plain_snps(small: SmallMarkers) -> Array:
    """The markers that have two alleles, and that no state has deleted."""
    return np.flatnonzero((small.sizes == 2) & ~small.is_indel)


class _Markers:
    """Of one stretch: in each span of `SPACING`, the SNP that best tells the panel's haplotypes apart."""

    def __init__(self, stretch: Stretch) -> None:
        snps, whole = plain_snps(stretch.small), stretch.small
        rows, bins = whole.allele_start[snps], whole.positions[snps] // SPACING
        order = np.lexsort((np.abs(whole.frequencies[rows] - 0.5), bins))
        kept = order[np.diff(bins[order], prepend=-1) > 0]
        self.reads = stretch.reads[rows[kept, None] + np.arange(2)]
        self.frequencies = whole.frequencies[rows[kept] + 1]
        self._stretch, self._small = stretch, SmallMarkers(stretch.catalog, whole.chosen[snps[kept]])

    def priors(self, model: PanelModel, likelihoods: Array) -> Array:
        """Marker × copies of the ALT, from the other markers' likelihoods of those."""
        stretch, small = self._stretch, self._small
        chain = make_chain(stretch.catalog, small, small.positions[:0], [small.emitted(model.mutation, stretch.states)])
        tables = (likelihoods / likelihoods.max(axis=1, keepdims=True) + MODEL.stray_marker)[:, _COPIES]
        is_wanted = np.ones(len(tables), bool)
        parts = (
            chain,
            Observed(tables.astype(np.float32).ravel(), is_wanted),
            model.copying(stretch.states, stretch.ploidy),
        )
        cells = forward(*parts, backward(*parts, is_wanted), is_wanted).priors.reshape(-1, 4)
        return np.asarray(cells @ (_COPIES[:, None] == np.arange(3)))


class _Mixture:
    def __init__(self, parts: Sequence[_Markers], ploidy: int) -> None:
        self._parts, self._ploidy = parts, ploidy
        self._counts, self._count_of = np.unique(np.vstack([each.reads for each in parts]), axis=0, return_inverse=True)
        # The likelihood of each pair of counts if any fraction is as likely
        self._any = np.array(
            [
                math.lgamma(one + 1) + math.lgamma(other + 1) - math.lgamma(one + other + 2)
                for one, other in self._counts
            ]
        )
        self._frequencies = alt = concatenate([each.frequencies for each in parts], float)
        drawn = [(1 - alt) ** 2, 2 * alt * (1 - alt), alt**2] if ploidy == 2 else [1 - alt, 0 * alt, alt]
        self.own = self.other = np.column_stack(drawn)

    def _likelihoods(self, fit: _Fit) -> Array:
        """Marker × the sample's genotype × the other's."""
        fractions = np.add.outer((1 - fit.share) * np.arange(3), fit.share * np.arange(3)).ravel() / 2
        fractions = fit.read_error + fractions * (1 - 2 * fit.read_error)
        usual = np.exp(self._counts @ np.log([1 - fractions, fractions]) - self._any[:, None])
        return np.asarray(((1 - fit.noisy) * usual + fit.noisy).reshape(-1, 3, 3)[self._count_of.ravel()])

    def _mutated(self, fit: _Fit) -> Array:
        gains, losses = fit.mutation * self._frequencies, fit.mutation * (1 - self._frequencies)
        none, one, both = self.own.T
        if self._ploidy == 1:
            alt = none * gains + both * (1 - losses)
            return np.column_stack([1 - alt, 0 * alt, alt])
        lacks = none * (1 - gains) ** 2 + one * (1 - gains) * losses + both * losses**2
        has = none * gains**2 + one * gains * (1 - losses) + both * (1 - losses) ** 2
        return np.column_stack([lacks, 1 - lacks - has, has])

    def log_likelihood(self, fit: _Fit) -> float:
        return float(np.log(np.einsum("mg,mgh,mh->m", self._mutated(fit), self._likelihoods(fit), self.other)).sum())

    def _priors(self, model: PanelModel, likelihoods: Array) -> Array:
        own = np.split(likelihoods, np.cumsum([len(each.reads) for each in self._parts])[:-1])
        return np.vstack([part.priors(model, each) for part, each in zip(self._parts, own, strict=True)])

    def _follow(self, model: PanelModel, fit: _Fit, has_other: bool) -> None:
        likelihoods = self._likelihoods(fit)
        self.own = self._priors(model, np.einsum("mgh,mh->mg", likelihoods, self.other))
        if has_other:
            unknown = model._replace(
                weights=np.ones(len(model.weights)), inbreeding=PanelModel(model.weights).inbreeding
            )
            self.other = self._priors(unknown, np.einsum("mgh,mg->mh", likelihoods, self._mutated(fit)))

    def fitted(self, model: PanelModel, fit: _Fit, has_other: bool) -> _Fit:
        for _ in range(MAX_ROUNDS):
            self._follow(model, fit, has_other)
            before, fit = fit, self._improved(fit)
            if fit.share in (0, before.share):
                break
        return fit

    def _improved(self, fit: _Fit) -> _Fit:
        """One parameter after another, each uphill along its grid."""
        for name in (*reversed(_GRIDS), "share"):
            fits = [fit._replace(**{name: value}) for value in _GRIDS[name].tolist()]
            place = int(np.abs(_GRIDS[name] - getattr(fit, name)).argmin())
            best = self.log_likelihood(fits[place])
            for step in (1, -1):
                while 0 <= place + step < len(fits) and (found := self.log_likelihood(fits[place + step])) > best:
                    place, best = place + step, found
            fit = fits[place]
        return fit


def contamination_of(stretches: Sequence[Stretch], model: PanelModel) -> float | None:
    """The stretches are haploid or diploid. None where the reads are too few to tell."""
    parts = [part for each in stretches if len((part := _Markers(each)).reads)]
    if sum(np.count_nonzero(each.reads.any(axis=1)) for each in parts) < MIN_MARKERS:
        return None
    # The sample's own model has taken foreign reads for mutations and switches.
    mixture, model = _Mixture(parts, stretches[0].ploidy), model._replace(mutation=Mutation(private=0.0))
    fit = mixture.fitted(model, _Fit(), has_other=False)
    if fit.share < MIN_FOLLOWED:
        further = fit._replace(share=fit.share + 2 * MAX_STANDARD_ERROR)
        return fit.share if mixture.log_likelihood(fit) - mixture.log_likelihood(further) > 2 else None
    is_shown = mixture.log_likelihood(fit) - mixture.log_likelihood(fit._replace(share=0)) > MIN_NATS
    return mixture.fitted(model, fit, has_other=True).share if is_shown else None
