import json
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

from helpers import failure, run, text_of
from svweave.errors import InputError
from svweave.steps.simulation import read_files
from svweave.workers import forked_map


def svweave(*words):
    return [sys.executable, "-m", "svweave", *map(str, words)]


@pytest.mark.parametrize("kill", [signal.SIGKILL, signal.SIGTERM])
def test_a_kill_in_mid_write_leaves_no_output(planted, tmp_path, kill):
    command = svweave(
        "map", planted / "graph", "/dev/stdin", "--gaf", tmp_path / "out.gaf", "-t", 1, "-o", tmp_path / "out"
    )
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        process.stdin.write(text_of(planted / "s1_1.fq.gz").encode() * 8)
        process.stdin.flush()
        while process.poll() is None and not any(path.stat().st_size for path in tmp_path.glob(".*/out.gaf")):
            time.sleep(0.05)
        process.send_signal(kill)
        process.stdin.close()
        assert process.wait(60) != 0
    assert [
        path.name for path in tmp_path.iterdir() if kill == signal.SIGTERM or not path.name.endswith(".partial")
    ] == []


@pytest.mark.parametrize("step", ["graph", "map", "genotype"])
def test_a_full_disk_keeps_the_old_output(planted, tmp_path, step):
    command = {
        "graph": ["vcf-graph", "--reference", planted / "reference.fa", "-o", tmp_path / "out"],
        "map": ["map", planted / "graph", *read_files(planted / "s1"), "-o", tmp_path / "out"],
        "genotype": ["genotype", planted / "graph", "--mapped", planted / "mapped", "-o", tmp_path / "out.vcf.gz"],
    }[step]
    run(*command)
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    done = subprocess.run(
        svweave(*command),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "cannot be written" in done.stderr
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_damaged_newer_and_foreign_graphs_are_refused(planted, panel, tmp_path):
    command = ["--mapped", planted / "mapped", "-o", tmp_path / "out.vcf"]
    assert "mapped to another graph" in failure("genotype", panel / "graph", *command)
    assert "is not an svweave graph" in failure("genotype", planted / "mapped", *command)
    graph = shutil.copytree(planted / "graph", tmp_path / "graph")
    data = bytearray((graph / "index.entries.npy").read_bytes())
    data[-5] ^= 1
    (graph / "index.entries.npy").write_bytes(data)
    assert "damaged: index.entries.npy" in failure("genotype", graph, *command)
    manifest = graph / "svweave-graph.json"
    manifest.write_text(json.dumps({**json.loads(manifest.read_text()), "format": 99}))
    assert "upgrade svweave" in failure("genotype", graph, *command)


def test_outputs_never_replace_inputs_or_others_folders(planted, tmp_path):
    reads = shutil.copy(planted / "s1_1.fq.gz", tmp_path)
    (tmp_path / "link").symlink_to(reads)
    for output in (reads, tmp_path / "link"):
        assert "overwrite the input" in failure("map", planted / "graph", reads, "--gaf", output, "-o", tmp_path / "m")
    assert "overwrite the input" in failure("map", planted / "graph", reads, "-o", tmp_path)
    assert "was not written by this command" in failure(
        "vcf-graph", "--reference", planted / "reference.fa", "-o", tmp_path
    )
    assert "was not written by this command" in failure(
        "vcf-graph", "--reference", planted / "reference.fa", "-o", planted / "mapped"
    )
    assert "inside the input" in failure("export-gfa", planted / "graph", "-o", planted / "graph/places.npy")
    assert (tmp_path / "link").read_bytes() == (planted / "s1_1.fq.gz").read_bytes()


def test_a_reader_that_leaves_early_causes_no_traceback(planted):
    with subprocess.Popen(
        svweave("stats", planted / "graph"), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


def test_a_mistyped_option_gets_a_suggestion(planted):
    assert "did you mean --refine?" in failure("genotype", planted / "graph", "--refin")


def test_a_workers_input_error_comes_back_whole():
    def fail_late(item):
        if item == 30:
            raise InputError("reads.fq", "is cut short", 7)

    with pytest.raises(InputError, match=r"reads\.fq, line 7: is cut short"):
        forked_map(fail_late, range(40), 2, "items")
