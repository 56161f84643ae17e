import pysam
import pytest

from genotype.calling import call, deletion, insertion
from helpers import failure, genotypes, records, run, text_of, write_fastq, write_vcf_text
from svweave.dna import reverse_complement
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.simulation import read_files


@pytest.mark.kernels
@pytest.mark.parametrize("method", ["map", "kmer"])
def test_planted_svs_are_genotyped_and_the_vcf_is_valid(planted, tmp_path, method):
    run(
        "genotype",
        planted / "graph",
        "--reads",
        *read_files(planted / "s1"),
        "--method",
        method,
        "--sample",
        "s1",
        "-o",
        tmp_path / "out.vcf.gz",
    )
    assert genotypes(tmp_path / "out.vcf.gz") == genotypes(planted / "truth.vcf.gz", "s1")
    with pysam.VariantFile(str(tmp_path / "out.vcf.gz")) as vcf:
        found = list(vcf.fetch("chr1"))
    for record, given in zip(found, records(planted / "exact.vcf.gz"), strict=True):
        sample = record.samples["s1"]
        assert (record.pos, record.id, record.alleles, record.stop) == (given.pos, given.id, given.alleles, given.stop)
        assert record.info["SVTYPE"] == given.info["SVTYPE"]
        # Palindromic ends are no part of an inversion.
        assert record.info["SVLEN"] == pytest.approx(given.info["SVLEN"], abs=8 * (given.info["SVTYPE"] == "INV"))
        assert len(sample["AD"]) == 2 and sample["DP"] > 0 and sample["GQ"] > 0 and list(record.filter) == ["PASS"]
        assert sample["PL"].index(0) == sum(sample["GT"])
    depth = float(text_of(tmp_path / "out.vcf.gz").partition("##svweave_depth=")[2].split()[0])
    assert depth == pytest.approx(20, rel=0.15)


def test_single_end_reads(planted, tmp_path):
    lanes = [word for path in read_files(planted / "s1") for word in ("--reads", path)]
    run("genotype", planted / "graph", *lanes, "-o", tmp_path / "out.vcf")
    assert genotypes(tmp_path / "out.vcf") == genotypes(planted / "truth.vcf.gz", "s1")


def test_ploidy(planted, tmp_path):
    run("simulate", "reads", planted / "s2.1.fa.gz", "--depth", 10, "-o", tmp_path / "r")
    expected = {record.id: record.samples["s2"]["GT"][:1] for record in records(planted / "truth.vcf.gz")}
    command = ["genotype", planted / "graph", "--reads", *read_files(tmp_path / "r"), "-o", tmp_path / "out.vcf"]
    for option in (["--ploidy", 1], ["--contig-ploidy", "chr1=1"]):
        run(*command, *option)
        assert genotypes(tmp_path / "out.vcf") == expected
    assert "1 to 8" in failure(*command, "--ploidy", 9)
    assert "no contig chrX" in failure(*command, "--contig-ploidy", "chrX=1")


@pytest.mark.parametrize("reads", [[], [("poly", "A" * 150)] * 2000])
@pytest.mark.parametrize("method", ["map", "kmer"])
def test_no_evidence_is_a_no_call(planted, tmp_path, reads, method):
    log = run(
        "genotype",
        planted / "graph",
        "--reads",
        write_fastq(tmp_path / "r.fq", reads),
        "--method",
        method,
        "-o",
        tmp_path / "out.vcf",
    )
    assert set(genotypes(tmp_path / "out.vcf").values()) == {(None, None)}
    assert "no-call" in log


def test_a_clear_sv_in_unique_sequence_has_a_high_gq_also_in_a_diverged_sample(tmp_path, random):
    reference = random_bases(random, 30_000)
    carrier = apply_edits(reference, [(15_000, 15_300, b"")])
    for sample in (carrier, mutate(random, carrier, 0.02)):
        assert call(tmp_path, reference, [deletion(15_000, 15_300)], [sample, reference], depth=30) == [(0, 1)]
        assert records(tmp_path / "out.vcf.gz")[0].samples[0]["GQ"] >= 40


