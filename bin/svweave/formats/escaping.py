"""Users' names where some characters would end them early."""

import re

# What would end a name early in a header line, or turn a record into a comment
_BREAKS_HEADER = re.compile(r'^[#"]|[,<>\s]')
_SPACE, _BREAKS_INFO = re.compile(r"\s"), re.compile(r"[\s=]")


def percent_encode(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(
        lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogateescape")), text
    )


def header_name(name: str) -> str:
    """A contig or a field as a VCF can name it."""
    return percent_encode(_BREAKS_HEADER, name)


def without_spaces(text: str) -> str:
    return percent_encode(_SPACE, text)


def info_value(text: str) -> str:
    """VCF 4.3 allows spaces in one, and the 4.2 that we write does not."""
    return percent_encode(_BREAKS_INFO, text)
