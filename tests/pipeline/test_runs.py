"""The whole job, under Nextflow and without it."""

import csv
import json
import os
import re
import shutil
import signal
from dataclasses import MISSING, fields

import install_nextflow
import pysam
import pytest

from helpers import ROOT, records, run, text_of
from pipeline.launching import comparable, launch, nextflow, table
from svweave import __version__
from svweave.commands import build_parser
from svweave.formats.samplesheet import COLUMNS, read_samplesheet
from svweave.run.planning import Request

ODD_NAMES = ["001", "=Stamm Ä <b>'1' $(touch hit)"]


def test_the_demo_finds_its_svs_and_reports(demo):
    accuracy = [row for row in table(demo / "tables/accuracy.tsv") if row["level"] == "genotype"]
    assert len(accuracy) == 16 and min(float(row["f1"]) for row in accuracy if row["in_graph"] == "yes") > 0.85
    far = {
        row["graph"]: float(row["identity_100"])
        for row in table(demo / "tables/mappability.tsv")
        if row["sample"] == "B2" and row["set"] != "few"
    }
    assert far["assembly"] > 0.5 > far["vcf"] > far["reference"]
    page = text_of(demo / "multiqc_report.html")
    assert "What to do." in page and "<b>simulated</b>" in page
    assert all(
        f'id="{name}"' in page
        for name in (
            "calibration",
            "cross_validation",
            "growth",
            "loci",
            "structural_delta",
            "identity_delta",
            "mappability",
            "sv_counts",
            "graphs",
            "guide_tree",
            "pca",
            "methods",
        )
    )


def test_the_test_profile_equals_the_demo_even_after_a_kill(demo, tmp_path):
    with launch(tmp_path, "run", ROOT, "-profile", "test") as killed:
        assert any("GENOTYPES:MAP" in line for line in killed.stdout)
        os.killpg(killed.pid, signal.SIGKILL)
    assert "Cached process" in nextflow(tmp_path, "run", ROOT, "-profile", "test", "-resume")
    assert comparable(tmp_path / "results") == comparable(demo)
    assert {path.name for path in (tmp_path / "results/pipeline_info").iterdir()} == {
        "trace.tsv",
        "timeline.html",
        "params.json",
        "software_versions.json",
        "software_versions.yml",
    }


@pytest.fixture
def odd_sheet(planted, tmp_path):
    """Names and paths that a shell, a spreadsheet or a browser would take for more than text; and a sample
    without reads.
    """
    folder = tmp_path / "my data [1]"
    folder.mkdir()
    names = ["-it's $(touch hit) 1.fq.gz", '"$HOME" 2.fq.gz', "none.fq"]
    for mate in (0, 1):
        shutil.copy(planted / f"s1_{mate + 1}.fq.gz", folder / names[mate])
    (folder / names[2]).touch()
    with (folder / "sheet.csv").open("w", newline="", encoding="utf-16") as out:
        csv.writer(out, delimiter=";").writerows(
            [
                ["Sample", "fastq_1", "fastq_2", "group"],
                [ODD_NAMES[1], *names[:2], "<i>"],
                [ODD_NAMES[0], names[2], "", ""],
            ]
        )
    return [
        "--input",
        folder / "sheet.csv",
        "--reference",
        planted / "reference.fa",
        "--catalog",
        planted / "exact.vcf.gz",
    ]


def test_users_text_stays_text_and_resume_repeats_only_what_is_new(odd_sheet, planted, tmp_path):
    run("run", *odd_sheet, "--outdir", tmp_path / "plain")
    assert list(records(tmp_path / "plain/cohort/all.vcf.vcf.gz")[0].samples) == ODD_NAMES
    assert {row["sample"] for row in table(tmp_path / "plain/tables/sv_counts.tsv")} == {"001", f"'{ODD_NAMES[1]}"}
    page = text_of(tmp_path / "plain/multiqc_report.html")
    assert "<b>'1'" not in page and "No reads, or none that map:</b> 001" in page

    command = ["run", ROOT, *odd_sheet, "--outdir", "piped", "--chunk_size", "0.0002", "--max_chunks", 2]
    assert "2/2" in nextflow(tmp_path, *command)
    assert comparable(tmp_path / "piped") == comparable(tmp_path / "plain")
    assert not list(tmp_path.rglob("hit"))

    with odd_sheet[1].open("a", encoding="utf-16") as sheet:
        sheet.write(f"new;{planted / 's1_1.fq.gz'};;\n")
    submitted = set(re.findall(r"Submitted process > \S+:(\w+)(?: \((\w+))?", nextflow(tmp_path, *command, "-resume")))
    assert submitted == {
        ("PLAN", ""),
        ("SPLIT_READS", "new"),
        ("MAP", "new"),
        ("GENOTYPE", "new"),
        ("COHORT", "all"),
        ("REPORT", ""),
    }


def test_a_stored_graph_and_kmers_under_the_strict_parser(odd_sheet, planted, tmp_path):
    options = [*odd_sheet[:4], "--vcf_graph", planted / "graph", "--method", "kmer"]
    run("run", *options, "--outdir", tmp_path / "plain")
    strict = {
        "version": install_nextflow.WITH_LINT,
        "NXF_SYNTAX_PARSER": "v2",
        "NXF_DISABLE_PARAMS_TYPE_DETECTION": "true",
    }
    nextflow(tmp_path, "run", ROOT, *options, "--outdir", "piped", **strict)
    assert comparable(tmp_path / "piped") == comparable(tmp_path / "plain")


