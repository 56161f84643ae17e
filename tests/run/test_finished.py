"""`svweave run` with a damaged file among good ones, and going on after it stopped."""

import fcntl
import re
import shutil
import signal
import subprocess
import sys

import pytest

from family import run_options, write_family
from helpers import attempt, failure, run, text_of
from pipeline.launching import comparable, table
from svweave.formats.vcf.reader import VcfReader
from svweave.run.finished import LEDGER

ROWS = ("mother,mother.fq,F", "bad,bad.fq,", "father,father.fq,M")


@pytest.fixture
def family(tmp_path):
    (tmp_path / "bad.fq").write_text("@cut\nACGT\n")
    return write_family(tmp_path)


def done(log):
    """What a run did not reuse."""
    return re.findall(r"svweave: (?:genotyping|building the graph|aligning|mapping) (\S+)", log)


def test_a_failed_run_publishes_nothing_and_goes_on_once_mended(family):
    command = ["run", *run_options(family, *ROWS), "--outdir", family / "out"]
    message = failure(*command)
    assert all(words in message for words in ("bad.fq, line 4", "--keep-going", "out.unfinished", "--resume"))
    assert not (family / "out").exists()
    shutil.copy(family / "mother.fq", family / "bad.fq")
    assert done(run(*command, "--resume")) == ["bad", "father"]
    assert not (family / "out.unfinished").exists()
    assert done(run(*command[:-1], family / "fresh")) == ["all.vcf", "mother", "bad", "father"]
    assert comparable(family / "out") == comparable(family / "fresh")


def test_keep_going_publishes_the_others(family):
    command = ["run", *run_options(family, *ROWS, "lost,gone.fq,"), "--outdir", family / "out", "--keep-going"]
    status, log = attempt(*command)
    assert status == 1 and re.search(r"2 of 4 samples failed: bad \(.*bad.fq, line 4.* lost \(.*gone.fq", log)
    assert VcfReader(family / "out/cohort/all.vcf.vcf.gz").samples == ["father", "mother"]
    assert re.search(r"<b>bad</b>: \S+bad.fq, line 4", text_of(family / "out/multiqc_report.html"))
    statuses = [row["status"] for row in table(family / "out/tables/general_statistics.tsv")]
    assert statuses == ["done", "failed", "done", "failed"]

    for name in ("bad.fq", "gone.fq"):
        shutil.copy(family / "mother.fq", family / name)
    assert done(run(*command, "--resume")) == ["bad", "lost"]
    assert table(family / "out/tables/failures.tsv") == []


def test_when_all_fail_nothing_is_published(family):
    status, message = attempt("run", *run_options(family, ROWS[1]), "--outdir", family / "out", "--keep-going")
    assert status == 1 and "every sample failed: bad (" in message and not (family / "out").exists()
    (family / "catalog.vcf").write_text("no VCF")
    assert "--resume" not in failure("run", *run_options(family, ROWS[0]), "--outdir", family / "second")
    assert not list(family.glob("*second*"))


def test_only_what_changed_is_repeated(family):
    def again(*rows, options=()):
        return done(run("run", *run_options(family, *rows), "--outdir", family / "out", "--resume", *options))

    assert again("a,mother.fq,F") == ["all.vcf", "a"]
    assert again("a,mother.fq,female", "b,father.fq,") == ["b"]
    assert again("a,mother.fq,F", "b,father.fq,M") == ["b"]
    (family / "out/genotypes/all.vcf/a.vcf.gz.tbi").unlink()
    assert again("a,mother.fq,F") == ["a"]
    assert not list((family / "out").rglob("b.*"))
    assert again("a,father.fq,F") == ["a"]
    assert again("a,father.fq,F", options=["--skip-panel"]) == ["a"]
    (family / "catalog.vcf").write_text(text_of(family / "catalog.vcf").replace("v0", "w0"))
    assert again("a,father.fq,F", options=["--skip-panel"]) == ["all.vcf", "a"]


def test_a_killed_run_of_assemblies_goes_on(panel, tmp_path):
    rows = [f"{name},{panel / name}.fa.gz,1" for name in ("REF", "A1", "B2")]
    (tmp_path / "sheet.csv").write_text("\n".join(["sample,assembly,ploidy", *rows]))
    command = ["run", "--input", tmp_path / "sheet.csv", "--reference", "REF", "--simulate-depth", "5", "--outdir"]
    words = [sys.executable, "-m", "svweave", *command, tmp_path / "out"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as killed:
        assert any("genotyping B2" in line for line in killed.stderr)
        killed.send_signal(signal.SIGKILL)
    assert set(done(run(*command, tmp_path / "out", "--resume"))) == {"B2"}
    run(*command, tmp_path / "fresh")
    assert comparable(tmp_path / "out") == comparable(tmp_path / "fresh")


def test_the_working_folder_is_neither_shared_nor_someone_elses(family):
    command, work = ["run", *run_options(family, ROWS[0]), "--outdir", family / "out"], family / "out.unfinished"
    work.mkdir()
    (work / "thesis.txt").touch()
    assert "was not written by this command" in failure(*command)
    with (work / LEDGER).open("w") as ledger:
        fcntl.flock(ledger, fcntl.LOCK_EX)
        assert "another run is working here" in attempt(*command)[1]
    assert (work / "thesis.txt").exists()
