"""A gene in two copies that differ at one base in 500, which haplotypes have one to three times."""

import numpy as np
import pytest

from helpers import records, run, substituted, text_of, write_fastq, write_vcf_text
from scenes import Scene, dosages, pairs_of, spelled, symbolic, values, without
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import random_bases

SOURCES = ("reads", "bam", "kmer")
START, GENE = 30_000, 12_000


@pytest.fixture(scope="module")
def parts():
    random = np.random.default_rng(5)
    left, gene, right = (random_bases(random, length) for length in (START, GENE, 30_000))
    return left, gene, substituted(gene, range(250, GENE, 500)), right


def with_copies(parts, count):
    left, gene, paralog, right = parts
    return left + gene * (count - 1) + paralog + right


def scene(folder, parts, counts, **library):
    reference = with_copies(parts, 2)
    rows = [spelled(reference, START, START + GENE), spelled(reference, START, START, parts[2])]
    pairs = pairs_of(np.random.default_rng(sum(counts)), [with_copies(parts, each) for each in counts], **library)
    return Scene(folder, reference, rows, pairs)


@pytest.mark.parametrize(("counts", "wanted"), [((1, 2), [1, 0]), ((1, 1), [2, 0]), ((3, 3), [0, 2]), ((2, 3), [0, 1])])
def test_copies_of_a_duplicated_gene_are_counted_by_every_method(tmp_path, parts, counts, wanted):
    sample = scene(tmp_path, parts, counts, gc_slope=4.0)
    assert "duplicated loci, which are genotyped by their copies: 1" in sample.log
    for source in SOURCES:
        called = sample.call(source=source)
        assert dosages(called) == wanted, source
        assert sum(values(called, "HL")[0]) == (sum(counts) - 4) * GENE
        assert all("LOCUS" in record.info and "UNLISTED" not in record.info for record in called)


def test_copies_are_counted_without_a_panel_that_has_the_reference_s_haplotype(tmp_path, parts):
    sample = scene(tmp_path, parts, (1, 2))
    reference = with_copies(parts, 2)
    rows = [(*spelled(reference, START, START + GENE), "0|1"), (*spelled(reference, START, START, parts[2]), "0|0")]
    write_vcf_text(tmp_path / "in.vcf", rows, ["member"])
    run("vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", tmp_path / "in.vcf", "-o", tmp_path / "graph")
    called = sample.call("--no-panel")
    assert dosages(called) == [1, 0] and np.ravel(values(called, "VAF")) == pytest.approx([0.5, 0], abs=0.1)


def test_two_long_alleles_of_a_locus_may_lie_on_one_haplotype(tmp_path, parts, random):
    reference, inner = with_copies(parts, 2), (START + GENE + 4_000, START + GENE + 8_000)
    rows = [spelled(reference, START, START + GENE), spelled(reference, *inner)]
    both = without(without(reference, *inner), START, START + GENE)
    called = Scene(tmp_path, reference, rows, pairs_of(random, [both, both])).call()
    assert dosages(called) == [2, 2] and all("LOCUS" in each.info and "UNLISTED" not in each.info for each in called)


def test_gene_conversion_changes_no_copies(tmp_path, parts, random):
    left, _, paralog, right = parts
    reference = with_copies(parts, 2)
    rows = [spelled(reference, START, START + GENE), spelled(reference, START, START, paralog)]
    converted = left + paralog * 2 + right
    called = Scene(tmp_path, reference, rows, pairs_of(random, [converted, converted])).call()
    assert dosages(called) == [0, 0] and not any("UNLISTED" in each.info for each in called)


def test_a_satellite_that_the_graph_lacks_adds_no_copies(tmp_path, parts, random):
    reference = with_copies(parts, 2)
    pairs = pairs_of(random, [reference, with_copies(parts, 1)]) + pairs_of(random, [parts[1][3_000:3_100] * 200])
    assert dosages(Scene(tmp_path, reference, [spelled(reference, START, START + GENE)], pairs).call()) == [1]


def test_a_call_is_not_sure_of_how_the_copies_are_shared_out(tmp_path, parts):
    """Without linked SNPs, two and two copies look as one and three do."""
    assert max(values(scene(tmp_path, parts, (2, 2)).call(), "GQ")) < 20


def test_more_copies_than_any_pair_has_are_reported_as_such(tmp_path, parts):
    called = scene(tmp_path, parts, (3, 6)).call()
    assert all("UNLISTED" in record.info for record in called)
    assert sum(values(called, "HL")[0]) == 5 * GENE
    assert values(called, "GQ")[1] < 10


