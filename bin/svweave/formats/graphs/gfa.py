"""GFA 1.0 and 1.1, and rGFA."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from svweave.arrays import Array
from svweave.dna import first_non_base
from svweave.errors import InputError
from svweave.formats.escaping import percent_encode
from svweave.formats.graphs.path_names import PathName, is_count, pansn_label, parse_path_name
from svweave.formats.streams import Source, open_output, to_bytes
from svweave.progress import progress

_ARROW, _COMMA = re.compile("(?=[<>])"), re.compile(",")
_NO_ARROW = bytes(set(range(256)) - set(b"<>"))
_PIECE_LETTERS = 1 << 20
_LENGTHS = re.compile(r"\d{1,12}M(?:,\d{1,12}M)*", re.ASCII)
_NO_OVERLAP = {"*", "0M", ""}
# Our own tags on a P line whose name would be split wrongly: the fields of a PathName
_NAME_TAGS = {"sm": "Z", "hp": "i", "sq": "Z", "st": "i"}
_ENCODED, _ENCODED_TAG = re.compile(r"^[*=]|[^!-$&-~]"), "pe:i:1"
_COLUMNS = {"S": 3, "L": 5, "P": 3, "W": 7}


class GivenPath(NamedTuple):
    name: PathName
    label: str  # as the file spells it
    steps: Array
    length: int
    has_start: bool


class _PathLine(NamedTuple):
    line: int
    label: str
    steps: Array
    name: PathName | None = None  # where the line's own columns or tags give it
    has_start: bool = True
    overlaps: Array | None = None  # a P line's, unless they are all zero


@dataclass
class Gfa:
    """Steps and links are handles: twice the segment's number, plus one if reversed."""

    names: list[str]
    letters: Array
    starts: Array  # by segment, in `letters`
    lengths: Array
    links: Array  # link × 2
    paths: list[GivenPath]
    has_path_lines: bool = True  # otherwise the paths are rGFA's


def _pieces(text: str, boundary: re.Pattern[str]) -> Iterator[str]:
    """A path's steps, so many at a time that they are never all Python objects."""
    start = 0
    while found := boundary.search(text, start + _PIECE_LETTERS):
        yield text[start : found.start()]
        start = found.end()
    yield text[start:]


