import html
import json

import pytest

from helpers import run, text_of
from pipeline.launching import table
from svweave.evaluate.mappability import DELTA_PARTS
from svweave.report.findings.verdict import verdicts, winner
from svweave.report.verdict_prose import set_evidence, set_verdict

AHEAD, BEHIND, LEANS_AHEAD, LEANS_BEHIND, ABSENT = (2, 1, 3), (-2, -3, -1), (1, -1, 2), (-1, -2, 1), (None,) * 3


def group(f1, structural, published=AHEAD, name="all samples", in_graph="any", samples=2):
    measures = {"f1_difference": f1, "structural": structural, "identity_divergent": published, "small_variants": AHEAD}
    row = {"set": "a", "group": name, "in_graph": in_graph, "samples": samples}
    row |= dict.fromkeys(("assembly_f1", "vcf_f1", "identity_all", "mapq_divergent"), 0.5)
    for measure, values in measures.items():
        row |= dict(zip((measure, f"{measure}_low", f"{measure}_high"), values, strict=True))
    return {**row, "winner": winner(row)}


@pytest.mark.parametrize(
    ("f1", "structural", "expected"),
    [
        (AHEAD, AHEAD, "assembly"),
        (BEHIND, LEANS_AHEAD, "vcf"),
        (BEHIND, ABSENT, "vcf"),
        (LEANS_AHEAD, AHEAD, "assembly"),
        (ABSENT, BEHIND, "vcf"),
        (BEHIND, AHEAD, "conflict"),
        (LEANS_AHEAD, BEHIND, "conflict"),
        ((-1, None, None), AHEAD, "conflict"),
        (LEANS_BEHIND, LEANS_AHEAD, "undecided"),
        (ABSENT, ABSENT, "undecided"),
    ],
)
def test_no_winner_that_the_truth_contradicts_whatever_the_published_delta(f1, structural, expected):
    row = group(f1, structural)
    (found,) = verdicts([row])
    words = set_verdict(found, False) + set_evidence(row, False)
    assert found["winner"] == expected and "What to do" in words
    assert ("the measures disagree" in words) == ("F1 leans against" in words) == (expected == "conflict")
    assert ("but does not decide" in words) == (expected != "assembly" and structural != ABSENT)


def test_advice_names_the_samples():
    rows = [group(AHEAD, AHEAD), group(AHEAD, AHEAD, name="far"), group(ABSENT, ABSENT, name="<near>")]
    rows += [group(BEHIND, ABSENT, name="<near>", in_graph="no"), group(ABSENT, ABSENT, name="<near>", in_graph="yes")]
    (found,) = verdicts(rows)
    assert found["advice"] == (
        "Use the VCF graph for <near> (not in the graph). Use the assembly graph for this run's other samples. "
        "There is no clear difference for <near> (in the graph) taken alone."
    )
    assert "<near>" not in set_verdict(found, True)
    assert not list(verdicts([group(ABSENT, ABSENT, ABSENT)]))


@pytest.mark.parametrize(
    ("inside", "caveat"),
    [(AHEAD, " There is no clear difference for far (not in the graph) taken alone."), (LEANS_AHEAD, "")],
)
def test_advice_says_when_the_gain_is_only_for_samples_in_the_graph(inside, caveat):
    rows = [group(AHEAD, ABSENT, name=name) for name in ("all samples", "near", "far")]
    rows += [group(inside, ABSENT, name="far", in_graph="yes"), group(LEANS_AHEAD, ABSENT, name="far", in_graph="no")]
    assert next(verdicts(rows))["advice"] == f"Use the assembly graph for this run's samples.{caveat}"


def test_the_demos_verdict_is_in_its_tables_and_its_report(demo):
    decided, page = table(demo / "tables/verdict.tsv"), text_of(demo / "multiqc_report.html")
    assert [row["set"] for row in decided] == ["all", "few"]
    for row in decided:
        assert row["advice"] in html.unescape(page)
        assert {"assembly": 1, "vcf": -1}.get(row["winner"], 0) * float(row["expected_difference"]) >= 0
    for row in table(demo / "tables/by_group.tsv"):
        parts = float(row["structural"]) + float(row["small_variants"])
        assert parts == pytest.approx(float(row["identity_divergent"]), abs=1e-6)
    assert table(demo / "tables/loci.tsv")[0]["assembly_calls"].split(";")[0] in page


def test_the_first_releases_summaries_give_no_winner_from_the_published_delta_alone(demo, tmp_path):
    for path in (demo / "summaries").glob("*.json"):
        summary = json.loads(text_of(path))
        if path.name.endswith(".delta.json"):
            for part in DELTA_PARTS:
                del summary[part], summary["blocks"][part]
            del summary["loci"]
        if path.name.endswith(".accuracy.json"):
            del summary["genotype"]["blocks"], summary["genotype"]["by_length"], summary["presence"]["blocks"]
            del summary["genotype"]["by_genome"]
        (tmp_path / path.name).write_text(json.dumps(summary))
    run("plan", "--input", demo / "input/samplesheet.tsv", "--reference", "REF", "-o", tmp_path / "plan")
    run("report", tmp_path, "--plan", tmp_path / "plan", "--outdir", tmp_path / "out")
    assert {row["winner"] for row in table(tmp_path / "out/tables/verdict.tsv")} == {"undecided"}
    assert "too old to show how much of it is SVs" in text_of(tmp_path / "out/multiqc_report.html")


def test_one_sample_gives_no_advice():
    rows = [
        group(AHEAD, AHEAD, samples=3),
        group(AHEAD, AHEAD, name="two"),
        group(BEHIND, BEHIND, name="one", samples=1),
    ]
    assert next(verdicts(rows))["advice"] == "Use the assembly graph for this run's samples."
    assert "too few" in next(verdicts(rows[2:]))["advice"]


def test_the_verdict_is_for_the_runs_samples_and_then_for_new_ones():
    new = [group(LEANS_BEHIND, ABSENT, in_graph="no"), group(BEHIND, ABSENT, name="one", in_graph="no", samples=1)]
    (found,) = verdicts([group(AHEAD, AHEAD)], [*new, group(AHEAD, ABSENT, in_graph="yes")])
    assert (found["winner"], found["winner_for_new_samples"]) == ("assembly", "undecided")
    assert found["advice"].startswith("Use the assembly graph for this run's samples. For new samples, neither graph")
    assert "of one" not in found["advice"]


def test_what_is_expected_by_genomes_overrules_records_and_reads():
    expected = dict(
        zip(("expected_difference", "expected_difference_low", "expected_difference_high"), BEHIND, strict=True)
    )
    expected |= {"expected_assembly": 0.5, "expected_vcf": 0.6, "imitated_samples": 2, "unlike": 0.5}
    (found,) = verdicts([group(AHEAD, AHEAD)], expected={"a": expected})
    assert found["winner"] == "vcf" and "The VCF graph serves" in set_verdict(found, False)
    assert found["advice"].startswith("Use the VCF graph for this run's samples. They have much that no assembly has")


def test_without_new_samples_the_verdict_says_how_to_measure_them(demo, tmp_path):
    inside = [path for path in (demo / "summaries").glob("*.json") if not path.name.startswith(("A3", "B3"))]
    run("plan", "--input", demo / "input/samplesheet.tsv", "--reference", "REF", "-o", tmp_path / "plan")
    run("report", *inside, "--plan", tmp_path / "plan", "--outdir", tmp_path / "out")
    assert "Its F1 is for samples in the graph" in text_of(tmp_path / "out/multiqc_report.html")
    assert "Its F1 is for samples in the graph" not in text_of(demo / "multiqc_report.html")
