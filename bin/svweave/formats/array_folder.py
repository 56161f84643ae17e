"""A folder of .npy files and a JSON manifest that gives its format version and each file's checksum."""

import json
import mmap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import numpy.typing as npt
from isal.isal_zlib import crc32

from svweave import __version__
from svweave.arrays import Array
from svweave.errors import InputError

Group = TypeVar("Group", bound=NamedTuple)
_CHECK_BYTES = 1 << 20


class FolderKind(NamedTuple):
    name: str
    version: int

    @property
    def manifest(self) -> str:
        return f"svweave-{self.name}.json"


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as stream:
        while block := stream.read(_CHECK_BYTES):
            checksum = crc32(block, checksum)
    return checksum


def _manifest_checksum(manifest: Mapping[str, Any]) -> int:
    return crc32(json.dumps({key: manifest[key] for key in ("facts", "arrays")}, sort_keys=True).encode())


class GrowingArray:
    """A .npy file that is written piece by piece, for results that grow with the reads."""

    def __init__(self, path: Path, dtype: npt.DTypeLike) -> None:
        self._stream, self._dtype, self.length = path.open("wb"), np.dtype(dtype), 0
        self._write_header()

    def _write_header(self) -> None:
        # numpy pads the header so that a longer shape fits in its place.
        header = {"descr": np.lib.format.dtype_to_descr(self._dtype), "fortran_order": False, "shape": (self.length,)}
        np.lib.format.write_array_header_1_0(self._stream, header)

    def append(self, values: Array) -> None:
        self._stream.write(np.ascontiguousarray(values, self._dtype).data)
        self.length += len(values)

    def close(self) -> None:
        with self._stream:
            self._stream.seek(0)
            self._write_header()


def save_array(folder: Path, name: str, values: Array) -> None:
    values = np.asarray(values, order="C")
    with (folder / f"{name}.npy").open("wb") as stream:
        # Written through Python, so that a full disk is reported with its cause.
        np.lib.format.write_array_header_1_0(stream, np.lib.format.header_data_from_array_1_0(values))
        stream.write(values.ravel().view(np.uint8).data)


def save_group(folder: Path, name: str, group: NamedTuple) -> None:
    for field, values in group._asdict().items():
        if isinstance(values, tuple):
            save_group(folder, f"{name}.{field}", cast(NamedTuple, values))
        else:
            save_array(folder, f"{name}.{field}", values)


def map_array(path: Path) -> Array:
    # Copy-on-write arrays have the same numba type as fresh ones, so no kernel compiles twice.
    return np.asarray(np.load(path, mmap_mode="c"))


def release(*arrays: Array) -> None:
    """Give back the pages that were read of mapped arrays, which would pile up as the process's memory."""
    for array in arrays:
        base: Any = array
        while isinstance(base, np.ndarray):
            base = base.base
        if isinstance(base, mmap.mmap):
            base.madvise(mmap.MADV_DONTNEED)


def seal(folder: Path, kind: FolderKind, facts: Mapping[str, Any]) -> None:
    """Write the manifest, after every array."""
    arrays = {path.stem: _checksum(path) for path in sorted(folder.glob("*.npy"))}
    manifest = {
        "format": kind.version,
        "written_by": __version__,
        "facts": json.loads(json.dumps(facts)),
        "arrays": arrays,
    }
    manifest["checksum"] = _manifest_checksum(manifest)
    (folder / kind.manifest).write_text(json.dumps(manifest, indent=1) + "\n")


class ArrayFolder:
    def __init__(self, path: Path, kind: FolderKind) -> None:
        self.path, self._kind, self._verified = path, kind, set[str]()
        try:
            manifest = json.loads((path / kind.manifest).read_bytes())
            if manifest["format"] > kind.version:
                cause = f"has format {manifest['format']} and this svweave reads up to {kind.version}; upgrade svweave"
                raise InputError(path, cause)
            if manifest["checksum"] != _manifest_checksum(manifest):
                raise self._damaged(kind.manifest)
        except OSError as error:
            cause = f"{kind.manifest} cannot be read" if path.exists() else "there is no such folder"
            raise InputError(path, f"is not an svweave {kind.name}: {cause}") from error
        except (ValueError, KeyError, TypeError) as error:
            raise self._damaged(kind.manifest) from error
        self.version: int = manifest["format"]
        self.facts: dict[str, Any] = manifest["facts"]
        self.checksums: dict[str, int] = manifest["arrays"]

    @property
    def checksum(self) -> str:
        """Of all its arrays."""
        return f"{crc32(json.dumps(self.checksums, sort_keys=True).encode()):08x}"

    def _damaged(self, file: str) -> InputError:
        return InputError(self.path, f"the {self._kind.name} is damaged: {file} is missing or has changed")

    def verified_path(self, name: str) -> Path:
        """Kernels trust their arrays, so nothing is loaded unchecked."""
        path = self.path / f"{name}.npy"
        try:
            if name in self._verified or _checksum(path) == self.checksums.get(name):
                self._verified.add(name)
                return path
        except OSError:
            pass
        raise self._damaged(path.name)

    def array(self, name: str) -> Array:
        return map_array(self.verified_path(name))

    def resident(self, name: str) -> Array:
        """Read into memory, where huge pages make random access faster than in a mapped file."""
        try:
            with (self.path / f"{name}.npy").open("rb") as stream:
                whole = np.fromfile(stream, np.uint8)
                if crc32(whole.data) == self.checksums.get(name):
                    stream.seek(0)
                    np.lib.format.read_magic(stream)
                    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
                    return whole[stream.tell() :].view(dtype).reshape(shape)
        except OSError:
            pass
        raise self._damaged(f"{name}.npy")

    def group(self, name: str, kind: type[Group], is_resident: bool = False, **given: Any) -> Group:
        """A field with a default was added in a later format, and keeps that default in an older folder."""
        load = self.resident if is_resident else self.array
        fields = {**kind._field_defaults, **given}
        for field in kind._fields:
            if field not in fields or (field not in given and f"{name}.{field}" in self.checksums):
                values = load(f"{name}.{field}")
                fields[field] = values if values.ndim else values.item()
        return kind._make(fields[field] for field in kind._fields)
