import numpy as np
import pytest

from construct.building import build
from helpers import records, stored_graph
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


def structural(folder):
    variants = stored_graph(folder).variants
    return {
        variants.edits(record)[0].size: variants.panel[record].tolist()
        for record in np.flatnonzero(variants.is_structural())
    }


@pytest.mark.parametrize("gapped", ["assembly", "reference"])
def test_a_run_of_n_is_no_sv_and_hides_what_lies_there(tmp_path, random, gapped):
    whole = random_bases(random, 160_000)
    gaps = [(start, start + length, b"N" * 100) for start, length in ((25_000, 600), (40_000, 3_000), (60_000, 30_000))]
    # A contig that was put into its scaffold the wrong way round
    gaps.append((110_000, 135_000, b"N" * 100 + reverse_complement(whole[110_000:135_000]) + b"N" * 100))
    real, beside = (10_000, 10_500, b""), (43_200, 43_500, b"")
    if gapped == "assembly":
        reference = whole
        others = {
            "a": [apply_edits(whole, sorted([real, beside, *gaps]))],
            "b": [apply_edits(whole, [(41_000, 41_200, b"")])],
        }
        wanted = {-500: [1, 0], -200: [-1, 1], -300: [1, 0]}
    else:
        reference, others = apply_edits(whole, gaps), {"a": [apply_edits(whole, [real, beside])]}
        wanted = {-500: [1], -300: [1]}
    listed = records(build(tmp_path, [reference], others, "catalog", "svs.vcf"))
    genotypes = {each.info["SVLEN"][0]: [own["GT"][0] for own in each.samples.values()] for each in listed}
    assert genotypes == {size: [None if each < 0 else each for each in own] for size, own in wanted.items()}
    assert structural(build(tmp_path, [reference], others)) == wanted


def test_a_strain_is_missing_where_its_insertion_has_a_gap(tmp_path, random):
    reference, new = random_bases(random, 50_000), random_bases(random, 2_000)
    inserted = {"a": new, "b": new[:500] + b"N" * 100 + new[1_500:]}
    others = {name: [apply_edits(reference, [(20_000, 20_000, bases)])] for name, bases in inserted.items()}
    (record,) = records(build(tmp_path, [reference], others, "catalog", "svs.vcf"))
    assert [each["GT"] for each in record.samples.values()] == [(1,), (None,)]


def test_long_svs_and_replacements_are_listed_as_the_graph_has_them(tmp_path, random):
    reference = random_bases(random, 290_000)
    edits = [
        (30_000, 140_000, b""),
        (180_000, 180_000, random_bases(random, 110_000)),
        (230_000, 242_000, random_bases(random, 30_000)),
    ]
    others = {"a": [apply_edits(reference, edits)]}
    listed = records(build(tmp_path, [reference], others, "catalog", "svs.vcf"))
    assert (
        [each.info["SVLEN"][0] for each in listed]
        == list(structural(build(tmp_path, [reference], others)))
        == [-110_000, 110_000, 18_000]
    )


@pytest.mark.parametrize("hidden", [slice(1400, 1420), slice(0, 30), slice(100, 3000)])
def test_a_strain_whose_insertion_holds_a_gap_is_not_said_to_lack_it(tmp_path, random, hidden):
    reference, inserted = random_bases(random, 60_000), random_bases(random, 3000)
    gapped = inserted[: hidden.start] + b"N" * (hidden.stop - hidden.start) + inserted[hidden.stop :]
    strains = {
        name: [apply_edits(reference, [(30_000, 30_000, own)])] for name, own in (("a", inserted), ("b", gapped))
    }
    (found,) = records(build(tmp_path, [reference], strains, "catalog", "svs.vcf"))
    assert [call["GT"] for call in found.samples.values()] == [(1,), (None,)]
