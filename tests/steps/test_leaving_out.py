import json

from helpers import failure, genotypes, run, text_of
from pipeline.launching import table


def test_a_fold_scores_as_a_run_whose_graphs_lack_the_sample(demo, tmp_path):
    folds = table(demo / "tables/cross_validation.tsv")
    assert list(folds[0]) == list(table(demo / "tables/accuracy.tsv")[0]) and {row["in_graph"] for row in folds} == {
        "no"
    }
    assert {(row["set"], row["sample"]) for row in folds} == {
        ("all", "A1"),
        ("all", "B2"),
        ("few", "A1"),
        ("few", "B1"),
    }
    given, calls = ["--reference", demo / "input/REF.fa.gz"], tmp_path / "calls.vcf"
    run(
        "assembly-graph",
        *given,
        *(demo / f"input/{name}.fa.gz" for name in ("A2", "B1", "B2")),
        "-o",
        tmp_path / "graph",
    )
    run("genotype", tmp_path / "graph", "--reads", *sorted(demo.glob("input/A1_?.fq.gz")), "--ploidy", 1, "-o", calls)
    assert genotypes(demo / "cross_validation/all/A1/assembly.vcf.gz") == genotypes(calls)
    run(
        "evaluate",
        calls,
        *given,
        "--graph",
        tmp_path / "graph",
        "--truth",
        demo / "input/A1.fa.gz",
        "-o",
        tmp_path / "scores.json",
    )
    fold = json.loads(text_of(demo / "summaries/A1.all.left_out.json"))
    assert fold["scores"]["assembly"] == json.loads(text_of(tmp_path / "scores.json")) and not fold["simulated_depth"]
    assert 13 < json.loads(text_of(demo / "summaries/B1.few.left_out.json"))["simulated_depth"] < 16


def test_discovery_adds_to_a_fold(panel, tmp_path):
    files = [panel / f"{name}.fa.gz" for name in ("REF", "A1", "A2")]
    command = ["cross-validate", "--reference", *files, "--ploidy", 1, "-o", tmp_path / "fold.json"]
    run(*command, "--sample", "A1", "--depth", 20, "--discover")
    scores = json.loads(text_of(tmp_path / "fold.json"))["scores"]
    assert scores["discovered"]["genotype"]["recall"] > scores["vcf"]["genotype"]["recall"]
    assert "those given are of A1, A2" in failure(*command, "--sample", "B1")
    assert "or a depth" in failure(*command, "--sample", "A1")


def test_a_supplied_graph_cannot_be_cross_validated(panel, planted, tmp_path):
    options = ["--input", panel / "samplesheet.tsv", "--reference", "REF", "--catalog", planted / "exact.vcf.gz"]
    assert "builds from the assemblies" in failure("plan", *options, "--cross_validate", 2)
