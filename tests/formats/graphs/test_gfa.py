import re

import pytest

from formats.inputs import GFA, WALKS, import_gfa, write
from helpers import PlainGfa, failure, run, stored_graph, text_of
from svweave.errors import InputError
from svweave.graph import snarls


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("paths", "reference", "origin"),
    [
        (WALKS, "ref", 100),
        ("P\tother#1#c\ts3-,x+,s1-\t*\nP\tref#0#c:100-107\ts1+,s3+\t0M\n", "ref", 100),
        ("P\tref.c\ts1+,s3+\t*\nP\tother.c\ts1+,x-,s3+\t*\n", "ref", 0),
        ("P\tc\ts1+,s3+\t*\nP\tother\ts1+,x-,s3+\t*\n", "c", 0),
    ],
)
def test_gfa_paths_in_every_style(tmp_path, paths, reference, origin):
    graph = import_gfa(write(tmp_path / "in.gfa", paths + GFA), reference)
    assert (list(graph.reference.contigs()), graph.reference.origins) == ([("c", b"ACGTGGA")], [origin])
    assert [edit[:3] for edit in graph.variants.edits(0)] == [(4, 4, b"A")]


def paths_of(tmp_path, paths, reference):
    return import_gfa(write(tmp_path / "in.gfa", GFA + paths), reference).path_names


@pytest.mark.parametrize(
    ("label", "reference", "origin"),
    [
        ("ref#0#c#0", "ref", 0),
        ("ref#0#c#500", "ref", 500),
        ("ref#0#c#500[20-27]", "ref", 520),
        ("ref#0#c[20]", "ref#0#c", 20),
        ("ref#0#c:100-107", "ref#0#c:100-107", 100),
        ("c:100-107", "c:100-107", 100),
        ("c:101-107", "c", 100),
        ("c:100-900:20-27", "c", 120),
    ],
)
def test_a_paths_piece_and_range_give_its_start(tmp_path, label, reference, origin):
    assert paths_of(tmp_path, f"P\t{label}\ts1+,s3+\t4M,3M\n", reference)[0][2:] == ("c", origin)


def test_a_listed_path_is_the_reference_without_its_siblings(tmp_path):
    names = paths_of(tmp_path, "P\tr#0#c:0-4\ts1+\t*\nP\tr#0#c:50-53\ts3+\t*\n", "r#0#c:50-53")
    assert [name.origin for name in names] == [50, 0] and names[0][:2] != names[1][:2]


@pytest.mark.parametrize("line", ["W\t{0}\t1\tc\t*\t*\t>{2}\n", "P\t{0}#1#c#{1}\t{2}+\t*\n"])
def test_pieces_without_a_known_start(tmp_path, line):
    paths = "".join(line.format(sample, *piece) for sample in ("ref", "h") for piece in enumerate(["s1", "s3"]))
    assert paths_of(tmp_path, paths, "ref") == [
        ("ref", 1, "c#0", 0),
        ("ref", 1, "c#1", 0),
        ("h", 1, "c", 0),
        ("h", 1, "c", 4),
    ]


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_any_contig_name_survives_export_and_import(tmp_path, version):
    contigs = ["CHM13#0#chr1", "CHM13#0#2", "a#1", "b:10-14", "c[3]"]
    fasta = write(tmp_path / "in.fa", "".join(f">{name}\nACGT\n" for name in contigs))
    run("vcf-graph", "--reference", fasta, "--name", "ref", "-o", tmp_path / "graph")
    run("export-gfa", tmp_path / "graph", "--gfa-version", version, "-o", tmp_path / "out.gfa")
    assert import_gfa(tmp_path / "out.gfa", "ref").path_names == [("ref", 0, name, 0) for name in contigs]


def test_more_alleles_than_can_be_numbered(tmp_path, monkeypatch):
    monkeypatch.setattr(snarls, "MAX_ALLELES", 1)
    with pytest.raises(InputError, match=r"in\.gfa: the paths spell more than 1 alleles at c:104"):
        paths_of(tmp_path, WALKS, "ref")


