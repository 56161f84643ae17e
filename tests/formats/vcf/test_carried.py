"""An allele that is listed twice, in whatever spelling, counts once."""

import json

import pytest

from helpers import can_spell, piped, run, stored_graph, write_vcf_text


def spellings(reference, kind):
    bases = reference.spell
    return {
        "DEL": [
            ("one", 1000, "N", "<DEL>", "END=1300"),
            ("one", 998, bases(997, 1305), bases(997, 1000) + bases(1300, 1305), "."),
        ],
        "DUP": [("one", 1000, "N", "<DUP>", "END=1300"), ("one", 1300, "N", b"N" + bases(1000, 1300), ".")],
        "marked": [("one", 1000, "N", "<DEL>", "END=1300"), ("one", 1003, "N", "<DEL>", "END=1301;DUPLICATE_OF=v0")],
    }[kind]


def calls(path, rows, genotypes):
    return write_vcf_text(path, [(*row, genotype) for row, genotype in zip(rows, genotypes, strict=False)], ["s"])


CASES = [
    *((kind, [each, each], each) for kind in ("DEL", "DUP", "marked") for each in ("0/1", "1/1")),
    ("DEL", ["0|1", "0|1"], "0/1"),
    ("DEL", ["1|0", "0|1"], "1/1"),
    ("DEL", ["0/1", "1/1"], "1/1"),
]


@pytest.mark.parametrize(("kind", "listed", "once"), CASES)
def test_evaluate(reference, tmp_path, kind, listed, once):
    rows = spellings(reference, kind)
    files = calls(tmp_path / "twice.vcf", rows, listed), calls(tmp_path / "once.vcf", rows, [once])
    for called, truth in (files, (files[1], piped(tmp_path / "pipe", files[0].read_bytes()))):
        run("evaluate", "--reference", tmp_path / "ref.fa", called, "--truth", truth, "-o", tmp_path / "out")
        scores = json.loads((tmp_path / "out").read_text())
        for level in ("presence", "genotype"):
            assert [scores[level][key] for key in ("true", "called", "f1")] == [1, 1, 1.0]


@pytest.mark.parametrize(("kind", "listed", "once"), CASES)
def test_sample_graph(reference, tmp_path, kind, listed, once):
    path = calls(tmp_path / "twice.vcf", spellings(reference, kind), listed)
    run("sample-graph", "--reference", tmp_path / "ref.fa", "--vcf", path, "-o", tmp_path / "graph")
    graph, bases = stored_graph(tmp_path / "graph"), reference.spell
    assert graph.variants.record_count == (once == "0/1")
    assert can_spell(graph.topology, bases(0, 1000) + bases(1000, 1300) * 2 * (kind == "DUP") + bases(1300, 6000))
    assert can_spell(graph.topology, bases(0, 6000)) == (once == "0/1")
