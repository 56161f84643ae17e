"""FASTA, FASTQ and GFA as users have them, and fuzzing of every parser."""

import contextlib
import gzip

import pysam
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import VCF_HEADER, PlainGfa, failure, piped, run, stored_graph
from svweave.build.gfa_graph import import_parts
from svweave.build.vcf_graph import build_vcf_graph
from svweave.build.vcf_variants import read_variants
from svweave.errors import InputError, SvweaveError
from svweave.formats.bed import read_features
from svweave.formats.fasta import Genome, read_fasta
from svweave.formats.fastq import read_batches
from svweave.formats.paf import read_paf
from svweave.formats.samplesheet import read_samplesheet
from svweave.formats.streams import Source
from svweave.graph import snarls

FASTA = b">a first\nACGTR\nNNAC\n>b\nGG\n"
FASTQ = b"@r1/1\nACGTN\n+\nIIIII\n@r2/1\n\n+\n\n@r3/1\nGG\n+r3\n@I\n"
GFA = "H\tVN:Z:1.1\nS\ts1\tACGT\nS\tx\tT\nS\ts3\tGGA\nL\ts1\t+\tx\t-\t0M\nL\tx\t-\ts3\t+\t*\nL\ts1\t+\ts3\t+\t0M\n"
WALKS = "W\tother\t1\tc\t0\t8\t>s1<x>s3\nW\tref\t0\tc\t100\t107\t>s1>s3\n"
FORMS = {
    "plain": lambda data: data,
    "windows": lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
    "members": lambda data: gzip.compress(data[:9]) + gzip.compress(data[9:]),
    "no last newline": lambda data: data[:-1],
    "blank lines": lambda data: b"\n" + data.replace(b"\n@r", b"\n\n@r").replace(b"\n>", b"\n\n>") + b"\n\n",
    "lower case": lambda data: data.replace(b"ACGT", b"acgt"),
}


def import_gfa(path, reference):
    return next(import_parts([path], reference))


def reads_of(*paths, fragments=2):
    with contextlib.ExitStack() as opened:
        batches = list(read_batches([opened.enter_context(Source(path)) for path in paths], fragments=fragments))
    reads = [
        bytes(batch.codes[start:end])
        for batch in batches
        for start, end in zip(batch.offsets, batch.offsets[1:], strict=False)
    ]
    return reads, {batch.mates for batch in batches}


def write(path, data):
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path


@pytest.mark.kernels
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_read_alike(tmp_path, form):
    assert list(read_fasta(write(tmp_path / "a", FORMS[form](FASTA))).contigs()) == [("a", b"ACGTRNNAC"), ("b", b"GG")]
    assert reads_of(write(tmp_path / "q", FORMS[form](FASTQ))) == ([bytes([0, 1, 2, 3, 4]), b"", bytes([2, 2])], {1})


def test_a_pipe(tmp_path):
    pipe = piped(tmp_path / "pipe", gzip.compress(FASTQ * 5000))
    assert len(reads_of(pipe, fragments=1000)[0]) == 15_000


def bgzf_blocks(tmp_path, *parts):
    """Without the end mark."""
    blocks = b""
    for part in parts:
        pysam.tabix_compress(str(write(tmp_path / "part", part)), str(tmp_path / "part.gz"), force=True)
        blocks += (tmp_path / "part.gz").read_bytes()[:-28]
    return blocks


@pytest.mark.parametrize("deliver", [write, piped])
def test_only_whole_fastq_may_lack_the_bgzip_end_mark(planted, tmp_path, deliver):
    def command(name, data):
        return "map", planted / "graph", deliver(tmp_path / name, data), "-o", tmp_path / "mapped"

    whole = bgzf_blocks(tmp_path, FASTQ[:25], FASTQ[25:])
    log = run(*command("whole", whole))
    assert log.count("end mark is missing") == 1 and "of 3 reads" in log
    assert "end mark" not in run(*command("marked", whole + (tmp_path / "part.gz").read_bytes()[-28:]))
    assert "truncated" in failure(*command("in a block", whole[:-9]))
    assert "truncated" in failure(*command("in a record", bgzf_blocks(tmp_path, FASTQ[:25])))
    with pytest.raises(InputError, match="truncated"):
        read_fasta(deliver(tmp_path / "fasta", bgzf_blocks(tmp_path, FASTA)))


