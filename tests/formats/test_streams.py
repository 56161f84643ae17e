import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formats.inputs import FASTA, FASTQ, GFA, WALKS, import_gfa, reads_of, write
from helpers import VCF_HEADER
from svweave.construct.vcf_graph import build_vcf_graph
from svweave.construct.vcf_variants import read_variants
from svweave.errors import SvweaveError
from svweave.formats.bed import read_features
from svweave.formats.fasta import Genome, read_fasta
from svweave.formats.graphs.paf import read_paf
from svweave.formats.samplesheet import read_samplesheet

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
