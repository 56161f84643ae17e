"""Pools in a cohort."""

import json

import numpy as np
import pytest

from helpers import records, run, text_of
from scenes import Scene, pairs_of, spelled, without
from svweave.formats.vcf.writer import SV_HEADER, declare, write_vcf
from svweave.simulate.genomes import random_bases

KEYS = ("AD", "VAF", "VAF_LOW", "VAF_HIGH", "PR", "PC")


@pytest.mark.parametrize("size", [20, "."])
def test_two_pools_of_one_population_have_no_fst_or_a_warning(tmp_path, random, size):
    shares = random.binomial(60, random.binomial(20, 0.4, (2_000, 2)) / 20) / 60
    rows = (
        [
            "c",
            100 * number + 1,
            ".",
            "A",
            "<DEL>",
            ".",
            "PASS",
            "SVTYPE=DEL",
            ":".join(KEYS),
            *(f".:{each:.3f}:0:1:60:{size}" for each in own),
        ]
        for number, own in enumerate(shares)
    )
    write_vcf(
        tmp_path / "in.vcf",
        {"c": 300_000},
        [*SV_HEADER, *(declare("FORMAT", key, ".", "Float", "") for key in KEYS)],
        ["a", "b"],
        rows,
    )
    (tmp_path / "groups.csv").write_text("sample,group\na,A\nb,B\n")
    options = ["--groups", tmp_path / "groups.csv", "--summary", tmp_path / "all.json", "-o", tmp_path / "all.vcf"]
    said, (pair,) = run("cohort", tmp_path / "in.vcf", *options), json.loads(text_of(tmp_path / "all.json"))["fst"]
    assert pair["fst"] == pytest.approx(0 if size == 20 else 1 / 20, abs=0.01) and ("--pool-size" in said) == (
        size == "."
    )


def test_pools_of_one_depth_weigh_alike_whatever_their_fractions(tmp_path, random):
    reference = random_bases(random, 20_000)
    for name, other in (("none", reference), ("half", without(reference, 9_000, 9_600))):
        scene = Scene(tmp_path, reference, [spelled(reference, 9_000, 9_600)], pairs_of(random, [reference, other], 60))
        (call,) = scene.call("--pool-size", 40, "--sample", name)
        (tmp_path / "out.vcf").rename(tmp_path / f"{name}.vcf")
    run("cohort", tmp_path / "none.vcf", tmp_path / "half.vcf", "-o", tmp_path / "all.vcf")
    assert records(tmp_path / "all.vcf")[0].info["AF"][0] == pytest.approx(call.samples[0]["VAF"][0] / 2, abs=0.01)


def test_every_allele_with_reads_has_a_fraction_inside_its_interval_also_on_a_haploid_contig(tmp_path, random):
    reference, new = random_bases(random, 6_000), [random_bases(random, 100 + number) for number in range(28)]
    row = "c", 3_000, reference[2_999:3_000], b",".join(reference[2_999:3_000] + each for each in new), "."
    pairs = pairs_of(random, [reference[:3_000] + each + reference[3_000:] for each in new], 280)
    for options in ([], ["--ploidy", 4, "--contig-ploidy", "c=1"]):
        call = Scene(tmp_path, reference, [row], pairs).call("--pool", *options)[0].samples[0]
        has_reads = np.array(call["AD"][1:]) >= 3
        low, share, high = (np.array(call[key], float)[has_reads] for key in ("VAF_LOW", "VAF", "VAF_HIGH"))
        assert has_reads.sum() > 20 and ((low <= share) & (share <= high) & (share > 0)).all()
