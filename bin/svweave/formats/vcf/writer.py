"""Write VCF: bgzipped with an index, or plain."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from svweave.arrays import Array
from svweave.errors import SvweaveError, UsageError, some_of
from svweave.formats.alleles import Edit
from svweave.formats.escaping import header_name, percent_encode, without_spaces
from svweave.formats.fasta import Genome
from svweave.formats.streams import has_control_character, to_bytes
from svweave.formats.vcf.info import whole_number
from svweave.formats.vcf.provenance import origin_lines
from svweave.outputs import new_file, scratch_beside

log = logging.getLogger(__name__)
MAX_PHRED = 99
# The docs advise keeping calls from this GQ on.
CONFIDENT_GQ = 20
COLUMNS = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO")
# Tabix cannot index positions past this; CSI can.
_TABIX_LIMIT = 1 << 29
# CSI reaches this far, or to the end of the longest contig in the header.
_CSI_LIMIT = 1 << 32
_EXTENT_FIELD = re.compile(r"(?:^|;)(END|SVLEN)=([^;]*)")
_AMBIGUOUS = dict.fromkeys(b"RYSWKMBDHVryswkmbdhv", ord("N"))
_RESERVED = re.compile(r"[%:;=,\s]")


def escape(text: str) -> str:
    """Percent-encode what has a meaning inside an INFO value or a header line."""
    return percent_encode(_RESERVED, text)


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


def phreds(errors: Array) -> Array:
    return np.asarray(np.clip(-10 * np.log10(np.maximum(errors, 1e-30)), 0, MAX_PHRED))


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


def plain_allele(text: str) -> str:
    """A catalog's REF or ALT as VCF allows it: with N for an ambiguity code."""
    return text.translate(_AMBIGUOUS) if text.isalpha() else without_spaces(text)


def check_sample_name(name: str) -> None:
    if not name.strip() or has_control_character(name):
        raise UsageError(f"{name!r} cannot be a sample name: it is empty or has a tab or another control character")


def check_vcf_name(path: Path) -> None:
    if not path.name.endswith((".vcf", ".vcf.gz")):
        raise UsageError(f"{path}: the output's name must end in .vcf.gz or .vcf")


def _written_names(path: Path, contigs: Iterable[str]) -> dict[str, str]:
    names = {name: header_name(name) for name in contigs}
    if changed := [f"{name} as {written}" for name, written in names.items() if name != written]:
        if len(set(names.values())) < len(names):
            raise SvweaveError(f"{path}: two contigs would have one name, since VCF needs {some_of(changed)}")
        log.warning("VCF cannot hold some contig names; writing %s", some_of(changed))
    return names


def _reach(row: Sequence[object]) -> int:
    """No index places the record's end further on."""
    position = int(str(row[1]))
    ends = [position + len(str(row[3]))]
    for key, values in _EXTENT_FIELD.findall(str(row[7])):
        ends += [position * (key == "SVLEN") + abs(whole_number(value) or 0) for value in values.split(",")]
    return max(ends)


def _write_text(path: Path, lines: list[str], names: Mapping[str, str], rows: Iterable[Sequence[object]]) -> int:
    """Returns how far the records reach."""
    reach = 0
    with path.open("wb") as out:
        out.write(to_bytes("\n".join(lines) + "\n"))
        for row in rows:
            reach = max(reach, _reach(row))
            last = row[-1]
            columns = row[1:-1] if isinstance(last, Iterator) else row[1:]
            out.write(to_bytes("\t".join([names.get(str(row[0]), str(row[0])), *map(str, columns)])))
            if isinstance(last, Iterator):
                out.writelines(to_bytes(f"\t{piece}") for piece in last)
            out.write(b"\n")
    return reach


def index_suffix(path: Path, reach: int, longest_contig: int) -> str:
    """Empty if no index can hold records that reach so far."""
    reach = max(reach, longest_contig)
    if reach > max(_CSI_LIMIT, longest_contig + 1):
        log.warning("%s gets no index, since a record reaches to position %d", path, reach)
        return ""
    return ".tbi" if reach < _TABIX_LIMIT else ".csi"


@contextmanager
def replacing_vcf(path: Path, index: str) -> Iterator[Path]:
    """Yields where to write a bgzipped VCF, which is then indexed and put in place."""
    import pysam

    pysam.set_verbosity(0)
    with new_file(path, index) as draft:
        yield draft
        if index and draft != path:  # a pipe has none
            pysam.tabix_index(str(draft), preset="vcf", csi=index == ".csi")
    for stale in {".tbi", ".csi"} - {index}:
        Path(f"{path}{stale}").unlink(missing_ok=True)


def write_vcf(
    path: Path,
    contigs: Mapping[str, int | None],
    header: Sequence[str],
    samples: Sequence[str],
    rows: Iterable[Sequence[object]],
) -> None:
    """`rows` hold the columns of each record, sorted by contig and position. The last may be an iterator of more."""
    import pysam

    check_vcf_name(path)
    names = _written_names(path, contigs)
    lines = ["##fileformat=VCFv4.2", *origin_lines()]
    lines += [f"##contig=<ID={names[name]}{f',length={length}' if length else ''}>" for name, length in contigs.items()]
    lines += [*header, "\t".join([*COLUMNS, *(["FORMAT", *samples] if samples else [])])]
    if path.suffix != ".gz":
        with new_file(path) as draft:
            _write_text(draft, lines, names, rows)
        return
    with scratch_beside(path) as scratch:
        longest = max(filter(None, contigs.values()), default=0)
        reach = _write_text(scratch / "plain", lines, names, rows)
        with replacing_vcf(path, index_suffix(path, reach, longest)) as draft:
            pysam.tabix_compress(str(scratch / "plain"), str(draft), force=True)
