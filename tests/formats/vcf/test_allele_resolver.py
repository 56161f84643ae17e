import gzip

import numpy as np
import pysam.bcftools
import pytest

from helpers import VCF_HEADER, failure, piped, records, run, text_of, write_fastq, write_vcf_text
from svweave.construct.vcf_variants import read_variants
from svweave.dna import reverse_complement
from svweave.errors import InputError
from svweave.formats.alleles import Edit, Kind
from svweave.formats.fasta import Genome

NEW = b"GATTACAGGC" * 7


def edits(reference, tmp_path, row, insertions=None):
    return read_variants([write_vcf_text(tmp_path / "in.vcf", [row])], reference, insertions).variants.edits(0)


def result(reference, edit):
    return reference.spell(0, edit.start) + edit.sequence + reference.spell(edit.end, len(reference))


def test_every_spelling_of_one_allele_gives_the_same_sequence(reference, tmp_path):
    bases, pad = reference.spell, reference.spell(999, 1000)
    spellings = {
        Edit(1000, 1100, b"", Kind.DEL): [
            (1000, bases(999, 1100), pad, "."),
            (1000, bases(999, 1100).lower(), pad.lower(), "END=1234;SVLEN=7"),
            (1001, bases(1000, 1101), bases(1100, 1101), "."),
            (1000, pad, "<DEL>", "END=1100"),
            (1000, "N", "<DEL>", "SVLEN=-100"),
            (1000, "N", "<DEL:ME>", "IMPRECISE;SVLEN=100;END=1000"),
            (1000, b"N" + bases(1000, 1100), "N", "."),
            (1001, bases(1000, 1100), "N", "SVTYPE=DEL;SVLEN=-100"),
            (1000, bases(1000, 1100), "N", "SVTYPE=DEL;END=1100;SVLEN=-100"),
            (1000, bases(1000, 1100), pad, "SVLEN=100"),
            (1000, bases(1000, 1100), "<DEL>", "END=1100"),
            (999, bases(999, 1100), pad, "."),
            (1000, pad, "<CN0>", "SVTYPE=DEL_ALU;END=1100"),
            (1000, pad, "<CNV>", "SVTYPE=DEL;END=1100"),
            (1000, ".", "<DEL>", "END=1100.0"),
            (1000, pad, "<DEL>", "END=1001;SVLEN=-100"),
        ],
        Edit(1000, 1000, NEW, Kind.INS): [
            (1000, pad, pad + NEW, "."),
            (1000, "N", b"N" + NEW, "."),
            (1000, "N", NEW, "SVTYPE=INS"),
            (1000, pad, "<INS>", f"SVINSSEQ={NEW.decode()}"),
            (1000, pad, "<INS>", f"SVLEN=70;SEQ={NEW.decode().lower()}"),
        ],
        Edit(1000, 1000, bases(1000, 1100), Kind.DUP): [
            (1000, pad, "<DUP>", "END=1100"),
            (1000, "N", "<DUP:TANDEM>", "SVLEN=100"),
            (1000, ".", "<CN2>", "SVTYPE=DUP;END=1100"),
        ],
        Edit(1000, 1100, reverse_complement(bases(1000, 1100)), Kind.INV): [
            (1000, pad, "<INV>", "END=1100;SVLEN=0"),
            (1001, bases(1000, 1100), reverse_complement(bases(1000, 1100)), "."),
        ],
        Edit(0, 80, b"", Kind.DEL): [(1, bases(0, 81), bases(80, 81), "."), (0, "N", "<DEL>", "END=80")],
        Edit(5900, 6000, b"", Kind.DEL): [(5900, "N", "<DEL>", "END=6000")],
    }
    for expected, rows in spellings.items():
        for row in rows:
            (edit,) = edits(reference, tmp_path, ("one", *row))
            assert (edit.kind, result(reference, edit)) == (expected.kind, result(reference, expected)), row


def test_inserted_sequence_from_a_fasta(reference, tmp_path):
    assert edits(reference, tmp_path, ("two", 10, "N", "<INS>", "."), Genome.of([("v0", NEW)])) == [
        Edit(6010, 6010, NEW, Kind.INS)
    ]


