"""The haplotypes that a sample may have at a site, and how they are ranked and compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.alleles import MIN_SV, Kind
from svweave.genotype.site.genotypes import Copies, Scored
from svweave.genotype.site.haplotypes import Haplotype, length_change, own_alleles, sv_count
from svweave.genotype.site.parameters import MODEL
from svweave.genotype.site.site import Site
from svweave.graph.equivalence import SAME_CALL_SHARE
from svweave.graph.footprints import span_of


class Candidate(NamedTuple):
    haplotype: Haplotype  # the listed alleles that it is reported as
    change: int  # in length
    extra_copies: int = 1  # that its duplications make
    rebuilt: tuple[int, int] | None = None  # where the reads have another sequence than the reference
    is_unlisted: bool = False  # no set of the listed alleles is near it
    is_approximate: bool = False  # its alleles are near it, but are hardly its own

    @property
    def has_own_alleles(self) -> bool:
        return not (self.is_unlisted or self.is_approximate)


class CopyChange(NamedTuple):
    start: int
    end: int
    gain: int


def as_listed(site: Site, haplotype: Haplotype) -> Candidate:
    return Candidate(haplotype, length_change(site, haplotype))


def sv_counts(site: Site, candidates: list[Candidate]) -> Array:
    return np.array([sv_count(site, each.haplotype) + each.is_unlisted for each in candidates])


def allele_costs(site: Site, candidates: list[Candidate], copies: Copies) -> Array:
    """By candidate, for each copy of it. A polyploid pays no more in all than a diploid."""
    return MODEL.allele_nats * min(1, 2 / len(copies)) * sv_counts(site, candidates)


def ranking(genotypes: Scored, costs: Array) -> Array:
    return np.asarray(genotypes.log_likelihood - costs[genotypes.members].sum(axis=1))


def copy_changes(site: Site, candidate: Candidate) -> list[CopyChange]:
    edits = (site.edits[alt] for alt in own_alleles(site, candidate.haplotype))
    gains = {Kind.DEL: -1, Kind.DUP: candidate.extra_copies}
    return [CopyChange(*span_of(edit), gains[edit.kind]) for edit in edits if edit.kind in gains]


def gain_at(changes: Sequence[CopyChange], position: int) -> int:
    return sum(each.gain for each in changes if each.start <= position < each.end)


def alike(site: Site, candidates: list[Candidate]) -> Array:
    """Candidate × candidate: whether they are reported to gain, lose and invert about as many bases through SVs."""
    gained, lost, inverted, unlisted = range(4)
    rows = [[0, 0, 0, 0] for _ in candidates]
    for row, candidate in zip(rows, candidates, strict=True):
        row[unlisted] = candidate.is_unlisted
        for edit in (site.edits[alt] for alt in own_alleles(site, candidate.haplotype)):
            if abs(size := edit.size) >= MIN_SV:
                row[inverted if edit.kind == Kind.INV else lost if size < 0 else gained] += abs(size)
    sizes = np.array(rows, float).T
    one, other = sizes[:, :, None], sizes[:, None]
    return np.asarray((np.abs(one - other) <= SAME_CALL_SHARE * np.maximum(one, other)).all(axis=0))
