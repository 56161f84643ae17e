"""The names and declarations in a VCF's header."""

import re
from collections.abc import Iterable

_DECLARATION = re.compile(r"##(\w+)=<(.*)")
_FIELD = re.compile(r'(\w+)\s*=\s*("(?:[^"\\]|\\.)*"|[^,>]*)')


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
