import numpy as np
import pytest

from helpers import write_vcf_text
from svweave.dna import reverse_complement
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.evaluation import evaluate_calls

NEW = random_bases(np.random.default_rng(1), 200)


def sv(kind, start, end, genotype="1/1"):
    return "one", start, "N", f"<{kind}>", f"SEQ={end.decode()}" if kind == "INS" else f"END={end}", genotype


@pytest.mark.parametrize(
    ("truth", "calls", "presence", "genotype"),
    [
        (sv("DEL", 1000, 1400), [sv("DEL", 1150, 1420)], 1, 1),
        (sv("DEL", 1000, 1400), [sv("DEL", 1250, 1700)], 0, 0),
        (sv("DEL", 1000, 1400), [sv("DEL", 1000, 1400, "0/1")], 1, 0),
        (sv("DEL", 1000, 1400), [sv("DEL", 1000, 1400, "0/1"), sv("DEL", 1010, 1405, "0/1")], 1, 1),
        (sv("DEL", 1000, 1400, "0/1"), [sv("DEL", 1000, 1150, "0/1"), sv("DEL", 1160, 1400, "0/1")], 1, 1),
        (sv("DEL", 1000, 1400), [sv("INV", 1000, 1400)], 0, 0),
        (sv("INV", 1000, 1400), [sv("INV", 1050, 1450)], 1, 1),
        (sv("INS", 1000, NEW), [sv("INS", 1012, mutate(np.random.default_rng(2), NEW, 0.1)[:150])], 1, 1),
        (sv("INS", 1000, NEW), [sv("INS", 1040, NEW)], 0, 0),
        (sv("INS", 1000, NEW), [sv("INS", 1000, NEW[::-1])], 0, 0),
    ],
)
def test_matching_rules(reference, tmp_path, truth, calls, presence, genotype):
    found = evaluate_calls(
        tmp_path / "ref.fa",
        write_vcf_text(tmp_path / "c.vcf", calls, "s"),
        [write_vcf_text(tmp_path / "t.vcf", [truth], "s")],
    )
    assert (found["presence"]["f1"], found["genotype"]["f1"]) == (presence, genotype)


def test_complex_alleles_are_split_and_strata_counted(reference, tmp_path):
    old = reference.spell(1000, 3000)
    new = mutate(np.random.default_rng(3), old[:500] + old[700:1500] + NEW + old[1500:], 0.01)
    truth = write_vcf_text(
        tmp_path / "t.vcf", [sv("DEL", 1500, 1700), sv("INS", 2500, NEW), sv("DEL", 5000, 5060)], "s"
    )
    (tmp_path / "left.bed").write_text("one\t0\t2000\n")
    calls = write_vcf_text(tmp_path / "c.vcf", [("one", 1001, old, new, ".", "1/1")], "s")
    found = evaluate_calls(tmp_path / "ref.fa", calls, [truth], strata=[tmp_path / "left.bed"])["genotype"]
    assert (found["found"], found["true"], found["right"], found["called"]) == (2, 3, 2, 2)
    assert [found["strata"][name]["recall"] for name in ("type:DEL", "size:50-99", "region:left.bed")] == [0.5, 0, 1]


def test_both_haplotypes_can_be_the_truth(planted):
    found = evaluate_calls(
        planted / "reference.fa",
        planted / "truth.vcf.gz",
        [planted / "s1.1.fa.gz", planted / "s1.2.fa.gz"],
        sample="s1",
    )
    assert found["genotype"]["strata"]["type:DEL"]["f1"] > 0.8


@pytest.mark.parametrize(
    ("truth", "calls", "by_length"),
    [
        ([sv("DEL", 1000, 1200)], [sv("DEL", 1500, 1700)], 1),
        ([sv("DEL", 1000, 1200)], [sv("DEL", 1300, 1400), sv("DEL", 1500, 1610)], 1),
        ([sv("INS", 1000, NEW[:100])], [sv("INS", 1400, NEW), sv("DEL", 1600, 1700)], 1),
        ([sv("DEL", 1000, 1200), sv("DEL", 1800, 1840)], [sv("DEL", 1000, 1200)], 1),
        ([sv("DEL", 1000, 1200), sv("DEL", 1800, 1840)], [sv("DEL", 1000, 1240)], 1),
        ([sv("DEL", 1000, 1200)], [sv("DEL", 1000, 1150)], 0),
        ([sv("DEL", 1000, 1200)], [sv("DEL", 3000, 3200)], 0),
        ([sv("DEL", 1000, 1200)], [sv("DEL", 1500, 1700, "0/1")], 0),
        ([sv("DEL", 1000, 1200)], [sv("DEL", 1000, 1400, "0/1")], 0),
        ([sv("DEL", 1000, 1200)], [sv("DEL", 1000, 1200, "0/1"), sv("DEL", 1500, 1700, "0/1")], 1),
    ],
)
def test_haplotype_length_ignores_spelling_but_not_size_or_copies(reference, tmp_path, truth, calls, by_length):
    files = [write_vcf_text(tmp_path / name, rows, "s") for name, rows in (("c.vcf", calls), ("t.vcf", truth))]
    assert evaluate_calls(tmp_path / "ref.fa", files[0], files[1:])["genotype"]["by_length"]["f1"] == by_length


