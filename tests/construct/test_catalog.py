import numpy as np
import pytest

from construct.building import build
from helpers import records
from svweave.dna import reverse_complement
from svweave.simulate.genomes import apply_edits, mutate, random_bases

pytestmark = pytest.mark.kernels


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
