import os
import platform
import shutil
import subprocess
import sys

import pytest

from helpers import ROOT

PACKAGE = ROOT / "bin/svweave"


def test_the_kernel_cache_follows_content_and_not_the_folder(tmp_path):
    def call(folder):
        script = "from svweave.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        environment = {**os.environ, "PYTHONPATH": str(folder), "SVWEAVE_CACHE": str(tmp_path / "cache")}
        return subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
        ).stdout.split()

    copy = shutil.copytree(PACKAGE, tmp_path / "first/svweave")
    inner = "from svweave.jit import routine\n@routine\ndef inner():\n    return {}\n"
    (copy / "inner.py").write_text(inner.format(1))
    (copy / "outer.py").write_text(
        "from svweave.inner import inner\nfrom svweave.jit import kernel\n@kernel\ndef outer():\n    return inner()\n"
    )
    assert call(copy.parent) == ["1", "0"]
    moved = copy.parent.rename(tmp_path / "second")
    assert call(moved) == ["1", "1"]
    (moved / "svweave/inner.py").write_text(inner.format(22))
    assert call(moved) == ["22", "0"]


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


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86's features")
def test_a_read_only_cache_serves_what_it_has_and_never_stops_a_job(call, tmp_path):
    call("double(1)")
    subprocess.run(["chmod", "-R", "a-w", tmp_path / "shared"], check=True)
    assert call("double(1), len(double.stats.cache_hits), double(0.25), triple(1)") == ["2", "1", "0.5", "3"]
    assert kept(tmp_path / "own") == ["sums.triple"]
    assert call("double(1), len(double.stats.cache_hits)", NUMBA_CPU_FEATURES="+sse2") == ["2", "0"]
    assert kept(tmp_path / "own") == ["sums.double", "sums.triple"]
    assert len(list((tmp_path / "own/svweave").iterdir())) == 2


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86's features")
def test_a_processor_without_avx2_does_not_get_the_images_build(call):
    image = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
    name, features = call("*double.targetctx.codegen().magic_tuple()[1:]", NUMBA_ENABLE_AVX="0", **image)
    assert name != "x86-64-v3" and "-avx2" in features


@pytest.mark.parametrize(("pattern", "kept_bytes"), [("*.nbc", 0), ("*.nbc", 200), ("*.nbi", 0), ("*.nbi", 30)])
def test_a_damaged_file_is_compiled_again_and_replaced(call, tmp_path, pattern, kept_bytes):
    call("double(1)")
    for path in (tmp_path / "shared").rglob(pattern):
        os.truncate(path, kept_bytes)
    assert [call("double(1), len(double.stats.cache_hits)") for _ in range(2)] == [["2", "0"], ["2", "1"]]
