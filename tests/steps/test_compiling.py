import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86's features")


def test_compile_reaches_every_kernel():
    script = """
import importlib, pkgutil, svweave
from numba.core.dispatcher import Dispatcher
from svweave.jit.cache import _DeferredCache
from svweave.steps.compiling import compile_kernels
compile_kernels()
names = [each.name for each in pkgutil.walk_packages(svweave.__path__, "svweave.") if "__main__" not in each.name]
found = [each for name in names for each in vars(importlib.import_module(name)).values()]
kernels = {each for each in found if isinstance(each, Dispatcher) and isinstance(each._cache, _DeferredCache)}
# A kernel that comes from the cache brings those that it calls along.
inner = {name for each in kernels for name in each.py_func.__code__.co_names}
print(len(kernels) > 100, sorted({each.__name__ for each in kernels if not each.signatures} - inner))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True []\n"
