"""What svweave's VCF of one sample says beyond the genotypes."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from svweave.errors import InputError
from svweave.formats.vcf.header import header_fields
from svweave.formats.vcf.reader import VcfReader

# The filter of a record that no reads could have given a genotype.
NOT_GENOTYPED = "NotGenotyped"
_PREFIX = "##svweave_"
PANEL_LINE = f"{_PREFIX}panel_haplotypes="
TARGETED_LINE = f"{_PREFIX}coverage=targeted"


class Sequencing(NamedTuple):
    """None, or empty, for what the header does not give."""

    depth: float | None
    fragment_length: float | None
    duplicates: float | None  # a share of the fragments
    contig_depths: dict[str, float]
    break_ends: float | None = None
    ploidy_by_fractions: float | None = None  # where that contradicts the stated one


def read_sequencing(vcf: VcfReader) -> Sequencing:
    figures, depths = dict[str, float](), dict[str, float]()
    for number, line in enumerate(vcf.header, 1):
        name, _, value = line.removeprefix(_PREFIX).partition("=")
        try:
            if name == "contig_depth":
                fields = header_fields(line)
                depths[fields["ID"]] = float(fields["Depth"])
            elif name in ("depth", "fragment_length", "duplicates", "break_ends", "ploidy_by_fractions"):
                figures[name] = float(value.partition(",")[0])
        except (KeyError, ValueError):
            raise InputError(vcf.path, f"the header line {_PREFIX}{name} is malformed", number) from None
    return Sequencing(
        figures.get("depth"),
        figures.get("fragment_length"),
        figures.get("duplicates"),
        depths,
        figures.get("break_ends"),
        figures.get("ploidy_by_fractions"),
    )


def used_panel(header: Iterable[str]) -> bool | None:
    """None for a VCF from before the header said so."""
    return next((line != f"{PANEL_LINE}0" for line in header if line.startswith(PANEL_LINE)), None)


def has_no_copy(info: Mapping[str, str]) -> bool:
    """Whether a record is no call only because the sample lacks that part of the genome, as a female lacks Y."""
    return "ploidy_0" in info.get("REASON", "")


def is_repeated(info: Mapping[str, str]) -> bool:
    """Whether an earlier record has the same allele, so that this one must not be counted again."""
    return "DUPLICATE_OF" in info
