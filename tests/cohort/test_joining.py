import json
import subprocess
import sys

import numpy as np
import pysam.bcftools
import pytest

from helpers import VCF_HEADER, failure, genotypes, records, run, text_of, write_vcf_text
from svweave.formats.vcf import joining
from svweave.formats.vcf.reader import VcfReader
from svweave.steps.cohort import merge_cohort
from svweave.steps.summaries import summarise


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


def write_sample(folder, name, lines, header=""):
    """A line has its columns apart by spaces, and lacks CHROM unless it starts with a letter."""
    rows = [(line if line[0].isalpha() else f"one {line}").replace(" ", "\t") for line in lines]
    head = VCF_HEADER.replace("#CHROM", f"{header}#CHROM")
    (folder / f"{name}.vcf").write_text("\n".join([f"{head}\tFORMAT\t{name}", *rows, ""]))
    return folder / f"{name}.vcf"


def join(folder, *samples, header=""):
    paths = [write_sample(folder, f"s{number}", lines, header) for number, lines in enumerate(samples)]
    summary = merge_cohort(paths, folder / "cohort.vcf")
    return list(VcfReader(folder / "cohort.vcf")), summary


def test_every_format_field_of_any_sample_is_kept(tmp_path):
    start = "100 v N <DEL> . {} SVTYPE=DEL "
    (record,), _ = join(
        tmp_path,
        [start.format("PASS") + "GT:PL:CN:HL 0/1:9,0,9:1:0,-300"],
        [start.format("LowQual") + "GT:HS:PL:CN 1/1:a,b"],
    )
    assert record.format == "GT:PL:CN:HL:HS:FT"
    assert record.samples == ["0/1:9,0,9:1:0,-300:.:PASS", "1/1:.:.:.:a,b:LowQual"]


def test_the_catalogs_info_stays_and_ours_wins(tmp_path):
    header = "".join(
        f'##INFO=<ID={name},Number=1,Type=String,Description="Theirs">\n' for name in ("GENE", "AF", "BP_DISAGREE")
    )
    lines = ["100 a N <DEL> . . GENE=x;AF=0.01;FST=9 GT 0/1", "200 b N <DEL> . . NOT_REFINED_FROM=7;AF=0.01 GT ./."]
    (called, uncalled), _ = join(tmp_path, lines, lines, header=header)
    assert called.info == "GENE=x;AC=2;AN=4;CALL_RATE=1;AF=0.5;HWE=1"
    assert uncalled.info == "NOT_REFINED_FROM=7;AC=0;AN=0;CALL_RATE=0"
    theirs = [line for line in VcfReader(tmp_path / "cohort.vcf").header if "Theirs" in line]
    assert len(theirs) == 1 and "ID=GENE" in theirs[0]


def test_one_samples_findings_are_not_the_cohorts(tmp_path):
    infos = ["BP_DISAGREE;UNLISTED;OBSERVED=90,300;REASON=odd", "OBSERVED=95,300;UNLISTED", "OBSERVED=95,300", "."]
    (record,), _ = join(tmp_path, *([f"100 v N <DEL> . . {info} GT 0/1"] for info in infos))
    assert record.info.startswith("OBSERVED=95,300;N_BP_DISAGREE=1;N_UNLISTED=2;AC=4")


def test_repeated_and_untried_records_are_not_counted(tmp_path):
    lines = [
        "100 a N <DEL> . PASS SVTYPE=DEL GT {0}",
        "100 b N <DEL> . PASS SVTYPE=DEL;DUPLICATE_OF=a GT {0}",
        "300 c N N[one:9[ . NotGenotyped SVTYPE=BND;REASON=a_breakend GT ./.",
    ]
    samples = [[line.format(call) for line in lines] for call in ("0/1", "0/0", "1/1")]
    joined, summary = join(tmp_path, *samples)
    assert [record.info_fields()["AC"] for record in joined] == ["3", "3", "0"]
    assert summary == join(tmp_path, *(lines[:1] for lines in samples))[1]
    own = summarise([write_sample(tmp_path, "own", samples[0])])
    assert (own["DEL"], own["heterozygous"], own["quality"]["call_rate"]) == (1, 1, 1)


