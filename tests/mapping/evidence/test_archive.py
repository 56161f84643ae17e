import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import seeds
from svweave.arrays import offsets_of, pack_bytes
from svweave.dna import encode, reverse_complement
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.reads.fastq import Reads
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.mapping.evidence import archive
from svweave.mapping.index.target import load_target
from svweave.mapping.mapper import Mapper, fragment_model
from svweave.simulate.genomes import mutate, random_bases


@pytest.mark.kernels
@settings(max_examples=10)
@given(seeds, st.sampled_from([1, 2]))
def test_archived_fragments_come_back_base_for_base(planted, seed, mates):
    folder, random = ArrayFolder(planted / "graph", GRAPH_FOLDER), np.random.default_rng(seed)
    reference, reads = load_reference(folder), []
    for start in [0, *random.integers(len(reference) - 400, size=30).tolist()]:
        fragment = mutate(random, reference.spell(start, start + 350), random.choice([0.001, 0.02]))
        fragment = fragment[:9] + b"N" + fragment[10:] if start % 3 else reverse_complement(fragment)
        reads += [fragment[:101], reverse_complement(fragment)[:90] if start % 5 else random_bases(random, 90)][:mates]
    letters, offsets = pack_bytes(reads)
    batch, text = (
        Reads(np.minimum(encode(letters), 4), offsets, mates, *pack_bytes(reads)),
        archive.reference_text(reference),
    )
    entries, words, *_ = Mapper(load_target(folder), reference=text).map_batch(batch, fragment_model(350, 20)).archived
    sizes = entries["first"].astype(int) + entries["second"]
    restored = archive.restore(text, entries, offsets_of(entries["words"].astype(int)), words, offsets_of(sizes))
    found = {each.tobytes() for each in np.split(restored, np.cumsum(sizes)[:-1])}
    assert found == {each.tobytes() for each in np.split(batch.codes, offsets[mates:-1:mates])}
    assert len(words) < len(letters) / 6
