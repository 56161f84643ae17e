"""A cohort that is called together."""

import csv
import json
import shutil
import subprocess

import numpy as np
import pytest

from breeding import FOUNDERS
from helpers import failure, records, run, text_of, without_command


def together(population, known, folder, *options):
    outputs = ["-o", folder / "joint.vcf.gz", "--ancestry", folder / "ancestry.tsv", "--summary", folder / "model.json"]
    run("joint", population.graph(known), *population.evidence(known), *outputs, *options)
    return folder / "joint.vcf.gz"


@pytest.fixture(scope="module")
def joint(population, tmp_path_factory):
    return together(population, "abcd", tmp_path_factory.mktemp("joint"))


def test_with_all_founders_it_is_as_good_as_calling_alone(population, joint):
    alone = np.array(population.right_shares(*population.alone("abcd")))
    assert (population.right_shares(joint) >= alone - 0.003).all() and population.switch_share(joint) < 0.01


@pytest.mark.parametrize("known", ["abc", ""], ids=["a founder is missing", "a catalog without samples"])
def test_the_cohort_teaches_the_haplotypes_that_the_panel_lacks(population, tmp_path, known):
    joint, alone = together(population, known, tmp_path), population.right_shares(*population.alone(known))
    assert json.loads(text_of(tmp_path / "model.json"))["learned"] >= 4 - len(known)
    errors = 1 - np.array([population.right_shares(joint), alone])
    assert (errors[0] < errors[1] / 2).all()


def test_the_ancestry_names_the_true_founders(population, joint):
    right = []
    for row in csv.DictReader(text_of(joint.with_name("ancestry.tsv")).splitlines(), dialect="excel-tab"):
        is_in = (population.contigs == row["contig"]) & (int(row["start"]) < population.positions)
        is_in &= population.positions <= int(row["end"])
        true = np.sort(population.founders[population.names.index(row["sample"])][:, is_in], axis=0)
        right += [[FOUNDERS[number] for number in pair] == [row["founder_1"], row["founder_2"]] for pair in true.T]
    assert len(right) > 0.99 * population.founders[:, 0].size and np.mean(right) > 0.9


def test_parts_and_threads_change_nothing(population, joint, tmp_path):
    cohort, model = [population.graph("abcd"), *population.evidence("abcd")], tmp_path / "model.json"
    run("joint-model", *cohort, "-o", model, "-t", 1)
    numbers = range(1, json.loads(text_of(model))["parts"] + 1)
    parts, tables = ([tmp_path / f"{number}.{ending}" for number in numbers] for ending in ("vcf.gz", "tsv"))
    for number, part, table in zip(numbers, parts, tables, strict=True):
        run("joint", *cohort, "--model", model, "--part", number, "--ancestry", table, "-o", part, "-t", 1)
    merged = tmp_path / "all.vcf.gz"
    run("joint-merge", *parts, "--tables", *tables, "--ancestry", tmp_path / "all.tsv", "-o", merged)
    assert without_command(merged) == without_command(joint) and len(parts) == 2
    assert text_of(tmp_path / "all.tsv") == text_of(joint.with_name("ancestry.tsv"))
    assert "2.vcf.gz: is not part 1 of 2" in failure("joint-merge", *parts[::-1], "-o", merged)


def test_samples_that_do_not_belong_together_are_refused(population, tmp_path):
    evidence, output = population.evidence("abcd"), ["-o", tmp_path / "out.vcf"]
    assert "another graph" in failure("joint", population.graph("abc"), *evidence, *output)
    assert "s00 is also in" in failure("joint", population.graph("abcd"), *evidence, evidence[0], *output)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_plink_reads_every_dosage(population, joint, tmp_path):
    words = ["plink2", "--vcf", joint, "dosage=DS", "--allow-extra-chr", "--freq", "--out", tmp_path / "plink"]
    subprocess.run(words, check=True, capture_output=True)
    found = [float(line.split()[4]) for line in text_of(tmp_path / "plink.afreq").splitlines()[1:]]
    assert found == pytest.approx([record.info["AF"][0] for record in records(joint)], abs=0.05)


def test_frequency_priors_keep_what_the_panel_has_said(population, tmp_path):
    run("cohort", *population.alone("abcd"), "--frequency-priors", "-o", tmp_path / "cohort.vcf")
    assert population.right_shares(tmp_path / "cohort.vcf") >= population.right_shares(*population.alone("abcd"))
