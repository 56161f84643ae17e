"""What the k-mers across a long deletion's or duplication's junction add to the depth of a locus."""

from collections.abc import Sequence

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import Kind
from svweave.genotype.background.counts import robust_log_chances
from svweave.genotype.background.depth import USUAL_SHAPE
from svweave.genotype.loci.states import States
from svweave.genotype.site.haplotypes import Haplotype
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import Site


class Junctions:
    def __init__(self, site: Site, states: States, long_alleles: Sequence[int]) -> None:
        """Most junctions between paralogs read as the reference does, and have no k-mers of their own.

        Where the states' markers give the prior, those have spoken there.
        """
        self._counts: dict[int, int] = {}
        for alt in () if states.has_markers else long_alleles:
            is_own = ((states.patterns > 0) == [alt in haplotype for haplotype in states.haplotypes]).all(axis=1)
            if site.edits[alt].kind in (Kind.DEL, Kind.DUP) and is_own.any():
                self._counts[alt] = round(float(states.marker_counts[is_own].mean()))

    def log_likelihoods(self, haplotypes: Sequence[Haplotype], members: Array, copies: Array, single: float) -> Array:
        """By genotype. `single` is the count of a k-mer that the sample has once."""
        found, means = np.zeros(len(members)), single * (np.arange(copies.sum() + 1) + MODEL.kmer_error_depth)
        for alt, count in self._counts.items():
            fits = robust_log_chances(np.array([float(count)]), means[:, None].copy(), np.array([single]), USUAL_SHAPE)
            fits = np.logaddexp(np.log1p(-MODEL.other_junction) + fits[:, 0], np.log(MODEL.other_junction) + fits[0, 0])
            found += fits[np.array([alt in haplotype for haplotype in haplotypes])[members] @ copies]
        return found
