"""One row's calls as VCF text. A cohort has billions of them."""

import math
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.vcf.writer import MAX_PHRED
from svweave.jit import inline, kernel

NO_NEGATIVE_INDICES = True
_ZERO, _DOT, _COLON, _TAB, _SLASH, _BAR = b"0.:\t/|"
_LONGEST_CALL = len("0|1:99:0.999\t")


class RowCalls(NamedTuple):
    """Of one ALT allele, by sample."""

    ploidies: Array
    is_called: Array
    has: Array  # sample × 2; a haploid's two are the same
    is_phased: Array
    errors: Array  # the probability that the number of copies is wrong
    dosages: Array


@inline
def _put(text: Array, filled: int, letter: int) -> int:
    text[filled] = letter
    return filled + 1


@inline
def _put_numbers(text: Array, filled: int, error: float, dosage: float) -> int:
    quality = min(round(-10 * math.log10(min(max(error, 1e-30), 1.0))), MAX_PHRED)
    filled = _put(text, filled, _COLON)
    if quality >= 10:
        filled = _put(text, filled, _ZERO + quality // 10)
    filled = _put(text, _put(text, filled, _ZERO + quality % 10), _COLON)
    left, unit = round(1000 * dosage), 1000
    while unit == 1000 or left:
        filled = _put(text, filled, _DOT) if unit == 100 else filled
        filled, left, unit = _put(text, filled, _ZERO + left // unit), left % unit, unit // 10
    return filled


@kernel
def _calls_text(calls: RowCalls) -> Array:
    text, filled = np.empty(_LONGEST_CALL * len(calls.ploidies), np.uint8), 0
    for sample in range(len(calls.ploidies)):
        is_called, has = calls.is_called[sample], calls.has[sample]
        filled = _put(text, filled, _ZERO + has[0] if is_called else _DOT)
        if calls.ploidies[sample] == 2:
            filled = _put(text, filled, _BAR if is_called and (calls.is_phased[sample] or has[0] == has[1]) else _SLASH)
            filled = _put(text, filled, _ZERO + has[1] if is_called else _DOT)
        if is_called:
            filled = _put_numbers(
                text, filled, calls.errors[sample], min(calls.dosages[sample], calls.ploidies[sample])
            )
        else:
            for letter in (_COLON, _DOT, _COLON, _DOT):
                filled = _put(text, filled, letter)
        filled = _put(text, filled, _TAB)
    return text[: filled - 1]


def calls_text(calls: RowCalls) -> str:
    """GT:GQ:DS of each sample."""
    return _calls_text(calls).tobytes().decode()


@kernel
def allele_statistics(calls: RowCalls) -> tuple[int, int, float]:
    """AC, AN, and the variance of the dosages over what sure genotypes at their frequency would have."""
    carried = called = 0
    dosage = squares = 0.0
    for sample in range(len(calls.ploidies)):
        if calls.is_called[sample]:
            ploidy = calls.ploidies[sample]
            carried, called = carried + calls.has[sample, 0] + (ploidy - 1) * calls.has[sample, 1], called + ploidy
            dosage += calls.dosages[sample]
    frequency = dosage / max(called, 1)
    for sample in range(len(calls.ploidies)):
        if calls.is_called[sample]:
            squares += (calls.dosages[sample] - calls.ploidies[sample] * frequency) ** 2
    return carried, called, min(1.0, squares / max(called * frequency * (1 - frequency), 1e-9))
