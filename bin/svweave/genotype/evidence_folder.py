"""What a cohort needs of one sample, so that it can be called again without its reads.

That is its reads on each small variant's alleles, its sites' tables, and how it copies the panel. The arrays are kept
for each part of the genome, so that a task reads and checks only its own.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from svweave.arrays import Array, concatenate, groups_of, offsets_of
from svweave.formats.array_folder import ArrayFolder, FolderKind, save_array, seal
from svweave.genotype.filters import READ_FILTERS
from svweave.genotype.panel.markers import AlleleCounts, Mutation, ReadErrors
from svweave.genotype.panel.site_tables import SiteTable
from svweave.genotype.panel.stretches import PanelModel
from svweave.genotype.settings import PloidyRegion, Settings
from svweave.genotype.site.catalog import Catalog

EVIDENCE_FOLDER = FolderKind("evidence", version=1)
# Part of the format: a part is whole contigs, with at least this share of the reference.
PART_SHARE = 1 / 40
# A probability is stored as a byte of these steps below 1.
STEP_NATS = 0.1
PROBABILITIES = np.exp(-STEP_NATS * np.arange(256)).astype(np.float32)
_MOST_READS, _UNTOLD = 254, 255
SITE = np.dtype(
    [
        *((name, "i8") for name in ("start", "end", "first_record", "first_allele", "first_cell")),
        *((name, "i4") for name in ("records", "sets")),
        ("called", "i2", 2),
        ("doubt", "f4"),
        ("ploidy", "u1"),
        ("is_settled", "?"),
        ("filters", "u1"),  # a bit for each of READ_FILTERS
    ]
)


def genome_parts(catalog: Catalog) -> list[range]:
    """Each a range of contigs."""
    return groups_of(np.diff(catalog.reference.offsets), max(1, int(PART_SHARE * len(catalog.reference))))


def part_records(catalog: Catalog, contigs: range) -> range:
    return range(*np.searchsorted(catalog.variants.contig, [contigs.start, contigs.stop]).tolist())


def _as_bytes(counts: Array, allele_start: Array) -> Array:
    """Where an allele has more reads than a byte holds, all of its record's are scaled down."""
    if counts.max(initial=0) > _MOST_READS:
        most = np.maximum.reduceat(counts, allele_start[:-1]).repeat(np.diff(allele_start))
        counts = np.where(counts > 0, np.round(counts * _MOST_READS / np.maximum(most, _MOST_READS)), counts)
    return np.where(counts < 0, _UNTOLD, counts).astype(np.uint8)


def _as_steps(probabilities: Array) -> Array:
    return np.asarray(np.round(-np.log(np.maximum(probabilities, PROBABILITIES[-1])) / STEP_NATS), np.uint8).ravel()


def _save_sites(folder: Path, part: int, tables: Sequence[SiteTable]) -> None:
    rows = np.zeros(len(tables), SITE)
    for name in ("start", "end", "doubt", "ploidy", "is_settled"):
        rows[name] = [getattr(table, name) for table in tables]
    rows["called"] = np.reshape([table.called for table in tables], (-1, 2))
    rows["sets"], rows["records"] = np.reshape([table.alleles.shape for table in tables], (-1, 2)).T
    rows["filters"] = [
        sum(1 << bit for bit, name in enumerate(READ_FILTERS) if name in each.filters) for each in tables
    ]
    rows["first_record"], rows["first_cell"] = offsets_of(rows["records"])[:-1], offsets_of(rows["sets"] ** 2)[:-1]
    rows["first_allele"] = offsets_of(rows["records"] * rows["sets"])[:-1]
    for name, values in {
        "sites": rows,
        "records": concatenate([table.records for table in tables], np.int32),
        "alleles": concatenate([table.alleles.ravel() for table in tables], np.int16),
        "likelihoods": concatenate([_as_steps(table.likelihood) for table in tables], np.uint8),
        "posteriors": concatenate([_as_steps(table.posterior) for table in tables], np.uint8),
    }.items():
        save_array(folder, f"{part}.{name}", values)


