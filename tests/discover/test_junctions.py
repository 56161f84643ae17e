"""Junctions that are half of an insertion, and what only looks like a junction."""

import numpy as np
import pytest

from helpers import records, run, substituted, text_of
from scenes import Scene, pairs_of, spelled
from svweave.discover.ends import End, Match
from svweave.discover.insertions import overlapped, poorly_overlapped, read_through
from svweave.discover.junctions import read_junctions
from svweave.dna import reverse_complement
from svweave.formats.fasta import Genome
from svweave.simulate.genomes import mutate, random_bases


def discovered(folder, reference, pairs, listed=b""):
    scene = Scene(folder, reference, [spelled(reference, 1_000, 1_100, listed)], pairs)
    run("genotype", folder / "graph", "--reads", *scene.fastq, "--discover", "-o", folder / "out.vcf")
    return [each for each in records(folder / "out.vcf") if "DISCOVERED" in each.info and "PASS" in each.filter]


def kinds(found):
    return [(each.info["SVTYPE"], each.info["SVLEN"][0]) for each in found]


@pytest.mark.parametrize("exons", [[(10_000, 11_500)], [(10_000, 10_400), (12_000, 12_300), (15_000, 15_800)]])
def test_a_copy_is_an_insertion_spliced_or_not(tmp_path, random, exons):
    reference = random_bases(random, 60_000)
    sample = reference[:40_000] + b"".join(reference[start:end] for start, end in exons) + reference[40_000:]
    assert kinds(discovered(tmp_path, reference, pairs_of(random, [reference, sample], 40))) == [("INS", 1_500)]


def test_a_circle_has_no_duplication(tmp_path, random):
    reference = random_bases(random, 30_000)
    assert not discovered(tmp_path, reference, pairs_of(random, [reference + reference[:500]]))


def test_errors_on_one_strand_are_no_insertion(tmp_path, random):
    reference, junk = (
        random_bases(random, 15_000) + b"G" + b"T" * 25 + random_bases(random, 15_000),
        random_bases(random, 150).decode(),
    )
    pairs, mark = pairs_of(random, [reference], 40), reference[14_990:15_026].decode()
    pairs = [
        [(read.partition(mark)[0] + mark + junk)[:150] if mark in read else read for read in pair] for pair in pairs
    ]
    assert not discovered(tmp_path, reference, pairs)


def test_a_long_terminal_repeat_is_taken_for_the_whole_element_as_a_guess(tmp_path, random):
    repeat = random_bases(random, 900)
    element = repeat + random_bases(random, 3_000) + repeat
    reference = b"".join(random_bases(random, 12_000) + mutate(random, element, 0.01) for _ in range(3)) + random_bases(
        random, 20_000
    )
    sample = reference[:60_005] + element + reference[60_000:]
    (found,) = discovered(tmp_path, reference, pairs_of(random, [sample, sample]))
    assert found.info["SVLEN"][0] == pytest.approx(4_805, abs=20) and found.info["CILEN"] == pytest.approx(
        (-3_900, 0), abs=20
    )


def test_a_copy_of_an_element_that_only_a_listed_allele_has(tmp_path, random):
    reference, element = random_bases(random, 30_000), random_bases(random, 2_500)
    sample = reference[:20_000] + element + reference[20_000:]
    assert kinds(discovered(tmp_path, reference, pairs_of(random, [sample, sample]), element)) == [("INS", 2_500)]


def test_a_deletion_between_two_copies_of_a_repeat_is_found_by_pairs(tmp_path, random):
    left, repeat, middle, right = (random_bases(random, size) for size in (20_000, 250, 3_000, 20_000))
    reference = left + repeat + middle + repeat + right
    pairs = pairs_of(random, [left + repeat + right, reference], 40, fragment=(550, 50))
    assert kinds(discovered(tmp_path, reference, pairs)) == [("DEL", pytest.approx(-3_250, abs=60))]


def test_an_end_runs_on_into_a_flank_whose_first_bases_it_misspells(random):
    flanks, inserted = [random_bases(random, 200) for _ in range(2)], random_bases(random, 120) + b"A" * 20
    reference = Genome.of([("c", b"".join(flanks))])
    left = End(0, 200, 1, inserted + b"A" * 8 + flanks[1][8:60], 9, [], [], 0)
    assert read_through(reference, left, End(0, 200, -1, b"T" * 20, 9, [], [], 0)) == inserted


@pytest.mark.parametrize("side", [1, -1])
def test_an_end_that_a_poly_a_tail_has_spoiled_still_closes_the_insertion(random, side):
    inserted = random_bases(random, 280)
    spoiled = reverse_complement(substituted(inserted[-70:], range(3, 70, 8)))
    good, poor = End(0, 200, side, inserted[:265], 9, [], [], 0), End(0, 200, -side, spoiled, 9, [], [], 0)
    left, right = (good, poor)[::side]
    assert not overlapped(left.forward, right.forward)
    whole = poorly_overlapped(left, right)
    assert len(whole) == 280 and (whole if side > 0 else reverse_complement(whole))[:250] == inserted[:250]


def test_a_new_copy_of_an_element_makes_no_junction_with_an_old_one_nearby():
    reference = Genome.of([("c", random_bases(np.random.default_rng(1), 60_000))])
    bases, nearby = reference.spell(11_000, 11_150), Match(18, 1, 10, 140, 11_010)
    left = End(0, 10_000, 1, bases, 9, [Match(20, 1, 10, 140, 50_010), nearby], [], 25)
    right = End(0, 9_985, -1, b"T" * 60, 9, [], [], 0)
    assert read_junctions(reference, [left], 700)[0] and not read_junctions(reference, [left, right], 700)[0]


def test_augment_keeps_an_allele_as_doubtful_as_it_was(tmp_path, random):
    reference = random_bases(random, 30_000)
    discovered(tmp_path, reference, pairs_of(random, [reference, reference[:15_000] + reference[15_400:]]))
    *lines, last = text_of(tmp_path / "out.vcf").splitlines()
    *columns, call = last.split("\t")
    (tmp_path / "out.vcf").write_text("\n".join([*lines, "\t".join([*columns, f"0/1:7:{call.split(':', 2)[2]}"])]))
    run("augment", tmp_path / "graph", tmp_path / "out.vcf", "-o", tmp_path / "grown")
    run("genotype", tmp_path / "grown", "--reads", *sorted(tmp_path.glob("r?.fq")), "-o", tmp_path / "again.vcf")
    assert [records(tmp_path / "again.vcf")[1].samples[0][key] for key in ("GT", "GQ")] == [(0, 1), 7]


def test_a_short_element_that_is_copied_the_other_way_round_is_no_inversion(tmp_path, random):
    reference = random_bases(random, 60_000)
    sample = reference[:20_000] + reverse_complement(reference[45_000:45_340]) + reference[20_000:]
    assert kinds(discovered(tmp_path, reference, pairs_of(random, [reference, sample], 40))) == [("INS", 340)]
