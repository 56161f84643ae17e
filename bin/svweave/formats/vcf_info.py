"""The INFO column, and what its fields say about an allele."""

from svweave.dna import first_non_base
from svweave.formats.streams import to_bytes

_SEQUENCE_KEYS = ("SEQ", "SVINSSEQ", "INSSEQ", "INS_SEQ")
_MAX_DIGITS = 18


def parse_info(column: str) -> dict[str, str]:
    """A flag has the empty string for its value."""
    fields = (field.partition("=") for field in column.split(";"))
    return {key.strip(): value.strip() for key, _, value in fields if key.strip() not in ("", ".")}


def whole_number(text: str) -> int | None:
    """Tables and data frames may have written it as 300.0."""
    digits = text.removesuffix(".0")[text.startswith(("+", "-")) :]
    if not (digits.isascii() and digits.isdigit() and len(digits) <= _MAX_DIGITS):
        return None
    return -int(digits) if text[0] == "-" else int(digits)


def per_allele(value: str, number: int) -> str:
    values = value.split(",")
    return values[min(number, len(values) - 1)]


def given_size(info: dict[str, str], number: int) -> int:
    """An ALT's SVLEN without its sign, or 0."""
    return abs(whole_number(per_allele(info.get("SVLEN", ""), number)) or 0)


def given_span(info: dict[str, str], position: int) -> int:
    """The bases after POS up to END, or 0."""
    return max((whole_number(info.get("END", "")) or 0) - position, 0)


def given_sequence(info: dict[str, str], number: int) -> bytes:
    """What a symbolic insertion inserts, or nothing."""
    for key in _SEQUENCE_KEYS:
        bases = to_bytes(per_allele(info.get(key, ""), number)).upper()
        if bases.strip(b"N") and not first_non_base(bases):
            return bases
    return b""