def test_containers_and_line_endings_change_nothing(reference, tmp_path):
    rows = [("two", 500, "N", "<DEL>", "END=600", "0|1"), ("one", 100, "N", "<INV>", "END=900", "1|1")]
    header = (
        ""
        '##contig=<ID=one>\n##contig=<ID=two>\n##INFO=<ID=END,Number=1,Type=Integer,Description="">\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n#CHROM'
    )
    text = write_vcf_text(tmp_path / "plain.vcf", rows, ["s"]).read_text().replace("#CHROM", header)
    (tmp_path / "plain.vcf").write_text(text)
    (tmp_path / "windows.vcf").write_bytes(text.replace("\n", "\r\n").rstrip().encode("utf-8-sig"))
    (tmp_path / "wide.vcf").write_bytes(text.encode("utf-16"))
    (tmp_path / "misnamed.vcf").write_bytes(gzip.compress(text.encode()))
    for kind in "zb":
        pysam.bcftools.view(
            f"-O{kind}", "-o", str(tmp_path / f"{kind}.data"), str(tmp_path / "plain.vcf"), catch_stdout=False
        )
    for name in "zb":
        piped(tmp_path / f"{name}.pipe", (tmp_path / f"{name}.data").read_bytes())
    piped(tmp_path / "u.pipe", gzip.decompress((tmp_path / "b.data").read_bytes()))
    for name in (
        "z.pipe",
        "b.pipe",
        "u.pipe",
        "plain.vcf",
        "windows.vcf",
        "wide.vcf",
        "misnamed.vcf",
        "z.data",
        "b.data",
    ):
        variants = read_variants([tmp_path / name], reference).variants
        assert (variants.start.tolist(), variants.end.tolist(), variants.panel.alleles().tolist()) == (
            [100, 6500],
            [900, 6600],
            [[1, 1], [0, 1]],
        ), name
    packed = [(tmp_path / f"{kind}.data").read_bytes() for kind in "zb"]
    for number, cut in enumerate([packed[0][:-28], packed[1][:-28], gzip.decompress(packed[1])[:-5]]):
        (tmp_path / "cut").write_bytes(cut)
        for path in (tmp_path / "cut", piped(tmp_path / f"cut{number}", cut)):
            with pytest.raises(InputError, match=r"truncated|damaged"):
                read_variants([path], reference)


def test_copy_number_alleles(reference, tmp_path):
    found = edits(reference, tmp_path, ("one", 1000, "N", "<CN0>,<CN1>,<CN2>,<CN3>", "SVTYPE=CNV;END=1100"))
    assert [edit.kind for edit in found] == [Kind.DEL, Kind.NO_CHANGE, Kind.DUP, Kind.MANY_COPIES]


@pytest.mark.parametrize(("shift", "word"), [(0, "after"), (-2, "before")])
def test_a_catalog_whose_ref_is_shifted_is_told_so(reference, tmp_path, shift, word):
    rows = [
        ("one", at, reference.spell(at + shift, at + shift + 1), "<INV>", "SVLEN=60") for at in range(100, 2000, 100)
    ]
    with pytest.raises(InputError, match=f"REF is shifted: it starts one base {word} POS"):
        read_variants([write_vcf_text(tmp_path / "in.vcf", rows)], reference)


@pytest.mark.parametrize(
    ("position", "alt", "info", "kind"),
    [
        (100, b"N" * 301, ".", Kind.NO_SEQUENCE),
        (100, b"N" + NEW[:15] + b"N" * 280 + NEW[:15], ".", Kind.NO_SEQUENCE),
        (100, "<INS>", "SEQ=AC" + "N" * 300, Kind.NO_SEQUENCE),
        (100, b"N" + NEW + b"N" * 100 + NEW, ".", Kind.INS),
        (100, "<INS>", f"SVLEN=150;SEQ={NEW[:40].decode()}", Kind.PARTIAL),
        (100, "<INS>", f"SVLEN=3000;SEQ={NEW.decode()}", Kind.PARTIAL),
        (100, b"N" + NEW[:5], "SVLEN=150", Kind.PARTIAL),
        (100, b"N" + NEW[:5], "END=400", Kind.PARTIAL),
        (100, b"N" + NEW[:49], "SVLEN=50", Kind.INS),
        (100, b"N" + NEW[:49], "SVLEN=49;END=100", Kind.SMALL),
        (1100, "<DEL>", "END=1300", Kind.IN_GAP),
        (1100, b"N" + NEW, ".", Kind.IN_GAP),
        (900, "<DUP>", "END=1300", Kind.IN_GAP),
        (1000, "<DEL>", "END=1500", Kind.DEL),
        (900, "<INV>", "END=1600", Kind.INV),
    ],
)
def test_alleles_that_reads_cannot_show(reference, tmp_path, position, alt, info, kind):
    gapped = Genome.of([("c", reference.spell(0, 1000) + b"N" * 500 + reference.spell(1000, 3000))])
    path = write_vcf_text(tmp_path / "in.vcf", [("c", position, "N", alt, info), ("c", 2500, "N", "<DEL>", "END=2600")])
    assert read_variants([path], gapped).variants.kind[0] == kind


