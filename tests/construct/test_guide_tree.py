import numpy as np
import pytest

from svweave.construct.guide_tree import neighbour_joining, sketch, sketch_distance
from svweave.dna import reverse_complement
from svweave.formats.fasta import Genome
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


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
