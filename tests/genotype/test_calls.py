"""Polyploids and pools, from reads to the cohort."""

import numpy as np
import pytest

from helpers import failure, records, run, text_of, write_vcf_text
from scenes import Scene, dosages, fact, pairs_of, spelled, values
from svweave.genotype.small_calls import small_variant_call
from svweave.simulate.genomes import apply_edits, random_bases

STARTS = range(3_000, 63_000, 3_000)
TRUE = [number % 5 for number in range(len(STARTS))]


@pytest.fixture(scope="module")
def tetraploid(tmp_path_factory):
    random = np.random.default_rng(3)
    reference = random_bases(random, 66_000)
    edits = [(at, at + 300, b"") if at % 2000 else (at, at, random_bases(random, 600)) for at in STARTS]
    haplotypes = [
        apply_edits(reference, [edit for edit, own in zip(edits, TRUE, strict=True) if copy < own]) for copy in range(4)
    ]
    rows = [spelled(reference, *edit) for edit in edits]
    scene = Scene(tmp_path_factory.mktemp("tetraploid"), reference, rows, pairs_of(random, haplotypes, depth=100))
    scene.reference, scene.rows = reference, rows
    return scene


@pytest.mark.parametrize("source", ["reads", "bam", "kmer"])
def test_a_tetraploids_dosages(tetraploid, source):
    called = tetraploid.call("--ploidy", 4, source=source)
    assert sum(np.equal(dosages(called), TRUE)) >= 19 and "by_fractions" not in text_of(tetraploid.folder / "out.vcf")
    assert all(len(each.samples[0]["GT"]) == 4 and len(each.samples[0]["PL"]) == 5 for each in called)
    assert np.ravel(values(called, "DS")) == pytest.approx(TRUE, abs=0.8)
    errors = np.ravel(values(called, "VAF")) - np.divide(TRUE, 4)
    assert abs(errors).mean() < 0.05 and abs(errors[::2].mean()) < 0.04 > abs(errors[1::2].mean())
    assert all(each.samples[0]["CN"] == 4 - sum(each.samples[0]["GT"]) for each in called if "CN" in each.format)


def test_a_polyploid_panel_gives_a_haplotype_for_each_copy(tetraploid, tmp_path):
    panel = [
        (*row, "|".join(str(int(copy < own)) for copy in range(4)), "0/0", "0/1/1")
        for row, own in zip(tetraploid.rows, TRUE, strict=True)
    ]
    vcf = write_vcf_text(tmp_path / "panel.vcf", panel, ["four", "inbred", "unphased"])
    run("vcf-graph", "--reference", tetraploid.folder / "ref.fa", "--vcf", vcf, "-o", tmp_path / "graph")
    assert '"panel":["four","four","four","four","inbred"]' in "".join(
        text_of(tmp_path / "graph/svweave-graph.json").split()
    )
    run("genotype", tmp_path / "graph", "--reads", *tetraploid.fastq, "--ploidy", 4, "-o", tmp_path / "out.vcf")
    assert sum(np.equal(dosages(records(tmp_path / "out.vcf")), TRUE)) >= 19


def test_discovery_finds_one_copy_in_four(tetraploid, tmp_path):
    run("vcf-graph", "--reference", tetraploid.folder / "ref.fa", "-o", tmp_path / "bare")
    run(
        "genotype",
        tmp_path / "bare",
        "--reads",
        *tetraploid.fastq,
        "--ploidy",
        4,
        "--discover",
        "-o",
        tmp_path / "out.vcf",
    )
    found, true = dosages(records(tmp_path / "out.vcf")), list(filter(None, TRUE))
    assert len(found) == len(true) and sum(np.equal(found, true)) >= len(true) - 2


def test_fractions_that_contradict_the_ploidy_are_noted(tetraploid):
    tetraploid.call("--ploidy", 1)
    assert fact(tetraploid.folder, "ploidy_by_fractions") == 4
    assert "1 to 8" in failure(
        "genotype", tetraploid.folder / "graph", "--reads", *tetraploid.fastq, "--ploidy", 9, "-o", "x.vcf"
    )


def test_a_run_of_a_pool_a_tetraploid_and_a_mislabelled_haploid(tetraploid, tmp_path):
    truth = [
        (*row, "/".join(str(int(copy < own)) for copy in range(4)))
        for row, own in zip(tetraploid.rows, TRUE, strict=True)
    ]
    write_vcf_text(tmp_path / "truth.vcf", truth, ["any"])
    lines = ["sample,fastq_1,fastq_2,ploidy,group,truth"]
    for name, ploidy in (("pool", "Pool"), ("four", 4), ("one", 1)):
        for mate, path in enumerate(tetraploid.fastq):
            (tmp_path / f"{name}{mate}.fq").write_bytes(path.read_bytes())
        lines.append(f"{name},{name}0.fq,{name}1.fq,{ploidy},{name},truth.vcf")
    (tmp_path / "sheet.csv").write_text("\n".join(lines))
    given = ["--reference", tetraploid.folder / "ref.fa", "--catalog", tetraploid.folder / "in.vcf"]
    run("run", "--input", tmp_path / "sheet.csv", *given, "--outdir", tmp_path / "out")
    pool = records(tmp_path / "out/genotypes/all.vcf/pool.vcf.gz")
    assert "GT" not in pool[0].format
    bounds = zip(*(np.ravel(values(pool, key)) for key in ("VAF_LOW", "VAF_HIGH")), TRUE, strict=True)
    assert sum(low <= own / 4 <= high < low + 0.3 for low, high, own in bounds) >= 17
    for name in ("all.vcf.vcf.gz", "biallelic/all.vcf.vcf.gz"):
        cohort = records(tmp_path / "out/cohort" / name)
        assert [each.info["AF"][0] for each in cohort] == pytest.approx(np.divide(TRUE, 4), abs=0.15)
        assert all(each.info["AN"] == 5 and "HWE" not in each.info for each in cohort)
    scores = [
        line.split("\t") for line in text_of(tmp_path / "out/tables/accuracy.tsv").splitlines() if "genotype" in line
    ]
    assert {row[0]: float(row[10]) > 0.9 for row in scores} == {"four": True, "one": False}
    page = text_of(tmp_path / "out/multiqc_report.html")
    assert "one (given as 1, reads 4)" in page and "Hardy-Weinberg test leaves out</b> four, pool" in page


def test_small_variants_of_any_ploidy():
    call = small_variant_call((60, 20), 4)
    assert (call.genotype, call.fractions, len(call.likelihoods)) == ((0, 0, 0, 1), (0.25,), 5)
    many = small_variant_call((40, *[0] * 10, 40), 8)
    assert many.genotype == (0,) * 4 + (11,) * 4 and not many.likelihoods
