"""What the mapper needs of a stored graph."""

from typing import NamedTuple

import numpy as np

from svweave.arrays import Array
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.graphs.gaf import Segments
from svweave.graph.layout import PLACE
from svweave.graph.model import NodeNames
from svweave.graph.sites import NO_WINDOWS, Windows
from svweave.graph.store import load_exact_windows, load_packed_nodes
from svweave.mapping.index.seeds import SeedIndex
from svweave.mapping.index.text import Text

_FORMAT_1_BIN_BITS = 5


class Target(NamedTuple):
    text: Text
    seeds: SeedIndex
    places: Array
    haplotypes: Array
    windows: Windows
    exact_windows: Windows  # if symbolic alleles' ends are exact; empty where that changes none


def load_target(folder: ArrayFolder, is_resident: bool = True, seeds: SeedIndex | None = None) -> Target:
    """`seeds` stand in for the stored index. Reads then come from a few regions, so the letters stay on disk."""
    load, is_old = folder.resident if is_resident else folder.array, folder.version == 1
    text = Text(
        load_packed_nodes(folder, is_resident and seeds is None),
        folder.facts["size"]["bases"],
        load("topology.node_start"),
        _FORMAT_1_BIN_BITS if is_old else int(load("text.bin_bits")),
        load("text.node_in_bin"),
        load("topology.edge_start").astype(np.int32, copy=False),
        load("topology.edge_to"),
    )
    places = load("places")
    haplotypes = np.ascontiguousarray(places["haplotypes"]) if is_old else load("haplotypes")
    places = places[list(PLACE.names or ())].astype(PLACE) if is_old else places
    index = seeds or folder.group("index", SeedIndex, is_resident)
    windows, exact = folder.group("windows", Windows), load_exact_windows(folder)
    if all(map(np.array_equal, windows, exact)):
        exact = NO_WINDOWS
    return Target(text, index, places, haplotypes, windows, exact)


def load_segments(folder: ArrayFolder, text: Text) -> Segments:
    return Segments(text.packed, text.node_start, *folder.group("node_names", NodeNames))
