"""The steps that a run has finished, so that a later run into the same folder need not repeat them."""

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from svweave.run.versions import code_digest

LEDGER = ".svweave-steps.jsonl"
# By a file's path in its folder: its size and time of change.
Stamps = dict[str, list[int]]


def _files_of(path: Path) -> list[Path]:
    """Those in a folder, or a file and its index."""
    files = sorted(path.iterdir()) if path.is_dir() else [Path(f"{path}{end}") for end in ("", ".tbi", ".csi", ".crai")]
    return [file for file in files if file.is_file()]


def _stamp(path: Path) -> list[int]:
    """Empty for a file that is gone, and for a pipe, which may give something else each time."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else []


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _remove(outputs: Iterable[Path]) -> None:
    for output in outputs:
        for file in _files_of(output):
            file.unlink()


def _read_ledger(folder: Path) -> dict[str, Stamps]:
    steps: dict[str, Stamps] = {}
    if (folder / LEDGER).is_file():
        for line in (folder / LEDGER).read_bytes().splitlines():
            with contextlib.suppress(ValueError, TypeError):  # a kill can cut a line short
                steps.update(json.loads(line))
    return steps


def _record(folder: Path, key: str, stamps: Stamps) -> None:
    with (folder / LEDGER).open("a") as ledger:
        ledger.write(f"\n{json.dumps({key: stamps})}")


def has_steps(folder: Path) -> bool:
    return bool(_read_ledger(folder))


class Steps:
    """Runs steps that write into `folder`, or takes their outputs from one of the `earlier` folders."""

    def __init__(self, folder: Path, earlier: Sequence[Path] = ()) -> None:
        self.folder, self._code = folder, code_digest()
        self._earlier = {each: _read_ledger(each) for each in earlier}
        self._finished: dict[str, Stamps] = {}
        self._outputs: set[Path] = set()

    def _key(self, inputs: Sequence[Path], options: object, outputs: Sequence[Path]) -> str:
        stamps = [[(str(file.resolve()), _stamp(file)) for file in _files_of(path)] or os.urandom(8) for path in inputs]
        names = [str(output.relative_to(self.folder)) for output in outputs]
        return hashlib.sha256(repr([self._code, stamps, options, names]).encode()).hexdigest()

    def _reuse(self, key: str, outputs: Sequence[Path]) -> bool:
        for folder, steps in self._earlier.items():
            if key in steps and all(_stamp(folder / name) == stamp for name, stamp in steps[key].items()):
                if folder != self.folder:
                    _remove(outputs)
                    for name in steps[key]:
                        _link(folder / name, self.folder / name)
                return True
        return False

    def do(
        self, action: Callable[[], object], inputs: Sequence[Path], options: object, outputs: Sequence[Path]
    ) -> bool:
        """`inputs` and `options` are all that the outputs depend on. Returns whether an earlier run's were reused."""
        key = self._key(inputs, options, outputs)
        if not (is_reused := self._reuse(key, outputs)):
            _remove(outputs)
            action()
        files = [file for output in outputs for file in _files_of(output)]
        self._finished[key] = {str(file.relative_to(self.folder)): _stamp(file) for file in files}
        _record(self.folder, key, self._finished[key])
        self._outputs.update(outputs)
        return is_reused

    def has_made(self, output: Path) -> bool:
        """In this run, or taken over by it."""
        return output in self._outputs

    def publish(self, results: Path) -> None:
        """Only this run's outputs: not those of a sample that has since left the sheet."""
        for key, stamps in self._finished.items():
            for name in stamps:
                _link(self.folder / name, results / name)
            _record(results, key, stamps)
