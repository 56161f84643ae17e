"""A graph's k-mer index: built once, and kept in the graph's folder or beside it."""

import logging
import os
from pathlib import Path

from svweave.errors import InputError
from svweave.formats.array_folder import ArrayFolder, FolderKind, save_group, seal
from svweave.genotype.kmers.index import KmerIndex, build_kmer_index, upgraded
from svweave.genotype.site.catalog import Catalog, load_catalog
from svweave.graph.store import GRAPH_FOLDER
from svweave.mapping.index.target import load_target
from svweave.outputs import new_folder, refuse_overwriting

log = logging.getLogger(__name__)
KMER_FOLDER = FolderKind("kmers", version=2)
_INSIDE_GRAPH = "kmers"


def make_kmer_index(graph_path: Path, output: Path | None = None, threads: int = 1) -> None:
    """By default it goes into the graph's folder, where `genotype` finds it."""
    refuse_overwriting([output], [graph_path])
    graph = ArrayFolder(graph_path, GRAPH_FOLDER)
    with new_folder(output or graph_path / _INSIDE_GRAPH, KMER_FOLDER.manifest) as folder:
        save_group(
            folder, "kmers", build_kmer_index(load_catalog(graph), load_target(graph, is_resident=False), threads)
        )
        seal(folder, KMER_FOLDER, {"graph": graph.checksum})


def load_kmer_index(graph: ArrayFolder, catalog: Catalog, path: Path | None, threads: int) -> KmerIndex:
    """Without a stored index, one is built, and stored in the graph's folder if that can be written."""
    if not path and not (graph.path / _INSIDE_GRAPH).exists():
        log.info("choosing k-mers for %s", graph.path)
        if not os.access(graph.path, os.W_OK):
            return build_kmer_index(catalog, load_target(graph, is_resident=False), threads)
        make_kmer_index(graph.path, None, threads)
    folder = ArrayFolder(path or graph.path / _INSIDE_GRAPH, KMER_FOLDER)
    if folder.facts["graph"] != graph.checksum:
        raise InputError(folder.path, f"these k-mers were chosen for another graph than {graph.path}")
    index = folder.group("kmers", KmerIndex)
    return upgraded(index, catalog, load_target(graph, is_resident=False), threads) if folder.version == 1 else index
