"""The rows that a graph's alleles are written as: one for each distinct SV, SNP and short indel."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import edlib
import numpy as np
from isal.isal_zlib import crc32

from svweave.cohort.biallelic import sv_info
from svweave.cohort.distinct_svs import distinct_svs
from svweave.formats.alleles import MIN_SV, Edit, Kind, left_aligned
from svweave.formats.vcf.reader import VcfRecord
from svweave.formats.vcf.writer import escape, format_info, spell_record
from svweave.genotype.discovered import found_quality
from svweave.genotype.evidence_folder import part_records
from svweave.genotype.records import Records
from svweave.genotype.site.catalog import Catalog

# An allele that differs from the reference in more of its bases has replaced them, and is not split.
MAX_SPLIT_SHARE, MIN_WHOLE_BASES = 0.3, 20
# An indel stays where it is, rather than move further to the left.
MAX_INDEL_SHIFT = 10_000
_RUNS = re.compile(r"(\d+)([=XID])")


class Row(NamedTuple):
    """Sorts as a VCF does."""

    contig: int
    position: int
    ref: str
    alt: str
    name: str
    info: str = ""  # only an SV has any
    doubt: float = 0.0  # that a discovered SV is as its reads had it


def _differences(start: int, old: bytes, new: bytes) -> Iterator[Edit]:
    """Its SNPs and indels, by an alignment with the fewest edits."""
    if len(old) == len(new) and (
        len(old) < MIN_WHOLE_BASES or edlib.align(new, old)["editDistance"] >= sum(map(int.__ne__, old, new))
    ):
        runs = [("1", "=" if one == other else "X") for one, other in zip(old, new, strict=True)]
    else:
        runs = _RUNS.findall(edlib.align(new, old, task="path")["cigar"])
    longest, done, taken = max(len(old), len(new)), 0, 0
    if longest >= MIN_WHOLE_BASES and sum(int(count) for count, kind in runs if kind == "X") > MAX_SPLIT_SHARE * min(
        len(old), len(new)
    ):
        yield Edit(start, start + len(old), new, Kind.SMALL)
        return
    for text, kind in runs:
        deleted, inserted = int(text) * (kind != "I"), int(text) * (kind != "D")
        for base in range(deleted * (kind == "X")):
            yield Edit(start + done + base, start + done + base + 1, new[taken + base : taken + base + 1], Kind.SMALL)
        if kind in "ID":
            yield Edit(start + done, start + done + deleted, new[taken : taken + inserted], Kind.SMALL)
        done, taken = done + deleted, taken + inserted


class RowFinder:
    """For one part of the genome. An SV's row and its name are those of the biallelic cohort."""

    def __init__(self, catalog: Catalog, contigs: range) -> None:
        self._catalog, self._svs = catalog, dict[tuple[int, int], list[Row]]()
        variants, span, describer = catalog.variants, part_records(catalog, contigs), Records(catalog, {})
        is_sv = variants.is_structural()
        is_sv[variants.unspelled_insertions()] = True
        numbers = (span.start + np.flatnonzero(is_sv[span.start : span.stop])).tolist()
        described = ((number, describer.describe(number, (0,), {}, "")) for number in numbers)
        records = sorted(
            (VcfRecord(number, *own[:5], ".", ".", own.info, "", []) for number, own in described),
            key=lambda record: (variants.contig[record.line], record.position),
        )
        for sv in distinct_svs(((record, None) for record in records), catalog.reference):
            (position, ref, alt, _), first = sv.spelling, next(iter(sv.holders))
            found = [found_quality(format_info(variants.given_info(record))) for record in sv.holders]
            doubt = min(0.0 if quality is None else 10 ** (-quality / 10) for quality in found)
            row = Row(variants.contig.item(first), position, ref, alt, sv.name, format_info(sv_info(sv)), doubt)
            for record, (_, _, alleles) in sv.holders.items():
                for allele in alleles:
                    self._svs.setdefault((record, allele), []).append(row)

    def _small_row(self, contig: int, edit: Edit) -> Row:
        reference = self._catalog.reference
        if (not edit.sequence or edit.start == edit.end) and (
            moved := left_aligned(reference, contig, edit)
        ).start >= edit.start - MAX_INDEL_SHIFT:
            edit = moved
        position, ref, alt = spell_record(reference, contig, [edit])
        spelling = (
            f"{ref}_{alt}" if len(ref) + len(alt) < MIN_SV else f"{len(ref)}_{len(alt)}_{crc32(alt.encode()):08x}"
        )
        return Row(contig, position, ref, alt, f"{escape(reference.names[contig])}_{position}_{spelling}")

    def _rows_of(self, record: int, allele: int) -> list[Row]:
        """For an ALT, as GT numbers it. One that holds an SV is written as that alone."""
        if (record, allele) in self._svs:
            return self._svs[record, allele]
        variants = self._catalog.variants
        edit, contig = variants.edit(variants.alt_start.item(record) + allele - 1), variants.contig.item(record)
        if not Kind.SMALL <= edit.kind <= Kind.COMPLEX:
            return []
        edits = [edit]
        if min(edit.end - edit.start, len(edit.sequence)) > 0 and max(edit.end - edit.start, len(edit.sequence)) > 1:
            edits = list(_differences(edit.start, self._catalog.reference.spell(edit.start, edit.end), edit.sequence))
        return [row for row in (self._small_row(contig, each) for each in edits) if row.ref != row.alt]

    def rows_by_allele(self, record: int) -> list[list[Row]]:
        """By ALT."""
        return [self._rows_of(record, allele + 1) for allele in range(len(self._catalog.variants.alts(record)))]
