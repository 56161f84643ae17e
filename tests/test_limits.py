import pytest

from helpers import attempt, run
from svweave import memory


@pytest.mark.parametrize(
    ("own", "file"), [("0::/slurm/job", "slurm/memory.max"), ("5:cpu,memory:/job", "memory/job/memory.limit_in_bytes")]
)
def test_a_build_stops_at_once_where_the_cgroup_is_too_small(reference, own, file, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"{own}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("200000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    command = "vcf-graph", "--reference", tmp_path / "ref.fa", "-o", tmp_path / "graph"
    status, errors = attempt(*command)
    assert status == 137 and "needs about 0.3 GB of memory, and this job's cgroup allows 0.2 GB" in errors
    assert not (tmp_path / "graph").exists()
    monkeypatch.setenv("SVWEAVE_IGNORE_MEMORY", "1")
    run(*command)
