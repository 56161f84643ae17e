import gzip
import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

from formats.graphs.gbz_writing import gbz_bytes
from helpers import ROOT, PlainGfa, failure, piped, run, seeds, text_of
from svweave.errors import InputError
from svweave.formats.graphs import graph_files
from svweave.simulate.genomes import random_bases
from svweave.steps.building import graphs

pytestmark = pytest.mark.kernels
SHARED = ROOT.parent / "shared/data/human/gbz"
RANDOM = np.random.default_rng(6)
SEQUENCES = [random_bases(RANDOM, length) for length in (300, 80, 1, 300, 200, 90, 200, 50)]
# Two chromosomes, and a component without the reference
PATHS = {
    ("b", 1, "x", 7): [-4, -3, -1],
    ("ref", 0, "one", 0): [1, 2, 4],
    ("ref", 0, "two", 0): [5, 6, 7],
    ("a", 2, "y", 0): [5, -6, 7],
    ("a", 2, "z", 0): [8],
    **{(f"many{number}", 1, "w", 0): [1, 2, 4] for number in range(130)},
}


def gfa_text():
    steps = [[f"{'><'[node < 0]}{abs(node)}" for node in walk] for walk in PATHS.values()]
    links = {
        "\t".join(f"{each[1:]}\t{'+-'[each[0] == '<']}" for each in pair) for walk in steps for pair in pairwise(walk)
    }
    lines = [f"S\t{number}\t{bases.decode()}" for number, bases in enumerate(SEQUENCES, 1)]
    lines += [f"L\t{link}\t0M" for link in sorted(links)]
    lines += ["\t".join(map(str, ["W", *name, "*", "".join(walk)])) for name, walk in zip(PATHS, steps, strict=True)]
    return "\n".join(lines).encode() + b"\n"


def imported(folder, path, reference="ref"):
    run("import-gfa", path, "--reference", reference, "-o", folder / "graph")
    # The seed index is sized by a guess from the files' sizes.
    return re.sub(r'"(index.*|checksum)": \d+', "", text_of(folder / "graph/svweave-graph.json"))


@pytest.mark.parametrize("part_bases", [1, graphs.PART_BASES])
def test_every_version_gives_the_graph_of_its_gfa_whole_or_by_component(tmp_path, monkeypatch, part_bases):
    monkeypatch.setattr(graphs, "PART_BASES", part_bases)
    monkeypatch.setattr(graph_files, "MAX_WHOLE_BYTES", part_bases)
    files = [gfa_text(), *(gbz_bytes(SEQUENCES, PATHS, version) for version in (1, 2, 3))]
    found = set()
    for number, data in enumerate([*files, gzip.compress(files[-1])]):
        (tmp_path / "in").write_bytes(data)
        parts = graph_files.graph_parts(tmp_path / "in", "ref", part_bases, tmp_path / str(number))
        assert len(parts) == (2 if part_bases == 1 else 1)
        found.add(imported(tmp_path, tmp_path / "in"))
    assert found == {imported(tmp_path, piped(tmp_path / "pipe", files[1]))}
    run("export-gfa", tmp_path / "graph", "-o", tmp_path / "out.gfa")
    walks = PlainGfa(tmp_path / "out.gfa").walks
    assert (len(walks), walks["b", 1, "x"], walks["a", 2, "y"]) == (len(PATHS), "<4<3<1", ">5<6>7")


def test_a_fault_in_a_part_names_the_files_own_line(tmp_path, monkeypatch):
    monkeypatch.setattr(graphs, "PART_BASES", 1)
    monkeypatch.setattr(graph_files, "MAX_WHOLE_BYTES", 1)
    (tmp_path / "in").write_bytes(gfa_text().replace(SEQUENCES[5], b"AC?T"))
    assert "in, line 6: '?'" in failure("import-gfa", tmp_path / "in", "--reference", "ref", "-o", tmp_path / "graph")


def test_a_newer_or_cut_file_is_explained(tmp_path):
    for data, message in (
        (gbz_bytes(SEQUENCES, PATHS, 4), "GBZ version 4"),
        (gbz_bytes(SEQUENCES, PATHS, 3)[:-200], "truncated"),
    ):
        (tmp_path / "in").write_bytes(data)
        assert message in failure("import-gfa", tmp_path / "in", "--reference", "ref", "-o", tmp_path / "graph")


def test_the_file_that_fills_the_kernel_cache_is_this_one():
    tiny = gbz_bytes([b"ACGT", b"T", b"GGA"], {("REF", 0, "c", 0): [1, 2, 3]}, 1)
    assert (ROOT / "bin/svweave/steps/tiny.gbz").read_bytes() == tiny


WHOLE = gbz_bytes(SEQUENCES, dict(list(PATHS.items())[:5]), 1)


@given(seeds)
def test_a_damaged_byte_gives_a_graph_or_an_error_of_ours(tmp_path_factory, seed):
    random, data, folder = np.random.default_rng(seed), bytearray(WHOLE), tmp_path_factory.mktemp("gbz")
    for place in random.choice(np.flatnonzero(np.frombuffer(WHOLE, np.uint8))[4:], 2):
        data[place] = random.integers(256)
    (folder / "in").write_bytes(data)
    try:
        assert all(part.read().names for part in graph_files.graph_parts(folder / "in", "ref", 1, folder / "scratch"))
    except InputError as error:
        assert "GBZ" in str(error) or "version" in str(error)


@pytest.mark.skipif(not SHARED.exists(), reason="needs published GBZ files in ../shared")
def test_published_files(tmp_path):
    assert len({imported(tmp_path, path, "GRCh38") for path in SHARED.glob("micb*")}) == 1
    assert '"panel_haplotypes": 89' in imported(tmp_path, SHARED / "RHD.gbz", "GRCh38")
