import pytest

from genotype.listed_svs import ALIGNED, CHANGES, planted
from helpers import genotypes, records, run
from scenes import Scene, dosages, doubled, pairs_of, symbolic, turned, values, without
from svweave.formats.fasta import read_fasta
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.simulation import read_files


def test_refinement_restores_shifted_breakpoints(planted, tmp_path):
    run(
        "vcf-graph",
        "--reference",
        planted / "reference.fa",
        "--vcf",
        planted / "shifted.vcf.gz",
        "-o",
        tmp_path / "graph",
    )
    run(
        "genotype",
        tmp_path / "graph",
        "--reads",
        *read_files(planted / "s1"),
        "--refine",
        "-o",
        tmp_path / "out.vcf.gz",
    )
    assert genotypes(tmp_path / "out.vcf.gz") == genotypes(planted / "truth.vcf.gz", "s1")
    sequence = read_fasta(planted / "reference.fa").letters.tobytes()

    def spelled(record):
        return apply_edits(sequence, [(record.start, record.start + len(record.ref), record.alts[0].encode())])

    truth = {record.id: spelled(record) for record in records(planted / "truth.vcf.gz")}
    carried = [record for record in records(tmp_path / "out.vcf.gz") if any(record.samples[0]["GT"])]
    assert [record.id for record in carried if spelled(record) != truth[record.id]] == []


@pytest.mark.kernels
@pytest.mark.parametrize("kind", CHANGES)
def test_ends_that_are_off_are_found_from_the_reads(tmp_path, random, kind):
    reference, spans, truth, haplotypes = planted(random, kind, [500, 4000])
    listed = [tuple(end + random.choice([-1, 1]) * random.integers(40, 110) for end in span) for span in spans]
    rows = [symbolic(kind, *span, "IMPRECISE;CIPOS=-120,120" * (number % 2)) for number, span in enumerate(listed)]
    scene = Scene(tmp_path, reference, rows, pairs_of(random, haplotypes, 40))
    for source in ("reads", "bam"):
        called = scene.call(source=source)
        assert dosages(called) == truth
        assert [(each.pos, each.stop) for each in called] == listed
        for record, span in zip(called[2:], spans[2:], strict=True):
            assert record.info["OBSERVED"] == pytest.approx(span, abs=6)
    for record, span, old in zip(scene.call("--refine")[2:], spans[2:], listed[2:], strict=True):
        assert (record.pos, record.stop) == pytest.approx(span, abs=6) and record.info["REFINED_FROM"] == old


@ALIGNED
def test_ends_further_off_than_a_fragment_are_found_within_their_interval(tmp_path, random, source):
    reference = random_bases(random, 70_000)
    rows = [symbolic("DEL", 19_100, 25_800, "CIPOS=-1000,1000;CIEND=-1000,1000"), symbolic("INV", 40_600, 49_500)]
    sample = without(turned(reference, 40_000, 50_000), 20_000, 25_000)
    assert dosages(Scene(tmp_path, reference, rows, pairs_of(random, [sample, reference])).call(source=source)) == [
        1,
        1,
    ]


def test_an_inversion_shorter_than_a_read_is_found_where_its_ends_are_off(tmp_path, random):
    reference, starts = random_bases(random, 50_000), range(10_000, 50_000, 10_000)
    sample = apply_edits(reference, [(at, at + 60, turned(reference, at, at + 60)[at : at + 60]) for at in starts])
    rows = [symbolic("INV", at + 25, at + 95, "IMPRECISE") for at in starts]
    assert dosages(Scene(tmp_path, reference, rows, pairs_of(random, [sample, reference])).call()) == [1] * 4


def test_a_copy_that_is_inserted_elsewhere_is_no_deletion_of_what_lies_between(tmp_path, random):
    reference = random_bases(random, 60_000)
    sample = reference[:20_000] + reference[30_000:31_000] + reference[20_000:]
    scene = Scene(tmp_path, reference, [symbolic("DEL", 20_000, 30_000)], pairs_of(random, [sample, sample], 40))
    assert dosages(scene.call()) == [0]


def test_kmers_judge_imprecise_records_by_depth_and_leave_inversions_open(tmp_path, random):
    reference = random_bases(random, 120_000)
    sample = turned(doubled(without(reference, 100_000, 105_000), 60_000, 68_000), 20_000, 24_000)
    rows = [
        symbolic(kind, start + 70, end - 60, "IMPRECISE")
        for kind, start, end in [("INV", 20_000, 24_000), ("DUP", 60_000, 68_000), ("DEL", 100_000, 105_000)]
    ]
    called = Scene(tmp_path, reference, rows, pairs_of(random, [sample, sample])).call(source="kmer")
    assert dosages(called) == [None, 2, 2] and values(called, "CN") == [None, 4, 0]


@ALIGNED
def test_depth_decides_where_no_read_shows_the_junction(tmp_path, random, source):
    """The ends lie in two copies of a repeat that is longer than any fragment."""
    reference, repeat = random_bases(random, 90_000), random_bases(random, 1500)
    reference = apply_edits(reference, [(start, start + 1500, repeat) for start in (30_000, 45_000)])
    scene = Scene(
        tmp_path,
        reference,
        [symbolic("DEL", 30_700, 45_700)],
        pairs_of(random, [without(reference, 30_700, 45_700), reference]),
    )
    called = scene.call(source=source)
    assert dosages(called) == [1] and values(called, "CN") == [1] and values(called, "GQ")[0] >= 20


@pytest.mark.parametrize("errors", [0.0, 0.08])
def test_an_insertion_with_a_wrong_place_and_wrong_bases(tmp_path, random, errors):
    reference, new = random_bases(random, 40_000), [random_bases(random, size) for size in (300, 300, 1500, 300)]
    places = [8000, 16_000, 24_000, 32_000]
    rows = [
        ("c", at + 60, "N", "<INS>", f"SEQ={mutate(random, bases, errors).decode()}")
        for at, bases in zip(places, new, strict=True)
    ]
    edits = [(at, at, bases) for at, bases in zip(places, new, strict=True)]
    haplotypes = [apply_edits(reference, edits[:3]), apply_edits(reference, edits[1:3])]
    assert dosages(Scene(tmp_path, reference, rows, pairs_of(random, haplotypes)).call()) == [1, 2, 2, 0]
