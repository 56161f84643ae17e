"""What lets a graph be large: packed arrays, building in parts, several input files, and knowing the limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from helpers import PlainGfa, attempt, failure, run, stored_graph, text_of, write_vcf_text
from svweave import memory, progress
from svweave.arrays import groups_of, offsets_of, pack_bytes
from svweave.dna import LETTERS, as_array, encode, reverse_complement
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.bed import Regions
from svweave.formats.fastq import Reads
from svweave.formats.packed_letters import PackedGenome, pack_letters
from svweave.graph.panel import Panel
from svweave.graph.store import GRAPH_FOLDER, load_reference
from svweave.mapping import archive, specificity
from svweave.mapping.mapper import Mapper, fragment_model
from svweave.mapping.near_seeds import near_seeds
from svweave.mapping.target import load_target
from svweave.mapping.text import base_at, differing_bases, lone_node
from svweave.simulate.genomes import mutate, random_bases
from svweave.steps import graphs
from svweave.steps.simulation import read_files

seeds = st.integers(0, 2**32 - 1)


@njit
def read_text(text, position, query):
    return base_at(text, position), differing_bases(text, position, query, 0)


@pytest.mark.kernels
@given(st.text(LETTERS.decode() + "ACGT" * 8, min_size=1, max_size=90), seeds)
def test_packed_letters_read_as_the_plain_ones(text, seed):
    letters, random = text.encode(), np.random.default_rng(seed)
    packed = pack_letters(as_array(letters))
    genome = PackedGenome(["c"], packed, np.array([0, len(letters)]), [0])
    start, end = random.integers(len(letters) + 3, size=2)
    assert (genome.spell(start, end), genome.letters.tobytes()) == (letters[start:end], letters)
    both, node = encode(letters + reverse_complement(letters)), lone_node(packed, len(letters))
    for position in range(len(both)):
        query = np.where(random.random(32) < 0.7, np.minimum(np.resize(both[position:], 32), 4), 1).astype(np.uint8)
        base, differing = read_text(node, position, query)
        own = both[position : (position // len(letters) + 1) * len(letters)][:32]
        assert base == both[position]
        assert [differing >> bit & 1 for bit in range(len(own))] == (own != query[: len(own)]).tolist()


@given(seeds, st.integers(0, 9))
def test_a_packed_panel_gives_its_alleles_back(seed, width):
    random = np.random.default_rng(seed)
    alleles = random.choice(np.array([-1, 0, 0, 0, 1, 1, 2, 3, 259], np.int16), (20, width))
    panel, rows = Panel.joined([Panel.of(alleles[:7]), Panel.of(alleles[7:])]), random.integers(20, size=6)
    assert panel.alleles().tolist() == alleles.tolist()
    assert panel.take(rows).alleles().tolist() == panel.alleles(rows).tolist() == alleles[rows].tolist()
    assert panel.alleles(most=5).tolist() == alleles[:, :5].tolist()


@given(st.lists(st.integers(0, 9)), st.integers(1, 12))
def test_groups_cover_all_and_are_large_enough(sizes, least):
    groups = groups_of(np.array(sizes, int), least)
    assert [each for group in groups for each in group] == list(range(len(sizes)))
    assert len(groups) == 1 or all(sum(sizes[group.start : group.stop]) >= least for group in groups)


def checksums(graph):
    return ArrayFolder(graph, GRAPH_FOLDER).checksums


@pytest.fixture
def rows(reference):
    found = []
    for name, bases in reference.contigs():
        for at in range(300, len(bases) - 400, 450):
            ref, alt = (
                (bases[at - 1 : at + 70], bases[at - 1 : at]) if at % 4 else (bases[at - 1 : at], b"ACGTT,CC,GGG")
            )
            found.append((name, at, ref, alt, f"AT={at}", "0|1", "1|1" if at % 4 else "3|2"))
    return [*found, ("absent", 5, "A", "T", ".", "0|1", "0|0")]


def build(folder, name, *vcfs):
    run("vcf-graph", "--reference", folder / "ref.fa", "--vcf", *vcfs, "-o", folder / name)
    return folder / name


def test_a_graph_built_contig_by_contig_is_the_same(rows, tmp_path, monkeypatch):
    vcf = write_vcf_text(tmp_path / "all.vcf", rows, ["a", "b"])
    whole = build(tmp_path, "whole", vcf)
    monkeypatch.setattr(graphs, "PART_BASES", 1)
    assert checksums(build(tmp_path, "parts", vcf)) == checksums(whole)


def test_several_vcfs_are_one_catalog_and_samples_are_matched_by_name(rows, tmp_path):
    first = write_vcf_text(tmp_path / "one.vcf", [row for row in rows if row[0] != "two"], ["a", "b"])
    second = write_vcf_text(tmp_path / "two.vcf", [(*row[:5], row[6]) for row in rows if row[0] == "two"], ["b"])
    graph = stored_graph(build(tmp_path, "graph", second, first))
    expected = [[int(each) for each in f"{row[6]}|{'-1|-1' if row[0] == 'two' else row[5]}".split("|")] for row in rows]
    assert (graph.panel_names, graph.variants.panel.tolist()) == (["b", "b", "a", "a"], expected)
    assert [graph.variants.given_info(record).get("AT") for record in range(len(rows) - 1)] == [
        str(row[1]) for row in rows[:-1]
    ]
    assert "given twice" in failure(
        "vcf-graph", "--reference", tmp_path / "ref.fa", "--vcf", first, first, "-o", tmp_path / "g"
    )


def test_gfas_by_chromosome_are_joined(panel, tmp_path):
    run("export-gfa", panel / "graph", "-o", tmp_path / "all.gfa")
    whole, files = PlainGfa(tmp_path / "all.gfa"), []
    lines = text_of(tmp_path / "all.gfa").splitlines()
    # Two copies of one graph, under other contig names but with the same segment names
    for suffix in "ab":
        rows = [line.split("\t") for line in lines]
        rows = [[*row[:3], row[3] + suffix, *row[4:]] if row[0] == "W" else row for row in rows]
        files.append(tmp_path / f"{suffix}.gfa")
        files[-1].write_text("".join("\t".join(row) + "\n" for row in rows if suffix == "a" or row[1] != "A1"))
    assert "its own start with 2_" in run("import-gfa", *files, "--reference", "REF", "-o", tmp_path / "both")
    run("export-gfa", tmp_path / "both", "-o", tmp_path / "both.gfa")
    both, graph = PlainGfa(tmp_path / "both.gfa"), stored_graph(tmp_path / "both")
    assert {name: both.spell(walk) for name, walk in both.walks.items()} == {
        (*name[:2], name[2] + suffix): whole.spell(walk)
        for name, walk in whole.walks.items()
        for suffix in ("a" if name[0] == "A1" else "ab")
    }
    variants, half = graph.variants, len(graph.reference) // 2
    is_second = variants.start[variants.alt_start[:-1]] >= half
    assert ((variants.contig >= len(graph.reference.names) // 2) == is_second).all() and is_second.any()
    assert (variants.panel[is_second, graph.panel_names.index("A1")] == -1).all()
    first_edge = graph.topology.edge_start[len(graph.topology.edge_start) // 2]
    assert (
        variants.support_edges[variants.support_start[variants.allele_start()[is_second.argmax()]] :].min()
        >= first_edge
    )
    files[1].write_text(text_of(files[0]))
    assert f"is in {files[0]} too" in failure("import-gfa", *files, "--reference", "REF", "-o", tmp_path / "twice")


@pytest.mark.kernels
@settings(max_examples=10)
@given(seeds)
def test_seeds_near_regions_have_all_their_hits(planted, seed):
    folder, random = ArrayFolder(planted / "graph", GRAPH_FOLDER), np.random.default_rng(seed)
    target, reference = load_target(folder, is_resident=False), load_reference(folder)
    start = int(random.integers(len(reference) - 900))
    near = target._replace(seeds=near_seeds(target, Regions.merged([(start, start + 900)])))
    codes = encode(reference.spell(start, start + 900))
    assert specificity.seed_hits(near, codes, 50)[0].tolist() == specificity.seed_hits(target, codes, 50)[0].tolist()
    assert 100 < len(near.seeds.entries) < len(target.seeds.entries) / 5


@pytest.mark.kernels
@settings(max_examples=10)
@given(seeds, st.sampled_from([1, 2]))
def test_archived_fragments_come_back_base_for_base(planted, seed, mates):
    folder, random = ArrayFolder(planted / "graph", GRAPH_FOLDER), np.random.default_rng(seed)
    reference, reads = load_reference(folder), []
    for start in [0, *random.integers(len(reference) - 400, size=30).tolist()]:
        fragment = mutate(random, reference.spell(start, start + 350), random.choice([0.001, 0.02]))
        fragment = fragment[:9] + b"N" + fragment[10:] if start % 3 else reverse_complement(fragment)
        reads += [fragment[:101], reverse_complement(fragment)[:90] if start % 5 else random_bases(random, 90)][:mates]
    letters, offsets = pack_bytes(reads)
    batch, text = (
        Reads(np.minimum(encode(letters), 4), offsets, mates, *pack_bytes(reads)),
        archive.reference_text(reference),
    )
    entries, words, _ = Mapper(load_target(folder), reference=text).map_batch(batch, fragment_model(350, 20)).archived
    sizes = entries["first"].astype(int) + entries["second"]
    restored = archive.restore(text, entries, offsets_of(entries["words"].astype(int)), words, offsets_of(sizes))
    found = {each.tobytes() for each in np.split(restored, np.cumsum(sizes)[:-1])}
    assert found == {each.tobytes() for each in np.split(batch.codes, offsets[mates:-1:mates])}
    assert len(words) < len(letters) / 6


@pytest.mark.parametrize(
    ("own", "file"), [("0::/slurm/job", "slurm/memory.max"), ("5:cpu,memory:/job", "memory/job/memory.limit_in_bytes")]
)
def test_a_build_stops_at_once_where_the_cgroup_is_too_small(reference, own, file, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"{own}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("200000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    command = "vcf-graph", "--reference", tmp_path / "ref.fa", "-o", tmp_path / "graph"
    status, errors = attempt(*command)
    assert status == 137 and "needs about 0.3 GB of memory, and this job's cgroup allows 0.2 GB" in errors
    assert not (tmp_path / "graph").exists()
    monkeypatch.setenv("SVWEAVE_IGNORE_MEMORY", "1")
    run(*command)


def test_long_steps_log_their_progress(planted, tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    log = run("genotype", planted / "graph", "--reads", *read_files(planted / "s1"), "-o", tmp_path / "calls.vcf")
    assert "% after 0." in log.partition("sites: ")[2]
