"""Depth, where the genome or the library is not the usual kind."""

import numpy as np
import pytest

from helpers import run, text_of
from scenes import Scene, dosages, fact, pairs_of, spelled, symbolic, values
from svweave.simulate.genomes import apply_edits, mutate, random_bases


@pytest.mark.parametrize("divergence", [0.03, 0.01, 0.003])
def test_subgenomes_that_share_most_seeds_have_their_true_depth(tmp_path, random, divergence):
    one = random_bases(random, 80_000)
    other, edit = mutate(random, one, divergence), (40_000, 40_300, b"")
    pairs = pairs_of(random, [one, apply_edits(one, [edit])]) + pairs_of(random, [other])
    called = Scene(tmp_path, one, [spelled(one, *edit)], pairs, [("other", other)]).call()
    assert fact(tmp_path, "depth") == pytest.approx(30, rel=0.1) and dosages(called) == [1]


def test_long_fragments_are_paired(tmp_path, random):
    reference, edits = random_bases(random, 80_000), [(at, at + 400, b"") for at in (20_000, 40_000, 60_000)]
    haplotypes = [apply_edits(reference, edits[:count]) for count in (1, 2)]
    pairs = pairs_of(random, haplotypes, fragment=(2500, 170))
    called = Scene(tmp_path, reference, [spelled(reference, *edit) for edit in edits], pairs).call()
    assert fact(tmp_path, "depth") == pytest.approx(30, rel=0.15) and dosages(called) == [2, 1, 0]


@pytest.mark.parametrize("off_target", [0, 2])
def test_an_exomes_svs_are_not_judged_by_depth(tmp_path, random, off_target):
    reference, targets = random_bases(random, 300_000), range(5_000, 300_000, 10_000)
    carried, absent = (45_000, 45_080, b""), (65_000, 65_080, b"")
    # Between targets; around some; and with one end in one
    spans = [(107_000, 113_000), (131_000, 158_000), (185_000, 192_000)]
    rows = [*(spelled(reference, *edit) for edit in (carried, absent)), *(symbolic("DEL", *span) for span in spans)]
    pairs = pairs_of(random, [reference], off_target) if off_target else []
    for at in targets:
        own = reference[at - 350 : at + 350]
        pairs += pairs_of(random, [own, own[:350] + own[430:] if at == carried[0] else own], 80, fragment=(250, 30))
    scene = Scene(tmp_path, reference, rows, pairs)
    called = scene.call()
    assert dosages(called)[:2] == [1, 0] and "##svweave_coverage=targeted" in text_of(tmp_path / "out.vcf")
    assert not any(dosages(called)[2:]) and np.min(values(called[:2], "GQ")) >= 15
    (tmp_path / "sheet.csv").write_text("sample,fastq_1,fastq_2\nexome,r0.fq,r1.fq\n")
    options = ["--reference", tmp_path / "ref.fa", "--vcf_graph", tmp_path / "graph", "--outdir", tmp_path / "out"]
    if off_target:
        assert "cover only targets" in run("run", "--input", tmp_path / "sheet.csv", *options)
        assert "Targeted reads, as of an exome:</b> exome" in text_of(tmp_path / "out/multiqc_report.html")
