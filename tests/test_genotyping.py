import numpy as np
import pysam
import pytest

from helpers import failure, genotypes, read_fastq, records, run, text_of, write_fastq, write_vcf_text
from svweave.dna import reverse_complement
from svweave.formats.bed import Regions
from svweave.formats.fasta import read_fasta, write_fasta
from svweave.genotype.reads.pulled import regions_to_pull
from svweave.graph.sites import Windows
from svweave.simulate.genomes import apply_edits, mutate, random_bases
from svweave.steps.simulation import read_files


def call(tmp_path, reference, rows, haplotypes, *options, depth=20, samples=()):
    """Genotype a sample made of these haplotypes on the graph of these VCF rows."""
    write_fasta(tmp_path / "ref.fa", [("c", reference)])
    paths = [tmp_path / f"h{number}.fa" for number in range(len(haplotypes))]
    for path, bases in zip(paths, haplotypes, strict=True):
        write_fasta(path, [("c", bases)])
    run(
        "vcf-graph",
        "--reference",
        tmp_path / "ref.fa",
        "--vcf",
        write_vcf_text(tmp_path / "in.vcf", rows, samples),
        "-o",
        tmp_path / "graph",
    )
    run("simulate", "reads", *paths, "--depth", depth, "-o", tmp_path / "r")
    run("genotype", tmp_path / "graph", "--reads", *read_files(tmp_path / "r"), "-o", tmp_path / "out.vcf.gz", *options)
    return list(genotypes(tmp_path / "out.vcf.gz").values())


def insertion(position, bases):
    return "c", position, "N", "<INS>", f"SEQ={bases.decode()}"


def deletion(start, end):
    return "c", start, "N", "<DEL>", f"END={end}"


@pytest.fixture
def random():
    return np.random.default_rng(9)


@pytest.mark.kernels
@pytest.mark.parametrize("method", ["map", "kmer"])
def test_planted_svs_are_genotyped_and_the_vcf_is_valid(planted, tmp_path, method):
    run(
        "genotype",
        planted / "graph",
        "--reads",
        *read_files(planted / "s1"),
        "--method",
        method,
        "--sample",
        "s1",
        "-o",
        tmp_path / "out.vcf.gz",
    )
    assert genotypes(tmp_path / "out.vcf.gz") == genotypes(planted / "truth.vcf.gz", "s1")
    with pysam.VariantFile(str(tmp_path / "out.vcf.gz")) as vcf:
        found = list(vcf.fetch("chr1"))
    for record, given in zip(found, records(planted / "exact.vcf.gz"), strict=True):
        sample = record.samples["s1"]
        assert (record.pos, record.id, record.alleles, record.stop) == (given.pos, given.id, given.alleles, given.stop)
        assert record.info["SVTYPE"] == given.info["SVTYPE"]
        # Palindromic ends are no part of an inversion.
        assert record.info["SVLEN"] == pytest.approx(given.info["SVLEN"], abs=8 * (given.info["SVTYPE"] == "INV"))
        assert len(sample["AD"]) == 2 and sample["DP"] > 0 and sample["GQ"] > 0 and list(record.filter) == ["PASS"]
        assert sample["PL"].index(0) == sum(sample["GT"])
    depth = float(text_of(tmp_path / "out.vcf.gz").partition("##svweave_depth=")[2].split()[0])
    assert depth == pytest.approx(20, rel=0.15)


def test_single_end_reads(planted, tmp_path):
    lanes = [word for path in read_files(planted / "s1") for word in ("--reads", path)]
    run("genotype", planted / "graph", *lanes, "-o", tmp_path / "out.vcf")
    assert genotypes(tmp_path / "out.vcf") == genotypes(planted / "truth.vcf.gz", "s1")


def test_ploidy(planted, tmp_path):
    run("simulate", "reads", planted / "s2.1.fa.gz", "--depth", 10, "-o", tmp_path / "r")
    expected = {record.id: record.samples["s2"]["GT"][:1] for record in records(planted / "truth.vcf.gz")}
    command = ["genotype", planted / "graph", "--reads", *read_files(tmp_path / "r"), "-o", tmp_path / "out.vcf"]
    for option in (["--ploidy", 1], ["--contig-ploidy", "chr1=1"]):
        run(*command, *option)
        assert genotypes(tmp_path / "out.vcf") == expected
    assert "haploid and diploid" in failure(*command, "--ploidy", 4)
    assert "no contig chrX" in failure(*command, "--contig-ploidy", "chrX=1")


