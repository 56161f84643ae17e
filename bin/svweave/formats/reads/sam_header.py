"""What the header of a SAM, BAM or CRAM says about its contigs, samples and libraries."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path

from svweave.errors import InputError, some_of
from svweave.formats.contig_names import match_contigs

log = logging.getLogger(__name__)


def header_rows(header: str, kind: str) -> list[dict[str, str]]:
    lines = (line.rstrip("\r").split("\t") for line in header.split("\n") if line.startswith(f"@{kind}\t"))
    return [{field[:2]: field[3:].strip() for field in fields[1:]} for fields in lines]


class ReadGroups:
    """Whose reads to take. A file of one sample is taken whatever its name."""

    def __init__(self, path: Path, header: str, sample: str | None) -> None:
        groups = {row["ID"]: row for row in header_rows(header, "RG") if "ID" in row}
        samples = sorted({row["SM"] for row in groups.values() if row.get("SM")})
        self.are_several, self._is_shared = len(groups) > 1, len(samples) > 1
        if self._is_shared and sample not in samples:
            others = f", and none is {sample!r}" if sample else ""
            cause = f"its read groups name several samples ({some_of(samples, 20)}){others}; choose one with --sample"
            raise InputError(path, cause)
        self._path, self._is_warned = path, False
        self._named = {name for name, row in groups.items() if row.get("SM")}
        # A read group that names no library may be one of its own.
        self.libraries = {
            name: f"LB:{row['LB']}" if row.get("LB") else f"ID:{name}"
            for name, row in groups.items()
            if not self._is_shared or row.get("SM") == sample
        }

    def library_of_unlisted(self, group: str) -> str | None:
        """For a read group that is not in `libraries`; None if its reads are not the sample's."""
        if not self._is_shared:
            return f"ID:{group}"
        if group not in self._named and not self._is_warned:
            log.warning("%s holds several samples, so its reads whose group names no sample are left out", self._path)
            self._is_warned = True
        return None


def graph_contigs(
    path: Path, lengths: Mapping[str, int], extents: Mapping[str, int], fits: Callable[[int, int], bool]
) -> dict[str, str]:
    """The file's name for each of the graph's contigs. Stops where it was aligned to something else."""
    for name, extent in extents.items():
        if name in lengths and not fits(extent, lengths[name]):
            cause = f"{name} has {lengths[name]} bases here and {extent} in the reference"
            raise InputError(path, f"aligned to another reference: {cause}")
    matched = match_contigs(extents, lengths, fits)
    taken = set(matched.values())
    missing = {name: extent for name, extent in extents.items() if name not in matched}
    unknown = {name: length for name, length in lengths.items() if name not in taken}

    def listed(contigs: Mapping[str, int]) -> str:
        return some_of([f"{name} ({length} bases)" for name, length in contigs.items()]) or "none"

    def is_most(part: Mapping[str, int], whole: Mapping[str, int]) -> bool:
        return 2 * sum(part.values()) > sum(whole.values())

    if not matched or (is_most(missing, extents) and is_most(unknown, lengths)):
        cause = (
            "most contigs match the reference's neither by name nor by length"
            if matched
            else "no contig is in the reference"
        )
        raise InputError(path, f"{cause}: it has {listed(unknown)}; the reference has {listed(missing)}")
    if renamed := [f"{theirs} is {ours}" for ours, theirs in matched.items() if ours != theirs]:
        log.warning("%s names its contigs otherwise than the graph; by their lengths, %s", path, some_of(renamed))
    if missing:
        log.warning("%s lacks the graph's contigs %s, so their records get no reads", path, listed(missing))
    return matched
