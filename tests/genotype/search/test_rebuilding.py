"""Haplotypes that the catalog does not spell, above all in tandem repeats."""

from itertools import pairwise

import numpy as np
import pytest

from helpers import records, run, text_of
from scenes import Scene, dosages, fact, pairs_of, spelled, values
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import apply_edits, random_bases
from svweave.steps.simulation import read_files

UNIT = 40


@pytest.fixture
def random():
    return np.random.default_rng(5)


class Repeat:
    """Eight units that each differ from the motif in two bases."""

    def __init__(self, random):
        self._random, self._motif = random, random_bases(random, UNIT)
        self.reference = random_bases(random, 10_000) + self.units(8) + random_bases(random, 10_000)

    def units(self, count):
        bases = np.tile(np.frombuffer(self._motif, np.uint8), count)
        places = np.repeat(UNIT * np.arange(count), 2) + self._random.integers(UNIT, size=2 * count)
        bases[places] = self._random.choice(list(b"ACGT"), len(places))
        return bases.tobytes()

    def row(self, bases):
        return spelled(self.reference, 10_120, 10_120, bases)

    def haplotype(self, bases):
        return apply_edits(self.reference, [(10_120, 10_120, bases)])


@pytest.mark.kernels
@pytest.mark.parametrize("source", ["reads", "bam"])
def test_a_haplotype_is_known_by_its_length_though_its_units_are_another_alleles(tmp_path, random, source):
    repeat = Repeat(random)
    long = repeat.units(7)
    rows = [repeat.row(repeat.units(3)), repeat.row(long)]
    sample = repeat.haplotype(long[: 3 * UNIT])
    called = Scene(tmp_path, repeat.reference, rows, pairs_of(random, [sample, repeat.reference])).call(source=source)
    assert dosages(called) == [1, 0] and values(called, "HL")[0] == (0, 120) and "UNLISTED" not in called[0].info
    assert values(called, "GQ")[0] >= 20


def test_a_haplotype_that_no_record_is_near_is_flagged_and_drawn(tmp_path, random):
    repeat = Repeat(random)
    bases = repeat.units(12)
    rows = [repeat.row(bases[: 2 * UNIT]), repeat.row(bases)]
    scene = Scene(
        tmp_path, repeat.reference, rows, pairs_of(random, [repeat.haplotype(bases[: 6 * UNIT]), repeat.reference])
    )
    called = scene.call()
    assert dosages(called) == [0, 0] and values(called, "HL") == [(0, 240)] * 2
    assert all("UNLISTED" in each.info for each in called) and max(values(called, "GQ")) <= 6
    run("view", tmp_path / "graph", "v0", "--vcf", tmp_path / "out.vcf", "-o", tmp_path / "site.svg")
    assert "+240 bp" in text_of(tmp_path / "site.svg")


def test_both_haplotypes_of_a_repeat_longer_than_a_fragment_are_rebuilt(tmp_path, random):
    repeat = Repeat(random)
    rows = [repeat.row(repeat.units(count)) for count in (5, 12, 25, 40)]
    haplotypes = [repeat.haplotype(repeat.units(count)) for count in (12, 25)]
    called = Scene(tmp_path, repeat.reference, rows, pairs_of(random, haplotypes, 40)).call()
    assert dosages(called) == [0, 1, 1, 0] and sorted(values(called, "HL")[0]) == pytest.approx([480, 1000], abs=UNIT)


def test_a_perfect_repeat_longer_than_a_fragment_gets_no_high_gq(tmp_path, random):
    motif = random_bases(random, 30)
    reference = random_bases(random, 10_000) + motif * 50 + random_bases(random, 10_000)
    rows = [spelled(reference, 10_000, 10_000, motif * count) for count in (2, 4)]
    sample = apply_edits(reference, [(10_000, 10_000, motif * 3)])
    assert max(values(Scene(tmp_path, reference, rows, pairs_of(random, [sample, reference])).call(), "GQ")) < 20


def test_another_insertion_in_the_same_place_is_not_called(tmp_path, random):
    reference = random_bases(random, 20_000)
    for size in (250, 3000):
        sample = apply_edits(reference, [(9000, 9000, random_bases(random, size))])
        rows = [spelled(reference, 9000, 9000, random_bases(random, size))]
        (record,) = Scene(tmp_path, reference, rows, pairs_of(random, [sample, reference])).call()
        assert not dosages([record])[0] and "UNLISTED" in record.info and record.samples[0]["GQ"] <= 6


def test_the_references_own_reads_carry_nothing_in_long_repeats(tmp_path, random):
    repeat = Repeat(random)
    reference = repeat.haplotype(repeat.units(20) * 3)
    rows = [spelled(reference, 10_120, 10_120 + size) for size in (UNIT * 2, UNIT * 20)]
    rows += [spelled(reference, 10_120, 10_120, reference[10_120 : 10_120 + size]) for size in (UNIT * 3, UNIT * 20)]
    assert not any(dosages(Scene(tmp_path, reference, rows, pairs_of(random, [reference])).call()))


@pytest.mark.parametrize("method", ["map", "kmer"])
def test_a_reference_path_with_a_cycle_gives_the_true_depth_and_no_call(tmp_path, random, method):
    segments = [random_bases(random, size) for size in (7000, 9000, 400, 9000, 7000)]
    walks = {"ref": [1, 2, 3, 4, 2, 3, 4, 5], "short": [1, 2, 3, 4, 5], "gapped": [1, 2, 4, 2, 3, 4, 5]}
    lines = [f"S\t{number}\t{bases.decode()}" for number, bases in enumerate(segments, 1)]
    lines += [
        f"L\t{one}\t+\t{other}\t+\t0M" for one, other in {link for walk in walks.values() for link in pairwise(walk)}
    ]
    lines += [f"W\t{name}\t0\tc\t0\t*\t{''.join(f'>{step}' for step in walk)}" for name, walk in walks.items()]
    (tmp_path / "g.gfa").write_text("\n".join(lines) + "\n")
    run("import-gfa", tmp_path / "g.gfa", "--reference", "ref", "-o", tmp_path / "graph")
    write_fasta(tmp_path / "own.fa", [("c", b"".join(segments[step - 1] for step in walks["ref"]))])
    run("simulate", "reads", tmp_path / "own.fa", "--depth", 30, "-o", tmp_path / "r")
    reads = read_files(tmp_path / "r")
    run("genotype", tmp_path / "graph", "--reads", *reads, "--method", method, "-o", tmp_path / "out.vcf")
    assert records(tmp_path / "out.vcf") and not any(dosages(records(tmp_path / "out.vcf")))
    assert fact(tmp_path, "depth") == pytest.approx(30, rel=0.15)
