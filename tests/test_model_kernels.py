"""The genotyper's and the cohort's kernels against slow, obvious versions."""

import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from svweave.arrays import offsets_of, pack_bytes
from svweave.cohort import population
from svweave.dna import as_array, encode, reverse_complement
from svweave.evaluate import matching
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome
from svweave.genotype.kmers import model as kmer_model
from svweave.genotype.kmers import table as kmer_table
from svweave.genotype.panel import copying
from svweave.genotype.reads import doubt
from svweave.genotype.reads.lengths import learn_lengths
from svweave.genotype.site import counts as site_counts
from svweave.genotype.site import gc
from svweave.graph import footprints, probes
from svweave.graph.panel import Panel
from svweave.graph.sites import Sites, Windows
from svweave.mapping.reach import MAX_FRAGMENT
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
        Panel.of(panel).codes,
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
    markers = copying.Markers(
        np.arange(200), np.arange(200), Panel.of(panel).codes, panel[:0], sizes, 9 * np.arange(200), tables
    )
    copying.fill_missing(markers)
    states = copying.choose_states(markers, np.arange(200), 0.01).tolist()
    assert len(set(states)) == copying.MAX_STATES and {17, 222} <= set(states)


@given(st.lists(st.text("ACGT", max_size=150), max_size=4))
def test_a_kmer_is_the_lesser_of_its_strands(stretches):
    sequence, k, digits = "N".join(stretches).encode(), kmer_table.K, bytes.maketrans(b"ACGT", b"0123")
    expected = [
        kmer_table.NO_KMER if b"N" in word else int(min(word, reverse_complement(word)).translate(digits), 4)
        for word in (sequence[start : start + k] for start in range(len(sequence) - k + 1))
    ]
    assert kmer_table.kmers_of(encode(sequence)).tolist() == expected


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


def negative_binomial(count, mean, shape):
    chance = (shape / (mean + shape)) ** shape
    for number in range(count):
        chance *= (number + shape) / (number + 1) * mean / (mean + shape)
    return chance


@given(seeds, st.sampled_from([0, 6]), st.floats(0.05, 300))
def test_robust_chances_are_a_mixture_of_negative_binomials(seed, size, shape):
    random = np.random.default_rng(seed)
    counts, usual = random.integers(60, size=size), random.uniform(1, 40, size)
    means = usual * np.array([[0], [0.5], [1]])
    expected = [
        (1 - site_counts.OUTLIERS) * negative_binomial(count, mean, shape)
        + site_counts.OUTLIERS * negative_binomial(count, typical, 1)
        for case in means
        for count, mean, typical in zip(counts, case, usual, strict=True)
    ]
    found = site_counts.robust_log_chances(counts.astype(float), means, usual, shape)
    assert found.ravel() == pytest.approx(np.log(expected), abs=1e-4)


@pytest.mark.parametrize("shape", [0.3, 5, 40])
def test_the_shape_of_counts_is_learned(shape):
    random, means = np.random.default_rng(1), np.full(2000, 100.0)
    counts = random.poisson(means * random.gamma(shape, 1 / shape, 2000)).astype(float)
    assert site_counts.learn_shape(counts, means) == pytest.approx(shape, rel=0.25)
    assert site_counts.learn_shape(counts[:0], means[:0]) == pytest.approx(30, rel=0.15)


