"""The kernels that place, clean and weigh a site's reads, against slow, obvious versions."""

import math
from collections import defaultdict
from itertools import pairwise, product
from os.path import commonprefix

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import run, seed_index, write_vcf_text
from svweave.arrays import offsets_of, owners, pack_bytes
from svweave.dna import GRAPH_UNKNOWN, LETTERS, READ_UNKNOWN, encode, reverse_complement
from svweave.errors import SvweaveError
from svweave.formats import fastq_scan
from svweave.formats.alleles import shared_ends
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import write_fasta
from svweave.formats.fastq import Reads
from svweave.genotype.reads import cleaning, fit, junctions
from svweave.genotype.reads.junctions import JunctionFinder, Side
from svweave.genotype.reads.lengths import learn_lengths
from svweave.genotype.site.catalog import load_catalog
from svweave.genotype.site.haplotypes import Site
from svweave.genotype.site.spelling import spell
from svweave.graph.store import GRAPH_FOLDER
from svweave.graph.topology import Walks, make_topology
from svweave.mapping import alternates, index, sowing, specificity
from svweave.mapping.mapper import Mapper, fragment_model
from svweave.mapping.reach import MAX_FRAGMENT
from svweave.mapping.realign import MAX_PLACEMENTS, PLACEMENT, Placements, Realigner
from svweave.mapping.scoring import MISMATCH, UNPAIRED
from svweave.mapping.target import load_target
from svweave.mapping.text import make_text
from svweave.simulate.genomes import random_bases

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 2**32 - 1)


def packed(reads):
    letters, offsets = pack_bytes(reads)
    return np.minimum(encode(letters), READ_UNKNOWN), offsets


def fragments_of(pairs):
    count = len(pairs)
    reads = packed([read for pair in pairs for read in pair])
    return cleaning.Fragments(*reads, np.zeros(count, np.int64), np.zeros(count, np.int64), 1.0)


def pairs_of(fragments):
    reads = [bytes(b"ACGTN"[code] for code in fragments.codes[start:end]) for start, end in pairwise(fragments.offsets)]
    return list(zip(reads[::2], reads[1::2], strict=True))


def substituted(sequence, positions):
    letters = bytearray(sequence)
    for position in positions:
        letters[position] = b"CGTA"[b"ACGT".index(sequence[position])]
    return bytes(letters)


@given(seeds, st.sampled_from([0, 1, 400]))
def test_specific_bases_equal_a_count_around_each(seed, length):
    random = np.random.default_rng(seed)
    codes = random.choice(np.array([0, 1, 2, 3, GRAPH_UNKNOWN], np.uint8), length)
    positions = np.flatnonzero(random.random(length) < random.choice([0, 0.01, 0.2]))
    is_local, is_seen = random.random(len(positions)) < 0.8, random.random(len(positions)) < 0.2
    start, end = sorted(random.integers(length + 1, size=2).tolist())
    expected = []
    for position, code in enumerate(codes):
        near = abs(positions - position) <= fit.SPECIFIC_RADIUS
        is_unique = is_local[near].sum() >= 0.8 * near.sum()
        is_unique &= is_seen[near].sum() >= fit.IN_REFERENCE_SHARE * near.sum()
        expected.append(code < 4 and (is_unique or position not in range(start, end)))
    assert fit.specific_bases(codes, start, end, positions, is_local, is_seen, 0.8).tolist() == expected


def would_count(in_site, is_specific, start, end, reads):
    anchors = [at for first, last in reads for at in (first + fit.ANCHOR_BASES, last - fit.ANCHOR_BASES)]
    return in_site[max(start, 0) : max(end, 0)].any() and is_specific.take(anchors, mode="clip").any()


