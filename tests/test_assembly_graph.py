import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import PlainGfa, records, run, stored_graph
from svweave.arrays import pack_bytes
from svweave.build.guide_tree import neighbour_joining, sketch, sketch_distance
from svweave.dna import reverse_complement
from svweave.formats.alleles import Kind
from svweave.formats.fasta import Genome, read_fasta, write_fasta
from svweave.formats.gfa import PathName
from svweave.graph.snarls import find_snarls, graph_from_paths, make_backbone
from svweave.graph.topology import Walks, edges_along, make_topology, spell
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.summaries import summarise

pytestmark = pytest.mark.kernels


def build(tmp_path, reference, others, command="assembly-graph", output="graph"):
    for name, contigs in {"ref": reference, **others}.items():
        write_fasta(tmp_path / f"{name}.fa", [(f"c{number}", bases) for number, bases in enumerate(contigs)])
    run(
        command,
        "--reference",
        tmp_path / "ref.fa",
        *(tmp_path / f"{name}.fa" for name in others),
        "-o",
        tmp_path / output,
    )
    return tmp_path / output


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


def test_short_indels_in_a_diverged_stretch_are_no_sv(tmp_path):
    random = np.random.default_rng(12)
    reference = random_bases(random, 60_000)
    changes = [
        (position, position + 1, reverse_complement(reference[position : position + 1]))
        for position in range(30_000, 31_500, 15)
    ]
    changes += [(position, position + 8, b"") for position in range(30_003, 31_500, 150)]
    assert not records(
        build(tmp_path, [reference], {"s": [apply_edits(reference, sorted(changes))]}, "catalog", "svs.vcf")
    )


def random_paths(random):
    """A reference and haplotypes that replace, skip, insert and invert stretches of it."""
    length = random.integers(6, 25)
    walks, count = [2 * np.arange(length)], length
    for _ in range(random.integers(1, 5)):
        steps, node = [0], 1
        while node < length - 1:
            span, choice = min(random.integers(1, 4), length - 1 - node), random.integers(9)
            stretch = list(2 * np.arange(node, node + span))
            steps += {0: [], 1: [2 * count], 2: [step + 1 for step in stretch[::-1]]}.get(choice, stretch)
            count, node = count + (choice == 1), node + span
        walk = np.array([*steps, 2 * length - 2])
        walks.append(walk[::-1] ^ 1 if random.random() < 0.3 else walk)
    paths = Walks.of(walks)
    return make_topology(
        *pack_bytes([random_bases(random, random.integers(1, 5)) for _ in range(count)]), *edges_along(paths)
    ), paths


@given(st.integers(0, 2**32 - 1))
def test_snarls_meet_their_definition(seed):
    """Cutting the two boundary nodes in half must separate the snarl from all else, and no nearer pair may do so."""
    topology, paths = random_paths(np.random.default_rng(seed))

    def is_separable(left, right):
        # A side is named by the handle that leaves the node through it.
        seen, waiting = set(), [2 * left]
        while waiting:
            side = waiting.pop()
            if side not in seen:
                seen.add(side)
                waiting += [
                    int(target) ^ 1
                    for target in topology.edge_to[topology.edge_start[side] : topology.edge_start[side + 1]]
                ]
                waiting += [side ^ 1] * (side >> 1 not in (left, right))
        return 2 * right + 1 in seen and not {2 * left + 1, 2 * right} & seen

    expected, left = [], 0
    for right in range(1, len(paths.walk(0))):
        if is_separable(left, right):
            is_trivial = right == left + 1 and topology.edge_start[2 * left + 1] - topology.edge_start[2 * left] == 1
            expected, left = expected + [(left, right)] * (not is_trivial), right
    snarls, _ = find_snarls(
        make_backbone(topology, paths, 1), paths, [[path] for path in range(1, len(paths.start) - 1)]
    )
    assert list(zip(snarls.left.tolist(), snarls.right.tolist(), strict=True)) == expected


@given(st.integers(0, 2**32 - 1))
def test_a_haplotypes_alleles_rebuild_it(seed):
    topology, paths = random_paths(np.random.default_rng(seed))
    graph = graph_from_paths(
        topology, paths, [PathName(f"s{number}", 0, "c") for number in range(len(paths.start) - 1)]
    )
    for alleles, walk in zip(graph.variants.panel.alleles().T, paths.each()[1:], strict=True):
        edits = [graph.variants.edits(record)[allele - 1][:3] for record, allele in enumerate(alleles) if allele]
        assert (
            apply_edits(graph.reference.letters.tobytes(), edits)
            == spell(topology, walk[::-1] ^ 1 if walk[0] else walk).tobytes()
        )


def test_catalog_names_its_detectors_and_strains(tmp_path):
    random = np.random.default_rng(7)
    reference, inserted = random_bases(random, 100_000), random_bases(random, 400)
    shared = [(20_000, 20_000, inserted)]
    first = apply_edits(
        reference, [*shared, (40_000, 40_250, b""), (60_000, 63_000, reverse_complement(reference[60_000:63_000]))]
    )
    others = {"a": [first], "b": [mutate(random, apply_edits(reference, shared), 0.005)[:50_000]]}
    found = records(build(tmp_path, [reference], others, "catalog", "catalog.vcf.gz"))
    assert [(record.info["SVTYPE"], round(record.pos, -2), round(record.info["SVLEN"][0], -1)) for record in found] == [
        ("INS", 20_000, 400),
        ("DEL", 40_000, -250),
        ("INV", 60_000, 3000),
    ]
    assert [record.info["DETECTORS"] for record in found] == [("gaps", "anchors"), ("gaps", "anchors"), ("split",)]
    assert [record.info["STRAINS"] for record in found] == [("a", "b"), ("a",), ("a",)]
    assert [record.samples["b"]["GT"] for record in found] == [(1,), (0,), (None,)]


@pytest.mark.parametrize("rate", [0.005, 0.1])
def test_sketches_estimate_the_substitution_rate(rate):
    random = np.random.default_rng(8)
    sequence = random_bases(random, 300_000)
    sketches = [
        sketch(Genome.of([("c", bases)])) for bases in (sequence, reverse_complement(mutate(random, sequence, rate)))
    ]
    assert sketch_distance(*sketches) == pytest.approx(rate, rel=0.2)


def test_neighbour_joining_recovers_an_additive_tree():
    distances = np.array(
        [[0, 5, 9, 9, 8], [5, 0, 10, 10, 9], [9, 10, 0, 8, 7], [9, 10, 8, 0, 3], [8, 9, 7, 3, 0]], float
    )
    rebuilt = np.zeros_like(distances)

    def depths(tree):
        clades = [depths(child) for child in tree.children]
        for one, near in clades[0].items() if clades else []:
            for other, far in clades[1].items():
                rebuilt[one, other] = rebuilt[other, one] = near + far
        return {leaf: depth + tree.length for clade in clades or [{tree.leaf: 0}] for leaf, depth in clade.items()}

    depths(neighbour_joining(distances))
    assert rebuilt == pytest.approx(distances)
