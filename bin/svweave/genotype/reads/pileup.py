"""The fragments that support each allele of a record, where they lie on a haplotype that has it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import runs_of
from svweave.genotype.reads.model import Likelihoods
from svweave.genotype.reads.support import SUPPORT_ODDS
from svweave.genotype.site.haplotypes import record_alleles
from svweave.genotype.site.spelling import JUNCTION


class PlacedFragment(NamedTuple):
    start: int
    end: int
    left: int  # the length of the read at its start
    right: int
    is_discordant: bool


class Pileup(NamedTuple):
    """Positions are on the haplotype."""

    allele: int
    core: tuple[int, int]  # the site
    junctions: list[int]
    unknown: list[tuple[int, int]]  # stretches that stand for longer ones
    fragments: list[PlacedFragment]


def pileups(found: Likelihoods, record: int) -> Iterator[Pileup]:
    """For each allele that a candidate has. The fragments are those that AD counts."""
    column, lengths = found.site.records.index(record), np.diff(found.model.fragments.offsets).reshape(-1, 2)
    alleles = record_alleles(found.site, [each.haplotype for each in found.candidates])[:, column]
    supported, log_likelihoods = found.supported(alleles, SUPPORT_ODDS), found.fits["log_likelihood"]
    for allele in np.unique(alleles).tolist():
        own, carriers = np.flatnonzero(supported == allele), np.flatnonzero(alleles == allele)
        fitted = found.fitted[carriers[log_likelihoods[carriers][:, own].sum(axis=1).argmax()]]
        fits, spelled = fitted.fits[own], fitted.spelled
        reads = np.where(fits["is_reversed"][:, None], lengths[own, ::-1], lengths[own])
        columns = fits["start"], fits["end"], *reads.T, fits["is_discordant"]
        rows = zip(*(each.tolist() for each in columns), strict=True)
        unknown = list(zip(*(each.tolist() for each in runs_of(spelled.codes > 3)), strict=True))
        junctions = np.flatnonzero(spelled.in_site == JUNCTION).tolist()
        yield Pileup(
            allele, (spelled.core_start, spelled.core_end), junctions, unknown, sorted(map(PlacedFragment._make, rows))
        )
