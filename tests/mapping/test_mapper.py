import re

import numpy as np
import pytest

from helpers import ROOT, PlainGfa, read_fastq, run, text_of, without_command, write_fastq
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import mutate, random_bases
from svweave.steps.simulation import read_files

pytestmark = pytest.mark.kernels
HUMAN = ROOT.parent / "shared/data/human"


def results(folder):
    return np.load(folder / "reads.npy")


def identities(folder):
    return results(folder)["matches"] / np.maximum(results(folder)["span"], 1)


def check_gaf(gaf, gfa, reads):
    """Each line is a walk along real edges, whose cs tag rebuilds the read and whose counts agree with it."""
    lines = [line.split("\t") for line in text_of(gaf).splitlines()]
    assert len(lines) == len(reads)
    for fields, (name, bases) in zip(lines, reads, strict=True):
        assert fields[:2] == [name, str(len(bases))]
        if fields[5] == "*":
            continue
        walk, tags = gfa.spell(fields[5]), {tag[:2]: tag[5:] for tag in fields[12:]}
        rebuilt, position, matches, deleted = "", int(fields[7]), 0, 0
        for kind, value in re.findall(r"([:*+-])(\w+)", tags["cs"]):
            old, new = {
                ":": (walk[position:][: int(value) if kind == ":" else 0],) * 2,
                "*": (value[0], value[1:]),
                "+": ("", value),
                "-": (value, ""),
            }[kind]
            assert walk.startswith(old, position)
            rebuilt, position = rebuilt + new, position + len(old)
            matches, deleted = matches + len(old) * (kind == ":"), deleted + len(old) * (kind == "-")
        assert rebuilt == bases[int(fields[2]) : int(fields[3])]
        assert [len(walk), position, matches, len(rebuilt) + deleted] == [
            int(fields[column]) for column in (6, 8, 9, 10)
        ]
        assert float(tags["id"]) == pytest.approx(matches / (len(bases) + deleted), abs=1e-4)


def test_gaf_on_an_assembly_graph(panel, tmp_path):
    mates = [read_fastq(path)[:1500] for path in read_files(panel / "B2")]
    random = np.random.default_rng(1)
    reads = [
        (name, mutate(random, bases.encode(), 0.04).decode())
        for pair in zip(*mates, strict=True)
        for name, bases in pair
    ]
    run(
        "map",
        panel / "graph",
        write_fastq(tmp_path / "in.fq", reads),
        "-o",
        tmp_path / "m",
        "--gaf",
        tmp_path / "out.gaf.gz",
    )
    run("export-gfa", panel / "graph", "-o", tmp_path / "graph.gfa")
    check_gaf(tmp_path / "out.gaf.gz", PlainGfa(tmp_path / "graph.gfa"), reads)
    assert (identities(tmp_path / "m") > 0.85).mean() > 0.95


@pytest.mark.skipif(not HUMAN.exists(), reason="the human graph and reads are not beside the checkout")
def test_real_reads_on_an_imported_human_graph(tmp_path):
    run("import-gfa", HUMAN / "micb-kir3dl1.gfa.gz", "--reference", "GRCh38", "-o", tmp_path / "graph")
    run("map", tmp_path / "graph", HUMAN / "HG003.fq.gz", "-o", tmp_path / "m", "--gaf", tmp_path / "out.gaf")
    check_gaf(tmp_path / "out.gaf", PlainGfa(HUMAN / "micb-kir3dl1.gfa.gz"), read_fastq(HUMAN / "HG003.fq.gz"))
    assert (identities(tmp_path / "m") >= 0.9).mean() > 0.93


def test_threads_and_chunks_change_nothing(planted, tmp_path):
    run("simulate", "reads", planted / "s2.1.fa.gz", "--depth", 50, "-o", tmp_path / "r")
    reads = read_files(tmp_path / "r")
    for name, options in {
        "one": ["-t", 1],
        "three": ["-t", 3],
        "a": ["--chunk", "1/2"],
        "b": ["--chunk", "2/2"],
    }.items():
        run("map", planted / "graph", *reads, "-o", tmp_path / name, *options)
    assert (tmp_path / "one/svweave-mapping.json").read_text() == (tmp_path / "three/svweave-mapping.json").read_text()
    assert len(results(tmp_path / "b")) > 0
    run("genotype", planted / "graph", "--mapped", tmp_path / "one", "-t", 1, "-o", tmp_path / "whole.vcf")
    run(
        "genotype",
        planted / "graph",
        "--mapped",
        tmp_path / "b",
        tmp_path / "a",
        "-t",
        3,
        "-o",
        tmp_path / "chunks.vcf",
    )
    assert without_command(tmp_path / "whole.vcf") == without_command(tmp_path / "chunks.vcf")