class _Parser:
    def __init__(self, path: Path) -> None:
        self.path, self.line = path, 0
        self.numbers: dict[str, int] = {}
        self.first_named, self.links = array("q"), array("i")
        # By segment, where it lies in `letters`; with no length until it is defined
        self.letters, self.starts, self.lengths = bytearray(), array("q"), array("q")
        self.paths: list[_PathLine] = []
        self.stable: list[tuple[int, str, int, int]] = []  # rGFA: rank, name, offset, segment

    def error(self, cause: str) -> InputError:
        return InputError(self.path, cause, self.line)

    def number(self, name: str) -> int:
        """Segments may be used before they are defined."""
        if name not in self.numbers:
            self.numbers[name] = len(self.numbers)
            self.first_named.append(self.line)
            self.starts.append(0)
            self.lengths.append(0)
        return self.numbers[name]

    def handle(self, name: str, sign: str) -> int:
        if sign not in ("+", "-", ">", "<"):
            raise self.error(f"{sign!r} is not an orientation")
        return 2 * self.number(name) + (sign in "-<")

    def numbers_of(self, names: list[str]) -> Array:
        try:
            return np.fromiter(map(self.numbers.__getitem__, names), np.int32, len(names))
        except KeyError:
            return np.fromiter(map(self.number, names), np.int32, len(names))

    def walk_steps(self, text: str) -> Array:
        signs = np.frombuffer(to_bytes(text).translate(None, _NO_ARROW), np.uint8)
        return 2 * self.numbers_of(text.replace("<", ">").split(">")[1:]) + (signs == ord("<"))

    def path_steps(self, text: str) -> Array:
        steps = text.split(",")
        signs = "".join([step[-1:] for step in steps])
        if len(signs) < len(steps) or signs.strip("+-"):
            return np.array([self.handle(step[:-1], step[-1:]) for step in steps], np.int32)
        return 2 * self.numbers_of([step[:-1] for step in steps]) + (
            np.frombuffer(signs.encode(), np.uint8) == ord("-")
        )

    def overlap_error(self, overlap: str) -> InputError:
        return self.error(f"segments overlap ({overlap}); svweave needs a blunt graph, with overlaps of 0M")

    def add_segment(self, fields: list[str]) -> None:
        number, sequence = self.number(fields[1]), to_bytes(fields[2]).upper()
        if self.lengths[number]:
            raise self.error(f"segment {fields[1]} is defined twice")
        if sequence in (b"", b"*"):
            raise self.error(f"segment {fields[1]} has no sequence")
        if stray := first_non_base(sequence):
            raise self.error(f"{stray!r} is not a DNA base")
        self.starts[number], self.lengths[number] = len(self.letters), len(sequence)
        self.letters += sequence
        tags = {tag[:2]: tag[5:] for tag in fields[3:]}
        if "SN" in tags and is_count(tags.get("SO", "")) and is_count(tags.get("SR", "")):
            self.stable.append((int(tags["SR"]), tags["SN"], int(tags["SO"]), number))

    def add_path(self, fields: list[str]) -> None:
        steps = np.concatenate([self.path_steps(piece) for piece in _pieces(fields[2], _COMMA)])
        overlaps, column = None, fields[3] if len(fields) > 3 else "*"
        if overlap := next((each for each in column.split(",") if each not in _NO_OVERLAP), ""):
            if not _LENGTHS.fullmatch(column):
                raise self.overlap_error(overlap)
            overlaps = np.array(column.replace("M", "").split(","), np.int64)
        name, tags = None, {tag[:2]: tag[5:] for tag in fields[4:]}
        if all(key in tags for key in _NAME_TAGS) and is_count(tags["hp"]) and is_count(tags["st"]):
            name = _decoded(PathName(tags["sm"], int(tags["hp"]), tags["sq"], int(tags["st"])), fields[4:])
        self.paths.append(_PathLine(self.line, fields[1], steps, name, overlaps=overlaps))

    def add_walk(self, fields: list[str]) -> None:
        _, sample, haplotype, contig, start, _, walk = fields[:7]
        if not (is_count(haplotype) and (start == "*" or is_count(start)) and walk.startswith(("<", ">"))):
            raise self.error("a W line needs a haplotype number, a start and a walk such as >1<2")
        steps = np.concatenate([self.walk_steps(piece) for piece in _pieces(walk, _ARROW)])
        origin = int(start.replace("*", "0"))
        # vg writes a path that belongs to no sample with the sample *.
        name = PathName("", 0, contig, origin) if sample == "*" else PathName(sample, int(haplotype), contig, origin)
        label = contig if sample == "*" else f"{sample}#{haplotype}#{contig}"
        self.paths.append(_PathLine(self.line, label, steps, _decoded(name, fields[7:]), start != "*"))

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
            if len(fields) > 5 and fields[5] not in _NO_OVERLAP:
                raise self.overlap_error(fields[5])
            self.links.extend((self.handle(fields[1], fields[2]), self.handle(fields[3], fields[4])))
        elif kind == "P":
            self.add_path(fields)
        elif kind == "W":
            self.add_walk(fields)

    def add_stable_paths(self) -> None:
        """rGFA has no paths, but its segments of rank 0 tile the reference."""
        runs: list[tuple[str, int, list[int]]] = []
        reached: dict[str, int] = {}
        for rank, label, offset, segment in sorted(self.stable):
            if rank == 0:
                if offset != reached.get(label):
                    runs.append((label, offset, []))
                runs[-1][2].append(2 * segment)
                reached[label] = offset + self.lengths[segment]
        for label, offset, steps in runs:
            name = parse_path_name(label, reached[label])
            name = name._replace(origin=name.origin + offset)
            self.paths.append(_PathLine(self.first_named[steps[0] >> 1], label, np.array(steps, np.int32), name))

    def named_paths(self, lengths: Array) -> Iterator[GivenPath]:
        """Once the segments' lengths are known."""
        seen = set()
        for line, label, steps, name, has_start, overlaps in self.paths:
            self.line, own = line, lengths[steps >> 1]
            # Older tools list each segment's length there, where the specification has one overlap for each link.
            if overlaps is not None and not np.array_equal(overlaps, own):
                raise self.overlap_error(f"{overlaps[overlaps.argmax()]}M")
            length = int(own.sum())
            name = name or parse_path_name(label, length)
            if has_start and (label, name) in seen:
                raise self.error(f"the path {label} at {name.origin} is defined twice")
            seen.add((label, name) if has_start else None)
            yield GivenPath(name, label, steps, length, has_start)


