import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import can_spell, run, stored_graph, write_vcf_text
from svweave.build.vcf_graph import build_vcf_graph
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


def sample_graph(tmp_path, calls):
    write_vcf_text(tmp_path / "calls.vcf", calls, ["s"])
    run("sample-graph", "--reference", tmp_path / "ref.fa", "--vcf", tmp_path / "calls.vcf", "-o", tmp_path / "graph")
    return stored_graph(tmp_path / "graph").topology


@pytest.mark.parametrize(
    ("genotype", "expected"),
    [
        ("0/0", "ref"),
        ("./.", "ref"),
        ("0/1", "ref first"),
        ("1/1", "first"),
        ("1", "first"),
        ("1/2", "first second"),
        ("./2", "ref second"),
        ("3/3", "ref"),
    ],
)
def test_a_sample_graph_has_only_the_carried_svs(reference, tmp_path, genotype, expected):
    sequence = reference.spell(0, 6000)
    alleles = {
        "ref": sequence[999:1200],
        "first": sequence[999:1000],
        "second": sequence[999:1200] + b"GATTACA" * 10,
        "small": sequence[999:1190],
    }
    topology = sample_graph(
        tmp_path, [("one", 1000, alleles["ref"], b",".join(list(alleles.values())[1:]), ".", genotype)]
    )
    assert (
        " ".join(
            name for name, allele in alleles.items() if can_spell(topology, sequence[:999] + allele + sequence[1200:])
        )
        == expected
    )


def test_svs_inside_a_homozygous_inversion_turn_with_it(reference, tmp_path):
    sequence = reference.spell(0, 6000)
    calls = [
        ("one", 1000, "N", "<INV>", "END=3000", "1/1"),
        ("one", 1500, "N", "<DEL>", "END=1600", "1/1"),
        ("one", 2000, "N", "<DEL>", "END=2200", "0/1"),
    ]
    topology = sample_graph(tmp_path, calls)
    for inside in (
        sequence[1000:1500] + sequence[1600:3000],
        sequence[1000:1500] + sequence[1600:2000] + sequence[2200:3000],
    ):
        assert can_spell(topology, sequence[:1000] + reverse_complement(inside) + sequence[3000:])
    assert not can_spell(topology, sequence)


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