@pytest.mark.parametrize("reads", [[], [("poly", "A" * 150)] * 2000])
@pytest.mark.parametrize("method", ["map", "kmer"])
def test_no_evidence_is_a_no_call(planted, tmp_path, reads, method):
    log = run(
        "genotype",
        planted / "graph",
        "--reads",
        write_fastq(tmp_path / "r.fq", reads),
        "--method",
        method,
        "-o",
        tmp_path / "out.vcf",
    )
    assert set(genotypes(tmp_path / "out.vcf").values()) == {(None, None)}
    assert "no-call" in log


def test_a_clear_sv_in_unique_sequence_has_a_high_gq_also_in_a_diverged_sample(tmp_path, random):
    reference = random_bases(random, 30_000)
    carrier = apply_edits(reference, [(15_000, 15_300, b"")])
    for sample in (carrier, mutate(random, carrier, 0.02)):
        assert call(tmp_path, reference, [deletion(15_000, 15_300)], [sample, reference], depth=30) == [(0, 1)]
        assert records(tmp_path / "out.vcf.gz")[0].samples[0]["GQ"] >= 40


def test_near_duplicate_alleles_are_called_once(tmp_path, random):
    reference, new = random_bases(random, 20_000), random_bases(random, 300)
    rows = [
        insertion(5000, new),
        insertion(5000, mutate(random, new, 0.02)),
        insertion(5004, new),
        deletion(12_000, 12_400),
        deletion(12_003, 12_405),
    ]
    sample = apply_edits(reference, [(5000, 5000, new), (12_003, 12_405, b"")])
    assert call(tmp_path, reference, rows, [sample, reference]) == [(0, 1), (0, 0), (0, 0), (0, 0), (0, 1)]


def test_a_transposon_is_not_called_from_its_other_copies(tmp_path, random):
    reference, transposon = random_bases(random, 60_000), random_bases(random, 3000)
    sample = apply_edits(reference, [(start, start, transposon) for start in (10_000, 30_000, 40_000, 50_000)])
    assert call(tmp_path, reference, [insertion(10_000, transposon), insertion(20_000, transposon)], [sample]) == [
        (1, 1),
        (0, 0),
    ]


def test_a_tandem_duplication_and_two_svs_on_one_haplotype(tmp_path, random):
    reference, new = random_bases(random, 30_000), random_bases(random, 90)
    sample = apply_edits(reference, [(5000, 5000, reference[5000:6500]), (20_000, 20_100, b""), (20_130, 20_130, new)])
    rows = [("c", 5000, "N", "<DUP>", "END=6500"), deletion(20_000, 20_100), insertion(20_130, new)]
    assert call(tmp_path, reference, rows, [sample, reference], depth=30) == [(0, 1)] * 3


def test_a_shorter_indel_is_not_called_as_the_sv(tmp_path, random):
    reference = random_bases(random, 20_000)
    assert call(tmp_path, reference, [deletion(9000, 9054)], [reference[:9000] + reference[9036:]]) == [(0, 0)]


def test_sites_inside_a_long_deletion_lose_that_copy(tmp_path, random):
    reference = random_bases(random, 80_000)
    haplotypes = [reference[:10_000] + reference[50_000:], reference[:30_000] + reference[30_200:]]
    assert call(
        tmp_path, reference, [deletion(10_000, 50_000), deletion(30_000, 30_200), deletion(40_000, 40_100)], haplotypes
    ) == [(0, 1), (0, 1), (0, 0)]


def test_a_megabase_inversion_and_hundreds_of_overlapping_alleles(tmp_path, random):
    reference = random_bases(random, 1_100_000)
    rows = [
        ("c", 20_000, "N", "<INV>", "END=1050000"),
        *(deletion(1_080_000 + shift, 1_080_400 + 2 * shift) for shift in range(300)),
    ]
    sample = (
        reference[:20_000]
        + reverse_complement(reference[20_000:1_050_000])
        + reference[1_050_000:1_080_100]
        + reference[1_080_600:]
    )
    found = call(tmp_path, reference, rows, [sample], "--ploidy", 1, depth=6)
    assert [number for number, genotype in enumerate(found) if genotype == (1,)] == [0, 101]


def test_a_pile_up_is_capped_and_flagged(reference, tmp_path):
    write_vcf_text(tmp_path / "in.vcf", [("one", 3000, "N", "<DEL>", "END=3100")])
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", tmp_path / "in.vcf", "-o", tmp_path / "graph")
    write_fasta(tmp_path / "pile.fa", [("pile", reference.spell(2600, 3500))])
    run("simulate", "reads", tmp_path / "ref.fa", "--depth", 20, "-o", tmp_path / "even")
    run("simulate", "reads", tmp_path / "pile.fa", "--depth", 10_000, "-o", tmp_path / "pile")
    run(
        "genotype",
        tmp_path / "graph",
        "--reads",
        *read_files(tmp_path / "even"),
        "--reads",
        *read_files(tmp_path / "pile"),
        "-o",
        tmp_path / "out.vcf",
    )
    (record,) = records(tmp_path / "out.vcf")
    assert list(record.filter) == ["Depth"] and record.samples[0]["DP"] < 4000


