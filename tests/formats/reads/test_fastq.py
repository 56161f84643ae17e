import gzip

import numpy as np
import pysam
import pytest
from hypothesis import given
from hypothesis import strategies as st

from formats.inputs import FASTA, FASTQ, reads_of, write
from helpers import failure, piped, run
from svweave.dna import LETTERS
from svweave.errors import InputError
from svweave.formats import bgzf
from svweave.formats.fasta import read_fasta
from svweave.formats.reads import fastq_scan
from svweave.simulate.genomes import random_bases


@pytest.mark.kernels
@given(st.text("ACGT", max_size=40), st.binary(max_size=1), st.text("ACGT", max_size=20))
def test_a_read_is_encoded_letter_by_letter(before, odd, after):
    letters = before.encode() + odd + after.encode()
    records, codes = np.zeros(1, fastq_scan.RECORD), np.zeros(len(letters), np.uint8)
    records["length"] = len(letters)
    stray = fastq_scan.copy_reads(np.frombuffer(bytearray(letters), np.uint8), records, codes, np.zeros(1, np.int64))
    assert (stray < 0) == (odd.upper() in LETTERS + b".U")
    if stray < 0:
        assert codes.tolist() == [b"ACGT".find(letter) % 5 for letter in letters.upper().replace(b"U", b"T")]


FORMS = {
    "plain": lambda data: data,
    "windows": lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
    "members": lambda data: gzip.compress(data[:9]) + gzip.compress(data[9:]),
    "no last newline": lambda data: data[:-1],
    "blank lines": lambda data: b"\n" + data.replace(b"\n@r", b"\n\n@r").replace(b"\n>", b"\n\n>") + b"\n\n",
    "lower case": lambda data: data.replace(b"ACGT", b"acgt"),
}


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


@pytest.mark.parametrize("form", ["gzip", "blocks", "blocks, then gzip"])
def test_many_threads_read_the_same_and_notice_damage(tmp_path, form, monkeypatch):
    monkeypatch.setattr(bgzf, "_READ_BYTES", 700)
    random = np.random.default_rng(1)
    parts = [b"@r%d\n%b\n+\n%b\n" % (number, random_bases(random, 90), b"I" * 90) for number in range(90)]
    blocks = {"gzip": 0, "blocks": 90, "blocks, then gzip": 40}[form]
    data = bgzf_blocks(tmp_path, *parts[:blocks]) + gzip.compress(b"".join(parts[blocks:]))
    expected = reads_of(write(tmp_path / "plain", b"".join(parts)))
    for threads in (1, 2, 32):
        assert reads_of(write(tmp_path / "whole", data), fragments=7, threads=threads) == expected
        for damaged in (data[:-3], data[: len(data) // 2 + 1], data[:900] + bytes([data[900] ^ 8]) + data[901:]):
            with pytest.raises(InputError, match="bad"):
                reads_of(write(tmp_path / "bad", damaged), fragments=7, threads=threads)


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
