"""A polyploid's or a pool's local frequencies of the states. The work does not grow with the ploidy."""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array, concatenate, offsets_of
from svweave.genotype.panel.markers import (
    MISSING,
    AlleleCounts,
    SmallMarkers,
    counts_of,
    have_reads,
    markers_between,
    state_count,
)
from svweave.genotype.panel.priors import Ancestry, Tendencies, copied_candidates, site_prior
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.evidence import Evidence
from svweave.genotype.site.fractions import Counts, likeliest_copies
from svweave.genotype.site.parameters import MODEL

# From a sample that is in the panel to one that is only related to it; the reads choose.
SWITCH_RATES = (1e-6, 3e-5, 3e-4)
TRAINING_SITES = 40
MARKERS_PER_SIDE, MAX_STATES = 200, 16
# Markers with reads are sought among so many times as many.
SEARCHED = 4
# The share of a marker's reads that are not as the states have it, since the sample is only related to them
MISMATCH = 0.02


def _agreement(alleles: Array, sizes: Array) -> Array:
    """State × row, from marker × state. A missing allele may be any."""
    own, numbers = alleles.repeat(sizes, axis=0), np.arange(sizes.sum()) - offsets_of(sizes)[:-1].repeat(sizes)
    return np.where(own == MISSING, 1 / sizes.repeat(sizes)[:, None], own == numbers[:, None]).T


class PanelMixture:
    """The wild state is left out: it would take a share of every error."""

    def __init__(self, catalog: Catalog, allele_counts: AlleleCounts, sites: Sequence[Evidence]) -> None:
        self._catalog, self._allele_counts = catalog, allele_counts
        self._sites = sorted((site for site in sites if site.observed >= 1), key=lambda site: site.start)
        self._site_starts = np.array([site.start for site in self._sites], np.int64)
        training = sites[:: max(1, len(sites) // TRAINING_SITES)]
        rates = sorted(SWITCH_RATES, key=lambda rate: not training and rate != SWITCH_RATES[1])
        self._rate = max(rates, key=lambda rate: sum(self._log_likelihood(site, rate) for site in training))

    def _log_likelihood(self, site: Evidence, rate: float) -> float:
        prior = site_prior(site, self._ancestry(site, rate), Tendencies(inbreeding=0.0), is_polyploid=True)
        return float(np.log(prior.by_genotype(site.members) @ site.tempered_likelihood(MODEL.tempered_nats)))

    def _near(self, contig: int, start: int, end: int) -> tuple[Array, list[Evidence]]:
        """The nearest markers with reads on each side. Those inside are left out: a site's reads speak for them."""
        catalog, (low, high), reach = self._catalog, self._catalog.reference.bounds(contig), SEARCHED * MARKERS_PER_SIDE
        starts = catalog.small.starts
        left, right = np.searchsorted(starts, [start, end + 1]) + np.array([-reach, reach])
        low, high = (
            max(low, starts[left]) if left >= 0 else low,
            min(high, starts[right]) if right < len(starts) else high,
        )
        chosen = markers_between(catalog, low, high)
        chosen = chosen[have_reads(catalog, chosen, *counts_of(catalog, self._allele_counts, chosen))]
        numbers = np.arange(*np.searchsorted(self._site_starts, [low, high]))
        positions = np.append(starts[chosen], self._site_starts[numbers])
        order = np.argsort(positions, kind="stable")
        before, after = order[positions[order] < start], order[positions[order] > end]
        kept = np.sort(np.append(before[-MARKERS_PER_SIDE:], after[:MARKERS_PER_SIDE]))
        sites = [self._sites[number] for number in numbers[kept[kept >= len(chosen)] - len(chosen)].tolist()]
        return chosen[kept[kept < len(chosen)]], sites

    def _frequencies(self, contig: int, start: int, end: int, rate: float) -> tuple[Array, int]:
        """And how many markers they rest on. Each counts by the chance that no haplotype switches on the way."""
        catalog, (chosen, sites) = self._catalog, self._near(contig, start, end)
        small, reach = SmallMarkers(catalog, chosen), MODEL.shared_reads_distance
        # One fragment shows all the markers that it covers, and counts once.
        together = np.subtract(*(np.searchsorted(small.positions, small.positions + each) for each in (reach, -reach)))
        reads = (
            small.reads(*counts_of(catalog, self._allele_counts, chosen)) / np.maximum(together, 1)[small.row_marker]
        )
        reads = concatenate([reads, *(site.shares * site.observed for site in sites)], float)
        sizes = np.append(small.sizes, np.array([len(site.shares) for site in sites], np.int64))
        positions = np.append(small.positions, [site.start for site in sites])
        alleles = np.vstack([small.alleles, *map(copied_candidates, sites)])[:, :-1]
        reads *= np.exp(-rate * np.maximum(start - positions, positions - end)).repeat(sizes)
        even = np.full(state_count(catalog) - 1, 1 / (state_count(catalog) - 1))
        agrees = np.ascontiguousarray(_agreement(alleles, sizes))
        seen = Counts(reads, agrees, np.full(len(reads), MISMATCH), np.full(len(even), reads.sum()))
        frequencies = likeliest_copies(seen, even) * reads.sum() + even
        return frequencies / frequencies.sum(), len(sizes)

    def frequencies(self, position: int) -> Array:
        """By state."""
        return np.append(
            self._frequencies(self._catalog.reference.contig_at(position), position, position, self._rate)[0], 0
        )

    def _ancestry(self, site: Evidence, rate: float) -> Ancestry:
        frequencies, markers = self._frequencies(site.contig, site.start, site.end, rate)
        states = np.argsort(-frequencies, kind="stable")[:MAX_STATES]
        return Ancestry(states, np.diag(frequencies[states] / frequencies[states].sum()), markers)

    def ancestry(self, site: Evidence) -> Ancestry:
        return self._ancestry(site, self._rate)
