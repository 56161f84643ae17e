import shutil
import subprocess

import numpy as np
import pysam.bcftools
import pytest
from hypothesis import given, settings

from helpers import failure, records, run, seeds, substituted, text_of
from scenes import Scene, pairs_of
from svweave.formats.fasta import write_fasta
from svweave.formats.vcf.writer import SV_HEADER, declare, write_vcf
from svweave.simulate.genomes import apply_edits, random_bases

RANDOM = np.random.default_rng(8)
REFERENCE = random_bases(RANDOM, 3_000) + b"ACGGT" * 40 + random_bases(RANDOM, 20_000)
NEW = random_bases(RANDOM, 300)
FIELDS = [("GQ", "1", "Integer"), ("DS", "A", "Float"), ("HL", ".", "Integer")]
HEADER = [
    *SV_HEADER,
    *(declare("FORMAT", *each, "") for each in FIELDS),
    declare("INFO", "TANDEM_REPEAT", "2", "Integer", ""),
]


def row(name, start, end, *alts, info=""):
    first = REFERENCE[start - 1 : start]
    ref, alt = REFERENCE[start - 1 : end], b",".join(first + each for each in alts)
    return ["c", start, name, ref.decode(), alt.decode(), ".", "PASS", f"SVTYPE=INS{info}", "GT:GQ:DS:HL"]


BUBBLE = REFERENCE[1_000:2_000]
ROWS = [
    # A deletion; the same with a SNP and an insertion; and SNPs alone
    row(
        "bubble",
        1_000,
        2_000,
        BUBBLE[:200] + BUBBLE[600:],
        substituted(BUBBLE, [50])[:200] + BUBBLE[600:800] + NEW + BUBBLE[800:],
        substituted(BUBBLE, [0, 400, 999]),
    ),
    row("repeat", 3_140, 3_200, b"", info=";TANDEM_REPEAT=3001,3200"),
    row("one", 9_000, 9_000, NEW),
    row("other", 9_004, 9_004, substituted(NEW, [100])),
]


def cohort(folder, calls, *options, rows=ROWS):
    write_fasta(folder / "ref.fa", [("c", REFERENCE)])
    for name, own in calls.items():
        write_vcf(
            folder / f"{name}.vcf",
            {"c": len(REFERENCE)},
            HEADER,
            [name],
            ([*each, call] for each, call in zip(rows, own, strict=True)),
        )
    run(
        "cohort",
        *(folder / f"{name}.vcf" for name in calls),
        "-o",
        folder / "all.vcf",
        "--biallelic",
        folder / "rows.vcf",
        *options,
    )
    return records(folder / "rows.vcf")


CALLS = {
    "a": ["1/1:3:1.5,0.5,0:.", "0/1:30:1:0,-60", "0/1:4:0.6:.", "0/0:4:0.4:."],
    "b": ["2/3:40:0,1,1:.", "1/1:30:2:-65,-60", "0/0:50:0:.", "1/1:50:2:."],
    "c": ["3:40:0,0,1:.", "./.:.:.:.", "0:50:0:.", "0:50:0:."],
}


def test_bubbles_are_split_and_near_alleles_joined(tmp_path):
    found = cohort(tmp_path, CALLS)
    assert [(each.id, each.info["SVLEN"], each.info["RECORDS"]) for each in found] == [
        ("bubble.1", (-400,), ("bubble|1|2",)),
        ("bubble.3", (300,), ("bubble|2",)),
        ("repeat", (-60,), ("repeat|1",)),
        ("one", (300,), ("one|1", "other|1")),
    ]
    assert [[call["GT"] for call in each.samples.values()] for each in found] == [
        [(1, 1), (0, 1), (0,)],
        [(0, 0), (0, 1), (0,)],
        [(0, 1), (1, 1), (None, None)],
        [(0, 1), (1, 1), (0,)],
    ]
    # Doubt between two spellings of one SV is none about the SV.
    assert [(each.samples["a"]["GQ"] > 25, each.samples["a"]["DS"]) for each in found] == [
        (True, (2,)),
        (False, (0.5,)),
        (True, (1,)),
        (True, (1,)),
    ]
    assert [each.id for each in cohort(tmp_path, {"c": CALLS["c"]})] == [each.id for each in found]


def test_lengths_of_tandem_repeats(tmp_path):
    cohort(tmp_path, CALLS)
    assert text_of(tmp_path / "rows.repeats.tsv").splitlines()[1] == "c\t3001\t3200\trepeat\t140/200\t135/140\t."


def test_bcftools_norm_changes_nothing(tmp_path):
    ours = cohort(tmp_path, CALLS, "--reference", tmp_path / "ref.fa")
    pysam.bcftools.norm(
        "-f", str(tmp_path / "ref.fa"), "-o", str(tmp_path / "norm.vcf"), str(tmp_path / "rows.vcf"), catch_stdout=False
    )
    assert list(map(str, records(tmp_path / "norm.vcf"))) == list(map(str, ours)) and ours[2].pos <= 3_000
    write_fasta(tmp_path / "other.fa", [("d", REFERENCE)])
    options = ["--biallelic", tmp_path / "x.vcf", "--reference", tmp_path / "other.fa"]
    assert "is not the reference" in failure("cohort", tmp_path / "a.vcf", "-o", tmp_path / "y.vcf", *options)


