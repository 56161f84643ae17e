"""Where compiled kernels are kept.

numba's own cache misses a change to a helper in another file, and is tied to the source's folder,
which differs between a container image and a pipeline task. Here a module's kernels are filed under
a digest of that module and of all the package's modules that it imports, wherever they lie.
"""

import hashlib
import os
import re
import tempfile
from functools import cache
from pathlib import Path
from types import FunctionType

import numba
from numba.core.caching import CacheImpl, _CacheLocator

PACKAGE = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(r"^from svweave\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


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
def cache_folder(source: Path) -> Path:
    """The first root that holds this module's kernels for this CPU, or can be written."""
    name = Path(numba.config.CPU_NAME or "native", f"{source.parent.name}.{source.stem}-{source_digest(source)}")
    for root in _cache_roots():
        folder = root / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if any(folder.iterdir()) or os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    folder = Path(_last_resort().name) / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


class DigestLocator(_CacheLocator):
    def __init__(self, function: FunctionType, source: Path) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno

    def ensure_cache_path(self) -> None:
        """`cache_folder` has seen to it, and a read-only folder is fine."""

    def get_cache_path(self) -> str:
        return str(cache_folder(self._py_file))

    def get_source_stamp(self) -> str:
        return source_digest(self._py_file)

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: FunctionType, file: str) -> "DigestLocator | None":
        source = Path(file).resolve()
        return cls(function, source) if source.is_relative_to(PACKAGE) else None


def install() -> None:
    """Put our locator first; other libraries' functions keep theirs."""
    others = numba.config.CACHE_LOCATOR_CLASSES or ",".join(kind.__name__ for kind in CacheImpl._locator_classes)
    if __name__ not in others:
        os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = f"{__name__}.DigestLocator,{others}"
        numba.config.reload_config()
