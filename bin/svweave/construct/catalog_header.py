"""The header lines that a catalog's own INFO fields and symbolic alleles need."""

import re
from collections.abc import Iterable

from svweave.formats.escaping import header_name
from svweave.formats.vcf.header import declarations, header_fields
from svweave.formats.vcf.info import parse_info
from svweave.formats.vcf.writer import declare

_WELL_FORMED = re.compile(r'##\w+=<ID=[^,<>"\s]+(,\w+=("(?:[^"\\]|\\.)*"|[^,<>"]*))*>')
_NUMBER = re.compile(r"\d+|[AGR.]")
_INFO_KEY = re.compile(r"(?:^|;)([^=;]*)")
_FLOAT = r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\.)"
_INTEGER = r"(?:[-+]?\d{1,9}|\.)"
# Each type holds the values of those before it.
_TYPES = {
    "Flag": re.compile(""),
    "Integer": re.compile(f"(?:{_INTEGER}(?:,{_INTEGER})*)?", re.ASCII),
    "Float": re.compile(f"(?:{_FLOAT}(?:,{_FLOAT})*)?", re.ASCII),
    "String": re.compile(".*", re.DOTALL),
}
_TYPE_NAMES = list(_TYPES)


def _is_usable(section: str, line: str) -> bool:
    fields = header_fields(line)
    is_typed = fields.get("Type") in (*_TYPES, "Character") and _NUMBER.fullmatch(fields.get("Number", ""))
    return bool(_WELL_FORMED.fullmatch(line) and (section == "ALT" or (section == "INFO" and is_typed)))


class CatalogHeader:
    """A field whose line is missing or malformed gets one that fits its values."""

    def __init__(self, header: Iterable[str]) -> None:
        # IDX numbers a line within its own BCF.
        self._given = declarations(re.sub(r",IDX=\d+>", ">", line) for line in header)
        self._kept = {key: line for key, line in self._given.items() if _is_usable(key[0], line)}
        self._declared = {"", ".", *(name for section, name in self._kept if section == "INFO")}
        self._types: dict[str, int] = {}

    def add(self, info: str) -> None:
        if info == "." or self._declared.issuperset(_INFO_KEY.findall(info)):
            return
        for name, value in parse_info(info).items():
            if name not in self._declared:
                rank = self._types.get(name, 0)
                while not _TYPES[_TYPE_NAMES[rank]].fullmatch(value):
                    rank += 1
                self._types[name] = rank

    def lines(self) -> list[str]:
        lines = list(self._kept.values())
        for name, rank in sorted(self._types.items()):
            given = header_fields(self._given.get(("INFO", name), "")).get("Description", "")
            description = re.sub(r'["\\]', "", given) or "From the catalog"
            lines.append(declare("INFO", header_name(name), "." if rank else "0", _TYPE_NAMES[rank], description))
        return lines
