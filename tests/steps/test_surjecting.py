"""Alignments to the reference, as other tools take them."""

import shutil
import subprocess
from collections import Counter

import numpy as np
import pysam
import pytest
from hypothesis import given, settings

from helpers import ROOT, failure, genotypes, run, seeds
from scenes import Scene, doubled, pairs_of, spelled, symbolic, turned, without
from svweave import api
from svweave.dna import reverse_complement
from svweave.formats.fasta import read_fasta, write_fasta
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.simulation import read_files

pytestmark = pytest.mark.kernels
C4 = ROOT.parent / "shared/data/human/C4.gfa.gz"


def alignments(path, reference=None):
    with pysam.AlignmentFile(str(path), reference_filename=reference and str(reference)) as file:
        return list(file)


def surjected(graph, reads, folder, name="out.bam", *options):
    run("map", graph, *reads, "--surject", folder / name, *options, "-o", folder / "mapped")
    return folder / name


def check_gaps(read, contig):
    """No gap could move one base to the left and spell the same."""
    base, place, run_length = 0, read.reference_start, 0
    for kind, length in read.cigartuples:
        if kind in (1, 2) and run_length > 1:
            letters, at = (read.query_sequence, base) if kind == 1 else (contig, place)
            assert letters[at - 1] != letters[at + length - 1], read
        base, place, run_length = base + length * (kind != 2), place + length * (kind in (0, 2)), length * (kind == 0)


def check(bam, fasta, fastqs):
    """What holds for any file."""
    found, contigs = alignments(bam), {name: bases.decode() for name, bases in read_fasta(fasta).contigs()}
    sequenced = [list(pysam.FastxFile(str(path))) for path in fastqs]
    primary = [each for each in found if not each.is_supplementary]
    assert [
        (each.query_name, each.get_forward_sequence(), pysam.qualities_to_qualitystring(each.get_forward_qualities()))
        for each in primary
    ] == [
        (each.name.partition("/")[0], each.sequence, each.quality)
        for pair in zip(*sequenced, strict=True)
        for each in pair
    ]
    for read in (each for each in found if not each.is_unmapped):
        check_gaps(read, contigs[read.reference_name])
    write_fasta(plain := bam.with_name("plain.fa"), read_fasta(fasta).contigs())
    pysam.faidx(str(plain))
    again = [line.split("\t") for line in pysam.calmd(str(bam), str(plain)).splitlines() if line[0] != "@"]
    assert again == [each.to_string().split("\t") for each in found]
    pysam.fixmate("-m", str(bam), str(fixed := bam.with_name("fixed.bam")), catch_stdout=False)

    def of_mate(read):
        return (
            read.flag & ~2,
            read.next_reference_id,
            read.next_reference_start,
            read.template_length * read.is_proper_pair,
        )

    fixed_primary = [each for each in alignments(fixed) if not each.is_supplementary]
    assert [of_mate(each)[:3] for each in fixed_primary] == [of_mate(each)[:3] for each in primary]
    assert np.mean([of_mate(one) == of_mate(other) for one, other in zip(primary, fixed_primary, strict=True)]) > 0.99
    pysam.sort("-o", str(ordered := bam.with_name("sorted.bam")), str(fixed), catch_stdout=False)
    pysam.markdup(str(ordered), str(bam.with_name("marked.bam")), catch_stdout=False)
    return found


@settings(max_examples=8)
@given(seeds)
def test_listed_indels_stay_up_to_a_reads_end_and_none_is_made_up(tmp_path, seed):
    random = np.random.default_rng(seed)
    reference = b"".join(random_bases(random, 700) + random_bases(random, random.integers(1, 5)) * 8 for _ in range(9))
    edits = [
        (at, at + size, b"") if number % 2 else (at, at, random_bases(random, size))
        for number, (at, size) in enumerate(
            zip(range(705, 6_000, 720), random.integers(1, 50, 8).tolist(), strict=True)
        )
    ]
    rows, own = [spelled(reference, *each) for each in edits], apply_edits(reference, edits)
    for haplotype in (reference, own, mutate(random, own, 0.03)):
        scene = Scene(tmp_path, reference, rows, pairs_of(random, [haplotype], 20))
        found = check(surjected(tmp_path / "graph", scene.fastq, tmp_path), tmp_path / "ref.fa", scene.fastq)
        gaps = Counter((kind, length) for read in found for kind, length in read.cigartuples or () if kind in (1, 2))
        if haplotype is own:
            assert all(gaps[1 if bases else 2, len(bases) or end - start] >= 5 for start, end, bases in edits)
            assert sum(read.get_cigar_stats()[0][4] > 0 for read in found if read.get_cigar_stats()[0][2]) <= 3
        assert haplotype is not reference or gaps.total() <= 2