def test_the_order_of_the_records_does_not_change_the_graph(reference, tmp_path):
    rows = [
        f"one\t{100 + number // 3}\t.\tN\t<DEL>\t.\t.\tEND={900 + number % 2};K={number}\n" for number in range(300)
    ]
    for name, order in (("forward", 1), ("backward", -1)):
        (tmp_path / name).write_text(f"{VCF_HEADER}\n" + "".join(rows[::order]))
    one, other = (read_variants([tmp_path / name], reference).variants for name in ("forward", "backward"))
    assert all(map(np.array_equal, one._replace(panel=0), other._replace(panel=0)))
    for record in range(300):
        number = int(one.given_info(record)["K"])
        assert one.edit(record)[:2] == (100 + number // 3, 900 + number % 2)


def test_what_cannot_be_genotyped_stays_as_a_no_call(reference, tmp_path):
    wrong = "A" if reference.spell(3999, 4000) != b"A" else "C"
    rows = [
        *[("one", 100, "N", "<DEL>", "END=200")] * 2,
        ("one", 300, "N", "<DEL>,*", "END=400"),
        ("one", 1000, "N", "N[two:5[", "SVTYPE=BND"),
        ("one", 2000, "N", "<INS>", "SVLEN=300"),
        ("one", 2500, "N", "<DEL>", "."),
        ("one", 3000, "N", "<CNV>", "END=3500"),
        ("one", 4000, wrong, "<DEL>", "END=4100"),
        ("one", 5990, "N", "<DEL>", "END=6100"),
        ("chrM", 5, "N", "<DEL>", "END=100"),
    ]
    log = run(
        "vcf-graph",
        "--reference",
        tmp_path / "ref.fa",
        "--vcf",
        write_vcf_text(tmp_path / "in.vcf", rows),
        "-o",
        tmp_path / "graph",
    )
    assert log.count("will be no-calls") == 6
    run("genotype", tmp_path / "graph", "--reads", write_fastq(tmp_path / "r.fq", []), "-o", tmp_path / "out.vcf.gz")
    found = records(tmp_path / "out.vcf.gz")
    assert [(record.chrom, record.pos, record.ref, ",".join(record.alts)) for record in found] == [
        row[:4] for row in rows
    ]
    words = [
        "breakend",
        "without_its_sequence",
        "END",
        "neither_bases",
        "REF_is_not",
        "past_the_end",
        "reference_lacks",
    ]
    assert all(word in record.info["REASON"] for word, record in zip(words, found[3:], strict=True))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("1", 100, "N", "<DEL>", "END=200")], "the VCF has 1; the reference has one, two"),
        (
            [("one", position, "ACGTACGT", "A", ".") for position in (100, 200, 300)],
            "line 3: made for another reference",
        ),
        ([("one", 100, "N", "N]two:5]", ".")], "no record can be genotyped (1 × a breakend)"),
        ([], "holds no record"),
        ([("one", "1e3", "N", "<DEL>", ".")], "line 3: POS '1e3' is not a position"),
    ],
)
def test_an_unusable_vcf_is_an_error_and_leaves_nothing(reference, tmp_path, rows, message):
    path = write_vcf_text(tmp_path / "in.vcf", rows)
    assert message in failure("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", path, "-o", tmp_path / "graph")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.vcf", "ref.fa"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("#CHROM", "##contig=<ID=one,length=7>\n#CHROM", "one has 7 bases here"),
        ("0/1", "0/2", "names an allele"),
        ("\t0/1", "", "expected 10 tab-separated"),
    ],
)
def test_faults_name_their_line(reference, tmp_path, old, new, message):
    path = write_vcf_text(tmp_path / "in.vcf", [("one", 100, "N", "<DEL>", "END=200", "0/1")], ["s"])
    path.write_text(text_of(path).replace(old, new))
    with pytest.raises(InputError, match=f"in.vcf, line .*{message}"):
        read_variants([path], reference)


@pytest.mark.parametrize(("position", "interval"), [(983, "0,17"), (1004, "-4,0")])
def test_a_merged_record_lies_where_its_ref_does_within_cipos(reference, tmp_path, position, interval):
    row = "one", position, reference.spell(999, 1100), reference.spell(999, 1000), f"CIPOS={interval}"
    assert list(edits(reference, tmp_path, row)) == [Edit(1000, 1100, b"", Kind.DEL)]
