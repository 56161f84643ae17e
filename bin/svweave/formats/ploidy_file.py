"""The ploidy file of `bcftools call`, and the spellings of a sex."""

from pathlib import Path
from typing import NamedTuple

from svweave.errors import InputError
from svweave.formats.streams import read_lines

MALE, FEMALE = "male", "female"
ANY = "*"
MAX_PLOIDY = 8
_SEXES = {"male": MALE, "m": MALE, "xy": MALE, "female": FEMALE, "f": FEMALE, "xx": FEMALE}


class PloidyRule(NamedTuple):
    contig: str  # ANY for all that no other rule covers
    start: int  # from 0
    end: int
    sex: str  # ANY for every sample
    ploidy: int


def sex_name(text: str) -> str:
    """MALE or FEMALE for their spellings. Other text, which a ploidy file may give a meaning, is put in capitals."""
    return _SEXES.get(text.lower(), text.upper())


def _rule(fields: list[str]) -> PloidyRule:
    if len(fields) != 5:
        raise ValueError(f"expected CHROM, FROM, TO, SEX and PLOIDY, but found {len(fields)} columns")
    contig, first, last, sex, ploidy = fields
    if ploidy not in map(str, range(MAX_PLOIDY + 1)):
        raise ValueError(f"the ploidy is {ploidy!r}; svweave genotypes ploidy 0 to {MAX_PLOIDY}")
    if contig == ANY:
        return PloidyRule(ANY, 0, 0, sex_name(sex), int(ploidy))
    if not (first.isdecimal() and last.isdecimal() and len(first + last) < 30 and 1 <= int(first) <= int(last)):
        raise ValueError(f"{first} to {last} is not a region; positions count from 1")
    return PloidyRule(contig, int(first) - 1, int(last), sex_name(sex), int(ploidy))


def read_ploidy_file(path: Path) -> list[PloidyRule]:
    rules = []
    for number, line in read_lines(path):
        if not line.lstrip().startswith("#"):
            try:
                rules.append(_rule(line.split()))
            except ValueError as error:
                raise InputError(path, str(error), number) from None
    if not rules:
        raise InputError(path, "has no line of CHROM, FROM, TO, SEX and PLOIDY")
    return rules