@given(seeds, st.sampled_from([0, 10, 200]), st.sampled_from([8, 50]))
def test_exposure_sums_the_fragments_that_would_count(seed, size, read):
    random = np.random.default_rng(seed)
    in_site, is_specific, weights = random.random(size) < 0.02, random.random(size) < 0.3, random.random(size)
    lengths = random.integers(1, 120, 3)
    expected = sum(
        weights[(start + end) // 2]
        for length in lengths
        for start, end in zip(range(size), range(length, size + 1), strict=False)
        if would_count(
            in_site, is_specific, start, end, [(start, min(end, start + read)), (max(start, end - read), end)]
        )
    )
    found = fit.exposure(fit.site_bases_before(in_site), is_specific, weights, lengths, read)
    assert found == pytest.approx(expected / 3)


@pytest.fixture(scope="module")
def two_libraries():
    random = np.random.default_rng(1)
    drawn = {number: random.normal(mean, 40, 500).astype(int) for number, mean in ((3, 250), (9, 420))}
    return learn_lengths({key: np.bincount(each, minlength=MAX_FRAGMENT + 1) for key, each in drawn.items()}, 100, 1.0)


@settings(max_examples=25)
@given(seeds, st.sampled_from([0, 30]))
def test_a_fragments_likelihood_sums_over_all_pairs_of_placements(two_libraries, seed, count):
    random = np.random.default_rng(seed)
    sizes = np.stack([random.choice([5, 100], count), random.choice([0, 100, 100], count)], axis=1).ravel()
    rows, counts = np.zeros((2 * count, MAX_PLACEMENTS), PLACEMENT), random.integers(4, size=2 * count) * (sizes > 0)
    # Clipped reads hang over a haplotype's ends.
    rows["start"], rows["penalty"] = random.integers(-60, 560, rows.shape), random.integers(12, size=rows.shape)
    rows["end"], rows["is_reversed"] = rows["start"] + sizes[:, None], random.integers(2, size=rows.shape)
    rows["unaligned"] = random.choice([0, 0, fit.TORN_BASES], rows.shape)
    in_site, is_specific, libraries = random.random(600) < 0.003, random.random(600) < 0.3, random.choice([3, 9], count)
    site_bases, placements = fit.site_bases_before(in_site), Placements(rows, counts)
    found = fit.fit_fragments(site_bases, is_specific, placements, offsets_of(sizes), libraries, two_libraries)
    assert len(found.log_likelihood) == count
    for number, library in enumerate(libraries):
        mates = [rows[read, : counts[read]].view(np.recarray) for read in (2 * number, 2 * number + 1)]
        own = zip(mates, sizes[2 * number :], strict=False)
        apart = -fit.NATS_PER_PENALTY * sum(min(mate.penalty, default=size) for mate, size in own)
        if not sizes[2 * number + 1]:
            expected = np.logaddexp.reduce(-fit.NATS_PER_PENALTY * mates[0].penalty) if len(mates[0]) else apart
            assert found.log_likelihood[number] == pytest.approx(expected)
            continue
        ties = min((np.count_nonzero(mate.penalty == mate.penalty.min()) for mate in mates if len(mate)), default=1)
        apart, paired = apart - fit.NATS_PER_PENALTY * UNPAIRED, []
        for one, other in product(*mates):
            forward, backward = sorted((one, other), key=lambda row: row.is_reversed)
            if one.is_reversed != other.is_reversed and backward.end > forward.start:
                value = two_libraries.log_chances[two_libraries.row_of[library], backward.end - forward.start]
                value -= fit.NATS_PER_PENALTY * (one.penalty + other.penalty)
                paired.append((value, forward.start, backward.end, one, other))
        expected = np.logaddexp.reduce([apart + np.log(ties), *(each[0] for each in paired)])
        assert found.log_likelihood[number] == pytest.approx(expected, abs=1e-4)
        value, start, end, one, other = max(paired, key=lambda each: each[0], default=(-np.inf, *[None] * 4))
        if value > apart:
            assert (found.start[number], found.end[number], found.is_reversed[number]) == (start, end, one.is_reversed)
            assert found.is_torn[number] == bool(one.unaligned or other.unaligned)
            reads = [(row.start, row.end) for row in (one, other)]
            assert found.counts[number] == would_count(in_site, is_specific, start, end, reads)
        else:
            assert found.is_torn[number]


@given(seeds, st.sampled_from([0, 1, 41]))
def test_fragments_are_weighed_against_their_best_haplotype_and_the_median_fit(seed, count):
    random = np.random.default_rng(seed)
    logs, counts = -random.exponential(25, (3, count)), random.random((3, count)) < 0.7
    lead, best = random.integers(-40, 60, count), logs.max(axis=0)
    is_counted = (counts & (logs > best - 1)).any(axis=0)
    sure = np.sort(-best[is_counted & (lead >= UNPAIRED)])
    usual = -math.ceil(sure[(len(sure) - 1) // 2]) if len(sure) else 0
    misfit = fit.MISFIT_SHARE * np.maximum(0, usual - best - fit.MISFIT_NATS)
    elsewhere = 2 * np.exp(-fit.NATS_PER_PENALTY * np.maximum(lead, -UNPAIRED)) + np.exp(misfit - fit.MAX_NATS)
    relative, background = fit.weigh_fragments(logs, counts, lead)
    assert relative == pytest.approx(np.exp(logs - best) * is_counted)
    assert background == pytest.approx(np.where(is_counted, elsewhere, 1))


@given(seeds, st.sampled_from([0, 16, 700]), st.sampled_from([(1, 0), (2, 0), (1, 1), (2, 1)]))
def test_genotype_likelihoods_equal_a_sum_of_logarithms(seed, count, copies):
    random = np.random.default_rng(seed)
    relative, background = random.random((4, count)) ** 20, np.exp(random.uniform(-8, 9, count))
    expected, (first, second) = random.uniform(0, 50, 4), copies
    best = sum(copies) * relative.max(axis=0)
    observed = (best / (best + background)).sum()
    table = np.log(first * relative[:, None] + second * relative + background).sum(axis=2)
    table -= (observed + 30) * np.log(30 + first * expected[:, None] + second * expected)
    table = table if second else np.where(np.eye(4), table, -np.inf)
    found = fit.genotype_likelihoods(relative, background, expected, copies, 30.0)
    assert found[0] == pytest.approx(table) and found[1] == pytest.approx(observed)


@given(seeds, st.integers(cleaning.MIN_OVERLAP, 130))
def test_adapters_are_cut_from_mates_that_read_past_each_other(seed, length):
    random = np.random.default_rng(seed)
    molecule, adapter = random_bases(random, length), b"AGATCGGAAGAGC" + b"ACT" * 30
    pair = tuple((strand + adapter)[:100] for strand in (molecule, reverse_complement(molecule)))
    pair = substituted(pair[0], [random.integers(25)]), pair[1]
    kept = length if length <= 96 else 100
    assert pairs_of(cleaning.cleaned(fragments_of([pair]), False)) == [(pair[0][:kept], pair[1][:kept])]


@given(st.text("ACT", max_size=40), st.integers(0, 60))
def test_a_dark_tail_is_cut(bright, dark):
    fragments = fragments_of([(bright.encode() + b"G" * dark, b"")])
    expected = len(bright) + dark * (dark < cleaning.MIN_DARK_TAIL)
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


@given(seeds, st.sampled_from([0, 3, 150]))
def test_prefix_matches_are_the_best_of_all_starts_and_lengths(seed, size):
    random = np.random.default_rng(seed)
    source = random_bases(random, 150)
    side = (source[:70] + b"N" + source[71:])[:size]
    reads = [substituted(source[at : at + 40], [random.integers(4, 40)]) for at in random.integers(111, size=4)]
    reads = [read + random_bases(random, 20) for read in reads] + [b"", b"NNN", source[:2], source[-20:] + b"ACGT"]
    for read, match in zip(reads, junctions.match_prefixes(*packed(reads), encode(side)).tolist(), strict=True):
        scores = {(0, 0): 0}
        for start in range(len(side)):
            gains = [1 if one == other != ord("N") else -3 for one, other in zip(read, side[start:], strict=False)]
            scores |= {(length, start + length): score for length, score in enumerate(np.cumsum(gains).tolist(), 1)}
        assert match[0] == scores[match[1:]]
        # The search gives up early, and so may miss a match that could be chance.
        assert match[0] == max(scores.values()) or max(scores.values()) < junctions.MIN_SCORE


def pairs_over(haplotype, starts, read=100, length=300):
    return [
        (haplotype[at : at + read], reverse_complement(haplotype[at + length - read : at + length])) for at in starts
    ]


@given(seeds, st.integers(-100, 100), st.integers(-100, 100), st.sampled_from([0, 0, 12]))
def test_split_reads_give_the_junction_to_the_base(seed, leaves, enters, inserted):
    random = np.random.default_rng(seed)
    left, right = random_bases(random, 1000), random_bases(random, 1000)
    haplotype = left[: 500 + leaves] + random_bases(random, inserted) + right[500 + enters :]
    pairs = [*pairs_over(haplotype, range(100, 600, 11)), (b"", b""), (b"ACG", b"N" * 30)]
    found = JunctionFinder(fragments_of(pairs), 300).find(Side(left, 500), Side(right, 500), 150)[0]
    assert left[: 500 + found.leaves] + found.inserted + right[500 + found.enters :] == haplotype


@given(seeds, st.integers(-60, 60), st.integers(-60, 60))
def test_pairs_alone_give_the_junctions_size(seed, leaves, enters):
    random = np.random.default_rng(seed)
    left, right = random_bases(random, 1000), random_bases(random, 1000)
    pairs = pairs_over(left[: 500 + leaves] + right[500 + enters :], range(320 + leaves, 380 + leaves, 10))
    (found,) = JunctionFinder(fragments_of(pairs), 300).find(Side(left, 500), Side(right, 500), 150)
    assert found.enters - found.leaves == enters - leaves and abs(found.leaves - leaves) <= 30


@pytest.mark.parametrize("pairs", [[], [(b"", b"")], [(b"N" * 100, b"AC")]])
@pytest.mark.parametrize("side", [b"", b"ACGTTGCA" * 20])
def test_no_junction_is_found_without_reads_or_sides(pairs, side):
    assert JunctionFinder(fragments_of(pairs), 300).find(Side(side, 0), Side(side, len(side)), 150) == []


@given(seeds, st.sampled_from([64, 101, 150]))
def test_a_read_gets_all_its_placements_in_a_tandem_repeat(seed, length):
    random = np.random.default_rng(seed)
    repeat = (random_bases(random, random.integers(11, 60)) * 50)[:500]
    left, right = (random_bases(random, random.choice([0, 80])) for _ in range(2))
    haplotype = left + substituted(repeat, random.integers(500, size=3)) + right
    last = len(haplotype) - length
    reads = [haplotype[start : start + length] for start in (0, last, *random.integers(last, size=6))]
    reads = [substituted(read, random.integers(10, length - 10, random.integers(4))) for read in reads]
    reads = [reverse_complement(read) if random.random() < 0.5 else read for read in reads]
    placed = Realigner(*packed(reads)).place(encode(haplotype))
    stretches = np.lib.stride_tricks.sliding_window_view(encode(haplotype), length)
    for number, read in enumerate(reads):
        differs = np.array([stretches != encode(strand) for strand in (read, reverse_complement(read))])
        # Two mismatches near the ends are left to the aligner that can clip.
        is_plain = differs[..., :10].sum(axis=2) + differs[..., -10:].sum(axis=2) < 2
        counts = np.where(is_plain, differs.sum(axis=2), length)
        expected = [
            (MISMATCH * counts[strand, start], start, start + length, strand, 0)
            for strand, start in np.argwhere(counts <= min(3, counts.min() + 1)).tolist()
        ]
        assert sorted(placed.rows[number, : placed.counts[number]].tolist()) == sorted(expected)


@pytest.mark.parametrize("haplotype", [b"", b"ACGTA", b"N" * 200, b"AC" * 200])
def test_reads_of_any_shape_are_placed_or_not(haplotype):
    reads = [b"", b"A", b"ACACACACACA", b"N" * 80, b"AC" * 30, b""]
    counts = Realigner(*packed(reads)).place(encode(haplotype)).counts.tolist()
    assert counts == [0, 0, 0, 0, MAX_PLACEMENTS * (len(haplotype) == 400), 0]
    assert len(Realigner(*packed([])).place(encode(haplotype)).counts) == 0


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """Two contigs and their graph. The first has a stretch three times; the second has SVs from end to end."""
    folder, random = tmp_path_factory.mktemp("small"), np.random.default_rng(4)
    start, repeat, two = (random_bases(random, length) for length in (3000, 200, 12_000))
    one = start + repeat + random_bases(random, 500) + reverse_complement(repeat) + random_bases(random, 300) + repeat
    write_fasta(folder / "ref.fa", [("one", one), ("two", two)])
    spans = [(1, "DEL", 90), (1500, "INV", 3500), (5000, "DUP", 6600), (8000, "DEL", 8100), (11_900, "DEL", 12_000)]
    rows = [("two", at, two[at - 1 : at], f"<{kind}>", f"END={end}") for at, kind, end in spans]
    rows.insert(4, ("two", 8200, two[8199:8200], two[8199:8200] + random_bases(random, 70), "."))
    write_vcf_text(folder / "sites.vcf", rows)
    run("vcf-graph", "--reference", folder / "ref.fa", "--vcf", folder / "sites.vcf", "-o", folder / "graph")
    return one, two, ArrayFolder(folder / "graph", GRAPH_FOLDER)


@pytest.mark.parametrize("extra_copies", [1, 2])
def test_a_haplotype_is_spelled_as_its_edits_make_it(small, extra_copies):
    one, two, folder = small
    catalog, spelled_count = load_catalog(folder), 0
    for site in (Site(number, catalog) for number in range(len(catalog.sites.start))):
        for haplotype in {(), *((alt,) for alt in site.alts), site.ordered(site.alts)}:
            whole = one + two
            for edit in (site.edits[alt] for alt in reversed(haplotype)):
                copies = extra_copies if edit.kind.name == "DUP" else 1
                whole = whole[: edit.start] + edit.sequence * copies + whole[edit.end :]
            whole = encode(whole[len(one) :]).tobytes()
            spelled = spell(site, haplotype, len(two), extra_copies)
            assert spelled.codes.tobytes() == whole and len(spelled.in_site) == len(whole)
            assert whole[: spelled.core_start] == encode(two[: spelled.core_start]).tobytes()
            assert encode(two).tobytes().endswith(whole[spelled.core_end :])
            assert spelled.in_site.take([spelled.core_start, spelled.core_end - 1], mode="clip").all()
            # With short flanks, long stretches give way to N, and what remains comes in the same order.
            position = 0
            for piece in filter(None, spell(site, haplotype, 150, extra_copies).codes.tobytes().split(b"\5")):
                assert (position := whole.find(piece, position)) >= 0 and len(piece) >= 150
            spelled_count += 1
    assert spelled_count == 12


@given(seeds, st.sampled_from([0, 5, 40, 600]))
def test_specificity_equals_a_search_for_each_seed(small, seed, length):
    (one, _, folder), random = small, np.random.default_rng(seed)
    target, start = load_target(folder), random.integers(2500, len(one) - length + 1)
    sequence = (one[start : start + length] + b"N" + random_bases(random, 50))[: length + length // 10]
    low, high = sorted(random.integers(2500, len(one), 2).tolist())
    half, places = target.seeds.k // 2, defaultdict(list)
    for middle in range(half, len(one) - half):
        word = one[middle - half : middle + half + 1]
        places[min(word, reverse_complement(word))].append(middle)
    positions, is_local, is_seen = specificity.local_seeds(target, encode(sequence), low, high)
    words = [sequence[middle - half : middle + half + 1] for middle in positions]
    hits = [places[min(word, reverse_complement(word))] for word in words]
    assert len(positions) >= length // 100
    assert is_local.tolist() == [all(low <= place <= high for place in each) for each in hits]
    assert is_seen[is_local].tolist() == [bool(each) for each, local in zip(hits, is_local, strict=True) if local]
    outside = [[place for place in each if not low <= place < high] for each in hits]
    found = specificity.seed_places(target, encode(sequence), low, high)
    assert found.tolist() == [each[0] if len(each) == 1 else -1 for each in outside]
    unique = [middle for middle, each in zip(positions, hits, strict=True) if len(each) <= 1]
    assert specificity.unique_seeds(target.seeds, encode(sequence)).tolist() == unique


@settings(max_examples=15)
@given(seeds, st.sampled_from([0, 0.5, 1]))
def test_dropping_seeds_keeps_the_others_in_their_buckets(small, seed, share):
    text, before = load_target(small[2])[:2]
    after = before._replace(entries=before.entries.copy(), bucket_start=before.bucket_start.copy())
    is_dropped = np.random.default_rng(seed).random(len(text.node_start) - 1) < share
    positions = before.entries & index.POSITION_MASK
    is_kept = ~is_dropped[owners(text.node_start)[np.minimum(positions, 2 * text.size - 1 - positions)]]
    kept = alternates._drop_entries(text, after, is_dropped)
    assert np.array_equal(after.entries[:kept], before.entries[is_kept])
    assert np.array_equal(after.bucket_start, offsets_of(is_kept)[before.bucket_start])


@settings(max_examples=20)
@given(seeds, st.sampled_from([1, 2]))
def test_a_fragments_span_is_where_it_came_from(small, seed, mates):
    (one, two, folder), random = small, np.random.default_rng(seed)
    pairs, expected = [], []
    for start in (0, *random.integers(2600, size=10).tolist()):
        length, is_reversed = int(random.integers(250, 350)) if mates == 2 else 100, int(random.integers(2))
        ((first, second),) = pairs_over(one, [start], length=length)
        first, second = (second, first) if is_reversed else (first, second)
        # Errors in the first cycles get a read clipped, and must not move its fragment.
        pairs.append((substituted(first, range(random.choice([0, 6]))), second))
        expected.append((start, length, is_reversed))
    # The deletion is too long to be taken for the spread of the fragments' lengths.
    deleted = two[7000:8000] + two[8100:9000]
    spanless = [*pairs_over(deleted, [950]), (random_bases(random, 100), one[:100]), (b"", b""), (b"ACG", b"N" * 90)]
    spanless += [(one[:100], reverse_complement(two[500:600]))] * (mates == 2)
    reads = [read for pair in pairs + spanless[mates == 1 :] for read in pair[:mates]]
    batch = Reads(*packed(reads), mates, *pack_bytes([b"r"] * len(reads)))
    spans = Mapper(load_target(folder)).map_batch(batch, fragment_model(300, 20)).spans
    assert spans[["start", "length", "is_reversed"]][: len(pairs)].tolist() == expected
    assert not spans["length"][len(pairs) :].any()


def test_a_graph_with_more_seeds_than_buckets_can_address_is_refused(monkeypatch):
    no_edges, walks = np.zeros(0, int), Walks.of([np.array([0])])
    text = make_text(make_topology(*pack_bytes([random_bases(np.random.default_rng(1), 600)]), no_edges, no_edges))
    count = len(seed_index(text, walks).entries)
    monkeypatch.setattr(sowing, "MAX_SEEDS", count)
    assert len(seed_index(text, walks).entries) == count
    monkeypatch.setattr(sowing, "MAX_SEEDS", count - 1)
    with pytest.raises(SvweaveError, match=f"would have {count} seeds"):
        seed_index(text, walks)


def test_mates_in_a_tandem_repeat_keep_their_length():
    repeat = b"ACCTTAGCATC" * 40
    pairs = [(repeat[start : start + 100], reverse_complement(repeat[200:300])) for start in range(11)]
    assert pairs_of(cleaning.cleaned(fragments_of(pairs), True)) == pairs


@given(st.text("ACGT", max_size=40), st.binary(max_size=1), st.text("ACGT", max_size=20))
def test_a_read_is_encoded_letter_by_letter(before, odd, after):
    letters = before.encode() + odd + after.encode()
    records, codes = np.zeros(1, fastq_scan.RECORD), np.zeros(len(letters), np.uint8)
    records["length"] = len(letters)
    stray = fastq_scan.copy_reads(np.frombuffer(bytearray(letters), np.uint8), records, codes, np.zeros(1, np.int64))
    assert (stray < 0) == (odd.upper() in LETTERS + b".U")
    if stray < 0:
        assert codes.tolist() == [b"ACGT".find(letter) % 5 for letter in letters.upper().replace(b"U", b"T")]


@given(*[st.text("AC\0", max_size=12).map(str.encode)] * 2)
def test_shared_ends_are_the_longest_common_ones(one, other):
    tail = len(commonprefix([one[::-1], other[::-1]]))  # noqa: RUF071
    head = len(commonprefix([one[: len(one) - tail], other[: len(other) - tail]]))  # noqa: RUF071
    assert shared_ends([one, other]) == (head, tail)
