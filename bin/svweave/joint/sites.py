"""Bring the samples' tables of one site onto the same sets of alleles."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.genotype.evidence_folder import PROBABILITIES
from svweave.genotype.panel.site_tables import NOT_CALLED, SiteTable, emitted_sets, state_alleles
from svweave.genotype.site.catalog import Catalog

# Beside those that some sample is called with, so many sets are kept, if they have so many copies in all.
MAX_SETS, MIN_COPIES = 48, 0.01
_NEVER = len(PROBABILITIES) - 1


class CohortSite(NamedTuple):
    """By sample, unless noted. Probabilities are in the evidence folder's steps."""

    start: int
    records: Array
    alleles: Array  # set × record
    emitted: Array  # set × state, by the panel
    ploidies: Array  # 0 for a sample that has these records in another site, or not at all
    likelihoods: Array  # sample × set × set
    posteriors: Array
    called: Array  # sample × 2
    doubts: Array
    is_settled: Array
    filters: list[tuple[str, ...]]


def _kept_sets(tables: Iterable[SiteTable], panel: Array) -> Array:
    copies: dict[bytes, float] = {}
    called: set[bytes] = set()
    for table in tables:
        keys = [row.tobytes() for row in table.alleles]
        called.update(keys[each] for each in (0, *table.called) if each != NOT_CALLED)
        for key, share in zip(keys, PROBABILITIES[table.posterior].sum(axis=1).tolist(), strict=True):
            copies[key] = copies.get(key, 0.0) + share
    for key in (row.tobytes() for row in panel):
        if key in copies:
            copies[key] += 1
    others = sorted((key for key in copies if key not in called and copies[key] >= MIN_COPIES), key=copies.__getitem__)
    kept = b"".join([*called, *others[-MAX_SETS:]])
    return np.unique(np.frombuffer(kept, np.int16).reshape(-1, panel.shape[1]), axis=0)


def _stand_ins(own: Array, sets: Array) -> list[Array]:
    """For each of the cohort's sets, those of a sample whose worst likelihood it takes.

    A sample lacks the sets that its reads did not lead to. Such a set fits no better than any of its parts.
    """
    is_same = (sets[:, None] == own).all(axis=2)
    is_part = ((sets[:, None] == own) | (own == 0)).all(axis=2) & own.any(axis=1)
    return [
        np.flatnonzero(same if same.any() else part if part.any() else ~part)
        for same, part in zip(is_same, is_part, strict=True)
    ]


def cohort_site(catalog: Catalog, tables: dict[int, SiteTable], samples: int) -> CohortSite:
    """`tables` have the same records, and are by sample."""
    first = next(iter(tables.values()))
    start, end = min(each.start for each in tables.values()), max(each.end for each in tables.values())
    by_state = state_alleles(catalog, first.records, start, end)
    sets = _kept_sets(tables.values(), by_state)
    site = CohortSite(
        start=start,
        records=first.records,
        alleles=sets,
        emitted=emitted_sets(sets, by_state),
        ploidies=np.zeros(samples, np.int8),
        likelihoods=np.zeros((samples, len(sets), len(sets)), np.uint8),
        posteriors=np.full((samples, len(sets), len(sets)), _NEVER, np.uint8),
        called=np.full((samples, 2), NOT_CALLED),
        doubts=np.zeros(samples),
        is_settled=np.zeros(samples, bool),
        filters=[tables[sample].filters if sample in tables else () for sample in range(samples)],
    )
    groups: dict[bytes, list[int]] = {}
    for sample, table in tables.items():
        groups.setdefault(table.alleles.tobytes(), []).append(sample)
        site.ploidies[sample], site.doubts[sample], site.is_settled[sample] = (
            table.ploidy,
            table.doubt,
            table.is_settled,
        )
    for members in groups.values():
        own, likelihoods = tables[members[0]].alleles, np.stack([tables[sample].likelihood for sample in members])
        stand_ins = _stand_ins(own, sets)
        if site.ploidies[members].min() == 1:  # so that a worst case does not fall off the diagonal
            diagonals = likelihoods.diagonal(axis1=1, axis2=2)
            is_haploid = (site.ploidies[members] == 1)[:, None, None]
            likelihoods = np.where(is_haploid, np.maximum(diagonals[:, :, None], diagonals[:, None]), likelihoods)
        for axis in (1, 2):
            likelihoods = np.stack([likelihoods.take(each, axis).max(axis) for each in stand_ins], axis)
        site.likelihoods[members] = likelihoods
        kept, places = np.nonzero((own[:, None] == sets).all(axis=2))
        posteriors = np.stack([tables[sample].posterior for sample in members])
        site.posteriors[np.ix_(np.array(members), places, places)] = posteriors[:, kept[:, None], kept]
        renumbered = np.full(len(own) + 1, NOT_CALLED)
        renumbered[kept] = places
        site.called[members] = renumbered[np.array([tables[sample].called for sample in members])]
    return site
