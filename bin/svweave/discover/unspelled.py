"""Insertions that a catalog lists without their sequence. What the sample's reads propose there stands in for each."""

from collections.abc import Sequence
from typing import NamedTuple

from svweave.formats.alleles import Edit, Kind
from svweave.formats.vcf.info import given_size, join_ends, split_ends
from svweave.genotype.site.catalog import Catalog
from svweave.graph.footprints import MAX_IMPRECISION, stated_imprecision
from svweave.graph.sites import NEW, Proposal

# Callers put an insertion at either end of its target's duplication, or of a repeat.
USUAL_REACH = 100
# An assembled insertion is another than the listed one if its length is off by this factor.
MAX_LENGTH_RATIO = 2


class Unspelled(NamedTuple):
    record: int
    contig: int
    position: int
    reach: int
    size: int  # 0 where it is not given

    def may_be(self, proposal: Proposal) -> bool:
        edit, sizes = proposal.edit, sorted((self.size, proposal.edit.size))
        is_guess = proposal.is_inferred or not self.size or bool(split_ends(edit.sequence))
        is_near = edit.kind in (Kind.INS, Kind.DUP) and abs(edit.start - self.position) <= self.reach
        return is_near and (is_guess or sizes[1] <= MAX_LENGTH_RATIO * sizes[0])


def unspelled_insertions(catalog: Catalog) -> list[Unspelled]:
    """By position."""
    variants, found = catalog.variants, []
    for record in variants.unspelled_insertions().tolist():
        contig = int(variants.contig[record])
        first, last = catalog.reference.bounds(contig)
        reach = min(MAX_IMPRECISION, USUAL_REACH + stated_imprecision(variants, record))
        if first < (position := first + int(variants.given_columns(record)[0])) < last:
            found.append(Unspelled(record, contig, position, reach, given_size(variants.given_info(record), 0)))
    return sorted(found, key=lambda each: each.position)


def with_stand_ins(
    listed: Sequence[Unspelled], proposals: Sequence[Proposal], keeps_others: bool
) -> tuple[list[Proposal], dict[int, list[int]]]:
    """The proposals to weigh, and for those that stand in, their records.

    A record with no proposal gets one of unknown bases, which the reads across the reference can then rule out.
    """
    by_bin, records = dict[int, list[Proposal]](), dict[Proposal, list[int]]()
    for proposal in proposals:
        by_bin.setdefault(proposal.edit.start // MAX_IMPRECISION, []).append(proposal)
    for each in listed:
        near = (own for step in (-1, 0, 1) for own in by_bin.get(each.position // MAX_IMPRECISION + step, []))
        unknown = Proposal(each.contig, Edit(each.position, each.position, join_ends(b"", b""), Kind.INS))
        for proposal in list(filter(each.may_be, near)) or [unknown]:
            records.setdefault(proposal, []).append(each.record)
    kept = list(dict.fromkeys([*(proposals if keeps_others else ()), *records]))
    return kept, {number: records[each] for number, each in enumerate(kept, NEW) if each in records}