@pytest.mark.parametrize("is_listed", [True, False])
def test_reads_at_svs_are_split_clipped_or_placed_with_their_mate(tmp_path, random, is_listed):
    reference, new = random_bases(random, 30_000), random_bases(random, 1_000)
    own = without(turned(doubled(reference, 24_000, 25_000), 15_000, 17_000), 9_000, 11_000)
    rows = [
        spelled(reference, 4_000, 4_000, new),
        symbolic("DEL", 9_000, 11_000),
        symbolic("INV", 15_000, 17_000),
        symbolic("DUP", 24_000, 25_000),
    ]
    scene = Scene(
        tmp_path, reference, rows if is_listed else rows[:1], pairs_of(random, [own[:4_000] + new + own[4_000:]], 30)
    )
    found = check(surjected(tmp_path / "graph", scene.fastq, tmp_path), tmp_path / "ref.fa", scene.fastq)
    ends = Counter(
        round(end, -1) for read in found if read.has_tag("SA") for end in (read.reference_start, read.reference_end)
    )
    assert all(ends[each] >= 8 for each in (9_000, 11_000, 15_000, 17_000, 24_000, 25_000))
    for read in (each for each in found if each.is_supplementary):
        (other,) = (
            each for each in found if (each.query_name, each.flag & 0x8C0) == (read.query_name, read.flag & 0xC0)
        )
        assert read.get_tag("SA").startswith(
            f"c,{other.reference_start + 1},{'+-'[other.is_reverse]},{other.cigarstring},"
        )
    assert (
        sum(
            abs(read.reference_end - 4_000) < 5 and read.cigartuples[-1][0] == 4
            for read in found
            if not read.is_unmapped
        )
        >= 10
    )
    assert sum(read.is_unmapped and 3_500 < read.reference_start < 4_500 for read in found) >= 20


def test_a_distant_strain_on_an_assembly_graph_and_its_gfa(panel, tmp_path):
    reads = read_files(panel / "B2")
    run("export-gfa", panel / "graph", "-o", tmp_path / "graph.gfa")
    run("import-gfa", tmp_path / "graph.gfa", "--reference", "REF", "-o", tmp_path / "imported")
    for graph in (panel / "graph", tmp_path / "imported"):
        found = check(surjected(graph, reads, tmp_path), panel / "REF.fa.gz", reads)
        assert np.mean([each.is_proper_pair for each in found]) > 0.7


@pytest.mark.skipif(not C4.exists(), reason="needs ../shared/data/human")
def test_mates_stay_together_where_the_reference_passes_its_nodes_twice(tmp_path):
    run("import-gfa", C4, "--reference", "grch38", "-o", tmp_path / "graph")
    genome = api.load_graph(tmp_path / "graph").reference
    write_fasta(tmp_path / "ref.fa", [("own", genome.spell(0, len(genome)))])
    run("simulate", "reads", tmp_path / "ref.fa", "--depth", 5, "-o", tmp_path / "r")
    found = alignments(surjected(tmp_path / "graph", read_files(tmp_path / "r"), tmp_path, "out.cram"))
    assert (
        np.mean([each.is_proper_pair and each.get_tag("NM") < 6 and "S" not in each.cigarstring for each in found])
        > 0.97
    )
    assert min(each.reference_start for each in found) >= genome.origins[0] > 0


