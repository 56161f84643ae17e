import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from svweave.arrays import pack_bytes
from svweave.formats.graphs.gfa import PathName
from svweave.graph.snarls import find_snarls, graph_from_paths, make_backbone
from svweave.graph.topology import Walks, edges_along, make_topology, spell
from svweave.simulate.genomes import apply_edits, random_bases

pytestmark = pytest.mark.kernels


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


def test_a_cycle_of_the_reference_is_one_record_whose_alleles_add_up(random):
    """Nodes 2 and 3 tell the copies of a gene apart, and the reference has each once."""
    nodes = [random_bases(random, length) for length in (500, 15_000, 1, 1, 15_000, 500)]
    ways = [[0, *(node for own in copies for node in (1, own, 4)), 5] for copies in ([2, 3], [3], [2, 2, 3], [3, 2])]
    paths = Walks.of([2 * np.array(way) for way in ways])
    topology = make_topology(*pack_bytes([*nodes[:2], b"A", b"C", *nodes[4:]]), *edges_along(paths))
    variants = graph_from_paths(topology, paths, [PathName(f"s{number}", 0, "c") for number in range(4)]).variants
    assert variants.record_count == 1
    assert [variants.edits(0)[allele - 1].size for allele in variants.panel.alleles()[0]] == [-30_001, 30_001, 0]
