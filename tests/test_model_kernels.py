"""The genotyper's and the cohort's kernels against slow, obvious versions."""

import math
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svweave.arrays import offsets_of, pack_bytes
from svweave.cohort import population
from svweave.dna import as_array, encode, reverse_complement
from svweave.evaluate import matching
from svweave.genotype.kmers import table as kmer_table
from svweave.genotype.panel import copying
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 2**32 - 1)


@given(seeds)
def test_copying_equals_the_full_transition_matrix(seed):
    random = np.random.default_rng(seed)
    count, sizes = 12, np.full(12, 3)
    panel, reads = random.integers(-1, 2, (count, 3)).astype(np.int16), random.integers(4, size=2 * count)
    tables = copying.small_variant_tables(reads, 2 * np.arange(count), sizes, offsets_of(sizes**2), np.ones(count))
    markers = copying.Markers(
        np.sort(random.integers(5000, size=count)),
        np.arange(count),
        panel,
        panel[:0],
        sizes,
        9 * np.arange(count),
        tables,
    )
    copying.fill_missing(markers)
    model = copying.Copying(1e-3, 0.02, random.dirichlet(np.ones(4)))
    found, log_likelihood = copying.approach(markers, np.arange(count), 6000, np.arange(4), model, 2)

    chances, total, error = np.kron(model.weights, model.weights), 0.0, copying.READ_ERROR
    for marker, distance in enumerate(np.diff([*markers.position, 6000])):
        shown = {(0, 0): (1 - error, error), (0, 1): (0.5, 0.5), (1, 0): (0.5, 0.5), (1, 1): (error, 1 - error)}
        table = {pair: np.prod(np.power(rates, reads[2 * marker : 2 * marker + 2])) for pair, rates in shown.items()}
        alleles = [[allele] if allele >= 0 else [0, 1] for allele in [*panel[marker], 0]]
        emitted = np.array(
            [np.mean([table[pair] for pair in product(*options)]) for options in product(alleles, repeat=2)]
        ) / max(table.values())
        chances = chances * (model.mismatch + (1 - model.mismatch) * emitted)
        stay = math.exp(-model.switch_rate * (distance + 1))
        step = stay * np.eye(4) + (1 - stay) * model.weights
        total, chances = total + math.log(chances.sum()), chances / chances.sum() @ np.kron(step, step)
    assert found.ravel() == pytest.approx(chances, rel=1e-4)
    assert log_likelihood == pytest.approx(total, rel=1e-4)


def test_states_of_a_large_panel_include_the_samples_own():
    random = np.random.default_rng(1)
    panel, sizes = (random.random((200, 300)) < 0.3).astype(np.int16), np.full(200, 3)
    dosages = panel[:, 17] + panel[:, 222]
    reads = 3 * np.stack([2 - dosages, dosages], axis=1).ravel().astype(np.int64)
    tables = copying.small_variant_tables(reads, 2 * np.arange(200), sizes, offsets_of(sizes**2), np.ones(200))
    markers = copying.Markers(np.arange(200), np.arange(200), panel, panel[:0], sizes, 9 * np.arange(200), tables)
    copying.fill_missing(markers)
    states = copying.choose_states(markers, np.arange(200), 0.01).tolist()
    assert len(set(states)) == copying.MAX_STATES and {17, 222} <= set(states)


@given(seeds)
def test_kmers_are_counted_on_both_strands(seed):
    random, k = np.random.default_rng(seed), kmer_table.K
    sequence = random_bases(random, 200)
    reads = [
        mutate(random, sequence, 0.02),
        reverse_complement(sequence[40:]),
        sequence[:90] + b"N" + sequence[91:],
        b"ACG",
    ]
    table, slots = kmer_table.make_table(kmer_table.kmers_of(encode(sequence)))
    counts, (letters, offsets) = np.zeros(len(table.slots), np.uint32), pack_bytes(reads)
    kmer_table.count_in_reads(table, encode(letters), offsets, counts)
    seen = Counter(
        strand[start : start + k]
        for read in reads
        for strand in (read, reverse_complement(read))
        for start in range(len(read))
    )
    assert counts[slots].tolist() == [seen[sequence[start : start + k]] for start in range(len(slots))]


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


@given(st.integers(0, 30), st.integers(0, 30), st.integers(1, 30))
def test_hardy_weinberg_equals_exact_fractions(homozygous, heterozygous, reference):
    total, copies = homozygous + heterozygous + reference, 2 * homozygous + heterozygous

    def ways(mixed):
        both = (copies - mixed) // 2
        return 2**mixed * math.comb(total, mixed) * math.comb(total - mixed, both)

    chances = [ways(mixed) for mixed in range(copies % 2, min(copies, 2 * total - copies) + 1, 2)]
    expected = Fraction(sum(chance for chance in chances if chance <= ways(heterozygous)), sum(chances))
    assert population.hardy_weinberg(heterozygous, copies, total) == pytest.approx(float(expected))


@given(seeds)
def test_em_finds_the_most_likely_frequency(seed):
    random = np.random.default_rng(seed)
    ploidies, likelihoods = random.integers(1, 3, 25), random.random((25, 3)) ** 6
    grid = np.linspace(0, 1, 2001)
    priors = {1: np.array([1 - grid, grid, 0 * grid]), 2: np.array([(1 - grid) ** 2, 2 * grid * (1 - grid), grid**2])}
    fits = sum(np.log(row @ priors[ploidy]) for row, ploidy in zip(likelihoods, ploidies, strict=True))
    assert population.em_frequencies(likelihoods, ploidies, 2)[1] == pytest.approx(grid[fits.argmax()], abs=2e-3)


def test_streamed_components_equal_a_singular_value_decomposition():
    dosages = np.random.default_rng(1).binomial(2, np.repeat([0.2, 0.6], 6), (700, 12)) / 2
    components = population.Components(12)
    for row in dosages:
        components.add(row)
    means = dosages.mean(axis=1, keepdims=True)
    _, values, vectors = np.linalg.svd((dosages - means) / np.sqrt(means * (1 - means)), full_matrices=False)
    assert np.abs(components.first(2)[0]) == pytest.approx(
        np.abs(vectors[:2].T * values[:2]) / math.sqrt(700), abs=1e-5
    )
