"""A polyploid's or a pool's local frequencies of the panel's haplotypes. The work does not grow with the ploidy."""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array, ranges
from svweave.genotype.panel import copying
from svweave.genotype.panel.ancestry import SWITCH_RATES, TRAINING_SITES, Ancestry
from svweave.genotype.panel.markers import collect_markers, markers_around
from svweave.genotype.panel.priors import Tendencies, site_prior
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.evidence import Evidence
from svweave.genotype.site.fractions import Counts, likeliest_copies
from svweave.genotype.site.parameters import MODEL


def _site_counts(site: Evidence) -> Array:
    return np.pad(site.shares * site.observed, (0, (len(site.shares) + 1) ** 2 - len(site.shares)))


class PanelMixture:
    def __init__(self, catalog: Catalog, records: range, counts: Array, sites: Sequence[Evidence]) -> None:
        """As for a `PanelModel`. A marker's table here starts with the reads on each allele."""

        def small_counts(first: Array, sizes: Array, table_start: Array, shares: Array) -> Array:
            tables = np.zeros(table_start[-1])
            tables[ranges(table_start[:-1], sizes - 1)] = counts[ranges(first, sizes - 1)] * shares.repeat(sizes - 1)
            return tables

        self._reference = catalog.reference
        self._markers = collect_markers(catalog, records, counts, sites, small_counts, _site_counts)
        training = sites[:: max(1, len(sites) // TRAINING_SITES)]
        self._rate = max(SWITCH_RATES, key=lambda rate: sum(self._log_likelihood(site, rate) for site in training))

    def _log_likelihood(self, site: Evidence, rate: float) -> float:
        prior = site_prior(site, self._infer(site, rate), Tendencies(inbreeding=0.0), is_polyploid=True)
        return float(np.log(prior.by_genotype(site.members) @ site.tempered_likelihood(MODEL.tempered_nats)))

    def _infer(self, site: Evidence, rate: float) -> Ancestry:
        """A marker counts by the chance that no haplotype switches between it and the site."""
        markers = self._markers
        window = np.concatenate(markers_around(markers, self._reference, site))
        distances = np.maximum(site.start - markers.position[window], markers.position[window] - site.end)
        counts, agrees = copying.allele_reads(markers, window, np.exp(-rate * distances))
        even = np.full(len(agrees), 1 / len(agrees))
        seen = Counts(counts, agrees, np.full(len(counts), copying.MISMATCH), np.full(len(agrees), counts.sum()))
        frequencies = likeliest_copies(seen, even) * counts.sum() + even
        states = np.argsort(-frequencies, kind="stable")[: copying.MAX_STATES]
        return Ancestry(states, np.diag(frequencies[states] / frequencies[states].sum()), len(window))

    def ancestry(self, site: Evidence) -> Ancestry:
        return self._infer(site, self._rate)
