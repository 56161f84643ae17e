"""What a catalog says about a record comes back with its call, in a VCF that htslib reads without complaint."""

import numpy as np
import pysam
import pytest

from helpers import can_spell, genotypes, records, run, stored_graph, text_of, write_fastq, write_vcf_text
from scenes import Scene, pairs_of, symbolic
from svweave.formats.alleles import Edit, Kind
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.fasta import write_fasta
from svweave.genotype.records import Records
from svweave.genotype.site.catalog import load_catalog
from svweave.graph.store import GRAPH_FOLDER
from svweave.simulate.genomes import random_bases

NEW = random_bases(np.random.default_rng(1), 200)
DELETION = ("one", 1000, "N", "<DEL>", "END=1300")


def call(folder, rows, header="", options=(), reads=None):
    catalog = write_vcf_text(folder / "in.vcf", rows) if rows else folder / "in.vcf"
    catalog.write_text(catalog.read_text().replace("#CHROM", f"{header}#CHROM"))
    log = run("vcf-graph", "--reference", folder / "ref.fa", "--vcf", catalog, *options, "-o", folder / "graph")
    reads = reads or [write_fastq(folder / "none.fq", [])]
    return log + run("genotype", folder / "graph", "--reads", *reads, "-o", folder / "out.vcf.gz")


def columns(folder):
    return [line.split("\t") for line in text_of(folder / "out.vcf.gz").splitlines() if line[0] != "#"]


def infos(folder):
    """Without the reason for a no-call."""
    return [
        ";".join(field for field in row[7].split(";") if not field.startswith("REASON=")) for row in columns(folder)
    ]


@pytest.fixture
def read_quietly(capfd):
    def read(path):
        capfd.readouterr()
        pysam.set_verbosity(3)
        found = records(path)
        assert capfd.readouterr().err == ""
        return found

    return read


def test_info_fields_keep_their_values_and_header_lines(reference, tmp_path, read_quietly):
    kept = [
        '##INFO=<ID=AF,Number=A,Type=Float,Description="Frequency, in \\"all\\" <people>",Source="x">',
        '##INFO=<ID=GENE,Number=.,Type=String,Description="Genes">',
        '##ALT=<ID=DEL,Description="Deletion">',
    ]
    replaced = ['##INFO=<ID=SVLEN,Number=1,Type=String,Description="theirs">', '##INFO=<ID=BROKEN,Description="half']
    info = "END=1300;AF=0.25;GENE=Zoë,B%3B1;IMPRECISE;CIPOS=-5,5;SCORE=1;BROKEN=a;SVLEN=300;REASON=theirs;PARENT=p"
    call(
        tmp_path,
        [(*DELETION[:4], info), ("two", 9, "N", "<INV>", "END=90;SCORE=2.5")],
        "\n".join([*kept, *replaced, ""]),
    )
    assert infos(tmp_path)[0] == (
        "SVTYPE=DEL;SVLEN=-300;END=1300;AF=0.25;GENE=Zoë,B%3B1;IMPRECISE;CIPOS=-5,5;SCORE=1;BROKEN=a"
    )
    text = text_of(tmp_path / "out.vcf.gz")
    assert set(kept) <= set(text.splitlines()) and "theirs" not in text
    first, second = read_quietly(tmp_path / "out.vcf.gz")
    assert (first.info["CIPOS"], first.info["IMPRECISE"], second.info["SCORE"]) == ((-5, 5), True, (2.5,))


def test_our_own_calls_as_a_catalog_give_the_same_file(reference, tmp_path):
    call(tmp_path, [DELETION, ("one", 3000, "N", "<INS>", "SVLEN=90;GENE=a")])
    first = text_of(tmp_path / "out.vcf.gz")
    (tmp_path / "in.vcf").write_text(first.replace("END=1300", "END=1300;REFINED_FROM=1,2"))
    call(tmp_path, [])
    changed = set(text_of(tmp_path / "out.vcf.gz").splitlines()) ^ set(first.splitlines())
    assert {line.partition("=")[0] for line in changed} == {"##svweave_graph"}


def test_no_calls_keep_their_extent_and_small_records_are_counted(reference, tmp_path, read_quietly):
    rows = [
        DELETION,
        ("one", 2000, "N", "<CNV>", "SVTYPE=CNV;END=2500;SVLEN=500"),
        ("one", 3000, "N", "<INS>", f"SVTYPE=INS;END=3000;SVLEN=150;SEQ={NEW[:40].decode()}"),
        ("one", 3500, "N", "<CN0>,<CN2>,<CN3>", "SVTYPE=CNV;END=3600;SVLEN=100"),
        ("one", 4000, "N", "<INS:ME:ALU>", "SVTYPE=ALU;SVLEN=NA"),
        ("one", 4500, reference.spell(4500, 4600), "N", "SVLEN=-100"),
        ("one", 5000, "N", "<DEL>", "SVTYPE=DEL;END=5020"),
        ("one", 5500, "N", "NAC", "."),
    ]
    assert "2 records are small" in call(tmp_path, rows)
    assert infos(tmp_path)[1:] == [
        "SVTYPE=CNV;SVLEN=500;END=2500",
        f"SVTYPE=INS;SVLEN=150;END=3000;SEQ={NEW[:40].decode()}",
        "SVTYPE=DEL;SVLEN=-100,100,100;END=3600",
        "SVTYPE=ALU",
        "SVTYPE=DEL;SVLEN=-100;END=4600",
    ]
    assert len(read_quietly(tmp_path / "out.vcf.gz")) == 6
    reads = ["--reads", tmp_path / "none.fq"]
    run("genotype", tmp_path / "graph", *reads, "--small-variants", "-o", tmp_path / "out.vcf.gz")
    assert infos(tmp_path)[6] == "END=5020"


