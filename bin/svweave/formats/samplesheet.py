"""The samplesheet, as a spreadsheet or a text editor saved it. Every problem is reported at once."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from svweave.errors import InputError
from svweave.formats.locations import is_url, locate
from svweave.formats.ploidy_file import MAX_PLOIDY, sex_name
from svweave.formats.streams import Source, has_control_character

FILE_COLUMNS = ("assembly", "fastq_1", "fastq_2", "bam", "truth")
SETTINGS = ("ploidy", "pool_size", "sex", "father", "mother", "group", "sets")
COLUMNS = ("sample", *FILE_COLUMNS, *SETTINGS)
# As pedigree files say that a parent is not known
_NO_PARENT = ("0", ".", "-", "na", "n/a", "none", "unknown")
DEFAULT_SET = "all"
NO_SET = "none"
DEFAULT_PLOIDY, POOL = 2, "pool"
_DELIMITERS = ",\t;|"
# Spreadsheets and web pages leave these around values.
_PADDING = " \t\r\n\u00a0\u200b\ufeff\u3000"


class Relations(NamedTuple):
    """Empty where unknown."""

    father: str = ""
    mother: str = ""
    sex: str = ""


def relations_of(name: str, row: Mapping[str, str], names: Collection[str]) -> Relations:
    """Nobody is their own parent."""
    parents = (row.get(column, "") for column in ("father", "mother"))
    known = ("" if each == name or (each.lower() in _NO_PARENT and each not in names) else each for each in parents)
    return Relations(next(known), next(known), sex_name(row.get("sex", "")))


@dataclass
class Sample:
    """Files are absolute paths or URLs. A lane is two FASTQ files, one, or a BAM or CRAM."""

    name: str
    assemblies: list[str] = field(default_factory=list)
    lanes: list[list[str]] = field(default_factory=list)
    bams: list[str] = field(default_factory=list)  # those of the lanes' files that are BAM or CRAM
    settings: dict[str, str] = field(default_factory=dict)

    @property
    def ploidy(self) -> int:
        return DEFAULT_PLOIDY if self.is_pool else int(self.settings.get("ploidy", DEFAULT_PLOIDY))

    @property
    def is_pool(self) -> bool:
        return self.settings.get("ploidy") == POOL

    @property
    def sets(self) -> list[str]:
        names = [name for name in self.settings.get("sets", DEFAULT_SET).split(";") if name.lower() != NO_SET]
        return names if self.assemblies else []


def _decode(path: Path) -> str:
    with Source(path) as source:
        data = source.read()
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding).rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        cause = "is not UTF-8 or UTF-16, and its code page cannot be known; save it as CSV UTF-8"
        raise InputError(path, cause, data[: error.start].count(b"\n") + 1) from error


def _column_name(cell: str) -> str:
    return re.sub(r"[\s_-]*([12]|size)$", r"_\1", cell.strip(_PADDING).lower())


def _rows(path: Path, wanted: tuple[str, ...]) -> Iterator[tuple[int, list[str]]]:
    """The header and all rows below it that are not empty."""
    lines = list(io.StringIO(_decode(path), newline=None))
    for skipped, line in enumerate(lines):
        try:
            headers = {
                mark: [_column_name(cell) for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]
                for mark in _DELIMITERS
            }
            delimiter = max(headers, key=lambda mark: len(set(headers[mark]) & set(COLUMNS)))
            if "sample" in headers[delimiter] and set(headers[delimiter]) & set(wanted):
                reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=True)
                for row in reader:
                    if any(cells := [cell.strip(_PADDING) for cell in row]):
                        yield skipped + reader.line_num, cells
                return
        except csv.Error as error:
            raise InputError(path, f"is not a table: {error}", skipped + 1) from error
    raise InputError(path, f"has no header row with `sample` and {' or '.join(wanted)}")


class _Reader:
    def __init__(self, folder: str, checked: Collection[str]) -> None:
        self._folder, self._checked = folder, checked
        self.samples: dict[str, Sample] = {}
        self.problems: list[str] = []
        self._line = 0
        self._first_uses: dict[str, tuple[int, bool]] = {}  # by file: its line, and whether as a BAM

    def complain(self, cause: str) -> None:
        self.problems.append(f"line {self._line}: {cause}")

    def _file(self, column: str, text: str) -> str:
        place = locate(text, self._folder)
        if column in self._checked and not is_url(place):
            path = Path(place)
            try:
                if not path.exists() or path.is_dir():
                    self.complain(f"{column} {path} {'is a folder' if path.is_dir() else 'does not exist'}")
            except OSError as error:
                self.complain(f"{column} {path}: {error.strerror}")
        return place

    def _add_settings(self, sample: Sample, row: dict[str, str]) -> None:
        if "sets" in row:
            row["sets"] = (
                ";".join(sorted({name.strip() for name in re.split("[;,]", row["sets"])} - {""})) or DEFAULT_SET
            )
        if "ploidy" in row and re.fullmatch(rf"0*[1-{MAX_PLOIDY}]([.,]0*)?", row["ploidy"]):
            row["ploidy"] = row["ploidy"].lstrip("0")[0]
        elif row.get("ploidy", "").lower() == POOL:
            row["ploidy"] = POOL
        elif "ploidy" in row:
            self.complain(f"ploidy is {row.pop('ploidy')!r}; svweave genotypes ploidy 1 to {MAX_PLOIDY}, or {POOL}")
        if "pool_size" in row:
            size = re.fullmatch(r"0*([1-9]\d{0,8})([.,]0{0,2})?", text := row.pop("pool_size"), re.ASCII)
            if not size:
                self.complain(f"pool_size is {text!r}; give the pool's copies of the genome, as a whole number")
            elif row.setdefault("ploidy", POOL) != POOL:
                self.complain(f"pool_size is given, but ploidy is {row['ploidy']} and not {POOL}")
            else:
                row["pool_size"] = size[1]
        if "sex" in row:
            row["sex"] = sex_name(row["sex"])
        for column in (*SETTINGS, "truth"):
            if column in row and sample.settings.setdefault(column, row[column]) != row[column]:
                self.complain(f"{sample.name} has {column} {row[column]} here and {sample.settings[column]} above")

    def add(self, line: int, header: list[str], cells: list[str]) -> None:
        self._line = line
        if any(cells[len(header) :]):
            self.complain(
                f"has {len(cells)} cells and the header {len(header)}; quote a value that holds the separator"
            )
            return
        row = {column: cell for column, cell in zip(header, cells, strict=False) if cell and column in COLUMNS}
        if any(map(has_control_character, row.values())):
            self.complain("a value has a line break, a tab or another control character")
            return
        if "sample" not in row:
            self.complain("the sample name is empty")
            return
        row.update({column: self._file(column, row[column]) for column in FILE_COLUMNS if column in row})
        sample = self.samples.setdefault(row["sample"], Sample(row["sample"]))
        self._add_settings(sample, row)
        if "assembly" in row and row["assembly"] not in sample.assemblies:
            sample.assemblies.append(row["assembly"])
        lane = [row[column] for column in ("fastq_1", "fastq_2", "bam") if column in row]
        if "fastq_2" in row and "fastq_1" not in row:
            self.complain("fastq_2 is given without fastq_1")
        elif "bam" in row and len(lane) > 1:
            self.complain("give FASTQ or a BAM in one row, not both")
        elif not lane and "assembly" not in row:
            self.complain(f"{sample.name} has neither an assembly nor reads")
        for file in lane:
            # One BAM can hold several samples. The plan sees to it that this one does.
            first_line, was_bam = self._first_uses.get(file, (0, False))
            if first_line and not (was_bam and "bam" in row and file not in sample.bams):
                self.complain(f"{file} is already given on line {first_line}")
            self._first_uses.setdefault(file, (line, "bam" in row))
        sample.lanes += [lane] if lane else []
        sample.bams += [row["bam"]] if "bam" in row else []


def read_samplesheet(path: Path, folder: str | None = None, checked: Collection[str] = FILE_COLUMNS) -> list[Sample]:
    """Paths in it are relative to `folder`, by default the sheet's own. The `checked` columns' files must exist."""
    (header_line, cells), *rows = _rows(path, FILE_COLUMNS[:4])
    header = [_column_name(cell) for cell in cells]
    reader = _Reader(folder or str(path.parent), checked)
    reader.problems += [
        f"line {header_line}: the column {name} comes twice" for name in COLUMNS if header.count(name) > 1
    ]
    for line, cells in rows:
        if [_column_name(cell) for cell in cells] != header and not (cells[0].startswith("#") and not any(cells[1:])):
            reader.add(line, header, cells)
    if reader.problems:
        raise InputError(
            path,
            reader.problems[0]
            if len(reader.problems) == 1
            else "\n  ".join([f"{len(reader.problems)} problems:", *reader.problems]),
        )
    if not reader.samples:
        raise InputError(path, "has no row below its header")
    return list(reader.samples.values())


def _settings(path: Path, columns: tuple[str, ...]) -> dict[str, dict[str, str]]:
    """By sample, from a table that has any of these columns."""
    (_, cells), *rows = _rows(path, columns)
    found: dict[str, dict[str, str]] = {}
    for row in (dict(zip(map(_column_name, cells), row, strict=False)) for _, row in rows):
        if row.get("sample"):
            found.setdefault(row["sample"], {}).update({name: row[name] for name in columns if row.get(name)})
    return found


def read_groups(path: Path) -> dict[str, str]:
    return {name: own["group"] for name, own in _settings(path, ("group",)).items() if own}


def read_relations(path: Path) -> dict[str, Relations]:
    rows = _settings(path, Relations._fields)
    return {name: relations_of(name, own, rows) for name, own in rows.items()}
