"""Tab-separated tables and JSON summaries."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from svweave.errors import InputError
from svweave.formats.streams import Source
from svweave.outputs import new_file

Table = Sequence[Mapping[str, Any]]


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; a leading apostrophe is its own mark for text."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value


def write_rows(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with new_file(path) as draft, draft.open("w", newline="", encoding="utf-8", errors="surrogateescape") as out:
        csv.writer(out, "excel-tab", lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)


def write_table(path: Path, table: Table) -> None:
    columns = list(dict.fromkeys(column for row in table for column in row))
    write_rows(path, [columns, *([row.get(column) for column in columns] for row in table)])


def write_json(path: Path, content: Any) -> None:
    with new_file(path) as draft:
        draft.write_text(json.dumps(content, indent=1) + "\n")


def read_json(path: Path) -> Any:
    with Source(path) as source:
        try:
            return json.loads(source.read())
        except ValueError as error:
            raise InputError(path, f"is not JSON ({error})") from error
