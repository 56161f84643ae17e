import numpy as np
import pytest

from construct.building import build
from helpers import PlainGfa, run, stored_graph
from svweave.dna import reverse_complement
from svweave.formats.alleles import Kind
from svweave.formats.fasta import read_fasta
from svweave.graph.topology import spell
from svweave.simulate.genomes import mutate, random_bases
from svweave.steps.summaries import summarise

pytestmark = pytest.mark.kernels


def test_the_gfa_spells_every_assembly_and_no_path_has_a_cycle(panel, tmp_path):
    run("export-gfa", panel / "graph", "-o", tmp_path / "graph.gfa.gz")
    gfa = PlainGfa(tmp_path / "graph.gfa.gz")
    expected = {
        (path.name[:-6], 0, name): bases.decode()
        for path in panel.glob("*.fa.gz")
        for name, bases in read_fasta(path).contigs()
    }
    assert {name: gfa.spell(walk) for name, walk in gfa.walks.items()} == expected
    assert sum(map(len, gfa.segments.values())) < sum(map(len, expected.values())) / 4
    assert all(len(set(walk >> 1)) == len(walk) for walk in stored_graph(panel / "graph").paths.each())


def test_the_order_of_the_inputs_does_not_matter(panel, tmp_path):
    run(
        "assembly-graph",
        "--reference",
        panel / "REF.fa.gz",
        *sorted(panel.glob("[AB]*.fa.gz"), reverse=True),
        "-t",
        1,
        "-o",
        tmp_path / "graph",
    )
    assert (tmp_path / "graph/svweave-graph.json").read_text() == (panel / "graph/svweave-graph.json").read_text()


@pytest.mark.parametrize("shape", ["draft", "circular", "diploid", "gaps"])
def test_assemblies_of_other_shapes(tmp_path, shape):
    random = np.random.default_rng(4)
    reference = random_bases(random, 90_000)
    strain = mutate(random, reference[:31_000] + reference[31_300:], 0.005)
    pieces = [strain[start : start + 3000] for start in range(0, len(strain), 3000)]
    others = {
        "draft": {"s": [reverse_complement(piece) if number % 2 else piece for number, piece in enumerate(pieces)]},
        "circular": {"s": [reverse_complement(strain[55_000:] + strain[:55_000])]},
        "diploid": {"s.hap1": [strain], "s.hap2": [mutate(random, reference, 0.005)]},
        "gaps": {"s": [strain[:60_000] + b"N" * 100 + strain[60_700:]]},
    }[shape]
    graph = stored_graph(build(tmp_path, [reference], others))
    assert [spell(graph.topology, walk).tobytes() for walk in graph.paths.each()[1:]] == [
        contig for own in others.values() for contig in own
    ]
    assert len(graph.topology.sequence) < 92_000
    (record,) = np.flatnonzero(graph.variants.is_structural())
    assert graph.variants.edits(record)[0].size == pytest.approx(-300, abs=3)
    assert (graph.variants.panel[record] == 1).tolist() == ([True, False] if shape == "diploid" else [True])
    assert [name.haplotype for name in graph.path_names[1:3]] == [1, 2] or shape != "diploid"


def test_sequence_that_the_reference_lacks_is_stored_once(tmp_path):
    random = np.random.default_rng(5)
    reference, novel = random_bases(random, 60_000), random_bases(random, 5000)
    others = {name: [mutate(random, reference[:30_000] + novel + reference[30_000:], 0.003)] for name in "abcd"}
    assert len(stored_graph(build(tmp_path, [reference], others)).topology.sequence) < 66_500


def test_svs_inside_a_long_inversion_and_a_translocation_are_nested_sites(tmp_path):
    random = np.random.default_rng(6)
    one, two = random_bases(random, 120_000), random_bases(random, 60_000)
    inverted = reverse_complement(one[25_000:45_000] + one[45_200:70_000])
    strain = [
        one[:25_000] + inverted + one[70_000:95_000] + two[30_000:45_000] + two[45_100:],
        two[:30_000] + one[95_000:],
    ]
    variants = stored_graph(build(tmp_path, [one, two], {"s": strain})).variants
    found = [
        (variants.edits(record)[0], variants.parent[record]) for record in np.flatnonzero(variants.is_structural())
    ]
    assert [(edit.kind, edit.size, parent) for edit, parent in found] == [
        (Kind.INV, pytest.approx(45_000, abs=100), -1),
        (Kind.DEL, -200, 0),
        (Kind.DEL, -100, -1),
    ]


def test_a_chain_of_overlapping_deletions_hides_no_sv_and_uncovered_ends_are_counted(tmp_path):
    reference = random_bases(np.random.default_rng(10), 100_000)
    losses = {"a": (30_000, 42_000), "b": (41_000, 53_000), "c": (35_000, 35_300)}
    others = {name: [reference[4000:start] + reference[end:]] for name, (start, end) in losses.items()}
    folder = build(tmp_path, [reference], others)
    variants = stored_graph(folder).variants
    found = {
        variants.edits(record)[0].size: (variants.panel[record].tolist(), variants.parent[record] >= 0)
        for record in np.flatnonzero(variants.is_structural())
        if variants.edits(record)[0].start < 40_000
    }
    assert found == {-12_000: ([1, 0, 0], False), -300: ([-1, 0, 1], True)}
    summary = summarise([folder])
    assert (summary["sv_records"], summary["outside_at_ends"], summary["outside_between"]) == (3, 4000, 0)
