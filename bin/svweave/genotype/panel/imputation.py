"""Small variants' genotypes, from their priors and their own reads."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.genotype_order import all_genotypes, genotype_count
from svweave.genotype.panel.markers import ReadErrors, SmallMarkers
from svweave.genotype.site.genotypes import MAX_GENOTYPES, drawn_chances
from svweave.genotype.site.parameters import MODEL

# Of a polyploid's copies, given their local frequencies
POLYPLOID_INBREEDING = 0.05


class Imputed(NamedTuple):
    genotypes: Array  # marker × copy, sorted; -1 where none is called
    errors: Array  # by marker: the probability that the genotype is wrong
    lacking: Array  # that every copy has the reference allele
    dosages: Array  # by row


def impute(small: SmallMarkers, reads: Array, priors: Array, read_errors: ReadErrors, ploidy: int) -> Imputed:
    """For one or two copies. `priors` are by cell."""
    markers, firsts = small.cell_marker, small.table_start[:-1]
    joint = (priors[: len(markers)] + 1e-30) * small.likelihoods(reads, read_errors)
    if ploidy == 1:
        joint = (joint + 1e-300) * (small.first == small.second)
    joint /= np.bincount(markers, joint)[markers]
    written = small.written[small.first], small.written[small.second]
    low, high = np.minimum(*written), np.maximum(*written)
    posterior = np.bincount(firsts[markers] + low * small.sizes[markers] + high, joint, len(joint))
    most = np.maximum.reduceat(posterior, firsts)
    is_best = np.flatnonzero(posterior == most[markers])
    best = is_best[np.searchsorted(is_best, firsts)]
    dosages = ploidy * np.bincount(small.allele_start[markers] + written[0], joint, len(reads))
    return Imputed(np.column_stack([low[best], high[best]])[:, :ploidy], 1 - most, posterior[firsts], dosages)


def impute_polyploid(small: SmallMarkers, reads: Array, frequencies: Array, ploidy: int) -> Imputed:
    """`frequencies` are by row. A record with too many genotypes is not called."""
    count = len(small.records)
    found = Imputed(np.full((count, ploidy), -1), np.ones(count), np.ones(count), np.zeros(len(reads)))
    folded = np.bincount(small.allele_start[small.row_marker] + small.written, frequencies, len(reads))
    for alleles in np.unique(small.allele_counts).tolist():
        if genotype_count(alleles, ploidy) <= MAX_GENOTYPES:
            own, genotypes = np.flatnonzero(small.allele_counts == alleles), all_genotypes(alleles, ploidy)
            rows = small.allele_start[own, None] + np.arange(alleles)
            copies = (genotypes[:, :, None] == np.arange(alleles)).sum(axis=1)
            fits = reads[rows] @ np.log(np.clip(copies / ploidy, MODEL.read_error, 1 - MODEL.read_error)).T
            joint = drawn_chances(genotypes.astype(np.int16), folded[rows], POLYPLOID_INBREEDING)
            joint *= np.exp(fits - fits.max(axis=1, keepdims=True))
            joint /= joint.sum(axis=1, keepdims=True)
            found.genotypes[own], found.errors[own] = genotypes[joint.argmax(axis=1)], 1 - joint.max(axis=1)
            found.lacking[own], found.dosages[rows] = joint[:, 0], joint @ copies
    return found
