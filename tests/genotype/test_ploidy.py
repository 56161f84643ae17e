"""Ploidy by sex and by a ploidy file."""

import numpy as np
import pytest

from family import GENOTYPES, run_options, write_family
from helpers import failure, run, text_of
from pipeline.launching import table
from svweave.errors import InputError
from svweave.formats.fasta import Genome
from svweave.formats.ploidy_file import read_ploidy_file, sex_name
from svweave.formats.vcf.reader import VcfReader
from svweave.genotype.ploidy import with_sex
from svweave.genotype.settings import Settings

HUMAN = "X 1 9 M 1\nX 31 90 M 1\nY 1 100 M 1\nY 1 100 F 0\nMT 1 100 M 1\nMT 1 100 F 1\n* * * M 2\n* * * F 2\n"
BIRD = "# ZW\nZ\t1\t100\tF\t1\nW\t1\t100\tF\t1\nW\t1\t100\tM\t0\n"


def rules_of(tmp_path, text):
    (tmp_path / "ploidy.txt").write_text(text)
    return read_ploidy_file(tmp_path / "ploidy.txt") if text else []


@pytest.mark.parametrize(
    ("sex", "text", "given", "expected"),
    [
        ("Male", "", Settings(), {"1": 2, "X": 1, "Y": 1}),
        ("xx", "", Settings(), {"chr1": 2, "chrX": 2, "chrY": 0}),
        ("F", "", Settings(1), {"chr1": 1, "chrX": 1, "chrY": 0}),
        ("XY", "", Settings(2, {"X": 2}), {"X": 2, "Y": 1}),
        ("m", "", Settings(), {"chrIX": 2, "chrX": 2, "chrXI": 2}),
        ("M", HUMAN, Settings(), {"chr1": 2, "chrX": 1, "chrY": 1, "chrM": 1}),
        ("F", HUMAN, Settings(1), {"chr1": 1, "chrY": 0}),
        ("", HUMAN, Settings(), {"X": 2, "Y": 2, "MT": 1}),
        ("M", "chrM 1 100 * 1\n", Settings(), {"X": 1, "MT": 1}),
        ("female", BIRD, Settings(), {"chr1": 2, "chrZ": 1, "chrW": 1}),
        ("male", BIRD, Settings(), {"chr1": 2, "chrZ": 2, "chrW": 0}),
        ("zw", "Z 1 100 ZW 1\n", Settings(), {"1": 2, "Z": 1}),
        ("M", "* * * M 1\n* * * * 2\n", Settings(), {"1": 1}),
        ("F", "* * * F 0\n", Settings(), {"1": 0}),
    ],
)
def test_the_ploidy_of_whole_contigs(tmp_path, sex, text, given, expected):
    settings = with_sex(given, sex_name(sex), rules_of(tmp_path, text), dict.fromkeys(expected, 100))
    assert {contig: settings.ploidy_of(contig) for contig in expected} == expected


def test_pseudoautosomal_regions_end_where_the_file_says_also_in_a_graph_of_a_region(tmp_path):
    genome = Genome.of([("chr1", b"A" * 50), ("chrX", b"A" * 95)], [0, 5])
    settings = with_sex(Settings(), "male", rules_of(tmp_path, HUMAN), genome.extents)
    ploidies = settings.ploidies_at(genome, np.arange(145))
    assert ploidies.tolist() == [2] * 50 + [1] * 4 + [2] * 21 + [1] * 60 + [2] * 10


@pytest.mark.parametrize(
    ("line", "cause"), [("X 1 9 M", "4 columns"), ("X 1 9 M 9", "ploidy is '9'"), ("X 0 9 M 1", "count from 1")]
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"ploidy.txt, line 2: .*{cause}"):
        rules_of(tmp_path, f"Y 1 9 F 0\n{line}\n")


def calls(path, column=0):
    return [record.sample_values("GT")[column] for record in VcfReader(path)]


def test_both_sexes_in_a_run_and_alone(tmp_path):
    family, out = write_family(tmp_path), tmp_path / "out"
    (family / "other.fq").write_text(text_of(family / "mother.fq"))
    options = run_options(family, "mother,mother.fq,f", "father,father.fq,XY", "other,other.fq,NA")
    log = run("run", *options, "--ploidy_file", family / "ploidy.txt", "--outdir", out)
    assert all("the sex NA of other is none of" in text for text in (log, text_of(out / "multiqc_report.html")))
    assert {sample: calls(out / f"genotypes/all.vcf/{sample}.vcf.gz") for sample in GENOTYPES} == GENOTYPES
    assert "/" in calls(out / "genotypes/all.vcf/other.vcf.gz")[3]

    rows = table(out / "tables/general_statistics.tsv")[:2]
    assert [(row["call_rate"], row["svs_carried"], row["heterozygosity"]) for row in rows] == [
        ("1", "2", "1"),
        ("1", "3", "1"),
    ]

    both = [out / f"genotypes/all.vcf/{sample}.vcf.gz" for sample in GENOTYPES]
    run("cohort", *both[::-1], "-o", tmp_path / "cohort.vcf")
    _, shared, x, y = (record.info_fields() for record in VcfReader(tmp_path / "cohort.vcf"))
    assert [(info["AC"], info["AN"], "HWE" in info) for info in (shared, x, y)] == [
        ("1", "4", True),
        ("2", "3", True),
        ("1", "1", False),
    ]
    assert y["CALL_RATE"] == "1" and "REASON" not in y

    alone = ["genotype", out / "graphs/all.vcf", "--reads", family / "father.fq", "-o", tmp_path / "alone.vcf"]
    run(*alone, "--sex", "M", "--ploidy-file", family / "ploidy.txt")
    assert calls(tmp_path / "alone.vcf") == GENOTYPES["father"]
    run(*alone, "--sex", "male")
    assert ["/" in call for call in calls(tmp_path / "alone.vcf")] == [True, False, False, False]
    assert "the sex 'unknown' is none of" in run(*alone, "--sex", "unknown")
    (family / "ploidy.txt").write_text("Z 1 9 F 1\n")
    assert "the ploidy file names only Z" in run(*alone, "--ploidy-file", family / "ploidy.txt")
    assert "line 3: a has sex female here and male above" in failure(
        "plan", *run_options(family, "a,mother.fq,M", "a,father.fq,F")
    )


@pytest.mark.parametrize("method", ["map", "bam", "kmer"])
def test_the_report_sees_swapped_sexes_by_every_method(tmp_path, method):
    options = run_options(write_family(tmp_path), "mother,both.bam,M", "father,both.bam,F", header="sample,bam,sex")
    run("run", *options, "--method", method, "--ploidy-file", tmp_path / "ploidy.txt", "--outdir", tmp_path / "out")
    rows = table(tmp_path / "out/tables/general_statistics.tsv")
    assert [row["sex_from_reads"] for row in rows] == ["female", "male"]
    assert (rows[0]["fragment_length"] == "") == (method == "kmer")
    page = text_of(tmp_path / "out/multiqc_report.html")
    assert "The reads contradict the sex" in page and "Possible aneuploidy" not in page
