import numpy as np
import pytest
from hypothesis import given, settings

from helpers import seeds
from svweave.construct.align.pairwise import align_assemblies
from svweave.construct.catalog import strain_svs
from svweave.construct.detectors import Comparison
from svweave.dna import reverse_complement
from svweave.formats.fasta import Genome
from svweave.simulate.genomes import apply_edits, mutate, random_bases

pytestmark = pytest.mark.kernels


def found_svs(reference, strain, distance):
    target, query = Genome.of([("t", reference)]), Genome.of([("q", strain)])
    aligned = align_assemblies(query, target, distance, 1).primary
    edits = [entry.edit for entry in strain_svs(Comparison(target, query, aligned))]
    return [(edit.kind.name, edit.size) for edit in edits], sum(each.length.sum() for each in aligned)


@settings(max_examples=10)
@given(seeds)
def test_svs_are_found_among_young_transposons_on_either_strand(seed):
    random, distance = np.random.default_rng(seed), (0.005, 0.08)[seed % 2]
    element = random_bases(random, 3_000)
    reference = b"".join(random_bases(random, 12_000) + element for _ in range(6))
    turned = reverse_complement(reference[62_000:65_000])
    strain = apply_edits(
        reference, [(5_000, 5_000, element), (27_000, 30_000, b""), (50_000, 50_200, b""), (62_000, 65_000, turned)]
    )
    strain = mutate(random, strain, distance)
    found, _ = found_svs(reference, reverse_complement(strain) if seed % 4 > 1 else strain, distance)
    wanted = [("INS", 3_000), ("DEL", -3_000), ("DEL", -200), ("INV", 3_000)]
    assert found == [(kind, pytest.approx(size, rel=0.05)) for kind, size in wanted]


@pytest.mark.parametrize("distance", [0.001, 0.02])
def test_inversions_of_any_size_keep_their_ends_also_beside_each_other(random, distance):
    reference, sizes = random_bases(random, 60_000), [455, 1_455, 700, 2_200, 300, 1_010]
    spans = [(start, start + size) for start, size in zip(range(20_000, 38_000, 3_000), sizes, strict=True)]
    strain = apply_edits(reference, [(start, end, reverse_complement(reference[start:end])) for start, end in spans])
    found, _ = found_svs(reference, mutate(random, strain, distance), distance)
    assert found == [("INV", pytest.approx(size, abs=25)) for size in sizes]


def test_a_satellite_without_anchors_is_passed_over(random):
    """Aligned base by base, it would take hours."""
    left, right, monomer = (random_bases(random, length) for length in (30_000, 30_000, 171))
    other = mutate(random, monomer, 0.1)
    found, aligned = found_svs(
        left + monomer * 20_000 + right, left[:9_000] + left[9_500:] + other * 17_000 + right, 0.005
    )
    assert found == [("DEL", -500)] and aligned >= 59_500
