"""Launch Nextflow, and compare the results of two runs."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import install_nextflow
import pysam
import pytest

from helpers import text_of, without_command


def table(path):
    return list(csv.DictReader(text_of(path).splitlines(), dialect="excel-tab"))


def _alignments(cram):
    """Without their bases, which would need the reference."""
    return pysam.view("-h", "--no-PG", "--input-fmt-option", "required_fields=0x1ff", str(cram)), Path(
        f"{cram}.crai"
    ).exists()


def comparable(folder):
    names = "genotypes", "cohort", "catalogs", "tables", "cross_validation", "surjected"
    readers = {".gz": without_command, ".tsv": without_command, ".psam": text_of, ".cram": _alignments}
    paths = [path for name in names for path in (folder / name).rglob("*") if path.suffix in readers]
    return {path.relative_to(folder): readers[path.suffix](path) for path in paths}


def launcher(version):
    """A Nextflow on PATH that is new enough, or else our own install."""
    if found := shutil.which("nextflow"):
        printed = subprocess.run([found, "-v"], capture_output=True, text=True).stdout
        if (number := re.search(r"\d+\.\d+\.\d+", printed)) and number[0] >= version:
            return found
    try:
        return install_nextflow.install(version)
    except (OSError, subprocess.CalledProcessError) as error:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            f"Nextflow is not on PATH and cannot be installed: {error}"
        )


def launch(folder, *words, version=install_nextflow.OLDEST, **settings):
    environment = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "NXF_ANSI_LOG": "false",
        "LC_ALL": "C.UTF-8",
        **settings,
    }
    command = [launcher(version), *map(str, words)]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **output)


def nextflow(folder, *words, succeeds=True, **settings):
    process = launch(folder, *words, **settings)
    printed = process.communicate()[0]
    assert (process.returncode == 0) == succeeds, printed
    return printed
