"""The alleles that samples have discovered, each once, and none that the graph already has."""

from collections.abc import Iterator, Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.errors import InputError
from svweave.formats.alleles import REASONS, Edit, Kind, unusable
from svweave.formats.bed import Regions
from svweave.formats.escaping import header_name
from svweave.formats.fasta import Genome
from svweave.formats.vcf.allele_resolver import AlleleResolver
from svweave.formats.vcf.info import has_only_ends, whole_number
from svweave.formats.vcf.reader import VcfReader, VcfRecord
from svweave.formats.vcf.sample_facts import read_sequencing
from svweave.formats.vcf.writer import MAX_PHRED, format_info
from svweave.genotype.site.catalog import Catalog
from svweave.graph.equivalence import Distinct
from svweave.graph.footprints import as_duplication, span_of
from svweave.graph.sites import JOIN_DISTANCE, LONG_SPAN, Proposal, usable_edits

# A deeper sample finds its SVs alone.
MAX_POOLED_DEPTH = 12


class _Seen(NamedTuple):
    """Sorts the best spelling first."""

    has_only_ends: bool
    is_inferred: bool
    minus_quality: int  # of the best GQ
    proposal: Proposal


class _PieceResolver:
    """Calls count positions on whole contigs, of which an imported graph may have only pieces."""

    def __init__(self, vcf: VcfReader, reference: Genome) -> None:
        self._reference = reference
        # No contig's name has a space.
        numbered = reference.renamed([f" {number}" for number in range(len(reference.names))])
        self._pieces: dict[str, list[int]] = {}
        for number, name in enumerate(reference.names):
            self._pieces.setdefault(header_name(name), []).append(number)
        self._resolver = AlleleResolver(vcf, numbered)

    def resolve(self, record: VcfRecord) -> tuple[int, list[Edit]]:
        origins = self._reference.origins
        pieces = [each for each in self._pieces.get(record.contig, []) if origins[each] < record.position]
        if not pieces:
            return -1, [unusable(Kind.UNKNOWN_CONTIG)]
        piece, info = pieces[-1], record.info_fields()
        if (end := whole_number(info.get("END", ""))) is not None:
            info["END"] = str(end - origins[piece])
        moved = record._replace(contig=f" {piece}", position=record.position - origins[piece], info=format_info(info))
        return piece, self._resolver.resolve(moved)


def _pool_quality(record: VcfRecord, is_pool: bool) -> int:
    """A pool has no GQ, but its QUAL says how surely it has the allele."""
    quality = whole_number(record.quality.partition(".")[0]) if is_pool and record.samples else None
    return int(MAX_PHRED) if quality is None else quality


def _discovered(path: Path, reference: Genome) -> Iterator[_Seen]:
    """Those that pass the filters in a sample that carries them."""
    vcf = VcfReader(path)
    if not any(line.startswith("##INFO=<ID=DISCOVERED,") for line in vcf.header):
        raise InputError(path, "declares no INFO DISCOVERED; give the output of genotype --discover")
    resolver = _PieceResolver(vcf, reference)
    for record in (each for each in vcf if "DISCOVERED" in each.info and each.passes):
        info, (contig, edits) = record.info_fields(), resolver.resolve(record)
        calls = list(zip(vcf.genotypes(record), record.sample_values("GQ"), strict=True))
        is_pool = "GT" not in record.format
        for allele, edit in enumerate(edits if "DISCOVERED" in info else [], 1):
            if edit.kind in REASONS:
                raise InputError(path, f"this discovered allele cannot be added: {REASONS[edit.kind]}", record.line)
            qualities = [whole_number(quality) or 0 for genotype, quality in calls if allele in genotype.alleles]
            if Kind.INS <= edit.kind <= Kind.COMPLEX and (qualities or not calls or is_pool):
                shorter = whole_number(info.get("CILEN", "").partition(",")[0]) or 0
                proposal = Proposal(contig, as_duplication(reference, contig, edit), 0, "INFERRED" in info)
                proposal = proposal._replace(
                    shortest=shorter and edit.size + shorter,
                    quality=sum(qualities) if "GQ" in record.format else _pool_quality(record, is_pool),
                )
                yield _Seen(has_only_ends(info), proposal.is_inferred, -max(qualities, default=0), proposal)


def _is_pooled(path: Path) -> bool:
    return (read_sequencing(VcfReader(path)).depth or MAX_POOLED_DEPTH) < MAX_POOLED_DEPTH


def _apart_from(seen: list[_Seen], edits: list[Edit]) -> list[_Seen]:
    taken = Regions.merged([(start - JOIN_DISTANCE, end + JOIN_DISTANCE) for start, end in map(span_of, edits)])
    spans = np.array([span_of(each.proposal.edit) for each in seen], np.int64).reshape(-1, 2)
    return list(compress(seen, taken.covered_share(*spans.T) == 0))


def new_alleles(catalog: Catalog, paths: Sequence[Path], pools: Sequence[Path] = ()) -> tuple[list[Proposal], int]:
    """Sorted by place; and how many the samples had in all.

    Beside a known SV, a shallow sample's few reads often spell that one wrongly. There its pool's reads know better.
    """
    reference, distinct, kept = catalog.reference, Distinct(), dict[Edit, Proposal]()
    shallow = list(filter(_is_pooled, paths)) if pools else []
    deep = [path for path in (*paths, *pools) if path not in shallow]
    sure, doubtful = ([each for path in own for each in _discovered(path, reference)] for own in (deep, shallow))
    records = catalog.sites.records.tolist()
    listed = [edit for record in records for edit in usable_edits(reference, catalog.variants, record)]
    for edit in listed:
        distinct.add(edit)
    known = [edit for edit in (*listed, *(each.proposal.edit for each in sure)) if edit.end - edit.start <= LONG_SPAN]
    for each in sorted(sure + _apart_from(doubtful, known)):
        edit = each.proposal.edit
        if not (distinct.same_event(edit) or (each.has_only_ends and distinct.has_insertion_at(edit.start))):
            distinct.add(edit)
            kept[edit] = each.proposal
        elif (same := distinct.same_event(edit)) in kept:
            kept[same] = kept[same]._replace(quality=(kept[same].quality or 0) + (each.proposal.quality or 0))
    return sorted(kept.values()), len(sure) + len(doubtful)
