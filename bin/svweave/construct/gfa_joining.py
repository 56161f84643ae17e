"""The contents of one graph from those of several GFA files, such as a pangenome's chromosomes."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np

from svweave.arrays import Array, offsets_of
from svweave.errors import InputError
from svweave.formats.fasta import Genome
from svweave.formats.graphs.path_names import PathName
from svweave.graph.model import Contents, Graph, NodeNames, panel_paths
from svweave.graph.variant_tables import joined, shifted
from svweave.graph.variants import Variants

log = logging.getLogger(__name__)


def _hashes(names: NodeNames) -> Array:
    places = np.arange(len(names.text)) - np.repeat(names.start[:-1], np.diff(names.start))
    weights = np.random.default_rng(0).integers(1 << 62, size=places.max(initial=0) + 1)
    return np.diff(offsets_of(names.text * weights[places])[names.start])


def _prefixed(names: NodeNames, prefix: bytes) -> NodeNames:
    count = len(names.start) - 1
    text = np.insert(names.text, np.repeat(names.start[:-1], len(prefix)), np.tile(list(prefix), count))
    return names._replace(start=names.start + len(prefix) * np.arange(count + 1), text=text)


class GfaJoiner:
    def __init__(self) -> None:
        self._letters, self._lengths = bytearray(), list[Array]()
        self._own: list[PathName] = []  # the reference's
        self._others: list[PathName] = []
        self._spans: dict[str, list[tuple[int, int, Path]]] = {}
        self._tables: list[tuple[Variants, list[tuple[str, int]]]] = []
        self._names: list[NodeNames] = []
        self._hashes, self._outside = np.zeros(0, np.int64), Counter[str]()

    def _require_new(self, file: Path, reference: Genome) -> None:
        for contig, start, length in zip(reference.names, reference.origins, np.diff(reference.offsets), strict=True):
            for low, high, other in self._spans.setdefault(contig, []):
                if start < high and low < start + length:
                    raise InputError(file, f"the reference's contig {contig} is in {other} too")
            self._spans[contig].append((start, start + length, file))

    def add(self, file: Path, part: Graph, edges: int) -> None:
        """`edges` are those of the parts before."""
        self._require_new(file, part.reference)
        contigs, names = len(part.reference.names), part.node_names
        sample, haplotype = (self._own or part.path_names)[0][:2]
        variants = shifted(part.variants, len(self._own), len(self._letters), edges)
        self._tables.append((variants, list(panel_paths(part.path_names[contigs:]))))
        self._own += [name._replace(sample=sample, haplotype=haplotype) for name in part.path_names[:contigs]]
        self._others += part.path_names[contigs:]
        self._letters += part.reference.letters.data
        self._lengths.append(np.diff(part.reference.offsets))
        self._outside.update(part.outside_sites)
        if self._names:
            self._hashes = np.append(self._hashes, _hashes(self._names[-1]))
            while np.isin(_hashes(names), self._hashes, kind="sort").any():
                names = _prefixed(names, b"%d_" % (len(self._names) + 1))
            if names is not part.node_names:
                log.info(
                    "%s repeats segment names of an earlier file, so its own start with %d_", file, len(self._names) + 1
                )
        self._names.append(names)

    def contents(self) -> Contents:
        """A haplotype that a file lacks is missing at that file's records."""
        haplotypes, tables = list(panel_paths(self._others)), []
        for variants, own in self._tables:
            columns = np.array([own.index(each) if each in own else -1 for each in haplotypes], np.int64)
            tables.append(
                variants if own == haplotypes else variants._replace(panel=variants.panel.with_columns(columns))
            )
        reference = Genome(
            [name.contig for name in self._own],
            np.frombuffer(self._letters, np.uint8),
            offsets_of(np.concatenate(self._lengths)),
            [name.origin for name in self._own],
        )
        names = NodeNames(
            offsets_of(np.concatenate([np.diff(each.start) for each in self._names])),
            np.concatenate([each.text for each in self._names]),
            np.concatenate([each.is_flipped for each in self._names]),
        )
        samples = [sample for sample, _ in haplotypes]
        return Contents(
            self._own + self._others, reference, joined(tables), samples, [], [], names, dict(self._outside)
        )
