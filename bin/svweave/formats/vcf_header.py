"""The names and declarations in a VCF's header."""

import re
from collections.abc import Iterable

_DECLARATION = re.compile(r"##(\w+)=<(.*)")
_FIELD = re.compile(r'(\w+)\s*=\s*("(?:[^"\\]|\\.)*"|[^,>]*)')
# What would end a name early in a header line, or turn a record into a comment
_BREAKS_HEADER = re.compile(r'^[#"]|[,<>\s]')


def percent_encode(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), text)


def header_name(name: str) -> str:
    """A contig or a field as a VCF can name it."""
    return percent_encode(_BREAKS_HEADER, name)


def header_fields(line: str) -> dict[str, str]:
    """The keys and values between a line's angle brackets."""
    return {key: value.strip() for key, value in reversed(_FIELD.findall(line.partition("<")[2]))}


def declarations(lines: Iterable[str]) -> dict[tuple[str, str], str]:
    """The first line for each section and ID."""
    found: dict[tuple[str, str], str] = {}
    for line in lines:
        if (match := _DECLARATION.match(line)) and (name := header_fields(line).get("ID")):
            found.setdefault((match[1], name), line.rstrip())
    return found
