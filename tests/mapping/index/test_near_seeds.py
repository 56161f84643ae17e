import numpy as np
import pytest
from hypothesis import given, settings

from helpers import seeds
from svweave.dna import encode
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bed import Regions
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.mapping.index import specificity
from svweave.mapping.index.near_seeds import near_seeds
from svweave.mapping.index.target import load_target


@pytest.mark.kernels
@settings(max_examples=10)
@given(seeds)
def test_seeds_near_regions_have_all_their_hits(planted, seed):
    folder, random = ArrayFolder(planted / "graph", GRAPH_FOLDER), np.random.default_rng(seed)
    target, reference = load_target(folder, is_resident=False), load_reference(folder)
    start = int(random.integers(len(reference) - 900))
    near = target._replace(seeds=near_seeds(target, Regions.merged([(start, start + 900)])))
    codes = encode(reference.spell(start, start + 900))
    assert specificity.seed_hits(near, codes, 50)[0].tolist() == specificity.seed_hits(target, codes, 50)[0].tolist()
    assert 100 < len(near.seeds.entries) < len(target.seeds.entries) / 5
