"""The haplotypes that are tried at a duplicated locus, each with its copies of every segment."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import Kind
from svweave.genotype.loci import finding
from svweave.genotype.loci.finding import MIN_CHANGE, changes_copies
from svweave.genotype.site.candidates import Candidate, CopyChange, as_listed, copy_changes
from svweave.genotype.site.haplotypes import Haplotype, length_change, neighbours
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import Site
from svweave.graph.footprints import span_of

# Beside the known haplotypes, so many are tried that have a long allele more or less than one of them.
MAX_RECOMBINANTS = 150
EXTRA_COPIES = (-1, 1, 2, 3, 4, 5, 6, 8, 11, 15)


class Structure(NamedTuple):
    candidate: Candidate
    segment_copies: Array
    odds: float  # without a panel
    changes: list[CopyChange]


def copies_table(structures: list[Structure]) -> Array:
    """Structure × segment."""
    return np.array([each.segment_copies for each in structures])


class Structures:
    def __init__(self, site: Site, segments: Array, gains: Mapping[int, Array]) -> None:
        """`gains` are the copies of each segment that each allele adds or takes."""
        self._site, self._segments, self._gains = site, segments, gains
        self.long_alleles = [alt for alt, allele in site.alleles.items() if changes_copies(allele.edit)]

    def _copies(self, haplotype: Haplotype) -> Array:
        return np.maximum(sum((self._gains[alt] for alt in haplotype), self._segments["copies"].astype(np.int64)), 0)

    def _of(self, haplotype: Haplotype) -> Structure:
        candidate = as_listed(self._site, haplotype)
        odds = MODEL.long_allele_odds ** sum(alt in self.long_alleles for alt in haplotype)
        return Structure(candidate, self._copies(haplotype), odds, copy_changes(self._site, candidate))

    def listed(self, known: list[Haplotype]) -> list[Structure]:
        """The known haplotypes, each allele alone, and recombinants of those that have copies of their own."""

        def key_of(haplotype: Haplotype) -> tuple[bytes, int]:
            return self._copies(haplotype).tobytes(), round(length_change(self._site, haplotype) / MIN_CHANGE)

        haplotypes = list(dict.fromkeys([(), *known, *((alt,) for alt in self._site.alleles)]))
        limit, wanted = len(haplotypes) + MAX_RECOMBINANTS, set(self.long_alleles)
        seen = set(map(key_of, haplotypes))
        for haplotype in haplotypes:
            for other in neighbours(self._site, haplotype, wanted) if len(haplotypes) < limit else ():
                if (key := key_of(other)) not in seen:
                    seen.add(key)
                    haplotypes.append(other)
        return [self._of(each) for each in haplotypes[:limit]]

    def _with_further_copies(self, base: Structure) -> Iterator[Structure]:
        """Of what a long allele adds or takes, as unequal crossing-over makes them."""
        distinct = {self._gains[alt].tobytes(): alt for alt in self.long_alleles if self._gains[alt].any()}
        for alt in distinct.values():
            edit = self._site.edits[alt]
            change = finding.length_change(edit)
            unit = self._gains[alt] * np.sign(change)
            for extra in EXTRA_COPIES:
                if (copies := base.segment_copies + extra * unit).min() >= 0:
                    length = base.candidate.change + extra * abs(change)
                    changes = [CopyChange(*span_of(edit), extra)] * (edit.kind in (Kind.DEL, Kind.DUP))
                    odds = MODEL.unspelled_copies_odds * base.odds / extra**2
                    yield Structure(
                        base.candidate._replace(change=length, is_unlisted=True), copies, odds, base.changes + changes
                    )

    def unlisted(self, listed: list[Structure], bases: list[Structure]) -> Iterator[Structure]:
        """The `bases` with copies that no `listed` structure has. Each is reported as the nearest of those."""
        further = sorted(
            (each for base in bases for each in self._with_further_copies(base)), key=lambda each: each.odds
        )
        if not (distinct := list({each.segment_copies.tobytes(): each for each in further}.values())):
            return
        is_spelled = np.asarray(self.alike(distinct, listed).any(axis=1))
        new = [each for each, is_known in zip(distinct, is_spelled, strict=True) if not is_known]
        table = copies_table(listed)
        for each in sorted(new, key=lambda each: -each.odds)[:MAX_RECOMBINANTS]:
            nearest = listed[(np.abs(table - each.segment_copies) @ self._segments["bases"]).argmin()]
            yield each._replace(candidate=each.candidate._replace(haplotype=nearest.candidate.haplotype))

    def alike(self, structures: list[Structure], others: list[Structure]) -> Array:
        """Those that have the same copies are one call, whichever alleles spell them."""
        changes, other_changes = (np.array([each.candidate.change for each in side]) for side in (structures, others))
        is_alike = np.abs(np.subtract.outer(changes, other_changes)) < MIN_CHANGE / 2
        rows, columns = is_alike.nonzero()
        # Two spellings of one event differ in the few k-mers that each copy has for itself.
        differing = np.abs(copies_table(structures)[rows] - copies_table(others)[columns]) @ self._segments["bases"]
        is_alike[rows, columns] = differing < MIN_CHANGE
        return np.asarray(is_alike)