@pytest.mark.parametrize(
    ("name", "origin"), [("c", 0), ("c:500-507", 500), ("c:501-507", 500), ("r#0#c[500-507]", 500)]
)
def test_rgfa(name, origin, tmp_path):
    tags = {
        "ACGT": f"SN:Z:{name}\tSO:i:0\tSR:i:0",
        "GGA": f"SN:Z:{name}\tSO:i:4\tSR:i:0",
        "T": "SN:Z:d\tSO:i:9\tSR:i:1",
    }
    text = "".join(f"{line}\t{tags[line.split()[2]]}\n" if line[0] == "S" else f"{line}\n" for line in GFA.splitlines())
    graph = import_gfa(write(tmp_path / "in.gfa", text), "r")
    assert (list(graph.reference.contigs()), graph.reference.origins) == ([("c", b"ACGTGGA")], [origin])
    assert [edit[:3] for edit in graph.variants.edits(0)] == [(4, 4, b"A")]


def test_a_graph_with_only_its_reference_path_keeps_its_alleles(planted, tmp_path):
    run("export-gfa", planted / "graph", "-o", tmp_path / "graph.gfa")
    found, given = import_gfa(tmp_path / "graph.gfa", "reference").variants, stored_graph(planted / "graph").variants
    assert [found.edit(alt) for alt in range(len(found.kind))] == [given.edit(alt) for alt in range(len(given.kind))]


def test_gfa_comes_back_as_it_went_in(panel, tmp_path):
    run("import-gfa", write(tmp_path / "in.gfa", GFA + WALKS), "--reference", "ref", "-o", tmp_path / "small")
    run("export-gfa", tmp_path / "small", "-o", tmp_path / "out.gfa")
    assert vars(PlainGfa(tmp_path / "out.gfa")) == vars(PlainGfa(tmp_path / "in.gfa"))
    run("export-gfa", panel / "graph", "--gfa-version", "1.0", "-o", tmp_path / "panel.gfa")
    run("import-gfa", tmp_path / "panel.gfa", "--reference", "REF", "-o", tmp_path / "again")
    before, after = stored_graph(panel / "graph").variants, stored_graph(tmp_path / "again").variants
    assert (before.panel.tolist(), before.sequence.tobytes()) == (after.panel.tolist(), after.sequence.tobytes())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GFA.replace("0M", "5M") + WALKS, "line 5: segments overlap"),
        (GFA + WALKS.replace("ref", "hg"), "has no path of ref; it has hg, other"),
        (GFA + WALKS.replace("<x", ">y"), "line 8: segment y is used but never defined"),
        (GFA + WALKS.replace("<x", ">x"), "no L line links them"),
        (GFA + "P\tref\ts1+,s3+\t2M\n", "line 8: segments overlap (2M)"),
        (GFA + "P\tref\ts1+,s3+\t4M,2M\n", "line 8: segments overlap"),
        (GFA + WALKS + WALKS, "line 10: the path other#1#c at 0 is defined twice"),
        (GFA, "nothing says what the reference is"),
    ],
)
def test_bad_gfa(tmp_path, text, message):
    assert message in failure(
        "import-gfa", write(tmp_path / "in.gfa", text), "--reference", "ref", "-o", tmp_path / "graph"
    )


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_names_that_gfa_forbids_are_encoded_and_come_back(tmp_path, version):
    names = [("=Stamm Ä", 0, "*chr 1%41", 0), ("b#1", 1, "plain", 5)]
    lines = [f"W\t{sample}\t{number}\t{contig}\t{start}\t*\t>1" for sample, number, contig, start in names]
    (tmp_path / "in.gfa").write_text("\n".join(["S\t1\t" + "ACGTTGCA" * 9, *lines]))
    run("import-gfa", tmp_path / "in.gfa", "--reference", names[0][0], "-o", tmp_path / "graph")
    run("export-gfa", tmp_path / "graph", "--gfa-version", version, "-o", tmp_path / "out.gfa")
    fields = [field for line in text_of(tmp_path / "out.gfa").splitlines() for field in line.split("\t")]
    assert all(re.fullmatch(r"\*|[!-)+-<>-~][!-~]*", field) for field in fields)
    run("import-gfa", tmp_path / "out.gfa", "--reference", names[0][0], "-o", tmp_path / "again")
    assert stored_graph(tmp_path / "again").path_names == names