@pytest.mark.parametrize(("length", "fragment"), [(50, 250), (150, 180), (300, 700), (150, 1500)])
def test_read_and_fragment_lengths(planted, tmp_path, length, fragment):
    run(
        "simulate",
        "reads",
        planted / "s1.1.fa.gz",
        "--depth",
        8,
        "--read-length",
        length,
        "--fragment-length",
        f"{fragment},15",
        "-o",
        tmp_path / "r",
    )
    run("map", planted / "graph", *read_files(tmp_path / "r"), "-o", tmp_path / "m")
    assert (identities(tmp_path / "m") >= 0.9).mean() > 0.995
    assert np.load(tmp_path / "m/fragment_lengths.npy").argmax() == pytest.approx(fragment, abs=15)


def test_interleaved_reads_equal_two_files(planted, tmp_path):
    reads = [read for pair in zip(*map(read_fastq, read_files(planted / "s1")), strict=True) for read in pair]
    run("map", planted / "graph", write_fastq(tmp_path / "both.fq", reads), "-o", tmp_path / "m")
    assert results(tmp_path / "m").tolist() == results(planted / "mapped").tolist()


def test_identity_counts_clips_deletions_and_unknown_bases(reference, tmp_path):
    bases = reference.spell(1000, 1200).decode()
    reads = [
        bases[:100],
        bases[:50] + "N" + bases[51:100],
        bases[:50] + bases[60:110],
        bases[:80] + "N" * 20,
        "N" * 100,
        "",
        "ACGT",
    ]
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "-o", tmp_path / "graph")
    run(
        "map",
        tmp_path / "graph",
        write_fastq(tmp_path / "r.fq", [(f"read{number}", read) for number, read in enumerate(reads)]),
        "-o",
        tmp_path / "m",
    )
    assert identities(tmp_path / "m").tolist() == [1, 0.99, 100 / 110, 0.8, 0, 0, 0]
    assert results(tmp_path / "m")["mapq"].tolist() == [60, 60, 60, 60, 0, 0, 0]


def test_mapq_is_calibrated_on_repeats(tmp_path):
    random = np.random.default_rng(2)
    repeat = random_bases(random, 1500)
    copies = [mutate(random, repeat, rate) for rate in (0, 0, 0.002, 0.005, 0.01, 0.03) * 4]
    write_fasta(tmp_path / "ref.fa", [("c", b"".join(random_bases(random, 2500) + copy for copy in copies))])
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "-o", tmp_path / "graph")
    run("simulate", "reads", tmp_path / "ref.fa", "--depth", 30, "-o", tmp_path / "r")
    run("map", tmp_path / "graph", *read_files(tmp_path / "r"), "-o", tmp_path / "m")
    origins = np.repeat([int(name.split(":")[3]) for name, _ in read_fastq(tmp_path / "r_1.fq.gz")], 2)
    found = results(tmp_path / "m")
    is_wrong = np.abs(found["bin"] - origins // 1024) > 1
    assert is_wrong[found["mapq"] >= 30].mean() <= 0.001
    assert not is_wrong[found["mapq"] == 60].any()
    assert is_wrong[found["mapq"] < 4].mean() > 0.4
    assert (found["mapq"] >= 30).mean() > 0.75


def test_more_strains_do_not_cost_reads_their_mapq(panel, tmp_path):
    run("vcf-graph", "--reference", panel / "B3.fa.gz", "-o", tmp_path / "own")
    for name, graph in (("alone", tmp_path / "own"), ("all", panel / "graph")):
        run("map", graph, *read_files(panel / "B3"), "-o", tmp_path / name)
    was_sure = results(tmp_path / "alone")["mapq"] == 60
    assert (results(tmp_path / "all")["mapq"][was_sure] >= 30).mean() > 0.99
