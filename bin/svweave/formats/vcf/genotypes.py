"""GT and PL of all samples at one record, as arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.ploidy_file import MAX_PLOIDY
from svweave.formats.streams import to_bytes
from svweave.formats.vcf.genotype_order import genotype_count, has_likelihoods
from svweave.formats.vcf.reader import MISSING
from svweave.jit import kernel, routine, wide

NO_COPY = -2
_TAB, _COLON, _COMMA, _DOT, _MINUS, _SLASH, _BAR, _ZERO = b"\t:,.-/|0"
_LARGEST = 1 << 30
# A PL beyond a byte's range leaves its genotype no chance either.
MAX_PL = 255
LIKELIHOOD_OF_PL = 10 ** (-np.arange(MAX_PL + 1) / 10)


class Genotypes(NamedTuple):
    alleles: Array  # sample × copy; MISSING where not called, and NO_COPY beyond a sample's ploidy
    phred_likelihoods: Array  # sample × genotype, in VCF order, as many as each ploidy has
    likelihood_ploidies: Array  # 0 for a sample without PL


class BadCallError(ValueError):
    def __init__(self, sample: int) -> None:
        self.sample = sample


@routine
def _number(text: Array, at: int) -> tuple[int, int]:
    """Its value, or MISSING for a dot or nothing; and where it ends."""
    if text[at] == _DOT:
        return MISSING, at + 1
    value = MISSING
    while _ZERO <= text[at] <= _ZERO + 9:
        value, at = min(10 * max(value, 0) + wide(text[at]) - _ZERO, _LARGEST), at + 1
    return value, at


@routine
def _read_alleles(text: Array, at: int, alleles: Array) -> int:
    at += text[at] == _SLASH or text[at] == _BAR
    alleles[0], at = _number(text, at)
    for copy in range(1, len(alleles)):
        if text[at] == _SLASH or text[at] == _BAR:
            alleles[copy], at = _number(text, at + 1)
    return at


@routine
def _read_likelihoods(text: Array, at: int, likelihoods: Array) -> tuple[int, int]:
    """How many there are, or 0 if one is missing; and where they end."""
    count, is_whole = 0, True
    while True:
        value, at = _number(text, at + (text[at] == _MINUS))
        if count < len(likelihoods):
            likelihoods[count] = min(max(value, 0), MAX_PL)
        count, is_whole = count + 1, is_whole and value != MISSING
        if text[at] != _COMMA:
            return count * is_whole, at
        at += 1


@kernel
def _parse(text: Array, field_count: int, gt_field: int, pl_field: int, counts: Array, found: Genotypes) -> int:
    """Each sample's text ends in a tab. `counts` are the genotypes by ploidy.

    Returns the first sample that is malformed, or -1.
    """
    at = 0
    for sample in range(len(found.alleles)):
        alleles, count = found.alleles[sample], 0
        alleles[:] = NO_COPY
        alleles[0] = MISSING
        for field in range(field_count):
            if field == gt_field:
                at = _read_alleles(text, at, alleles)
            elif field == pl_field:
                count, at = _read_likelihoods(text, at, found.phred_likelihoods[sample])
            else:
                while text[at] != _COLON and text[at] != _TAB:
                    at += 1
            if text[at] != (_COLON if field < field_count - 1 else _TAB):
                return sample
            at += 1
        ploidy = highest = 0
        for allele in alleles:
            ploidy, highest = ploidy + (allele != NO_COPY), max(highest, allele)
        if highest >= counts[1] or (count and count != counts[ploidy]):
            return sample
        found.likelihood_ploidies[sample] = ploidy if 0 < count <= found.phred_likelihoods.shape[1] else 0
    return -1


def room_for_genotypes(samples: int, allele_count: int, most_copies: int) -> Genotypes:
    ploidies = (ploidy for ploidy in range(most_copies + 1) if has_likelihoods(allele_count, ploidy))
    width = max(genotype_count(allele_count, ploidy) for ploidy in ploidies)
    return Genotypes(
        np.full((samples, most_copies), NO_COPY), np.zeros((samples, width), np.uint8), np.zeros(samples, np.int64)
    )


def parse_genotypes(keys: Sequence[str], calls: Sequence[str], allele_count: int) -> Genotypes:
    """Every call has a value for each key. Raises BadCallError."""
    gt_field, pl_field = (keys.index(key) if key in keys else -1 for key in ("GT", "PL"))
    text = np.frombuffer(to_bytes("\t".join(calls) + "\t"), np.uint8)
    # Most cohorts have no polyploid, and need less room.
    for most in (2, MAX_PLOIDY):
        counts = np.array([min(genotype_count(allele_count, ploidy), _LARGEST) for ploidy in range(most + 1)])
        found = room_for_genotypes(len(calls), allele_count, most)
        if (sample := _parse(text, len(keys), gt_field, pl_field, counts, found)) < 0:
            return found
    raise BadCallError(sample)
