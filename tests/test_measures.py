"""Deltas, and accuracy against a truth set."""

import numpy as np
import pytest

from helpers import failure, run, text_of, write_vcf_text
from svweave.dna import reverse_complement
from svweave.evaluate.mappability import Compared, deltas, mappability, mean_deltas
from svweave.formats.fasta import write_fasta
from svweave.mapping.batch import READ_RESULT
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.comparing import compare_mappings
from svweave.steps.evaluation import evaluate_calls
from svweave.steps.simulation import read_files


def reads(*rows):
    return np.array([(matches, 100, mapq, 0 if matches else -1) for matches, mapq in rows], READ_RESULT)


def test_a_case_worked_out_by_hand():
    assembly = reads((100, 60), (90, 60), (80, 30), (100, 60), (0, 0))
    vcf = reads((100, 60), (70, 40), (80, 30), (0, 0), (0, 0))
    reference = reads((100, 60), (70, 40), (50, 30), (0, 0), (0, 0))
    found = deltas([Compared(assembly, vcf, reference)], 1)
    # The first and last read are the same everywhere. The others gain 0.2, 0 and 1 in identity; 20, 0 and 60 in MAPQ.
    assert found["divergent_reads"] == 3
    assert [
        found[name]["mean"] for name in ("identity_divergent", "identity_all", "mapq_divergent", "mapq_all")
    ] == pytest.approx([0.4, 0.24, 80 / 3, 16])
    assert list(mappability([assembly]).values()) == [0.8, 0.6, 0.4, 0.8, 0.8, 0.8, 0.6, 0.6, 0.6]


def test_samples_are_resampled_with_the_same_blocks():
    def sample(gains):
        blocks = {"placed": [10] * 50, "divergent": [5] * 50, "identity": [0] * 50, "mapq": gains.tolist()}
        return {"reads": 500, "blocks": blocks}

    noise = np.random.default_rng(2).integers(-100, 100, 50)
    alone, twins, opposites = (
        mean_deltas([sample(10 + sign * noise) for sign in signs])["mapq_divergent"] for signs in ([1], [1, 1], [1, -1])
    )
    assert twins == pytest.approx(alone) and alone["high"] - alone["low"] > 4
    assert opposites == pytest.approx({"mean": 2, "low": 2, "high": 2})


def test_controls_the_same_graph_gives_no_delta_and_shuffled_genotypes_lose(planted, tmp_path):
    run("genotype", planted / "graph", "--mapped", planted / "mapped", "-o", tmp_path / "real.vcf")
    lines = text_of(tmp_path / "real.vcf").splitlines()
    rows = [line.rpartition("\t") for line in lines if line[0] != "#"]
    shuffled = [
        f"{row[0]}\t{rows[other][2]}"
        for row, other in zip(rows, np.random.default_rng(1).permutation(len(rows)), strict=True)
    ]
    (tmp_path / "shuffled.vcf").write_text("\n".join([*lines[: -len(rows)], *shuffled]) + "\n")
    for name in ("real", "shuffled", "bare"):
        source = ["vcf-graph"] if name == "bare" else ["sample-graph", "--vcf", tmp_path / f"{name}.vcf"]
        run(*source, "--reference", planted / "reference.fa", "-o", tmp_path / "graph")
        run("map", tmp_path / "graph", *read_files(planted / "s1"), "--no-evidence", "-o", tmp_path / name)
    assert compare_mappings([tmp_path / "real"], [tmp_path / "real"], [tmp_path / "bare"])["identity_divergent"] == {
        "mean": 0,
        "low": 0,
        "high": 0,
    }
    assert (
        compare_mappings([tmp_path / "real"], [tmp_path / "shuffled"], [tmp_path / "bare"])["identity_divergent"]["low"]
        > 0
    )
    run("map", tmp_path / "graph", planted / "s1_1.fq.gz", "-o", tmp_path / "other")
    assert "holds other reads" in failure(
        "compare", "--assembly", tmp_path / "real", "--vcf", tmp_path / "other", "--reference", tmp_path / "bare"
    )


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
