"""Write VCF: bgzipped with an index, or plain."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from svweave import __version__
from svweave.errors import UsageError
from svweave.formats.alleles import Edit
from svweave.formats.fasta import Genome
from svweave.formats.streams import has_control_character, to_bytes
from svweave.outputs import new_file

MAX_PHRED = 99
# Tabix cannot index positions past this; CSI can.
_TABIX_LIMIT = 1 << 29
_RESERVED = re.compile(r"[%:;=,\s]")


def escape(text: str) -> str:
    """Percent-encode what has a meaning inside an INFO value or a header line."""
    return _RESERVED.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), text)


def declare(section: str, name: str, number: str, kind: str, description: str) -> str:
    return f'##{section}=<ID={name},Number={number},Type={kind},Description="{description}">'


def declare_filter(name: str, description: str) -> str:
    return f'##FILTER=<ID={name},Description="{description}">'


SV_HEADER = [
    declare("INFO", "SVTYPE", "1", "String", "Type of the longest allele: INS, DEL, INV, DUP or COMPLEX"),
    declare("INFO", "SVLEN", "A", "Integer", "ALT length minus REF length; for an inversion, its length"),
    declare("INFO", "END", "1", "Integer", "Last reference position of the record"),
    declare("FORMAT", "GT", "1", "String", "Genotype"),
]


def phred(error: float) -> float:
    return min(MAX_PHRED, -10 * math.log10(max(error, 1e-30))) + 0.0


def joined(values: Sequence[object]) -> str:
    return ",".join(map(str, values)) or "."


def format_genotype(alleles: Iterable[int], separator: str = "/") -> str:
    return separator.join(str(allele) if allele >= 0 else "." for allele in alleles)


def format_info(fields: Mapping[str, object]) -> str:
    """A flag has the empty string for its value."""
    return ";".join(key if value == "" else f"{key}={value}" for key, value in fields.items()) or "."


def spell_record(reference: Genome, contig: int, edits: Sequence[Edit]) -> tuple[int, str, str]:
    """POS, REF and ALT for edits of one place, padded with a base unless all keep their length."""
    first, last = reference.bounds(contig)
    start, end = min(edit.start for edit in edits), max(edit.end for edit in edits)
    if any(len(edit.sequence) != edit.end - edit.start for edit in edits):
        start, end = (start - 1, end) if start > first else (start, min(end + 1, last))
    alts = [reference.spell(start, edit.start) + edit.sequence + reference.spell(edit.end, end) for edit in edits]
    return start - first + reference.origins[contig] + 1, _plain(reference.spell(start, end)), _plain(b",".join(alts))


def _plain(bases: bytes) -> str:
    return re.sub(rb"[^ACGT,]", b"N", bases).decode()


def check_sample_name(name: str) -> None:
    if not name.strip() or has_control_character(name):
        raise UsageError(f"{name!r} cannot be a sample name: it is empty or has a tab or another control character")


def check_vcf_name(path: Path) -> None:
    if not path.name.endswith((".vcf", ".vcf.gz")):
        raise UsageError(f"{path}: the output's name must end in .vcf.gz or .vcf")


def write_vcf(
    path: Path,
    contigs: Mapping[str, int | None],
    header: Sequence[str],
    samples: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """`rows` hold the columns of each record, sorted by contig and position."""
    import pysam

    check_vcf_name(path)
    columns = [
        "#CHROM",
        "POS",
        "ID",
        "REF",
        "ALT",
        "QUAL",
        "FILTER",
        "INFO",
        *(["FORMAT", *samples] if samples else []),
    ]
    lines = ["##fileformat=VCFv4.2", f"##source=svweave {__version__}"]
    lines += [f"##contig=<ID={name}{f',length={length}' if length else ''}>" for name, length in contigs.items()]
    lines += [*header, "\t".join(columns)]
    is_compressed = path.suffix == ".gz"
    needs_csi = any((length or 0) >= _TABIX_LIMIT for length in contigs.values())
    with new_file(path, (".csi" if needs_csi else ".tbi") if is_compressed else "") as draft:
        plain = draft.with_suffix("") if is_compressed else draft
        with plain.open("wb") as out:
            out.write(to_bytes("\n".join(lines) + "\n"))
            out.writelines(to_bytes("\t".join(map(str, row)) + "\n") for row in rows)
        if is_compressed:
            pysam.set_verbosity(0)
            pysam.tabix_index(str(plain), preset="vcf", csi=needs_csi)
