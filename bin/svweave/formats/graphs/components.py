"""Share out a graph's connected components among parts that are built one at a time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from svweave.arrays import Array, groups_of
from svweave.formats.graphs.path_names import PathName
from svweave.jit import inline, kernel


class PathStart(NamedTuple):
    name: PathName
    label: str
    node: int


@inline
def _root(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _join(parents: Array, links: Array) -> None:
    for link in range(len(links)):
        one, other = _root(parents, links[link, 0]), _root(parents, links[link, 1])
        parents[max(one, other)] = min(one, other)


@kernel
def _flatten(parents: Array) -> None:
    for node in range(len(parents)):
        parents[node] = parents[parents[node]]


def _may_be_reference(path: PathStart, reference: str) -> bool:
    sample, haplotype, contig, _ = path.name
    is_listed = any(
        path.label.startswith(each) for each in reference.split(",") if each and (not sample or "#" in each)
    )
    return is_listed or reference in (sample, f"{sample}#{haplotype}", contig)


def parts_by_node(
    lengths: Array, links: Iterable[Array], paths: Sequence[PathStart], reference: str, bases: int
) -> Array:
    """Components stay together until they have so many `bases`, in the order of the reference's contigs.

    The pieces of one contig stay together too, and components without the reference go to the last part.
    """
    parents, firsts = np.arange(len(lengths), dtype=np.int32), dict[tuple[str, int, str], int]()
    for some in links:
        _join(parents, some.astype(np.int64, copy=False))
    own = [
        (firsts.setdefault(path.name[:3], path.node), path.node) for path in paths if _may_be_reference(path, reference)
    ]
    _join(parents, np.array(own, np.int64).reshape(-1, 2))
    _flatten(parents)
    roots = np.array(list(dict.fromkeys(parents[list(firsts.values())].tolist())), np.int64)
    groups = groups_of(np.bincount(parents, lengths, len(parents))[roots].astype(np.int64), bases)
    by_root = np.full(len(parents), max(len(groups) - 1, 0), np.int32)
    by_root[roots] = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return np.asarray(by_root[parents])
