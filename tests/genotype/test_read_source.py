import numpy as np
import pytest

from genotype.listed_svs import ALIGNED, CHANGES, planted
from scenes import Scene, dosages, doubled, fact, pairs_of, spelled, symbolic, turned, values, without
from svweave.simulate.genomes import apply_edits, mutate, random_bases


@ALIGNED
@pytest.mark.parametrize("size", [1500, 30_000])
def test_copy_numbers_of_a_duplication(tmp_path, random, size, source):
    reference, end = random_bases(random, size + 30_000), 15_000 + size
    for copies, dosage in [((2, 1), 1), ((2, 2), 2), ((4, 4), 2)]:
        haplotypes = [doubled(reference, 15_000, end, each) for each in copies]
        scene = Scene(
            tmp_path, reference, [symbolic("DUP", 15_000, end)], pairs_of(random, haplotypes, 50 if size < 5000 else 10)
        )
        (record,) = scene.call(source=source)
        assert record.samples[0]["CN"] == pytest.approx(sum(copies), rel=0.15) and list(record.filter) == ["PASS"]
        assert sum(copies) > 4 or dosages([record]) == [dosage]


def test_one_extra_copy_is_told_from_two_in_a_haploid(tmp_path, random):
    reference = random_bases(random, 50_000)
    sample = doubled(doubled(reference, 30_000, 36_000, 3), 10_000, 16_000)
    rows = [symbolic("DUP", 10_000, 16_000), symbolic("DUP", 30_000, 36_000)]
    called = Scene(tmp_path, reference, rows, pairs_of(random, [sample], 20)).call("--ploidy", 1)
    assert dosages(called) == [1, 1] and values(called, "CN") == [2, 3]


@pytest.mark.parametrize("kind", ["DUP", "INV", "spelled DUP"])
@pytest.mark.parametrize("size", [1200, 8000, 26_000])
def test_records_inside_a_duplication_or_an_inversion(tmp_path, random, kind, size):
    reference, new = random_bases(random, size + 24_000), random_bases(random, 200)
    start, end, first, second = 12_000, 12_000 + size, 12_000 + size // 4, 12_000 + 3 * size // 4
    outer = spelled(reference, end, end, reference[start:end]) if kind == "spelled DUP" else symbolic(kind, start, end)
    rows = [outer, spelled(reference, first, first + 150), spelled(reference, second, second, new)]

    def haplotype(has_outer, has_deletion, has_insertion):
        inner = [(first, first + 150, b"")] * has_deletion + [(second, second, new)] * has_insertion
        bases = apply_edits(reference, inner)
        return CHANGES[kind[-3:]](bases, start, end + len(bases) - len(reference)) if has_outer else bases

    for one, other in [((0, 1, 1), (0, 0, 1)), ((1, 1, 0), (0, 0, 1)), ((1, 1, 1), (1, 0, 1))]:
        scene = Scene(
            tmp_path, reference, rows, pairs_of(random, [haplotype(*one), haplotype(*other)], 40 if size < 9000 else 24)
        )
        assert dosages(scene.call()) == np.add(one, other).tolist()


def test_three_levels_of_nesting(tmp_path, random):
    reference = random_bases(random, 90_000)
    rows = [symbolic("INV", 10_000, 80_000), symbolic("DUP", 30_000, 55_000), symbolic("DEL", 40_000, 42_000)]
    first = turned(doubled(reference, 30_000, 55_000), 10_000, 105_000)
    called = Scene(tmp_path, reference, rows, pairs_of(random, [first, without(reference, 40_000, 42_000)], 24)).call()
    assert dosages(called) == [1, 1, 1] and values(called, "CN") == [None, 3, 2]


@pytest.mark.parametrize("source", ["reads", "bam", "kmer"])
def test_targeted_reads_say_nothing_of_what_lies_between_their_targets(tmp_path, random, source):
    reference = random_bases(random, 100_000)
    rows = [symbolic("DEL", 13_000, 17_000), symbolic("DUP", 43_000, 47_000), symbolic("DEL", 62_000, 88_000)]
    rows += [spelled(reference, 33_000, 33_200), symbolic("DEL", 50_100, 54_000)]
    targets = [reference[start : start + 700] for start in range(0, 100_000, 10_000)]
    called = Scene(tmp_path, reference, rows, pairs_of(random, targets, 600)).call(source=source)
    assert not any(dosages(called)) and dosages(called)[:2] == [None, None]


@pytest.mark.parametrize("source", ["reads", "kmer"])
def test_an_allele_that_is_listed_twice_is_called_twice_and_marked(tmp_path, random, source):
    reference = random_bases(random, 20_000)
    reference = reference[:9400] + reference[9000:9004] + reference[9404:]
    rows = [symbolic("DEL", 9000, 9400), spelled(reference, 9003, 9403)]
    called = Scene(tmp_path, reference, rows, pairs_of(random, [without(reference, 9000, 9400), reference])).call(
        source=source
    )
    assert values(called, "GT") == [(0, 1), (0, 1)] and min(values(called, "GQ")) >= 15
    assert [(list(each.filter), each.info.get("DUPLICATE_OF")) for each in called] == [
        (["PASS"], None),
        (["Duplicate"], "v0"),
    ]


def test_two_spellings_of_one_insertion_are_not_put_on_one_haplotype(tmp_path, random):
    reference, new = random_bases(random, 20_000), random_bases(random, 900)
    halves = mutate(random, new[:450], 0.03) + new[450:], new[:450] + mutate(random, new[450:], 0.03)
    rows = [spelled(reference, at, at, bases) for at, bases in zip((9000, 9007), halves, strict=True)]
    sample = apply_edits(reference, [(9003, 9003, new)])
    called = Scene(tmp_path, reference, rows, pairs_of(random, [sample, reference])).call()
    assert max(called[0].samples[0]["HL"]) < 1_000
    # Each spelling is half right, so the reads hardly tell one carrier from two. Then the second must be in doubt.
    assert sorted(dosages(called)) == [0, 1] or min(each.samples[0]["GQ"] for each in called) < 10


