"""Evidence from the depth of a site's interiors, which holds wherever the junctions really are."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.background.counts import robust_log_chances
from svweave.genotype.background.depth import Background
from svweave.genotype.sample.coverage import Prober
from svweave.genotype.site.candidates import CopyChange, gain_at
from svweave.genotype.site.fractions import Counts
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import Site
from svweave.graph.depth_regions import chunks_of, flanks_of, interiors_of

MAX_COPIES = 32
# A copy number is another than the called one if it differs by over this share.
ODD_COPIES = 0.55
# The region's own level is summed over, at these deviations from the genome's.
_LEVELS = np.linspace(-4, 4, 17)


def _without(chunks: Array, avoided: Array) -> list[tuple[int, int]]:
    """The longest part of each chunk that lies outside the avoided stretches."""
    kept = []
    for start, end in chunks.tolist():
        parts = [(start, end)]
        for low, high in avoided[(avoided[:, 0] < end) & (avoided[:, 1] > start)].tolist():
            parts = [part for first, last in parts for part in ((first, min(last, low)), (max(first, high), last))]
            parts = [(first, last) for first, last in parts if first < last]
        kept += [max(parts, key=lambda part: part[1] - part[0])] if parts else []
    return kept


class InteriorDepth:
    def __init__(self, site: Site, prober: Prober, background: Background, copies: Copies, margin: int) -> None:
        """Fragments within `margin` of a breakpoint are judged by their reads, and those of other sites not at all."""
        self._copies, self._interiors = copies, interiors_of(site.exact_windows)
        sites = site.catalog.sites
        flanks = flanks_of(site.exact_windows, site.bounds)
        is_near = (sites.end > site.start - 3 * np.ptp(flanks, axis=1).sum()) & (
            sites.start < flanks.max(initial=site.end)
        )
        is_near &= (sites.start > sites.start[site.number]) | (sites.end < sites.end[site.number])
        avoided = np.concatenate([np.stack([sites.start[is_near], sites.end[is_near]], axis=1), site.windows])
        avoided += [-margin, margin]
        rate = background.rate_at(site.start)
        shape = 1 / max(1 / background.shape - background.drift, 0.3 / background.shape)
        levels = np.exp(_LEVELS * np.sqrt(background.drift))

        # Of the flanks and of each interior: fragments, and those of one copy, as if they varied no more than Poisson's
        self._totals: list[tuple[float, float]] = []

        def table(chunks: Array, copy_numbers: Array) -> Array:
            """Copy number × level."""
            probes = [prober.probe(*chunk) for chunk in _without(chunks, avoided)]
            counts = np.array([probe.fragments.sum() for probe in probes], float)
            singles = rate * np.array([probe.bases @ background.gc_weights for probe in probes], float)
            worth = 1 / (1 + sum(copies) * singles / shape)
            self._totals.append((counts @ worth, singles @ worth))
            means = np.multiply.outer(np.outer(copy_numbers + MODEL.stray_depth, levels).ravel(), singles)
            chances = robust_log_chances(counts, means, sum(copies) * singles, shape)
            return chances.sum(axis=1).reshape(len(copy_numbers), len(levels))

        self._level_fits = table(flanks, np.array([sum(copies)]))[0] - _LEVELS**2 / 2
        self._tables = [table(chunks_of(*interior), np.arange(MAX_COPIES + 1)) for interior in self._interiors]

    def _summed(self, fits: Array) -> Array:
        return np.logaddexp.reduce(fits + self._level_fits, axis=-1)

    def _held(self, changes: list[list[CopyChange]]) -> Array:
        """Interior × candidate."""
        return np.array([[1 + gain_at(own, sum(interior) // 2) for own in changes] for interior in self._interiors])

    def _copy_numbers(self, changes: list[list[CopyChange]], members: Array) -> Array:
        """Interior × genotype."""
        return np.asarray(np.clip(self._held(changes)[:, members] @ self._copies, 0, MAX_COPIES))

    def log_likelihoods(self, changes: list[list[CopyChange]], members: Array) -> Array:
        """By genotype, from what each candidate deletes and duplicates."""
        fits = np.zeros((len(members), len(_LEVELS)))
        for table, copy_numbers in zip(self._tables, self._copy_numbers(changes, members), strict=True):
            fits += table[copy_numbers]
        return self._summed(fits)

    def added_to(self, counts: Counts, changes: list[list[CopyChange]]) -> Counts:
        held = np.vstack([np.ones(len(changes)), np.maximum(self._held(changes), 0)]).T
        fragments, singles = np.array(self._totals).T
        return counts.with_depths(fragments, singles, held, MODEL.stray_depth)

    def odd_nats(self, changes: list[list[CopyChange]]) -> float:
        """How much better than with these haplotypes the depth fits if one interior has any other copy number."""
        held = self._copy_numbers(changes, np.arange(len(changes))[None])[:, 0]
        nats = []
        for table, count in zip(self._tables, held.tolist(), strict=True):
            fits = self._summed(table)
            is_odd = np.abs(np.arange(len(fits)) - count) > ODD_COPIES * count
            nats.append(np.logaddexp.reduce(fits[is_odd]) - np.log(2 * is_odd.sum()) - fits[count])
        return float(max(nats))
