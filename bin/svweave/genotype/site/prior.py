"""The one form of a site's prior, whether it comes from a panel, from a locus's markers, or from no knowledge."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.site.genotypes import drawn_chances, from_pairs


class HaplotypePrior(NamedTuple):
    """Each of the sample's haplotypes copies a known one, its state, and is then one of the site's candidates."""

    pairs: Array  # state × state, summing to 1
    emitted: Array  # state × candidate, each row summing to 1
    is_paired: bool  # `pairs` says which two go together; otherwise each copy is drawn from its margin
    inbreeding: float = 0.0  # the probability that two copies of one state are one haplotype

    def by_genotype(self, members: Array) -> Array:
        pairs, emitted = self.pairs, self.emitted
        if not self.is_paired:
            frequencies = pairs.sum(axis=1) @ emitted
            return np.asarray(drawn_chances(members.astype(np.int16), frequencies[None], self.inbreeding)[0])
        same = self.inbreeding * pairs.diagonal()
        return from_pairs(members, emitted.T @ (pairs - np.diag(same)) @ emitted + np.diag(same @ emitted))
