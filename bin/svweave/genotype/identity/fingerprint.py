"""A sample's genotypes at a few thousand markers. The graph alone says which, so all its samples have the same."""

from collections.abc import Mapping, Sequence

import numpy as np

from svweave.arrays import Array
from svweave.formats.fingerprints import Fingerprint
from svweave.genotype.identity.contamination import plain_snps
from svweave.genotype.panel.markers import SmallMarkers, markers_between
from svweave.genotype.panel.posterior import backward, forward
from svweave.genotype.panel.stretches import PanelModel, Stretch
from svweave.genotype.panel.windows import Window
from svweave.genotype.site.catalog import Catalog
from svweave.genotype.site.parameters import MODEL

MAX_MARKERS, MIN_SNPS = 4_096, 500
# Of an ALT, where no panel says
USUAL_FREQUENCY = 0.25


def _thinned(values: Array) -> Array:
    return np.asarray(values[:: -(-len(values) // MAX_MARKERS) or 1])


def _frequencies(catalog: Catalog, records: Array) -> Array:
    alleles = catalog.variants.panel.alleles(records)
    return np.asarray(((alleles > 0).sum(axis=1) + USUAL_FREQUENCY) / ((alleles >= 0).sum(axis=1) + 1))


def _posteriors(stretch: Stretch, snps: Array, model: PanelModel | None) -> tuple[Array, Array]:
    """SNP × genotype, and each genotype's share of ALT."""
    small = stretch.small
    if model and stretch.ploidy <= 2:
        parts, is_wanted = stretch.ready(model), np.ones(len(stretch.positions), bool)
        priors = forward(*parts, backward(*parts, is_wanted), is_wanted).priors[: len(small.first)]
        joint = (priors + 1e-30) * small.likelihoods(stretch.reads, model.read_errors)
        return joint[small.table_start[snps, None] + np.arange(4)], np.array([0, 0.5, 0.5, 1])
    shares, rows = np.linspace(0, 1, stretch.ploidy + 1), small.allele_start[snps, None] + np.arange(2)
    seen = shares.clip(MODEL.read_error, 1 - MODEL.read_error)
    fits = stretch.reads[rows] @ np.log([1 - seen, seen])
    # Beta-binomial, with the weight of two copies on the frequency
    alt, copies = 2 * _frequencies(stretch.catalog, small.records[snps])[:, None], np.arange(stretch.ploidy)
    steps = (stretch.ploidy - copies) / (copies + 1) * (copies + alt) / (stretch.ploidy - copies + 1 - alt)
    priors = np.column_stack([np.ones(len(snps)), np.cumprod(steps, axis=1)])
    return priors * np.exp(fits - fits.max(axis=1, keepdims=True)), shares


def of_snps(
    catalog: Catalog, windows: Sequence[Window], stretches: Sequence[Stretch], model: PanelModel | None
) -> Fingerprint | None:
    """None for a graph with too few. Markers outside the stretches, as on a male's X, are unknown."""
    parts = [SmallMarkers(catalog, markers_between(catalog, each.start, each.end)) for each in windows]
    chosen = _thinned(np.concatenate([np.zeros(0, np.int64), *(each.chosen[plain_snps(each)] for each in parts)]))
    if len(chosen) < MIN_SNPS:
        return None
    means, variances = np.full((2, len(chosen)), np.nan)
    for stretch in (each for each in stretches if each.reads.any()):
        _, snps, places = np.intersect1d(stretch.small.chosen, chosen, assume_unique=True, return_indices=True)
        joint, shares = _posteriors(stretch, snps, model)
        means[places] = joint @ shares / joint.sum(axis=1)
        variances[places] = joint @ shares**2 / joint.sum(axis=1) - means[places] ** 2
    return Fingerprint(means, variances, _frequencies(catalog, catalog.small.records[chosen]))


def of_svs(catalog: Catalog, called: Mapping[int, tuple[float, float]]) -> Fingerprint:
    """`called` has, by record, the share of the copies that have any ALT, and its variance."""
    records = _thinned(np.flatnonzero(catalog.variants.is_structural()))
    means, variances = np.array([called.get(each, (np.nan, np.nan)) for each in records.tolist()]).reshape(-1, 2).T
    return Fingerprint(means, variances, _frequencies(catalog, records))
