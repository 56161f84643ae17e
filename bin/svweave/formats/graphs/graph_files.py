"""A GFA or GBZ file, known by its content, as parts that are read one at a time."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, concatenate
from svweave.formats.array_folder import GrowingArray, map_array
from svweave.formats.graphs import gbz
from svweave.formats.graphs.components import PathStart, parts_by_node
from svweave.formats.graphs.gfa import Gfa, parse_gfa, read_gfa
from svweave.formats.graphs.path_names import parse_path_name
from svweave.formats.streams import Source, guess_size, open_output, read_lines, to_bytes

# A GFA of more bytes than this is cut into parts. About so many bytes spell a step of a path.
MAX_WHOLE_BYTES, _STEP_BYTES = 200_000_000, 7
_LINES_AT_ONCE, _LINKS_AT_ONCE = 2_000, 1 << 22
# The first segment that a line names
_SEGMENT = re.compile(r"[SL]\t([^\t]*)|P\t[^\t]*\t([^,\t]*)[+-]|W(?:\t[^\t]*){5}\t[<>]([^<>\t\s]*)")
_STABLE = re.compile(r"\tSN:Z:([^\t\s]*)")


class Part(NamedTuple):
    path: Path
    read: Callable[[], Gfa]
    size: int  # in bytes of GFA; 0 where that is not known


def _key(line: str) -> int:
    found = _SEGMENT.match(line)
    return hash(found[found.lastindex or 0]) if found else 0


def _blocks(path: Path) -> Iterator[list[tuple[int, str]]]:
    """A path's line may be very long, so one closes its block."""
    lines = read_lines(path)
    while True:
        block = []
        for numbered in islice(lines, _LINES_AT_ONCE):
            block.append(numbered)
            if numbered[1][0] in "PW":
                break
        if not block:
            return
        yield block


def _survey(path: Path, links: GrowingArray) -> tuple[Array, Array, list[PathStart]]:
    """The segments' hashes and lengths, and the paths with their first segments' hashes. Faults wait for the parser."""
    hashes, lengths, paths, stable = [], [], [], dict[str, int]()
    for block in _blocks(path):
        rows = [line.split("\t", 4) for _, line in block]
        segments = [row for row in rows if row[0] == "S" and len(row) > 2]
        hashes.append(np.array([hash(row[1]) for row in segments], np.int64))
        lengths.append(np.array([len(row[2]) for row in segments], np.int32))
        links.append(
            np.array([hash(name) for row in rows if row[0] == "L" and len(row) > 3 for name in row[1:4:2]], np.int64)
        )
        for row in (row for row in segments if len(row) > 4 and "SR:i:0" in "".join(row[3:])):
            stable.update(dict.fromkeys(_STABLE.findall("\t".join(["", *row[3:]])), hash(row[1])))
        if rows[-1][0] in "PW" and len(last := rows[-1]) > 2:
            label = last[1] if last[0] == "P" else "#".join(last[1:4]).removeprefix("*#0#")
            paths.append(PathStart(parse_path_name(label, 0), label, _key(block[-1][1])))
    paths = paths or [PathStart(parse_path_name(label, 0), "", key) for label, key in stable.items()]
    return concatenate(hashes, np.int64), concatenate(lengths, np.int32), paths


def _spooled(spool: Path) -> Iterator[tuple[int, str]]:
    for _, line in read_lines(spool):
        number, _, text = line.partition("\t")
        yield int(number), text


def _gfa_parts(path: Path, reference: str, bases: int, scratch: Path) -> list[Part]:
    """Segments are known by their hashes, so that only one part's names are ever held."""
    with closing(GrowingArray(scratch / "links.npy", np.int64)) as growing:
        hashes, lengths, paths = _survey(path, growing)
    if not len(hashes):
        return [Part(path, partial(read_gfa, path), 0)]
    order, links = np.argsort(hashes), map_array(scratch / "links.npy").reshape(-1, 2)
    hashes, lengths = hashes[order], lengths[order]
    del order

    def nodes(keys: Array | list[int]) -> Array:
        return np.minimum(np.searchsorted(hashes, keys), len(hashes) - 1)

    starts = [
        # Of an rGFA, every path is the reference's.
        PathStart(
            each.name if each.label or each.name.sample else each.name._replace(sample=reference), each.label, node
        )
        for each, node in zip(paths, nodes([each.node for each in paths]).tolist(), strict=True)
    ]
    chunks = (nodes(links[first : first + _LINKS_AT_ONCE]) for first in range(0, len(links), _LINKS_AT_ONCE))
    by_node = parts_by_node(lengths, chunks, starts, reference, bases)
    spools, sizes = [scratch / f"{part}.gz" for part in range(by_node.max() + 1)], [0] * (by_node.max() + 1)
    with ExitStack() as stack:
        streams = [stack.enter_context(open_output(spool)) for spool in spools]
        for block in _blocks(path):
            texts: dict[int, list[str]] = {}
            keys = np.array([_key(line) for _, line in block])
            for part, (number, line) in zip((by_node[nodes(keys)] * (keys != 0)).tolist(), block, strict=True):
                texts.setdefault(part, []).append(f"{number}\t{line}\n")
            for part, own in texts.items():
                sizes[part] += streams[part].write(to_bytes("".join(own)))
    return [
        Part(path, partial(parse_gfa, path, _spooled(spool)), size) for spool, size in zip(spools, sizes, strict=True)
    ]


def graph_parts(path: Path, reference: str, bases: int, scratch: Path) -> list[Part]:
    """Each has whole components with about so many `bases`. `scratch` is a folder that is not yet there."""
    scratch.mkdir()
    with Source(path) as source:
        is_gbz, file = source.peek(len(gbz.MAGIC)) == gbz.MAGIC, path
        if not path.is_file() or (is_gbz and source.is_compressed):
            with (file := scratch / "plain").open("wb") as out:
                source.copy_to(out)
    if is_gbz:
        graph = gbz.Gbz(path, file, scratch)
        per_node = (_STEP_BYTES * graph.steps + int(graph.lengths.sum())) / len(graph.lengths)
        return [Part(path, partial(graph.read, own), int(per_node * len(own))) for own in graph.parts(reference, bases)]
    if (size := guess_size(file)[0]) > MAX_WHOLE_BYTES:
        return [each._replace(path=path) for each in _gfa_parts(file, reference, bases, scratch)]
    return [Part(path, partial(read_gfa, path) if file is path else partial(parse_gfa, path, read_lines(file)), size)]
