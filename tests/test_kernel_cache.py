"""The kernel cache on a cluster: shared, perhaps read-only, and used by several kinds of processor."""

import os
import platform
import shutil
import subprocess
import sys

import pytest

from helpers import ROOT

KERNELS = """from svweave.jit import kernel
@kernel
def double(number):
    return 2 * number
@kernel
def triple(number):
    return 3 * number
"""
# root ignores file modes unless it gives that right up.
AS_PLAIN_USER = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86's features")


@pytest.fixture
def call(tmp_path):
    shutil.copytree(ROOT / "bin/svweave/jit", tmp_path / "svweave/jit")
    (tmp_path / "svweave/__init__.py").touch()
    (tmp_path / "svweave/sums.py").write_text(KERNELS)

    def printed(expression, **settings):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_CPU")}
        environment |= {"SVWEAVE_CACHE": str(tmp_path / "shared"), "XDG_CACHE_HOME": str(tmp_path / "own"), **settings}
        command = [*AS_PLAIN_USER, sys.executable, "-c", f"from svweave.sums import *; print({expression})"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    return printed


def kept(folder):
    return sorted(path.name.partition("-")[0] for path in folder.rglob("*.nbc"))


def test_a_read_only_cache_serves_what_it_has_and_never_stops_a_job(call, tmp_path):
    call("double(1)")
    subprocess.run(["chmod", "-R", "a-w", tmp_path / "shared"], check=True)
    assert call("double(1), len(double.stats.cache_hits), double(0.25), triple(1)") == ["2", "1", "0.5", "3"]
    assert kept(tmp_path / "own") == ["sums.triple"]
    assert call("double(1), len(double.stats.cache_hits)", NUMBA_CPU_FEATURES="+sse2") == ["2", "0"]
    assert kept(tmp_path / "own") == ["sums.double", "sums.triple"]
    assert len(list((tmp_path / "own/svweave").iterdir())) == 2


def test_a_processor_without_avx2_does_not_get_the_images_build(call):
    image = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
    name, features = call("*double.targetctx.codegen().magic_tuple()[1:]", NUMBA_ENABLE_AVX="0", **image)
    assert name != "x86-64-v3" and "-avx2" in features


def test_compile_reaches_the_kernels_that_only_some_samples_need():
    script = """
from svweave.genotype.reads import cleaning, junctions, slips, threading
from svweave.discover import contigs
from svweave.mapping import alternates, archive, near_seeds, specificity
from svweave.steps.compiling import compile_kernels
compile_kernels()
rare = cleaning.first_copies, junctions.match_prefixes, slips.longest_repeat, threading.thread, threading.follow
rare += contigs.extend, archive.restore, archive.spelled_fragments, near_seeds._copy_near, specificity.seed_hits
print([each.__name__ for each in (*rare, alternates._drop_entries, specificity.seed_places) if not each.signatures])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
