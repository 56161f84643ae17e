"""Read VCF and BCF as records that keep their text and line number.

Text is split here, not by htslib, which repairs or drops odd records without saying where they were.
"""

import re
import tempfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from svweave.errors import InputError
from svweave.formats.streams import Source
from svweave.formats.vcf.header import header_fields
from svweave.formats.vcf.info import parse_info

MISSING = -1
_MAX_POSITION = 1 << 40


class VcfRecord(NamedTuple):
    line: int
    contig: str
    position: int
    id: str
    ref: str
    alt: str
    quality: str
    filter: str
    info: str
    format: str
    samples: list[str]

    @property
    def alts(self) -> list[str]:
        return self.alt.split(",")

    @property
    def passes(self) -> bool:
        return self.filter in ("PASS", ".", "")

    def info_fields(self) -> dict[str, str]:
        return parse_info(self.info)

    def sample_values(self, key: str) -> list[str]:
        """One FORMAT field for every sample; '.' where it is absent."""
        keys = self.format.split(":")
        if keys == [key]:
            return self.samples
        if key not in keys:
            return ["."] * len(self.samples)
        at = keys.index(key)
        return [(sample.split(":", at + 1)[at : at + 1] or ["."])[0] for sample in self.samples]


class Genotype(NamedTuple):
    alleles: tuple[int, ...]
    is_phased: bool


@lru_cache(maxsize=1 << 14)
def parse_genotype(text: str) -> Genotype:
    parts = re.split(r"[/|]", text.lstrip("/|"))
    alleles = tuple(MISSING if part in (".", "") else int(part) for part in parts)
    if any(part.startswith("-") for part in parts):
        raise ValueError(text)
    return Genotype(alleles, "/" not in text)


class VcfReader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.contig_lengths: dict[str, tuple[int, int]] = {}  # name: length, line
        self.contigs: list[str] = []
        self.samples: list[str] = []
        self.header: list[str] = []
        self._source = Source(path)
        self._lines = _text_lines(self._source)
        for number, line in self._lines:
            self.header.append(line)
            if line.startswith("##contig="):
                fields = header_fields(line)
                self.contigs += [fields["ID"]] if "ID" in fields else []
                if "ID" in fields and fields.get("length", "").isdecimal() and int(fields["length"]):
                    self.contig_lengths[fields["ID"]] = int(fields["length"]), number
            elif line.upper().startswith("#CHROM"):
                self.samples = line.rstrip().split("\t")[9:]
                return
            elif line[0] != "#":
                raise InputError(path, "is not a VCF: the #CHROM header line is missing", number)
        raise InputError(path, "is not a VCF: the #CHROM header line is missing")

    def position(self) -> int:
        """Compressed bytes read so far, where that is known."""
        return self._source.position()

    @property
    def is_ours(self) -> bool:
        return any(line.startswith("##source=svweave ") for line in self.header)

    def __iter__(self) -> Iterator[VcfRecord]:
        columns = 9 + len(self.samples) if self.samples else 8
        for number, line in self._lines:
            if line[0] == "#":
                continue
            fields = line.rstrip().split("\t")
            if len(fields) != columns and (self.samples or len(fields) < columns):
                raise InputError(self.path, f"expected {columns} tab-separated columns, found {len(fields)}", number)
            contig, position, name, ref, alt, quality, filters, info = fields[:8]
            if not (position.isascii() and position.isdigit() and len(position) < 20 and int(position) < _MAX_POSITION):
                raise InputError(self.path, f"POS {position!r} is not a position", number)
            if not (contig and ref and alt):
                raise InputError(self.path, "CHROM, REF or ALT is empty", number)
            keys, samples = (fields[8], fields[9:]) if self.samples else ("", [])
            yield VcfRecord(number, contig, int(position), name or ".", ref, alt, quality, filters, info, keys, samples)

    def genotypes(self, record: VcfRecord, texts: list[str] | None = None) -> list[Genotype]:
        """Every sample's genotype, or only those of the given GT `texts`."""
        genotypes, last_allele = [], record.alt.count(",") + 1
        for text in record.sample_values("GT") if texts is None else texts:
            try:
                genotype = parse_genotype(text)
            except ValueError:
                raise InputError(self.path, f"GT {text!r} is not a genotype", record.line) from None
            if max(genotype.alleles) > last_allele:
                raise InputError(self.path, f"GT {text} names an allele that the record lacks", record.line)
            genotypes.append(genotype)
        return genotypes

    def sample_number(self, name: str | None) -> int:
        """The named sample's column, or the only one's."""
        if name in self.samples:
            return self.samples.index(name)
        if name is None and len(self.samples) == 1:
            return 0
        if not self.samples:
            raise InputError(self.path, "has no sample column")
        problem = "holds several samples; choose one with --sample" if name is None else f"has no sample {name}"
        raise InputError(self.path, f"{problem} (it has {', '.join(self.samples[:10])})")


def _text_lines(source: Source) -> Iterator[tuple[int, str]]:
    path = source.path
    with source:
        if source.peek(3) != b"BCF":
            yield from source.lines()
            return
        if not path.is_file():
            # htslib needs a file of its own, and the start of this pipe has been read.
            with tempfile.NamedTemporaryFile(prefix="svweave-") as copy:
                source.copy_to(copy)
                yield from _bcf_lines(path, copy.name)
            return
    yield from _bcf_lines(path, str(path.absolute()))


def _bcf_lines(path: Path, file: str) -> Iterator[tuple[int, str]]:
    import cyvcf2

    cyvcf2.cyvcf2.set_htslib_log_level(0)
    try:
        records = cyvcf2.VCF(file)
        header = records.raw_header.splitlines()
        yield from enumerate(header, 1)
        yield from ((number, str(record).rstrip("\n")) for number, record in enumerate(records, len(header) + 1))
    except Exception as error:  # cyvcf2 raises the base class
        raise InputError(path, f"is damaged BCF ({error})") from error
