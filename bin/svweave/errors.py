"""Failures that users can mend. The command line prints them as one line."""

from os import PathLike
from pathlib import Path


class SvweaveError(Exception):
    exit_code = 1


class UsageError(SvweaveError):
    exit_code = 2


class InputError(SvweaveError):
    """A file is missing, damaged or not what it should be."""

    def __init__(self, path: str | PathLike[str], cause: str, line: int | None = None) -> None:
        # A pipeline task sees its inputs as links under fixed names; users know only the originals.
        name = f"{path} ({Path(path).resolve()})" if Path(path).is_symlink() and Path(path).is_file() else path
        super().__init__(f"{name}, line {line}: {cause}" if line else f"{name}: {cause}")
        self._parts = path, cause, line

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """So that it can come back from a worker process."""
        return type(self), self._parts


def some_of(names: list[str], most: int = 4) -> str:
    """The first few names, for a message."""
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")
