import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from helpers import seeds
from svweave.dna import LETTERS, as_array, encode, reverse_complement
from svweave.formats.packed_letters import PackedGenome, pack_letters
from svweave.mapping.index.text import base_at, differing_bases, lone_node


@njit
def read_text(text, position, query):
    return base_at(text, position), differing_bases(text, position, query, 0)


@pytest.mark.kernels
@given(st.text(LETTERS.decode() + "ACGT" * 8, min_size=1, max_size=90), seeds)
def test_packed_letters_read_as_the_plain_ones(text, seed):
    letters, random = text.encode(), np.random.default_rng(seed)
    packed = pack_letters(as_array(letters))
    genome = PackedGenome(["c"], packed, np.array([0, len(letters)]), [0])
    start, end = random.integers(len(letters) + 3, size=2)
    assert (genome.spell(start, end), genome.letters.tobytes()) == (letters[start:end], letters)
    both, node = encode(letters + reverse_complement(letters)), lone_node(packed, len(letters))
    for position in range(len(both)):
        query = np.where(random.random(32) < 0.7, np.minimum(np.resize(both[position:], 32), 4), 1).astype(np.uint8)
        base, differing = read_text(node, position, query)
        own = both[position : (position // len(letters) + 1) * len(letters)][:32]
        assert base == both[position]
        assert [differing >> bit & 1 for bit in range(len(own))] == (own != query[: len(own)]).tolist()
