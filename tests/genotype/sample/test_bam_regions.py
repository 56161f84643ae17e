import numpy as np
import pysam
import pytest

from helpers import failure, genotypes, read_fastq, run
from svweave.dna import reverse_complement
from svweave.formats.bed import Regions
from svweave.genotype.sample.bam_regions import regions_to_pull
from svweave.graph.sites import Windows
from svweave.steps.simulation import read_files


@pytest.fixture(scope="module")
def bam(planted, tmp_path_factory):
    """s1's reads aligned by minimap2, sorted and indexed, with every tenth pair also there as a duplicate."""
    import mappy

    folder, aligner = tmp_path_factory.mktemp("bam"), mappy.Aligner(str(planted / "reference.fa"), preset="sr")
    lines = [f"@SQ\tSN:chr1\tLN:{len(aligner.seq('chr1'))}"]
    for number, pair in enumerate(zip(*map(read_fastq, read_files(planted / "s1")), strict=True)):
        hits = [next(aligner.map(bases), None) for _, bases in pair]
        for mate, (hit, other) in enumerate((hits, hits[::-1])):
            bases, here, there = pair[mate][1], hit or other, other or hit
            is_reversed, cigar = bool(hit and hit.strand < 0), "*"
            if hit:
                clips = [hit.q_st, len(bases) - hit.q_en][:: hit.strand]
                cigar = f"{clips[0]}S" * bool(clips[0]) + hit.cigar_str + f"{clips[1]}S" * bool(clips[1])
            flag = 1 | 64 << mate | 4 * (not hit) | 8 * (not other) | 16 * is_reversed
            place = (
                ["chr1", here.r_st + 1, hit.mapq if hit else 0, cigar, "=", there.r_st + 1]
                if here
                else ["*", 0, 0, "*", "*", 0]
            )
            rest = [*place, 0, reverse_complement(bases.encode()).decode() if is_reversed else bases, "*"]
            lines += [
                "\t".join(map(str, [f"{prefix}{number}", flag | mark, *rest]))
                for prefix, mark in [("p", 0), ("d", 1024)][: 1 + (number % 10 == 0)]
            ]
    (folder / "reads.sam").write_text("\n".join(lines) + "\n")
    pysam.sort("-o", str(folder / "reads.bam"), str(folder / "reads.sam"))
    pysam.sort(
        "-o", str(folder / "reads.cram"), "--reference", str(planted / "reference.fa"), str(folder / "reads.sam")
    )
    for name in ("reads.bam", "reads.cram"):
        pysam.index(str(folder / name))
    return folder


@pytest.mark.parametrize(
    ("option", "name"), [("--bam", "reads.bam"), ("--bam", "reads.cram"), ("--reads", "reads.bam")]
)
def test_aligned_reads(planted, bam, tmp_path, option, name):
    log = run("genotype", planted / "graph", option, bam / name, "-o", tmp_path / "out.vcf")
    assert genotypes(tmp_path / "out.vcf") == genotypes(planted / "truth.vcf.gz", "s1")
    assert option == "--bam" or f"of {2 * len(read_fastq(planted / 's1_1.fq.gz')):,} reads" in log


def test_regions_to_pull_at_both_ends_of_the_genome(reference):
    starts = np.array([100, 3000, 5900, 8950])
    found = regions_to_pull(
        reference, Windows(starts, starts + 10, starts + 10, np.arange(4)), 700, Regions.merged([]), {}
    )
    assert found == [("one", 0, 810), ("one", 2300, 3710), ("one", 5200, 6000), ("two", 0, 610), ("two", 2250, 3000)]


def test_a_bam_that_does_not_fit(planted, panel, bam, tmp_path):
    assert "aligned to another reference" in failure(
        "genotype", panel / "graph", "--bam", bam / "reads.bam", "-o", tmp_path / "out.vcf"
    )
    (tmp_path / "bare.bam").write_bytes((bam / "reads.bam").read_bytes())
    assert "has no index" in failure(
        "genotype", planted / "graph", "--bam", tmp_path / "bare.bam", "-o", tmp_path / "out.vcf"
    )
    (tmp_path / "cut.bam").write_bytes((bam / "reads.bam").read_bytes()[:50_000])
    assert "truncated" in failure(
        "genotype", planted / "graph", "--reads", tmp_path / "cut.bam", "-o", tmp_path / "out.vcf"
    )
