import csv
import shutil
import subprocess
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

from helpers import run, text_of
from svweave.cohort.families import are_errors
from svweave.formats.vcf.writer import SV_HEADER, declare, write_vcf


def gametes(count, ploidy):
    return {sum(each) for each in combinations([1] * count + [0] * (ploidy - count), max(ploidy // 2, 1))}


def errors(counts, ploidies):
    return bool(are_errors(np.array(counts)[:, None], np.array(ploidies)[:, None])[0])


def test_an_error_is_what_no_pair_of_gametes_gives():
    for ploidies in ((2, 2, 2), (2, 1, 2), (2, 1, 1), (4, 4, 4), (3, 2, 4)):
        for counts in product(*(range(each + 1) for each in ploidies)):
            possible = set(map(sum, product(*map(gametes, counts[1:], ploidies[1:]))))
            assert errors(counts, ploidies) == (counts[0] not in possible)


def test_one_parent_a_sons_x_and_a_spore():
    assert [errors((child, 2, 0), (2, 2, 0)) for child in range(3)] == [True, False, False]
    assert [errors((1, 1, mother), (1, 1, 2)) for mother in range(3)] == [True, False, False]
    assert [errors((1, father, 0), (1, 1, 1)) for father in range(2)] == [True, False]


@pytest.mark.skipif(not (shutil.which("plink2") and shutil.which("bcftools")), reason="needs plink2 and bcftools")
def test_the_manuals_plink_commands_take_any_species(tmp_path, random):
    names, contigs = [f"cow {number}" for number in range(40)], ("chr23", "chrX", "30")
    copies = random.integers(3, size=(3, 40))
    rows = [
        [
            contig,
            100,
            contig,
            "A",
            "A" * 61,
            ".",
            "PASS",
            "SVTYPE=INS",
            "GT:DS",
            *(f"{n // 2}/{(n + 1) // 2}:{n}" for n in own),
        ]
        for contig, own in zip(contigs, copies.tolist(), strict=True)
    ]
    header = [*SV_HEADER, declare("FORMAT", "GT", "1", "String", ""), declare("FORMAT", "DS", "A", "Float", "")]
    write_vcf(tmp_path / "in.vcf", dict.fromkeys(contigs, 1_000), header, names, rows)
    (tmp_path / "sheet.csv").write_text("sample,sex,mother\ncow 0,male,cow 1\ncow 1,female,\n")
    options = "--biallelic", tmp_path / "svs.vcf.gz", "--pedigree", tmp_path / "sheet.csv"
    run("cohort", tmp_path / "in.vcf", "-o", tmp_path / "all.vcf", *options)
    traits = (f"cow_{number}\t{value}\n" for number, value in enumerate(copies[0] + random.normal(0, 0.3, 40)))
    (tmp_path / "traits.tsv").write_text("#IID\tY\n" + "".join(traits))
    blocks = (Path(__file__).parents[2] / "docs/usage.md").read_text().split("```")
    (commands,) = (each.removeprefix("sh") for each in blocks if "--psam" in each)
    subprocess.run(["bash", "-ec", commands], cwd=tmp_path, check=True, capture_output=True)
    found = list(csv.DictReader(text_of(tmp_path / "scan.Y.glm.linear").splitlines(), delimiter="\t"))
    assert [each["OBS_CT"] for each in found] == ["40"] * 3
    assert min(found, key=lambda each: float(each["P"]))["ID"] == "chr23"
    assert text_of(tmp_path / "plink.psam").splitlines()[1].split() == ["cow_0", "0", "cow_1", "1"]
