"""FASTA, and the genome that it holds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from svweave.arrays import Array, concatenate, pack_bytes, runs_of
from svweave.dna import first_non_base
from svweave.errors import InputError
from svweave.formats.streams import Source, open_output, read_lines, to_bytes

_LINE_WIDTH = 80
# As GenBank has it, fewer N are uncertain bases, and no gap.
MIN_GAP = 10
_SEARCHED_AT_ONCE = 1 << 24
GAP = b"N" * MIN_GAP


@dataclass(frozen=True, eq=False)
class Genome:
    """Contigs laid end to end. A position in `letters` is called a global position."""

    names: list[str]
    letters: Array
    offsets: Array
    # Where each piece starts on the contig that it is named for; not zero only in a graph of part of a genome.
    origins: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, contigs: Iterable[tuple[str, bytes]], origins: list[int] | None = None) -> "Genome":
        pairs = list(contigs)
        letters, offsets = pack_bytes([sequence for _, sequence in pairs])
        return cls([name for name, _ in pairs], letters, offsets, origins or [0] * len(pairs))

    def __len__(self) -> int:
        return int(self.offsets[-1])

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def pieces(self) -> dict[str, list[int]]:
        """The numbers with each name. An imported graph may have a contig in pieces."""
        pieces: dict[str, list[int]] = {}
        for number, name in enumerate(self.names):
            pieces.setdefault(name, []).append(number)
        return pieces

    @cached_property
    def extents(self) -> dict[str, int]:
        """Each contig's length, as far as it is known."""
        extents: dict[str, int] = {}
        for name, origin, length in zip(self.names, self.origins, np.diff(self.offsets).tolist(), strict=True):
            extents[name] = max(extents.get(name, 0), origin + length)
        return extents

    @cached_property
    def gaps(self) -> tuple[Array, Array]:
        """The starts and ends of its runs of N, which stand for sequence of unknown length."""
        pieces = range(0, len(self), _SEARCHED_AT_ONCE)
        runs = [runs_of(self.letters[first : first + _SEARCHED_AT_ONCE] == ord("N")) for first in pieces]
        starts, ends = (
            concatenate([own[side] + first for own, first in zip(runs, pieces, strict=True)], np.int64)
            for side in (0, 1)
        )
        is_first = starts != np.append(-1, ends)[:-1]
        starts, ends = starts[is_first], ends[np.roll(is_first, -1)]
        return starts[ends - starts >= MIN_GAP], ends[ends - starts >= MIN_GAP]

    def has_gap(self, start: Array | int, end: Array | int) -> Array:
        """Whether a run of N overlaps the stretch."""
        return np.asarray(np.searchsorted(self.gaps[0], end) > np.searchsorted(self.gaps[1], start, "right"))

    def bounds(self, contig: int) -> tuple[int, int]:
        return int(self.offsets[contig]), int(self.offsets[contig + 1])

    def contig_at(self, position: int) -> int:
        return int(np.searchsorted(self.offsets[:-1], position, "right")) - 1

    def spell(self, start: int, end: int) -> bytes:
        return self.letters[start:end].tobytes()

    def renamed(self, names: list[str]) -> "Genome":
        return Genome(names, self.letters, self.offsets, self.origins)

    def part(self, contigs: range) -> "Genome":
        """These contigs as a genome of their own."""
        first, end = contigs.start, contigs.stop
        letters, offsets = self.letters[self.offsets[first] : self.offsets[end]], self.offsets[first : end + 1]
        return Genome(self.names[first:end], letters, offsets - offsets[0], self.origins[first:end])

    def contigs(self) -> Iterator[tuple[str, bytes]]:
        return ((name, self.spell(*self.bounds(number))) for number, name in enumerate(self.names))


def read_fasta(path: Path) -> Genome:
    """Bases are upper-cased and IUPAC codes kept. A contig's name ends at the first space."""
    header_lines: dict[str, int] = {}
    letters, starts = bytearray(), []
    for number, line in read_lines(path):
        if line[0] == ">":
            name = (line[1:].split() or [""])[0]
            if not name:
                raise InputError(path, "a header has no contig name", number)
            if name in header_lines:
                raise InputError(path, f"contig {name} is already on line {header_lines[name]}", number)
            header_lines[name] = number
            starts.append(len(letters))
        elif not starts:
            raise InputError(path, "is not FASTA: expected a header that starts with '>'", number)
        else:
            bases = to_bytes(line).translate(None, b" \t").upper()
            if stray := first_non_base(bases):
                raise InputError(path, f"{stray!r} is not a DNA base", number)
            letters += bases
    if not starts:
        raise InputError(path, "holds no sequence")
    offsets = np.array([*starts, len(letters)], np.int64)
    for (name, number), length in zip(header_lines.items(), np.diff(offsets), strict=True):
        if not length:
            raise InputError(path, f"contig {name} has no bases", number)
    return Genome(list(header_lines), np.frombuffer(letters, np.uint8), offsets, [0] * len(starts))


def is_fasta(path: Path) -> bool:
    with Source(path) as source:
        return source.peek(16).lstrip(b"\xef\xbb\xbf\xff\xfe\0\r\n ").startswith(b">")


def write_fasta(path: Path, contigs: Iterable[tuple[str, bytes]]) -> None:
    with open_output(path) as out:
        for name, sequence in contigs:
            lines = (sequence[start : start + _LINE_WIDTH] for start in range(0, len(sequence), _LINE_WIDTH))
            out.write(b"\n".join([to_bytes(f">{name}"), *lines, b""]))


def strain_name(path: Path) -> str:
    return path.name.lstrip(".").split(".")[0]


def contig_names(text: str) -> list[str]:
    """From an option's value."""
    return [] if text == "none" else text.split(",")
