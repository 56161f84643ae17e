import pytest

from helpers import PlainGfa, failure, run, stored_graph, text_of, write_vcf_text
from svweave.formats.array_folder import ArrayFolder
from svweave.graph.store import GRAPH_FOLDER
from svweave.steps.building import graphs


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


def test_vgs_path_cover_gives_alleles_and_is_no_panel(reference, tmp_path):
    lines = [f"S\t{node}\t{reference.spell(500 * node, 500 * node + 500).decode()}" for node in (1, 2, 3)]
    lines += [f"L\t{one}\t+\t{other}\t+\t0M" for one, other in ("12", "23", "13")]
    walks = {"ref": ">1>2>3", "path_cover_0": ">1>3", "strain": ">1>2>3"}
    lines += [f"W\t{name}\t0\tc\t0\t{250 * len(walk)}\t{walk}" for name, walk in walks.items()]
    (tmp_path / "in.gfa").write_text("\n".join(lines) + "\n")
    run("import-gfa", tmp_path / "in.gfa", "--reference", "ref", "-o", tmp_path / "graph")
    graph = stored_graph(tmp_path / "graph")
    assert (graph.panel_names, graph.variants.panel.tolist(), len(graph.path_names)) == (["strain"], [[0]], 3)