def test_odd_places_are_indexed(reference, tmp_path):
    call(tmp_path, [("one", 0, ".", "<DEL>", "END=90"), ("one", 900, "N", "<TRA>", "CHR2=two;END=5"), DELETION])
    with pysam.TabixFile(str(tmp_path / "out.vcf.gz")) as indexed:
        assert [line.split()[1] for line in indexed.fetch("one", 50, 1100)] == ["0", "900", "1000"]


@pytest.mark.parametrize(
    ("alt", "info", "named"),
    [
        ("<INS>", f"SEQ={NEW.decode()}", "x"),
        ("<INS>", f"SVINSSEQ={NEW.decode()}", "x"),
        ("<INS>", ".", "v0"),
        ("<c7>", ".", "c7"),
    ],
)
def test_a_called_symbolic_insertion_reaches_the_sample_graph(reference, tmp_path, alt, info, named):
    carrier = reference.spell(0, 3000) + NEW + reference.spell(3000, 6000)
    write_fasta(tmp_path / "carrier.fa", [("one", carrier), ("two", reference.spell(6000, 9000))])
    write_fasta(tmp_path / "inserted.fa", [(named, NEW)])
    run("simulate", "reads", tmp_path / "carrier.fa", "--depth", 30, "-o", tmp_path / "r")
    reads = tmp_path / "r_1.fq.gz", tmp_path / "r_2.fq.gz"
    call(tmp_path, [("one", 3000, "N", alt, info)], options=["--insertions", tmp_path / "inserted.fa"], reads=reads)
    assert genotypes(tmp_path / "out.vcf.gz") == {"v0": (1, 1)}
    assert infos(tmp_path)[0].count(NEW.decode()) == 1
    run("sample-graph", "--reference", tmp_path / "ref.fa", "--vcf", tmp_path / "out.vcf.gz", "-o", tmp_path / "own")
    assert can_spell(stored_graph(tmp_path / "own").topology, carrier)


def test_a_refined_insertion_has_its_new_sequence_and_no_stale_interval(reference, tmp_path):
    call(tmp_path, [("one", 3000, "N", "<INS>", f"IMPRECISE;CIPOS=-9,9;SEQ={NEW.decode()};GENE=a")])
    moved = Records(
        load_catalog(ArrayFolder(tmp_path / "graph", GRAPH_FOLDER)), {0: Edit(3004, 3004, NEW[4:], Kind.INS)}
    ).describe(0, (1, 1), {}, "")
    assert (moved.position, moved.alt) == (3004, "<INS>")
    assert moved.info == f"SVTYPE=INS;SVLEN=196;END=3004;REFINED_FROM=3000,3000;SEQ={NEW[4:].decode()};GENE=a"


@pytest.mark.parametrize(
    ("contig", "position", "info"),
    [
        ("far", 700_000_000, "SVLEN=-500"),
        ("far", (1 << 29) - 9, "SVLEN=-500"),
        ("far", 5, "END=900000000"),
        ("far", 4_000_000_000, "."),
        ("two", 700_000_000, "."),
    ],
)
def test_far_positions_are_indexed(reference, tmp_path, contig, position, info):
    call(tmp_path, [DELETION])
    call(tmp_path, [DELETION, (contig, position, "N", "<DEL>", info)])
    assert [path.suffix for path in tmp_path.glob("out.vcf.gz.*")] == [".csi"]
    with pysam.TabixFile(str(tmp_path / "out.vcf.gz"), index=str(tmp_path / "out.vcf.gz.csi")) as indexed:
        assert [line.split()[1] for line in indexed.fetch(contig)] == [str(position)]


def test_calls_past_any_index_are_still_written(reference, tmp_path):
    assert "gets no index" in call(tmp_path, [DELETION, ("far", 1 << 36, "N", "<DEL>", ".")])
    assert [row[1] for row in columns(tmp_path)] == ["1000", str(1 << 36)]


@pytest.mark.parametrize(("name", "written"), [("tig1,len=6000", "tig1%2Clen=6000"), ("<a>", "%3Ca%3E")])
def test_contig_names_that_a_header_cannot_hold(reference, tmp_path, read_quietly, name, written):
    write_fasta(tmp_path / "ref.fa", [(name, reference.spell(0, 6000))])
    assert f"{name} as {written}" in call(tmp_path, [(name, *DELETION[1:]), ("b,c", *DELETION[1:])])
    assert [record.chrom for record in read_quietly(tmp_path / "out.vcf.gz")] == [written, "b%2Cc"]
    (tmp_path / "in.vcf").write_text(text_of(tmp_path / "out.vcf.gz"))
    call(tmp_path, [])
    assert stored_graph(tmp_path / "graph").variants.edit(0) == Edit(1000, 1300, b"", Kind.DEL)


def test_a_catalogs_allele_counts_do_not_pass_for_the_samples(tmp_path, random):
    reference = random_bases(random, 20_000)
    (called,) = Scene(
        tmp_path, reference, [symbolic("DEL", 9_000, 9_300, "AC=7;AN=88")], pairs_of(random, [reference])
    ).call()
    assert "AC" not in called.info and "AN" not in called.info and "CATALOG_AC=7;CATALOG_AN=88" in str(called)
    assert "CATALOG_AC" in called.header.info and "##INFO=<ID=CATALOG_AN," in text_of(tmp_path / "out.vcf")
