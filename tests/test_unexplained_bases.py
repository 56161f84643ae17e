"""What the mapper stores for the structural delta, against the alignments that it prints."""

import re

import numpy as np
import pytest

from helpers import run, text_of
from svweave.dna import reverse_complement
from svweave.mapping.batch import MIN_UNEXPLAINED
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


def from_gaf(fields):
    if fields[5] == "*":
        return int(fields[1])
    gaps = re.findall(r"\+\w+|(?:-\w+)+", fields[-1].removeprefix("cs:Z:"))
    pieces = [int(fields[2]), int(fields[1]) - int(fields[3]), *(len(re.sub(r"\W", "", gap)) for gap in gaps)]
    return sum(piece for piece in pieces if piece >= MIN_UNEXPLAINED)


def test_only_long_gaps_long_clips_and_unmapped_reads_count(panel, tmp_path):
    random = np.random.default_rng(4)
    contig = "".join(text_of(panel / "REF.fa.gz").split(">")[1].splitlines()[1:]).encode()
    reads = [random_bases(random, 150)]
    for start, size in random.integers((0, 1), (len(contig) - 300, 45), (150, 2)).tolist():
        left, right, new = contig[start : start + 90], contig[start + 90 : start + 230], random_bases(random, size)
        reads += [left + right[size:], left + new + right[:90], left + new, mutate(random, left + right, 0.03)]
    reads += [reverse_complement(read) for read in reads]
    (tmp_path / "r.fq").write_bytes(b"".join(b"@r\n%s\n+\n%s\n" % (read, b"I" * len(read)) for read in reads))
    run("map", panel / "graph", tmp_path / "r.fq", "--gaf", tmp_path / "r.gaf", "-o", tmp_path / "mapped")
    expected = [from_gaf(line.split("\t")) for line in text_of(tmp_path / "r.gaf").splitlines()]
    assert np.load(tmp_path / "mapped/unexplained.npy").tolist() == expected
    assert expected[0] == 150 and all(0.3 < np.mean(np.array(expected[kind:601:4]) > 0) < 0.7 for kind in (1, 2, 3))
    assert np.mean(np.array(expected[4:601:4]) > 0) < 0.05
