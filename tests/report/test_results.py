"""The report's General Statistics, and its warnings of sex and aneuploidy."""

import json
import re

import pytest

from helpers import VCF_HEADER, failure, run, text_of
from pipeline.launching import table
from svweave.formats.ploidy_file import PloidyRule
from svweave.report.findings.karyotype import karyotype

HUMAN = {"chr1": 248, "chr2": 242, "chr21": 46, "chrX": 156, "chrY": 57, "chrM": 20, "chrUn_x": 20, "scaffold": 1}
YEAST = {"chrI": 230, "chrIV": 1531, "chrIX": 439, "chrX": 745}
BIRD = {"1": 200, "Z": 80, "W": 7}
ZW = [PloidyRule("Z", 0, 80, "ZW", 1), PloidyRule("W", 0, 7, "ZW", 1), PloidyRule("W", 0, 7, "ZZ", 0)]


@pytest.mark.parametrize(
    ("lengths", "copies", "ploidy", "sex", "rules", "shown", "odd"),
    [
        (HUMAN, [2, 2.1, 1.9, 1, 0.6, 900, 9, 9], 2, "male", [], "male", []),
        (HUMAN, [2, 2, 2, 2, 0.1], 2, "male", [], "female", []),
        (HUMAN, [2, 2, 2, 2, 0], 2, "", [], "female", []),
        (HUMAN, [2, 2, 3, 1, 1], 2, "", [], "male", ["chr21"]),
        (HUMAN, [2, 2, 2, 2, 1], 2, "male", [], "", ["chrX"]),
        (HUMAN, [2, 2, 2, 1, 0], 2, "female", [], "", ["chrX"]),
        (HUMAN, [0, 0, 0, 0, 0], 2, "female", [], "", []),
        (YEAST, [1.25, 1, 2, 1], 1, "", [], "", ["chrIX"]),
        (YEAST, [2.4, 2, 2, 1], 2, "", [], "", ["chrX"]),
        (BIRD, [2, 1, 1], 2, "ZZ", ZW, "ZW", []),
    ],
)
def test_what_depth_shows(lengths, copies, ploidy, sex, rules, shown, odd):
    depths = {name: 15 * each for name, each in zip(lengths, copies, strict=False)}
    found = karyotype(depths, lengths, ploidy, sex, rules)
    assert (found.sex, [each.name for each in found.chromosomes if each.is_aneuploid]) == (shown, odd)


@pytest.fixture
def summaries(tmp_path):
    """Of four people, from VCFs as the genotyper writes them."""
    people = {"<i>she": ("F", 2, 2, 0), "swapped": ("F", 2, 1, 1), "he": ("", 2, 1, 1), "trisomic": ("M", 3, 1, 1)}
    rows = "".join(f"{name},{number}.fq,{sex}\n" for number, (name, (sex, *_)) in enumerate(people.items()))
    (tmp_path / "sheet.csv").write_text(f"sample,fastq_1,sex\n{rows}")
    options = ["--input", tmp_path / "sheet.csv", "--reference", "ref", "--vcf-graph", "graph", "--skip-file-checks"]
    run("plan", *options, "-o", tmp_path / "plan.json")
    folder = tmp_path / "summaries"
    for sample in json.loads(text_of(tmp_path / "plan.json"))["samples"]:
        header = ["##svweave_depth=30.00", "##svweave_fragment_length=410,50", "##svweave_duplicates=0.125"]
        for name, copies in zip(HUMAN, (2, 2, *people[sample["name"]][1:]), strict=False):
            header += [
                f"##contig=<ID={name},length={HUMAN[name]}>",
                f"##svweave_contig_depth=<ID={name},Depth={15 * copies}>",
            ]
        lines = [f"chr1\t9\t.\tN\t<DEL>\t.\t.\tSVTYPE=DEL\tGT\t{call}" for call in ("0/1", "1/1", "1", "0/0", "./.")]
        head = VCF_HEADER.replace("#CHROM", "\n".join([*header, "#CHROM"]))
        (tmp_path / "calls.vcf").write_text("\n".join([f"{head}\tFORMAT\tsample", *lines]))
        run("stats", tmp_path / "calls.vcf", "-o", folder / f"{sample['id']}.all.vcf.calls.json")
    (folder / "all.vcf.graph.json").write_text(json.dumps({"reference_bases": 1, "skipped": {}}))
    return folder


def report(summaries):
    run("report", summaries, "--plan", summaries.parent / "plan.json", "--outdir", summaries.parent)
    return text_of(summaries.parent / "multiqc_report.html")


def test_the_verdict_and_the_warnings_come_first_and_name_the_samples(summaries, tmp_path):
    page = report(summaries)
    sections = re.findall(r' id="(verdict|general_stats|warnings|chromosome_depth|versions)"', page)
    assert sections == ["verdict", "warnings", "general_stats", "chromosome_depth", "versions"]
    assert "contradict the sex:</b> swapped (given as female, reads male)." in page
    assert "but the reads show one:</b> he (male)." in page
    assert "aneuploidy in 1 sample:</b> trisomic (chr21: 3.0 copies, not 2)." in page
    assert "<i>she" not in page
    row = table(tmp_path / "tables/general_statistics.tsv")[0]
    names = "depth", "fragment_length", "duplicates", "call_rate", "svs_carried", "heterozygosity", "sex_from_reads"
    assert [row[name] for name in names] == ["30", "410", "0.125", "0.8", "3", "0.5", "female"]


def test_a_warning_on_ploidy_reaches_the_report_from_any_graph(summaries):
    calls = json.loads(text_of(summaries / "he.all.vcf.calls.json"))
    (summaries / "he.all.assembly.calls.json").write_text(json.dumps(calls))
    calls["quality"]["ploidy_by_fractions"] = 4
    (summaries / "he.all.vcf.calls.json").write_text(json.dumps(calls))
    assert "he (given as 2, reads 4)" in report(summaries)


def test_the_first_releases_plans_and_summaries_still_make_a_report(summaries, tmp_path):
    plan = json.loads(text_of(tmp_path / "plan.json"))
    old = {name: plan[name] for name in ("reference", "reference_name", "compares", "assemblies", "sets")}
    names = "id", "name", "ploidy", "group", "lanes", "has_bam", "seed", "assemblies", "truth"
    old["samples"] = [{name: sample[name] for name in names} for sample in plan["samples"]]
    old["options"] = {"method": "map", "reads_are_simulated": False}
    (tmp_path / "plan.json").write_text(json.dumps(old))
    for path in summaries.glob("*.calls.json"):
        path.write_text(
            json.dumps({key: value for key, value in json.loads(text_of(path)).items() if key != "quality"})
        )
    assert "4 samples were genotyped" in report(summaries)
    (summaries / "failures.json").write_text(json.dumps({"he": "${HOME}/\u00c4\x85<b>.fq is cut"}))
    assert "<b>he</b>: &#36;{HOME}/\u00c4&#133;&lt;b&gt;.fq is cut" in report(summaries)
    (tmp_path / "plan.json").write_text("[]")
    assert "is not a plan" in failure("report", summaries, "--plan", tmp_path / "plan.json", "--outdir", tmp_path)
