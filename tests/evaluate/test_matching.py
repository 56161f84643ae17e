from itertools import product

import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.dna import as_array
from svweave.evaluate import matching
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


@given(seeds)
def test_local_alignment_equals_the_plain_table(seed):
    random = np.random.default_rng(seed)
    one = random_bases(random, 30)
    other = random_bases(random, 4) + mutate(random, one, 0.15)[3:14] + one[14 + seed % 4 :]
    best = {}
    for row, column in product(range(len(one) + 1), range(len(other) + 1)):
        options = [(0, 0)]
        if row and column:
            (score, matches), is_same = best[row - 1, column - 1], one[row - 1] == other[column - 1]
            options.append((score + (matching.MATCH if is_same else -matching.MISMATCH), matches + is_same))
        for gap, start in [
            *((gap, (row - gap, column)) for gap in range(1, row + 1)),
            *((gap, (row, column - gap)) for gap in range(1, column + 1)),
        ]:
            options.append((best[start][0] - matching.GAP_OPEN - gap * matching.GAP_EXTEND, best[start][1]))
        best[row, column] = max(options)
    assert matching.local_matches(as_array(one), as_array(other)) == max(best.values())[1]
