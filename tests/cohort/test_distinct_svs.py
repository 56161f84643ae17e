import numpy as np
from hypothesis import given

from helpers import seeds
from svweave.arrays import offsets_of
from svweave.cohort.distinct_svs import distinct_svs
from svweave.dna import as_array
from svweave.formats.fasta import Genome
from svweave.formats.vcf.reader import VcfRecord
from svweave.simulate.genomes import random_bases


def rows(reference, position, ref, alt, info="."):
    record = VcfRecord(1, "c", position, "sv", ref, alt, ".", ".", info, "", [])
    return [sv.spelling for sv in distinct_svs([(record, None)], reference)]


@given(seeds)
def test_an_svs_row_is_the_same_however_the_catalog_pads_it(seed):
    random = np.random.default_rng(seed)
    bases = (random_bases(random, 500) + random_bases(random, 7) * 60 + random_bases(random, 900)).decode()
    reference, at, size = (
        Genome.of([("c", bases.encode())]),
        int(random.integers(400, 1000)),
        int(random.integers(50, 300)),
    )
    pad, lost, new = bases[at - 1], bases[at : at + size], "G" + random_bases(random, size).decode()
    (deletion,), (insertion,) = rows(reference, at, pad + lost, pad), rows(reference, at, pad, pad + new)
    for position, ref, alt, _ in (deletion, insertion):
        assert bases.startswith(ref, position - 1) and ref[0] == alt[0] and ref[-1] != alt[-1]
    assert rows(reference, at, "N" + lost, "N") == rows(reference, at + 1, lost, "N", f"SVLEN=-{size}") == [deletion]
    assert rows(reference, at, "N", new) == rows(reference, at, "N", "N" + new) == [insertion]
    copies = rows(reference, at, "N", "<CN0>,<CN2>", f"SVTYPE=CNV;END={at + size}")
    assert {each[:3] for each in copies} == {(deletion[0], deletion[2], alt) for alt in ("<DEL>", "<DUP>")}


def test_rows_are_left_aligned_where_a_graph_has_only_part_of_a_contig(random):
    bases = random_bases(random, 2_000) + b"ACGGT" * 40 + random_bases(random, 500)
    piece = Genome(["c"], as_array(bases[1_500:]), offsets_of([1_200]), [1_500])
    record = 2_140, bases[2_139:2_200].decode(), "T"
    assert (
        rows(piece, *record) == rows(Genome.of([("c", bases)]), *record) and rows(piece, *record)[0].position <= 2_000
    )