def test_a_moved_transposon_hides_neither_its_insertion_nor_an_inversion(tmp_path):
    random = np.random.default_rng(6)
    bases = random_bases(random, 70_000)
    moved, turned = reverse_complement(bases[15_000:18_000]), reverse_complement(bases[32_000:35_000])
    write_fasta(tmp_path / "ref.fa", [("one", bases)])
    edits = [(15_000, 18_000, b""), (29_000, 29_000, moved), (32_000, 35_000, turned)]
    write_fasta(tmp_path / "strain.fa", [("one", apply_edits(bases, edits))])
    calls = [sv("DEL", 15_000, 18_000), sv("INS", 29_000, moved), sv("INV", 32_000, 35_000)]
    found = evaluate_calls(
        tmp_path / "ref.fa", write_vcf_text(tmp_path / "c.vcf", calls, "s"), [tmp_path / "strain.fa"]
    )
    assert (found["genotype"]["true"], found["genotype"]["f1"]) == (3, 1)


def test_calls_are_counted_in_bands_of_gq_with_the_errors_that_it_states(reference, tmp_path):
    truth = [sv("DEL", 1000, 1400), sv("DEL", 4000, 4400)]
    calls = [sv("DEL", 1000, 1400, "1/1:10"), sv("DEL", 2600, 2800, "0/1:13"), sv("DEL", 4000, 4400, "1/1:99")]
    path = write_vcf_text(tmp_path / "c.vcf", calls, "s")
    path.write_text(path.read_text().replace("\tGT\t", "\tGT:GQ\t"))
    found = evaluate_calls(tmp_path / "ref.fa", path, [write_vcf_text(tmp_path / "t.vcf", truth, "s")])
    assert found["genotype"]["calibration"] == [
        {"gq_from": 10, "calls": 2, "wrong": 1, "stated_wrong": pytest.approx(0.15, abs=1e-3)},
        {"gq_from": 40, "calls": 1, "wrong": 0, "stated_wrong": pytest.approx(0, abs=1e-6)},
    ]


@pytest.mark.parametrize("truth_is_vcf", [False, True])
def test_a_males_x_and_y_are_scored_and_what_is_left_out_is_named(tmp_path, random, truth_is_vcf):
    genome = {name: random_bases(random, 40_000) for name in ("chr1", "chrX", "chrY", "chrUn")}
    write_fasta(tmp_path / "ref.fa", genome.items())
    own = {name: apply_edits(bases, [(25_000, 25_600, b"")]) for name, bases in genome.items()}
    # The second haplotype has X's start too, as Y's pseudoautosomal region.
    x = apply_edits(own["chrX"], [(4_000, 4_300, b"")])
    write_fasta(tmp_path / "1.fa", [("a", own["chr1"]), ("x", x)])
    write_fasta(tmp_path / "2.fa", [("a", genome["chr1"]), ("y", own["chrY"]), ("par", genome["chrX"][:11_000])])

    def written(name, *genotypes):
        spans = [
            ("chr1", 25_000, 25_600),
            ("chrX", 4_000, 4_300),
            *((each, 25_000, 25_600) for each in list(genome)[1:]),
        ]
        rows = [(contig, *sv("DEL", *span, each)[1:]) for (contig, *span), each in zip(spans, genotypes, strict=False)]
        return write_vcf_text(tmp_path / name, rows, "s")

    truth = [written("t.vcf", "1|0", "1|0", ".|1", "1|.")] if truth_is_vcf else [tmp_path / "1.fa", tmp_path / "2.fa"]
    found = evaluate_calls(tmp_path / "ref.fa", written("c.vcf", "0/1", "0/1", "1", "1", "0/1"), truth)["genotype"]
    assert (found["true"], found["found"]) == (4, 4)
    assert found["left_out"]["called"] == ({} if truth_is_vcf else {"outside the scored regions of chrUn": 1})
