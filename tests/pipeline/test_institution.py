"""The pipeline at an institution: a site's own config, remote files, shared BAMs, and one bad file among many."""

import json
import os
import re
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
import yaml

from family import GENOTYPES, run_options, write_family
from helpers import ROOT, attempt, run, text_of
from pipeline.launching import comparable, nextflow, table
from svweave import __version__
from svweave.formats.vcf.reader import VcfReader

SITE = """
params { igenomes_base = '/data/igenomes'; save_reference = true; token = 'secret' }
params { container = '%s'; max_memory = 1.GB; max_time = 30.m }
singularity.enabled = true
process { executor = 'slurm'; withName: PLAN { cpus = 500 } }
"""


@pytest.fixture
def family(tmp_path):
    return write_family(tmp_path)


def test_a_sites_config_sets_the_engine_the_limits_and_parameters_of_its_own(family):
    (family / "site.config").write_text(SITE % (family / "svweave.sif"))
    (family / "svweave.sif").touch()
    (family / "sbatch").write_text("#!/bin/sh\nexit 1\n")
    (family / "sbatch").chmod(0o755)
    command = ["run", ROOT, "-c", "site.config", *run_options(family, "a,mother.fq,"), "--outdir", "out"]
    nextflow(family, *command, succeeds=False, PATH=f"{family}:{os.environ['PATH']}")
    job = text_of(min(family.glob("work/*/*/.command.run")))
    assert re.search(r"singularity exec .*svweave\.sif", job)
    assert all(f"#SBATCH {line}\n" in job for line in ("-c 500", "--mem 1024M", "-t 00:30:00"))
    assert "secret" not in text_of(family / "out/pipeline_info/params.json")


def test_what_the_user_mistyped_still_stops_the_run(tmp_path):
    (tmp_path / "site.config").write_text(
        "params.project = 'x'\nparams.max_cpu = 2\npodman.enabled = true\nincludeConfig 'more.config'\n"
    )
    (tmp_path / "more.config").write_text("params { schema_ignore_params = 'partition,qos'; queue_name = null }")
    (tmp_path / "my options.yaml").write_text("genome: GRCh38\n")
    options = ["-c", "site.config", "-params-file", "my options.yaml", "--fasta", "x", "--keep-going"]
    options += ["--project", "y", "--qos", "z", "--queue_name", "q", "--projekt", "y"]
    printed = nextflow(tmp_path, "run", ROOT, "-profile", "test", *options, succeeds=False)
    refused = {name.lower().replace("-", "") for name in re.findall(r"--(\S+) is not a parameter", printed)}
    assert refused == {"max_cpu", "genome", "fasta", "keepgoing", "projekt"}
    assert "--container is required with podman" in printed


@pytest.mark.parametrize(("signal", "message"), [("ILL", "met an illegal instruction"), ("SEGV", "A task crashed")])
def test_a_crash_is_explained_and_not_retried(family, signal, message):
    (family / "old.config").write_text(f"process.beforeScript = \"sh -c 'kill -{signal} \\$\\$'\"\n")
    options = [*run_options(family, "a,mother.fq,"), "--outdir", "out"]
    printed = nextflow(family, "run", ROOT, "-c", "old.config", *options, succeeds=False)
    assert message in printed and len(list(family.glob("work/*/*/.command.run"))) == 1


def test_a_sample_that_is_always_killed_is_retried_within_the_machine_and_then_left_out(family):
    settings = "memory = { task.attempt < 3 ? 1.GB : 100.TB }; beforeScript = { meta.id == 'b' ? 'exit 137' : 'true' }"
    (family / "kill.config").write_text(
        f"params.keep_going = true\nprocess {{ maxRetries = 2; withName: MAP {{ {settings} }} }}\n"
    )
    options = [*run_options(family, "a,mother.fq,", "b,father.fq,"), "--outdir", "out"]
    printed = nextflow(family, "run", ROOT, "-stub-run", "-c", "kill.config", *options, succeeds=False)
    assert printed.count("Re-submitted") == 2 and (family / "out/genotypes/all.vcf/a.vcf.gz").exists()
    assert "MAP was killed" in json.loads(text_of(family / "out/summaries/failures.json"))["b"]


@pytest.fixture
def server(family):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=family)) as serving:
        threading.Thread(target=serving.serve_forever).start()
        yield f"http://127.0.0.1:{serving.server_port}"
        serving.shutdown()


def test_remote_files_of_several_samples(family, server):
    """The CRAM has a contig that the reference lacks, and shares its stem with the BAM."""
    options = run_options(family, "mother,both.bam,F", "father,./both.cram,M", header="sample,bam,sex")
    options += ["--cram_reference", family / "aligned_to.fa", "--ploidy_file", family / "ploidy.txt", "--method", "bam"]
    run("run", *options, "--outdir", family / "plain")
    cohort = VcfReader(family / "plain/cohort/all.vcf.vcf.gz")
    calls = zip(*(record.sample_values("GT") for record in cohort), strict=True)
    assert dict(zip(cohort.samples, map(list, calls), strict=True)) == GENOTYPES

    nextflow(family, "run", ROOT, *(str(word).replace(str(family), server) for word in options), "--outdir", "piped")
    assert comparable(family / "piped") == comparable(family / "plain")
    versions = yaml.safe_load(text_of(family / "piped/pipeline_info/software_versions.yml"))
    assert versions["Workflow"]["svweave"] == __version__ and "numba" in versions["SVWEAVE"]
    assert f"<td>{versions['Workflow']['Nextflow']}</td>" in text_of(family / "piped/multiqc_report.html")


def test_keep_going_publishes_the_others_and_resume_tries_again(family):
    (family / "bad.fq").write_text("@cut\nACGT\n")
    rows = ["mother,,both.bam,NA,catalog.vcf", "father,,both.cram,M,gone.vcf", "bad,bad.fq,,,", "lost,gone.fq,,,"]
    rows += ["stranger,,both.cram,,"]
    options = run_options(family, *rows, header="sample,fastq_1,bam,sex,truth")
    options += ["--cram_reference", family / "aligned_to.fa", "--keep_going"]
    failure_of_plain = attempt("run", *options, "--outdir", family / "plain")[1]
    printed = nextflow(family, "run", ROOT, *options, "--outdir", "piped", succeeds=False)
    assert all(f"{family}/bad.fq, line 4" in text for text in (failure_of_plain, printed))
    assert "WARN: the sex NA of mother" in printed
    assert VcfReader(family / "piped/cohort/all.vcf.vcf.gz").samples == ["father", "mother"]
    assert comparable(family / "piped") == comparable(family / "plain")
    assert {row["sample"] for row in table(family / "piped/tables/accuracy.tsv")} == {"mother"}
    assert [row["sample"] for row in table(family / "piped/tables/failures.tsv")] == [
        "father",
        "bad",
        "lost",
        "stranger",
    ]

    shutil.copy(family / "mother.fq", family / "bad.fq")
    run_options(family, "mother,,both.bam,F", "bad,bad.fq,,", header="sample,fastq_1,bam,sex")
    printed = nextflow(family, "run", ROOT, *options, "--outdir", "piped", "-resume")
    submitted = re.findall(r"Submitted process > \S+:(MAP|GENOTYPE) \((\w+)", printed)
    assert sorted(submitted) == [("GENOTYPE", "bad"), ("GENOTYPE", "mother"), ("MAP", "bad")]
    assert json.loads(text_of(family / "piped/summaries/failures.json")) == {}
    assert table(family / "piped/tables/failures.tsv") == []
