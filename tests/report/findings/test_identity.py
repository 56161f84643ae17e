"""Swaps, duplicates, mixtures and wrong parents, from reads to the report."""

import numpy as np
import pytest

from helpers import run, substituted, text_of, write_fastq
from pipeline.launching import table
from scenes import pairs_of, without
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import random_bases

LENGTH, LINES = 300_000, "abcdef"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("identity"), np.random.default_rng(5)
    reference, places = random_bases(random, LENGTH), np.arange(200, LENGTH - 200, 150)
    lines = {name: substituted(reference, places[random.random(len(places)) < 0.35]) for name in LINES}
    lines["c"], lines["e"] = without(lines["c"], 90_000, 90_400), without(lines["e"], 200_000, 200_400)
    for name, bases in {"ref": reference, **lines}.items():
        write_fasta(folder / f"{name}.fa", [("c", bases)])

    def reads(haplotypes, depth):
        return pairs_of(random, [lines[name] for name in haplotypes], depth)

    samples = {
        "a": (reads("bb", 1), "", ""),
        "b": (reads("aa", 1), "", ""),
        "father": (reads("cd", 8), "", ""),
        "mother": (reads("df", 8), "", ""),
        "child": (reads("cf", 1), "father", "mother"),
        "again": (reads("cf", 1), "0", "NA"),
        "foundling": (reads("ee", 8), "father", "mother"),
        "mixed": (reads("ac", 4) + reads("be", 1), "a", "f"),
    }
    rows = ["sample,assembly,fastq_1,fastq_2,father,mother", *(f"{name},{name}.fa,,,," for name in ("ref", *LINES))]
    for name, (pairs, *parents) in samples.items():
        for mate in (0, 1):
            write_fastq(folder / f"{name}{mate}.fq", [(f"p{number}", pair[mate]) for number, pair in enumerate(pairs)])
        rows.append(",".join([name, "", f"{name}0.fq", f"{name}1.fq", *parents]))
    (folder / "sheet.csv").write_text("\n".join(rows))
    run("run", "--input", folder / "sheet.csv", "--reference", "ref", "--skip_comparison", "--outdir", folder / "out")
    return folder / "out"


def column(results, name):
    return {row["sample"]: row[name] for row in table(results / "tables/identity.tsv") if row[name]}


def test_swapped_reads_are_known_by_their_assemblies(results):
    assert column(results, "is_own_assembly") == {"a": "no", "b": "no"}
    assert "own assembly:</b> a (like b), b (like a)." in text_of(results / "multiqc_report.html")


def test_a_duplicate_is_found_at_low_depth_and_no_relative_is_taken_for_one(results):
    assert column(results, "duplicate_of") == {"child": "again", "again": "child"}
    assert "again and child (likely)" in text_of(results / "multiqc_report.html")


def test_foreign_reads_are_measured(results):
    found = {name: float(share) for name, share in column(results, "contamination").items()}
    assert found.pop("mixed") == pytest.approx(0.2, abs=0.03) and len(found) >= 3 and max(found.values()) < 0.02


def test_wrong_parents_are_named_by_their_reads_or_their_assemblies(results):
    assert column(results, "wrong_parent") == {"child": "no", "foundling": "both", "mixed": "both"}
    errors = {row["sample"]: row["errors"] for row in table(results / "tables/mendel_trios.tsv")}
    assert (errors["child"], errors["foundling"]) == ("0", "1")
    assert abs(int(table(results / "tables/mendel_svs.tsv")[-1]["position"]) - 200_000) < 10
    assert "child\tfather\tmother\tNA\n" in text_of(results / "cohort/biallelic/all.assembly.psam")


def test_a_graph_without_snps_says_what_it_cannot_check(planted, tmp_path):
    rows = [f"{name},{planted}/s1_{mate}.fq.gz" for name, mate in (("one", 1), ("two", 2))]
    (tmp_path / "sheet.csv").write_text("\n".join(["sample,fastq_1", *rows]))
    given = ["--reference", planted / "reference.fa", "--vcf_graph", planted / "graph", "--outdir", tmp_path / "out"]
    run("run", "--input", tmp_path / "sheet.csv", *given)
    row = table(tmp_path / "out/tables/identity.tsv")[0]
    assert (row["duplicate_of"], row["duplicate_certainty"], row["contamination"]) == ("two", "possible", "")
    assert "contamination, for want of a panel with SNPs" in text_of(tmp_path / "out/multiqc_report.html")
