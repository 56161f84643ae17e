from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

from helpers import seeds
from svweave.construct.align import between
from svweave.dna import encode
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


def gap(length):
    return min(6 + 2 * length, 26 + length) if length else 0


def best_score(query, target):
    table = np.zeros((len(query) + 1, len(target) + 1), int)
    for row, column in list(np.ndindex(table.shape))[1:]:
        ways = [table[row - length, column] - gap(length) for length in range(1, row + 1)]
        ways += [table[row, column - length] - gap(length) for length in range(1, column + 1)]
        if row and column:
            ways.append(table[row - 1, column - 1] + (1 if query[row - 1] == target[column - 1] else -4))
        table[row, column] = max(ways)
    return table[-1, -1]


@given(seeds)
def test_the_blocks_have_the_best_score(seed):
    random = np.random.default_rng(seed)
    short = random_bases(random, random.integers(1, 25))
    place = random.integers(len(short))
    long = mutate(random, short[:place] + random_bases(random, random.integers(35)) + short[place:], 0.1) + b"A"
    query, target = (short, long)[:: random.choice([1, -1])]
    blocks = between.align_ends(encode(query), encode(target), 1)[::-1].tolist()
    score = sum(
        1 if query[one + step] == target[other + step] else -4
        for one, other, length in blocks
        for step in range(length)
    )
    for (one, other, length), (next_one, next_other, _) in pairwise([(0, 0, 0), *blocks, (len(query), len(target), 0)]):
        score -= gap(next_one - one - length) + gap(next_other - other - length)
    assert score == best_score(query, target)
