from itertools import combinations, product

import numpy as np

from svweave.cohort.families import are_errors


def gametes(count, ploidy):
    return {sum(each) for each in combinations([1] * count + [0] * (ploidy - count), max(ploidy // 2, 1))}


def errors(counts, ploidies):
    return bool(are_errors(np.array(counts)[:, None], np.array(ploidies)[:, None])[0])


def test_an_error_is_what_no_pair_of_gametes_gives():
    for ploidies in ((2, 2, 2), (2, 1, 2), (2, 1, 1), (4, 4, 4), (3, 2, 4)):
        for counts in product(*(range(each + 1) for each in ploidies)):
            possible = set(map(sum, product(*map(gametes, counts[1:], ploidies[1:]))))
            assert errors(counts, ploidies) == (counts[0] not in possible)


def test_one_parent_a_sons_x_and_a_spore():
    assert [errors((child, 2, 0), (2, 2, 0)) for child in range(3)] == [True, False, False]
    assert [errors((1, 1, mother), (1, 1, 2)) for mother in range(3)] == [True, False, False]
    assert [errors((1, father, 0), (1, 1, 1)) for father in range(2)] == [True, False]
