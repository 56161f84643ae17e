"""Which panel haplotypes the sample carries at each site, from the variants around it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.panel import copying
from svweave.genotype.panel.copying import Copying
from svweave.genotype.panel.markers import collect_markers, markers_around
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.evidence import Evidence
from svweave.genotype.site.genotypes import as_pairs
from svweave.genotype.site.parameters import MODEL

# From a sample that is in the panel to one that is only related to it; the reads choose.
SWITCH_RATES = (1e-6, 3e-5, 3e-4)
TRAINING_SITES = 40
# No haplotype is ever ruled out: this share of the copying weight is spread evenly.
EVEN_WEIGHT = 0.05
# Fewer sites may lie so close together that anyone has the same haplotypes at most.
MIN_USUAL_SITES = 30


class Ancestry(NamedTuple):
    states: Array  # panel haplotypes; the reference comes after the panel's own
    pairs: Array  # state × state, summing to 1
    marker_count: int


def _site_table(site: Evidence) -> Array:
    """With a last row and column for a missing allele."""
    return as_pairs(site.members, site.tempered_likelihood(MODEL.tempered_nats), len(site.candidates) + 1).ravel()


class PanelModel:
    def __init__(self, catalog: Catalog, records: range, counts: Array, sites: Sequence[Evidence]) -> None:
        """For the sites of whole contigs, which have these records and these `counts` on their alleles."""
        self._reference = catalog.reference
        small_tables = partial(copying.small_variant_tables, counts, MODEL.read_error)
        self._markers = collect_markers(catalog, records, counts, sites, small_tables, _site_table)
        copying.fill_missing(self._markers)
        haplotypes = catalog.variants.panel.width + 1
        self.model = Copying(SWITCH_RATES[1], np.full(haplotypes, 1 / haplotypes))
        if sites and MODEL.learns_copying:
            self._train(sites[:: max(1, len(sites) // TRAINING_SITES)])

    def _train(self, sites: Sequence[Evidence]) -> None:
        trials = []
        for rate in SWITCH_RATES:
            model = self.model._replace(switch_rate=rate)
            ancestries, fits = zip(*(self._infer(site, model) for site in sites), strict=True)
            trials.append((sum(fits), model, ancestries))
        _, model, ancestries = max(trials, key=lambda trial: trial[0])
        usage = np.zeros(len(model.weights))
        for ancestry in ancestries:
            usage[ancestry.states] += ancestry.pairs.sum(axis=1) / len(sites)
        self.model = model._replace(weights=(1 - EVEN_WEIGHT) * usage + EVEN_WEIGHT / len(usage))

    def _infer(self, site: Evidence, model: Copying) -> tuple[Ancestry, float]:
        markers = self._markers
        before, after = markers_around(markers, self._reference, site)
        states = copying.choose_states(markers, np.concatenate([before, after]))
        from_left, left_fit = copying.approach(markers, before, site.start, states, model, len(site.copies))
        from_right, right_fit = copying.approach(markers, after, site.end, states, model, len(site.copies))
        # Both sides have counted the weights, and the chain is reversible, so one factor of them comes out.
        weights = model.weights[states]
        pairs = from_left * from_right / (np.outer(weights, weights) if len(site.copies) == 2 else weights)
        return Ancestry(states, pairs / pairs.sum(), len(before) + len(after)), left_fit + right_fit

    def ancestry(self, site: Evidence) -> Ancestry:
        return self._infer(site, self.model)[0]


def usual_ancestry(ancestries: Sequence[Ancestry]) -> Ancestry | None:
    """The haplotypes that the sample has at most of these sites, as it does if they are its own."""
    chances: dict[tuple[int, int], float] = defaultdict(float)
    for states, pairs, _ in ancestries:
        one, other = sorted(divmod(int(pairs.argmax()), len(states)))
        chances[min(states[[one, other]]), max(states[[one, other]])] += pairs[one, other] * (1 + (one != other))
    pair = max(chances, key=chances.__getitem__, default=None)
    if pair is None or len(ancestries) < MIN_USUAL_SITES or 2 * chances[pair] < len(ancestries):
        return None
    return Ancestry(np.array(pair), np.eye(2) / 2 if pair[0] == pair[1] else (1 - np.eye(2)) / 2, 0)


def mixed(local: Ancestry, usual: Ancestry, share: float) -> Ancestry:
    pairs = np.pad((1 - share) * local.pairs, (0, len(usual.states)))
    pairs[len(local.states) :, len(local.states) :] = share * usual.pairs
    return Ancestry(np.append(local.states, usual.states), pairs, local.marker_count)