@pytest.fixture
def two_founders(random):
    """Two haplotypes that differ by SNPs, of which the first has a deletion."""
    reference = random_bases(random, 40_000)
    snps = [
        (position, b"A" if reference[position] != ord("A") else b"C", position // 100 % 2)
        for position in range(150, 39_900, 100)
        if abs(position - 20_000) > 200
    ]
    rows = [
        ("c", position + 1, reference[position : position + 1], base, ".", 1 - owner, owner)
        for position, base, owner in snps
    ]
    edits = [
        [(position, position + 1, base) for position, base, owner in snps if owner == founder] for founder in (0, 1)
    ]
    return reference, [*rows, (*deletion(19_950, 20_050), 1, 0)], edits


@pytest.mark.kernels
def test_the_panel_calls_an_sv_that_no_read_covers(tmp_path, two_founders):
    reference, rows, edits = two_founders
    unseen = apply_edits(reference, [*edits[0], (19_400, 20_600, b"N" * 1200)])
    assert call(tmp_path, reference, rows, [unseen], depth=2, samples="ab") == [(1, 1)]
    assert call(tmp_path, reference, rows, [unseen], "--no-panel", depth=2, samples="ab") == [(None, None)]


def test_a_panel_haplotype_that_is_missing_at_one_record_still_speaks_for_its_neighbour(tmp_path, two_founders):
    reference, rows, edits = two_founders
    rows = [(*row[:5], *(["0", "1"] if row[3] == "<DEL>" else row[5:])) for row in rows]
    rows.append((*insertion(19_900, b"ACGTTGCA" * 20), ".", "0"))
    unseen = apply_edits(reference, [*edits[0], (19_400, 20_600, b"N" * 1200)])
    assert call(tmp_path, reference, rows, [unseen], depth=2, samples="ab") == [(0, 0), (0, 0)]
    assert max(record.samples[0]["GQ"] for record in records(tmp_path / "out.vcf.gz")) >= 10


def test_strong_reads_overrule_the_panel_and_small_variants_come_on_request(tmp_path, two_founders):
    reference, rows, edits = two_founders
    found = call(
        tmp_path, reference, rows, [apply_edits(reference, edits[0])], "--small-variants", depth=30, samples="ab"
    )
    expected = [(0, 0) if row[3] == "<DEL>" else (row[5], row[5]) for row in sorted(rows, key=lambda row: row[1])]
    assert found[3:-3] == expected[3:-3]


def test_refinement_restores_shifted_breakpoints(planted, tmp_path):
    run(
        "vcf-graph",
        "--reference",
        planted / "reference.fa",
        "--vcf",
        planted / "shifted.vcf.gz",
        "-o",
        tmp_path / "graph",
    )
    run(
        "genotype",
        tmp_path / "graph",
        "--reads",
        *read_files(planted / "s1"),
        "--refine",
        "-o",
        tmp_path / "out.vcf.gz",
    )
    assert genotypes(tmp_path / "out.vcf.gz") == genotypes(planted / "truth.vcf.gz", "s1")
    sequence = read_fasta(planted / "reference.fa").letters.tobytes()

    def spelled(record):
        return apply_edits(sequence, [(record.start, record.start + len(record.ref), record.alts[0].encode())])

    truth = {record.id: spelled(record) for record in records(planted / "truth.vcf.gz")}
    carried = [record for record in records(tmp_path / "out.vcf.gz") if any(record.samples[0]["GT"])]
    assert [record.id for record in carried if spelled(record) != truth[record.id]] == []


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


def test_view_draws_the_support(planted, tmp_path):
    run("genotype", planted / "graph", "--mapped", planted / "mapped", "--sample", "<b>", "-o", tmp_path / "out.vcf")
    record = records(tmp_path / "out.vcf")[4]
    for site in (record.id, f"chr1:{record.pos}"):
        run("view", planted / "graph", site, "--vcf", tmp_path / "out.vcf", "-o", tmp_path / "site.svg")
        drawing = text_of(tmp_path / "site.svg")
        assert (
            "{1} fragments for it, {0} for the reference".format(*record.samples[0]["AD"]) in drawing
            and "&lt;b&gt;" in drawing
        )
