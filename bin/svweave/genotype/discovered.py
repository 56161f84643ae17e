"""Alleles that a catalog lacks, as records."""

import hashlib
from collections.abc import Sequence

import numpy as np

from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome
from svweave.formats.streams import to_bytes
from svweave.formats.vcf.info import ENDS, parse_info, split_ends, whole_number
from svweave.formats.vcf.writer import MAX_PHRED, declare, escape, format_info, spell_record
from svweave.genotype.records import SEQUENCE_LINE
from svweave.graph.sites import LONG_SPAN, Proposal
from svweave.graph.variant_tables import with_info
from svweave.graph.variants import Variants, make_variants

HEADER = [
    declare("INFO", "DISCOVERED", "0", "Flag", "The allele was found in reads; the graph as it was built lacks it"),
    declare("INFO", "INFERRED", "0", "Flag", "Reads show only the insertion's ends; its inside is a like element's"),
    declare("INFO", ENDS[0], "1", "String", "The start of an insertion whose inside is unknown"),
    declare("INFO", ENDS[1], "1", "String", "The end of an insertion whose inside is unknown"),
    declare("INFO", "CILEN", "2", "Integer", "The length is a guess: SVLEN may be off by so much"),
    declare("INFO", "FOUND_GQ", "1", "Integer", "Sum of GQ where the allele was discovered; no carrier's GQ is higher"),
    SEQUENCE_LINE,
    '##ALT=<ID=INS,Description="Insertion">',
]


def found_quality(info: str) -> int | None:
    """The same reads that made an allele do not make it surer by being mapped to it."""
    return whole_number(parse_info(info).get("FOUND_GQ", "")) if "FOUND_GQ=" in info else None


def _listing(reference: Genome, proposal: Proposal) -> tuple[bytes, str]:
    """POS, ID, REF and ALT; and INFO. The ID follows from the allele alone."""
    contig, edit = proposal.contig, proposal.edit
    info, ends = {"DISCOVERED": ""} | ({"INFERRED": ""} if proposal.is_inferred else {}), split_ends(edit.sequence)
    if proposal.shortest:
        info["CILEN"] = f"{proposal.shortest - edit.size},0"
    if proposal.quality is not None and proposal.quality < MAX_PHRED:
        info["FOUND_GQ"] = str(proposal.quality)
    is_long = max(edit.end - edit.start, abs(edit.size)) > LONG_SPAN and edit.kind in (Kind.DEL, Kind.INV, Kind.DUP)
    is_unspelled = bool(ends) and edit.kind == Kind.INS
    if is_long or is_unspelled:
        position, ref, _ = spell_record(reference, contig, [Edit(edit.start, edit.start, b"N", Kind.INS)])
        alt = f"<{edit.kind.name}>"
        info |= dict(zip(ENDS, ends, strict=True)) if is_unspelled else {"END": str(position + abs(edit.size))}
    else:
        position, ref, alt = spell_record(reference, contig, [edit])
    digest = hashlib.sha256(b"%d %b" % (edit.end - edit.start, edit.sequence)).hexdigest()[:6]
    name = f"{escape(reference.names[contig])}_{position}_{edit.kind.name}_{digest}"
    return to_bytes(f"{position}\t{name}\t{ref}\t{alt}"), format_info(info)


def as_records(reference: Genome, proposals: Sequence[Proposal], haplotypes: int = 0) -> Variants:
    """In the given order. A panel of so many haplotypes has none of them."""
    listings = [_listing(reference, each) for each in proposals]
    contigs, edits = [each.contig for each in proposals], [[each.edit] for each in proposals]
    table = make_variants(contigs, edits, [text for text, _ in listings], np.zeros((len(edits), haplotypes), np.int16))
    return with_info(table, (info for _, info in listings))
