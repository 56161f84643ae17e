"""The INFO column, and what its fields say about an allele."""

from svweave.dna import first_non_base
from svweave.formats.streams import to_bytes

_SEQUENCE_KEYS = ("SEQ", "SVINSSEQ", "INSSEQ", "INS_SEQ")
_MAX_DIGITS = 18
ENDS = ("LEFT_SVINSSEQ", "RIGHT_SVINSSEQ")
# Stands between the ends of an insertion whose inside is unknown; no usual fragment reaches across it.
_UNKNOWN_INSIDE = b"N" * 601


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


def join_ends(left: bytes, right: bytes) -> bytes:
    return left + _UNKNOWN_INSIDE + right


def split_ends(sequence: bytes) -> tuple[str, ...]:
    """The two ends that were joined, or nothing."""
    ends = sequence.split(_UNKNOWN_INSIDE)
    return tuple(end.decode() for end in ends) if len(ends) == 2 and b"N" not in ends[0] + ends[1] else ()


def has_only_ends(info: dict[str, str]) -> bool:
    return "DISCOVERED" in info and all(info.get(key) for key in ENDS)


def given_sequence(info: dict[str, str], number: int) -> bytes:
    """What a symbolic insertion inserts, or nothing."""
    for key in _SEQUENCE_KEYS:
        bases = to_bytes(per_allele(info.get(key, ""), number)).upper()
        if bases.strip(b"N") and not first_non_base(bases):
            return bases
    bases = join_ends(*(to_bytes(info[key]).upper() for key in ENDS)) if has_only_ends(info) else b""
    return b"" if first_non_base(bases) else bases