@given(st.text("ACGTN", max_size=80), st.integers(0, 100))
def test_gc_bins_equal_a_count_around_each_base(text, length):
    around = [text[max(0, at - length // 2) : at + length // 2 + 1] for at in range(len(text))]
    expected = [min(gc.GC_BINS - 1, gc.GC_BINS * sum(map(each.count, "GC")) // len(each)) for each in around]
    assert gc.gc_bins(encode(text.encode()), length).tolist() == expected


def test_gc_weights_follow_the_bins_that_have_fragments():
    bias, expected = np.linspace(0.5, 1.5, gc.GC_BINS), np.zeros(gc.GC_BINS)
    assert gc.learn_gc_weights(expected, expected).tolist() == [1] * gc.GC_BINS
    expected[8:16] = 1000
    assert gc.learn_gc_weights(bias * expected, expected) == pytest.approx(bias.clip(bias[8], bias[15]), abs=0.02)


@given(seeds, st.sampled_from([0, 7]), st.sampled_from([(1, 0), (1, 1), (2, 1)]))
def test_kmer_likelihoods_equal_a_sum_over_groups_and_hidden_copies(seed, groups, copies):
    random, (first, second) = np.random.default_rng(seed), copies
    counts, depths = random.integers(60, size=groups), random.uniform(0, 15, groups)
    patterns, looseness = random.choice(np.array([0, 1, 1, 2, 255], np.uint8), (groups, 3)), random.random(groups)

    def chance(group, one, other):
        held = min(first * int(patterns[group, one]) + second * int(patterns[group, other]), kmer_model.MAX_COPIES)
        extra, lost = kmer_model.EXTRA_COPY / 2, kmer_model.LOST / 2
        return 1e-5 + sum(
            weight * negative_binomial(counts[group], depths[group] * (true + kmer_model.ERROR_DEPTH), 20)
            for weight, true in ((1, held), (extra, held + 1), (extra, held + 2), (lost, max(held - 1, 0)), (lost, 0))
        )

    expected = [
        sum(
            math.log((1 - loose) * chance(group, *pair) + loose * chance(group, 0, 0))
            for group, loose in enumerate(looseness)
        )
        for pair in product(range(3), repeat=2)
    ]
    found = kmer_model.pair_likelihoods(counts.astype(float), depths, 20.0, patterns, looseness, first, second)
    assert found.ravel() == pytest.approx(kmer_model.GROUP_WEIGHT * np.array(expected), abs=1e-4)


@pytest.mark.parametrize("true", [(0, 0), (0, 1), (1, 2), (2, 2), (1,)])
def test_kmer_counts_favour_the_pair_that_made_them(true):
    patterns = np.repeat(np.array([[1, 0, 1], [0, 1, 0], [1, 1, 2]], np.uint8), 4, axis=0)
    counts, depth = 15.0 * patterns[:, true].sum(axis=1), kmer_model.KmerDepth(15.0, np.ones(gc.GC_BINS), 50.0)
    table = kmer_model.site_likelihoods(counts, np.zeros(12, int), depth, patterns, np.zeros(12), (1,) * len(true))
    assert divmod(table.argmax(), 3) == (true[0], true[-1]) and np.array_equal(table, table.T)


@pytest.mark.parametrize("per_copy", [0, 0.5, 2, 15])
def test_kmer_depth_is_learned_despite_snps_and_repeats(per_copy):
    random = np.random.default_rng(1)
    counts = random.poisson(2 * per_copy * random.choice([0, 1, 40], 5000, p=[0.1, 0.88, 0.02]))
    depth = kmer_model.learn_depth(counts, np.full(5000, 2), random.integers(8, 14, 5000))
    assert depth.per_copy == pytest.approx(per_copy, rel=0.08)


@settings(max_examples=10)
@given(seeds, st.integers(0, 4))
def test_unknown_chances_equal_a_sum_over_every_assignment_of_sites(seed, count):
    random = np.random.default_rng(seed)
    fragments, nats, hidden = random.integers(30, size=count), random.normal(0, 3, count), random.random(count) ** 9
    unexplained = random.binomial(fragments, random.choice([0.01, 0.4], count))

    def mean_fit(shares):
        return np.mean([share**unexplained * (1 - share) ** (fragments - unexplained) for share in shares], axis=0)

    total, unknown = 0, np.zeros(count)
    for share, chance in product(doubt._USUAL_SHARES, doubt._CHANCES):
        odds = share / (1 - share) * doubt._VARIATION
        usual, raised = mean_fit(odds / (1 + odds)), mean_fit(share + (1 - share) * doubt._UNKNOWN_SHARES)
        shown = (1 - doubt.DEPTH_ONLY_SHARE) * raised + doubt.DEPTH_ONLY_SHARE * usual * np.exp(nats)
        for states in product([0, 1], repeat=count):
            joint = np.where(states, chance * ((1 - hidden) * shown + hidden * usual), (1 - chance) * usual).prod()
            joint *= np.exp(-share / doubt._LIKELY_SHARE)
            total, unknown = total + joint, unknown + joint * np.array(states)
    assert doubt.unknown_chances(unexplained, fragments, nats, hidden) == pytest.approx(unknown / total)


@settings(max_examples=15)
@given(seeds, st.floats(0.9, 1))
def test_each_library_has_its_own_fragment_lengths(seed, paired_share):
    random = np.random.default_rng(seed)
    means = {40: 300, 41: 310, 60: 600}
    drawn = {number: random.normal(mean, 30, 3000).astype(int) for number, mean in means.items()}
    histograms = {number: np.bincount(each, minlength=MAX_FRAGMENT + 1) for number, each in drawn.items()}
    lengths = learn_lengths(histograms, 100, paired_share)
    assert lengths.row_of[[0, 40, 41, 60]].tolist() == [0, 1, 1, 2]
    for row, own in ((1, np.append(drawn[40], drawn[41])), (2, drawn[60])):
        bell = np.exp(-(((np.arange(MAX_FRAGMENT + 1) - own.mean()) / own.std()) ** 2) / 2)
        assert np.abs(lengths.chances[row] - bell).max() < 0.15
    assert np.isfinite(lengths.log_chances).all() and not lengths.log_chances.max(axis=1).round(9).any()
    everything = np.concatenate([*drawn.values(), np.full(round(9000 / paired_share - 9000), 100)])
    assert lengths.typical == pytest.approx(np.quantile(everything, [1 / 6, 3 / 6, 5 / 6]), abs=1.5)


@pytest.mark.parametrize("length", [None, 1, MAX_FRAGMENT])
def test_fragment_lengths_are_learned_from_one_pair_or_none(length):
    histograms = {5: np.bincount([length], minlength=MAX_FRAGMENT + 1)} if length else {}
    lengths = learn_lengths(histograms, 100, float(bool(length)))
    assert lengths.typical.tolist() == [length or 100] * 3 and np.isfinite(lengths.log_chances).all()


def between_others(contig):
    """The contig, from position 500. Its neighbours go on as it ends, and must not be taken for more of it."""
    return Genome.of([("before", (contig[:50] * 10)), ("own", contig), ("after", contig[-50:] * 10)])


@given(seeds, st.booleans(), st.sampled_from([0, 300]), st.integers(0, 5))
def test_a_footprint_reaches_as_far_as_the_allele_can_slide(seed, is_insertion, flank, before):
    random = np.random.default_rng(seed)
    unit = bytes(random.choice(list(b"AC"), 50).tolist())
    contig, at = b"G" * flank + unit * 6 + b"T" * flank, flank + 50 * before
    size, inserted = (0, unit) if is_insertion else (50, b"")
    changed = contig[:at] + inserted + contig[at + size :]
    longer, shorter = (changed, contig) if is_insertion else (contig, changed)
    alike = [start for start in range(len(shorter) + 1) if longer[:start] + longer[start + 50 :] == shorter]
    edit = Edit(500 + at, 500 + at + size, inserted, Kind.INS if is_insertion else Kind.DEL)
    reference = between_others(contig)
    assert footprints.footprint(reference, 1, edit) == (*edit[:2], at - alike[0], alike[-1] - at)
    assert footprints.is_tandem(reference, 1, edit)


@given(seeds, st.sampled_from([0, 700]))
def test_a_repeat_is_followed_to_its_ends_and_unique_sequence_is_none(seed, flank):
    random = np.random.default_rng(seed)
    unit = random_bases(random, 50)
    repeat = b"".join(mutate(random, unit, 0.01) for _ in range(12))
    reference = between_others(random_bases(random, flank) + repeat + random_bases(random, flank))
    start, end = footprints.repeat_around(reference, 1, 800 + flank, 850 + flank)
    assert (start, end) == pytest.approx((500 + flank, 500 + flank + len(repeat)), abs=45)
    assert reference.bounds(1)[0] <= start and end <= reference.bounds(1)[1]
    unique = between_others(random_bases(random, 900))
    for start in (500, 900, 1340):
        assert footprints.repeat_around(unique, 1, start, start + 60) == pytest.approx((start, start + 60), abs=25)
        assert not footprints.is_tandem(unique, 1, Edit(start, start + 60, b"", Kind.DEL))


@given(seeds, st.sampled_from([0, 200]), st.integers(0, 1200))
def test_an_insertion_that_copies_its_neighbourhood_is_a_duplication(seed, flank, turn):
    random = np.random.default_rng(seed)
    copied = random_bases(random, 1200)
    contig = b"N" * flank + copied + b"N" * flank
    reference, at = Genome.of([("own", contig)]), flank + turn
    edit = Edit(at, at, copied[turn:] + copied[:turn], Kind.INS)
    found = footprints.as_duplication(reference, 0, edit)
    assert found.kind == Kind.DUP and footprints.span_of(found) == (flank, flank + 1200)
    other = edit._replace(sequence=random_bases(random, 1200))
    assert footprints.as_duplication(reference, 0, other) == other


@given(st.integers(0, 1000), st.integers(0, 200_000))
def test_chunks_tile_a_stretch_or_sample_it_evenly(start, length):
    chunks = probes.chunks_of(start, start + length)
    sizes, gaps = chunks[:, 1] - chunks[:, 0], chunks[1:, 0] - chunks[:-1, 1]
    assert ((sizes > 0) & (sizes <= 1.5 * probes.CHUNK)).all() and (gaps >= 0).all()
    assert ((chunks >= start) & (chunks <= start + length)).all()
    assert sizes.sum() == length or (len(chunks) == probes.MAX_CHUNKS and np.ptp(gaps) <= sizes.max() + 3)


@settings(max_examples=30)
@given(seeds)
def test_probes_cover_hollows_and_flanks_and_controls_avoid_the_sites(seed):
    random = np.random.default_rng(seed)
    lengths = random.permutation([1, 900, 5000, 150_000])
    reference = Genome.of([(f"c{number}", b"A" * length) for number, length in enumerate(lengths)])
    first, last = reference.bounds(int(lengths.argmax()))
    # Three long deletions; the outer two lie at the contig's very ends.
    start = np.array([first, first + random.integers(30_000, 100_000), last - 9000])
    end = start + 9000
    sites = Sites(start, end, np.zeros(3, bool), np.arange(4), np.arange(3))
    edges = np.stack([start, start + 300, end - 300, end], axis=1).reshape(-1, 2)
    windows = Windows(edges[:, 0], edges[:, 1], edges[:, 1], np.repeat(np.arange(3), 2))
    expected, controls = np.zeros(len(reference), bool), probes.control_blocks(reference, sites, windows).tolist()
    for low, high in controls:
        assert low < high and reference.contig_at(low) == reference.contig_at(high - 1)
        assert not ((start < high) & (low < end)).any()
        expected[low:high] = True
    assert len(controls) >= 20 and all(before[1] <= after[0] for before, after in pairwise(controls))
    reach = probes.FLANK_CHUNKS * probes.CHUNK
    for low, high in zip(start, end, strict=True):
        expected[max(first, low - reach) : low] = expected[low + 300 : high - 300] = True
        expected[high : min(last, high + reach)] = True
    positions = np.arange(len(reference))
    found = probes.probed_regions(reference, sites, windows).covered_share(positions, positions + 1)
    assert np.array_equal(found, expected)
