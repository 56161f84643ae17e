"""Outputs appear whole or not at all: each is written under a hidden name, then renamed."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from svweave.errors import SvweaveError, UsageError


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Stop if an output is an input, holds one, lies in one, or is named twice."""
    sources = {path.resolve(): path for path in inputs if path}
    seen = set()
    for output in filter(None, outputs):
        target = output.resolve()
        if target in seen:
            raise UsageError(f"{output}: named for two outputs")
        seen.add(target)
        for resolved, source in sources.items():
            if resolved.is_relative_to(target):
                raise UsageError(f"{output}: writing here would overwrite the input {source}")
            if target.is_relative_to(resolved):
                raise UsageError(f"{output}: lies inside the input {source}; choose another output")


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """A hidden folder on the same file system as `path`, removed afterwards."""
    parent = path.absolute().parent
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".svweave-", suffix=".partial", dir=parent) as folder:
            yield Path(folder)
    except OSError as error:
        raise SvweaveError(f"{path}: cannot be written: {error.strerror or error}") from error


@contextmanager
def new_file(path: Path, companion: str = "") -> Iterator[Path]:
    """Yield a path to write to. A file with the `companion` suffix, such as an index, moves with it."""
    if path.is_dir():
        raise UsageError(f"{path}: is a folder; give a file name")
    if path.exists() and not path.is_file():
        yield path  # a pipe or a device cannot be replaced
        return
    with scratch_beside(path) as scratch:
        draft = scratch / path.name
        yield draft
        if companion:
            Path(f"{path}{companion}").unlink(missing_ok=True)
        draft.replace(path)
        if companion:
            Path(f"{draft}{companion}").replace(f"{path}{companion}")


@contextmanager
def new_folder(path: Path, marker: str) -> Iterator[Path]:
    """Yield a folder to fill. It replaces `path` only if that is empty or holds our `marker` file."""
    if path.exists() and not (path.is_dir() and ((path / marker).is_file() or not any(path.iterdir()))):
        raise UsageError(f"{path}: exists and was not written by this command; choose another output")
    target = path.resolve()
    with scratch_beside(target) as scratch:
        draft = scratch / "new"
        draft.mkdir()
        yield draft
        if target.exists():
            target.rename(scratch / "old")
        shutil.move(draft, target)
