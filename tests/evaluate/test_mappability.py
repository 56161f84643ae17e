import numpy as np
import pytest

from helpers import failure, run, text_of
from svweave.evaluate.mappability import Compared, deltas, mappability, mean_deltas
from svweave.mapping.evidence.rows import READ_RESULT
from svweave.steps.comparing import compare_mappings
from svweave.steps.simulation import read_files


def reads(*rows):
    return np.array([(matches, 100, mapq, 0 if matches else -1) for matches, mapq in rows], READ_RESULT)


def test_a_case_worked_out_by_hand():
    assembly = reads((100, 60), (90, 60), (80, 30), (100, 60), (0, 0))
    vcf = reads((100, 60), (70, 40), (80, 30), (0, 0), (0, 0))
    reference = reads((100, 60), (70, 40), (50, 30), (0, 0), (0, 0))
    found = deltas([Compared(assembly, vcf, reference)], 1)
    # The first and last read are the same everywhere. The others gain 0.2, 0 and 1 in identity; 20, 0 and 60 in MAPQ.
    assert found["divergent_reads"] == 3
    assert [
        found[name]["mean"] for name in ("identity_divergent", "identity_all", "mapq_divergent", "mapq_all")
    ] == pytest.approx([0.4, 0.24, 80 / 3, 16])
    assert list(mappability([assembly]).values()) == [0.8, 0.6, 0.4, 0.8, 0.8, 0.8, 0.6, 0.6, 0.6]


def test_samples_are_resampled_with_the_same_blocks():
    def sample(gains):
        blocks = {"placed": [10] * 50, "divergent": [5] * 50, "identity": [0] * 50, "mapq": gains.tolist()}
        return {"reads": 500, "blocks": blocks}

    noise = np.random.default_rng(2).integers(-100, 100, 50)
    alone, twins, opposites = (
        mean_deltas([sample(10 + sign * noise) for sign in signs])["mapq_divergent"] for signs in ([1], [1, 1], [1, -1])
    )
    assert twins == pytest.approx(alone) and alone["high"] - alone["low"] > 4
    assert opposites == pytest.approx({"mean": 2, "low": 2, "high": 2})


def test_controls_the_same_graph_gives_no_delta_and_shuffled_genotypes_lose(planted, tmp_path):
    run("genotype", planted / "graph", "--mapped", planted / "mapped", "-o", tmp_path / "real.vcf")
    lines = text_of(tmp_path / "real.vcf").splitlines()
    rows = [line.rpartition("\t") for line in lines if line[0] != "#"]
    shuffled = [
        f"{row[0]}\t{rows[other][2]}"
        for row, other in zip(rows, np.random.default_rng(1).permutation(len(rows)), strict=True)
    ]
    (tmp_path / "shuffled.vcf").write_text("\n".join([*lines[: -len(rows)], *shuffled]) + "\n")
    for name in ("real", "shuffled", "bare"):
        source = ["vcf-graph"] if name == "bare" else ["sample-graph", "--vcf", tmp_path / f"{name}.vcf"]
        run(*source, "--reference", planted / "reference.fa", "-o", tmp_path / "graph")
        run("map", tmp_path / "graph", *read_files(planted / "s1"), "--no-evidence", "-o", tmp_path / name)
    assert compare_mappings([tmp_path / "real"], [tmp_path / "real"], [tmp_path / "bare"])["identity_divergent"] == {
        "mean": 0,
        "low": 0,
        "high": 0,
    }
    assert (
        compare_mappings([tmp_path / "real"], [tmp_path / "shuffled"], [tmp_path / "bare"])["identity_divergent"]["low"]
        > 0
    )
    run("map", tmp_path / "graph", planted / "s1_1.fq.gz", "-o", tmp_path / "other")
    assert "holds other reads" in failure(
        "compare", "--assembly", tmp_path / "real", "--vcf", tmp_path / "other", "--reference", tmp_path / "bare"
    )
