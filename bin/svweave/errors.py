"""Failures that users can mend. The command line prints them as one line."""

from os import PathLike


class SvweaveError(Exception):
    exit_code = 1


class UsageError(SvweaveError):
    exit_code = 2


class InputError(SvweaveError):
    """A file is missing, damaged or not what it should be."""

    def __init__(self, path: str | PathLike[str], cause: str, line: int | None = None) -> None:
        super().__init__(f"{path}, line {line}: {cause}" if line else f"{path}: {cause}")


def some_of(names: list[str], most: int = 4) -> str:
    """The first few names, for a message."""
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")
