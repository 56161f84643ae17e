"""From the windows' calls to sorted rows of a VCF, each with one ALT."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.cohort.biallelic import ALT_HEADER
from svweave.cohort.distinct_svs import MAX_SHIFT
from svweave.formats.vcf.writer import SV_HEADER, declare
from svweave.genotype.site.catalog import Catalog
from svweave.joint.alleles import Row, RowFinder
from svweave.joint.calling import WindowCalls
from svweave.joint.sites import CohortSite
from svweave.joint.text import RowCalls, allele_statistics, calls_text

# No later window adds to a row that lies so far before it.
SETTLED_BASES = 2 * MAX_SHIFT
HEADER = [
    *SV_HEADER,
    *ALT_HEADER,
    declare("INFO", "RECORDS", ".", "String", "The graph's records that hold the SV, each as ID|ALT number|..."),
    declare("INFO", "AC", "A", "Integer", "Copies of the ALT in the genotypes"),
    declare("INFO", "AN", "1", "Integer", "Called copies"),
    declare("INFO", "AF", "A", "Float", "AC / AN"),
    declare("INFO", "R2", "1", "Float", "Variance of DS, over that of sure genotypes in Hardy-Weinberg proportions"),
    declare("FORMAT", "GQ", "1", "Integer", "Phred-scaled chance that the number of copies of the ALT is wrong"),
    declare("FORMAT", "DS", "A", "Float", "Expected copies of the ALT"),
    declare("FORMAT", "FT", "1", "String", "For a carrier of an SV: the filters that its reads fail at the site"),
]


class SiteRows(NamedTuple):
    rows: list[Row]
    has: Array  # row × set
    doubts: Array  # by sample
    filters: list[tuple[str, ...]]

    @property
    def classes(self) -> Array:
        """By set: a number that it shares with those that have the same SVs."""
        return np.asarray(np.unique(self.has[[bool(row.info) for row in self.rows]], axis=1, return_inverse=True)[1])


def site_rows(finder: RowFinder, site: CohortSite) -> SiteRows:
    """Also for the listed alleles that no sample has, so that every cohort on a graph has the same rows."""
    has: dict[Row, Array] = {}
    for record, alleles in zip(site.records.tolist(), site.alleles.T, strict=True):
        for allele, rows in enumerate(finder.rows_by_allele(record), 1):
            for row in rows:
                has[row] = has.get(row, False) | (alleles == allele)
    table = np.array(list(has.values()), bool).reshape(len(has), len(site.alleles))
    return SiteRows(list(has), table, site.doubts, site.filters)


def _together(one: RowCalls, other: RowCalls) -> RowCalls:
    """Of a row that two markers hold. A haplotype has it once."""
    is_repeated = (one.has & other.has).any(axis=1)
    return RowCalls(
        ploidies=np.maximum(one.ploidies, other.ploidies),
        is_called=one.is_called | other.is_called,
        has=one.has | other.has,
        is_phased=(one.is_phased | (one.has[:, 0] == one.has[:, 1]))
        & (other.is_phased | (other.has[:, 0] == other.has[:, 1])),
        errors=one.errors * one.is_called + other.errors * other.is_called,
        dosages=np.where(is_repeated, np.maximum(one.dosages, other.dosages), one.dosages + other.dosages),
    )


class RowWriter:
    """Holds the rows that a later window may yet add to, or come before."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._open: dict[Row, RowCalls] = {}
        self._filters: dict[Row, dict[int, str]] = {}  # by sample

    def _add(self, row: Row, calls: RowCalls) -> None:
        self._open[row] = _together(self._open[row], calls) if row in self._open else calls

    def add_small(self, calls: WindowCalls, marker: int, rows_by_allele: list[list[Row]], first_row: int) -> None:
        """`calls` are by marker, and phased. Doubt about which other allele a sample has is no doubt about a row."""
        ploidies, genotypes = calls.ploidies[marker], calls.genotypes[marker]
        known = ploidies, genotypes[:, 0] >= 0
        is_phased, errors = ~np.isnan(calls.phase_errors[marker]), calls.errors[marker]
        if len(rows_by_allele) == 1:
            for row in rows_by_allele[0]:
                self._add(row, RowCalls(*known, genotypes == 1, is_phased, errors, calls.dosages[first_row + 1]))
            return
        dosages = calls.dosages[first_row : first_row + len(rows_by_allele) + 1]
        copies = (genotypes == np.arange(len(dosages))[:, None, None]).sum(axis=2) * ploidies / 2
        beyond = np.maximum(errors - np.abs(dosages - copies).sum(axis=0) / 2, 0)
        for row in dict.fromkeys(row for rows in rows_by_allele for row in rows):
            holds = np.array([False, *(row in rows for rows in rows_by_allele)])
            dosage = dosages[holds].sum(axis=0)
            error = (np.abs(dosage - copies[holds].sum(axis=0)) + beyond).astype(np.float32)
            self._add(row, RowCalls(*known, holds[genotypes] & known[1][:, None], is_phased, error, dosage))

    def add_site(self, calls: WindowCalls, marker: int, posteriors: Array, site: SiteRows) -> None:
        ploidies, genotypes = calls.ploidies[marker], calls.genotypes[marker]
        is_called, is_phased = genotypes[:, 0] >= 0, ~np.isnan(calls.phase_errors[marker])
        cells = posteriors.reshape(len(posteriors), -1).astype(float)
        cells /= cells.sum(axis=1, keepdims=True)
        for row, holds in zip(site.rows, site.has, strict=True):
            has, copies = holds[genotypes] & is_called[:, None], np.add.outer(holds * 1, holds * 1).ravel()
            by_copies = cells @ (copies[:, None] == np.arange(3))
            errors = 1 - by_copies[np.arange(len(has)), has.sum(axis=1)] * (1 - site.doubts)
            errors = np.maximum(errors, row.doubt * has.any(axis=1))
            dosages = by_copies @ [0, 0.5, 1] * ploidies * is_called
            self._add(
                row,
                RowCalls(ploidies, is_called, has, is_phased, errors.astype(np.float32), dosages.astype(np.float32)),
            )
            if row.info:
                failed = {sample: ";".join(site.filters[sample]) for sample in np.flatnonzero(has.any(axis=1)).tolist()}
                self._filters.setdefault(row, {}).update({sample: text for sample, text in failed.items() if text})

    def _columns(self, row: Row, calls: RowCalls) -> list[object]:
        carried, called, quality = allele_statistics(calls)
        info = f"AC={carried};AN={called}" + (f";AF={carried / called:.4g};R2={quality:.3g}" if called else "")
        keys, text = "GT:GQ:DS", calls_text(calls)
        if row.info:
            filters, info, keys = self._filters.pop(row), f"{row.info};{info}", f"{keys}:FT"
            text = "\t".join(f"{call}:{filters.get(sample, 'PASS')}" for sample, call in enumerate(text.split("\t")))
        return [
            self._catalog.reference.names[row.contig],
            row.position,
            row.name,
            row.ref,
            row.alt,
            ".",
            "PASS",
            info,
            keys,
            text,
        ]

    def settled(self, position: int | None) -> Iterator[list[object]]:
        """The rows that are whole once the windows have come to this global position; with None, all."""
        reference = self._catalog.reference
        shifts = (reference.offsets[:-1] - reference.origins).tolist()
        whole = (
            row
            for row in self._open
            if position is None or row.position + shifts[row.contig] < position - SETTLED_BASES
        )
        for row in sorted(whole):
            yield self._columns(row, self._open.pop(row))
