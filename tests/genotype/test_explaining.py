import re

import pytest

from helpers import failure, records, run


@pytest.mark.parametrize("method", ["map", "kmer"])
def test_the_explanation_is_of_the_written_call(planted, tmp_path, capsys, method):
    reads = ["--reads", planted / "s1_1.fq.gz", planted / "s1_2.fq.gz", "--method", method]
    command = ["genotype", planted / "graph", *reads, "--kmer-index", tmp_path / "kmers", "-o", tmp_path / "calls.vcf"]
    run("kmer-index", planted / "graph", "-o", tmp_path / "kmers")
    run(*command)
    record = next(each for each in records(tmp_path / "calls.vcf") if each.samples[0]["GT"] == (0, 1))
    run(*command, "--explain", record.id, "--explain", f"{record.chrom}:{record.pos}")
    by_name, by_place = capsys.readouterr().out.strip().split("\n\n")
    assert by_name == by_place and by_name.startswith(f"{record.id}: 0/1, PASS")
    assert f"GQ {record.samples[0]['GQ']}. The greatest doubt is" in by_name and "Misfit:" in by_name
    rows = re.findall(r"h\d \+ h\d +(\d/\d) +(\S+) +\S+ +(\S+) +(\S+)", by_name)
    assert [row[0] for row in rows][:1] == ["0/1"] and len(rows) == 3 and float(rows[0][1]) == 0
    assert [sum(float(row[column]) for row in rows) for column in (2, 3)] == pytest.approx([1, 1], abs=0.01)
    assert "neither the ID nor" in failure(*command, "--explain", "nothing")


def test_a_discovered_record_is_explained_by_its_id(planted, tmp_path, capsys):
    run("vcf-graph", "--reference", planted / "reference.fa", "-o", tmp_path / "bare")
    reads = ["--reads", planted / "s1_1.fq.gz", planted / "s1_2.fq.gz"]
    command = ["genotype", tmp_path / "bare", *reads, "--discover", "-o", tmp_path / "calls.vcf"]
    run(*command)
    name = records(tmp_path / "calls.vcf")[3].id
    run(*command, "--explain", name)
    assert f"{name} ALT 1" in capsys.readouterr().out
