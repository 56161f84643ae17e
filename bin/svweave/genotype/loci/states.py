"""A locus's prior: which of its known haplotypes, the states, are nearest to the sample's, and what follows."""

import numpy as np

from svweave.arrays import Array
from svweave.genotype.loci import markers
from svweave.genotype.loci.depth import Counted
from svweave.genotype.loci.structures import Structure
from svweave.genotype.site.candidates import as_listed
from svweave.genotype.site.genotypes import Copies
from svweave.genotype.site.haplotypes import Haplotype
from svweave.genotype.site.panel_haplotypes import panel_haplotypes
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.prior import HaplotypePrior
from svweave.genotype.site.site import Site


class States:
    def __init__(self, counted: Counted, number: int, site: Site, uses_panel: bool) -> None:
        loci, self._site, self._background = counted.loci, site, counted.depth.background
        states, panel = loci.states[loci.part("state", number)], [*panel_haplotypes(site, most=None), ()]
        self._columns = states["haplotype"]
        self.haplotypes: list[Haplotype] = [
            (~each,) if each < 0 else panel[each] or () for each in self._columns.tolist()
        ]
        self.known = [*(each for each in panel if each is not None), *self.haplotypes]
        self._counts = states["count"] if uses_panel else 1 * (np.arange(len(states)) == self.haplotypes.index(()))
        weights = np.maximum(self._counts, MODEL.long_allele_odds)
        self._weights = weights / weights.sum()

        rows = loci.part("marker", number)
        is_used = loci.markers["is_pulled"][rows] | counted.sees_new_sequence
        self.marker_counts = counted.counts[loci.kmer_start[-1] :][rows][is_used]
        self.patterns = loci.patterns[loci.part("pattern", number)].reshape(-1, len(states))[is_used]
        self._gc_bins = loci.markers["gc_bin"][rows][is_used]
        # Without the panel's SNPs, one inside a long allele would pass for a sign of that allele.
        self.has_markers = uses_panel and len(panel) > 1 and len(site.catalog.small.between(site.start, site.end)) > 0

    def _pairs(self, level: float, copies: Copies) -> Array:
        """State × state. A polyploid's are the states' frequencies, on the diagonal."""
        singles = level * self._background.rate * self._background.gc_weights[self._gc_bins]
        used = slice(None if self.has_markers else 0)
        measured = (self.marker_counts / singles)[used], 1 / singles[used], self.patterns[used], self._weights
        if len(copies) > 2:
            return np.diag(markers.frequencies(*measured, sum(copies)))
        return markers.pair_chances(*measured, (copies[0], sum(copies[1:])))

    def _emitted(self, structures: list[Structure], is_alike: Array) -> Array:
        """State × candidate: the structure of a haplotype that is nearest to that state."""
        candidates = [each.candidate for each in structures]
        own = np.array([candidates.index(as_listed(self._site, haplotype)) for haplotype in self.haplotypes])
        is_own = own[:, None] == np.arange(len(structures))
        new_odds = np.array([each.odds for each in structures]) * ~is_alike[own[self._counts > 0]].any(axis=0)
        share = MODEL.new_structure_share
        others = (1 - share) * self._weights @ is_own + share * new_odds / (new_odds.sum() or 1)
        novelty = markers.novelty(self.patterns, self._counts, is_alike[np.ix_(own, own)])
        return np.asarray((1 - novelty) * is_own + novelty * others)

    def prior(self, structures: list[Structure], is_alike: Array, level: float, copies: Copies) -> HaplotypePrior:
        return HaplotypePrior(self._pairs(level, copies), self._emitted(structures, is_alike), len(copies) == 2)

    def nearest(self, prior: HaplotypePrior, is_like_called: Array) -> tuple[int, ...]:
        """For each called copy, the panel's column that most likely gave it. `is_like_called` is copy × candidate."""
        if not self.has_markers:
            return ()
        gives = (prior.emitted @ is_like_called.T).T
        states = (gives * prior.pairs.diagonal()).argmax(axis=1)
        if prior.is_paired:
            states = np.array(divmod(int((prior.pairs * np.outer(*gives)).argmax()), len(prior.pairs)))
        return tuple(self._columns[states].tolist())