def test_discovery_without_a_catalog_gives_one_square_cohort(planted, tmp_path):
    run("simulate", "reads", planted / "s2.1.fa.gz", planted / "s2.2.fa.gz", "--depth", 20, "-o", tmp_path / "s2")
    rows = [
        f"{name},{folder / name}_1.fq.gz,{folder / name}_2.fq.gz"
        for name, folder in (("s1", planted), ("s2", tmp_path))
    ]
    (tmp_path / "sheet.csv").write_text(
        "\n".join(["sample,fastq_1,fastq_2,truth", *(f"{row},{planted}/truth.vcf.gz" for row in rows)])
    )
    options = ["--input", tmp_path / "sheet.csv", "--reference", planted / "reference.fa", "--discover"]
    options += ["--small_variants", "--refine", "--phase", "--joint", "--surject"]
    run("run", *options, "--outdir", tmp_path / "plain")
    cohort = records(tmp_path / "plain/cohort/augmented.vcf.gz")
    assert all(record.info["DISCOVERED"] and record.info["AN"] == 4 for record in cohort)
    found = table(tmp_path / "plain/tables/discovery.tsv")
    assert [(row["sample"], row["known"], row["break_ends"]) for row in found] == [("s1", "0", "0"), ("s2", "0", "0")]
    assert all(float(row["f1"]) > 0.8 and int(row["new"]) >= int(row["new_alone"]) > 10 for row in found)
    joint = records(tmp_path / "plain/cohort/joint/augmented.vcf.gz")
    assert len(joint) == len(cohort) and (tmp_path / "plain/tables/ancestry.tsv").is_file()
    assert "Known and new SVs" in text_of(tmp_path / "plain/multiqc_report.html")

    nextflow(tmp_path, "run", ROOT, *options, "--outdir", "piped", "--chunk_size", "0.0002", "--max_chunks", 2)
    assert comparable(tmp_path / "piped") == comparable(tmp_path / "plain")


def test_samples_without_an_assembly_get_the_same_verdict_genes_and_alignments_from_both_runners(panel, tmp_path):
    rows = [f"{name},{panel}/{name}.fa.gz,,,1,," for name in ("REF", "A2", "B1")]
    rows += [
        f"{name},,{panel}/{name}_1.fq.gz,{panel}/{name}_2.fq.gz,1,{father},M"
        for name, father in (("A1", ""), ("A3", "A1"))
    ]
    (tmp_path / "sheet.csv").write_text("\n".join(["sample,assembly,fastq_1,fastq_2,ploidy,father,sex", *rows]))
    contig = next(iter(pysam.FastxFile(str(panel / "REF.fa.gz")))).name
    (tmp_path / "genes.bed").write_text("".join(f"{contig}\t{at}\t{at + 60}\tg{at}\n" for at in range(0, 40_000, 100)))
    options = ["--input", tmp_path / "sheet.csv", "--reference", "REF", "--annotation", tmp_path / "genes.bed"]
    run("run", *options, "--surject", "--cross_validate", 1, "--outdir", tmp_path / "plain")
    nextflow(tmp_path, "run", ROOT, *options, "--surject", "--cross_validate", 1, "--outdir", "piped")
    found = comparable(tmp_path / "piped")
    assert found == comparable(tmp_path / "plain")
    assert {"gene_copies.tsv", "loss.tsv", "mendel_trios.tsv", "A3.cram", "vcf.vcf.gz"} <= {path.name for path in found}
    assert table(tmp_path / "piped/tables/verdict.tsv")[0]["imitated_samples"] == "2"


def test_no_line_of_the_pipeline_is_too_long_to_read():
    sources = [path for pattern in ("*.nf", "*.config", "*/*.nf", "conf/*") for path in ROOT.glob(pattern)]
    assert len(sources) > 30
    assert [(path.name, line) for path in sources for line in text_of(path).splitlines() if len(line) > 120] == []


def test_lint_help_stubs_and_mistyped_parameters(tmp_path):
    sources = [ROOT / name for name in ("main.nf", "nextflow.config", "modules", "subworkflows", "conf")]
    nextflow(tmp_path, "lint", *sources, version=install_nextflow.WITH_LINT)
    assert "--simulate_depth" in nextflow(tmp_path, "run", ROOT, "--help")
    assert "did you mean --simulate_depth?" in nextflow(
        tmp_path, "run", ROOT, "-profile", "test", "--simulate_dept", 5, succeeds=False
    )
    assert "SVWEAVE:REPORT" in nextflow(tmp_path, "run", ROOT, "-profile", "test", "-stub-run")


def test_schema_config_and_command_line_agree():
    groups = json.loads(text_of(ROOT / "nextflow_schema.json"))["$defs"].values()
    schema = {name: item.get("default") for group in groups for name, item in group["properties"].items()}
    config = text_of(ROOT / "nextflow.config")
    block = config.partition("params {")[2].partition("}")[0].replace("'", '"')
    assert {name: json.loads(value) for name, value in re.findall(r"(\w+) = (.*)", block)} == schema
    assert f"version = '{__version__}'" in config

    shared = {
        name: schema[name] for group in groups if group.get("x-shared-with-svweave-run") for name in group["properties"]
    }
    request = {field.name: None if field.default is MISSING else field.default for field in fields(Request)}
    parsed = vars(build_parser().parse_args(["run", "--input", "a", "--reference", "b", "--outdir", "c"]))
    assert shared == {**request, "outdir": None}
    assert all(parsed[name] == value for name, value in shared.items() if name not in ("input", "reference", "outdir"))
    assert set(json.loads(text_of(ROOT / "assets/schema_input.json"))["items"]["properties"]) == set(COLUMNS)
    assert len(read_samplesheet(ROOT / "assets/yeast.csv")) == 12
