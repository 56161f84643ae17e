import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genotype.fragments import fragments_of, pairs_of
from helpers import seeds, substituted
from svweave.dna import reverse_complement
from svweave.genotype.sample import cleaning
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels


@given(seeds, st.integers(cleaning.MIN_OVERLAP, 130))
def test_adapters_are_cut_from_mates_that_read_past_each_other(seed, length):
    random = np.random.default_rng(seed)
    molecule, adapter = random_bases(random, length), b"AGATCGGAAGAGC" + b"ACT" * 30
    pair = tuple((strand + adapter)[:100] for strand in (molecule, reverse_complement(molecule)))
    pair = substituted(pair[0], [random.integers(25)]), pair[1]
    kept = length if length <= 96 else 100
    assert pairs_of(cleaning.cleaned(fragments_of([pair]), False)) == [(pair[0][:kept], pair[1][:kept])]


@given(st.text("ACT", max_size=40), st.integers(0, 60))
def test_a_poly_g_tail_is_cut(body, poly_g):
    fragments = fragments_of([(body.encode() + b"G" * poly_g, b"")])
    expected = len(body) + poly_g * (poly_g < cleaning.MIN_POLY_G)
    assert cleaning.usable_lengths(fragments.codes, fragments.offsets).tolist() == [[expected, 0]]


@given(seeds, st.booleans())
def test_each_molecule_is_kept_once(seed, is_paired):
    random = np.random.default_rng(seed)
    molecules = [(random_bases(random, 80), random_bases(random, 80 * is_paired)) for _ in range(6)]
    # It starts as another does, and goes on differently.
    molecules.append(tuple(read[:16] + random_bases(random, len(read[16:])) for read in molecules[0]))
    drawn = random.integers(7, size=20).tolist()
    pairs = [(substituted(molecules[each][0], random.integers(16, 80, 2)), molecules[each][1]) for each in drawn]
    expected = [pairs[drawn.index(each)] for each in dict.fromkeys(drawn)]
    assert pairs_of(cleaning.cleaned(fragments_of(pairs), True)) == expected


def test_cleaning_takes_reads_of_any_shape():
    odd = [(b"", b""), (b"T", b""), (b"NNNN", b"AC"), (b"G" * 50, b"ACGT"), (b"C", b"G" * 50)]
    assert pairs_of(cleaning.cleaned(fragments_of(odd), True)) == [(b"T", b""), (b"NNNN", b"AC"), (b"C", b"")]
    assert pairs_of(cleaning.cleaned(fragments_of([]), True)) == []
