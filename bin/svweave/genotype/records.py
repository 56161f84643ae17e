"""A graph's records as VCF columns, spelled so that users can join them to their input."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from svweave.formats.alleles import REASONS, SV_KINDS, Edit, Kind, symbol_type
from svweave.formats.escaping import header_name, info_value, without_spaces
from svweave.formats.vcf.header import declarations
from svweave.formats.vcf.info import given_sequence, has_only_ends, whole_number
from svweave.formats.vcf.syri import is_syri
from svweave.formats.vcf.writer import SV_HEADER, declare, escape, format_info, joined, plain_allele, spell_record
from svweave.genotype.site.catalog import Catalog
from svweave.graph.sites import LONG_SPAN
from svweave.graph.variants import NO_PARENT, is_usable

HEADER = [
    *SV_HEADER,
    declare("INFO", "PARENT", "1", "String", "ID of the record that this one is nested in"),
    declare("INFO", "REASON", "1", "String", "Why the record, or one of its alleles, was not genotyped"),
    declare("INFO", "REFINED_FROM", "2", "Integer", "POS and END before the reads moved the breakpoints"),
]
SEQUENCE_LINE = declare("INFO", "SEQ", "A", "String", "What a symbolic insertion inserts")
# These describe the catalog's breakpoints, and are wrong once the reads have moved them.
_OF_GIVEN_BREAKPOINTS = ("IMPRECISE", "CIPOS", "CIEND", "CIPOS95", "CIEND95")
# Tools take these for counts of the file's own genotypes.
_OF_GENOTYPES = ("AC", "AN", "NS")
_MAX_INTEGER = (1 << 31) - 1
_OF_SVS = {"SVTYPE", "SVLEN", "END"}
_SMALL = int(Kind.SMALL)
Identity = tuple[str, str, str]


class Described(NamedTuple):
    contig: str
    position: int
    id: str
    ref: str
    alt: str
    info: str


def _integers(text: str, count: int) -> list[object]:
    """A catalog's values as our header declares them: so many, and missing where they are no VCF integer."""
    texts = text.split(",")
    values = map(whole_number, texts if len(texts) == count else [text] * count)
    return ["." if value is None or abs(value) > _MAX_INTEGER else value for value in values]


def _extent(edits: list[Edit], given: dict[str, str], end: int) -> dict[str, object]:
    """SVTYPE, SVLEN and END. The catalog's stand in where we have none."""
    sizes = _integers(given.get("SVLEN", ""), len(edits))
    if large := [edit for edit in edits if Kind.INS <= edit.kind <= Kind.COMPLEX]:
        longest = max(large, key=lambda edit: (edit.kind in SV_KINDS, abs(edit.size)))
        sizes = [edit.size if is_usable(edit.kind) else size for edit, size in zip(edits, sizes, strict=True)]
        return {"SVTYPE": longest.kind.name, **({} if has_only_ends(given) else {"SVLEN": joined(sizes)}), "END": end}
    fields = {
        # Readers of our calls know an SV by its having a type.
        "SVTYPE": "." if any(edit.kind == Kind.SMALL for edit in edits) else given.get("SVTYPE") or ".",
        "SVLEN": joined(sizes) if set(sizes) != {"."} else ".",
        "END": _integers(given.get("END", ""), 1)[0],
    }
    return {key: value for key, value in fields.items() if value != "."}


def _sequences(edits: list[Edit], alt: str, given: dict[str, str]) -> dict[str, str]:
    """SEQ, where the catalog's fields do not spell what a symbolic insertion inserts."""
    inserted = {
        number: edit.sequence
        for number, (edit, text) in enumerate(zip(edits, alt.split(","), strict=True))
        if text.startswith("<")
        and edit.sequence
        and symbol_type(text, given) not in ("DUP", "INV")
        and not is_syri(text, given)
    }
    if all(given_sequence(given, number) == sequence for number, sequence in inserted.items()):
        return {}
    return {"SEQ": joined([inserted.get(number, b".").decode() for number in range(len(edits))])}


def _as_catalogs(key: str) -> str:
    return f"CATALOG_{key}" if key in _OF_GENOTYPES else header_name(key)


def _declared_as_catalogs(key: tuple[str, str], line: str) -> str:
    return (
        line.replace(f"ID={key[1]}", f"ID=CATALOG_{key[1]}", 1)
        if key[0] == "INFO" and key[1] in _OF_GENOTYPES
        else line
    )