def test_every_format_and_any_number_of_chunks_give_the_same_records(planted, tmp_path):
    graph, reads, fasta = planted / "graph", read_files(planted / "s1"), shutil.copy(planted / "reference.fa", tmp_path)

    def lines(path):
        return [(*each.to_string().split("\t")[:11], sorted(each.get_tags())) for each in alignments(path, fasta)]

    whole = lines(surjected(graph, reads, tmp_path, "whole.bam", "--sample", "a b"))
    for name in ("whole.sam", "whole.cram"):
        assert lines(surjected(graph, reads, tmp_path, name, "--sample", "a b")) == whole
    run("split-reads", "--reads", *reads, "--chunks", 2, "--qualities", "-o", tmp_path / "share")
    parts = [
        surjected(
            graph, [tmp_path / f"share.{each}.gz"], tmp_path, f"{each}.bam", "--chunk", f"{each}/2", "--sample", "a b"
        )
        for each in (2, 1)
    ]
    run("sort-alignments", graph, *parts, "-o", tmp_path / "two.cram")
    run("sort-alignments", graph, tmp_path / "whole.bam", "-o", tmp_path / "one.cram")
    assert lines(tmp_path / "one.cram") == lines(tmp_path / "two.cram") and len(lines(tmp_path / "one.cram")) == len(
        whole
    )
    assert "UR:" not in str(pysam.AlignmentFile(str(tmp_path / "one.cram"), reference_filename=fasta).header)
    run("genotype", graph, "--bam", tmp_path / "two.cram", "-o", tmp_path / "again.vcf")
    run(
        "genotype",
        graph,
        "--reads",
        *reads,
        "--surject",
        tmp_path / "also.bam",
        "--sample",
        "a b",
        "-o",
        tmp_path / "first.vcf",
    )
    assert (
        genotypes(tmp_path / "again.vcf") == genotypes(tmp_path / "first.vcf") and lines(tmp_path / "also.bam") == whole
    )


@pytest.mark.skipif(not shutil.which("PicardCommandLine"), reason="needs Debian's picard-tools")
def test_picard_finds_no_error(planted, tmp_path):
    bam, fasta = (
        surjected(planted / "graph", read_files(planted / "s1"), tmp_path),
        shutil.copy(planted / "reference.fa", tmp_path),
    )
    pysam.faidx(fasta)
    run("sort-alignments", planted / "graph", bam, "-o", tmp_path / "sorted.bam")
    command = ["PicardCommandLine", "ValidateSamFile", f"I={tmp_path}/sorted.bam", f"R={fasta}"]
    assert "No errors found" in subprocess.run(command, capture_output=True, text=True).stdout


def test_single_and_empty_reads_and_a_contigs_ends(reference, tmp_path):
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "-o", tmp_path / "graph")
    bases = {
        "over/1": reference.spell(5_900, 6_020),
        "none": b"",
        "back": reverse_complement(reference.spell(6_000, 6_099)) + b"N",
    }
    (tmp_path / "r.fq").write_text(
        "".join(f"@{name}\n{each.decode()}\n+\n{'I' * len(each)}\n" for name, each in bases.items())
    )
    found = [
        (each.query_name, each.flag, each.reference_start, each.cigarstring)
        for each in alignments(surjected(tmp_path / "graph", [tmp_path / "r.fq"], tmp_path))
    ]
    assert found == [("over", 0, 5_900, "100M20S"), ("none", 4, -1, None), ("back", 16, 0, "1S99M")]


def test_what_cannot_be_written_is_refused(planted, tmp_path):
    reads, mapped = read_files(planted / "s1"), ["-o", tmp_path / "mapped"]
    assert "give --surject" in failure("map", planted / "graph", *reads, "--gaf", tmp_path / "x.BAM", *mapped)
    assert ".sam or .bam or .cram" in failure(
        "map", planted / "graph", *reads, "--surject", tmp_path / "x.gaf", *mapped
    )
    assert "give --reads" in failure(
        "genotype", planted / "graph", "--mapped", planted / "mapped", "--surject", "x.bam", "-o", "x.vcf"
    )
    assert "not a whole BAM" in failure("sort-alignments", planted / "graph", reads[0], "-o", tmp_path / "x.cram")
    assert not list(tmp_path.iterdir())
