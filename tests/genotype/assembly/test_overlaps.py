import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genotype.assembly.sequences import WIDTH, as_nodes, windows, with_repeat
from helpers import seeds, substituted
from svweave.dna import encode
from svweave.genotype.assembly import overlaps
from svweave.genotype.assembly.overlaps import MIN_OVERLAP, NOWHERE

pytestmark = pytest.mark.kernels


@given(seeds, st.sampled_from([2 * MIN_OVERLAP, 64, 97]))
def test_successors_are_the_exact_overlaps_that_no_nearer_one_leads_to(seed, width):
    random = np.random.default_rng(seed)
    genome = with_repeat(random)
    nodes = sorted({*windows(random, genome, 25, width), *windows(random, substituted(genome, [100]), 15, width)})
    gaps = random.integers(width, size=len(nodes))
    graph = overlaps.find_overlaps(as_nodes(nodes, width), np.full(len(nodes), NOWHERE), gaps)
    for number, node in enumerate(nodes):
        shifts = range(1, width - MIN_OVERLAP + 1)
        exact = [(shift, other) for shift in shifts for other in nodes if other.startswith(node[shift:])]
        expected = []
        for shift, other in exact:
            is_implied = any(other[-shift:].startswith(nearer[-added:]) for added, nearer in expected)
            if shift <= exact[0][0] + gaps[number] and not is_implied:
                expected.append((shift, other))
        found = zip(graph.shifts[number].tolist(), graph.successors[number], strict=True)
        found = [(shift, nodes[other]) for shift, other in found if shift]
        assert len(set(found)) == len(found) and set(found) <= set(expected)
        assert [shift for shift, _ in found] == [shift for shift, _ in expected[: overlaps.MAX_SUCCESSORS]]


@given(seeds, st.sampled_from([0, 5, WIDTH - 1, WIDTH, 1000]))
def test_a_node_is_placed_where_it_alone_fits_a_flank(seed, length):
    random = np.random.default_rng(seed)
    genome = with_repeat(random)
    nodes = [substituted(node, random.integers(WIDTH, size=random.integers(9))) for node in windows(random, genome, 15)]
    nodes += [genome[:WIDTH], genome[-WIDTH:]]
    template = genome[:length]
    core_start, core_end = sorted(random.integers(len(template) + 1, size=2).tolist())

    def fits(node, stretch):
        has_word = any(node[at : at + 12] == stretch[at : at + 12] for at in range(0, WIDTH, 12))
        return has_word and sum(one != other for one, other in zip(node, stretch, strict=True)) <= WIDTH // 10

    expected = []
    for node in nodes:
        starts = [at for at in range(len(template) - WIDTH + 1) if fits(node, template[at : at + WIDTH])]
        is_placed = len(starts) == 1 and (starts[0] + WIDTH <= core_start or starts[0] >= core_end)
        expected.append(starts[0] if is_placed else NOWHERE)
    assert overlaps.place_in_flanks(as_nodes(nodes), encode(template), core_start, core_end).tolist() == expected


@given(seeds, st.sampled_from([0, 5, WIDTH - 1, WIDTH, 1000]))
def test_occurrence_is_a_substring_search(seed, length):
    random = np.random.default_rng(seed)
    genome = with_repeat(random)
    nodes = [*windows(random, genome, 20), genome[:WIDTH], genome[-WIDTH:], substituted(genome[:WIDTH], [WIDTH - 1])]
    text = (genome[:100] + b"N" + genome[101:])[:length]
    assert overlaps.occur_in(as_nodes(nodes), encode(text)).tolist() == [node in text for node in nodes]
    assert overlaps.occur_in(as_nodes([]), encode(text)).tolist() == []
