import numpy as np
import pytest

from construct.building import build
from helpers import PlainGfa, failure, records, run, stored_graph
from svweave.dna import reverse_complement
from svweave.formats.fasta import write_fasta
from svweave.graph.topology import distinct_edges, edges_along, spell
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.building import graphs


def described(graph):
    variants = graph.variants
    return [(variants.edits(record), variants.panel[record].tolist()) for record in range(variants.record_count)]


@pytest.fixture
def translocated(random):
    one, two, three = (random_bases(random, length) for length in (110_000, 120_000, 50_000))
    own = (
        apply_edits(mutate(random, one, 0.002), [(20_000, 20_300, b"")]),
        apply_edits(two, [(90_000, 90_000, one[:200])]),
    )
    swapped = [own[0][:55_000] + own[1][60_000:], reverse_complement(own[1][:60_000] + own[0][55_000:])]
    return [one, two, three], {"a": [*swapped, random_bases(random, 3_000)], "b": [*own, mutate(random, three, 0.002)]}


def test_a_translocation_crosses_parts_and_they_give_the_graph_of_one(tmp_path, translocated, monkeypatch):
    whole = stored_graph(build(tmp_path, *translocated, output="whole"))
    monkeypatch.setattr(graphs, "PART_BASES", 1)
    graph = stored_graph(build(tmp_path, *translocated))
    contigs = [*translocated[0], *(contig for own in translocated[1].values() for contig in own)]
    assert [spell(graph.topology, walk).tobytes() for walk in graph.paths.each()] == contigs
    taken = {min((one, other), (other ^ 1, one ^ 1)) for one, other in zip(*edges_along(graph.paths), strict=True)}
    assert taken == set(zip(*distinct_edges(graph.topology), strict=True))
    assert described(graph) == described(whole) and graph.path_names == whole.path_names
    # A small variant's reads are counted on the same edges, whatever their numbers.
    ends = [
        np.diff(each.topology.node_start)[each.topology.edge_to[each.variants.support_edges] >> 1]
        for each in (graph, whole)
    ]
    assert np.mean(ends[0] == ends[1]) > 0.98
    run("export-gfa", tmp_path / "graph", "-o", tmp_path / "graph.gfa")
    gfa = PlainGfa(tmp_path / "graph.gfa")
    assert [gfa.spell(walk).encode() for walk in gfa.walks.values()] == contigs


def test_the_three_steps_give_the_graph_of_one_command(tmp_path, translocated, monkeypatch):
    monkeypatch.setattr(graphs, "PART_BASES", 1)
    graph = build(tmp_path, *translocated)
    run(
        "share-assemblies",
        "--reference",
        *(tmp_path / f"{name}.fa" for name in ("ref", "a", "b")),
        "-o",
        tmp_path / "s",
    )
    parts = [tmp_path / f"part{number}" for number in (2, 0, 1)]
    for part in parts:
        run("graph-part", tmp_path / "s" / part.name.replace("part", "share"), "-o", part)
    assert "has 3 parts" in failure("join-parts", *parts[:2], "-o", tmp_path / "joined")
    run("join-parts", *parts, "-o", tmp_path / "joined")
    assert (tmp_path / "joined/svweave-graph.json").read_text() == (graph / "svweave-graph.json").read_text()


@pytest.mark.parametrize("command", ["assembly-graph", "catalog"])
def test_two_haplotypes_in_one_file_are_refused(tmp_path, random, command):
    reference = random_bases(random, 60_000)
    write_fasta(tmp_path / "ref.fa", [("c", reference)])
    write_fasta(tmp_path / "a.fa", [(name, mutate(random, reference, 0.002)) for name in ("h1", "h2")])
    said = failure(command, "--reference", tmp_path / "ref.fa", tmp_path / "a.fa", "-o", tmp_path / "out.vcf")
    assert "a.fa: holds more than one haplotype" in said and "a file of its own" in said


def test_a_haplotig_becomes_a_second_haplotype_with_its_svs(tmp_path, random):
    reference = random_bases(random, 120_000)
    primary = apply_edits(reference, [(50_000, 50_400, b"")])
    others = {"a": [primary, mutate(random, apply_edits(reference, [(55_000, 55_200, b"")])[40_000:65_000], 0.002)]}
    graph = stored_graph(build(tmp_path, [reference], others))
    assert [name[:3] for name in graph.path_names[1:]] == [("a", 1, "c0"), ("a", 2, "c1")]
    assert len(graph.topology.sequence) < 120_500
    variants = graph.variants
    svs = np.flatnonzero(variants.is_structural())
    sizes = [[allele and variants.edits(each)[allele - 1].size for allele in variants.panel[each]] for each in svs]
    assert sizes == [[-400, 0], [0, -200]]
    assert [each.samples[0]["GT"] for each in records(build(tmp_path, [reference], others, "catalog", "a.vcf"))] == [
        (1, 0),
        (0, 1),
    ]
