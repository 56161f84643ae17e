from helpers import run
from svweave import progress
from svweave.steps.simulation import read_files


def test_long_steps_log_their_progress(planted, tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    log = run("genotype", planted / "graph", "--reads", *read_files(planted / "s1"), "-o", tmp_path / "calls.vcf")
    assert "% after 0." in log.partition("sites: ")[2]
