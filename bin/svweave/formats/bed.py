"""Regions from BED, and features from GFF, as sorted global intervals."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.errors import InputError, some_of
from svweave.formats.escaping import header_name
from svweave.formats.streams import read_lines


class Regions(NamedTuple):
    """Sorted and disjoint."""

    start: Array
    end: Array

    @classmethod
    def merged(cls, spans: list[tuple[int, int]]) -> "Regions":
        start, end = np.array(sorted(spans), np.int64).reshape(-1, 2).T
        end = np.maximum.accumulate(end)
        is_first = start > np.append(np.iinfo(np.int64).min, end)[:-1]
        return cls(start[is_first], end[np.roll(is_first, -1)])

    def within(self, other: "Regions") -> "Regions":
        edges = np.unique(np.concatenate([*self, *other]))
        is_shared = (self.covered_share(edges[:-1], edges[1:]) == 1) & (other.covered_share(edges[:-1], edges[1:]) == 1)
        return Regions(edges[:-1][is_shared], edges[1:][is_shared])

    def bases_before(self, positions: Array) -> Array:
        number = np.searchsorted(self.start, positions, "right")
        beyond = np.maximum(np.append(0, self.end)[number] - positions, 0)
        return offsets_of(self.end - self.start)[number] - beyond

    def covered_share(self, start: Array, end: Array) -> Array:
        """An empty interval, such as an insertion, stands for the base after it."""
        end = np.maximum(end, start + 1)
        return (self.bases_before(end) - self.bases_before(start)) / (end - start)


def read_features(path: Path, contigs: dict[str, tuple[int, int]]) -> dict[str, Regions]:
    """By type: a GFF's third column, or a BED's fourth. `contigs` gives each contig's global bounds."""
    spans: dict[str, list[tuple[int, int]]] = {}
    unknown: dict[str, None] = {}
    for number, line in read_lines(path):
        if line.startswith("##FASTA"):
            break
        if line.startswith(("#", "track ", "browser ")):
            continue
        fields = line.split("\t") if "\t" in line else line.split()
        is_gff = len(fields) >= 8 and not fields[1].isdecimal()
        try:
            start, end = (int(fields[3]) - 1, int(fields[4])) if is_gff else (int(fields[1]), int(fields[2]))
            if not 0 <= start <= end:
                raise ValueError
        except (ValueError, IndexError):
            raise InputError(path, "is neither BED nor GFF: expected a contig, a start and an end", number) from None
        contig = fields[0] if fields[0] in contigs else header_name(fields[0])
        if contig not in contigs:
            unknown[fields[0]] = None
            continue
        first, last = contigs[contig]
        kind = fields[2] if is_gff else fields[3].strip() if len(fields) > 3 else "region"
        spans.setdefault(kind, []).append((min(first + start, last), min(first + end, last)))
    if unknown and not spans:
        raise InputError(
            path,
            (
                f"no contig is in the reference: it has {some_of(list(unknown))}; the reference has "
                f"{some_of(list(contigs))}"
            ),
        )
    return {kind: Regions.merged(found) for kind, found in spans.items()}


def read_regions(path: Path, contigs: dict[str, tuple[int, int]]) -> Regions:
    features = read_features(path, contigs).values()
    return Regions.merged(
        [span for regions in features for span in zip(regions.start.tolist(), regions.end.tolist(), strict=True)]
    )