class Records:
    def __init__(self, catalog: Catalog, refined: dict[int, Edit], header: Sequence[str] = HEADER) -> None:
        """`header` declares our own fields, which replace the catalog's of the same name."""
        self._catalog, self._variants, self._refined = catalog, catalog.variants, refined
        self.contigs = [*catalog.reference.names, *catalog.foreign_contigs]
        ours = declarations(header)
        self._our_names = {name for section, name in ours if section == "INFO"}
        given = declarations([*catalog.header, SEQUENCE_LINE] if len(catalog.variants.text) else [])
        self.header = [*header, *(_declared_as_catalogs(key, line) for key, line in given.items() if key not in ours)]

    def _position(self, contig: int, position: int) -> int:
        """The 1-based position of the base before a global one."""
        reference = self._catalog.reference
        return position - reference.bounds(contig)[0] + reference.origins[contig]

    def _name(self, record: int) -> str:
        """A record that was found in a graph is named for its place, so the name is the same in every sample."""
        contig, edits = int(self._variants.contig[record]), self._variants.edits(record)
        start, end = min(edit.start for edit in edits), max(edit.end for edit in edits)
        return f"{escape(self.contigs[contig])}_{self._position(contig, start)}_{end - start}"

    def _spell(self, contig: int, edits: list[Edit], symbol: str) -> tuple[int, str, str]:
        reference = self._catalog.reference
        if not symbol:
            return spell_record(reference, contig, edits)
        position, ref, _ = spell_record(reference, contig, [Edit(edits[0].start, edits[0].start, b"N", Kind.INS)])
        return position, ref, symbol

    def _columns(self, record: int, edits: list[Edit], is_moved: bool) -> tuple[int, str, str, str, int]:
        """POS, ID, REF, ALT and END."""
        contig, given = int(self._variants.contig[record]), self._variants.given_columns(record)
        if given and not is_moved:
            position, name, ref, alt = int(given[0]), *given[1:]
            ref, alt = plain_allele(ref), ",".join(map(plain_allele, alt.split(",")))
        elif given:
            # A symbolic insertion cannot say that it replaces bases.
            replaces = edits[0].kind == Kind.INS and edits[0].end > edits[0].start
            symbol = given[3] if given[3].startswith("<") and len(edits) == 1 and not replaces else ""
            symbol = "" if is_syri(symbol, self._variants.given_info(record)) else symbol
            name, (position, ref, alt) = given[1], self._spell(contig, edits, symbol)
        else:
            is_long_inversion = len(edits) == 1 and edits[0].kind == Kind.INV and edits[0].size > LONG_SPAN
            name, (position, ref, alt) = (
                self._name(record),
                self._spell(contig, edits, "<INV>" if is_long_inversion else ""),
            )
        ends = [position + len(ref) - 1]
        for edit, text in zip(edits, alt.split(","), strict=True):
            if is_usable(edit.kind):
                is_duplication = edit.kind == Kind.DUP or (symbol_type(text, {}) == "DUP" and edit.size > 0)
                span = len(edit.sequence) if is_duplication and text.startswith("<") else edit.end - edit.start
                ends.append(self._position(contig, edit.start + span))
        return position, without_spaces(name), ref, alt, max(ends)

    def identity(self, record: int) -> Identity:
        """CHROM, POS and ID as they are written, before any refinement."""
        position, name, *_ = self._columns(record, self._variants.edits(record), False)
        return header_name(self.contigs[self._variants.contig[record]]), str(position), name

    def _describe_small(self, record: int) -> Described | None:
        """A short cut for the usual SNP or short indel: None for any other record."""
        variants, contig = self._variants, self._variants.contig.item(record)
        alts = range(variants.alt_start.item(record), variants.alt_start.item(record + 1))
        given = variants.given_info(record)
        columns = variants.given_columns(record)
        if (
            any(variants.kind.item(alt) != _SMALL for alt in alts)
            or not _OF_SVS.isdisjoint(given)
            or "<" in "".join(columns)
        ):
            return None
        info = {} if (parent := variants.parent.item(record)) == NO_PARENT else {"PARENT": self._name(parent)}
        if columns:
            position, name = int(columns[0]), without_spaces(columns[1])
            ref, alt = plain_allele(columns[2]), ",".join(map(plain_allele, columns[3].split(",")))
        else:
            name, (position, ref, alt) = self._name(record), self._spell(contig, variants.edits(record), "")
        return Described(self.contigs[contig], position, name, ref, alt, format_info(info | self._catalogs(given)))

    def _catalogs(self, given: dict[str, str]) -> dict[str, str]:
        return {_as_catalogs(key): info_value(value) for key, value in given.items() if key not in self._our_names}

    def describe(self, record: int, genotype: Sequence[int], own: Mapping[str, object], reason: str) -> Described:
        """`own` are INFO fields of this sample's call; `reason` says why there is none."""
        if not (own or reason) and (small := self._describe_small(record)):
            return small
        variants, alts = self._variants, self._variants.alts(record)
        edits, given = variants.edits(record), variants.given_info(record)
        position, name, ref, alt, end = self._columns(record, edits, False)
        info: dict[str, object] = {}
        if any(alts[allele - 1] in self._refined for allele in genotype if allele > 0) and all(
            is_usable(edit.kind) for edit in edits
        ):
            info["REFINED_FROM"] = f"{position},{end}"
            edits = [self._refined.get(number, edit) for number, edit in zip(alts, edits, strict=True)]
            position, name, ref, alt, end = self._columns(record, edits, True)
            given = {key: value for key, value in given.items() if key not in _OF_GIVEN_BREAKPOINTS}
        info = {**_extent(edits, given, end), **info, **own}
        if variants.parent[record] != NO_PARENT:
            info["PARENT"] = self._name(int(variants.parent[record]))
        is_stood_in = len(edits) == 1 and max(genotype, default=-1) >= 0
        if reason := reason or next(
            (REASONS[edit.kind] for edit in edits if edit.kind in REASONS and not is_stood_in), ""
        ):
            info["REASON"] = reason.replace(",", "").replace(" ", "_")
        info |= self._catalogs(given) | _sequences(edits, alt, given)
        return Described(self.contigs[variants.contig[record]], position, name, ref, alt, format_info(info))
