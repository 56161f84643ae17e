"""The verdict for samples that have no assembly."""

import json

import pytest

from helpers import failure, run, text_of
from pipeline.launching import table
from svweave.steps.evaluation import evaluate_calls


def test_the_expected_f1_is_that_of_the_runs_own_samples(panel, tmp_path):
    parents, crosses = ("REF", "A1", "A2", "B1"), {"x": ("A1", "B1"), "y": ("A2", "B1"), "z": ("A1", "REF")}
    rows = ["sample,assembly,fastq_1,fastq_2", *(f"{name},{panel}/{name}.fa.gz,," for name in parents)]
    truth = {name: [panel / f"{each}.fa.gz" for each in pair] for name, pair in crosses.items()}
    for name, files in truth.items():
        run("simulate", "reads", *files, "--depth", 2, "--read-length", 100, "-o", tmp_path / name)
        rows.append(f"{name},,{name}_1.fq.gz,{name}_2.fq.gz")
    (tmp_path / "sheet.csv").write_text("\n".join(rows))
    run("run", "--input", tmp_path / "sheet.csv", "--reference", "REF", "--outdir", (out := tmp_path / "out"))
    (verdict,) = table(out / "tables/verdict.tsv")
    for kind in ("assembly", "vcf"):
        calls = ((out / f"genotypes/all.{kind}/{name}.vcf.gz", files) for name, files in truth.items())
        true = [evaluate_calls(panel / "REF.fa.gz", *each)["genotype"]["by_genome"]["f1"] for each in calls]
        assert float(verdict[f"expected_{kind}"]) == pytest.approx(sum(true) / 3, abs=0.12)
    assert verdict["winner"] == "assembly" and float(verdict["confident_assembly"]) > float(verdict["confident_vcf"])
    assert {
        (each["ploidy"], each["read_length"]) for each in json.loads(text_of(out / "summaries/all.mosaics.json"))
    } == {(2, 100)}
    assert "cannot spell" in text_of(out / "multiqc_report.html")
    graphs = ["--assembly-graph", out / "graphs/all.assembly", "--vcf-graph", out / "graphs/all.vcf"]
    given = ["--reference", panel / "REF.fa.gz", panel / "A1.fa.gz", *graphs, "-o", tmp_path / "x.json"]
    assert "is not what" in failure("mosaics", *given, "--like", out / "summaries/growth.json")