def test_an_allele_of_snps_alone_is_no_sv_in_the_statistics(tmp_path):
    (tmp_path / "groups.csv").write_text("sample,group\na,A\nb,B\n")
    calls = {"a": ["1/1:50:2,0,0:."], "b": ["3/3:50:0,0,2:."]}
    cohort(tmp_path, calls, "--groups", tmp_path / "groups.csv", rows=ROWS[:1])
    assert records(tmp_path / "all.vcf")[0].info["FST"] == 1


@pytest.mark.skipif(not shutil.which("plink2"), reason="needs Debian's plink2")
def test_plink_finds_a_causal_sv(tmp_path):
    copies = RANDOM.binomial(2, 0.4, (60, 3))
    calls = {
        f"s{number}": [
            f"{one // 2}/{(one + 1) // 2 * (1 + number % 2)}:50:.:.",
            *(f"{own // 2}/{(own + 1) // 2}:50:{own}:." for own in others),
        ]
        for number, (one, *others) in enumerate(copies.tolist())
    }
    cohort(tmp_path, calls, rows=ROWS[:3])
    traits = copies[:, 0] + RANDOM.normal(0, 0.5, 60)
    (tmp_path / "trait.tsv").write_text(
        "#IID\tY\n" + "".join(f"{name}\t{value}\n" for name, value in zip(calls, traits, strict=True))
    )
    for words in ("--vcf rows.vcf --make-bed", "--bfile plink2 --pheno trait.tsv --glm allow-no-covars"):
        subprocess.run(["plink2", "--allow-extra-chr", *words.split()], cwd=tmp_path, check=True, capture_output=True)
    header, *found = (line.split("\t") for line in text_of(tmp_path / "plink2.Y.glm.linear").splitlines())
    assert min(found, key=lambda each: float(each[header.index("P")]))[2] == "bubble.1"


SPELLINGS = {
    "bases": lambda at, ref, alt, kind: (at, ref, alt, "."),
    "n_padding": lambda at, ref, alt, kind: (at, "N" + ref[1:], "N" + alt[1:], "."),
    "right_padding": lambda at, ref, alt, kind: (
        at + 1,
        *(each[1:] + chr(REFERENCE[at + len(ref) - 1]) for each in (ref, alt)),
        ".",
    ),
    "symbolic": lambda at, ref, alt, kind: (
        at,
        "N",
        f"<{kind}>",
        f"END={at + len(ref + alt) - 2}" if kind != "INS" else f"SEQ={alt[1:]}",
    ),
    "copies": lambda at, ref, alt, kind: (at, ref[0], "<CN0>,<CN2>", f"SVTYPE=CNV;END={at + len(ref + alt) - 2}"),
}


@settings(max_examples=12)
@given(seeds)
def test_whatever_the_catalogs_spelling_each_row_is_the_sv_that_was_called(tmp_path, seed):
    random, rows, edits = np.random.default_rng(seed), [], []
    for at in range(3_100, 21_000, 3_500):
        kind, end = random.choice(["DEL", "DUP", "INS"]), at + int(random.integers(20, 80)) * 5
        edits.append(
            {"DEL": (at, end, b""), "DUP": (at, at, REFERENCE[at:end]), "INS": (at, at, random_bases(random, 90))}[kind]
        )
        ref, alt = REFERENCE[at - 1 : edits[-1][1]].decode(), (REFERENCE[at - 1 : at] + edits[-1][2]).decode()
        rows.append(("c", *SPELLINGS[random.choice(list(SPELLINGS)[: 4 if kind == "INS" else 5])](at, ref, alt, kind)))
    Scene(tmp_path, REFERENCE, rows, pairs_of(random, [apply_edits(REFERENCE, edits)], 15)).call("--ploidy", 1)
    run(
        "cohort",
        tmp_path / "out.vcf",
        "-o",
        tmp_path / "all.vcf",
        "--biallelic",
        tmp_path / "rows.vcf",
        "--reference",
        tmp_path / "ref.fa",
    )
    found, spelled = records(tmp_path / "rows.vcf"), []
    for each in (each for each in found if each.samples[0]["GT"] == (1,)):
        held = REFERENCE[each.pos : each.stop]
        spelled.append(
            (each.pos, each.stop, {"<DEL>": b"", "<DUP>": 2 * held}.get(each.alts[0], each.alts[0][1:].encode()))
        )
    assert apply_edits(REFERENCE, spelled) == apply_edits(REFERENCE, edits)
    pysam.bcftools.norm(
        "-f", str(tmp_path / "ref.fa"), "-o", str(tmp_path / "norm.vcf"), str(tmp_path / "rows.vcf"), catch_stdout=False
    )
    assert list(map(str, records(tmp_path / "norm.vcf"))) == list(map(str, found))
