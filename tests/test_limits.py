import os

import pytest

from helpers import attempt, run
from svweave import limits
from svweave.commands import build_parser


@pytest.mark.parametrize(
    ("own", "file"), [("0::/slurm/job", "slurm/memory.max"), ("5:cpu,memory:/job", "memory/job/memory.limit_in_bytes")]
)
def test_a_build_stops_at_once_where_the_cgroup_is_too_small(reference, own, file, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"{own}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("200000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    command = "vcf-graph", "--reference", tmp_path / "ref.fa", "-o", tmp_path / "graph"
    status, errors = attempt(*command)
    assert status == 137 and "needs about 0.3 GB of memory, and this job's cgroup allows 0.2 GB" in errors
    assert not (tmp_path / "graph").exists()
    monkeypatch.setenv("SVWEAVE_IGNORE_MEMORY", "1")
    run(*command)


@pytest.mark.parametrize(
    ("own", "files", "slurm", "threads"),
    [
        ("0::/pod/job", {"pod/cpu.max": "250000 100000", "pod/job/cpu.max": "max 100000"}, {}, 3),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, {}, 1),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, {}, 64),
        ("0::/", {}, {"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "8"}, 4),
        ("0::/", {}, {"SLURM_CPUS_PER_TASK": "", "SLURM_CPUS_ON_NODE": "8"}, 8),
    ],
)
def test_the_default_threads_are_the_jobs_own(own, files, slurm, threads, tmp_path, monkeypatch):
    for name, text in {"cgroup": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(os, "environ", slurm)
    assert build_parser().parse_args(["stats", "graph"]).threads == threads