def _reported_lines(path: Path) -> Iterator[tuple[int, str]]:
    with Source(path) as source, progress(path.name, path.stat().st_size or None, "B") as advance:
        done = unreported = 0
        for numbered in source.lines():
            yield numbered
            if (unreported := unreported + len(numbered[1])) > _PIECE_LETTERS:
                advance(-done + (done := source.position()))
                unreported = 0


def read_gfa(path: Path) -> Gfa:
    return parse_gfa(path, _reported_lines(path))


def parse_gfa(path: Path, lines: Iterator[tuple[int, str]]) -> Gfa:
    parser = _Parser(path)
    for parser.line, line in lines:
        if line[0] != "#":
            parser.add_line(line.rstrip().split("\t"))
    for name, number in parser.numbers.items():
        if not parser.lengths[number]:
            raise InputError(path, f"segment {name} is used but never defined", parser.first_named[number])
    if not parser.numbers:
        raise InputError(path, "holds no segment")
    has_path_lines = bool(parser.paths)
    if not has_path_lines:
        parser.add_stable_paths()
    starts, lengths, links = np.array(parser.starts), np.array(parser.lengths), np.array(parser.links).reshape(-1, 2)
    letters, paths = np.frombuffer(parser.letters, np.uint8), list(parser.named_paths(lengths))
    return Gfa(list(parser.numbers), letters, starts, lengths, links, paths, has_path_lines)


def _encoded(name: str) -> str:
    """A name that GFA does not allow is percent-encoded, and its line says so."""
    return percent_encode(_ENCODED, name)


def _decoded(name: PathName, tags: list[str]) -> PathName:
    if _ENCODED_TAG not in tags:
        return name
    return name._replace(
        sample=unquote(name.sample, errors="surrogateescape"), contig=unquote(name.contig, errors="surrogateescape")
    )


def _path_lines(gfa: Gfa, version: str) -> Iterator[str]:
    step_format = "{1}{0}" if version == "1.0" else "{0}{1}"
    signs = "+-" if version == "1.0" else "><"
    labels = np.array([step_format.format(sign, name) for name in gfa.names for sign in signs], object)
    for name, label, steps, length, _ in gfa.paths:
        encoded = name._replace(sample=_encoded(name.sample), contig=_encoded(name.contig))
        mark = f"\t{_ENCODED_TAG}" * (encoded != name)
        if version == "1.0":
            name, label = encoded, pansn_label(encoded, length)
            tags = "".join(
                f"\t{key}:{kind}:{value}" for (key, kind), value in zip(_NAME_TAGS.items(), name, strict=True)
            )
            needs_tags = parse_path_name(label, length) != name or bool(mark)
            yield f"P\t{label}\t{','.join(labels[steps])}\t*{tags * needs_tags}{mark}\n"
        else:
            yield "\t".join(map(str, ["W", *encoded, name.origin + length, "".join(labels[steps])])) + f"{mark}\n"


def write_gfa(path: Path, gfa: Gfa, version: str) -> None:
    """Version 1.0 has P lines with PanSN names; 1.1 has W lines. The first path's sample is the reference."""
    names = gfa.names
    with open_output(path) as out:
        out.write(to_bytes(f"H\tVN:Z:{version}\tRS:Z:{_encoded(gfa.paths[0].name.sample)}\n"))
        out.writelines(
            b"S\t%b\t%b\n" % (to_bytes(name), gfa.letters[start : start + length].tobytes())
            for name, start, length in zip(names, gfa.starts.tolist(), gfa.lengths.tolist(), strict=True)
        )
        out.writelines(
            to_bytes(f"L\t{names[source >> 1]}\t{'+-'[source & 1]}\t{names[target >> 1]}\t{'+-'[target & 1]}\t0M\n")
            for source, target in zip(*gfa.links.T.tolist(), strict=True)
        )
        out.writelines(map(to_bytes, _path_lines(gfa, version)))
