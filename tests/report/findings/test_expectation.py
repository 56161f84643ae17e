import pytest

from svweave.report.findings.expectation import Evidence, expectation
from svweave.report.findings.verdict import favoured


def scores(assembly, vcf):
    """Of 1,000 loci that are all called, so many are right, evenly along the genome."""
    found = {}
    for kind, right in (("assembly", assembly), ("vcf", vcf)):
        blocks = {"true": [10] * 100, "called": [10] * 100, "found": [right / 100] * 100, "right": [right / 100] * 100}
        found[kind] = {"true": 1000, "right": right, "false": 0, "unspellable": (1000 - right) // 2, "blocks": blocks}
    return found


def mosaics(unlike, *right):
    return [{"unlike": unlike, "scores": scores(*right)}]


def test_samples_with_an_assembly_count_by_their_own_score_and_the_others_by_the_mosaics():
    found = expectation(Evidence([scores(600, 800)], [0, 0, 0], mosaics(0, 800, 800), [], 0.5))
    assert (found["expected_assembly"], found["expected_vcf"]) == pytest.approx((0.75, 0.8))
    assert favoured(found, "expected_difference") == "vcf" and found["unspellable_vcf"] == pytest.approx(0.1)


def test_left_out_mosaics_give_the_slope_along_what_is_new():
    found = expectation(Evidence([], [0.2, 0.4], mosaics(0, 900, 700), mosaics(0.6, 500, 500), 0.5))
    assert (found["expected_assembly"], found["expected_vcf"], found["unmeasured"]) == pytest.approx((0.7, 0.6, 0))


def test_mosaics_of_the_graphs_own_assemblies_decide_nothing_for_strangers():
    found = expectation(Evidence([], [1], mosaics(0, 900, 800), [], 0.5))
    assert found["expected_assembly"] == pytest.approx(0.6) and favoured(found, "expected_difference") == "undecided"
    assert expectation(Evidence([], [], [], [], None)) is None
