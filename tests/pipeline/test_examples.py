"""The sheets and options of docs/examples.md, on tiny inputs and without Nextflow."""

import re
from pathlib import Path

import pysam

from family import GENOTYPES, write_family
from helpers import records, run
from svweave.steps.simulation import simulate_panel

TEXT = (Path(__file__).parents[2] / "docs/examples.md").read_text()


def follow(title):
    sheet, command = re.findall(r"```\w+\n(.*?)```", TEXT.partition(f"## {title}\n")[2], re.DOTALL)[:2]
    options = command[command.index("--input") :].replace("\\", "").split()
    Path(options[1]).write_text(sheet)
    run("run", *options)


def test_a_human_cohort_from_crams(tmp_path, monkeypatch):
    monkeypatch.chdir(write_family(tmp_path))
    Path("crams").mkdir()
    Path("aligned_to.fa").rename("GRCh38.fa")
    pysam.tabix_compress("catalog.vcf", "panel.vcf.gz")
    for name, group in (("P001", "mother"), ("P002", "father")):
        pysam.view("-r", group, "-o", "own.bam", "both.bam", catch_stdout=False)
        pysam.addreplacerg("-r", f"@RG\\tID:{name}\\tSM:{name}", "-o", "named.bam", "own.bam", catch_stdout=False)
        pysam.view("-CT", "GRCh38.fa", "--write-index", "-o", f"crams/{name}.cram", "named.bam", catch_stdout=False)
    follow("A human cohort from CRAMs")
    rows = [str(each).split("\t")[9:] for each in records(Path("results/cohort/biallelic/all.vcf.vcf.gz"))]
    assert [[call.partition(":")[0] for call in own] for own in zip(*rows, strict=True)] == list(GENOTYPES.values())


def test_a_crops_assemblies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulate_panel(tmp_path / "made", seed=5, contig_length=20_000, depth=10)
    for name, made in (("ref", "REF"), ("L1", "A1"), ("L2", "A2"), ("L3", "B1")):
        Path(f"made/{made}.fa.gz").rename(f"{name}.fa.gz")
    for name, lines in (("L1", "1"), ("f7", "1123"), ("bulk", "23")):
        run("simulate", "reads", *(f"L{line}.fa.gz" for line in lines), "--depth", 30, "-o", name)
    follow("A crop's assemblies")
    plant, pool = (records(Path(f"results/genotypes/all.assembly/{name}.vcf.gz")) for name in ("field_7", "bulk"))
    assert {each.samples[0]["GT"].count(0) for each in plant} >= {1, 3} and "VAF_LOW" in pool[0].format
    assert "L3" in Path("results/tables/cross_validation.tsv").read_text()


def test_a_mapping_population(population, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pysam.tabix_compress(str(population.folder / "ref.fa"), "S288C.fa.gz")
    run("simulate", "svs", "--reference", "S288C.fa.gz", "--count", 3, "--samples", 1, "-o", "made")
    Path("made/s1.1.fa.gz").rename("SK1.fa.gz")
    run("simulate", "reads", "S288C.fa.gz", "SK1.fa.gz", "--depth", 10, "-o", "F01")
    follow("A mapping population")
    assert {each.samples[0]["GT"].count(1) for each in records(Path("results/cohort/joint/augmented.vcf.gz"))} == {1}