def test_a_locus_on_an_aneuploid_contig_is_judged_by_its_flanks(tmp_path, parts, random):
    reference, other = with_copies(parts, 2), random_bases(random, 200_000)
    pairs = pairs_of(random, [with_copies(parts, 1), reference], depth=60) + pairs_of(random, [other], depth=20)
    sample = Scene(tmp_path, reference, [symbolic("DEL", START, START + GENE)], pairs, [("other", other)])
    assert dosages(sample.call()) == [1] and values(sample.call(), "GQ")[0] >= 20


def test_a_paralog_on_another_contig_counts_as_background(tmp_path, parts, random):
    left, gene, _, right = parts
    reference, other = left + gene + right, random_bases(random, 9_000) + gene + random_bases(random, 9_000)
    span = START + 3_000, START + 9_000
    for lost in (1, 2):
        haplotypes = [without(reference, *span)] * lost + [reference] * (2 - lost)
        pairs = pairs_of(random, haplotypes) + pairs_of(random, [other])
        (tmp_path / str(lost)).mkdir()
        sample = Scene(tmp_path / str(lost), reference, [symbolic("DEL", *span)], pairs, [("other", other)])
        for source in SOURCES:
            (called,) = sample.call(source=source)
            assert "LOCUS" in called.info and dosages([called]) == [lost], source


@pytest.fixture(scope="module")
def assembled(tmp_path_factory, parts):
    """A graph of four strains with their own SNPs, and the calls of two of them crossed."""
    folder, random = tmp_path_factory.mktemp("locus"), np.random.default_rng(8)
    strains = {"ref": with_copies(parts, 2)}
    for name, count in (("one", 1), ("two", 2), ("other two", 2), ("three", 3)):
        letters = with_copies(parts, count)
        strains[name] = substituted(letters, random.integers(len(letters), size=len(letters) // 400))
    for name, letters in strains.items():
        write_fasta(folder / f"{name}.fa", [("c", letters)])
    others = [folder / f"{name}.fa" for name in list(strains)[1:]]
    run("assembly-graph", "--reference", folder / "ref.fa", *others, "-o", folder / "graph")
    pairs = pairs_of(random, [strains["one"], strains["three"]])
    reads = [
        write_fastq(folder / f"{mate}.fq", [(str(n), pair[mate]) for n, pair in enumerate(pairs)]) for mate in (0, 1)
    ]
    run("genotype", folder / "graph", "--reads", *reads, "-o", folder / "calls.vcf")
    return folder


def test_linked_snps_name_the_nearest_haplotypes_and_share_out_the_copies(assembled):
    called = [record for record in records(assembled / "calls.vcf") if "LOCUS" in record.info]
    assert set(values(called, "NH")[0]) == {"one", "three"}
    assert sorted(round(change / GENE) for change in values(called, "HL")[0]) == [-1, 1]


def test_a_locus_is_drawn_with_its_depth(assembled, tmp_path):
    first = next(record for record in records(assembled / "calls.vcf") if "LOCUS_DEPTH" in record.info)
    run("view", assembled / "graph", first.id, "--vcf", assembled / "calls.vcf", "-o", tmp_path / "locus.svg")
    drawing = text_of(tmp_path / "locus.svg")
    assert drawing.count('r="2.5"') == len(first.info["LOCUS_DEPTH"])
    assert "nearest in the panel: " in drawing


@pytest.mark.parametrize("source", ["reads", "bam"])
@pytest.mark.parametrize("copies", [(2, 2), (2, 3)])
def test_a_short_insertion_beside_a_long_allele_is_called_by_its_reads(tmp_path, parts, random, copies, source):
    reference, inserted = with_copies(parts, 2), random_bases(random, 330)
    rows = [spelled(reference, START - 150, START - 150, inserted), spelled(reference, START, START, parts[2])]
    haplotypes = [with_copies(parts, count) for count in copies]
    haplotypes[0] = haplotypes[0][: START - 150] + inserted + haplotypes[0][START - 150 :]
    called = Scene(tmp_path, reference, rows, pairs_of(random, haplotypes)).call(source=source)
    assert dosages(called) == [1, copies[1] - 2] and values(called, "GQ")[0] >= 20
    assert ["LOCUS" in record.info for record in called] == [False, True]


@pytest.mark.parametrize("carried", [0, 1])
def test_of_two_deletions_that_take_the_same_copies_the_one_whose_junction_is_seen_is_called(
    tmp_path, parts, random, carried
):
    reference, scars = with_copies(parts, 2), [random_bases(random, 40) for _ in range(2)]
    edits = [(START + 50 * number, START + GENE + 50 * number, scar) for number, scar in enumerate(scars)]
    sample = reference[: edits[carried][0]] + scars[carried] + reference[edits[carried][1] :]
    scene = Scene(
        tmp_path, reference, [spelled(reference, *each) for each in edits], pairs_of(random, [reference, sample])
    )
    assert dosages(scene.call()) == [1 - carried, carried] and "duplicated loci" in scene.log
