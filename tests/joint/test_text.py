import math

import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.joint.text import RowCalls, allele_statistics, calls_text


@pytest.mark.kernels
@given(seeds)
def test_a_rows_text_and_counts_equal_plain_pythons(seed):
    random, count = np.random.default_rng(seed), 20
    ploidies, has = random.integers(1, 3, count).astype(np.int8), random.integers(2, size=(count, 2)).astype(np.int8)
    has[ploidies == 1, 1] = has[ploidies == 1, 0]
    dosages = (random.random(count) * ploidies).round(random.integers(4))
    calls = RowCalls(
        ploidies,
        random.random(count) < 0.8,
        has,
        random.random(count) < 0.5,
        10 ** random.uniform(-12, 0, count),
        dosages,
    )
    expected = []
    for ploidy, is_called, alleles, is_phased, error, dosage in zip(*calls, strict=True):
        genotype = ("|" if is_phased or alleles[0] == alleles[1] else "/").join(map(str, alleles[:ploidy]))
        call = f"{genotype}:{min(99, round(-10 * math.log10(error)))}:{dosage:g}"
        expected.append(call if is_called else "/".join("." * ploidy) + ":.:.")
    assert calls_text(calls) == "\t".join(expected)
    genotypes = "".join(each.partition(":")[0] for each in expected)
    carried, called, r_squared = allele_statistics(calls)
    assert (carried, called) == (genotypes.count("1"), genotypes.count("0") + carried) and 0 <= r_squared <= 1
