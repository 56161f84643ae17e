"""GBZ (Sirén and Paten 2022) of versions 1 to 3, read as the GFA that it stands for, a few components at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from svweave.arrays import Array
from svweave.dna import first_non_base
from svweave.errors import InputError
from svweave.formats.array_folder import release
from svweave.formats.graphs import gbwt
from svweave.formats.graphs.components import PathStart, parts_by_node
from svweave.formats.graphs.gfa import Gfa, GivenPath
from svweave.formats.graphs.path_names import PathName, parse_path_name
from svweave.formats.graphs.simple_sds import DamagedError, Reader, require

MAGIC = b"GBZ "
# Each structure's tag, and the versions that are known
_HEADERS = {
    "GBZ": (0x205A4247, (1, 2, 3)),
    "GBWT": (0x6B376B37, (5, 6)),
    "GBWT metadata": (0x6B375E7A, (2,)),
    "GBWTGraph": (0x6B3764AF, (3, 4)),
}
_BIDIRECTIONAL = 1
# The sample of the paths that a GFA has as P lines, and their haplotype
_GENERIC, _NO_PHASE = "_gbwt_ref", 0xFFFFFFFF
_RECORDS_AT_ONCE = 1 << 22


class Gbz:
    def __init__(self, path: Path, file: Path, scratch: Path) -> None:
        """`file` has the plain bytes of the user's `path`."""
        self._path, self._reader, self._place = path, Reader(file, scratch), "the header"
        with self._decoding():
            self._version("GBZ")
            self._reader.element()
            self._reader.strings()
            self._read_gbwt()
            self._read_graph()
            self._place = "the paths' starts"
            self._starts = gbwt.first_visits(self._runs(np.zeros(1, np.int64)), len(self._names))
            require((self._starts[:, 0] > 0).all(), "a path has no node")

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except DamagedError as error:
            raise InputError(self._path, f"the GBZ is damaged or truncated in {self._place}: {error}") from error

    def _version(self, name: str) -> int:
        self._place = f"the {name}, at byte {self._reader.position:,}"
        (version, tag), (wanted, known) = divmod(self._reader.element(), 1 << 32), _HEADERS[name]
        require(tag == wanted, "its tag is wrong")
        if version not in known:
            advice = "update svweave, or convert the graph to GFA with vg convert"
            raise InputError(self._path, f"has {name} version {version}, and {max(known)} is the last known; {advice}")
        return version

    def _read_gbwt(self) -> None:
        reader, version = self._reader, self._version("GBWT")
        sequences, self.steps, offset, alphabet, flags = reader.elements(5).tolist()
        reader.strings()
        starts = reader.sorted_integers()
        data, length = reader.inflated() if version > 5 else (data := reader.byte_vector(), len(data))
        require(flags & _BIDIRECTIONAL and offset % 2, "it does not have both strands")
        require(len(starts) == alphabet - offset > 1 and len(starts) % 2, "its number of records is wrong")
        require(0 < sequences <= self.steps and sequences < 1 << 28, "its number of paths is wrong")
        self._records, self.steps = gbwt.Records(reader.offsets(starts, length), data, offset), self.steps // 2
        reader.skip_optional()
        self._names = self._read_names() if reader.element() else []
        require(len(self._names) in (0, sequences // 2), "its paths and their names differ in number")
        self._names = self._names or [(PathName("", 0, str(each)), str(each)) for each in range(sequences // 2)]

    def _read_names(self) -> list[tuple[PathName, str]]:
        """With their labels. A name without a sample is still to be split."""
        reader = self._reader
        self._version("GBWT metadata")
        reader.elements(4)
        rows = reader.elements(2 * reader.element()).view(np.uint32).reshape(-1, 4).tolist()
        samples, contigs, names = reader.dictionary(), reader.dictionary(), []
        for sample, contig, phase, start in rows:
            require(
                all(number < len(own) or not own for number, own in ((sample, samples), (contig, contigs))),
                "a name is missing",
            )
            name = PathName(
                samples[sample] if samples else str(sample),
                phase % _NO_PHASE,
                contigs[contig] if contigs else str(contig),
                start,
            )
            # Where vg was given no rule for splitting a path's name, all of it became the sample.
            is_unsplit = name.contig in ("0", "unknown") and not name.haplotype and bool(set(name.sample) & set(".#"))
            if name.sample == _GENERIC or is_unsplit:
                label = name.sample if is_unsplit else name.contig
                names.append((PathName("", 0, label), f"{label}[{start}]" if start else label))
            else:
                names.append((name, "#".join(map(str, name[:3]))))
        return names

    def _read_graph(self) -> None:
        reader, version = self._reader, self._version("GBWTGraph")
        reader.elements(2)
        self._sequences = reader.compressed_strings() if version > 3 else reader.strings()
        self.lengths, self._first_id = np.diff(self._sequences.offsets), self._records.offset // 2 + 1
        require(2 * len(self.lengths) == len(self._records.start) - 2, "its nodes and the GBWT's differ in number")
        # The translation into a GFA's segments is not used, so that nodes are named as vg names them.
        reader.strings()
        reader.sorted_integers()

    def _runs(self, numbers: Array) -> gbwt.Runs:
        runs, damaged = gbwt.runs_of(self._records, numbers)
        require(damaged < 0, f"record {damaged} is malformed")
        return runs

    def _edges(self, numbers: Array) -> Array:
        edges, damaged = gbwt.edges_of(self._records, numbers)
        require(damaged < 0, f"record {damaged} is malformed")
        return edges

    def parts(self, reference: str, bases: int) -> list[Array]:
        """The nodes of each."""
        count, nodes = len(self._records.start) - 1, (self._starts[:, 0] - 1 >> 1).tolist()
        paths = [
            PathStart(name if name.sample else parse_path_name(label, 0), label, node)
            for (name, label), node in zip(self._names, nodes, strict=True)
        ]
        chunks = (np.arange(first, min(first + _RECORDS_AT_ONCE, count)) for first in range(1, count, _RECORDS_AT_ONCE))
        self._place = "the edges"
        with self._decoding():
            by_node = parts_by_node(
                self.lengths, (self._edges(each) - 1 >> 1 for each in chunks), paths, reference, bases
            )
        release(self._records.data)
        return [
            np.flatnonzero((by_node == part) & (self.lengths > 0)).astype(np.int32) for part in range(by_node.max() + 1)
        ]

    def read(self, nodes: Array) -> Gfa:
        self._place = "the paths"
        with self._decoding():
            return self._read(nodes.astype(np.int64))

    def _read(self, nodes: Array) -> Gfa:
        letters, offsets = self._sequences.letters(nodes)
        text = letters.tobytes().upper()
        require(len(nodes) and not first_non_base(text), "a node has no DNA bases")
        numbers, handles = (
            (2 * nodes[:, None] + np.arange(1, 3)).ravel(),
            np.full(len(self._records.start), -1, np.int32),
        )
        handles[numbers] = np.arange(len(numbers))
        links = handles[self._edges(numbers)]
        require((links >= 0).all(), "an edge leads to a node without bases")
        runs, lengths, paths = self._runs(numbers), np.diff(offsets), dict[tuple[str, int], GivenPath]()
        for number in np.flatnonzero(handles[self._starts[:, 0]] >= 0).tolist():
            (name, label), (record, visit) = self._names[number], self._starts[number]
            require(len(steps := gbwt.follow(runs, handles, record, visit, self.steps)), f"the path {label} breaks off")
            length = int(lengths[steps >> 1].sum())
            path = GivenPath(name if name.sample else parse_path_name(label, length), label, steps, length, True)
            # vg may keep the reference twice: as a plain path, and as a haplotype of the same name.
            if not np.array_equal(paths.setdefault((label, name.origin), path).steps, steps):
                paths[label, -1 - number] = path
        release(self._records.data, self._sequences.items.words)
        names = list(map(str, (nodes + self._first_id).tolist()))
        once = links[links[:, 0] <= links[:, 1] ^ 1]
        return Gfa(names, np.frombuffer(text, np.uint8), offsets[:-1], lengths, once, list(paths.values()))