def save_evidence(
    folder: Path,
    catalog: Catalog,
    counts: AlleleCounts,
    tables: Sequence[SiteTable],
    model: PanelModel | None,
    facts: dict[str, Any],
) -> None:
    """`tables` are sorted by their starts. `facts` are those of `sample_facts`."""
    contigs = catalog.variants.contig[np.array([table.records[0] for table in tables], np.int64)]
    for part, own in enumerate(genome_parts(catalog)):
        records = part_records(catalog, own)
        allele_start = catalog.variants.first_allele(np.arange(records.start, records.stop + 1))
        save_array(folder, f"{part}.counts", _as_bytes(counts(records), allele_start - allele_start[0]))
        _save_sites(
            folder,
            part,
            [tables[each] for each in np.flatnonzero((own.start <= contigs) & (contigs < own.stop)).tolist()],
        )
        catalog.release()
    copying = model and {**model._asdict(), "weights": model.weights.tolist()}
    seal(folder, EVIDENCE_FOLDER, {**facts, "graph": catalog.graph_checksum, "model": copying})


def sample_facts(sample: str, settings: Settings, depth: float) -> dict[str, Any]:
    ploidies = {name: getattr(settings, name) for name in ("ploidy", "contig_ploidy", "regional_ploidy", "is_pool")}
    return {"sample": sample, "depth": depth, **ploidies}


class SampleEvidence:
    """Holds no file open, since a cohort may have more samples than a process may have files."""

    def __init__(self, path: Path) -> None:
        self.path, self._folder = path, ArrayFolder(path, EVIDENCE_FOLDER)
        facts = self._folder.facts
        self.name: str = facts["sample"]
        self.graph: str = facts["graph"]
        self.depth: float = facts["depth"]
        regions = tuple(PloidyRegion(*each) for each in facts["regional_ploidy"])
        self.settings = Settings(
            facts["ploidy"], facts["contig_ploidy"], regional_ploidy=regions, is_pool=facts["is_pool"]
        )
        self.model = None
        if stored := facts["model"]:
            arrays = {"weights": np.array(stored["weights"]), "mutation": Mutation(*stored["mutation"])}
            self.model = PanelModel(**{**stored, **arrays, "read_errors": ReadErrors(*stored["read_errors"])})

    def check(self, part: int) -> None:
        """Once, before workers are forked."""
        for name in ("counts", "sites", "records", "alleles", "likelihoods", "posteriors"):
            self._folder.verified_path(f"{part}.{name}")

    def counts(self, part: int, alleles: Array) -> Array:
        """Of the part's alleles with these numbers; -1 where none could tell."""
        counts = self._folder.array(f"{part}.counts")[alleles].astype(np.int16)
        return np.where(counts == _UNTOLD, -1, counts)

    def site_starts(self, part: int) -> Array:
        return self._folder.array(f"{part}.sites")["start"].copy()

    def sites(self, part: int, start: int, end: int) -> Iterator[SiteTable]:
        """Those that start there. Their likelihoods and posteriors are still in steps."""
        rows = self._folder.array(f"{part}.sites")
        rows = rows[slice(*np.searchsorted(rows["start"], [start, end]))]
        names = ("records", "alleles", "likelihoods", "posteriors")
        records, alleles, *cells = (self._folder.array(f"{part}.{name}") for name in names)
        for row in (dict(zip(SITE.names or (), each, strict=True)) for each in rows.tolist()):
            sets, columns = row["sets"], row["records"]
            likelihood, posterior = (each[row["first_cell"] :][: sets**2].reshape(sets, sets).copy() for each in cells)
            yield SiteTable(
                records=records[row["first_record"] :][:columns].astype(np.int64),
                alleles=alleles[row["first_allele"] :][: sets * columns].reshape(sets, columns).copy(),
                likelihood=likelihood,
                posterior=posterior,
                called=tuple(row["called"].tolist()),
                filters=tuple(name for bit, name in enumerate(READ_FILTERS) if row["filters"] >> bit & 1),
                **{name: row[name] for name in ("start", "end", "ploidy", "doubt", "is_settled")},
            )
