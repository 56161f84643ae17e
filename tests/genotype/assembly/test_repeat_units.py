import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genotype.assembly.sequences import letters_of
from helpers import seeds
from svweave.dna import GRAPH_UNKNOWN, encode
from svweave.genotype.assembly import repeat_units
from svweave.genotype.site.spelling import Spelled
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


@settings(max_examples=200)
@given(st.text("AAACN", max_size=60), st.integers(1, 12), st.integers(0, 70))
def test_the_longest_repeat_is_the_longest_of_all_shifts_and_starts(text, shortest, longest):
    def run(start, shift):
        pairs = zip(text[start:], text[start + shift :], strict=False)
        return [*(one == other != "N" for one, other in pairs), False].index(False)

    runs = [run(start, shift) for shift in range(shortest, longest + 1) for start in range(len(text))]
    start, length, period = repeat_units.longest_repeat(encode(text.encode()), shortest, longest)
    assert length == max(runs, default=0)
    assert length == 0 or (run(start, period) == length and shortest <= period <= longest)


@given(seeds, st.integers(repeat_units.MIN_UNIT_CHANGE, 70), st.integers(4, 8))
def test_unit_changes_have_a_unit_more_and_a_unit_fewer(seed, period, units):
    random = np.random.default_rng(seed)
    left, unit, right = (random_bases(random, length) for length in (100, period, 100))
    haplotype = left + unit * units + right
    spelled = Spelled(encode(haplotype), None, 50, len(haplotype) - 50)
    found = [
        haplotype[:start] + letters_of(codes) + haplotype[end:]
        for start, end, codes in repeat_units.unit_changes(spelled, 0, 150)
    ]
    assert found == [left + unit * (units + 1) + right, left + unit * (units - 1) + right]
    for codes in (encode(left + right), np.full(300, GRAPH_UNKNOWN, np.uint8), encode(b"")):
        assert not list(repeat_units.unit_changes(Spelled(codes, None, 0, len(codes)), 0, 150))