def test_options_may_stand_among_the_files(planted, tmp_path):
    first, second = (write(tmp_path / name, FASTQ) for name in "12")
    graph, output = planted / "graph", ["-o", tmp_path / "mapped"]
    for words in (
        [graph, "-t", 1, first, second],
        [graph, first, "--no-evidence", second],
        ["-t", 1, graph, first, second],
    ):
        assert "of 6 reads" in run("map", *words, *output)
    assert "unrecognized arguments" in failure("kmer-index", graph, "-t", 1, first)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("r{}/1", "r{}/2"),
        ("SRR1.{} 1 length=2", "SRR1.{} 1 length=2"),
        ("SRR1.{}.1", "SRR1.{}.2"),
        ("M:{} 1:N:0", "M:{} 2:N:0"),
    ],
)
def test_mates_are_known_by_their_names(tmp_path, first, second):
    mates = [[f"@{name.format(number)}\nAC\n+\nII\n" for number in range(1, 6)] for name in (first, second)]
    assert reads_of(write(tmp_path / "1", "".join(mates[0])), write(tmp_path / "2", "".join(mates[1])))[1] == {2}
    assert reads_of(write(tmp_path / "both", "".join(map("".join, zip(*mates, strict=True)))))[1] == {2}
    assert reads_of(tmp_path / "1")[1] == {1}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (FASTQ[:-2], "line 12: the qualities and the bases differ in length"),
        (FASTQ[:-11], "truncated"),
        (FASTQ[:30], "ends before the mate of r3/1"),
        (gzip.compress(FASTQ)[:-12], "truncated"),
        (FASTQ.replace(b"r2", b"r9"), "line 5: mates are out of step"),
        (FASTQ.replace(b"GG", b"G?"), "line 10: the read has a character that is no DNA base"),
        (b"@r1\n" + b"A" * 5000 + b"\n+\n" + b"I" * 5000 + b"\n", "line 2: the read is longer than 1000"),
        (FASTA, "line 1: expected a FASTQ header"),
        (b"BZh91AY", "bzip2"),
    ],
)
def test_bad_fastq_is_one_line_and_leaves_nothing(planted, tmp_path, second, message):
    reads = write(tmp_path / "1.fq", FASTQ), write(tmp_path / "2.fq", second)
    for command in (
        ["map", planted / "graph", *reads, "--gaf", tmp_path / "a.gaf", "-o", tmp_path / "m"],
        ["genotype", planted / "graph", "--reads", *reads, "-o", tmp_path / "a.vcf.gz"],
    ):
        error = failure(*command)
        assert message in error and "2.fq" in error
    assert sorted(path.name for path in tmp_path.iterdir()) == ["1.fq", "2.fq"]


def test_one_file_for_both_mates_and_a_missing_file(planted, tmp_path):
    path = write(tmp_path / "1.fq", FASTQ)
    assert "given twice" in failure("map", planted / "graph", path, path, "-o", tmp_path / "m")
    assert "2.fq: cannot be read: No such file" in failure(
        "map", planted / "graph", path, tmp_path / "2.fq", "-o", tmp_path / "m"
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FASTA + b">a\nA\n", "line 6: contig a is already on line 1"),
        (b"ACGT\n", "is not FASTA"),
        (b">a\nAC-T\n", "line 2: '-' is not"),
        (b">a\n>b\nA\n", "a has no bases"),
        (b"", "no sequence"),
    ],
)
def test_bad_fasta(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read_fasta(write(tmp_path / "in.fa", data))


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("paths", "reference", "origin"),
    [
        (WALKS, "ref", 100),
        ("P\tother#1#c\ts3-,x+,s1-\t*\nP\tref#0#c:100-107\ts1+,s3+\t0M\n", "ref", 100),
        ("P\tref.c\ts1+,s3+\t*\nP\tother.c\ts1+,x-,s3+\t*\n", "ref", 0),
        ("P\tc\ts1+,s3+\t*\nP\tother\ts1+,x-,s3+\t*\n", "c", 0),
    ],
)
def test_gfa_paths_in_every_style(tmp_path, paths, reference, origin):
    graph = import_gfa(write(tmp_path / "in.gfa", paths + GFA), reference)
    assert (list(graph.reference.contigs()), graph.reference.origins) == ([("c", b"ACGTGGA")], [origin])
    assert [edit[:3] for edit in graph.variants.edits(0)] == [(4, 4, b"A")]


