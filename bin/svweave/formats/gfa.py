"""GFA 1.0 and 1.1, and rGFA."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.dna import first_non_base
from svweave.errors import InputError
from svweave.formats.streams import open_output, read_lines, to_bytes

_WALK_STEP = re.compile(r"([<>])([^<>]*)")
_SUBRANGE = re.compile(r"(.+?)(?::(\d{1,12})-\d+|\[(\d{1,12})(?:-\d+)?\])")
_NO_OVERLAP = {"*", "0M", ""}
_COLUMNS = {"S": 3, "L": 5, "P": 3, "W": 7}


class PathName(NamedTuple):
    sample: str
    haplotype: int
    contig: str
    origin: int = 0  # where on the contig the path starts


@dataclass
class Gfa:
    """Steps and links are handles: twice the segment's number, plus one if reversed."""

    names: list[str]
    sequences: list[bytes]
    links: Array  # link × 2
    path_names: list[PathName]
    walks: list[Array]
    has_path_lines: bool = True  # otherwise the paths are rGFA's


def _is_count(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= 12


def parse_path_name(text: str) -> PathName:
    """PanSN names are split; any other has the empty sample name."""
    origin = 0
    if subrange := _SUBRANGE.fullmatch(text):
        text, origin = subrange[1], int(subrange[2] or subrange[3])
    parts = text.split("#")
    if len(parts) >= 3 and _is_count(parts[1]):
        return PathName(parts[0], int(parts[1]), parts[2], origin)
    return PathName(parts[0], 0, parts[1], origin) if len(parts) == 2 else PathName("", 0, text, origin)


class _Parser:
    def __init__(self, path: Path) -> None:
        self.path, self.line = path, 0
        self.numbers: dict[str, int] = {}
        self.first_named: list[int] = []
        self.sequences: dict[int, bytes] = {}
        self.links: list[int] = []
        self.paths: dict[PathName, Array] = {}
        self.stable: list[tuple[int, str, int, int]] = []  # rGFA: rank, name, offset, segment

    def error(self, cause: str) -> InputError:
        return InputError(self.path, cause, self.line)

    def number(self, name: str) -> int:
        """Segments may be used before they are defined."""
        if name not in self.numbers:
            self.numbers[name] = len(self.numbers)
            self.first_named.append(self.line)
        return self.numbers[name]

    def handle(self, name: str, sign: str) -> int:
        if sign not in ("+", "-", ">", "<"):
            raise self.error(f"{sign!r} is not an orientation")
        return 2 * self.number(name) + (sign in "-<")

    def require_blunt(self, overlaps: Iterable[str]) -> None:
        for overlap in overlaps:
            if overlap not in _NO_OVERLAP:
                raise self.error(f"segments overlap ({overlap}); svweave needs a blunt graph, with overlaps of 0M")

    def add_segment(self, fields: list[str]) -> None:
        number, sequence = self.number(fields[1]), to_bytes(fields[2]).upper()
        if number in self.sequences:
            raise self.error(f"segment {fields[1]} is defined twice")
        if sequence in (b"", b"*"):
            raise self.error(f"segment {fields[1]} has no sequence")
        if stray := first_non_base(sequence):
            raise self.error(f"{stray!r} is not a DNA base")
        self.sequences[number] = sequence
        tags = {tag[:2]: tag[5:] for tag in fields[3:]}
        if "SN" in tags and _is_count(tags.get("SO", "")) and _is_count(tags.get("SR", "")):
            self.stable.append((int(tags["SR"]), tags["SN"], int(tags["SO"]), number))

    def add_path(self, name: PathName, steps: list[int]) -> None:
        if name in self.paths:
            raise self.error(f"the path for {name.sample} {name.contig} at {name.origin} is defined twice")
        if not steps:
            raise self.error("the path has no steps")
        self.paths[name] = np.array(steps, np.int32)

    def add_line(self, fields: list[str]) -> None:
        kind = fields[0]
        if len(kind) != 1:
            raise self.error("is not GFA: expected a record letter and a tab")
        if len(fields) < _COLUMNS.get(kind, 0):
            raise self.error(f"an {kind} line needs {_COLUMNS[kind]} tab-separated columns")
        if kind == "H" and any(tag.startswith("VN:Z:2") for tag in fields):
            raise self.error("is GFA 2; convert it to GFA 1")
        if kind == "S":
            self.add_segment(fields)
        elif kind == "L":
            self.require_blunt(fields[5:6])
            self.links += [self.handle(fields[1], fields[2]), self.handle(fields[3], fields[4])]
        elif kind == "P":
            self.require_blunt(fields[3].split(",") if len(fields) > 3 else [])
            steps = [self.handle(step[:-1], step[-1:]) for step in fields[2].split(",")]
            self.add_path(parse_path_name(fields[1]), steps)
        elif kind == "W":
            if not (_is_count(fields[2]) and (fields[4] == "*" or _is_count(fields[4])) and fields[6][:1] in "<>"):
                raise self.error("a W line needs a haplotype number, a start and a walk such as >1<2")
            name = PathName(fields[1], int(fields[2]), fields[3], int(fields[4].replace("*", "0")))
            self.add_path(name, [self.handle(step, sign) for sign, step in _WALK_STEP.findall(fields[6])])

    def add_stable_paths(self) -> None:
        """rGFA has no paths, but its segments of rank 0 tile the reference."""
        runs: list[tuple[PathName, list[int]]] = []
        reached = ("", -1)
        for rank, name, offset, segment in sorted(self.stable):
            if rank == 0:
                if (name, offset) != reached:
                    runs.append((parse_path_name(name)._replace(origin=offset), []))
                runs[-1][1].append(2 * segment)
                reached = name, offset + len(self.sequences[segment])
        for path_name, steps in runs:
            self.add_path(path_name, steps)


def read_gfa(path: Path) -> Gfa:
    parser = _Parser(path)
    for parser.line, line in read_lines(path):
        if line[0] != "#":
            parser.add_line(line.rstrip().split("\t"))
    for name, number in parser.numbers.items():
        if number not in parser.sequences:
            raise InputError(path, f"segment {name} is used but never defined", parser.first_named[number])
    if not parser.sequences:
        raise InputError(path, "holds no segment")
    has_path_lines = bool(parser.paths)
    if not has_path_lines:
        parser.add_stable_paths()
    sequences = [parser.sequences[number] for number in range(len(parser.numbers))]
    links = np.array(parser.links, np.int32).reshape(-1, 2)
    return Gfa(list(parser.numbers), sequences, links, list(parser.paths), list(parser.paths.values()), has_path_lines)


def _path_lines(gfa: Gfa, version: str) -> Iterator[str]:
    lengths = np.array([len(sequence) for sequence in gfa.sequences])
    step_format = "{1}{0}" if version == "1.0" else "{0}{1}"
    signs = "+-" if version == "1.0" else "><"
    labels = np.array([step_format.format(sign, name) for name in gfa.names for sign in signs], object)
    for (sample, haplotype, contig, origin), walk in zip(gfa.path_names, gfa.walks, strict=True):
        end = origin + lengths[walk >> 1].sum()
        if version == "1.0":
            subrange = f":{origin}-{end}" if origin else ""
            yield f"P\t{sample}#{haplotype}#{contig}{subrange}\t{','.join(labels[walk])}\t*\n"
        else:
            yield f"W\t{sample}\t{haplotype}\t{contig}\t{origin}\t{end}\t{''.join(labels[walk])}\n"


def write_gfa(path: Path, gfa: Gfa, version: str) -> None:
    """Version 1.0 has P lines with PanSN names; 1.1 has W lines. The first path's sample is the reference."""
    names = gfa.names
    with open_output(path) as out:
        out.write(to_bytes(f"H\tVN:Z:{version}\tRS:Z:{gfa.path_names[0].sample}\n"))
        out.writelines(
            b"S\t%b\t%b\n" % (to_bytes(name), bases) for name, bases in zip(names, gfa.sequences, strict=True)
        )
        out.writelines(
            to_bytes(f"L\t{names[source >> 1]}\t{'+-'[source & 1]}\t{names[target >> 1]}\t{'+-'[target & 1]}\t0M\n")
            for source, target in zip(*gfa.links.T.tolist(), strict=True)
        )
        out.writelines(map(to_bytes, _path_lines(gfa, version)))
