"""Finding SVs that a graph lacks, and growing the graph by them."""

import numpy as np
import pytest

from helpers import PlainGfa, can_spell, failure, genotypes, records, run, stored_graph, text_of, write_vcf_text
from svweave.dna import reverse_complement
from svweave.formats.fasta import write_fasta
from svweave.simulate.genomes import mutate, random_bases
from svweave.steps.simulation import read_files


class Scene:
    """A reference with a transposon and a tandem repeat, and a sample with one SV of each kind."""

    def __init__(self, folder):
        random, self.folder = np.random.default_rng(4), folder
        one, self.two, element, unit = (random_bases(random, size) for size in (60_000, 20_000, 2_500, 23))
        self.one = one = one[:40_000] + unit * 5 + one[40_115:52_000] + element + one[54_500:]
        self.novel = random_bases(random, 3_000)
        # Name: start, end, new bases, copies
        self.edits = {
            "deletion": (5_000, 5_800, b"", 1),
            "insertion": (10_000, 10_000, random_bases(random, 180), 2),
            "inversion": (15_000, 17_000, reverse_complement(one[15_000:17_000]), 1),
            "duplication": (22_000, 22_000, one[22_000:24_000], 1),
            "transposon": (30_000, 30_000, mutate(random, element, 0.01) + one[29_995:30_000], 1),
            "novel": (35_000, 35_000, self.novel, 2),
            "repeat": (40_000, 40_000, unit * 3, 1),
        }
        write_fasta(folder / "ref.fa", [("one", one), ("two", self.two)])
        run("vcf-graph", "--reference", folder / "ref.fa", "-o", folder / "bare")
        self.reads = self.sequenced("s", [[("one", self.haplotype(copy)), ("two", self.two)] for copy in (1, 2)])
        run("genotype", folder / "bare", "--reads", *self.reads, "--discover", "-o", folder / "found.vcf")

    def haplotype(self, copy):
        bases = self.one
        for start, end, new, copies in reversed(self.edits.values()):
            bases = bases[:start] + new + bases[end:] if copy <= copies else bases
        return bases

    def sequenced(self, name, haplotypes, depth=40):
        paths = [self.folder / f"{name}.{number}.fa" for number in range(len(haplotypes))]
        for path, contigs in zip(paths, haplotypes, strict=True):
            write_fasta(path, contigs)
        run("simulate", "reads", *paths, "--depth", depth, "-o", self.folder / name)
        return read_files(self.folder / name)

    def by_name(self, path):
        found = [record for record in records(path) if any(record.samples[0]["GT"])]
        assert len(found) == len(self.edits)
        return {
            name: next(each for each in found if abs(each.pos - edit[0]) < 130) for name, edit in self.edits.items()
        }


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return Scene(tmp_path_factory.mktemp("discovery"))


def test_each_kind_is_found_on_the_bare_reference(scene):
    found = scene.by_name(scene.folder / "found.vcf")
    for name, (start, end, new, copies) in scene.edits.items():
        record = found[name]
        assert record.info["DISCOVERED"] and list(record.filter) == ["PASS"], name
        assert sum(record.samples[0]["GT"]) == copies and ("INFERRED" in record.info) == (name == "transposon"), name
        if name == "transposon":
            assert abs(record.info["SVLEN"][0] - len(new)) < 20
        else:
            spelled = scene.one[: record.start] + record.alts[0].encode() + scene.one[record.start + len(record.ref) :]
            assert spelled == scene.one[:start] + new + scene.one[end:], name
    assert [found[name].info["SVTYPE"] for name in ("inversion", "duplication")] == ["INV", "DUP"]


def test_an_insertion_whose_middle_has_no_reads_is_given_by_its_ends(scene, tmp_path):
    sample = scene.one[:35_000] + scene.novel + scene.one[35_000:]
    reads = scene.sequenced("gap", [[("left", sample[:36_000]), ("right", sample[37_000:])]])
    run("genotype", scene.folder / "bare", "--reads", *reads, "--discover", "-o", tmp_path / "out.vcf")
    (novel,) = records(tmp_path / "out.vcf")
    assert novel.alts == ("<INS>",) and "SVLEN" not in novel.info
    assert novel.info["LEFT_SVINSSEQ"][20:150].encode() in scene.novel[:200]
    assert novel.info["RIGHT_SVINSSEQ"][-150:-20].encode() in scene.novel[-200:]


def test_a_fragment_counts_once_however_many_places_it_has(scene, tmp_path):
    run("augment", scene.folder / "bare", scene.folder / "found.vcf", "-o", tmp_path / "grown")
    run("genotype", tmp_path / "grown", "--reads", *scene.reads, "-o", tmp_path / "known.vcf")
    found, known = scene.by_name(scene.folder / "found.vcf"), scene.by_name(tmp_path / "known.vcf")
    for name in ("deletion", "inversion", "duplication"):
        assert found[name].samples[0]["DP"] == pytest.approx(known[name].samples[0]["DP"], rel=0.08), name


def test_without_the_flag_nothing_is_added(scene, tmp_path):
    run("genotype", scene.folder / "bare", "--reads", *scene.reads, "-o", tmp_path / "calls.vcf")
    assert not records(tmp_path / "calls.vcf") and "DISCOVERED" not in text_of(tmp_path / "calls.vcf")


