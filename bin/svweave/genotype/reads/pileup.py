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
    supports, fits = (
        found.supports(alleles, found.site.allele_counts[column], SUPPORT_ODDS),
        found.column("log_likelihood"),
    )
    for allele in np.unique(alleles).tolist():
        own, carriers = np.flatnonzero(supports[allele]), np.flatnonzero(alleles == allele)
        fitted = found.fitted[carriers[fits[carriers][:, own].sum(axis=1).argmax()]]
        fit, spelled = fitted.fit, fitted.spelled
        reads = np.where(fit.is_reversed[own, None], lengths[own, ::-1], lengths[own])
        rows = zip(
            fit.start[own].tolist(),
            fit.end[own].tolist(),
            *reads.T.tolist(),
            fit.is_discordant[own].tolist(),
            strict=True,
        )
        unknown = list(zip(*(each.tolist() for each in runs_of(spelled.codes > 3)), strict=True))
        junctions = np.flatnonzero(spelled.in_site == JUNCTION).tolist()
        yield Pileup(
            allele, (spelled.core_start, spelled.core_end), junctions, unknown, sorted(map(PlacedFragment._make, rows))
        )