def paths_of(tmp_path, paths, reference):
    return import_gfa(write(tmp_path / "in.gfa", GFA + paths), reference).path_names


@pytest.mark.parametrize(
    ("label", "reference", "origin"),
    [
        ("ref#0#c#0", "ref", 0),
        ("ref#0#c#500", "ref", 500),
        ("ref#0#c#500[20-27]", "ref", 520),
        ("ref#0#c[20]", "ref#0#c", 20),
        ("ref#0#c:100-107", "ref#0#c:100-107", 100),
        ("c:100-107", "c:100-107", 100),
        ("c:101-107", "c", 100),
        ("c:100-900:20-27", "c", 120),
    ],
)
def test_a_paths_piece_and_range_give_its_start(tmp_path, label, reference, origin):
    assert paths_of(tmp_path, f"P\t{label}\ts1+,s3+\t4M,3M\n", reference)[0][2:] == ("c", origin)


def test_a_listed_path_is_the_reference_without_its_siblings(tmp_path):
    names = paths_of(tmp_path, "P\tr#0#c:0-4\ts1+\t*\nP\tr#0#c:50-53\ts3+\t*\n", "r#0#c:50-53")
    assert [name.origin for name in names] == [50, 0] and names[0][:2] != names[1][:2]


@pytest.mark.parametrize("line", ["W\t{0}\t1\tc\t*\t*\t>{2}\n", "P\t{0}#1#c#{1}\t{2}+\t*\n"])
def test_pieces_without_a_known_start(tmp_path, line):
    paths = "".join(line.format(sample, *piece) for sample in ("ref", "h") for piece in enumerate(["s1", "s3"]))
    assert paths_of(tmp_path, paths, "ref") == [
        ("ref", 1, "c#0", 0),
        ("ref", 1, "c#1", 0),
        ("h", 1, "c", 0),
        ("h", 1, "c", 4),
    ]


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_any_contig_name_survives_export_and_import(tmp_path, version):
    contigs = ["CHM13#0#chr1", "CHM13#0#2", "a#1", "b:10-14", "c[3]"]
    fasta = write(tmp_path / "in.fa", "".join(f">{name}\nACGT\n" for name in contigs))
    run("vcf-graph", "--reference", fasta, "--name", "ref", "-o", tmp_path / "graph")
    run("export-gfa", tmp_path / "graph", "--gfa-version", version, "-o", tmp_path / "out.gfa")
    assert import_gfa(tmp_path / "out.gfa", "ref").path_names == [("ref", 0, name, 0) for name in contigs]


def test_more_alleles_than_can_be_numbered(tmp_path, monkeypatch):
    monkeypatch.setattr(snarls, "MAX_ALLELES", 1)
    with pytest.raises(InputError, match=r"in\.gfa: the paths spell more than 1 alleles at c:104"):
        paths_of(tmp_path, WALKS, "ref")


@pytest.mark.parametrize(
    ("name", "origin"), [("c", 0), ("c:500-507", 500), ("c:501-507", 500), ("r#0#c[500-507]", 500)]
)
def test_rgfa(name, origin, tmp_path):
    tags = {
        "ACGT": f"SN:Z:{name}\tSO:i:0\tSR:i:0",
        "GGA": f"SN:Z:{name}\tSO:i:4\tSR:i:0",
        "T": "SN:Z:d\tSO:i:9\tSR:i:1",
    }
    text = "".join(f"{line}\t{tags[line.split()[2]]}\n" if line[0] == "S" else f"{line}\n" for line in GFA.splitlines())
    graph = import_gfa(write(tmp_path / "in.gfa", text), "r")
    assert (list(graph.reference.contigs()), graph.reference.origins) == ([("c", b"ACGTGGA")], [origin])
    assert [edit[:3] for edit in graph.variants.edits(0)] == [(4, 4, b"A")]


def test_a_graph_with_only_its_reference_path_keeps_its_alleles(planted, tmp_path):
    run("export-gfa", planted / "graph", "-o", tmp_path / "graph.gfa")
    found, given = import_gfa(tmp_path / "graph.gfa", "reference").variants, stored_graph(planted / "graph").variants
    assert [found.edit(alt) for alt in range(len(found.kind))] == [given.edit(alt) for alt in range(len(given.kind))]


