"""Regions from BED, and features from GFF, as sorted global intervals."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.errors import InputError, some_of
from svweave.formats.contig_names import match_contigs
from svweave.formats.escaping import header_name
from svweave.formats.streams import read_lines

_SEQUENCE_REGION = re.compile(r"##sequence-region\s+(\S+)\s+1\s+(\d{1,18})\s*$", re.ASCII)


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


class Feature(NamedTuple):
    contig: str
    start: int  # from 0
    end: int
    kind: str  # a GFF's third column, or a BED's fourth
    fields: list[str]
    is_gff: bool


class Annotation(NamedTuple):
    features: list[Feature]  # those on the reference, whose contigs have its names
    foreign_contigs: list[str]


def _feature(path: Path, number: int, line: str) -> Feature:
    fields = line.split("\t") if "\t" in line else line.split()
    is_gff = len(fields) >= 8 and not fields[1].isdecimal()
    try:
        start, end = (int(fields[3]) - 1, int(fields[4])) if is_gff else (int(fields[1]), int(fields[2]))
        if not 0 <= start <= end:
            raise ValueError
    except (ValueError, IndexError):
        raise InputError(path, "is neither BED nor GFF: expected a contig, a start and an end", number) from None
    kind = fields[2] if is_gff else fields[3].strip() if len(fields) > 3 else "region"
    return Feature(fields[0], start, end, kind, fields[8:9] if is_gff else fields, is_gff)


def read_annotation(path: Path, lengths: Mapping[str, int]) -> Annotation:
    """BED, GFF or GTF. A contig is known by its name, a usual variant of that, or the length that a GFF gives it."""
    features, theirs = [], dict[str, int]()
    for number, line in read_lines(path):
        if line.startswith(("##FASTA", ">")):
            break
        if stated := _SEQUENCE_REGION.match(line):
            theirs[stated[1]] = int(stated[2])
        elif not line.startswith(("#", "track ", "browser ")):
            features.append(_feature(path, number, line))
    named = dict.fromkeys(each.contig for each in features)
    # A length that is not given is like no other.
    sizes = {header_name(name): theirs.get(name, -number) for number, name in enumerate(named, 1)}
    matched = match_contigs({header_name(name): size for name, size in lengths.items()}, sizes, lambda *_: True)
    ours = {matched[own]: name for name in lengths if (own := header_name(name)) in matched}
    renamed = {name: ours[own] for name in named if (own := header_name(name)) in ours}
    kept = [each._replace(contig=renamed[each.contig]) for each in features if each.contig in renamed]
    return Annotation(kept, [name for name in named if name not in renamed])


def why_unusable(annotation: Annotation, contigs: Iterable[str]) -> str:
    """For one without a feature on the reference."""
    if not annotation.foreign_contigs:
        return "has no features"
    theirs, ours = some_of(annotation.foreign_contigs), some_of(list(contigs))
    return f"no contig is in the reference: it has {theirs}; the reference has {ours}"


def by_kind(features: Iterable[Feature], contigs: Mapping[str, tuple[int, int]]) -> dict[str, Regions]:
    """`contigs` gives each contig's global bounds."""
    spans: dict[str, list[tuple[int, int]]] = {}
    for contig, start, end, kind, *_ in features:
        first, last = contigs[contig]
        spans.setdefault(kind, []).append((min(first + start, last), min(first + end, last)))
    return {kind: Regions.merged(found) for kind, found in spans.items()}


def read_features(path: Path, contigs: dict[str, tuple[int, int]]) -> dict[str, Regions]:
    annotation = read_annotation(path, {name: end - start for name, (start, end) in contigs.items()})
    if annotation.foreign_contigs and not annotation.features:
        raise InputError(path, why_unusable(annotation, contigs))
    return by_kind(annotation.features, contigs)


def read_regions(path: Path, contigs: dict[str, tuple[int, int]]) -> Regions:
    features = read_features(path, contigs).values()
    return Regions.merged(
        [span for regions in features for span in zip(regions.start.tolist(), regions.end.tolist(), strict=True)]
    )
