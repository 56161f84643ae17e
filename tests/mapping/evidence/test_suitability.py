import pytest

from helpers import run, write_fastq
from scenes import Scene, pairs_of, spelled
from svweave.dna import reverse_complement
from svweave.simulate.genomes import random_bases


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda pair: pair, None),
        (lambda pair: ["".join(pair)], "fastq-dump"),
        (lambda pair: [reverse_complement(each.encode()).decode() for each in pair], "face outwards"),
        (lambda pair: [each[:50] for each in pair], "too short"),
    ],
)
def test_reads_that_cannot_serve_get_their_likely_cause(tmp_path, random, change, message):
    reference = random_bases(random, 30_000)
    Scene(tmp_path, reference, [spelled(reference, 9_000, 9_300)], [])
    mates = zip(*map(change, pairs_of(random, [reference], 10, (600, 50))), strict=True)
    # As fastp names MGI's reads once it has moved their UMI
    files = [
        write_fastq(tmp_path / f"{mate}.fq", [(f"p{number}/{mate}:ACGT", each) for number, each in enumerate(own)])
        for mate, own in enumerate(mates, 1)
    ]
    said = run("genotype", tmp_path / "graph", "--reads", *files, "--discover", "-o", tmp_path / "out.vcf")
    assert message in said if message else "warning" not in said