def test_near_duplicate_alleles_are_called_once(tmp_path, random):
    reference, new = random_bases(random, 20_000), random_bases(random, 300)
    rows = [
        insertion(5000, new),
        insertion(5000, mutate(random, new, 0.02)),
        insertion(5004, new),
        deletion(12_000, 12_400),
        deletion(12_003, 12_405),
    ]
    sample = apply_edits(reference, [(5000, 5000, new), (12_003, 12_405, b"")])
    assert call(tmp_path, reference, rows, [sample, reference]) == [(0, 1), (0, 0), (0, 0), (0, 0), (0, 1)]


def test_a_transposon_is_not_called_from_its_other_copies(tmp_path, random):
    reference, transposon = random_bases(random, 60_000), random_bases(random, 3000)
    sample = apply_edits(reference, [(start, start, transposon) for start in (10_000, 30_000, 40_000, 50_000)])
    assert call(tmp_path, reference, [insertion(10_000, transposon), insertion(20_000, transposon)], [sample]) == [
        (1, 1),
        (0, 0),
    ]


def test_a_tandem_duplication_and_two_svs_on_one_haplotype(tmp_path, random):
    reference, new = random_bases(random, 30_000), random_bases(random, 90)
    sample = apply_edits(reference, [(5000, 5000, reference[5000:6500]), (20_000, 20_100, b""), (20_130, 20_130, new)])
    rows = [("c", 5000, "N", "<DUP>", "END=6500"), deletion(20_000, 20_100), insertion(20_130, new)]
    assert call(tmp_path, reference, rows, [sample, reference], depth=30) == [(0, 1)] * 3


def test_a_shorter_indel_is_not_called_as_the_sv(tmp_path, random):
    reference = random_bases(random, 20_000)
    assert call(tmp_path, reference, [deletion(9000, 9054)], [reference[:9000] + reference[9036:]]) == [(0, 0)]


def test_sites_inside_a_long_deletion_lose_that_copy(tmp_path, random):
    reference = random_bases(random, 80_000)
    haplotypes = [reference[:10_000] + reference[50_000:], reference[:30_000] + reference[30_200:]]
    assert call(
        tmp_path, reference, [deletion(10_000, 50_000), deletion(30_000, 30_200), deletion(40_000, 40_100)], haplotypes
    ) == [(0, 1), (0, 1), (0, 0)]


def test_a_megabase_inversion_and_hundreds_of_overlapping_alleles(tmp_path, random):
    reference = random_bases(random, 1_100_000)
    rows = [
        ("c", 20_000, "N", "<INV>", "END=1050000"),
        *(deletion(1_080_000 + shift, 1_080_400 + 2 * shift) for shift in range(300)),
    ]
    sample = (
        reference[:20_000]
        + reverse_complement(reference[20_000:1_050_000])
        + reference[1_050_000:1_080_100]
        + reference[1_080_600:]
    )
    found = call(tmp_path, reference, rows, [sample], "--ploidy", 1, depth=6)
    assert [number for number, genotype in enumerate(found) if genotype == (1,)] == [0, 101]


def test_a_pile_up_is_capped_and_flagged(reference, tmp_path):
    write_vcf_text(tmp_path / "in.vcf", [("one", 3000, "N", "<DEL>", "END=3100")])
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", tmp_path / "in.vcf", "-o", tmp_path / "graph")
    write_fasta(tmp_path / "pile.fa", [("pile", reference.spell(2600, 3500))])
    run("simulate", "reads", tmp_path / "ref.fa", "--depth", 20, "-o", tmp_path / "even")
    run("simulate", "reads", tmp_path / "pile.fa", "--depth", 10_000, "-o", tmp_path / "pile")
    run(
        "genotype",
        tmp_path / "graph",
        "--reads",
        *read_files(tmp_path / "even"),
        "--reads",
        *read_files(tmp_path / "pile"),
        "-o",
        tmp_path / "out.vcf",
    )
    (record,) = records(tmp_path / "out.vcf")
    assert list(record.filter) == ["Depth"] and record.samples[0]["DP"] < 4000
