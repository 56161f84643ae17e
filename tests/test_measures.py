"""Deltas, accuracy against a truth set, and the cohort."""

import json

import numpy as np
import pysam.bcftools
import pytest

from helpers import failure, genotypes, records, run, text_of, write_vcf_text
from svweave.evaluate.mappability import deltas, mappability, mean_deltas
from svweave.mapping.batch import READ_RESULT
from svweave.simulate.genomes import mutate, random_bases
from svweave.steps.evaluation import evaluate_calls
from svweave.steps.simulation import read_files
from svweave.steps.summaries import compare_mappings


def reads(*rows):
    return np.array([(matches, 100, mapq, 0 if matches else -1) for matches, mapq in rows], READ_RESULT)


def test_a_case_worked_out_by_hand():
    assembly = reads((100, 60), (90, 60), (80, 30), (100, 60), (0, 0))
    vcf = reads((100, 60), (70, 40), (80, 30), (0, 0), (0, 0))
    reference = reads((100, 60), (70, 40), (50, 30), (0, 0), (0, 0))
    found = deltas([(assembly, vcf, reference)], 1)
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


def write_cohort(tmp_path, dosages):
    header = (
        ""
        '##contig=<ID=one,length=900000>\n##INFO=<ID=SVTYPE,Number=1,Type=String,Description="">\n##INFO=<ID=END,Number=1,Type=Integer,Description="">\n'
    )
    header += (
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n##FORMAT=<ID=PL,Number=G,Type=Integer,Description="">\n'
    )
    header += "".join(f'##FORMAT=<ID={name},Number=.,Type=Integer,Description="">\n' for name in ("GQ", "DP", "AD"))
    calls = {0: "0/0:0,60,90", 1: "0/1:60,0,60", 2: "1/1:90,60,0", 3: "./.:.", 4: "0/1:2,0,40"}
    paths = []
    for sample, column in enumerate(dosages.T):
        rows = [
            ("one", 1000 * (number + 1), "N", "<DEL>", f"SVTYPE=DEL;END={1000 * number + 1100}", calls[dosage])
            for number, dosage in enumerate(column)
        ]
        paths.append(write_vcf_text(tmp_path / f"{sample}.vcf", rows, [f"s{sample}"]))
        paths[-1].write_text(text_of(paths[-1]).replace("#CHROM", f"{header}#CHROM").replace("\tGT\t", "\tGT:PL\t"))
    return paths


def test_cohort_statistics_equal_bcftools(tmp_path):
    random = np.random.default_rng(4)
    dosages = np.where(random.random((30, 40)) < 0.05, 3, random.binomial(2, random.random((30, 1)), (30, 40)))
    dosages[0] = 1
    run("cohort", *write_cohort(tmp_path, dosages), "-o", tmp_path / "cohort.vcf.gz")
    pysam.bcftools.view(
        "-o",
        str(tmp_path / "plain.vcf"),
        "-s",
        ",".join(f"s{number}" for number in range(40)),
        str(tmp_path / "cohort.vcf.gz"),
        catch_stdout=False,
    )
    for ours, theirs, row in zip(
        records(tmp_path / "cohort.vcf.gz"), records(tmp_path / "plain.vcf"), dosages, strict=True
    ):
        assert (ours.info["AC"], ours.info["AN"]) == (theirs.info["AC"], theirs.info["AN"])
        assert (
            ours.info["AF"][0]
            == pytest.approx(row[row < 3].mean() / 2, abs=1e-5)
            == pytest.approx(ours.info["EM_AF"][0], abs=1e-3)
        )
        assert ours.info["CALL_RATE"] == pytest.approx((row < 3).mean())
        assert list(ours.filter) == ["HWE" if ours.id == "v0" else "PASS"]


def test_groups_annotation_and_frequency_priors(tmp_path):
    paths = write_cohort(tmp_path, np.array([[0] * 5 + [2] * 5, [4] + [0] * 9]))
    (tmp_path / "groups.csv").write_text(
        "sample,group\n" + "".join(f"s{number},{'ab'[number // 5]}\n" for number in range(10))
    )
    (tmp_path / "genes.gff").write_text("one\t.\tgene\t1090\t1500\t.\t+\t.\tID=g\n")
    options = [
        "--groups",
        tmp_path / "groups.csv",
        "--annotation",
        tmp_path / "genes.gff",
        "--summary",
        tmp_path / "summary.json",
    ]
    run("cohort", *paths, *options, "--frequency-priors", "-o", tmp_path / "cohort.vcf")
    first, second = records(tmp_path / "cohort.vcf")
    assert (first.info["FST"], first.info["FEATURES"], "FEATURES" in second.info) == (1, ("gene",), False)
    assert genotypes(tmp_path / "cohort.vcf", "s0")["v1"] == (0, 0)
    sides = [np.sign(row["pc1"]) for row in json.loads(text_of(tmp_path / "summary.json"))["pca"]]
    assert sides == [sides[0]] * 5 + [-sides[0]] * 5
    paths[3].write_text(text_of(paths[3]).replace("\t2000\t", "\t2001\t"))
    assert "3.vcf, line 12" in failure("cohort", *paths, "-o", tmp_path / "cohort.vcf")
