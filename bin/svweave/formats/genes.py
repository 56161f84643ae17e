"""The genes of a GFF3, a GTF or a BED, as Ensembl, NCBI, SGD and UCSC write them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote

from svweave.formats.bed import Feature, Regions

Span = tuple[int, int]
_GTF_FIELD = re.compile(r'(\w+) +(?:"([^"]*)"|([^;\s]+))')
# The first that a gene has is its name.
_NAME_KEYS = ("gene_name", "gene", "Name", "locus_tag", "gene_id", "ID")
_EXONS = ("exon", "noncoding_exon", "pseudogenic_exon", "CDS", "five_prime_UTR", "three_prime_UTR")
# A BED's name at more places is a kind of feature, such as Alu.
MAX_PLACES = 2


class Gene(NamedTuple):
    name: str
    contig: str
    start: int
    end: int
    # Of all its transcripts; empty where the file does not give them
    exons: Regions
    coding: Regions

    @property
    def counted(self) -> Regions:
        """The bases that make a copy of it."""
        return next((each for each in (self.coding, self.exons) if len(each.start)), Regions.merged([self[2:4]]))


@dataclass
class _Draft:
    name: str
    contig: str
    spans: list[Span] = field(default_factory=list)
    exons: list[Span] = field(default_factory=list)
    coding: list[Span] = field(default_factory=list)

    def add(self, feature: Feature) -> None:
        span = feature.start, feature.end
        self.spans.append(span)
        self.exons += [span] * (feature.kind in _EXONS)
        self.coding += [span] * (feature.kind == "CDS")

    def gene(self) -> Gene:
        start, end = min(self.spans)[0], max(end for _, end in self.spans)
        return Gene(self.name, self.contig, start, end, Regions.merged(self.exons), Regions.merged(self.coding))


def _attributes(feature: Feature) -> dict[str, str]:
    text = "".join(feature.fields).strip()
    if re.match(r"[^\s=;]+=", text):
        return {key.strip(): value for key, _, value in (each.partition("=") for each in text.split(";"))}
    return {key: quoted or bare for key, quoted, bare in _GTF_FIELD.findall(text)}


def _is_gene(kind: str) -> bool:
    return kind.endswith(("gene", "gene_segment"))


def _of_gff(features: Sequence[Feature]) -> Iterator[Gene]:
    """A feature belongs to its furthest ancestor, or in a GTF to its gene_id. That is a gene if it has exons."""
    rows = [(each, _attributes(each)) for each in features]
    by_id = {(each.contig, own["ID"]): own for each, own in rows if "ID" in own}
    drafts, are_genes = dict[tuple[str, str], _Draft](), set[tuple[str, str]]()
    for number, (feature, own) in enumerate(rows):
        for _ in range(8):  # a file may have a cycle
            if not (parent := by_id.get((feature.contig, own.get("Parent", "").partition(",")[0]))):
                break
            own = parent
        identifier = own.get("Parent") or own.get("ID") or own.get("gene_id")
        key = feature.contig, identifier or f"line {number}"
        if key not in drafts:
            name = next(filter(None, map(own.get, _NAME_KEYS)), identifier or f"{feature.contig}:{feature.start + 1}")
            drafts[key] = _Draft(unquote(name).removeprefix("gene:"), feature.contig)
        drafts[key].add(feature)
        if _is_gene(feature.kind) or (identifier and feature.kind in _EXONS):
            are_genes.add(key)
    return (draft.gene() for key, draft in drafts.items() if key in are_genes)


def _blocks(feature: Feature) -> tuple[list[Span], list[Span]]:
    """The exons of a BED12 line, and their coding parts."""
    try:
        first, last = int(feature.fields[6]), int(feature.fields[7])
        sizes, starts = ([int(each) for each in feature.fields[column].strip(", ").split(",")] for column in (10, 11))
        exons = [(feature.start + at, feature.start + at + size) for at, size in zip(starts, sizes, strict=True)]
    except (IndexError, ValueError):
        return [], []
    return exons, [(max(start, first), min(end, last)) for start, end in exons if max(start, first) < min(end, last)]


def _of_bed(features: Sequence[Feature]) -> Iterator[Gene]:
    """Lines of one name that overlap are one gene's transcripts."""
    drafts: list[_Draft] = []
    for feature in sorted((each for each in features if len(each.fields) > 3), key=lambda each: (each.kind, *each[:3])):
        last = drafts[-1] if drafts else None
        if not (
            last
            and (last.name, last.contig) == (feature.kind, feature.contig)
            and feature.start < max(end for _, end in last.spans)
        ):
            drafts.append(_Draft(feature.kind, feature.contig))
        exons, coding = _blocks(feature)
        drafts[-1].spans.append((feature.start, feature.end))
        drafts[-1].exons += exons
        drafts[-1].coding += coding
    places = Counter(each.name for each in drafts)
    return (each.gene() for each in drafts if (places[each.name] <= MAX_PLACES or each.exons) and each.name != ".")


def genes_of(features: Sequence[Feature]) -> list[Gene]:
    """By contig and start."""
    found = [
        *_of_gff([each for each in features if each.is_gff]),
        *_of_bed([each for each in features if not each.is_gff]),
    ]
    return sorted((each for each in found if each.start < each.end), key=lambda each: (*each[1:4], each.name))
