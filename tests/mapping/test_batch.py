"""What the mapper stores for the structural delta, against the alignments that it prints."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genotype.fragments import fragments_of, packed, pairs_of, pairs_over
from helpers import run, seeds, substituted, text_of
from svweave.arrays import pack_bytes
from svweave.dna import reverse_complement
from svweave.formats.reads.fastq import Reads
from svweave.genotype.sample import cleaning
from svweave.mapping.batch import MIN_UNEXPLAINED
from svweave.mapping.index.target import load_target
from svweave.mapping.mapper import Mapper, fragment_model
from svweave.simulate.genomes import mutate, random_bases

pytestmark = pytest.mark.kernels


@settings(max_examples=20)
@given(seeds, st.sampled_from([1, 2]))
def test_a_fragments_span_is_where_it_came_from(small, seed, mates):
    (one, two, folder), random = small, np.random.default_rng(seed)
    pairs, expected = [], []
    for start in (0, *random.integers(2600, size=10).tolist()):
        length, is_reversed = int(random.integers(250, 350)) if mates == 2 else 100, int(random.integers(2))
        ((first, second),) = pairs_over(one, [start], length=length)
        first, second = (second, first) if is_reversed else (first, second)
        # Errors in the first cycles get a read clipped, and must not move its fragment.
        pairs.append((substituted(first, range(random.choice([0, 6]))), second))
        expected.append((start, length, is_reversed))
    # The deletion is too long to be taken for the spread of the fragments' lengths.
    deleted = two[7000:8000] + two[8100:9000]
    spanless = [*pairs_over(deleted, [950]), (random_bases(random, 100), one[:100]), (b"", b""), (b"ACG", b"N" * 90)]
    spanless += [(one[:100], reverse_complement(two[500:600]))] * (mates == 2)
    reads = [read for pair in pairs + spanless[mates == 1 :] for read in pair[:mates]]
    batch = Reads(*packed(reads), mates, *pack_bytes([b"r"] * len(reads)))
    spans = Mapper(load_target(folder)).map_batch(batch, fragment_model(300, 20)).spans
    assert spans[["start", "length", "is_reversed"]][: len(pairs)].tolist() == expected
    assert not spans["length"][len(pairs) :].any()


def test_mates_in_a_tandem_repeat_keep_their_length():
    repeat = b"ACCTTAGCATC" * 40
    pairs = [(repeat[start : start + 100], reverse_complement(repeat[200:300])) for start in range(11)]
    assert pairs_of(cleaning.cleaned(fragments_of(pairs), True)) == pairs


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
