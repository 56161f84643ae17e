import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import can_spell, run, stored_graph, write_vcf_text
from svweave.construct.vcf_graph import build_vcf_graph
from svweave.dna import reverse_complement
from svweave.formats.alleles import Edit, Kind, trimmed_edit
from svweave.formats.fasta import Genome
from svweave.graph.topology import spell
from svweave.graph.variants import make_variants
from svweave.simulate.genomes import apply_edits, random_bases


@pytest.mark.kernels
@given(st.integers(0, 2**32 - 1))
def test_any_set_of_compatible_alleles_is_a_walk(seed):
    random = np.random.default_rng(seed)
    sequence, edits = random_bases(random, 600), []
    for start in sorted(30 * random.integers(19, size=14)):
        end = start + random.choice([0, 1, 30, 60])
        old = sequence[start:end]
        edit = trimmed_edit(
            start, old, [b"", random_bases(random, random.choice([1, 70])), reverse_complement(old)][random.integers(3)]
        )
        edits += [edit] * (edit.kind != Kind.NO_CHANGE)
    reference = Genome.of([("c", sequence), ("d", b"ACGT")])
    variants = make_variants(
        [0] * len(edits), [[edit] for edit in edits], [b""] * len(edits), np.zeros((len(edits), 0), np.int16)
    )
    graph, _ = build_vcf_graph(reference, "ref", variants)
    assert [spell(graph.topology, walk).tobytes() for walk in graph.paths.each()] == [sequence, b"ACGT"]
    assert not can_spell(graph.topology, sequence + b"ACGT")
    for _ in range(5):
        chosen = {edit[:2]: edit[:3] for edit in edits if random.random() < 0.4}
        assert can_spell(graph.topology, apply_edits(sequence, chosen.values()))


def test_panel_takes_haploid_inbred_and_phased_samples(reference, tmp_path):
    rows = [
        ("one", 100, "N", "<DEL>", "END=200", "1", "1/1", "0|1", "0/1"),
        ("one", 900, "N", "<DEL>", "END=1000", ".", "0/0", "1|1", "0/1"),
    ]
    write_vcf_text(tmp_path / "in.vcf", rows, ["haploid", "inbred", "phased", "unphased"])
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", tmp_path / "in.vcf", "-o", tmp_path / "graph")
    graph = stored_graph(tmp_path / "graph")
    assert graph.panel_names == ["haploid", "inbred", "phased", "phased"]
    assert graph.variants.panel.tolist() == [[1, 1, 0, 1], [-1, 0, 1, 1]]
    assert graph.variants.edit(0) == Edit(100, 200, b"", Kind.DEL)