def test_the_order_of_the_records_changes_no_call(tmp_path, random):
    reference, new = random_bases(random, 20_000), random_bases(random, 200)
    rows = [spelled(reference, 9000, 9000, mutate(random, new, 0.02)) for _ in range(4)]
    pairs = pairs_of(random, [apply_edits(reference, [(9000, 9000, new)]), reference], 10)
    forward, backward = (values(Scene(tmp_path, reference, order, pairs).call(), "GT") for order in (rows, rows[::-1]))
    assert forward == backward[::-1] and (0, 1) in forward


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_two_libraries_in_one_file_keep_their_own_lengths(tmp_path, random, is_shuffled):
    reference, spans, truth, haplotypes = planted(random, "DEL", [300, 600, 600])
    pairs = pairs_of(random, haplotypes, 22, (280, 30), 100) + pairs_of(random, haplotypes, 14, (900, 70), 100)
    pairs = [pairs[number] for number in random.permutation(len(pairs))] if is_shuffled else pairs
    called = Scene(tmp_path, reference, [spelled(reference, *span) for span in spans], pairs).call()
    assert dosages(called) == truth and min(values(called, "GQ")) >= 20
    assert fact(tmp_path, "depth") == pytest.approx(36, rel=0.08)


def test_slow_waves_of_depth_are_not_taken_for_copy_number(tmp_path, random):
    """As in a culture that is replicating. Each duplication lies on a crest or in a trough."""
    reference, starts = random_bases(random, 600_000), range(25_000, 600_000, 60_000)
    sample, pairs = reference, []
    for start in reversed(starts):
        sample = doubled(sample, start, start + 10_000)
    for number, depth in enumerate([20, 40] * 5):
        halves = [reference[60_000 * number :][:60_000], sample[70_000 * number :][:70_000]]
        pairs += pairs_of(random, halves, depth)
    called = Scene(tmp_path, reference, [symbolic("DUP", at, at + 10_000) for at in starts], pairs).call()
    assert values(called, "CN") == [3] * 10


def test_gc_bias_and_pcr_copies_are_not_taken_for_copy_number(tmp_path, random):
    def stretch(share):
        return bytes(random.choice(list(b"ACGT"), 6000, p=np.array([1 - share, share, share, 1 - share]) / 2).tolist())

    reference = b"".join(stretch(share) for share in [0.3, 0.45, 0.6] * 8)
    rows = [symbolic("DEL", 36_000, 42_000), symbolic("DUP", 84_000, 90_000), symbolic("DEL", 120_000, 126_000)]
    pairs = pairs_of(random, [without(reference, 120_000, 126_000), reference], 20, gc_slope=4, copies=2)
    called = Scene(tmp_path, reference, rows, pairs).call()
    assert dosages(called) == [0, 0, 1] and values(called, "CN") == [2, 2, 1]
    assert fact(tmp_path, "duplicates") == pytest.approx(0.5, abs=0.03) and fact(tmp_path, "depth") == pytest.approx(
        20, rel=0.12
    )
    assert not any("UNLISTED" in record.info for record in called)


def test_dense_snps_of_a_distant_sample_are_not_taken_for_another_allele(tmp_path, random):
    reference, places = random_bases(random, 70_000), range(5_000, 65_000, 5_000)
    inserted = [random_bases(random, 200) for _ in places]
    sample = b""
    for place, bases in zip(places, inserted, strict=True):
        near = reference[place - 300 : place + 300]
        near = mutate(random, near[:300], 0.2) + bases + mutate(random, near[300:], 0.2)
        sample += mutate(random, reference[place - 4_700 : place - 300], 0.08) + near
    rows = [spelled(reference, place, place, bases) for place, bases in zip(places, inserted, strict=True)]
    called = Scene(tmp_path, reference, rows, pairs_of(random, [sample])).call("--ploidy", 1)
    assert dosages(called) == [1] * len(rows)
    assert not any("UNLISTED" in record.info for record in called)


@pytest.mark.parametrize("shared", [20, 60])
def test_an_insertion_that_only_starts_like_the_listed_one_is_no_confident_call(tmp_path, random, shared):
    reference, bases = random_bases(random, 40_000), random_bases(random, 3_000)
    sample = apply_edits(reference, [(20_000, 20_000, bases[:shared] + random_bases(random, 3_000))])
    (called,) = Scene(
        tmp_path, reference, [spelled(reference, 20_000, 20_000, bases)], pairs_of(random, [sample])
    ).call()
    assert "UNLISTED" in called.info and called.samples[0]["GQ"] < 10
    # Fragments that end inside a longer shared part fit whole, so no filter can fail the call.
    assert dosages([called]) in ([0], [None]) or shared > 50


def test_an_exact_deletion_is_called_alike_however_it_is_spelled(tmp_path, random):
    reference, spans = random_bases(random, 70_000), [(at, at + 60 + at // 30) for at in range(3_000, 65_000, 2_600)]
    pairs = pairs_of(random, [reference, apply_edits(reference, [(*span, b"") for span in spans[::2]])], depth=5)
    calls = []
    for name, rows in (
        ("a", [spelled(reference, *span) for span in spans]),
        ("b", [symbolic("DEL", *span) for span in spans]),
    ):
        (tmp_path / name).mkdir()
        calls.append([dict(each.samples[0]) for each in Scene(tmp_path / name, reference, rows, pairs).call()])
    assert calls[0] == calls[1]