@pytest.mark.parametrize("seed", range(6))
def test_records_are_joined_however_far_they_moved(tmp_path, monkeypatch, seed):
    """Each call's DP is its record's number. No record has an ID, and most share their position with others."""
    monkeypatch.setattr(joining, "BLOCK_BYTES", [1, 3000, 100_000][seed % 3])
    monkeypatch.setattr(joining, "MAX_BATCH_FILES", [1, 3, 200][seed // 2])
    random = np.random.default_rng(seed)
    places = sorted(
        (contig, 9000 + 500 * int(step)) for contig in ("one", "two") for step in random.integers(0, 12, 30)
    )
    alts = ["<DEL>" if number % 2 else "N" + "".join(random.choice(list("ACGT"), 60)) for number in range(60)]
    samples = []
    for share in random.permutation([0, 0, 0.05, 0.3, 0.6]):
        rows = []
        for number, ((contig, position), alt) in enumerate(zip(places, alts, strict=True)):
            end = position + number * (alt == "<DEL>")
            info = f"END={end};NUMBER={number}"
            if random.random() < share:
                shift = int(random.integers(-8000, 8000))
                info, position = f"END={end + shift};REFINED_FROM={position},{end}", position + shift
                alt = alt if alt == "<DEL>" else alt[:-3]
            rows.append((contig, position, f"{contig} {position} . N {alt} . . {info} GT:DP 0/1:{number}"))
        samples.append([line for *_, line in sorted(rows)])
    joined, _ = join(tmp_path, *samples)
    assert sorted(int(*set(record.sample_values("DP"))) for record in joined) == list(range(60))
    assert [record[1:3] for record in joined] == sorted(record[1:3] for record in joined)
    assert 20 < sum("REFINED_FROM" in record.info for record in joined) < 60


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ([], "s1.vcf: has fewer records than"),
        (["100 a N <DEL> . . . GT 0/1"] * 2, "s0.vcf: has fewer records than"),
        (["100 a N <DUP> . . . GT 0/1"], "s1.vcf, line 3: one:100 is not a record"),
        (["100 a N <DEL> . . . GT"], "s1.vcf, line 3: expected 10 tab-separated columns"),
        (["100 a N <DEL> . . . GT 0/2"], "s1.vcf, line 3: GT, PL or VAF does not fit"),
    ],
)
def test_a_file_that_does_not_fit_is_named(tmp_path, second, message):
    paths = [write_sample(tmp_path, "s0", ["100 a N <DEL> . . . GT 0/1"]), write_sample(tmp_path, "s1", second)]
    assert message in failure("cohort", *paths, "-o", tmp_path / "cohort.vcf.gz")
    assert sorted(tmp_path.iterdir()) == paths


@pytest.mark.parametrize(("ending", "encoding"), [("\r\n", "utf-8"), ("\n\n", "utf-8"), ("\n", "utf-16")])
def test_every_form_of_text_joins_alike(tmp_path, ending, encoding):
    lines = [f"{100 * number} . N N{'A' * 9000 * number} . . . GT 0/1" for number in range(1, 6)]
    expected, _ = join(tmp_path, lines, lines)
    paths = [tmp_path / "s0.vcf", tmp_path / "s1.vcf"]
    paths[1].write_bytes(text_of(paths[1]).rstrip().replace("\n", ending).encode(encoding))
    merge_cohort(paths, tmp_path / "again.vcf")
    assert list(VcfReader(tmp_path / "again.vcf")) == expected


def many_alleles(folder, samples, alleles):
    """Two records; each sample is heterozygous for a pair of alleles of its own."""
    random, count, paths = np.random.default_rng(1), alleles * (alleles + 1) // 2, []
    alts = ",".join("N" + "ACGT" * (20 + number) for number in range(alleles - 1))
    for sample in range(samples):
        low, high = sorted(random.integers(0, alleles, 2))
        scaled = ["99"] * count
        scaled[high * (high + 1) // 2 + low] = "0"
        call = f"GT:GQ:PL {low}/{high}:30:{','.join(scaled)}"
        paths.append(
            write_sample(folder, f"s{sample}", [f"{at} . N {alts} . PASS SVTYPE=INS {call}" for at in (9, 900)])
        )
    return paths


@pytest.mark.parametrize("feeds_back", [False, True])
def test_batches_and_long_calls_on_disk_change_nothing(tmp_path, monkeypatch, feeds_back):
    paths = many_alleles(tmp_path, 12, 10)

    def joined(name):
        rows = tmp_path / f"{name}.rows.vcf"
        summary = merge_cohort(paths, tmp_path / f"{name}.vcf", biallelic=rows, feeds_back=feeds_back)
        return summary, text_of(tmp_path / f"{name}.vcf"), text_of(rows)

    whole = joined("whole")
    monkeypatch.setattr(joining, "MAX_BATCH_FILES", 5)
    monkeypatch.setattr(joining, "RECORD_BYTES", 500)
    assert joined("pieces") == whole and whole[1].count(",99") > 1000


def test_many_samples_and_alleles_take_few_files_and_little_memory(tmp_path):
    """The PL has 50 MB of text."""
    paths = many_alleles(tmp_path, 400, 200)
    script = """
import resource, sys, tracemalloc
from pathlib import Path
from svweave.steps.cohort import merge_cohort
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
output, *paths = map(Path, sys.argv[1:])
merge_cohort(paths[:2], output)
tracemalloc.start()
merge_cohort(paths, output)
print(tracemalloc.get_traced_memory()[1])
"""
    peak = int(subprocess.check_output([sys.executable, "-c", script, tmp_path / "all.vcf", *paths]))
    assert peak < 60e6
    assert [record.info_fields()["AN"] for record in VcfReader(tmp_path / "all.vcf")] == ["800", "800"]
