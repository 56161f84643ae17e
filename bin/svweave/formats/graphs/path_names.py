"""The names of a graph's paths: PanSN, with the pieces and ranges that vg, odgi and samtools add."""

import re
from typing import NamedTuple

_RANGE = re.compile(r"(.+)(?::(\d{1,12})-(\d{1,12})|\[(\d{1,12})(?:-\d+)?\])", re.ASCII)


class PathName(NamedTuple):
    sample: str
    haplotype: int
    contig: str
    origin: int = 0  # where on the contig the path starts


def pansn_label(name: PathName, length: int) -> str:
    subrange = f":{name.origin}-{name.origin + length}" if name.origin else ""
    return f"{name.sample}#{name.haplotype}#{name.contig}{subrange}"


def is_count(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= 12


def split_range(text: str, length: int) -> tuple[str, int]:
    """The name without its ranges, and where a sequence of this length starts under it."""
    origin = 0
    while found := _RANGE.fullmatch(text):
        text, start = found[1], int(found[2] or found[4])
        # samtools counts from 1 and includes the end; the graph tools count from 0 and do not.
        is_inclusive = found[3] and start > 0 and int(found[3]) - start + 1 == length
        origin, length = origin + start - bool(is_inclusive), -1
    return text, origin


def parse_path_name(text: str, length: int) -> PathName:
    """PanSN names are split; any other has the empty sample name."""
    text, origin = split_range(text, length)
    sample, *rest = text.split("#")
    if len(rest) == 1:
        return PathName(sample, 0, rest[0], origin)
    if not (rest and is_count(rest[0])):
        return PathName("", 0, text, origin)
    haplotype, *contig = rest
    is_pansn_too = len(contig) == 3 and is_count(contig[1])
    if len(contig) > 1 and is_count(contig[-1]) and not is_pansn_too:
        origin += int(contig.pop())  # vg's piece: its start where that is known, or else a running number
    return PathName(sample, int(haplotype), "#".join(contig), origin)
