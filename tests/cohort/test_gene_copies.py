"""What SVs do to genes, and each sample's copies of those."""

import numpy as np
import pytest

from helpers import records, run, text_of
from svweave.dna import reverse_complement
from svweave.formats.fasta import write_fasta
from svweave.formats.vcf.writer import SV_HEADER, declare, write_vcf
from svweave.simulate.genomes import mutate, random_bases

RANDOM = np.random.default_rng(2)
UNIT = random_bases(RANDOM, 4_000)
# Genes of three exons: A and its paralog B in tandem, and then C and D
REFERENCE = random_bases(RANDOM, 10_000) + UNIT + mutate(RANDOM, UNIT, 0.02) + random_bases(RANDOM, 30_000)
GENES = {"A": 10_500, "B": 14_500, "C;x": 25_000, "D": 35_000}


def spelled(name, start, end, bases=b""):
    kind = "INS" if len(bases) > end - start else "DEL"
    return [
        start,
        name,
        REFERENCE[start - 1 : end].decode(),
        (REFERENCE[start - 1 : start] + bases).decode(),
        f"SVTYPE={kind}",
    ]


SVS = [
    (spelled("copy", 10_000, 10_000, mutate(RANDOM, UNIT, 0.002)), ["1/1", "0/0", "./."], ("A|duplicated",)),
    (spelled("fusion", 11_400, 15_400), ["0/0", "0/1", "0/0"], ("A|coding", "B|coding")),
    (spelled("whole", 24_000, 29_000), ["0/0", "1/1", "0/1"], ("C%3Bx|deleted",)),
    (
        spelled("turned", 24_500, 28_500, reverse_complement(REFERENCE[24_500:28_500])),
        ["0/1", "0/0", "0/0"],
        ("C%3Bx|inverted",),
    ),
    ([34_000, "more", "N", "<DUP>", "SVTYPE=DUP;END=39000"], ["0/1:4", "0/0:2", "0/1:3"], ("D|duplicated",)),
    (spelled("utr", 35_020, 35_020, random_bases(RANDOM, 80)), ["0/1"] * 3, ("D|exon",)),
    (spelled("intron", 35_600, 35_700), ["0/1"] * 3, ("D|intron",)),
    (spelled("nowhere", 42_000, 42_100), ["0/1"] * 3, None),
]


@pytest.fixture
def cohort(tmp_path):
    write_fasta(tmp_path / "ref.fa", [("c", REFERENCE)])
    rows = (["c", *row[:4], ".", "PASS", row[4], "GT:CN", *calls] for row, calls, _ in SVS)
    write_vcf(
        tmp_path / "in.vcf",
        {"c": len(REFERENCE)},
        [*SV_HEADER, declare("FORMAT", "CN", "1", "Integer", "")],
        list("xyz"),
        rows,
    )

    def annotated(text):
        (tmp_path / "genes.bed").write_text(text)
        options = [
            "--biallelic",
            tmp_path / "svs.vcf",
            "--reference",
            tmp_path / "ref.fa",
            "--annotation",
            tmp_path / "genes.bed",
        ]
        return run("cohort", tmp_path / "in.vcf", *options, "-o", tmp_path / "all.vcf")

    return annotated


def test_rows_name_their_genes_and_a_fusion_of_paralogs_takes_one_copy(cohort, tmp_path):
    cohort(
        "".join(
            f"c\t{at}\t{at + 3000}\t{name}\t0\t+\t{at + 100}\t{at + 3000}\t0\t3\t400,300,300\t0,1500,2700\n"
            for name, at in GENES.items()
        )
    )
    assert {each.id: each.info.get("GENES") for each in records(tmp_path / "svs.vcf")} == {
        row[1]: genes for row, _, genes in SVS
    }
    _, *rows = (line.split("\t") for line in text_of(tmp_path / "svs.gene_copies.tsv").splitlines())
    assert {row[0]: row[4:] for row in rows} == {"A": ["4", "1", "."], "C;x": ["2", "0", "1"], "D": ["4", "2", "3"]}


@pytest.mark.parametrize(
    ("text", "cause"), [("# none\n", "has no features"), ("z\t1\t9\tA\n", "no contig is in the reference")]
)
def test_an_annotation_of_nothing_here_gets_a_warning(cohort, text, cause):
    assert f"genes.bed: {cause}" in cohort(text)
