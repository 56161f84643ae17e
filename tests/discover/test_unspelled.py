import pytest

from scenes import Scene, dosages, pairs_of, values
from svweave.simulate.genomes import apply_edits, random_bases


@pytest.mark.parametrize(("source", "options"), [("reads", []), ("reads", ["--discover"]), ("bam", []), ("kmer", [])])
def test_insertions_without_their_sequence_are_genotyped_from_reads(tmp_path, random, source, options):
    reference = random_bases(random, 50_000)
    edits = [(10_000, 10_000, random_bases(random, 300)), (20_000, 20_000, random_bases(random, 2_500))]
    rows = [
        ("c", 9_985, "N", "<INS:ME:ALU>", "SVLEN=281"),
        ("c", 20_000, "N", "<INS>", "."),
        ("c", 30_000, "N", "<INS>", "SVLEN=300"),
    ]
    pairs = pairs_of(random, [apply_edits(reference, edits), apply_edits(reference, edits[1:])], 40)
    called = Scene(tmp_path, reference, rows, pairs).call(*options, source=source)
    assert dosages(called) == ([None] * 3 if source == "kmer" else [1, 2, 0])
    assert all(("REASON" in each.info) == (source == "kmer") for each in called)
    assert source == "kmer" or min(values(called, "GQ")) >= 15
