"""Where compiled kernels are kept.

numba's own cache misses a change to a helper in another file, and is tied to the source's folder,
which differs between a container image and a pipeline task. Here a module's kernels are filed under
a digest of that module and of all the package's modules that it imports, wherever they lie, and each
kind of processor has a folder of its own.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
from functools import cache, cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import CacheImpl, CompileResultCacheImpl, FunctionCache, _CacheLocator
from numba.core.codegen import get_host_cpu_features
from numba.core.runtime import rtsys

PACKAGE = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(r"^from svweave\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# What tells that a processor can run the code of one of x86's generic levels, such as a container image holds.
_LEVEL_FEATURES = {
    "x86-64-v2": {"+sse4.2", "+popcnt"},
    "x86-64-v3": {"+avx2", "+bmi2", "+fma"},
    "x86-64-v4": {"+avx512bw", "+avx512dq", "+avx512vl"},
}


@cache
def _imported_files(source: Path) -> list[Path]:
    files = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        base = PACKAGE.joinpath(*module.split("."))
        if base.is_dir():
            files += [base / "__init__.py", *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
        else:
            files.append(base.with_suffix(".py"))
    return [file for file in files if file.is_file()]


@cache
def source_digest(source: Path) -> str:
    needed, waiting = {source}, [source]
    while waiting:
        new = set(_imported_files(waiting.pop())) - needed
        needed |= new
        waiting += new
    # Bounds checks change the machine code but are no part of numba's own key.
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for file in sorted(needed):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _cache_roots() -> list[Path]:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "svweave"  # noqa: PTH111
    chosen = os.environ.get("SVWEAVE_CACHE")
    return [Path(chosen), user_cache] if chosen else [user_cache]


@cache
def _last_resort() -> tempfile.TemporaryDirectory[str]:
    # Private and short-lived: numba unpickles what it finds, so a shared temporary folder won't do.
    return tempfile.TemporaryDirectory(prefix="svweave-kernels-")


@cache
def _processor() -> str:
    """All of the target that numba's own key holds. Processors of one name can differ in their features."""
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
    target = f"{binding.get_process_triple()} {features} {sys.implementation.cache_tag}"
    return f"{name}-{hashlib.sha256(target.encode()).hexdigest()[:8]}"


def cache_folder(source: Path, kernel: str) -> Path:
    """In the first root that can be written, or that holds this kernel for this processor."""
    name = Path(_processor(), f"{source.parent.name}.{source.stem}-{source_digest(source)}")
    for root in _cache_roots():
        folder = root / name
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) or any(folder.glob(f"*.{kernel}-*.nbi")):
                return folder
    folder = Path(_last_resort().name) / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


class DigestLocator(_CacheLocator):
    def __init__(self, function: FunctionType, source: Path) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno
        self._folder = cache_folder(source, function.__name__)

    def ensure_cache_path(self) -> None:
        """`cache_folder` has seen to it, and a read-only folder is fine."""

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return source_digest(self._py_file)

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: FunctionType, file: str) -> "DigestLocator | None":
        source = Path(file).resolve()
        return cls(function, source) if source.is_relative_to(PACKAGE) else None


class _WithoutEmptyEnvironments(CompileResultCacheImpl):
    def reduce(self, compiled: Any) -> Any:
        # Each would import the module of numba's that it stands for, although no machine code reads it.
        *parts, environments = super().reduce(compiled)
        return *parts, tuple(each for each in environments if each.consts)


class _SharedCache(FunctionCache):
    """For a folder that many jobs use at once, or may only read."""

    _impl_class = _WithoutEmptyEnvironments

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that it can compile, which takes longer than loading every kernel.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a file that a full disk or a dying node cut short can make unpickling raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # numba takes the next free number, which two jobs could both take for different code.
        self._cache_file._data_name = lambda _: f"{self._impl.filename_base}.{uuid.uuid4().hex}.nbc"
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):  # it runs without being kept
            super().save_overload(sig, data)


class _DeferredCache:
    """A command imports many kernels and calls few, so a kernel's folder is sought at its first call."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function

    @cached_property
    def _opened(self) -> _SharedCache:
        return _SharedCache(self._function)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._opened, name)


def keep_compiled(kernel: Any) -> None:
    kernel._cache = _DeferredCache(kernel.py_func)


def _avoid_illegal_instructions() -> None:
    """A processor that is too old for the level that was asked for gets a build of its own."""
    needed = _LEVEL_FEATURES.get(os.environ.get("NUMBA_CPU_NAME", ""))
    if needed and not needed <= set(get_host_cpu_features().split(",")):
        del os.environ["NUMBA_CPU_NAME"]
        os.environ.pop("NUMBA_CPU_FEATURES", None)


def install() -> None:
    """Put our locator first; other libraries' functions keep theirs."""
    _avoid_illegal_instructions()
    others = numba.config.CACHE_LOCATOR_CLASSES or ",".join(kind.__name__ for kind in CacheImpl._locator_classes)
    if __name__ not in others:
        os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = f"{__name__}.DigestLocator,{others}"
    numba.config.reload_config()