def test_mappings_in_shares_discover_the_same(scene, tmp_path):
    run("split-reads", "--reads", *scene.reads, "--chunks", 2, "-o", tmp_path / "share")
    for chunk in (1, 2):
        share = tmp_path / f"share.{chunk}.gz"
        run("map", scene.folder / "bare", share, "--chunk", f"{chunk}/2", "-o", tmp_path / f"m{chunk}")
    run(
        "genotype",
        scene.folder / "bare",
        "--mapped",
        tmp_path / "m2",
        tmp_path / "m1",
        "--discover",
        "-o",
        tmp_path / "c.vcf",
    )
    assert genotypes(tmp_path / "c.vcf") == genotypes(scene.folder / "found.vcf")
    assert "--chunk 2/2" in failure("map", scene.folder / "bare", share, "-o", tmp_path / "wrong")


def test_what_cannot_discover_says_so(scene, tmp_path):
    graph, output = scene.folder / "bare", ["--discover", "-o", tmp_path / "calls.vcf"]
    run("map", graph, *scene.reads, "--no-discovery", "-o", tmp_path / "lean")
    assert "map the reads again" in failure("genotype", graph, "--mapped", tmp_path / "lean", *output)
    assert "needs aligned reads" in failure("genotype", graph, "--reads", *scene.reads, "--method", "kmer", *output)
    plain = write_vcf_text(tmp_path / "plain.vcf", [])
    assert "genotype --discover" in failure("augment", graph, plain, "-o", tmp_path / "grown")


def test_the_references_own_reads_discover_nothing(scene, tmp_path):
    reads = scene.sequenced("same", [[("one", scene.one), ("two", scene.two)]])
    run("genotype", scene.folder / "bare", "--reads", *reads, "--discover", "-o", tmp_path / "calls.vcf")
    assert not records(tmp_path / "calls.vcf") and "##svweave_break_ends=0" in text_of(tmp_path / "calls.vcf")


def test_a_translocation_is_counted_and_not_genotyped(scene, tmp_path):
    one, two = scene.one, scene.two
    reads = scene.sequenced("moved", [[("one", one[:20_000] + two[9_000:]), ("two", two[:9_000] + one[20_000:])]])
    run("genotype", scene.folder / "bare", "--reads", *reads, "--discover", "-o", tmp_path / "calls.vcf")
    assert not records(tmp_path / "calls.vcf") and "##svweave_break_ends=1" in text_of(tmp_path / "calls.vcf")


def old_graph(scene, kind, folder):
    """One that knows a deletion on the second contig, and SNPs."""
    other = scene.two[:7_000] + scene.two[7_400:]
    if kind == "vcf":
        rows = [
            ("two", 7_000, scene.two[6_999:7_400], scene.two[6_999:7_000], "GENE=x"),
            ("gone", 5, "A", "<DEL>", "END=99"),
        ]
        run(
            "vcf-graph",
            "--reference",
            scene.folder / "ref.fa",
            "--vcf",
            write_vcf_text(folder / "old.vcf", rows),
            "-o",
            folder / "old",
        )
        return folder / "old"
    write_fasta(folder / "other.fa", [("one", mutate(np.random.default_rng(1), scene.one, 0.004)), ("two", other)])
    run("assembly-graph", "--reference", scene.folder / "ref.fa", folder / "other.fa", "-o", folder / "old")
    if kind == "imported":
        run("export-gfa", folder / "old", "-o", folder / "old.gfa")
        run("import-gfa", folder / "old.gfa", "--reference", "ref", "-o", folder / "old")
    return folder / "old"


@pytest.mark.parametrize("kind", ["vcf", "assembly", "imported"])
def test_an_augmented_graph_has_the_old_records_and_each_new_one_once(scene, kind, tmp_path):
    old, grown, again = old_graph(scene, kind, tmp_path), tmp_path / "grown", tmp_path / "again.vcf"
    run("genotype", old, "--reads", *scene.reads, "--discover", "-o", again)
    run("augment", old, scene.folder / "found.vcf", again, "-o", grown)
    for graph, name in ((old, "before"), (grown, "after")):
        run("genotype", graph, "--reads", *scene.reads, "--small-variants", "-o", tmp_path / f"{name}.vcf")
        run("export-gfa", graph, "-o", tmp_path / f"{name}.gfa")
    before, after = (records(tmp_path / f"{name}.vcf") for name in ("before", "after"))
    kept = [record for record in after if "DISCOVERED" not in record.info]
    assert [(each.id, each.pos, each.alleles) for each in kept] == [
        (each.id, each.pos, each.alleles) for each in before
    ]
    assert (
        np.mean([one.samples[0]["GT"] == other.samples[0]["GT"] for one, other in zip(kept, before, strict=True)])
        > 0.95
    )
    new = {round(each.pos, -3): sum(each.samples[0]["GT"]) for each in after if "DISCOVERED" in each.info}
    assert new == {start: copies for start, _, _, copies in scene.edits.values()} and len(after) == len(kept) + len(new)

    gfas = [PlainGfa(tmp_path / f"{name}.gfa") for name in ("before", "after")]
    assert [gfas[0].spell(walk) for walk in gfas[0].walks.values()] == [
        gfas[1].spell(walk) for walk in gfas[1].walks.values()
    ]
    start, end, bases, _ = scene.edits["duplication"]
    assert can_spell(stored_graph(grown).topology, scene.one[:5_000] + scene.one[5_800:start] + bases + scene.one[end:])

    run("augment", grown, again, "-o", tmp_path / "same")
    assert stored_graph(tmp_path / "same").variants.record_count == stored_graph(grown).variants.record_count