def test_gfa_comes_back_as_it_went_in(panel, tmp_path):
    run("import-gfa", write(tmp_path / "in.gfa", GFA + WALKS), "--reference", "ref", "-o", tmp_path / "small")
    run("export-gfa", tmp_path / "small", "-o", tmp_path / "out.gfa")
    assert vars(PlainGfa(tmp_path / "out.gfa")) == vars(PlainGfa(tmp_path / "in.gfa"))
    run("export-gfa", panel / "graph", "--gfa-version", "1.0", "-o", tmp_path / "panel.gfa")
    run("import-gfa", tmp_path / "panel.gfa", "--reference", "REF", "-o", tmp_path / "again")
    before, after = stored_graph(panel / "graph").variants, stored_graph(tmp_path / "again").variants
    assert (before.panel.tolist(), before.sequence.tobytes()) == (after.panel.tolist(), after.sequence.tobytes())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GFA.replace("0M", "5M") + WALKS, "line 5: segments overlap"),
        (GFA + WALKS.replace("ref", "hg"), "has no path of ref; it has hg, other"),
        (GFA + WALKS.replace("<x", ">y"), "line 8: segment y is used but never defined"),
        (GFA + WALKS.replace("<x", ">x"), "no L line links them"),
        (GFA + "P\tref\ts1+,s3+\t2M\n", "line 8: segments overlap (2M)"),
        (GFA + "P\tref\ts1+,s3+\t4M,2M\n", "line 8: segments overlap"),
        (GFA + WALKS + WALKS, "line 10: the path other#1#c at 0 is defined twice"),
        (GFA, "nothing says what the reference is"),
    ],
)
def test_bad_gfa(tmp_path, text, message):
    assert message in failure(
        "import-gfa", write(tmp_path / "in.gfa", text), "--reference", "ref", "-o", tmp_path / "graph"
    )


GENOME = Genome.of([("c", b"ACGTTGCA" * 20)])
PARSERS = {
    "fasta": (FASTA, read_fasta),
    "fastq": (FASTQ, reads_of),
    "gfa": ((GFA + WALKS + "P\tp#1#c\ts1+,s3+\t*\n").encode(), lambda path: import_gfa(path, "ref")),
    "vcf": (
        f"{VCF_HEADER}\tFORMAT\ts\nc\t1\t.\tAC\tA,ACC\t.\t.\t.\tGT\t1|2\nc\t9\t.\tN\t<INV>\t.\t.\tEND=90\tGT:DP\t0/1:3\n".encode(),
        lambda path: build_vcf_graph(GENOME, "ref", read_variants([path], GENOME).variants),
    ),
    "sheet": (
        b'sample,assembly,ploidy,sets\n"a b",a.fa,1,x;y\n',
        lambda path: read_samplesheet(path, checked=()),
    ),
    "bed": (b"c\t1\t9\tgene\nc\t.\tLTR\t5\t20\t.\t+\t.\tID=1\n", lambda path: read_features(path, {"c": (0, 160)})),
    "paf": (
        b"c\t160\t0\t20\t-\tc\t160\t5\t24\t19\t20\t255\tcg:Z:9M1I10M\n",
        lambda path: read_paf(path, GENOME, GENOME),
    ),
}
scraps = st.sampled_from(
    [b"", b"\t", b"\n", b"-", b"0", b"9" * 25, b",", b".", b"*", b"<", b">", b'"', b"\xff", b"\xc2\xb2", b"\0", b" "]
) | st.binary(max_size=3)


@pytest.mark.kernels
@pytest.mark.parametrize("kind", PARSERS)
@settings(max_examples=400)
@given(damage=st.lists(st.tuples(st.integers(0, 250), st.integers(0, 4), scraps), min_size=1, max_size=3))
def test_damaged_files_give_a_result_or_a_message(tmp_path_factory, kind, damage):
    data, parse = PARSERS[kind]
    for place, removed, added in damage:
        place %= len(data)
        data = data[:place] + added + data[place + removed :]
    path = write(tmp_path_factory.getbasetemp() / "fuzzed", data)
    with contextlib.suppress(SvweaveError):
        assert parse(path) is not None
